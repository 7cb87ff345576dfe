"""Finding each pixel's most similar patches."""

from collections.abc import Generator

import numpy as np
from numpy.typing import NDArray

from ..acquisition.arrays import Array, Floats
from ..acquisition.compiled import kernel

Integers = NDArray[np.int32]
Links = NDArray[np.uint32]

# A candidate is one int32: the high bits of its float32 distance, above the index of its offset.
# Such keys sort as the distances do, ties going to the nearer pixel, by branch-free min and max.
_INDEX_BITS = 10
_INDEX_MASK = (1 << _INDEX_BITS) - 1
_NO_CANDIDATE = 0x7F000000
LARGEST_SEARCH = 15  # (2 × 15 + 1)² offsets fit the index.
ADJACENT = 4
UP, LEFT, RIGHT, DOWN = range(ADJACENT)  # The slots of the links to adjacent pixels.
_BAND_PIXELS = 8192


def match_patches(
    guide: Floats, *, search_radius: int, patch_radius: int, neighbours: int
) -> Generator[None, None, tuple[Links, Floats]]:
    """Link each pixel to its 4 adjacent pixels, and then to the closest patches in its window.

    The image is worked through in bands, with a yield after each, so that the caller can stop
    and memory does not grow with the window.

    Returns
    -------
    links
        ``(H, neighbours, W)`` flat pixel indices. A slot with no candidate links to its own pixel.
    distances
        The Gaussian-weighted mean squared difference of the two patches; huge in an empty slot.
    """
    _, height, width = guide.shape
    span = range(-search_radius, search_radius + 1)
    window = sorted(((i, j) for i in span for j in span), key=lambda at: at[0] ** 2 + at[1] ** 2)
    offsets = np.array(window[1:], np.int32)
    taps = np.exp(-2 * (np.arange(-patch_radius, patch_radius + 1) / (patch_radius + 0.5)) ** 2)
    taps = (taps / taps.sum()).astype(np.float32)
    margin = search_radius + patch_radius
    padded = np.pad(guide, ((0, 0), (margin, margin), (margin, margin)), "reflect")

    keys = np.full((height, neighbours, width), _NO_CANDIDATE, np.int32)
    links = np.empty(keys.shape, np.uint32)
    band = max(8, _BAND_PIXELS // width)
    for top in range(0, height, band):
        _rank_candidates(padded, margin, top, offsets, taps, keys[top : top + band])
        _unpack(keys[top : top + band], top, offsets, links[top : top + band])
        yield
    return links, keys.view(np.float32)


@kernel
def _rank_candidates(
    padded: Floats, margin: int, top: int, offsets: Integers, taps: Floats, keys: Integers
) -> None:
    """Fill `keys`, (rows, neighbours, W), with the best candidates of the rows from `top` on."""
    rows, neighbours, width = keys.shape
    height, reach = padded.shape[1] - 2 * margin, len(taps) // 2
    wide, left = width + 2 * reach, margin - reach
    squares = np.empty((rows + 2 * reach, wide), np.float32)
    column_sums = np.empty(wide, np.float32)
    distance = np.empty(width, np.float32)
    key = distance.view(np.int32)
    for index in range(len(offsets)):
        down, along = offsets[index]
        squares[:] = 0
        for plane in padded:
            for i in range(len(squares)):
                here = plane[left + top + i, left:]
                there = plane[left + top + i + down, left + along :]
                for j in range(wide):
                    squares[i, j] += (here[j] - there[j]) * (here[j] - there[j])
        for i in range(max(0, -top - down), min(rows, height - top - down)):
            _smooth(squares.ravel(), i * wide, wide, taps, column_sums)
            _smooth(column_sums, 0, 1, taps, distance)
            for j in range(width):
                key[j] = key[j] & ~_INDEX_MASK | index
            key[: max(0, -along)] = _NO_CANDIDATE
            key[max(0, width - along) :] = _NO_CANDIDATE
            slots = (index, index + 1) if index < ADJACENT else (ADJACENT, neighbours)
            for slot in range(slots[0], slots[1]):
                _exchange(keys[i, slot], key)


@kernel
def _smooth(values: Floats, start: int, stride: int, taps: Floats, out: Floats) -> None:
    """Set ``out[j]`` to ``Σ taps[t] · values[start + t · stride + j]``, for symmetric taps."""
    reach = len(taps) // 2
    middle, weight = values[start + reach * stride :], taps[reach]
    for j in range(len(out)):
        out[j] = weight * middle[j]
    for tap in range(reach):
        before, after = values[start + tap * stride :], values[start + (2 * reach - tap) * stride :]
        weight = taps[tap]
        for j in range(len(out)):
            out[j] += weight * (before[j] + after[j])


@kernel
def _exchange(lower: Array, higher: Array) -> None:
    for j in range(len(lower)):
        lower[j], higher[j] = min(lower[j], higher[j]), max(lower[j], higher[j])


@kernel
def _unpack(keys: Integers, top: int, offsets: Integers, links: Links) -> None:
    """Move each key's offset into `links`, which leaves the bits of its distance."""
    rows, neighbours, width = keys.shape
    shifts = offsets[:, 0] * width + offsets[:, 1]
    for i in range(rows):
        for slot in range(neighbours):
            for j in range(width):
                key = keys[i, slot, j]
                shift = 0 if key == _NO_CANDIDATE else shifts[key & _INDEX_MASK]
                links[i, slot, j] = (top + i) * width + j + shift
                keys[i, slot, j] = key & ~_INDEX_MASK
