"""Where each unit's result lies in the whole: a slice, a row of slices, or a block of one."""

from dataclasses import dataclass, replace
from math import prod
from typing import Any, Self

import numpy as np

from ..acquisition.arrays import Index, Mask, Sizes

Key = tuple[Any, ...]  # A whole number or a slice for each axis.

_LARGEST_CORE, _SMALLEST_CORE = (64, 192, 192), 16


@dataclass(frozen=True)
class Tiling:
    """The units of results shaped ``(*stack, *plane)``.

    With no `axis`, each slice is a unit. With one, slices are joined along it, in blocks whose
    `core`s of slices, rows and columns fill the stack. Each block is solved with a `halo` around
    it, which is then dropped. A block's index is that of the stack, with `axis` counting blocks,
    followed by its row and column among the tiles.
    """

    stack: Sizes
    plane: Sizes
    axis: int | None
    core: Sizes
    halo: Sizes = (0, 0, 0)

    @classmethod
    def whole(cls, stack: Sizes, plane: Sizes, axis: int | None) -> Self:
        """Return the tiling with a unit for each slice, or for each whole row of slices."""
        return cls(stack, plane, axis, plane if axis is None else (stack[axis], *plane))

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
        """That of a unit that is not divided."""
        return self.plane if self.axis is None else (self.stack[self.axis], *self.plane)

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
        """The shape of the units' indices."""
        if self.axis is None:
            return self.stack
        deep, *tiles = (-(-n // core) for n, core in zip(self.size, self.core, strict=True))
        return *self.stack[: self.axis], deep, *self.stack[self.axis + 1 :], *tiles

    def key(self, index: Index, *, with_halo: bool = False) -> Key:
        """Return what picks a unit's core, or all that is solved with it, out of the results."""
        if self.axis is None:
            return *index, *(slice(0, size) for size in self.plane)
        halo = self.halo if with_halo else (0, 0, 0)
        places = zip((index[self.axis], *index[-2:]), self.core, halo, self.size, strict=True)
        slices, *tile = (
            slice(max(at * core - rim, 0), min((at + 1) * core + rim, n))
            for at, core, rim, n in places
        )
        return *index[: self.axis], slices, *index[self.axis + 1 : -2], *tile

    def core_within(self, index: Index) -> tuple[slice, ...]:
        """Return where a unit's core lies in all that is solved with it."""
        pairs = zip(self.key(index), self.key(index, with_halo=True), strict=True)
        return tuple(
            slice(core.start - outer.start, core.stop - outer.start)
            for core, outer in pairs
            if isinstance(core, slice)
        )

    def first_slice(self, index: Index) -> Index:
        """Return the index of the first slice of a unit's core."""
        return tuple(at.start if isinstance(at, slice) else at for at in self.key(index)[:-2])

    def slices_done(self, units_done: Mask) -> Mask:
        """Return which of the stack's slices have all their units done."""
        if self.axis is None:
            return np.asarray(units_done)
        return units_done.all((-2, -1)).take(np.arange(self.size[0]) // self.core[0], self.axis)
