"""Labels and shapes as images that step by the same height across every edge that is drawn."""

from collections.abc import Iterable
from typing import NamedTuple, Self

import numpy as np
import scipy

from ...acquisition.arrays import Array, Floats, Shape

_FADING = 24  # Pixels, over which the two sides of an edge return to one level.
_POINTS_IN_A_PIXEL = 4
_ELLIPSE = np.linspace(0, 2 * np.pi, 180, endpoint=False)[:, None]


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


def steps_between(labels: Array) -> Floats:
    """Return a plane with a step wherever two labels meet, whatever their numbers."""
    ranks = np.unique(labels, return_inverse=True)[1].reshape(labels.shape)
    return _integrated([np.sign(np.diff(ranks, axis=axis)) for axis in (0, 1)])


def steps_along(paths: Iterable[Array], shape: Shape) -> Floats:
    """Return a plane with a step along each path, whose corners are rows and columns."""
    rises = [np.zeros((shape[0] - 1, shape[1])), np.zeros((shape[0], shape[1] - 1))]
    most = _POINTS_IN_A_PIXEL * 8 * max(shape)  # A side may reach far beyond the plane.
    for path in paths:
        for start, side in zip(path[:-1], np.diff(path, axis=0), strict=True):
            count = int(np.clip(_POINTS_IN_A_PIXEL * np.hypot(*side), 1, most))
            points = start + (np.arange(count)[:, None] + 0.5) / count * side
            # A rise lies halfway between its two pixels.
            _spread(rises[0], points - (0.5, 0), side[1] / count)
            _spread(rises[1], points - (0, 0.5), -side[0] / count)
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
