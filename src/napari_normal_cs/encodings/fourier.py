"""Cartesian samples of one image, or of each coil's image apart."""

from functools import cached_property
from typing import Self

import numpy as np

from ..acquisition.arrays import Array, Floats, Shape, crop
from ..acquisition.fourier import peak_offset, to_image, to_kspace, wave
from ..solvers.channels import to_channels, to_complex
from ..solvers.data_terms import DataTerm, FourierTerm
from .encoding import Encoding

_SMALLEST_SCAN = 32  # A smaller plane has no peak to speak of.


class FourierEncoding(Encoding):
    """A is the masked Fourier transform, and so the data term is diagonal."""

    def forward(self, image: Floats) -> Array:
        return to_kspace(image if self.measurement.real else self._tilted(to_complex(image), 1))

    def adjoint(self, samples: Array) -> Floats:
        planes = to_image(samples)
        return to_channels(planes.real if self.measurement.real else self._tilted(planes, -1))

    def draw_noise(self, rng: np.random.Generator) -> Array:
        if not self.measurement.real:
            return super().draw_noise(rng)
        return to_kspace(self.noise * rng.standard_normal(self.samples.shape, np.float32))

    def effect(self, change: Array) -> Array:
        return crop(to_image(change * self.sampler.mask), self.measurement.image_shape)

    def follow(self, leader: Self) -> None:
        super().follow(leader)
        self._echo = leader._echo

    def _data_term(self) -> DataTerm:
        kspace, mask = self.samples, self.sampler.mask
        if any(self._echo):
            kspace, mask = (
                np.roll(each, np.negative(self._echo), (-2, -1)) for each in (kspace, mask)
            )
        return FourierTerm.from_kspace(kspace, mask, real=self.measurement.real)

    def _join(self, image: Floats) -> Array:
        plane = super()._join(image)
        return self._tilted(plane, 1) if len(image) == 2 else plane

    @cached_property
    def _echo(self) -> Shape:
        """How far a scan's peak is off centre, where the solver should undo that.

        It tilts the image's phase, and TV would take the tilt for detail.
        """
        measurement = self.measurement
        if (
            measurement.real
            or measurement.psf is not None
            or min(measurement.shape) < _SMALLEST_SCAN
        ):
            return 0, 0
        return peak_offset(measurement.kspace)

    def _tilted(self, planes: Array, sign: int) -> Array:
        if not any(self._echo):
            return planes
        down, along = (
            wave(n, sign * k) for n, k in zip(self.sampler.shape, self._echo, strict=True)
        )
        return planes * down[:, None] * along
