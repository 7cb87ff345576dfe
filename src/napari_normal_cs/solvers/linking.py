"""Building the patch graph of an image or a volume: first its matches, and then their weights."""

from collections.abc import Generator

import numpy as np
import scipy

from ..acquisition.arrays import Floats, read_only
from .gradient import PLANE, AxisWeights
from .graph import Graph
from .patches import Links, match_patches, patch_taps
from .weights import symmetrise, weigh

_DEEPEST_PATCH = 1  # Slices on each side.


def build_graph(
    template: Floats,
    axes: AxisWeights = PLANE,
    *,
    search_radius: int,
    patch_radius: int,
    neighbours: int,
    bandwidth: float,
    least_bandwidth: float,
) -> Generator[None, None, Graph]:
    """Build the graph of `template`, yielding now and then so that the caller can stop."""
    matches = yield from find_matches(
        template,
        axes,
        search_radius=search_radius,
        patch_radius=patch_radius,
        neighbours=neighbours,
    )
    return (yield from weigh_matches(*matches, search_radius, bandwidth, least_bandwidth, axes))


def find_matches(
    template: Floats, axes: AxisWeights, *, search_radius: int, patch_radius: int, neighbours: int
) -> Generator[None, None, tuple[Links, Floats]]:
    """Return what `match_patches` does, with a leading axis of slices for a volume.

    A voxel's patch reaches into the slices around it. It finds its matches in its own slice, and
    has two more links, to the voxels before and after it. All lead to a pixel of one slice.
    """
    search = {"search_radius": search_radius, "patch_radius": patch_radius}
    if template.ndim == 3:
        return (yield from match_patches(template, **search, neighbours=neighbours))
    _, depth, height, width = template.shape
    reach = min(round(patch_radius * axes[0]), _DEEPEST_PATCH)
    roots, taps = np.sqrt(patch_taps(reach))[:, None, None], patch_taps(patch_radius)

    def around(k: int) -> Floats:
        slices = template.take(range(k - reach, k + reach + 1), 1, mode="clip")
        return (slices * roots).reshape(-1, height, width)

    links = np.empty((depth, height, neighbours + 2, width), np.uint32)
    distances = np.full(links.shape, np.inf, np.float32)
    for k in range(depth):
        matches = yield from match_patches(own := around(k), **search, neighbours=neighbours)
        links[k, :, :-2], distances[k, :, :-2] = matches
        if k:
            squares = np.square(own - around(k - 1)).sum(0)
            for axis in (0, 1):
                squares = scipy.ndimage.correlate1d(squares, taps, axis)
            distances[k, :, -2] = distances[k - 1, :, -1] = squares
    return links, distances


def weigh_matches(
    links: Links,
    values: Floats,
    search_radius: int,
    bandwidth: float,
    least_bandwidth: float,
    axes: AxisWeights = PLANE,
) -> Generator[None, None, Graph]:
    """Make a graph of what `find_matches` returned. Both arrays are overwritten."""
    if links.ndim == 3:
        yield from weigh(links, values, bandwidth, least_bandwidth)
        yield from symmetrise(links, values, search_radius)
        return Graph(read_only(links), read_only(np.sqrt(values, out=values)))
    depth, height, neighbours, width = links.shape
    own = np.arange(height * width, dtype=np.uint32).reshape(height, width)
    for k in range(depth):
        links[k, :, -2:] = own.size  # No pixel of this slice, so that the links are weighed.
        yield from weigh(links[k], values[k], bandwidth, least_bandwidth)
        within, weights = links[k, :, :-2].copy(), values[k, :, :-2].copy()
        yield from symmetrise(within, weights, search_radius)
        links[k, :, :-2], values[k, :, :-2] = within + k * own.size, weights
        for slot, other in ((-2, max(k - 1, 0)), (-1, min(k + 1, depth - 1))):
            links[k, :, slot] = own + other * own.size
            values[k, :, slot] *= np.float32(axes[0] ** 2 * (other != k))
    links, values = links.reshape(-1, neighbours, width), values.reshape(-1, neighbours, width)
    return Graph(read_only(links), read_only(np.sqrt(values, out=values)), depth)
