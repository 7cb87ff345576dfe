"""Estimating how soft a scene's own edges are, from the spectrum of its blurred, noisy image."""

from itertools import product

import numpy as np
import scipy
from scipy import fft

from .arrays import Array, Shape
from .psf import in_plane

_SMALLEST_IMAGE = 32  # Pixels across. A smaller one has too few frequencies to fit.
_RINGS = 64
_WIDTHS = np.arange(0, 4.01, 0.1)  # Pixels.
_CORNERS = (0.02, 0.1, 0.25, 0.5, np.inf)  # Radians per pixel. Points have no corner.
# A few beads have a ragged spectrum, which a corner may fit a little better by chance.
_COST_OF_A_CORNER = 6.0
_DECAY = 3.0  # Of the power of sharp edges, with frequency.
_MOST_PER_RING = 150  # No scene follows the model more closely than this many samples would show.


def scene_width(observed: Array, psf: Array) -> float:
    """Do as `edge_width`, for an image or a stack."""
    planes = [observed]
    if observed.ndim == 3:  # Noise hides a slice's edge width, and overlaps a projection's.
        planes = [observed[observed.var((1, 2)).argmax()], observed.sum(0)]
    return max(edge_width(plane.astype(np.float64), in_plane(psf)) for plane in planes)


def edge_width(image: Array, psf: Array) -> float:
    """Return the standard deviation, in pixels, of the Gaussian that softens the scene itself.

    The image's power is fitted as that of points or sharp shapes, times those of this Gaussian and
    of the PSF, plus white noise.
    """
    if min(image.shape) < _SMALLEST_IMAGE or np.ptp(image) == 0:
        return 0.0
    window = np.outer(*(scipy.signal.windows.tukey(size, 0.25) for size in image.shape))
    varying = (image - np.average(image, weights=window)) * window
    shape = (max(image.shape[0], psf.shape[0]), max(image.shape[1], psf.shape[1]))
    frequency, counts, (power, passed) = _ring_powers([varying, psf], shape)
    power = power / power.mean() + 1e-12

    def cost(model: tuple[float, float]) -> float:
        width, corner = model
        scene = (1 + (frequency / corner) ** 2) ** (-_DECAY / 2)
        misfit = _misfit(power, passed * scene * np.exp(-((width * frequency) ** 2)), counts)
        return misfit + (_COST_OF_A_CORNER if corner < np.inf else 0)

    return float(min(product(_WIDTHS, _CORNERS), key=cost)[0])


def _ring_powers(planes: list[Array], shape: Shape) -> tuple[Array, Array, list[Array]]:
    """Return the rings' frequencies and sizes, and each plane's mean power in them."""
    radius = 2 * np.pi * np.hypot(fft.fftfreq(shape[0])[:, None], fft.rfftfreq(shape[1]))
    rings = np.minimum(radius * _RINGS / np.pi, _RINGS).astype(int).ravel()
    counts = np.bincount(rings)
    kept = np.flatnonzero(counts)[2:]  # The lowest frequencies are the lighting, not the edges.

    def means(values: Array) -> Array:
        return np.bincount(rings, values.ravel())[kept] / counts[kept]

    powers = [means(np.abs(fft.rfft2(plane, shape)) ** 2) for plane in planes]
    return means(radius), np.minimum(counts[kept], _MOST_PER_RING), powers


def _misfit(power: Array, signal: Array, counts: Array) -> float:
    """Return Whittle's negative log-likelihood of `power`, as a multiple of `signal` plus noise."""
    parts, fitted = np.c_[signal / (signal.max() or 1), np.ones(len(signal))], power
    for _ in range(3):
        weights = counts**0.5 / fitted
        fitted = parts @ scipy.optimize.nnls(parts * weights[:, None], power * weights)[0] + 1e-15
    return float(counts @ (np.log(fitted) + power / fitted))
