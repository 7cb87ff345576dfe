"""Finding a scan's trajectory, and bringing it into cycles per field of view."""

import re
from dataclasses import dataclass, replace
from math import prod
from pathlib import Path
from typing import Any

import numpy as np

from ..acquisition.arrays import Array, Shape, check_plane, check_values, check_whole, describe
from .ambiguities import Ambiguity
from .errors import AmbiguousError, RefusedError, reading
from .formats.contents import Contents, Variable
from .formats.table import read_contents
from .variables import listing

_NAME = re.compile(r"traj|coord|k_?loc|k_?pos|k_?xy|omega|^om$", re.IGNORECASE)
_DENSITY_NAME = re.compile(r"^(w|wi|dcf|dcomp|dens\w*|weights?)$", re.IGNORECASE)
# The furthest that each unit reaches, and what it is called.
_UNITS = ((0.5, "cycles per pixel"), (1.0, "fractions of the Nyquist limit"), (np.pi, "radians"))
_SLACK = 1.05
_LEAST_REACH = 0.45  # The share of the matrix that a trajectory spans, if its unit is right.
# Steps along a readout, in cycles per field of view. Fine ones are odd only with a small reach.
_WIDE, _TOO_WIDE, _TOO_FINE, _SMALL_REACH = 1.1, 1.5, 0.05, 12


@dataclass(frozen=True)
class Reading:
    """One way to read a trajectory: as ``(..., shots, samples, 2 or 3)`` points, in any unit."""

    points: Array
    coordinate_axis: int | None = None  # Of the stored array, unless that is complex.
    is_transposed: bool = False  # Whether the file has samples before shots.


@dataclass(frozen=True)
class FoundTrajectory:
    """A trajectory's readings, the likeliest first, and where it came from.

    `names` are the variables that it used up, and `weights` is any density compensation beside it.
    """

    readings: list[Reading]
    source: str
    names: tuple[str, ...] = ()
    weights: tuple[Array, ...] = ()

    def density(self, reading: Reading) -> Array | None:
        """Return the weights that suit a reading, as ``(shots, samples)``."""
        arrays = (each.T if reading.is_transposed else each for each in self.weights)
        both_ways = (each for array in arrays for each in (array, array.T))
        return next((each for each in both_ways if each.shape == reading.points.shape[-3:-1]), None)


def find_trajectory(path: Path, contents: Contents, given: Any) -> FoundTrajectory | None:
    """Return the trajectory that is `given` as an array, a variable or a file; or the file's."""
    variables = contents.variables
    if given is None and contents.scan.trajectory is not None:
        weights = () if contents.scan.density is None else (contents.scan.density,)
        return FoundTrajectory([Reading(contents.scan.trajectory)], "the file's own", (), weights)
    if given is None:
        return _among(variables, None) if len(variables) > 1 else None
    if not isinstance(given, str | Path):
        return FoundTrajectory(_readings(np.asarray(given)), "the one given")
    if given in variables:
        return _among(variables, str(given))
    places = (at for name in (given, f"{given}.cfl") for at in (Path(name), path.parent / name))
    files = [each for each in map(Path.expanduser, places) if each.exists()]
    if not files:
        raise RefusedError(
            f"There is no kind of trajectory, file or variable called {str(given)!r}. The kinds "
            f"are radial, golden-angle and spiral, and the file has {listing(variables)}."
        )
    with reading(files[0]):
        others = read_contents(files[0]).variables
        found = _among(others, next(iter(others)) if len(others) == 1 else None)
        if found is None:
            raise RefusedError(f"It holds no trajectory. It has {listing(others)}.")
    return replace(found, source=f"that in {files[0].name}", names=())


def in_cycles(points: Array, matrix: Any, notes: list[str]) -> tuple[Array, Shape]:
    """Work out a trajectory's unit and the image's size. `matrix` is one size, two, or None."""
    reach = np.abs(points).reshape(-1, 2).max(0)
    limit, unit = next((each for each in _UNITS if reach.max() <= _SLACK * each[0]), (None, None))
    if matrix is None and limit is not None:
        raise AmbiguousError(
            f"Its trajectory is in {unit}, which says nothing of the image's size: give matrix, "
            "such as 256."
        )
    if matrix is None:
        sizes = reach if reach.min() < 0.9 * reach.max() else [reach.max()] * 2
        matrix = [2 * int(np.ceil(each - 0.45)) for each in sizes]
        _question_cycles(points, reach.max(), notes)
    shape = as_matrix(matrix)
    if limit is None and (reach > _SLACK * np.array(shape) / 2 + 1).any():
        text = (
            "The trajectory's unit is unknown, such as 1/m, so it is scaled to fit the matrix; "
            "if the image has the wrong size, give another matrix."
        )
        notes.append(Ambiguity(text))
        return points * np.array(shape) / 2 / reach.max(), shape
    text = (
        f"The trajectory is in {unit or 'cycles per field of view'}, for a matrix of "
        f"{describe(shape)}."
    )
    share = (reach / (limit or np.array(shape) / 2)).max()
    if share < _LEAST_REACH:
        text = Ambiguity(
            f"The trajectory is taken to be in {unit or 'cycles per field of view'}, and so spans "
            f"only {share:.0%} of {describe(shape)}; if it is in 1/cm or 1/mm, multiply it by the "
            "field of view in that unit."
        )
    notes.append(text)
    return points if limit is None else points * np.array(shape) / 2 / limit, shape


