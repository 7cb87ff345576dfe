"""An observed image or volume whose noise grows with the signal, as that of photons does."""

from dataclasses import replace
from functools import cached_property

import numpy as np
import scipy
from scipy import fft

from ..acquisition.arrays import Array, Floats, Sizes, mirrored
from ..acquisition.problem import Convolution, Problem
from ..acquisition.psf import gaussian
from ..acquisition.repairs import Fault
from ..solvers.data_terms import DataTerm
from ..solvers.photon_blur import PhotonBlurTerm
from .convolution import ConvolutionEncoding

_ROOT = 1.5**0.5
_LEAST_BACKGROUND = 1e-5  # Of the range. It stays above the FFT's rounding error.
_LEAST_START = 0.05  # Of the mean.
_MARGIN = 4  # Voxels.


class StabilisedCounts(ConvolutionEncoding):
    """Counts with no blur, after the generalised Anscombe transform, which makes their noise white.

    The result returns through the closed-form unbiased inverse of Mäkitalo and Foi.
    """

    @cached_property
    def data(self) -> DataTerm:
        return self._data_term()  # The result is cut off at the offset, which is far quicker.

    def _scaled(self, pixels: Array) -> Array:
        return self._stabilised(pixels) / pixels.dtype.type(self._span)

    def _unscaled(self, values: Floats) -> Floats:
        noise, root = (
            self.problem.noise,
            np.maximum(values * np.float32(self._span), np.float32(_ROOT)),
        )
        bias = (_ROOT / 4 + (5 / 8 * _ROOT / root - 11 / 8) / root) / root - 1 / 8
        return (noise.zero + (noise.gain or 1) * (root**2 / 4 + bias)).astype(np.float32)

    @cached_property
    def _noise(self) -> float:
        return self.problem.noise.correlation / self._span

    @cached_property
    def _span(self) -> float:
        """The range after the transform, in which the noise is 1."""
        dark = self.problem.noise.offset or 0.0
        return float(np.ptp(self._stabilised(np.array([dark, dark + self.scale]))))

    def _stabilised(self, pixels: Array) -> Array:
        noise = self.problem.noise
        return 2 * np.sqrt(np.maximum((pixels - noise.zero) / (noise.gain or 1) + 3 / 8, 0))


class BlurredCounts(ConvolutionEncoding):
    """Counts with a blur, fitted by their Poisson likelihood.

    The solvers' image is v, the square root of the light above the offset, in which photon noise
    is even. The result is the offset plus v², smoothed by a Gaussian whose width is in the
    problem's `strength`. That Gaussian, the sieve (Snyder and Miller, 1985), is part of A. Without
    it, soft beads would shrink to spikes, which explain the counts just as well.

    `forward` is linear in v², and `adjoint` is the adjoint of that.
    """

    _least_risk_noise = 0.1  # A few bright spots carry the risk, which is otherwise too uncertain.

    def __init__(self, problem: Problem[Convolution]) -> None:
        super().__init__(problem)
        self._is_periodic = False
        width = problem.strength.sieve if problem.strength else 0.0
        self._sieve = tuple(width * each / max(self.axes[-2:]) for each in self.axes)

    @cached_property
    def data(self) -> DataTerm:
        zero = np.float32(self.problem.noise.zero / self.scale)
        counts, blur = np.maximum(self.samples - zero, 0), self._blur
        background = max(self._floor - float(zero), 0) + _LEAST_BACKGROUND
        spectrum = blur.to_spectrum(mirrored(counts[0], self._shape)[None])
        smooth = blur.to_image(spectrum * np.abs(blur.transfer) ** 2) - np.float32(background)
        # Richardson-Lucy never lights a pixel that starts out black.
        first = np.sqrt(np.maximum(smooth, _LEAST_START * counts.mean()))
        term, faults = PhotonBlurTerm(blur, counts, background, first), self._repairs.faults[None]
        if self._is_censored:
            return replace(term, exact=faults == Fault.NONE, at_least=faults == Fault.SATURATED)
        return term

    @property
    def notes(self) -> tuple[str, ...]:
        if not self._sieve[-1]:
            return super().notes
        return (
            *super().notes,
            "The photon counts are best explained by a scene with edges as soft as a Gaussian of "
            f"{max(self._sieve[-2:]):g} pixels, so no edge in the result is sharper than that.",
        )

    def forward(self, image: Floats) -> Array:
        return super().forward(image * image) + np.float32(self._floor)

    def to_image(self, image: Floats) -> Array:
        light = scipy.ndimage.gaussian_filter(image[0] ** 2, self._sieve, mode="wrap")
        return super().to_image(light[None] + np.float32(self._floor))

    def unprocessed(self) -> Array:
        return self.linear().unprocessed()

    @property
    def _floor(self) -> float:
        noise = self.problem.noise
        level = self.problem.darkness if self.problem.unknown.nonnegative else noise.zero
        return level / self.scale

    @cached_property
    def _noise(self) -> float:
        noise = self.problem.noise
        return float(noise.correlation * ((noise.gain or 0) / self.scale) ** 0.5 / 2)

    def _noise_at(self, samples: Array) -> Array:
        """Each pixel's own count stands for its variance, which keeps Stein's estimate unbiased."""
        above = np.maximum(samples - np.float32(self.problem.noise.zero / self.scale), 0)
        return 2 * self._noise * np.sqrt(above)

    @cached_property
    def _kernel(self) -> Array:
        if not self._sieve[-1]:
            return self._psf
        return scipy.signal.convolve(self._psf, gaussian(*self._sieve)).astype(np.float32)

    @cached_property
    def _shape(self) -> Sizes:
        """In a volume, opposite sides share a margin: the PSF's faint rim needs none of its own."""
        if not self.joint:
            return super()._shape
        sizes = zip(self.problem.data.shape, self._psf.shape, strict=True)
        return tuple(fft.next_fast_len(n + width // 2 + _MARGIN, True) for n, width in sizes)
