"""An observed image or volume, blurred or not, with white noise or that of counting photons."""

from dataclasses import replace
from functools import cached_property
from typing import Self

import numpy as np
import scipy

from .. import defaults
from ..acquisition.arrays import Array, Floats, Sizes, crop, mirrored
from ..acquisition.noise import image_noise
from ..acquisition.padding import extended, half_transfer, padded_shape
from ..acquisition.problem import Convolution, Problem
from ..acquisition.psf import gaussian
from ..solvers.convolution import BlurTerm, CroppedBlur
from ..solvers.data_terms import DataTerm, FourierTerm
from ..solvers.identity import IdentityTerm
from ..solvers.splitting import LeastSquares
from .encoding import Degradation, Encoding, Statistics
from .photons import PoissonNoise, measure_photons
from .sample_spaces import Pixels
from .voxels import alpha_gain, axis_weights, voxel_notes

_VOLUME_MARGIN = 2  # Voxels beyond the reach of the blur.
_GENTLY = 0.01  # A `BlurTerm.share` that holds a volume's photon noise back for longer.
_NEGLIGIBLE_NOISE = 1e-3


def with_blur(sharp: Statistics, psf: Array) -> Statistics:
    """Return the statistics of samples that are blurred as well."""
    passed, is_blurred = float(np.sum(psf**2)), psf.max() <= 0.8
    return replace(
        sharp,
        faintest=sharp.noise / passed**0.5,
        alpha_factor=sharp.alpha_factor * passed**-defaults.ALPHA.blur_power,
        degradation=Degradation.DETAIL if is_blurred else sharp.degradation,
    )


def undoing(transfer: Array, noise: float) -> Array:
    """Return the factor that undoes a blur, as far as the noise allows."""
    return transfer.conj() / (abs(transfer) ** 2 + 10 * max(noise, _NEGLIGIBLE_NOISE) ** 2)


class ConvolutionEncoding(Encoding):
    """A is a convolution with the PSF and any sieve, of which only the centre is observed.

    A plane with white noise has its margin filled in and counted as observed, which makes the
    data term diagonal. Blocks of one volume are given the same `photons`, to be restored alike.
    """

    problem: Problem[Convolution]

    def __init__(self, problem: Problem[Convolution], photons: PoissonNoise | None = None) -> None:
        super().__init__(problem)
        self._psf = np.array(problem.operator.psf, np.float32, ndmin=problem.data.ndim)
        self._is_periodic = problem.data.ndim == 2 and not problem.noise.gain
        if problem.stack_shape:
            self.joint, self.axes = "volume", axis_weights(problem.unknown)
        if photons is not None:
            self.photons = photons

    @cached_property
    def photons(self) -> PoissonNoise | None:
        """The noise and the sieve, if the pixels are photon counts."""
        if not self.problem.noise.gain:
            return None
        return measure_photons(
            self.samples[0], self.problem.noise, self._psf, self.scale, self.axes
        )

    @cached_property
    def samples(self) -> Array:
        pixels = self.problem.data
        if self._is_periodic:
            pixels = extended(pixels, self._shape, self._psf, self._noise_std)
        return np.divide(pixels[None], self.scale, dtype=np.float32)

    @property
    def space(self) -> Pixels:
        return Pixels(self.problem.data.shape, self.photons or self.statistics.noise, self._deblur)

    @cached_property
    def statistics(self) -> Statistics:
        noise, gain = self._noise_std / self.scale, alpha_gain(self.axes)
        sharp = Statistics(noise, noise, gain, Degradation.NOTHING, self._noise_std)
        white = with_blur(sharp, self._psf)
        if (photons := self.photons) is None:
            return white
        weight = gain * photons.alpha_factor
        return replace(white, noise=photons.noise, faintest=photons.faintest, alpha_factor=weight)

    @property
    def notes(self) -> tuple[str, ...]:
        own = voxel_notes(self.problem.unknown) if self.joint else ()
        return own + (self.photons.notes if self.photons else ())

    def forward(self, image: Floats) -> Array:
        return self._blur.forward(image) * np.float32(self._blur.norm)

    def adjoint(self, samples: Array) -> Floats:
        return self._blur.adjoint(samples) * np.float32(self._blur.norm)

    def to_map(self, values: Array) -> Array:
        return crop(values, self.problem.data.shape)

    def follow(self, leader: Self) -> None:
        super().follow(leader)
        self.photons = leader.photons

    def unprocessed(self) -> Array:
        return self.forward(self._padded())

    def _data_term(self) -> DataTerm:
        first, photons = self._padded(), self.photons
        if self._is_periodic:
            return FourierTerm.of_blur(first, half_transfer(self._psf, self._shape))
        if self._kernel.size == 1 and photons is None:
            return IdentityTerm(first)
        norm = self._blur.norm
        if photons is None:
            return BlurTerm(self._blur, LeastSquares(self.samples / norm, norm**2), first)
        term = BlurTerm(self._blur, photons.likelihood(self.samples, norm), first)
        return replace(term, share=_GENTLY) if self.joint else term

    def _join(self, image: Floats) -> Array:
        if self.photons is None:
            return image[0]
        return scipy.ndimage.gaussian_filter(image[0], self.photons.sieve, mode="wrap")

    def _deblur(self, change: Array) -> Array:
        if self._psf.size > 1:
            factor = undoing(half_transfer(self._psf, self._shape), self.statistics.noise)
            change = self._blur.to_image(self._blur.to_spectrum(change) * factor)
        return self.to_map(change) if self._is_periodic else change

    def _padded(self) -> Floats:
        return mirrored(self.samples[0], self._shape)[None]

    @cached_property
    def _noise_std(self) -> float:
        noise, pixels = self.problem.noise, self.problem.data
        if noise.noise_std is None and not noise.gain:
            return image_noise(pixels.reshape(-1, pixels.shape[-1]))
        return noise.noise_std or 0.0

    @cached_property
    def _kernel(self) -> Array:
        """The PSF and any sieve together."""
        if self.photons is None:
            return self._psf
        return scipy.signal.convolve(self._psf, gaussian(*self.photons.sieve)).astype(np.float32)

    @cached_property
    def _shape(self) -> Sizes:
        """That of u. Slices do not wrap around, and need a margin only to be blurred."""
        if not self.joint:
            return self.problem.operator.shape
        seen = self.problem.data.shape
        depth, *plane = padded_shape(seen, self._kernel.shape, _VOLUME_MARGIN)
        return depth if len(self._kernel) > 1 else seen[0], *plane

    @cached_property
    def _blur(self) -> CroppedBlur:
        transfer = half_transfer(self._kernel, self._shape)
        return CroppedBlur(transfer, self._shape, self.samples.shape[1:])
