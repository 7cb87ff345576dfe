"""Groups of similar patches.

A reference patch, the group's leader, is taken every few pixels, and grouped with the nearby
patches that are most like it.
"""

from collections.abc import Generator
from dataclasses import dataclass
from math import prod
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..acquisition.arrays import Array, Floats
from ..acquisition.compiled import kernel
from .layout import GroupLayout, Integers, box, flat_steps
from .simd import LANES, aligned, filled, higher, load, lower, store, tagged
from .threads import spread

# A candidate's key is its distance, with the index of its offset in the lowest bits.
_INDEX_MASK = (1 << 10) - 1
PIECES_A_THREAD = 10  # Between two yields.


@dataclass(frozen=True, eq=False)
class Groups:
    """Each group's members, best first: ``(rows, blocks, members, LANES)`` indices of offsets."""

    layout: GroupLayout
    members: NDArray[np.uint16]

    def nearest(self, *pixel: int) -> Array:
        """Return the middles of the patches in the group whose first patch is nearest a pixel."""
        layout = self.layout
        middle = np.add(layout.first, np.subtract(layout.sizes, 1) / 2)
        place = np.round((pixel - middle) / layout.strides).astype(int)
        *line, j = place = np.clip(place, 0, np.subtract(layout.counts, 1))
        row = np.ravel_multi_index(line, layout.counts[:-1])
        return (
            middle
            + place * layout.strides
            + layout.offsets[self.members[row, j // LANES, :, j % LANES]]
        )


def find_groups(template: Floats, layout: GroupLayout, count: int) -> Generator[None, None, Groups]:
    """Find each leading patch's `count` best matches, itself first, yielding now and then."""
    padded, stride, offsets = layout.pad(template), layout.strides[-1], layout.offsets
    # With every few columns side by side, neighbouring leaders' pixels fill a vector. Channels and
    # slices follow each other as further rows.
    rows = padded.shape[:-1]
    lines = np.pad(padded.reshape(prod(rows), -1), ((0, 0), (0, -padded.shape[-1] % stride)))
    columns = np.ascontiguousarray(lines.reshape(len(lines), -1, stride).swapaxes(1, 2))
    del padded, lines
    corners = offsets + np.array(layout.reaches, np.int32)
    corners = np.column_stack([flat_steps(corners[:, :-1], rows[1:]), corners[:, -1]])
    patch = flat_steps(box((len(template), *layout.sizes[:-1])), rows)
    tops = flat_steps(box(layout.counts[:-1]) * np.array(layout.strides[:-1], np.int32), rows[1:])
    shape = len(tops), layout.counts[-1] // LANES, min(count, len(offsets)), LANES
    members = np.empty(shape, np.uint16)

    def match(piece: range) -> None:
        part = slice(piece.start, piece.stop)
        _match(columns, patch, layout.sizes[-1], corners, tops[part], members[part])

    for _ in spread(match, layout.pieces, PIECES_A_THREAD):
        yield
    return Groups(layout, members)


@kernel
def _match(
    columns: Floats,
    patch: Integers,
    size: int,
    corners: Integers,
    tops: Integers,
    members: NDArray[np.uint16],
) -> None:
    """Fill some rows of `members`. Candidates are measured and ranked four at a time.

    A patch has `size` columns, and the rows that `patch` lists. Leaders begin at the rows `tops`.
    In a wide window only the best of four unrelated candidates is ranked, which loses little.
    """
    _, stride, width = columns.shape
    rows, blocks, count, _ = members.shape
    flat, row_step = columns.ravel(), stride * width
    lines = patch.astype(np.int64) * row_step
    places = np.empty((size, len(corners)), np.int64)  # Of each candidate's columns.
    for j in range(size):
        across = corners[:, 1] + j
        places[j] = corners[:, 0] * row_step + across % stride * width + across // stride
    quarter = len(corners) // 4  # An odd square less one is a multiple of four.
    is_wide = quarter >= 3 * count
    best, waiting = aligned(count * LANES), aligned(4 * LANES)
    for row in range(rows):
        for block in range(blocks):
            start = tops[row] * row_step + block * LANES
            best[:] = 1e30
            best[:LANES] = 0  # The leader itself, whose index is 0.
            for n in range(1, quarter + 1):
                a = b = c = d = filled(1e-20)
                for j in range(size):
                    p, q = places[j, n], places[j, n + quarter]
                    r, s = places[j, n + 2 * quarter], places[j, n + 3 * quarter]
                    for i in range(len(lines)):
                        at = start + lines[i]
                        own = load(flat, at + places[j, 0])
                        w, x = own - load(flat, at + p), own - load(flat, at + q)
                        y, z = own - load(flat, at + r), own - load(flat, at + s)
                        a, b, c, d = a + w * w, b + x * x, c + y * y, d + z * z
                a, b = tagged(a, _INDEX_MASK, n), tagged(b, _INDEX_MASK, n + quarter)
                c = tagged(c, _INDEX_MASK, n + 2 * quarter)
                d = tagged(d, _INDEX_MASK, n + 3 * quarter)
                if is_wide:
                    store(waiting, n % 4 * LANES, lower(lower(a, b), lower(c, d)))
                    a, b = load(waiting, 0), load(waiting, LANES)
                    c, d = load(waiting, 2 * LANES), load(waiting, 3 * LANES)
                if not is_wide or n % 4 == 0 or n == quarter:
                    _rank(a, b, c, d, best)
                    waiting[:] = 1e30
            indices = best.view(np.int32)
            for at in range(count * LANES):
                members[row, block, at // LANES, at % LANES] = indices[at] & _INDEX_MASK


@kernel
def _rank(a: Any, b: Any, c: Any, d: Any, best: Floats) -> None:
    """Sort four keys into the best so far, with no branches."""
    for at in range(LANES, len(best), LANES):
        key = load(best, at)
        key, a = lower(key, a), higher(key, a)
        key, b = lower(key, b), higher(key, b)
        key, c = lower(key, c), higher(key, c)
        key, d = lower(key, d), higher(key, d)
        store(best, at, key)
