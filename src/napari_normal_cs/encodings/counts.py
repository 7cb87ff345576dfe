"""An observed image, blurred or not, whose noise is that of counting photons."""

from functools import cached_property
from typing import Self

import numpy as np
import scipy
from scipy import fft

from ..acquisition.arrays import Array, Floats, centre_window, crop
from ..acquisition.fourier import to_image, to_kspace
from ..solvers.convolution import BlurTerm, CroppedBlur
from ..solvers.data_terms import DataTerm
from .blur import BlurEncoding
from .photons import PoissonNoise, measure_light


class CountsEncoding(BlurEncoding):
    """A is a convolution with the PSF and a sieve, and the data term is a Poisson likelihood.

    The margin of the padded image counts as not observed.
    """

    @cached_property
    def light(self) -> PoissonNoise:
        """The image's noise, and its sieve."""
        return measure_light(self._observed[0], self.measurement, self.scale, self.axes)

    @cached_property
    def noise(self) -> float:
        return self.light.noise

    @property
    def faintest(self) -> float:
        return self.light.faintest

    @property
    def alpha_factor(self) -> float:
        return self.light.alpha_factor

    @property
    def notes(self) -> tuple[str, ...]:
        return self.light.notes

    def forward(self, image: Floats) -> Array:
        return super().forward(image) * self._sieve

    def adjoint(self, samples: Array) -> Floats:
        return super().adjoint(samples * self._sieve)

    def follow(self, leader: Self) -> None:
        super().follow(leader)
        self.light = leader.light

    def misfit(self, image: Floats) -> Array:
        return self._without_margin(super().misfit(image))

    def draw_noise(self, rng: np.random.Generator) -> Array:
        return to_kspace(self.light.draw_noise(to_image(self.samples).real, rng))

    def effect(self, change: Array) -> Array:
        return super().effect(self._without_margin(change))

    def _data_term(self) -> DataTerm:
        shape = self.sampler.shape
        transfer = fft.ifftshift(self._transfer * self._sieve)[:, : shape[1] // 2 + 1]
        blur = CroppedBlur(transfer, shape, self.measurement.image_shape)
        likelihood = self.light.likelihood(self._observed, blur.norm)
        return BlurTerm(blur, likelihood, to_image(self.samples).real.copy())

    def _join(self, image: Floats) -> Array:
        return scipy.ndimage.gaussian_filter(image[0], self.light.sieve, mode="wrap")

    def _without_margin(self, kspace: Array) -> Array:
        inside = np.zeros(self.sampler.shape, bool)
        inside[centre_window(inside.shape, self.measurement.image_shape)] = True
        return to_kspace(to_image(kspace) * inside)

    @cached_property
    def _sieve(self) -> Floats:
        """The factor by which the sieve multiplies k-space."""
        rows, columns = self.sampler.shape
        point = np.zeros((1, rows, columns), np.float32)
        point[0, rows // 2, columns // 2] = (rows * columns) ** 0.5
        return to_kspace(self._join(point)).real.copy()

    @property
    def _observed(self) -> Floats:
        return crop(to_image(self.samples).real, self.measurement.image_shape)
