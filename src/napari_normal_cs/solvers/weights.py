"""From patch distances to link weights. Arrays are ``(H, neighbours, W)``, and change in place."""

from collections.abc import Iterator

import numpy as np

from ..acquisition.arrays import Floats
from ..acquisition.compiled import kernel
from .patches import ADJACENT, DOWN, LARGEST_SEARCH, LEFT, RIGHT, UP, Links
from .threads import spread

# A pixel's weights add up to those of the two forward differences in local TV, so that alpha
# means much the same for both.
_TOTAL_WEIGHT = 2
_FAINTEST = -40  # Exponents stop here, well clear of float32's slow denormal numbers.
_BAND_PIXELS = 8192
_LEAST_BAND = LARGEST_SEARCH + 1  # Rows. No link reaches past the next band.

_Offers = tuple[
    Links, Links, Floats
]  # Links with no link back: their targets, sources and weights.
_at = np.uint64  # An unsigned index spares a kernel the test for counting from the end.


def weigh(links: Links, values: Floats, bandwidth: float, least_bandwidth: float) -> Iterator[None]:
    """Turn each distance d into a weight in proportion to ``exp(−d / h²)``, a band at a time.

    At each pixel, ``h² = bandwidth² × (the median d of its matches) + least_bandwidth²``. The paper
    has one fixed h, which cuts off textured pixels, since all their matches are poor.
    """
    _, neighbours, width = links.shape

    def weigh_band(rows: slice) -> None:
        own = np.arange(rows.start * width, rows.stop * width, dtype=np.uint32)
        band = np.minimum(values[rows], 1e6, out=values[rows])
        squared_widths = (
            bandwidth**2 * band[:, None, (ADJACENT + neighbours - 1) // 2] + least_bandwidth**2
        )
        np.subtract(band.min(1, keepdims=True), band, out=band)
        band /= squared_widths
        np.exp(np.maximum(band, _FAINTEST, out=band), out=band)
        band *= links[rows] != own.reshape(-1, 1, width)
        band *= _TOTAL_WEIGHT / band.sum(1, keepdims=True)

    for _ in spread(weigh_band, _bands(links)):
        yield


def symmetrise(links: Links, weights: Floats, reach: int) -> Iterator[None]:
    """Add to each weight that of the link back, and keep each pixel's heaviest, a band at a time.

    A pixel is thus also linked to those that chose it. That has most of the benefit of a symmetric
    graph, in a fixed amount of memory. The links to its four adjacent pixels always stay. No link
    may span more than `reach` rows.
    """

    def merge_band(rows: slice) -> tuple[slice, Links, Floats]:
        return rows, *_merge(links, weights, rows.start, rows.stop, reach)

    waiting: list[tuple[slice, Links, Floats]] = []
    for merged in spread(merge_band, _bands(links)):
        waiting += merged
        # A band is overwritten only once the next has read it.
        while len(waiting) > (merged[-1][0].stop < len(links)):
            rows, links[rows], weights[rows] = waiting.pop(0)
        yield


def _bands(links: Links) -> list[slice]:
    height, _, width = links.shape
    rows = max(_BAND_PIXELS // width, _LEAST_BAND)
    return [slice(top, min(top + rows, height)) for top in range(0, height, rows)]


@kernel
def _merge(
    links: Links, weights: Floats, top: int, bottom: int, reach: int
) -> tuple[Links, Floats]:
    """Return the new links and weights of some rows."""
    height, neighbours, width = links.shape
    new_links, new_weights = links[top:bottom].copy(), weights[top:bottom].copy()
    _add_adjacent(weights, top, new_weights)
    others, pixels = neighbours - ADJACENT, (bottom - top) * width
    # Here each pixel's other links lie side by side, to be searched.
    ends, sums = np.empty((pixels, others), np.uint32), np.empty((pixels, others), np.float32)
    for i in range(bottom - top):
        for j in range(width):
            for k in range(others):
                ends[_at(i * width + j), k] = new_links[i, ADJACENT + k, j]
                sums[_at(i * width + j), k] = new_weights[i, ADJACENT + k, j]

    first, last = max(top - reach, 0), min(bottom + reach, height)
    _take_offers(_add_mutual(links, weights, first, last, top * width, ends, sums), ends, sums)

    total = np.empty(width, np.float32)
    for i in range(bottom - top):
        for j in range(width):
            for k in range(others):
                new_links[i, ADJACENT + k, j] = ends[_at(i * width + j), k]
                new_weights[i, ADJACENT + k, j] = sums[_at(i * width + j), k]
        total[:] = 0
        for k in range(neighbours):
            for j in range(width):
                total[j] += new_weights[i, k, j]
        for k in range(neighbours):
            for j in range(width):
                new_weights[i, k, j] *= np.float32(_TOTAL_WEIGHT) / total[j]
    return new_links, new_weights


@kernel
def _add_adjacent(weights: Floats, top: int, band: Floats) -> None:
    """Add the links back from adjacent pixels to the `band` of weights that starts at row `top`."""
    height, _, width = weights.shape
    for i in range(len(band)):
        row = top + i
        for j in range(width):
            if row > 0:
                band[i, UP, j] += weights[row - 1, DOWN, j]
            if row + 1 < height:
                band[i, DOWN, j] += weights[row + 1, UP, j]
        for j in range(width - 1):
            band[i, RIGHT, j] += weights[row, LEFT, j + 1]
            band[i, LEFT, j + 1] += weights[row, RIGHT, j]


@kernel
def _add_mutual(
    links: Links, weights: Floats, first: int, last: int, start: int, ends: Links, sums: Floats
) -> _Offers:
    """Add the weights of links from rows `first` to `last` to those that link back to them.

    `ends` and `sums` are the links and weights of the pixels from `start` on. Links to them that
    have no link back are returned.
    """
    _, neighbours, width = links.shape
    pixels, others = ends.shape
    most = (last - first) * others * width + 1
    targets, sources = np.empty(most, np.uint32), np.empty(most, np.uint32)
    offered, count = np.empty(most, np.float32), 0
    for i in range(first, last):
        for k in range(ADJACENT, neighbours):
            for j in range(width):
                source, target = np.uint32(i * width + j), _at(np.int64(links[i, k, j]) - start)
                if target < _at(pixels):
                    back = np.int32(0)  # One more than the slot of the link back, if there is one.
                    for slot in range(others):
                        is_back = ends[target, slot] == source
                        back = max(back, np.int32(slot + 1) if is_back else np.int32(0))
                    weight = weights[i, k, j]
                    sums[target, _at(back - (back > 0))] += weight * np.float32(back > 0)
                    targets[_at(count)], sources[_at(count)], offered[_at(count)] = (
                        target,
                        source,
                        weight,
                    )
                    count += back == 0
    return targets[:count], sources[:count], offered[:count]


@kernel
def _take_offers(offers: _Offers, ends: Links, sums: Floats) -> None:
    """Let each offered link replace its target's lightest, if it is heavier."""
    targets, sources, weights = offers
    bits = sums.view(np.int32)  # Weights are not negative, so that their bits sort as they do.
    least = np.zeros(len(ends), np.float32)  # A lower bound, which turns many offers away.
    for n in range(len(targets)):
        target, lightest = targets[n], 1 << 62
        if weights[n] > least[target]:
            for slot in range(ends.shape[1]):
                lightest = min(lightest, bits[target, slot] * 256 + slot)
            at = _at(lightest % 256)
            least[target] = sums[target, at]
            ends[target, at] = sources[n] if weights[n] > least[target] else ends[target, at]
            sums[target, at] = max(weights[n], least[target])
