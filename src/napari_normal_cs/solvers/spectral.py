"""Shrinkage in overlapping Fourier windows."""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy import fft

from ..acquisition.arrays import Floats
from .threads import on_all

_HOP = 16
_SIZE = 2 * _HOP
# At half overlap the squares of sine windows add up to one, so that analysis and synthesis with
# the same window return the image.
_SINE = np.sin(np.pi * (np.arange(_SIZE) + 0.5) / _SIZE).astype(np.float32)
_WINDOW = np.outer(_SINE, _SINE)


def shrink_spectra(image: Floats, threshold: float, turn: int = 0) -> Floats:
    """Keep the waves that stand out in each window: edges and oriented texture, but not aliasing.

    A coefficient of power p is scaled by ``p / (p + t²)``, where t is the size that white noise
    of standard deviation `threshold` would give it. Each `turn` lays the windows elsewhere.
    """
    if image.ndim == 4:  # A volume's windows lie in its slices.
        slices = on_all(
            lambda k: shrink_spectra(image[:, k], threshold, turn), range(image.shape[1])
        )
        return np.stack(slices, 1)
    channels, height, width = image.shape
    top, left = _HOP + 7 * turn % _HOP, _HOP + 11 * turn % _HOP
    rows, columns = -(-(top + height) // _HOP), -(-(left + width) // _HOP)
    bottom, right = (rows + 1) * _HOP - top - height, (columns + 1) * _HOP - left - width
    padded = np.pad(image, ((0, 0), (top, bottom), (left, right)), "symmetric")
    tiles = sliding_window_view(padded, (_SIZE, _SIZE), axis=(1, 2))[:, ::_HOP, ::_HOP] * _WINDOW

    means = tiles.sum((-2, -1), keepdims=True) / _WINDOW.sum() * _WINDOW
    spectra = fft.rfft2(tiles - means)
    power = (spectra.real**2 + spectra.imag**2).sum(0)
    spectra *= power / (power + np.float32(threshold**2 * _HOP**2))
    tiles = (fft.irfft2(spectra, overwrite_x=True) + means) * _WINDOW

    quarters = tiles.reshape(channels, rows, columns, 2, _HOP, 2, _HOP)
    total = np.zeros((channels, rows + 1, _HOP, columns + 1, _HOP), np.float32)
    for i, j in np.ndindex(2, 2):
        total[:, i : i + rows, :, j : j + columns] += quarters[:, :, :, i, :, j].swapaxes(2, 3)
    return total.reshape(padded.shape)[:, top : top + height, left : left + width].copy()
