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
    everything = (0, 0, *normals.shape[1:])
    pixels = _strong_pixels(normals, spacing, everything)
    if follows_view := len(pixels) > MOST_ARROWS:
        while len(pixels := _strong_pixels(normals, spacing, view or everything)) > MOST_ARROWS:
            spacing = max(spacing + 1, int(spacing * (len(pixels) / MOST_ARROWS) ** 0.5))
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


def _strong_pixels(normals: Floats, spacing: int, window: tuple[int, ...]) -> Array:
    """Return the pixels worth an arrow, on a grid that stays put as the window moves."""
    top, left = (first + (spacing // 2 - first) % spacing for first in window[:2])
    down, along = normals[:, top : window[2] + 1 : spacing, left : window[3] + 1 : spacing]
    return np.argwhere(down**2 + along**2 >= _NEGLIGIBLE**2) * spacing + (top, left)


def _on_screen(normals: Array, to_screen: Array) -> Array:
    """Turn ``(2, N)`` normals so that they stay normal to level sets that the layer stretches."""
    turned = np.linalg.inv(to_screen).T @ normals
    return turned * np.hypot(*normals) / np.maximum(np.hypot(*turned), 1e-300)


def _colours(pointing: Array, brightness: Array | float) -> Array:
    hue = np.arctan2(-pointing[0], pointing[1]) / (2 * np.pi) % 1  # Red points right.
    return hsv_to_rgb(np.stack(np.broadcast_arrays(hue, 0.85, brightness), axis=-1))
