"""An observed image or volume whose noise grows with the signal, as that of photons does."""

from dataclasses import replace
from functools import cached_property
from typing import Any, Self

import numpy as np
import scipy

from ..acquisition.arrays import Array, Floats
from ..acquisition.problem import Convolution, Problem
from ..acquisition.psf import gaussian
from ..solvers.convolution import BlurTerm
from ..solvers.data_terms import DataTerm
from ..solvers.splitting import Fidelity
from .convolution import ConvolutionEncoding
from .encoding import Statistics
from .photons import PoissonNoise, measure_photons
from .voxels import alpha_gain

_GENTLY = 0.01  # A `BlurTerm.share` that holds a volume's photon noise back for longer.
_ROOT = 1.5**0.5


def has_sieve(problem: Problem[Any]) -> bool:
    """Whether a problem is of counts that are fitted by their likelihood."""
    noise = problem.noise
    return bool(noise.gain) and not (noise.stabilise and np.size(problem.operator.psf) == 1)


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


class SievedCounts(ConvolutionEncoding):
    """Counts, with their Poisson likelihood. A is a convolution with the PSF and a sieve.

    Blocks of one volume are given the same `photons`, to be restored alike.
    """

    def __init__(self, problem: Problem[Convolution], photons: PoissonNoise | None = None) -> None:
        super().__init__(problem)
        self._is_periodic = False
        if photons is not None:
            self.photons = photons

    @cached_property
    def photons(self) -> PoissonNoise:
        """The noise and the sieve."""
        return measure_photons(
            self.samples[0], self.problem.noise, self._psf, self.scale, self.axes
        )

    @cached_property
    def statistics(self) -> Statistics:
        photons, white = self.photons, super().statistics
        weight = alpha_gain(self.axes) * photons.alpha_factor
        return replace(white, faintest=photons.faintest, alpha_factor=weight)

    @property
    def notes(self) -> tuple[str, ...]:
        return super().notes + self.photons.notes

    def follow(self, leader: Self) -> None:
        super().follow(leader)
        self.photons = leader.photons

    def _data_term(self) -> DataTerm:
        term = super()._data_term()
        return replace(term, share=_GENTLY) if self.joint and isinstance(term, BlurTerm) else term

    def _fidelity(self) -> Fidelity:
        return self.photons.likelihood(self.samples, self._blur.norm)

    def _join(self, image: Floats) -> Array:
        floor = np.float32(self._floor if self.problem.unknown.nonnegative else -np.inf)
        return scipy.ndimage.gaussian_filter(
            np.maximum(image[0], floor), self.photons.sieve, mode="wrap"
        )

    @cached_property
    def _noise(self) -> float:
        return self.photons.noise

    def _noise_at(self, samples: Array) -> Array:
        return self.photons.std_at(samples)

    @cached_property
    def _kernel(self) -> Array:
        return scipy.signal.convolve(self._psf, gaussian(*self.photons.sieve)).astype(np.float32)
