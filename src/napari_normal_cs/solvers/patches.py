"""Finding each pixel's most similar patches."""

from collections.abc import Generator

import numpy as np
from numpy.typing import NDArray

from ..acquisition.arrays import Floats
from ..acquisition.compiled import kernel
from .threads import spread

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

# A tile's work fits the processor's caches. Its size, and those of the blocks in which
# candidates are ranked, are constants so that the compiler can unroll and vectorise the loops.
_ROWS, _COLUMNS = 32, 128
# A tile's keys lie one slot after another. The gap keeps slots off each other's cache lines.
_STRIDE = _ROWS * _COLUMNS + 80
_CANDIDATES, _SLOTS = 4, 5
_PIECE = 60_000_000  # Operations in one piece of work: a few milliseconds.


def match_patches(
    template: Floats, *, search_radius: int, patch_radius: int, neighbours: int
) -> Generator[None, None, tuple[Links, Floats]]:
    """Link each pixel to its 4 adjacent pixels, and then to the closest patches in its window.

    The image is worked through in tiles, with a yield after every few, so that the caller can
    stop and memory does not grow with the window.

    Returns
    -------
    links
        ``(H, neighbours, W)`` flat pixel indices. A slot with no candidate links to its own pixel.
    distances
        The Gaussian-weighted mean squared difference of the two patches; huge in an empty slot.
    """
    channels, height, width = template.shape
    span = range(-search_radius, search_radius + 1)
    window = sorted(((i, j) for i in span for j in span), key=lambda at: at[0] ** 2 + at[1] ** 2)
    offsets = np.array(window[1:], np.int32)
    index = {at: n for n, at in enumerate(window[1:])}
    pairs = np.array(
        [(n, index[-i, -j]) for (i, j), n in index.items() if (i, j) > (0, 0)], np.int32
    )
    taps, margin = patch_taps(patch_radius), search_radius + patch_radius
    to_whole_tiles = (margin, margin + -height % _ROWS), (margin, margin + -width % _COLUMNS)
    padded = np.pad(template, ((0, 0), *to_whole_tiles), "reflect")

    links = np.empty((height, neighbours, width), np.uint32)
    distances = np.empty(links.shape, np.int32)
    corners = np.mgrid[:height:_ROWS, :width:_COLUMNS].reshape(2, -1).T.astype(np.int32, order="C")
    cost = _STRIDE * len(offsets) * (2 * channels + len(taps) + neighbours)
    pieces = np.array_split(corners, min(-(-len(corners) * cost // _PIECE), len(corners)))

    def match_tiles(piece: Integers) -> None:
        _match(padded, margin, piece, offsets, pairs, taps, links, distances)

    for _ in spread(match_tiles, pieces):
        yield
    return links, distances.view(np.float32)


def patch_taps(radius: int) -> Floats:
    """Return the weights of a patch's pixels along one axis, which add up to one."""
    taps = np.exp(-2 * (np.arange(-radius, radius + 1) / (radius + 0.5)) ** 2)
    return (taps / taps.sum()).astype(np.float32)


@kernel
def _match(
    padded: Floats,
    margin: int,
    corners: Integers,
    offsets: Integers,
    pairs: Integers,
    taps: Floats,
    links: Links,
    distances: Integers,
) -> None:
    """Fill `links`, and `distances` with the bits of floats, in the tiles at these `corners`.

    `pairs` has the indices of opposite offsets, the first of which does not point up. A distance
    is the same from either end, so one block of them, a little larger than a tile, serves both.
    """
    height, neighbours, width = links.shape
    reach = len(taps) // 2
    largest = (_ROWS + margin + reach) * (_COLUMNS + margin + reach)
    sums, column_sums = np.empty(largest, np.float32), np.empty(largest, np.float32)
    bits = sums.view(np.int32)
    blocks = -(-(neighbours - ADJACENT) // _SLOTS)
    best = np.empty((ADJACENT + blocks * _SLOTS) * _STRIDE, np.int32)
    waiting = np.empty(_CANDIDATES * _STRIDE, np.int32)
    for tile in range(len(corners)):
        top, left = corners[tile, 0], corners[tile, 1]
        best[:] = _NO_CANDIDATE
        for pair in range(len(pairs)):
            down, along = offsets[pairs[pair, 0]]
            rows, wide, extra = _ROWS + down, _COLUMNS + abs(along) + 2 * reach, max(along, 0)
            corner = top - down + margin - reach, left - extra + margin - reach
            _square_differences(padded, corner, down, along, rows + 2 * reach, wide, sums)
            _smooth(sums, wide, taps, column_sums[: rows * wide])
            _smooth(column_sums, 1, taps, sums[: rows * wide - 2 * reach])
            for side in range(2):
                index = pairs[pair, side]
                i, j = top + offsets[index, 0], left + offsets[index, 1]
                start = extra - along if side else down * wide + extra
                keys = (
                    best[index * _STRIDE :]
                    if index < ADJACENT
                    else waiting[(2 * pair + side) % _CANDIDATES * _STRIDE :]
                )
                _make_keys(bits[start:], wide, index, (-i, height - i, -j, width - j), keys)
            if pair % 2 and 2 * pair >= ADJACENT:  # The number of pairs is even.
                for block in range(blocks):
                    _rank(waiting, best[(ADJACENT + block * _SLOTS) * _STRIDE :])
        _unpack(best, top, left, offsets, links, distances)


@kernel
def _square_differences(
    padded: Floats,
    corner: tuple[int, int],
    down: int,
    along: int,
    rows: int,
    wide: int,
    squares: Floats,
) -> None:
    """Fill `rows` of `wide` squares that compare a block of the image with that at an offset."""
    channels, height, width = padded.shape
    flat = padded.reshape(-1)
    for c in range(channels):
        for i in range(rows):
            start = (c * height + corner[0] + i) * width + corner[1]
            here, there, out = (
                flat[start:],
                flat[start + down * width + along :],
                squares[i * wide :],
            )
            for j in range(wide):
                square = (here[j] - there[j]) * (here[j] - there[j])
                out[j] = out[j] + square if c else square


@kernel
def _smooth(values: Floats, stride: int, taps: Floats, out: Floats) -> None:
    """Set ``out[j]`` to ``Σ taps[t] · values[t · stride + j]``, for symmetric taps."""
    reach = len(taps) // 2
    middle, weight = values[reach * stride :], taps[reach]
    for j in range(len(out)):
        out[j] = weight * middle[j]
    for tap in range(reach):
        before, after, weight = (
            values[tap * stride :],
            values[(2 * reach - tap) * stride :],
            taps[tap],
        )
        for j in range(len(out)):
            out[j] += weight * (before[j] + after[j])


@kernel
def _make_keys(
    bits: Integers, wide: int, index: int, inside: tuple[int, int, int, int], keys: Integers
) -> None:
    """Make a tile's keys for one offset. Only from rows and columns `inside` is it in the image."""
    top, bottom, left, right = inside
    for i in range(_ROWS):
        row, out = bits[i * wide :], keys[i * _COLUMNS :]
        first, last = np.int32(left), np.int32(right if top <= i < bottom else 0)
        for j in range(_COLUMNS):
            key = np.int32(row[j] & ~_INDEX_MASK | index)
            out[j] = (
                key if (first <= np.int32(j)) & (np.int32(j) < last) else np.int32(_NO_CANDIDATE)
            )


@kernel
def _rank(waiting: Integers, best: Integers) -> None:
    """Sort four candidates into a block of the best so far. The four worst are left waiting."""
    for j in range(_ROWS * _COLUMNS):
        a, b = waiting[j], waiting[_STRIDE + j]
        c, d = waiting[2 * _STRIDE + j], waiting[3 * _STRIDE + j]
        for slot in range(_SLOTS):
            key = best[slot * _STRIDE + j]
            key, a = min(key, a), max(key, a)
            key, b = min(key, b), max(key, b)
            key, c = min(key, c), max(key, c)
            key, d = min(key, d), max(key, d)
            best[slot * _STRIDE + j] = key
        waiting[j], waiting[_STRIDE + j] = a, b
        waiting[2 * _STRIDE + j], waiting[3 * _STRIDE + j] = c, d


@kernel
def _unpack(
    best: Integers, top: int, left: int, offsets: Integers, links: Links, distances: Integers
) -> None:
    """Split a tile's keys into links and the bits of their distances."""
    height, neighbours, width = links.shape
    shifts = offsets[:, 0] * width + offsets[:, 1]
    for i in range(min(_ROWS, height - top)):
        for slot in range(neighbours):
            keys = best[slot * _STRIDE + i * _COLUMNS :]
            link, distance = links[top + i, slot, left:], distances[top + i, slot, left:]
            for j in range(min(_COLUMNS, width - left)):
                shift = shifts[keys[j] & _INDEX_MASK] * (keys[j] != _NO_CANDIDATE)
                link[j] = (top + i) * width + left + j + shift
                distance[j] = keys[j] & ~_INDEX_MASK
