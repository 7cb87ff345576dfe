"""A level surface of a volume, and the normals that stand on it."""

from dataclasses import dataclass
from math import prod
from typing import Any

import numpy as np
from scipy import ndimage

from ..acquisition.arrays import Array
from .picture import magnitude

_MOST_VOXELS = 1_500_000  # A larger volume is thinned.
_ARROWS_ACROSS = 22  # The volume's longest side.
_NEGLIGIBLE = 0.02  # A shorter normal has no direction to speak of.


@dataclass(frozen=True, eq=False)
class LevelSurface:
    """A mesh and its arrows, in voxels.

    Attributes
    ----------
    level, value
        The surface's intensity: as a share of the volume's range, and as it is.
    arrows
        ``(N, 2, 3)`` feet and steps. They point to the dark side, where they can be seen.
    """

    level: float
    value: float
    vertices: Array
    faces: Array
    arrows: Array


def thinning(shape: tuple[int, ...], spacing: Array) -> tuple[slice, ...]:
    """Return what picks few enough voxels to draw, thinning the finest axis first."""
    strides = np.ones(3, int)
    while prod(shape) / strides.prod() > _MOST_VOXELS:
        strides[np.argmin(np.where(np.array(shape) > 4 * strides, strides * spacing, np.inf))] += 1
    return tuple(slice(None, None, stride) for stride in strides.tolist())


def level_surface(volume: Any, normals: Any, spacing: Array, level: float | None) -> LevelSurface:
    """Return the surface at a share of the range, or else where Otsu's method divides the volume.

    `normals` are ``(3, D, H, W)`` directions in space, or None for those of the volume itself.
    """
    from skimage.filters import threshold_otsu
    from skimage.measure import marching_cubes

    values = magnitude(np.asarray(volume)).astype(np.float32)
    low, high = float(values.min()), float(values.max())
    if level is None:
        level = (float(threshold_otsu(values.ravel())) - low) / ((high - low) or 1)
    value = low + level * (high - low)
    if min(values.shape) < 2 or not (values < value).any() or not (values > value).any():
        return LevelSurface(
            level, value, np.empty((0, 3)), np.empty((0, 3), int), np.empty((0, 2, 3))
        )
    vertices, faces, _, _ = marching_cubes(values, value, allow_degenerate=False)
    gap = float(np.max(values.shape * spacing)) / _ARROWS_ACROSS
    feet = _spread(vertices, spacing / gap)
    if normals is None:
        rises = (np.diff(values, axis=n, append=values.take([-1], n)) for n in range(3))
        normals = [
            rise / (step * (high - low)) * spacing.min()
            for rise, step in zip(rises, spacing, strict=True)
        ]
    # A forward difference lies half a voxel along its axis.
    pointing = np.column_stack(
        [
            ndimage.map_coordinates(part, (feet - half).T, order=1, mode="nearest")
            for part, half in zip(normals, np.eye(3) / 2, strict=True)
        ]
    )
    lengths = np.linalg.norm(pointing, axis=1, keepdims=True)
    steps = -0.8 * gap * pointing / np.maximum(lengths, 1e-30) / spacing
    arrows = np.stack([feet, steps], 1)[lengths[:, 0] > _NEGLIGIBLE]
    return LevelSurface(level, value, vertices, faces, arrows)


def _spread(vertices: Array, cells: Array) -> Array:
    """Return the vertex nearest the middle of each cell, of which a voxel spans `cells`."""
    places = vertices * cells
    order = np.argsort(np.linalg.norm(places % 1 - 0.5, axis=1))
    _, first = np.unique(places[order].astype(int), axis=0, return_index=True)
    return vertices[order[first]]
