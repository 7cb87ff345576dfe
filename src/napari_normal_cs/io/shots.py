"""Reading k-space that was sampled along a trajectory."""

from dataclasses import replace
from itertools import pairwise, permutations
from math import prod
from pathlib import Path
from typing import Any

import numpy as np

from ..acquisition.arrays import Array, describe
from ..acquisition.geometry import Axis
from ..acquisition.trajectories import TRAJECTORY_KINDS, make_trajectory
from .ambiguities import Ambiguity
from .axes import NO_COILS, AxisRoles, given_coil_axis, sole_coil_axis
from .axis_heuristics import AxisStatistics
from .errors import RefusedError
from .formats.contents import Contents, Variable
from .options import LoadOptions
from .slicing import Slicer
from .trajectories import FoundTrajectory, as_matrix, find_trajectory, in_cycles
from .variables import find_kspace


def read_shots(
    path: Path, contents: Contents, options: LoadOptions, notes: list[str]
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
    coil, matrix = given_coil_axis(variable, options.coil_axis), options.matrix or header.matrix
    if options.coil_axis is None and variable.axes and Axis.COIL in variable.axes:
        coil = variable.axes.index(Axis.COIL)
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
    others = [axis for axis in variable.long_axes if axis not in (*plane, *frames, coil)]
    if others and coil is None and options.coil_axis is None:
        coil, others = sole_coil_axis(variable.shape, others), []
        text = f"Axis {coil} is taken as {variable.shape[coil]} coils; for slices, give coil_axis."
        notes.append(Ambiguity(text, {"They are slices": {"coil_axis": NO_COILS}}))
    roles = AxisRoles((*others, *frames), coil if coil in variable.long_axes else None, plane)
    stack = tuple(variable.shape[axis] for axis in roles.stack)
    points = np.broadcast_to(points, (*stack, *points.shape[-3:])) if frames else points
    return Slicer(variable, roles), {"trajectory": points, "matrix": shape, "density": density}


def _alike(variable: Variable, found: FoundTrajectory) -> tuple[Variable, FoundTrajectory]:
    """Where only one of the samples and the trajectory has its shots apart, part the other's."""
    shots, samples = found.points.shape[-3:-1]
    sizes = variable.long_sizes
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


def _matching_axes(variable: Variable, found: FoundTrajectory, coil: int | None) -> tuple[int, ...]:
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
        long = tuple(variable.long_sizes)
        raise RefusedError(
            f"The samples are {describe(long)}, and the trajectory has {describe(sizes)} points: "
            "they do not belong together."
        )
    return min(fits, key=lambda each: abs(each[-1] - each[-2] - (-1 if found.is_transposed else 1)))


def _spoke_axes(variable: Variable, coil: int | None) -> tuple[int, int]:
    """Return the axes of shots and of samples. The latter peaks, and every shot has its peak."""
    if variable.axes is not None and Axis.SHOT in variable.axes:
        return variable.axes.index(Axis.SHOT), variable.axes.index(Axis.SAMPLE)
    axes, stats = [axis for axis in variable.long_axes if axis != coil], AxisStatistics(variable)
    if len(axes) < 2:
        raise RefusedError(f"An array of {describe(variable.shape)} has no shots and samples.")
    samples = max(axes, key=stats.peak_height)
    where = [slice(None) if axis in axes else slice(1) for axis in range(len(variable.shape))]
    where[samples] = slice(peak := stats.peak_index(samples), peak + 1)
    centres: Array = np.asarray(stats.values[tuple(where)])
    axes.remove(samples)
    return min(axes, key=lambda axis: float(np.abs(np.diff(centres, axis=axis)).mean())), samples
