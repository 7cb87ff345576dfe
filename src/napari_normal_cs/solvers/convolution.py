"""Blur as an operator."""

import numpy as np
from scipy import fft

from ..acquisition.arrays import Array, Sizes, crop
from .threads import own_threads


class CroppedBlur:
    """Convolves a padded image or volume of `shape`, and keeps its `observed` centre.

    `transfer` is laid out as by `rfftn`. It is divided by `norm`, its largest value, which is
    above 1 only if the PSF has negative values.
    """

    def __init__(self, transfer: Array, shape: Sizes, observed: Sizes) -> None:
        self.norm = float(np.abs(transfer).max())
        self._shape, self._observed = shape, observed
        self._transfer = np.divide(transfer, self.norm, dtype=np.complex64)

    def forward(self, planes: Array) -> Array:
        """Blur and crop."""
        return crop(self._filtered(planes, self._transfer), self._observed)

    def adjoint(self, samples: Array) -> Array:
        """Apply the adjoint of `forward`."""
        planes = np.zeros((len(samples), *self._shape), samples.dtype)
        crop(planes, self._observed)[:] = samples
        return self._filtered(planes, self._transfer.conj())

    def _filtered(self, planes: Array, transfer: Array) -> Array:
        workers = own_threads()
        spectrum = fft.rfftn(planes, self._shape, workers=workers)
        spectrum *= transfer
        return fft.irfftn(spectrum, self._shape, overwrite_x=True, workers=workers)
