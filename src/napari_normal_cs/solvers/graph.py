"""The weighted patch graph, with its gradient and divergence.

A field on the graph has a value for each link of each channel. It is shaped
``(H, channels, neighbours, W)``, so that a kernel finds all of one row's values together.
"""

from collections.abc import Generator
from dataclasses import dataclass

import numpy as np

from ..acquisition.arrays import Floats, read_only
from ..acquisition.compiled import kernel
from .patches import ADJACENT, Links, match_patches

# A pixel's weights add up to those of the two forward differences in local TV, so that alpha
# means much the same for both.
_TOTAL_WEIGHT = 2
_FAINTEST = -40  # Exponents stop here, well clear of float32's slow denormal numbers.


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
    """Build the graph of `guide`, yielding now and then so that the caller can stop.

    A link weighs ``exp(−d / h²)``, for a mean squared patch difference d. At each pixel,
    ``h² = bandwidth² × (the median d of its matches) + least_bandwidth²``.
    """
    links, values = yield from match_patches(
        guide, search_radius=search_radius, patch_radius=patch_radius, neighbours=neighbours
    )
    own = np.arange(links[:, 0].size, dtype=np.uint32).reshape(len(links), 1, -1)
    for top in range(0, len(links), 32):
        rows = slice(top, top + 32)
        present = links[rows] != own[rows]
        distances = np.minimum(values[rows], 1e6)
        median = distances[:, None, (ADJACENT + neighbours - 1) // 2]
        exponents = distances.min(1, keepdims=True) - distances
        exponents /= bandwidth**2 * median + least_bandwidth**2
        weights = np.exp(np.maximum(exponents, _FAINTEST)) * present
        values[rows] = np.sqrt(weights * (_TOTAL_WEIGHT / weights.sum(1, keepdims=True)))
        yield
    return Graph(read_only(links), read_only(values))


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
