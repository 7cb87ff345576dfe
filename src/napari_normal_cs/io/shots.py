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
from .trajectories import FoundTrajectory, Reading, as_matrix, find_trajectory, in_cycles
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
        text = (
            f"The trajectory is taken as {shots} {given} shots, for a matrix of {describe(shape)}."
        )
        notes.append(
            text
            if options.angles is not None
            else Ambiguity(
                f"{text[:-1]}; if they do not begin at 0° with the usual step, give angles."
            )
        )
    else:
        notes.append(f"The trajectory is {found.source}.")
        variable, reading, fits = _fitting(variable, found, coil, options.coordinate_axis, notes)
        *frames, shot_axis, sample_axis = fits[0]
        plane, density = (shot_axis, sample_axis), found.density(reading)
        points, shape = in_cycles(reading.points, matrix, notes)
        rivals = sorted({a for each in fits for a in each if a in variable.long_axes} - {*fits[0]})
        if rivals and options.coil_axis is None:
            notes.append(_other_coil_axes(variable, fits[0], rivals[0]))
    others = [axis for axis in variable.long_axes if axis not in (*plane, *frames, coil)]
    if others and coil is None and options.coil_axis is None:
        coil, others = sole_coil_axis(variable.shape, others), []
        text = (
            f"Axis {coil} is taken as {variable.shape[coil]} coils; for slices, give "
            f"coil_axis='{NO_COILS}'."
        )
        notes.append(Ambiguity(text, {"They are slices": {"coil_axis": NO_COILS}}))
    roles = AxisRoles((*others, *frames), coil if coil in variable.long_axes else None, plane)
    stack = tuple(variable.shape[axis] for axis in roles.stack)
    points = np.broadcast_to(points, (*stack, *points.shape[-3:])) if frames else points
    return Slicer(variable, roles), {"trajectory": points, "matrix": shape, "density": density}


def _fitting(
    variable: Variable, found: FoundTrajectory, coil: int | None, given: Any, notes: list[str]
) -> tuple[Variable, Reading, list[tuple[int, ...]]]:
    """Return the samples, the likeliest reading that fits them, and the axes that it can have."""
    readings = found.readings
    if given is not None:
        axes = [each.coordinate_axis for each in readings if each.coordinate_axis is not None]
        readings = [each for each in readings if each.coordinate_axis == given]
        if not readings:
            choices = " or ".join(map(str, sorted(axes))) or "left out"
            raise RefusedError(f"For this trajectory, coordinate_axis must be {choices}.")
    pairs = (_alike(variable, each) for each in readings)
    fitting = [(*pair, fits) for pair in pairs if (fits := _matching_axes(*pair, coil))]
    best = fitting[0][1] if fitting else readings[0]
    if best.points.shape[-1] == 3:
        raise RefusedError(
            "The trajectory is 3-D, and only 2-D trajectories are supported. For a stack of "
            "stars, transform the samples along z, and give the trajectory of one slice."
        )
    if not fitting:
        sizes = " or ".join(dict.fromkeys(describe(each.points.shape[:-1]) for each in readings))
        raise RefusedError(
            f"The samples are {describe(tuple(variable.long_sizes))}, and the trajectory has "
            f"{sizes} points, so they do not belong together: check variable and trajectory."
        )
    if others := [each.coordinate_axis for _, each, _ in fitting[1:]]:
        notes.append(
            Ambiguity(
                f"Axis {best.coordinate_axis} of the trajectory is taken as its coordinates; if "
                f"they are on axis {' or '.join(map(str, others))}, give coordinate_axis.",
                {f"They are on axis {axis}": {"coordinate_axis": axis} for axis in others},
            )
        )
    return fitting[0]


def _alike(variable: Variable, reading: Reading) -> tuple[Variable, Reading]:
    """Where only one of the samples and the trajectory has its shots apart, part the other's."""
    shots, samples = reading.points.shape[-3:-1]
    sizes, is_transposed = variable.long_sizes, variable.frames_last
    order: Any = "F" if is_transposed else "C"
    if shots == 1 and samples not in sizes:
        for pair in pairwise(sizes):
            if prod(pair) == samples:
                points = reading.points[0].reshape(*pair, -1, order=order)
                parted = points.swapaxes(0, 1) if is_transposed else points
                return variable, replace(reading, points=parted, is_transposed=is_transposed)
    elif shots * samples in sizes and (shots == 1 or samples not in sizes):
        at = variable.shape.index(shots * samples)
        pair = (samples, shots) if is_transposed else (shots, samples)
        shape = (*variable.shape[:at], *pair, *variable.shape[at + 1 :])
        values = variable.read().reshape(shape, order=order)
        return Variable.of(values), replace(reading, is_transposed=is_transposed)
    return variable, reading


def _matching_axes(variable: Variable, reading: Reading, coil: int | None) -> list[tuple[int, ...]]:
    """Return the axes of the samples that can be the trajectory's. Neighbours in order lead."""
    sizes, shape = reading.points.shape[:-1], variable.shape
    if variable.axes is not None and Axis.SHOT in variable.axes:
        plane = variable.axes.index(Axis.SHOT), variable.axes.index(Axis.SAMPLE)
        is_fit = tuple(shape[axis] for axis in plane) == sizes[-2:]
        return [(*range(len(sizes) - 2), *plane)] if is_fit else []
    axes = [axis for axis in range(len(shape)) if axis != coil and shape[axis] in sizes]
    fits = [
        each for each in permutations(axes, len(sizes)) if tuple(shape[a] for a in each) == sizes
    ]
    step = -1 if reading.is_transposed else 1
    return sorted(fits, key=lambda each: abs(each[-1] - each[-2] - step))


def _other_coil_axes(variable: Variable, taken: tuple[int, ...], rival: int) -> Ambiguity:
    """Ask which is which, where there are as many coils as shots or frames."""
    size = variable.shape[rival]
    axes = [axis for axis in taken if variable.shape[axis] == size]
    return Ambiguity(
        f"Axes {axes[0]} and {rival} both have {size} entries, and the trajectory is taken to run "
        f"along axis {axes[0]}; if that one holds the coils, give coil_axis.",
        {f"Axis {axis} is coils": {"coil_axis": axis} for axis in axes},
    )


def _spoke_axes(variable: Variable, coil: int | None) -> tuple[int, int]:
    """Return the axes of shots and of samples. The latter peaks, and every shot has its peak."""
    if variable.axes is not None and Axis.SHOT in variable.axes:
        return variable.axes.index(Axis.SHOT), variable.axes.index(Axis.SAMPLE)
    axes, stats = [axis for axis in variable.long_axes if axis != coil], AxisStatistics(variable)
    if len(axes) < 2:
        raise RefusedError(
            f"An array of {describe(variable.shape)} has no shots and samples, which need an axis "
            "each: check variable and coil_axis."
        )
    samples = max(axes, key=stats.peak_height)
    where = [slice(None) if axis in axes else slice(1) for axis in range(len(variable.shape))]
    where[samples] = slice(peak := stats.peak_index(samples), peak + 1)
    centres: Array = np.asarray(stats.values[tuple(where)])
    axes.remove(samples)
    return min(axes, key=lambda axis: float(np.abs(np.diff(centres, axis=axis)).mean())), samples
