"""Layer data for a stack that is still filling."""

from typing import Any

import numpy as np

from ..acquisition.arrays import Array
from .pictures import magnitude


class LazyView:
    """The magnitudes of a NumPy or Zarr array, read a slice at a time.

    With `rgb`, the stack's last axis holds channels, and is shown as colour.
    """

    def __init__(self, stored: Any, *, rgb: bool) -> None:
        self.stored, self._rgb = stored, rgb
        shape = tuple(stored.shape)
        self.shape = (*shape[:-3], *shape[-2:], 3) if rgb else shape
        self.dtype, self.ndim, self.size = np.dtype(np.float32), len(shape), int(np.prod(shape))

    def __len__(self) -> int:
        return self.shape[0]

    def __array__(self, dtype: Any = None, copy: Any = None) -> Array:
        return np.asarray(self[()], dtype)

    def __getitem__(self, key: Any) -> Array:
        key = key if isinstance(key, tuple) else (key,)
        if any(part is Ellipsis for part in key):
            return np.asarray(self)[key]
        leading = self.ndim - (3 if self._rgb else 2)
        planes = magnitude(np.asarray(self.stored[key[:leading] or ...]))
        planes = np.moveaxis(planes, -3, -1) if self._rgb else planes
        kept = planes.ndim - (self.ndim - leading)
        return planes[(slice(None),) * kept + key[leading:]]
