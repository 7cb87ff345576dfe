"""Labels, shapes and points on a plane: the pixels that they cover, and the edges that they draw.

Edges become an image that steps by the same height across every one of them.
"""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from typing import NamedTuple, Self

import numpy as np
import scipy

from ...acquisition.arrays import Array, Floats, Shape

_FADING = 24  # Pixels, over which the two sides of an edge return to one level.
_POINTS_IN_A_PIXEL = 4
_ELLIPSE = np.linspace(0, 2 * np.pi, 180, endpoint=False)[:, None]
_ROUNDING = 3  # Decimals of a pixel. napari keeps shapes in single precision.


class Outline(NamedTuple):
    """The corners of a path. A closed one ends where it began."""

    corners: Array

    @classmethod
    def of(cls, kind: str, vertices: Array) -> Self:
        """Take one of napari's shapes. An ellipse is given by the corners of its box."""
        corners = np.array(vertices, float)
        if kind == "ellipse":
            one, two = (corners[[1, 3]] - corners[0]) / 2
            corners = corners.mean(0) + np.cos(_ELLIPSE) * one + np.sin(_ELLIPSE) * two
        return cls(corners if kind in ("line", "path") else np.vstack([corners, corners[:1]]))


@dataclass(frozen=True, eq=False)
class Discs:
    """The outlines of points, each made when it is asked for, as there may be very many.

    `spokes` are the steps from a centre to the rim of a disc of size one, down and across.
    """

    centres: Array
    sizes: Array
    spokes: Array

    def __len__(self) -> int:
        return len(self.centres)

    def __getitem__(self, number: int) -> Outline:
        rim = np.cos(_ELLIPSE) * self.spokes[0] + np.sin(_ELLIPSE) * self.spokes[1]
        return Outline.of("polygon", self.centres[number] + self.sizes[number] * rim)


def paths_in(outlines: tuple[Outline, ...] | Discs, matrix: Array) -> Iterator[tuple[int, Array]]:
    """Yield the index of each outline that lies in a plane, and its rows and columns there.

    The matrix takes the plane's (row, column, 1) to the outlines' coordinates.
    """
    steps, origin = matrix[:, :2], matrix[:, 2]
    if np.linalg.matrix_rank(steps) < 2:
        return
    to_plane = np.linalg.pinv(steps).T

    def is_near(points: Array) -> Array:
        offsets = points - origin
        return np.abs(offsets @ to_plane @ steps.T - offsets).max(1) <= 0.5

    numbers: Iterable[int] = range(len(outlines))
    if isinstance(outlines, Discs):
        numbers = np.flatnonzero(is_near(outlines.centres)).tolist()
    for number in numbers:
        if is_near(corners := outlines[number].corners).all():
            yield number, (corners - origin) @ to_plane


def pixels_of(path: Array, shape: Shape) -> tuple[Array, Array]:
    """Return the rows and columns of the pixels whose middles a closed path surrounds.

    An open path, and one too thin to surround any, has the pixels that it runs through.
    """
    path = path.round(_ROUNDING)
    found = _pixels_inside(path, shape) if np.array_equal(path[0], path[-1]) else ()
    rows, columns = np.transpose(found if len(found) else _pixels_along(path, shape))
    return rows, columns


def _pixels_inside(path: Array, shape: Shape) -> Array:
    """Return the pixels that have an odd number of sides to their left."""
    first, stop = (
        np.clip(np.ceil(end), 0, shape).astype(int) for end in (path.min(0), path.max(0))
    )
    corners, (height, width) = path - first, stop - first
    is_above = corners[:, 0] <= np.arange(height)[:, None]
    rows, sides = np.nonzero(is_above[:, :-1] != is_above[:, 1:])
    start, step = corners[sides], corners[sides + 1] - corners[sides]
    columns = start[:, 1] + (rows - start[:, 0]) * step[:, 1] / step[:, 0]
    crossings = np.zeros((height, width + 1), bool)
    np.logical_xor.at(crossings, (rows, np.clip(np.ceil(columns), 0, width).astype(int)), True)
    return first + np.argwhere(np.logical_xor.accumulate(crossings, axis=1)[:, :-1])


def _pixels_along(path: Array, shape: Shape) -> Array:
    points = np.vstack([points for points, _ in _sides(path, shape)])
    pixels = np.unique(np.floor(points + 0.5).astype(int), axis=0)
    return pixels[((pixels >= 0) & (pixels < shape)).all(1)]


def _sides(path: Array, shape: Shape) -> Iterator[tuple[Array, Array]]:
    """Yield close points along each side of a path, and the step from one to the next."""
    most = _POINTS_IN_A_PIXEL * 8 * max(shape)  # A side may reach far beyond the plane.
    for start, side in zip(path[:-1], np.diff(path, axis=0), strict=True):
        count = int(np.clip(_POINTS_IN_A_PIXEL * np.hypot(*side), 1, most))
        yield start + (np.arange(count)[:, None] + 0.5) / count * side, side / count


def steps_between(labels: Array) -> Floats:
    """Return a plane with a step wherever two labels meet, whatever their numbers."""
    ranks = np.unique(labels, return_inverse=True)[1].reshape(labels.shape)
    return _integrated([np.sign(np.diff(ranks, axis=axis)) for axis in (0, 1)])


def steps_along(paths: Iterable[Array], shape: Shape) -> Floats:
    """Return a plane with a step along each path, whose corners are rows and columns."""
    rises = [np.zeros((shape[0] - 1, shape[1])), np.zeros((shape[0], shape[1] - 1))]
    for path in paths:
        for points, step in _sides(path, shape):
            # A rise lies halfway between its two pixels.
            _spread(rises[0], points - (0.5, 0), step[1])
            _spread(rises[1], points - (0, 0.5), -step[0])
    return _integrated(rises)


def _spread(plane: Array, points: Array, amount: float) -> None:
    """Add an amount at each point, shared among the four nearest pixels."""
    for corner in np.ndindex(2, 2):
        pixels = np.floor(points).astype(int) + corner
        shares = (1 - np.abs(points - pixels)).prod(1)
        inside = ((pixels >= 0) & (pixels < plane.shape)).all(1)
        np.add.at(plane, tuple(pixels[inside].T), amount * shares[inside])


def _integrated(rises: list[Array]) -> Floats:
    """Return the plane whose rises down and across are closest to these, in least squares.

    No image has exactly the rises of an open line, or of three labels that meet. What is left over
    is spread so thinly that it makes no edge.
    """
    down, across = (np.diff(each, axis=n, prepend=0, append=0) for n, each in enumerate(rises))
    rows, columns = (2 - 2 * np.cos(np.pi * np.arange(size) / size) for size in down.shape)
    spectrum = scipy.fft.dctn(-(down + across)) / (rows[:, None] + columns + _FADING**-2)
    return scipy.fft.idctn(spectrum).astype(np.float32)
