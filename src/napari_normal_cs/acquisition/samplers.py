"""Where k-space is sampled: the part of a measurement that is the same for every coil."""

from abc import ABC, abstractmethod
from functools import cached_property
from typing import Self

import numpy as np
from scipy import fft

from .arrays import Array, Complexes, Mask, Shape
from .fourier import frequency_radius, half_planes, to_image, to_kspace

# The sides of the fully sampled centre that coil maps are estimated from, in samples.
_LARGEST_CALIBRATION = 24
_SMALLEST_CALIBRATION = 8


class Sampler(ABC):
    """The Fourier transform of images of `shape`, at the points where `mask` is set.

    K-space has the layout of the mask, behind any leading axes. The solvers work with the kept
    samples alone, ``(planes, N)``, each times its entry of `gains`. These make the norm of `sample`
    at most 1, and its singular values as even as they can be.
    """

    shape: Shape
    mask: Mask

    @abstractmethod
    def keeping(self, mask: Mask) -> Self:
        """Return the sampler of the same points, with another mask."""

    @abstractmethod
    def transform(self, images: Array) -> Array:
        """Return k-space at every point, kept or not."""

    @abstractmethod
    def transform_adjoint(self, kspace: Array) -> Array:
        """Apply the adjoint of `transform`."""

    @abstractmethod
    def sample(self, images: Complexes) -> Complexes:
        """Return the solvers' samples of ``(planes, H, W)`` images, which may be overwritten."""

    @abstractmethod
    def spread(self, samples: Complexes) -> Complexes:
        """Apply the adjoint of `sample`."""

    @abstractmethod
    def gather(self, kspace: Complexes) -> Complexes:
        """Restate ``(planes, ...)`` k-space as the solvers' samples."""

    @property
    @abstractmethod
    def gains(self) -> Array | float:
        """The size of each of the solvers' samples, relative to that of k-space."""

    @property
    @abstractmethod
    def areas(self) -> Array:
        """The area of k-space that each point stands for: 1 on a grid, and 0 if it is not kept."""

    @property
    @abstractmethod
    def radius(self) -> Array:
        """Each point's distance from DC; 1 is the Nyquist limit along an axis."""

    @property
    @abstractmethod
    def is_full(self) -> bool:
        """Whether nothing is left to recover."""

    @abstractmethod
    def zero_fill(self, kspace: Array, *, real: bool = False) -> Array:
        """Return the images with zeros wherever k-space was not sampled."""

    @abstractmethod
    def calibration(self, kspace: Complexes) -> Complexes | None:
        """Return the full centre of ``(coils, ...)`` k-space on a grid, if there is one."""

    @abstractmethod
    def on_grid(self, values: Array) -> Array:
        """Lay a real value for each point out as a centred plane, to be looked at."""

    def pure_noise(self, kspace: Complexes) -> Complexes | None:
        """Return ``(planes, N)`` values with the samples' noise and no signal, if there are any."""
        return None

    @property
    def ratio(self) -> float:
        """The share of k-space that is sampled."""
        return float(self.areas.sum(dtype=np.float64)) / (self.shape[0] * self.shape[1])


class CartesianSampler(Sampler):
    """Cartesian sampling."""

    def __init__(self, mask: Mask) -> None:
        self.shape, self.mask = (mask.shape[0], mask.shape[1]), mask

    def keeping(self, mask: Mask) -> Self:
        return type(self)(mask)

    def transform(self, images: Array) -> Array:
        return to_kspace(images)

    def transform_adjoint(self, kspace: Array) -> Array:
        return to_image(kspace)

    def sample(self, images: Complexes) -> Complexes:
        # The solvers' samples are those of an uncentred FFT, which spares four shifts an iteration.
        spectra = fft.fft2(images, norm="ortho", overwrite_x=True)
        return spectra.reshape(len(spectra), -1).take(self._kept, axis=1)

    def spread(self, samples: Complexes) -> Complexes:
        spectra = np.zeros((len(samples), self.mask.size), np.complex64)
        spectra[:, self._kept] = samples
        return fft.ifft2(spectra.reshape(-1, *self.shape), norm="ortho", overwrite_x=True)

    def gather(self, kspace: Complexes) -> Complexes:
        return self.sample(to_image(kspace))

    @property
    def gains(self) -> float:
        return 1.0

    @property
    def areas(self) -> Array:
        return self.mask

    @property
    def radius(self) -> Array:
        return frequency_radius(self.shape)

    @property
    def is_full(self) -> bool:
        """Whether the samples fill a rectangle that is most of k-space, padded with zeros."""
        rows, columns = (np.flatnonzero(self.mask.any(axis)) for axis in (1, 0))
        filled = self.mask[rows[0] : rows[-1] + 1, columns[0] : columns[-1] + 1].all()
        return bool(filled) and self.ratio > 0.75

    def zero_fill(self, kspace: Array, *, real: bool = False) -> Array:
        if not real:
            return to_image(kspace)
        # A real image's sample at k gives the one at −k. Where both were taken, they are averaged.
        here, opposite = half_planes(kspace)
        here += opposite.conj()
        here *= np.where(np.logical_and(*half_planes(self.mask)), np.float32(0.5), np.float32(1))
        return fft.fftshift(fft.irfft2(here, self.shape, norm="ortho"), (-2, -1))

    def calibration(self, kspace: Complexes) -> Complexes | None:
        region = calibration_region(self.mask)
        return None if region is None else kspace[:, *region]

    def on_grid(self, values: Array) -> Array:
        return values

    @cached_property
    def _kept(self) -> Array:
        return np.flatnonzero(fft.ifftshift(self.mask))


def calibration_region(mask: Mask) -> tuple[slice, slice] | None:
    """Grow a fully sampled rectangle from DC; return None if it is too small to calibrate on."""
    low = [size // 2 for size in mask.shape]
    high = [start + 1 for start in low]
    for _ in range(_LARGEST_CALIBRATION):
        for axis in (0, 1):
            for edge, move in ((low, -1), (high, 1)):
                edge[axis] += move
                fits = low[axis] >= 0 and high[axis] <= mask.shape[axis]
                fits = fits and high[axis] - low[axis] <= _LARGEST_CALIBRATION
                if not (fits and mask[low[0] : high[0], low[1] : high[1]].all()):
                    edge[axis] -= move
    if min(high[0] - low[0], high[1] - low[1]) < _SMALLEST_CALIBRATION:
        return None
    return slice(low[0], high[0]), slice(low[1], high[1])
