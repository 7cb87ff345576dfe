"""Dividing a stack into blocks that overlap, each of which is solved as a whole."""

from dataclasses import dataclass, replace
from math import prod
from typing import Any, Self

import numpy as np

from ..acquisition.arrays import Array, Mask, Sizes
from ..acquisition.slices import Index, Row

_LARGEST_CORE, _SMALLEST_CORE = (64, 192, 192), 16


@dataclass(frozen=True)
class Tiling:
    """Blocks of results shaped ``(*stack, *plane)``, joined along an `axis` of the stack.

    Their `core`s, of slices, rows and columns, fill the stack. Each is solved with a `halo` around
    it, which is then dropped. A block's index is that of the stack, with `axis` counting blocks,
    followed by its row and column among the tiles.
    """

    stack: Sizes
    plane: Sizes
    axis: int
    core: Sizes
    halo: Sizes = (0, 0, 0)

    @classmethod
    def whole(cls, stack: Sizes, plane: Sizes, axis: int) -> Self:
        """Return the tiling with a block for each whole row of slices."""
        return cls(stack, plane, axis, (stack[axis], *plane))

    def with_core(self, largest: Sizes, halo: Sizes) -> Self:
        """Return the tiling with even cores of at most this size."""
        counts = (-(-n // most) for n, most in zip(self.size, largest, strict=True))
        core = tuple(-(-n // count) for n, count in zip(self.size, counts, strict=True))
        return replace(self, core=core, halo=halo)

    def within(self, voxels: float, halo: Sizes) -> Self:
        """Return a tiling whose blocks have at most so many voxels, if any has."""
        tiling = self.with_core(_LARGEST_CORE, halo)
        while prod(tiling.largest) > voxels and max(core := list(tiling.core)) > _SMALLEST_CORE:
            core[int(np.argmax(core))] = max(core) * 3 // 4
            tiling = self.with_core(tuple(core), halo)
        return tiling

    @property
    def size(self) -> Sizes:
        """The slices, rows and columns that are divided."""
        return self.stack[self.axis], *self.plane

    @property
    def largest(self) -> Sizes:
        """The size of the largest block, with its halo."""
        sizes = zip(self.size, self.core, self.halo, strict=True)
        return tuple(min(n, core + 2 * halo) for n, core, halo in sizes)

    @property
    def is_whole(self) -> bool:
        """Whether no row of slices is divided."""
        return self.core == self.size

    @property
    def grid(self) -> Sizes:
        """The shape of the blocks' indices."""
        deep, *tiles = (-(-n // core) for n, core in zip(self.size, self.core, strict=True))
        return *self.stack[: self.axis], deep, *self.stack[self.axis + 1 :], *tiles

    def block(self, index: Index) -> tuple[Row, tuple[slice, ...], tuple[slice, ...]]:
        """Return a block's slices, its rows and columns, and where its core lies in it."""
        cores = self._core_at(index)
        spans = zip(cores, self.halo, self.size, strict=True)
        outer = [slice(max(at.start - halo, 0), min(at.stop + halo, n)) for at, halo, n in spans]
        inner = tuple(
            slice(at.start - around.start, at.stop - around.start)
            for at, around in zip(cores, outer, strict=True)
        )
        first = *index[: self.axis], outer[0].start, *index[self.axis + 1 : -2]
        return Row(first, self.axis, outer[0].stop - outer[0].start), tuple(outer[1:]), inner

    def place(self, index: Index) -> tuple[Any, ...]:
        """Return where a block's core lies in an array of results."""
        slices, rows, columns = self._core_at(index)
        return *index[: self.axis], slices, *index[self.axis + 1 : -2], ..., rows, columns

    def array_for(self, part: Array) -> tuple[Sizes, Sizes]:
        """Return the shape and the chunks of an array of results like a block's `part`."""
        vector = part.shape[1:-2]
        return (*self.stack, *vector, *self.plane), (
            *[1] * len(self.stack),
            *vector,
            *self.core[1:],
        )

    def slices_done(self, blocks_done: Mask) -> Mask:
        """Return which of the stack's slices have all their blocks done."""
        return blocks_done.all((-2, -1)).take(np.arange(self.size[0]) // self.core[0], self.axis)

    def _core_at(self, index: Index) -> list[slice]:
        places = zip((index[self.axis], *index[-2:]), self.core, self.size, strict=True)
        return [slice(at * core, min((at + 1) * core, n)) for at, core, n in places]
