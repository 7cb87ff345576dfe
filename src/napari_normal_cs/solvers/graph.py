"""The weighted patch graph, with its gradient and divergence.

A field on the graph has a value for each link of each channel. It is shaped
``(H, channels, neighbours, W)``, so that a kernel finds all of one row's values together.
"""

from collections.abc import Generator
from dataclasses import dataclass

import numpy as np

from ..acquisition.arrays import Floats, read_only
from ..acquisition.compiled import kernel
from .patches import DOWN, LEFT, RIGHT, UP, Links, match_patches
from .weights import symmetrise, weigh


@dataclass(frozen=True, eq=False)
class Graph:
    """Directed links from each pixel, and the square roots of their weights.

    Both are shaped ``(H, neighbours, W)``. Links are flat pixel indices.
    """

    links: Links
    roots: Floats

    def gradient(self, image: Floats) -> Floats:
        """Return ``(u(j) − u(i)) √w(i, j)`` on every link."""
        height, neighbours, width = self.links.shape
        field = np.empty((height, len(image), neighbours, width), np.float32)
        _gradient(image, self.links, self.roots, field)
        return field

    def divergence(self, field: Floats) -> Floats:
        """Apply the negative adjoint of `gradient`."""
        height, channels, _, width = field.shape
        image = np.zeros((channels, height, width), np.float32)
        _divergence(field, self.links, self.roots, image)
        return image

    def in_plane(self, field: Floats) -> Floats:
        """Return the forward differences, ``(channels, 2, H, W)``, that best explain a field.

        Two adjacent pixels are always linked both ways, and their difference is fitted to those
        two links by least squares. This undoes `gradient` exactly, but for the last row and
        column, as no link wraps around. Longer links are left out: they join pixels that look
        alike, wherever they lie, and so say little about the slope.
        """
        height, channels, _, width = field.shape
        slopes = np.zeros((channels, 2, height, width), np.float32)
        _in_plane(field, self.roots, slopes)
        return slopes


def field_norm(field: Floats) -> Floats:
    """Return the Euclidean norm of a graph field at each pixel, ``(H, W)``."""
    return np.sqrt(np.einsum("ickj,ickj->ij", field, field))


def build_graph(
    guide: Floats,
    *,
    search_radius: int,
    patch_radius: int,
    neighbours: int,
    bandwidth: float,
    least_bandwidth: float,
) -> Generator[None, None, Graph]:
    """Build the graph of `guide`, yielding now and then so that the caller can stop."""
    links, values = yield from match_patches(
        guide, search_radius=search_radius, patch_radius=patch_radius, neighbours=neighbours
    )
    return (yield from weigh_matches(links, values, search_radius, bandwidth, least_bandwidth))


def weigh_matches(
    links: Links, values: Floats, search_radius: int, bandwidth: float, least_bandwidth: float
) -> Generator[None, None, Graph]:
    """Make a graph of what `match_patches` returned. Both arrays are overwritten."""
    yield from weigh(links, values, bandwidth, least_bandwidth)
    yield from symmetrise(links, values, search_radius)
    return Graph(read_only(links), read_only(np.sqrt(values, out=values)))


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
def _in_plane(field: Floats, roots: Floats, slopes: Floats) -> None:
    height, channels, _, _ = field.shape
    for c in range(channels):
        for i in range(height):
            here, root = field[i, c], roots[i]
            _fit(here[RIGHT], root[RIGHT], here[LEFT, 1:], root[LEFT, 1:], slopes[c, 1, i, :-1])
            if i + 1 < height:
                _fit(here[DOWN], root[DOWN], field[i + 1, c, UP], roots[i + 1, UP], slopes[c, 0, i])


@kernel
def _fit(forth: Floats, forth_root: Floats, back: Floats, back_root: Floats, slope: Floats) -> None:
    """Find the slope s that minimises ``(forth − forth_root · s)² + (back + back_root · s)²``."""
    for j in range(len(slope)):
        weight = forth_root[j] * forth_root[j] + back_root[j] * back_root[j]
        slope[j] = (forth_root[j] * forth[j] - back_root[j] * back[j]) / weight
