"""Normals as arrows and as colours."""

import numpy as np
from matplotlib.colors import hsv_to_rgb

from ..acquisition.arrays import Array, Floats

MOST_ARROWS = 4096  # More would hold up napari's window at every update.
_NEGLIGIBLE = 0.1


def arrows(normals: Floats, spacing: int, to_screen: Array) -> tuple[Array, Array, int]:
    """Return napari's ``(N, 2, 2)`` vectors, their colours, and the spacing that was used.

    Each arrow starts at its pixel's centre, and a unit normal's almost reaches the next. Where
    there would be too many, the spacing is widened.
    """
    strength = np.hypot(*normals)
    while True:
        grid = np.s_[spacing // 2 :: spacing, spacing // 2 :: spacing]
        pixels = np.argwhere(strength[grid] >= _NEGLIGIBLE) * spacing + spacing // 2
        if len(pixels) <= MOST_ARROWS:
            break
        spacing = max(spacing + 1, int(spacing * (len(pixels) / MOST_ARROWS) ** 0.5))
    rows, columns = pixels.T
    pointing = _on_screen(normals[:, rows, columns], to_screen)
    reach = 0.9 * spacing * np.linalg.norm(to_screen, axis=0).min()
    steps = np.linalg.solve(to_screen, pointing * reach)
    return np.stack([pixels, steps.T], axis=1), _colours(pointing, 1), spacing


def orientation(normals: Floats, to_screen: Array) -> Array:
    """Return an 8-bit RGB image: the arrows' hues, as bright as the normals are long."""
    pointing = _on_screen(normals.reshape(2, -1), to_screen)
    colours = _colours(pointing, np.minimum(np.hypot(*pointing), 1))
    return np.round(255 * colours).astype(np.uint8).reshape(*normals.shape[1:], 3)


def _on_screen(normals: Array, to_screen: Array) -> Array:
    """Turn ``(2, N)`` normals so that they stay normal to level sets that the layer stretches."""
    turned = np.linalg.inv(to_screen).T @ normals
    return turned * np.hypot(*normals) / np.maximum(np.hypot(*turned), 1e-300)


def _colours(pointing: Array, brightness: Array | float) -> Array:
    hue = np.arctan2(-pointing[0], pointing[1]) / (2 * np.pi) % 1  # Red points right.
    return hsv_to_rgb(np.stack(np.broadcast_arrays(hue, 0.85, brightness), axis=-1))
