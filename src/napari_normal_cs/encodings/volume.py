"""An observed volume, blurred or not, with white noise or that of counting photons."""

from copy import copy
from functools import cached_property
from typing import Self

import numpy as np
import scipy
from scipy import fft

from ..acquisition.arrays import Array, Floats, Mask, Sizes, crop, mirrored
from ..acquisition.measurement import Measurement
from ..acquisition.psf import gaussian
from ..acquisition.restoration import half_transfer, padded_shape
from ..solvers.convolution import BlurTerm, CroppedBlur
from ..solvers.data_terms import DataTerm
from ..solvers.identity import IdentityTerm
from ..solvers.splitting import LeastSquares
from .blur import is_blurred, undoing
from .encoding import Degradation, Encoding
from .photons import PoissonNoise, measure_light
from .voxels import alpha_gain, axis_weights, voxel_notes

_MARGIN = 2  # Voxels beyond the reach of the blur.
_GENTLY = 0.01  # A `BlurTerm.share` that holds photon noise back for longer.


class ObservedVolume(Encoding):
    """A is a 3-D convolution, of which only the centre is observed. The samples are its voxels.

    Blocks of one volume are given the same `light`, so that they are restored alike.
    """

    joint = "volume"

    def __init__(self, measurement: Measurement, light: PoissonNoise | None = None) -> None:
        super().__init__(measurement)
        assert measurement.psf is not None
        self.axes, self._psf = axis_weights(measurement), np.array(measurement.psf, ndmin=3)
        self._seen: Sizes = (*measurement.stack_shape, *measurement.image_shape)
        if light is None and measurement.gain is not None:
            light = measure_light(self.samples[0], measurement, self.scale, self.axes)
        self.light = light

    @cached_property
    def samples(self) -> Array:
        return self.measurement.zero_filled()[None] / np.float32(self.scale)

    @cached_property
    def noise(self) -> float:
        return self.light.noise if self.light else (self.measurement.noise_std or 0.0) / self.scale

    @property
    def faintest(self) -> float:
        return self.light.faintest if self.light else self.noise / float(np.linalg.norm(self._psf))

    @property
    def alpha_factor(self) -> float:
        flat = self.light.alpha_factor if self.light else float(np.sum(self._psf**2)) ** -0.45
        return alpha_gain(self.axes) * flat

    @property
    def loss(self) -> Degradation:
        return Degradation.DETAIL if is_blurred(self._psf) else Degradation.NOTHING

    @property
    def notes(self) -> tuple[str, ...]:
        return voxel_notes(self.measurement) + (self.light.notes if self.light else ())

    @property
    def kept(self) -> Mask:
        return np.ones((), bool)

    @property
    def areas(self) -> Array:
        return self.kept

    def forward(self, image: Floats) -> Array:
        return self._blur.forward(image) * np.float32(self._blur.norm)

    def adjoint(self, samples: Array) -> Floats:
        return self._blur.adjoint(samples) * np.float32(self._blur.norm)

    def to_map(self, values: Floats) -> Floats:
        return crop(values, self._seen)

    def unprocessed(self) -> Array:
        return self.forward(mirrored(self.samples[0], self._shape)[None])

    def hold_out(self, rng: np.random.Generator) -> tuple[Mask, Array]:
        return ~self.kept, np.zeros(())

    def altered(self, mask: Mask, samples: Array) -> Self:
        _ = self.scale, self.noise
        twin = copy(self)
        vars(twin).pop("data", None)
        twin.samples = samples
        return twin

    def draw_noise(self, rng: np.random.Generator) -> Array:
        if self.light:
            return self.light.draw_noise(self.samples, rng)
        return self.noise * rng.standard_normal(self.samples.shape, np.float32)

    def effect(self, change: Array) -> Array:
        if self._psf.size == 1:
            return change
        factor = undoing(half_transfer(self._psf, self._shape), self.noise)
        return fft.irfftn(fft.rfftn(change, self._shape) * factor, self._shape)

    def _data_term(self) -> DataTerm:
        first = mirrored(self.samples[0], self._shape)[None]
        if self._kernel.size == 1 and not self.light:
            return IdentityTerm(first)
        norm = self._blur.norm
        if self.light:
            return BlurTerm(self._blur, self.light.likelihood(self.samples, norm), first, _GENTLY)
        return BlurTerm(self._blur, LeastSquares(self.samples / norm, norm**2), first)

    def _join(self, image: Floats) -> Array:
        if self.light:
            return self.to_map(
                scipy.ndimage.gaussian_filter(image[0], self.light.sieve, mode="wrap")
            )
        return self.to_map(image[0])

    @cached_property
    def _kernel(self) -> Array:
        """The PSF and any sieve together."""
        if not self.light:
            return self._psf
        return scipy.signal.convolve(self._psf, gaussian(*self.light.sieve)).astype(np.float32)

    @cached_property
    def _shape(self) -> Sizes:
        """That of u. Slices do not wrap around, and need a margin only to be blurred."""
        depth, *plane = padded_shape(self._seen, self._kernel.shape, _MARGIN)
        return depth if len(self._kernel) > 1 else self._seen[0], *plane

    @cached_property
    def _blur(self) -> CroppedBlur:
        return CroppedBlur(half_transfer(self._kernel, self._shape), self._shape, self._seen)
