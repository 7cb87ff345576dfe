"""An array that lies uncompressed in a file, and is read only where it is indexed."""

from dataclasses import dataclass
from math import prod
from pathlib import Path
from typing import Any, Literal

import numpy as np

from ...acquisition.arrays import Array
from .contents import StoredArray

_LONGEST_DETOUR = 1 << 24  # Bytes. A part that is spread over more is read in pieces.


@dataclass(frozen=True)
class RawArray(StoredArray):
    """The values from byte `offset` on."""

    path: Path
    offset: int
    shape: tuple[int, ...]
    dtype: np.dtype[Any]
    order: Literal["C", "F"] = "C"

    def mapped(self) -> Array:
        """Return a read-only NumPy array that the system reads as it is used."""
        return np.memmap(self.path, self.dtype, "r", self.offset, self.shape, self.order)

    def __getitem__(self, where: tuple[slice, ...]) -> Array:
        wanted = [range(size)[part] for size, part in zip(self.shape, where, strict=True)]
        if self.order == "F":
            return self._read(self.offset, self.shape[::-1], wanted[::-1]).T
        return self._read(self.offset, self.shape, wanted)

    def _read(self, offset: int, shape: tuple[int, ...], wanted: list[range]) -> Array:
        """Read part of a row-major block."""
        size = tuple(map(len, wanted))
        if not shape or 0 in size:
            return np.fromfile(self.path, self.dtype, prod(size), offset=offset).reshape(size)
        first, inner = wanted[0], prod(shape[1:])
        step, span = inner * self.dtype.itemsize, first[-1] - first[0] + 1
        if span * inner == prod(size) or span * step <= _LONGEST_DETOUR or len(shape) == 1:
            start = offset + first[0] * step
            block = np.fromfile(self.path, self.dtype, span * inner, offset=start)
            rest = (slice(each.start, each.stop, each.step) for each in wanted[1:])
            part = block.reshape(span, *shape[1:])[:: first.step, *rest]
            return part if part.size == block.size else part.copy()
        part = np.empty(size, self.dtype)
        rows = max(_LONGEST_DETOUR // (step * first.step), 1)
        for at in range(0, len(first), rows):
            if rows == 1:
                part[at] = self._read(offset + first[at] * step, shape[1:], wanted[1:])
            else:
                some = slice(at, at + rows)
                part[some] = self._read(offset, shape, [first[some], *wanted[1:]])
        return part
