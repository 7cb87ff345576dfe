"""The weighted patch graph, with its gradient and divergence.

A field on the graph has a value for each link of each channel. It is shaped
``(H, channels, neighbours, W)``, so that a kernel finds all of one row's values together. A
volume's slices follow each other as further rows.
"""

from dataclasses import dataclass

import numpy as np

from ..acquisition.arrays import Floats, Sizes
from ..acquisition.compiled import kernel
from .gradient import PLANE, AxisWeights
from .patches import DOWN, LEFT, RIGHT, UP, Links


@dataclass(frozen=True, eq=False)
class Graph:
    """Directed links from each pixel, and the square roots of their weights.

    Both are shaped ``(H, neighbours, W)``. Links are flat pixel indices. In a volume, of `depth`
    slices, the last two lead to the slice before and the slice after.
    """

    links: Links
    roots: Floats
    depth: int | None = None

    @property
    def shape(self) -> Sizes:
        """That of the image or volume."""
        height, _, width = self.links.shape
        return (height, width) if self.depth is None else (self.depth, height // self.depth, width)

    def gradient(self, image: Floats) -> Floats:
        """Return ``(u(j) − u(i)) √w(i, j)`` on every link."""
        height, neighbours, width = self.links.shape
        field = np.empty((height, len(image), neighbours, width), np.float32)
        _gradient(as_rows(image), self.links, self.roots, field)
        return field

    def divergence(self, field: Floats) -> Floats:
        """Apply the negative adjoint of `gradient`."""
        height, channels, _, width = field.shape
        image = np.zeros((channels, height, width), np.float32)
        _divergence(field, self.links, self.roots, image)
        return image.reshape(channels, *self.shape)

    def on_grid(self, field: Floats, axes: AxisWeights = PLANE) -> Floats:
        """Return the gradient on the grid, ``(channels, axes, ...)``, that best explains a field.

        Two adjacent pixels are always linked both ways, and their difference is fitted to those
        two links by least squares. This undoes `gradient` exactly, but for the last row and
        column, as no link wraps around. Longer links are left out: they join pixels that look
        alike, wherever they lie, and so say little about the slope.
        """
        height, channels, _, width = field.shape
        slopes = np.zeros((channels, len(axes), height, width), np.float32)
        _on_grid(field, self.roots, self.shape[-2], slopes)
        slopes *= np.array(axes, np.float32)[:, None, None]
        return slopes.reshape(channels, len(axes), *self.shape)


def as_rows(image: Floats) -> Floats:
    """Return a view of a volume's channels with the slices as further rows."""
    return image.reshape(len(image), -1, image.shape[-1])


def field_norm(field: Floats) -> Floats:
    """Return the Euclidean norm of a graph field at each pixel, ``(H, W)``."""
    return np.sqrt(np.einsum("ickj,ickj->ij", field, field))


@kernel
def _gradient(image: Floats, links: Links, roots: Floats, field: Floats) -> None:
    height, channels, neighbours, width = field.shape
    for c in range(channels):
        flat = image[c].ravel()
        for i in range(height):
            for k in range(neighbours):
                for j in range(width):
                    field[i, c, k, j] = roots[i, k, j] * (flat[links[i, k, j]] - image[c, i, j])


@kernel
def _divergence(field: Floats, links: Links, roots: Floats, image: Floats) -> None:
    height, channels, neighbours, width = field.shape
    for c in range(channels):
        flat = image[c].ravel()
        for i in range(height):
            for k in range(neighbours):
                for j in range(width):
                    flux = roots[i, k, j] * field[i, c, k, j]
                    image[c, i, j] += flux
                    flat[links[i, k, j]] -= flux


@kernel
def _on_grid(field: Floats, roots: Floats, rows: int, slopes: Floats) -> None:
    height, channels = len(field), len(slopes)
    for c in range(channels):
        down, along = slopes[c, -2], slopes[c, -1]
        for i in range(height):
            here, root = field[i, c], roots[i]
            _fit(here[RIGHT], root[RIGHT], here[LEFT, 1:], root[LEFT, 1:], along[i, :-1])
            if (i + 1) % rows:
                _fit(here[DOWN], root[DOWN], field[i + 1, c, UP], roots[i + 1, UP], down[i])
            ahead = i + rows
            if ahead < height:
                _fit(here[-1], root[-1], field[ahead, c, -2], roots[ahead, -2], slopes[c, 0, i])


@kernel
def _fit(forth: Floats, forth_root: Floats, back: Floats, back_root: Floats, slope: Floats) -> None:
    """Find the slope s that minimises ``(forth − forth_root · s)² + (back + back_root · s)²``."""
    for j in range(len(slope)):
        weight = forth_root[j] * forth_root[j] + back_root[j] * back_root[j]
        slope[j] = (forth_root[j] * forth[j] - back_root[j] * back[j]) / weight