def _question_cycles(points: Array, reach: float, notes: list[str]) -> None:
    """Ask if a readout's steps are not those of cycles per field of view, which are at most 1."""
    steps = np.linalg.norm(np.diff(points, axis=-2), axis=-1)
    step = float(np.median(steps[steps > 0])) if steps.any() else 1.0
    if step > reach / 4:  # Scattered points are no readout.
        return
    if step > _TOO_WIDE or (step < _TOO_FINE and reach < _SMALL_REACH):
        raise AmbiguousError(
            f"Its trajectory reaches ±{reach:.4g} in steps of {step:.2g}, which suggests a unit "
            "such as 1/m and not cycles per field of view. That says nothing of the image's size: "
            "give matrix, such as 256."
        )
    if step > _WIDE:
        notes.append(
            Ambiguity(
                f"The trajectory's steps of {step:.2g} are wide for cycles per field of view; if "
                "it is in 1/m, give matrix."
            )
        )


def as_matrix(matrix: Any) -> Shape:
    """Return one size or two as rows and columns."""
    sizes = [check_whole(each, "matrix", 2) for each in np.ravel(matrix).tolist()]
    return check_plane(tuple(sizes * 2 if len(sizes) == 1 else sizes))


def _among(variables: dict[str, Variable], name: str | None) -> FoundTrajectory | None:
    """Return the trajectory among a file's variables: the one named, or else the likely one."""
    short = {each.lower().rpartition(".")[2].replace("_", ""): each for each in variables}
    if name is None and short.keys() >= {"kx", "ky"}:
        names: tuple[str, ...] = short["kx"], short["ky"]
        values = variables[names[0]].read() + 1j * variables[names[1]].read()
    else:
        likely = (each for each in variables if _could_be_one(each, variables))
        if (name := name or next(likely, None)) is None:
            return None
        names, values = (name,), variables[name].read()
    readings = _readings(values)
    sizes = [sorted(each.points.shape[:-1]) for each in readings if each.points.ndim == 3]
    weights = tuple(
        np.abs(variable.read().squeeze())
        for each, variable in variables.items()
        if _DENSITY_NAME.match(each.rpartition(".")[2]) and sorted(variable.long_sizes) in sizes
    )
    return FoundTrajectory(readings, " and ".join(map(repr, names)), names, weights)


def _could_be_one(name: str, variables: dict[str, Variable]) -> bool:
    """Whether a variable is named like a trajectory, or is a smooth ``k`` beside complex data."""
    variable = variables[name]
    if not variable.long_axes or not (variable.dtype.kind == "c" or {2, 3} & set(variable.shape)):
        return False
    if _NAME.search(name):
        return True
    count = prod(variable.shape) // (1 if variable.dtype.kind == "c" else 3)
    others = (each for key, each in variables.items() if key != name and each.dtype.kind == "c")
    has_data = any(prod(each.shape) >= count for each in others)
    if name.lower().rpartition(".")[2] != "k" or not has_data:
        return False
    size = np.abs(variable.read())  # K-space is tiny nearly everywhere, and a trajectory is not.
    return bool(np.median(size) > 0.1 * size.max())


def _readings(values: Array) -> list[Reading]:
    """Take each axis of 2 or 3 entries as the coordinates, as it could also be arms or frames."""
    check_values(values, "trajectory")
    if np.iscomplexobj(values) and (values.imag.any() or not {2, 3} & set(values.shape)):
        return [_reading(np.stack([values.real, values.imag], axis=-1), None)]
    axes = [axis for axis, size in enumerate(values.shape) if size in (2, 3) and values.size > size]
    if not axes:
        raise RefusedError(
            "A trajectory is complex, or has an axis of 2 or 3 coordinates, but this array is "
            f"real and {describe(values.shape)}: give another as trajectory."
        )
    readings = [_reading(np.moveaxis(values.real, axis, -1), axis) for axis in reversed(axes)]
    return sorted(readings, key=_unlikeness)


def _reading(values: Array, axis: int | None) -> Reading:
    points = np.atleast_2d(values.squeeze()).astype(np.float64)
    spans = np.ptp(points.reshape(-1, points.shape[-1]), axis=0)
    if len(spans) == 3 and spans.min() <= 1e-4 * spans.max():
        points = np.delete(points, spans.argmin(), axis=-1)
    if points.ndim == 2:
        return Reading(points[None], axis)
    # Along a shot, the distance from the centre changes most.
    radius = np.linalg.norm(points, axis=-1)
    if radius.std(0).mean() <= radius.std(-1).mean():
        return Reading(points, axis)
    return Reading(points.transpose(*range(points.ndim - 2, -1, -1), -1), axis, True)


def _unlikeness(reading: Reading) -> tuple[bool, float]:
    """Order readings: 2-D comes first, and then shots that are turned copies of each other."""
    radius = np.linalg.norm(reading.points, axis=-1).reshape(-1, reading.points.shape[-2])
    return reading.points.shape[-1] == 3, round(radius.std(0).mean() / (radius.max() or 1), 3)
