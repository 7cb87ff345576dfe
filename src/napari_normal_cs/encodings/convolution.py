"""An observed image or volume, blurred or not, with white noise or that of counting photons."""

from dataclasses import replace
from functools import cached_property

import numpy as np
import scipy

from .. import defaults
from ..acquisition.arrays import Array, Floats, Sizes, crop, mirrored
from ..acquisition.noise import image_noise
from ..acquisition.padding import extended, half_transfer, padded_shape
from ..acquisition.problem import Convolution, Problem
from ..acquisition.repairs import Fault
from ..solvers.convolution import BlurTerm, CroppedBlur
from ..solvers.data_terms import DataTerm, FourierTerm
from ..solvers.identity import IdentityTerm
from ..solvers.splitting import Censored, Fidelity, LeastSquares
from .encoding import Degradation, Encoding, Statistics
from .sample_spaces import Pixels
from .voxels import alpha_gain, axis_weights, voxel_notes

_VOLUME_MARGIN = 2  # Voxels beyond the reach of the blur.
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
    """A is a convolution with the PSF, of which only the centre is observed. The noise is white.

    A whole plane has its margin filled in and counted as observed, which makes the data term
    diagonal. Correlated noise counts as white noise with its power at low frequencies.
    """

    problem: Problem[Convolution]
    _least_risk_noise = 0.0  # The risk undoes the blur as far as at least this noise allows.

    def __init__(self, problem: Problem[Convolution]) -> None:
        super().__init__(problem)
        self._psf = np.array(problem.operator.psf, np.float32, ndmin=problem.data.ndim)
        self._repairs = problem.operator.repairs
        # Without a blur, a pixel that was filled in affects only itself.
        self._is_censored = self._psf.size > 1 and bool((self._repairs.faults > Fault.LONE).any())
        self._is_periodic = problem.data.ndim == 2 and not self._is_censored
        if problem.stack_shape:
            self.joint, self.axes = "volume", axis_weights(problem.unknown)

    @cached_property
    def samples(self) -> Array:
        pixels = self._scaled(self._repairs.filled)
        if self._is_periodic:
            pixels = extended(pixels, self._shape, self._psf, self._noise)
        return pixels[None].astype(np.float32, copy=False)

    @property
    def space(self) -> Pixels:
        return Pixels(self.problem.data.shape, self._noise_at, self._deblur)

    @cached_property
    def statistics(self) -> Statistics:
        noise, gain = self._noise, alpha_gain(self.axes)
        sharp = Statistics(noise, noise, gain, Degradation.NOTHING, self._noise_std)
        return with_blur(sharp, self._psf)

    @property
    def notes(self) -> tuple[str, ...]:
        return voxel_notes(self.problem.unknown) if self.joint else ()

    def forward(self, image: Floats) -> Array:
        return self._blur.forward(image) * np.float32(self._blur.norm)

    def adjoint(self, samples: Array) -> Floats:
        return self._blur.adjoint(samples) * np.float32(self._blur.norm)

    def to_image(self, image: Floats) -> Array:
        values, blank = self._unscaled(self.to_map(self._join(image))), self._repairs.blank
        if self.problem.unknown.nonnegative:
            values = np.maximum(values, np.float32(self.problem.noise.offset or 0))
        return (
            np.where(blank, self.problem.data, values).astype(np.float32) if blank.any() else values
        )

    def to_map(self, values: Array) -> Array:
        return crop(values, self.problem.data.shape)

    def linear(self) -> Encoding:
        if not self.problem.noise.gain:
            return self
        plain = ConvolutionEncoding(self.problem)
        plain._is_periodic, plain.scale, plain.samples = False, self.scale, self.samples
        return plain

    def unprocessed(self) -> Array:
        return self.forward(self._padded())

    def change_by(self, added: Floats, image: Floats) -> Array:
        pixels = self._repairs.filled
        blurred = scipy.signal.fftconvolve(added, self._psf, "same").astype(pixels.dtype)
        change = self._scaled(pixels + blurred) - self._scaled(pixels)
        return mirrored(change, self.samples.shape[1:])[None].astype(np.float32)

    def _data_term(self) -> DataTerm:
        first = self._padded()
        if self._is_periodic:
            return FourierTerm.of_blur(first, half_transfer(self._psf, self._shape))
        if self._psf.size == 1 and not self.problem.has_former_counts:
            return IdentityTerm(first)
        fidelity, faults = self._fidelity(), self._repairs.faults[None]
        if self._is_censored:
            fidelity = Censored(fidelity, faults == Fault.NONE, faults == Fault.SATURATED)
        return BlurTerm(self._blur, fidelity, first)

    def _fidelity(self) -> Fidelity:
        return LeastSquares(self.samples / self._blur.norm, self._blur.norm**2)

    def _scaled(self, pixels: Array) -> Array:
        """Return pixels in the solvers' units."""
        return pixels / pixels.dtype.type(self.scale)

    def _unscaled(self, values: Floats) -> Floats:
        return values * np.float32(self.scale)

    @cached_property
    def _noise(self) -> float:
        """The noise's standard deviation in the solvers' units."""
        return self._noise_std * self.problem.noise.correlation / self.scale

    def _noise_at(self, samples: Array) -> Array | float:
        return self._noise

    def _deblur(self, change: Array) -> Array:
        if self._is_censored:  # What was left out of the fit says nothing of its error either.
            change = change * (self._repairs.faults == Fault.NONE)
        if self._psf.size > 1:
            noise = max(self._noise, self._least_risk_noise)
            factor = undoing(half_transfer(self._psf, self._shape), noise)
            change = self._blur.to_image(self._blur.to_spectrum(change) * factor)
        return self.to_map(change) if self._is_periodic else change

    def _padded(self) -> Floats:
        return mirrored(self.samples[0], self._shape)[None]

    @cached_property
    def _noise_std(self) -> float:
        noise, pixels = self.problem.noise, self._repairs.filled
        if noise.noise_std is None and not noise.gain:
            return image_noise(pixels.reshape(-1, pixels.shape[-1]))
        return noise.noise_std or 0.0

    @cached_property
    def _kernel(self) -> Array:
        """All that u is convolved with."""
        return self._psf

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
