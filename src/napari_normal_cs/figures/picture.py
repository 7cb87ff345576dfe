"""What one pane shows, and which part of it is in view."""

from dataclasses import dataclass, field
from typing import NamedTuple, Self

import numpy as np

from ..acquisition.arrays import Array, Floats, Shape, darkened

Limits = tuple[float, float]
Colour = tuple[float, float, float]


class Overlay(NamedTuple):
    """A second field of normals, drawn under a picture's own in another colour.

    `name` is what the legend calls it, and `beside` what it calls the picture's own.
    """

    normals: Floats
    colour: Colour
    name: str
    beside: str


@dataclass(frozen=True, eq=False, kw_only=True)
class Picture:
    """One labelled image, as a pane on screen or in a figure.

    Attributes
    ----------
    image
        Real ``(h, w)`` values, or ``(h, w, 3)`` colours. Whatever its size, it is stretched over
        the input's plane, so that k-space zooms with the images.
    limits, colormap
        The contrast limits; and the name of a colormap, or its ``(n, 4)`` colours.
    is_map
        Whether the colours stand for numbers, and so need a colour bar.
    units
        What those numbers count, such as degrees.
    has_hues
        Whether the colours stand for directions, and so need a hue wheel.
    is_flow
        Whether it is a flow picture, whose values measure nothing.
    in_kspace
        Whether the axes are frequencies, where a scale bar means nothing.
    normals
        ``(2, H, W)`` normals to draw over the image.
    levels_of
        The image whose level sets those normals belong to.
    overlay
        Other normals to compare those with.
    mask
        The sampling mask to lay over k-space.
    paths
        A trajectory to draw over it instead, ``(shots, corners, 2)`` in the input's pixels.
    """

    label: str
    image: Array
    limits: Limits
    colormap: str | Array = "gray"
    is_map: bool = False
    units: str = ""
    has_hues: bool = False
    is_flow: bool = False
    in_kspace: bool = False
    normals: Floats | None = None
    levels_of: Array | None = None
    overlay: Overlay | None = None
    mask: Array | None = None
    paths: Array | None = None


@dataclass(frozen=True, eq=False, kw_only=True)
class Viewport:
    """How an image plane appears on screen. Pixel (0, 0) lies at the origin.

    Attributes
    ----------
    shape
        The plane's rows and columns.
    matrix
        Takes a step in (row, column) to a step (down, right) in the world.
    bounds
        The world's top left and bottom right corners in view, as rows of a 2×2 array.
    zoom
        Screen pixels to a unit of the world.
    unit
        The name of that unit, if it is a length.
    """

    shape: Shape
    matrix: Array = field(default_factory=lambda: np.eye(2))
    bounds: Array
    zoom: float
    unit: str | None = None

    @classmethod
    def whole(cls, shape: Shape, spacing: tuple[float, float] | None, width: float = 400) -> Self:
        """Return a view of a whole plane, `width` screen pixels wide. `spacing` is in mm."""
        matrix = np.diag(spacing or (1.0, 1.0))
        bounds = outline(shape, matrix)
        zoom = width / float(np.ptp(bounds, axis=0).max())
        unit = "mm" if spacing else None
        return cls(shape=shape, matrix=matrix, bounds=bounds, zoom=zoom, unit=unit)

    @property
    def pixel_size(self) -> Array:
        """An image pixel's height and width, in screen pixels."""
        return self.zoom * np.linalg.norm(self.matrix, axis=0)

    def window(self, margin: float = 0) -> tuple[slice, slice]:
        """Return the rows and columns in view, and a `margin` of that many views around them."""
        (top, left), (bottom, right) = self.bounds
        corners = np.linalg.solve(self.matrix, [[top, top, bottom, bottom], [left, right] * 2])
        extra = margin * np.ptp(corners, axis=1)
        first = np.clip(np.floor(corners.min(1) - extra), 0, self.shape).astype(int)
        last = np.clip(np.ceil(corners.max(1) + extra) + 1, 0, self.shape).astype(int)
        return slice(first[0], last[0]), slice(first[1], last[1])


def outline(shape: Shape, matrix: Array) -> Array:
    """Return the top left and bottom right corners of the box around a plane, in the world."""
    corners = matrix @ (np.array([[0, 0, 1, 1], [0, 1, 0, 1]]) * np.reshape(shape, (2, 1)) - 0.5)
    return np.array([corners.min(1), corners.max(1)])


def magnitude(image: Array) -> Array:
    """Return what can be shown of an image: complex values become their magnitude, NaN dark."""
    return np.abs(image) if np.iscomplexobj(image) else darkened(image)


def limits_of(image: Array) -> Limits:
    """Return contrast limits that span an image, even a constant one."""
    low, high = float(image.min()), float(image.max())
    return low, high if high > low else low + (abs(low) or 1)


def round_down(number: float) -> float:
    """Return the largest of 1, 2 and 5 times a power of ten that does not exceed a number."""
    power = 10.0 ** np.floor(np.log10(number))
    return float(max(step * power for step in (1, 2, 5) if step * power <= number * (1 + 1e-9)))
