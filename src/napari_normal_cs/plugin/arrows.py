"""Normals as arrows and as colours."""

from typing import NamedTuple

import numpy as np
from matplotlib.colors import hsv_to_rgb

from ..acquisition.arrays import Array, Floats

MOST_ARROWS = 4096  # More would hold up napari's window at every update.
_NEGLIGIBLE = 0.1

Window = tuple[int, int, int, int]  # The first row and column in view, and the last.


class Arrows(NamedTuple):
    """napari's ``(N, 2, 2)`` vectors, their colours, and how they were thinned."""

    vectors: Array
    colours: Array
    spacing: int
    follows_view: bool


def arrows(normals: Floats, spacing: int, to_screen: Array, view: Window | None = None) -> Arrows:
    """Return arrows that start at their pixels' centres. A unit normal's almost reaches the next.

    Where there would be too many, only those in `view` are kept, and then the spacing is widened.
    """
    strong, corner = _grid(normals, spacing, None)
    follows_view = bool(np.count_nonzero(strong) > MOST_ARROWS)
    if follows_view and view is not None:
        strong, corner = _grid(normals, spacing, view)
    while (count := np.count_nonzero(strong)) > MOST_ARROWS:
        spacing = max(spacing + 1, int(spacing * (count / MOST_ARROWS) ** 0.5))
        strong, corner = _grid(normals, spacing, view)
    pixels = np.argwhere(strong) * spacing + corner
    rows, columns = pixels.T
    pointing = _on_screen(normals[:, rows, columns], to_screen)
    reach = 0.9 * spacing * np.linalg.norm(to_screen, axis=0).min()
    steps = np.linalg.solve(to_screen, pointing * reach)
    return Arrows(np.stack([pixels, steps.T], axis=1), _colours(pointing, 1), spacing, follows_view)


def orientation(normals: Floats, to_screen: Array) -> Array:
    """Return an 8-bit RGB image: the arrows' hues, as bright as the normals are long."""
    pointing = _on_screen(normals.reshape(2, -1), to_screen)
    colours = _colours(pointing, np.minimum(np.hypot(*pointing), 1))
    return np.round(255 * colours).astype(np.uint8).reshape(*normals.shape[1:], 3)


def _grid(normals: Floats, spacing: int, view: Window | None) -> tuple[Array, tuple[int, int]]:
    """Return which points of a fixed grid are worth an arrow, and the first point in view."""
    top, left, bottom, right = view or (0, 0, *normals.shape[1:])
    top, left = (first + (spacing // 2 - first) % spacing for first in (top, left))
    down, along = normals[:, top : bottom + 1 : spacing, left : right + 1 : spacing]
    return down**2 + along**2 >= _NEGLIGIBLE**2, (top, left)


def _on_screen(normals: Array, to_screen: Array) -> Array:
    """Turn ``(2, N)`` normals so that they stay normal to level sets that the layer stretches."""
    turned = np.linalg.inv(to_screen).T @ normals
    return turned * np.hypot(*normals) / np.maximum(np.hypot(*turned), 1e-300)


def _colours(pointing: Array, brightness: Array | float) -> Array:
    hue = np.arctan2(-pointing[0], pointing[1]) / (2 * np.pi) % 1  # Red points right.
    return hsv_to_rgb(np.stack(np.broadcast_arrays(hue, 0.85, brightness), axis=-1))
