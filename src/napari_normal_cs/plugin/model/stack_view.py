"""The results of a whole stack, as the data of a layer."""

from typing import Any

import numpy as np

from ...acquisition.arrays import Array
from ...figures.picture import magnitude
from .sources import Source


class StackView:
    """A stack's magnitudes, in the order of its source's axes, read a slice at a time."""

    def __init__(self, stored: Any, source: Source) -> None:
        self.stored = stored
        self._order = source.order
        self.is_rgb = len(stored.shape) > len(self._order)
        sizes = (*stored.shape[:-3], *stored.shape[-2:]) if self.is_rgb else stored.shape
        self.shape = (*(sizes[at] for at in np.argsort(self._order)), *[3] * self.is_rgb)
        self.dtype, self.ndim = np.dtype(np.float32), len(self.shape)
        self.size = int(np.prod(self.shape))

    def __len__(self) -> int:
        return self.shape[0]

    def __array__(self, dtype: Any = None, copy: Any = None) -> Array:
        return np.asarray(self[()], dtype)

    def __getitem__(self, key: Any) -> Array:
        key = key if isinstance(key, tuple) else (key,)
        if not all(isinstance(part, int | np.integer | slice) for part in key):
            return np.asarray(self)[key]
        key += (slice(None),) * (self.ndim - len(key))
        # Every axis is kept until they are back in order.
        wanted = [key[n] if isinstance(key[n], slice) else _one(key[n]) for n in self._order]
        planes = magnitude(np.asarray(self.stored[*wanted[:-2], ..., *wanted[-2:]]))
        planes = np.moveaxis(planes, -3, -1) if self.is_rgb else planes
        planes = np.moveaxis(planes, range(len(self._order)), self._order)
        rest = [slice(None) if isinstance(part, slice) else 0 for part in key[: len(wanted)]]
        return planes[(*rest, *key[len(wanted) :])]


def _one(index: int) -> slice:
    return slice(index, index + 1 or None)
