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
_UNITS = ((0.5, "cycles per pixel"), (1.0, "shares of the Nyquist limit"), (np.pi, "radians"))
_SLACK = 1.05


@dataclass(frozen=True)
class FoundTrajectory:
    """A trajectory's points, ``(..., shots, samples, 2)`` in any unit, and where they came from.

    `names` are the variables that it used up, and `density` is any weights that lay beside it.
    """

    points: Array
    source: str
    names: tuple[str, ...] = ()
    density: Array | None = None
    is_transposed: bool = False  # Whether the file has samples before shots.


def find_trajectory(path: Path, contents: Contents, given: Any) -> FoundTrajectory | None:
    """Return the trajectory that is `given` as an array, a variable or a file; or the file's."""
    variables = contents.variables
    if given is None and contents.scan.trajectory is not None:
        return FoundTrajectory(
            contents.scan.trajectory, "the file's own", density=contents.scan.density
        )
    if given is None:
        return _among(variables, None) if len(variables) > 1 else None
    if not isinstance(given, str | Path):
        return _as_found(np.asarray(given), "the one given")
    if given in variables:
        return _among(variables, str(given))
    places = (at for name in (given, f"{given}.cfl") for at in (Path(name), path.parent / name))
    files = [each for each in map(Path.expanduser, places) if each.exists()]
    if not files:
        raise RefusedError(
            f"The trajectory {str(given)!r} is no kind, file or variable. The kinds are radial, "
            f"golden-angle and spiral, and the file has {listing(variables)}."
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
    shape = as_matrix(matrix)
    if limit is None and (reach > _SLACK * np.array(shape) / 2 + 1).any():
        notes.append(
            Ambiguity("The trajectory's unit is unknown, and it is scaled to fit the matrix.")
        )
        return points * np.array(shape) / 2 / reach.max(), shape
    notes.append(f"It is in {unit or 'cycles per field of view'}, for {describe(shape)} (matrix).")
    return points if limit is None else points * np.array(shape) / 2 / limit, shape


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
    found = replace(_as_found(values, " and ".join(map(repr, names))), names=names)
    for each, variable in variables.items():
        is_alike = sorted(variable.long_sizes) == sorted(found.points.shape[:-1])
        if _DENSITY_NAME.match(each.rpartition(".")[2]) and is_alike and found.points.ndim == 3:
            weights = np.abs(variable.read().squeeze())
            return replace(found, density=weights.T if found.is_transposed else weights)
    return found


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


def _as_found(values: Array, source: str) -> FoundTrajectory:
    check_values(values, "trajectory")
    points = _coordinates_last(values.squeeze()).astype(np.float64)
    if points.ndim == 2:
        return FoundTrajectory(points[None], source)
    # Along a shot, the distance from the centre changes most.
    radius = np.linalg.norm(points, axis=-1)
    if radius.std(0).mean() <= radius.std(-1).mean():
        return FoundTrajectory(points, source)
    return FoundTrajectory(
        points.transpose(*range(points.ndim - 2, -1, -1), -1), source, is_transposed=True
    )


def _coordinates_last(values: Array) -> Array:
    if np.iscomplexobj(values) and (values.imag.any() or not {2, 3} & set(values.shape)):
        return np.stack([values.real, values.imag], axis=-1)
    ends = [axis for axis in (-1, 0) if values.ndim > 1 and values.shape[axis] in (2, 3)]
    if not ends:
        raise RefusedError(
            f"A trajectory is complex, or has 2 or 3 coordinates on its first or last axis, and "
            f"this is {describe(values.shape)}."
        )
    points = np.moveaxis(values.real, ends[0], -1)
    if points.shape[-1] == 2:
        return points
    spans = np.ptp(points.reshape(-1, 3), axis=0)
    if spans.min() > 1e-4 * spans.max():
        raise RefusedError("The trajectory is 3-D, and we reconstruct off the grid only in 2-D.")
    return np.delete(points, spans.argmin(), axis=-1)
