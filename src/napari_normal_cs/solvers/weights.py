"""From patch distances to link weights. Arrays are ``(H, neighbours, W)``, and change in place."""

from collections.abc import Iterator

import numpy as np

from ..acquisition.arrays import Floats
from ..acquisition.compiled import kernel
from .patches import ADJACENT, LARGEST_SEARCH, Links

# A pixel's weights add up to those of the two forward differences in local TV, so that alpha
# means much the same for both.
_TOTAL_WEIGHT = 2
_FAINTEST = -40  # Exponents stop here, well clear of float32's slow denormal numbers.
_BAND = 4 * LARGEST_SEARCH  # Rows. No link reaches past the next band.


def weigh(links: Links, values: Floats, bandwidth: float, least_bandwidth: float) -> Iterator[None]:
    """Turn each distance d into a weight in proportion to ``exp(−d / h²)``, a band at a time.

    At each pixel, ``h² = bandwidth² × (the median d of its matches) + least_bandwidth²``.
    """
    height, neighbours, width = links.shape
    own = np.arange(height * width, dtype=np.uint32).reshape(height, 1, width)
    for rows in _bands(height):
        distances = np.minimum(values[rows], 1e6)
        median = distances[:, None, (ADJACENT + neighbours - 1) // 2]
        exponents = distances.min(1, keepdims=True) - distances
        exponents /= bandwidth**2 * median + least_bandwidth**2
        present = links[rows] != own[rows]
        values[rows] = _normalised(np.exp(np.maximum(exponents, _FAINTEST)) * present)
        yield


def symmetrise(links: Links, weights: Floats, reach: int) -> Iterator[None]:
    """Add to each weight that of the link back, and keep each pixel's heaviest, a band at a time.

    A pixel thus also borrows from those that chose it, with no more links than before. Its
    adjacent pixels stay. No link may span more than `reach` rows.
    """
    waiting: list[tuple[slice, Links, Floats]] = []
    for rows in _bands(len(links)):
        waiting.append((rows, *_merge(links, weights, rows.start, rows.stop, reach)))
        # A band is overwritten only once the next has read it.
        while len(waiting) > (rows.stop < len(links)):
            done, new_links, new_weights = waiting.pop(0)
            links[done] = new_links.swapaxes(1, 2)
            weights[done] = _normalised(np.ascontiguousarray(new_weights.swapaxes(1, 2)))
        yield


def _bands(height: int) -> Iterator[slice]:
    return (slice(top, min(top + _BAND, height)) for top in range(0, height, _BAND))


def _normalised(weights: Floats) -> Floats:
    return weights * (_TOTAL_WEIGHT / weights.sum(1, keepdims=True))


@kernel
def _merge(
    links: Links, weights: Floats, top: int, bottom: int, reach: int
) -> tuple[Links, Floats]:
    """Return the new links and weights of some rows, as ``(rows, W, neighbours)``."""
    height, neighbours, width = links.shape
    band_links = links[top:bottom].transpose(0, 2, 1).copy()
    band_weights = weights[top:bottom].transpose(0, 2, 1).copy()
    ends, sums = band_links.reshape(-1, neighbours), band_weights.reshape(-1, neighbours)
    first, last = max(top - reach, 0), min(bottom + reach, height)

    one_way = np.zeros((last - first, neighbours, width), np.bool_)
    for i in range(first, last):
        for k in range(neighbours):
            for j in range(width):
                source, target = i * width + j, np.int64(links[i, k, j]) - top * width
                if 0 <= target < len(ends):
                    back = 0  # One more than the slot of the link back, if there is one.
                    for slot in range(neighbours):
                        back = max(back, (slot + 1) * (ends[target, slot] == source))
                    one_way[i - first, k, j] = back == 0
                    sums[target, back - 1] += weights[i, k, j] * (back > 0)

    lightest = np.zeros(len(ends), np.float32)  # A lower bound, which turns most offers away.
    for i in range(first, last):
        for k in range(ADJACENT, neighbours):
            for j in range(width):
                target, weight = np.int64(links[i, k, j]) - top * width, weights[i, k, j]
                if one_way[i - first, k, j] and weight > lightest[target]:
                    slot = ADJACENT
                    for other in range(ADJACENT + 1, neighbours):
                        slot = other if sums[target, other] < sums[target, slot] else slot
                    lightest[target] = sums[target, slot]
                    if weight > lightest[target]:
                        ends[target, slot], sums[target, slot] = i * width + j, weight
    return band_links, band_weights
