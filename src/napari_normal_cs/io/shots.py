"""Reading k-space that was sampled along a trajectory."""

from dataclasses import replace
from itertools import pairwise, permutations
from math import prod
from pathlib import Path
from typing import Any

import numpy as np

from ..acquisition.arrays import Array, check_axis, describe
from ..acquisition.geometry import Axis
from ..acquisition.trajectories import TRAJECTORY_KINDS, make_trajectory
from .ambiguities import Ambiguity
from .axes import MOST_COILS, NO_COILS, AxisRoles
from .axis_heuristics import Probe
from .errors import AmbiguousError, RefusedError
from .formats.contents import Contents, Variable
from .options import Options
from .slicing import Slicer
from .trajectories import Found, as_matrix, find_trajectory, in_cycles
from .variables import find_kspace


def read_shots(
    path: Path, contents: Contents, options: Options, notes: list[str]
) -> tuple[Slicer, dict[str, Any]] | None:
    """Return the samples, and the fields of `Measurement` that place them; None if on a grid."""
    header = contents.scan
    given = header.trajectory_kind if options.trajectory is None else options.trajectory
    if given is None and header.trajectory is None and options.dc is not None:
        return None
    is_named = isinstance(given, str) and given in TRAJECTORY_KINDS
    found = None if is_named else find_trajectory(path, contents, given)
    if found is None and not is_named:
        return None
    rest = {n: each for n, each in contents.variables.items() if not found or n not in found.names}
    _, variable = find_kspace(
        replace(contents, variables=rest), options.variable, options.complex_axis, notes
    )
    coil, matrix = _stated_coil(variable, options.coil_axis), options.matrix or header.matrix
    if found is None:
        plane = _spoke_axes(variable, coil)
        shots, samples = (variable.shape[axis] for axis in plane)
        shape, frames, density = as_matrix(matrix or samples), list[int](), None
        points = make_trajectory(str(given), shape, shots, samples=samples, angles=options.angles)
        text = f"The trajectory is taken as {shots} {given} shots, for {describe(shape)} (matrix)."
        notes.append(text if options.angles is not None else Ambiguity(f"{text[:-1]}; see angles."))
    else:
        notes.append(f"The trajectory is {found.source} (trajectory).")
        variable, found = _alike(variable, found)
        *frames, shot_axis, sample_axis = _matching_axes(variable, found, coil)
        plane, density = (shot_axis, sample_axis), found.density
        points, shape = in_cycles(found.points, matrix, notes)
    layout = _layout(variable, plane, tuple(frames), coil, options.coil_axis, notes)
    stack = tuple(variable.shape[axis] for axis in layout.stack)
    points = np.broadcast_to(points, (*stack, *points.shape[-3:])) if frames else points
    return Slicer(variable, layout), {"trajectory": points, "matrix": shape, "density": density}


def _stated_coil(variable: Variable, given: int | str | None) -> int | None:
    if given is None and variable.axes is not None and Axis.COIL in variable.axes:
        return variable.axes.index(Axis.COIL)
    if given in (None, NO_COILS):
        return None
    return check_axis(given, "coil_axis", len(variable.shape))


def _alike(variable: Variable, found: Found) -> tuple[Variable, Found]:
    """Where only one of the samples and the trajectory has its shots apart, part the other's."""
    shots, samples = found.points.shape[-3:-1]
    sizes = [variable.shape[axis] for axis in variable.long_axes]
    order: Any = "F" if variable.frames_last else "C"
    if shots == 1 and samples not in sizes:
        for pair in pairwise(sizes):
            if prod(pair) == samples:
                points = found.points[0].reshape(*pair, 2, order=order)
                parted = points.swapaxes(0, 1) if variable.frames_last else points
                return variable, replace(found, points=parted, is_transposed=variable.frames_last)
    elif shots * samples in sizes and (shots == 1 or samples not in sizes):
        at = variable.shape.index(shots * samples)
        pair = (samples, shots) if variable.frames_last else (shots, samples)
        shape = (*variable.shape[:at], *pair, *variable.shape[at + 1 :])
        values = variable.read().reshape(shape, order=order)
        return Variable.of(values), replace(found, is_transposed=variable.frames_last)
    return variable, found


def _matching_axes(variable: Variable, found: Found, coil: int | None) -> tuple[int, ...]:
    """Return the axes of the samples that are the trajectory's. Neighbours in order fit best."""
    sizes, shape = found.points.shape[:-1], variable.shape
    if variable.axes is not None and Axis.SHOT in variable.axes:
        frames = range(len(sizes) - 2)
        return *frames, variable.axes.index(Axis.SHOT), variable.axes.index(Axis.SAMPLE)
    axes = [axis for axis in range(len(shape)) if axis != coil and shape[axis] in sizes]
    fits = [
        each for each in permutations(axes, len(sizes)) if tuple(shape[a] for a in each) == sizes
    ]
    if not fits:
        long = tuple(shape[axis] for axis in variable.long_axes)
        raise RefusedError(
            f"The samples are {describe(long)}, and the trajectory has {describe(sizes)} points: "
            "they do not belong together."
        )
    return min(fits, key=lambda each: abs(each[-1] - each[-2] - (-1 if found.is_transposed else 1)))


def _spoke_axes(variable: Variable, coil: int | None) -> tuple[int, int]:
    """Return the axes of shots and of samples. The latter peaks, and every shot has its peak."""
    if variable.axes is not None and Axis.SHOT in variable.axes:
        return variable.axes.index(Axis.SHOT), variable.axes.index(Axis.SAMPLE)
    axes, probe = [axis for axis in variable.long_axes if axis != coil], Probe(variable)
    if len(axes) < 2:
        raise RefusedError(f"An array of {describe(variable.shape)} has no shots and samples.")
    samples = max(axes, key=probe.peak_height)
    where = [slice(None) if axis in axes else slice(1) for axis in range(len(variable.shape))]
    where[samples] = slice(peak := probe.peak_index(samples), peak + 1)
    centres: Array = np.asarray(probe.values[tuple(where)])
    axes.remove(samples)
    return min(axes, key=lambda axis: float(np.abs(np.diff(centres, axis=axis)).mean())), samples


def _layout(
    variable: Variable,
    plane: tuple[int, int],
    frames: tuple[int, ...],
    coil: int | None,
    given: int | str | None,
    notes: list[str],
) -> AxisRoles:
    others = [axis for axis in variable.long_axes if axis not in (*plane, *frames, coil)]
    if others and coil is None and given is None:
        if len(others) > 1 or variable.shape[others[0]] > MOST_COILS:
            choices = ", ".join(f"coil_axis={axis}" for axis in others)
            raise AmbiguousError(
                f"It is ambiguous which axis of {describe(variable.shape)} holds the coils. Give "
                f"{choices}, or coil_axis='{NO_COILS}' if there are only slices."
            )
        coil = others.pop()
        text = f"Axis {coil} is taken as {variable.shape[coil]} coils; for slices, give coil_axis."
        notes.append(Ambiguity(text, {"They are slices": {"coil_axis": NO_COILS}}))
    return AxisRoles((*others, *frames), coil if coil in variable.long_axes else None, plane)
