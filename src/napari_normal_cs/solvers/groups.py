"""Groups of similar patches: for every few pixels, the patches most like the one that is there."""

from collections.abc import Generator
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..acquisition.arrays import Array, Floats, Shape
from ..acquisition.compiled import kernel
from .lanes import LANES, aligned, filled, higher, load, lower, store, tagged
from .threads import spread

Integers = NDArray[np.int32]

# A candidate's key is its distance, with the index of its offset in the lowest bits.
_INDEX_MASK = (1 << 10) - 1
_GROUPS_A_PIECE = 320  # A millisecond or two of work.
PIECES_A_THREAD = 10  # Between two yields.


@dataclass(frozen=True)
class Layout:
    """Where the patches that lead groups lie.

    They are `size` wide, and their corners are `stride` apart from `first` on, which is just
    outside the image. The image is mirrored as far as their matches can reach.
    """

    shape: Shape
    size: int
    stride: int
    reach: int
    first: Shape = (0, 0)

    @property
    def counts(self) -> Shape:
        """The rows and columns of leading patches. Columns come in whole vectors."""
        rows, columns = (
            max(-(-(n - self.size - at) // self.stride), 0) + 1
            for n, at in zip(self.shape, self.first, strict=True)
        )
        return rows, columns + -columns % LANES

    @property
    def offsets(self) -> Integers:
        """The steps to every candidate, nearest first, so that ties go to the nearer."""
        steps = np.indices((2 * self.reach + 1,) * 2, np.int32).reshape(2, -1).T - self.reach
        return steps[np.argsort((steps**2).sum(1), kind="stable")]

    @property
    def pieces(self) -> list[range]:
        """Rows of groups that are worked on together. They do not depend on the threads."""
        rows, columns = self.counts
        step = max(_GROUPS_A_PIECE // columns, 2)
        return [range(top, min(top + step, rows)) for top in range(0, rows, step)]

    @property
    def window(self) -> tuple[slice, slice]:
        """Where the image lies in what `pad` returns."""
        (top, left), (height, width) = (self.reach - at for at in self.first), self.shape
        return slice(top, top + height), slice(left, left + width)

    def pad(self, image: Floats) -> Floats:
        """Mirror the image. The first leading patch then has its corner at (reach, reach)."""
        sizes = ((n - 1) * self.stride + self.size + 2 * self.reach for n in self.counts)
        widths = [(part.start, n - part.stop) for n, part in zip(sizes, self.window, strict=True)]
        return np.pad(image, [(0, 0), *widths], "symmetric")


@dataclass(frozen=True, eq=False)
class Groups:
    """Each group's members, best first: ``(rows, blocks, members, LANES)`` indices of offsets."""

    layout: Layout
    members: NDArray[np.uint16]

    def nearest(self, row: int, column: int) -> Array:
        """Return the middles of the patches in the group whose leader is nearest to a pixel."""
        layout = self.layout
        middle = np.add(layout.first, (layout.size - 1) / 2)
        place = np.round((np.array([row, column]) - middle) / layout.stride).astype(int)
        i, j = np.clip(place, 0, np.subtract(layout.counts, 1))
        members = self.members[i, j // LANES, :, j % LANES]
        return middle + np.array([i, j]) * layout.stride + layout.offsets[members]


def find_groups(guide: Floats, layout: Layout, count: int) -> Generator[None, None, Groups]:
    """Find each leading patch's `count` best matches, itself first, yielding now and then."""
    padded, stride, offsets = layout.pad(guide), layout.stride, layout.offsets
    # With every few columns side by side, neighbouring leaders' pixels fill a vector.
    padded = np.pad(padded, ((0, 0), (0, 0), (0, -padded.shape[2] % stride)))
    columns = np.ascontiguousarray(padded.reshape(*padded.shape[:2], -1, stride).swapaxes(2, 3))
    rows, across = layout.counts
    members = np.empty((rows, across // LANES, min(count, len(offsets)), LANES), np.uint16)
    corners = offsets + np.int32(layout.reach)

    def match(piece: range) -> None:
        _match(columns, layout.size, corners, piece.start, members[piece.start : piece.stop])

    for _ in spread(match, layout.pieces, PIECES_A_THREAD):
        yield
    return Groups(layout, members)


@kernel
def _match(
    columns: Floats, size: int, corners: Integers, first: int, members: NDArray[np.uint16]
) -> None:
    """Fill some rows of `members`. Candidates are measured and ranked four at a time.

    In a wide window only the best of four unrelated candidates is ranked, which loses little.
    """
    channels, height, stride, width = columns.shape
    rows, blocks, count, _ = members.shape
    flat, row_step = columns.ravel(), stride * width
    places = np.empty((size, len(corners)), np.int64)  # Of each candidate's columns.
    for j in range(size):
        across = corners[:, 1] + j
        places[j] = corners[:, 0] * row_step + across % stride * width + across // stride
    quarter = len(corners) // 4  # An odd square less one is a multiple of four.
    is_wide = quarter >= 3 * count
    best, waiting = aligned(count * LANES), aligned(4 * LANES)
    for row in range(rows):
        for block in range(blocks):
            start = (first + row) * stride * row_step + block * LANES
            best[:] = 1e30
            best[:LANES] = 0  # The leader itself, whose index is 0.
            for n in range(1, quarter + 1):
                a = b = c = d = filled(1e-20)
                for j in range(size):
                    p, q = places[j, n], places[j, n + quarter]
                    r, s = places[j, n + 2 * quarter], places[j, n + 3 * quarter]
                    for channel in range(channels):
                        for i in range(size):
                            at = start + (channel * height + i) * row_step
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
