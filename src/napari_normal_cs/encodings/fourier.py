"""Cartesian samples of one image, or of each coil's image apart."""

from dataclasses import replace
from functools import cached_property
from typing import Self

import numpy as np

from ..acquisition.arrays import Array, Floats, Shape
from ..acquisition.fourier import peak_offset, to_image, to_kspace, wave
from ..acquisition.padding import transfer_function
from ..solvers.channels import to_channels, to_complex
from ..solvers.data_terms import DataTerm, FourierTerm
from .convolution import undoing, with_blur
from .encoding import Statistics
from .kspace import KspaceEncoding
from .sample_spaces import KspacePoints

_SMALLEST_SCAN = 32  # A smaller plane has no peak to speak of.


class FourierEncoding(KspaceEncoding):
    """A is the masked Fourier transform, and so the data term is diagonal."""

    def forward(self, image: Floats) -> Array:
        return to_kspace(image if self._real else self._tilted(to_complex(image), 1))

    def adjoint(self, samples: Array) -> Floats:
        planes = to_image(samples)
        return to_channels(planes.real if self._real else self._tilted(planes, -1))

    @property
    def space(self) -> KspacePoints:
        return replace(super().space, to_image=self._image_of)

    def follow(self, leader: Self) -> None:
        super().follow(leader)
        self._echo = leader._echo

    def _data_term(self) -> DataTerm:
        kspace, mask = self.samples, self.sampler.mask
        if any(self._echo):
            kspace, mask = (
                np.roll(each, np.negative(self._echo), (-2, -1)) for each in (kspace, mask)
            )
        return FourierTerm.from_kspace(kspace, mask, real=self._real)

    def _join(self, image: Floats) -> Array:
        plane = super()._join(image)
        return self._tilted(plane, 1) if len(image) == 2 else plane

    @cached_property
    def _echo(self) -> Shape:
        """How far a scan's peak is off centre, where the solver should undo that.

        It tilts the image's phase, and TV would take the tilt for detail.
        """
        problem = self.problem
        if (
            self._real
            or problem.operator.psf is not None
            or min(self.sampler.shape) < _SMALLEST_SCAN
        ):
            return 0, 0
        return peak_offset(problem.data)

    def _image_of(self, kspace: Array) -> Array:
        return self.to_map(to_image(kspace))

    def _tilted(self, planes: Array, sign: int) -> Array:
        if not any(self._echo):
            return planes
        down, along = (
            wave(n, sign * k) for n, k in zip(self.sampler.shape, self._echo, strict=True)
        )
        return planes * down[:, None] * along


class BlurredKspace(FourierEncoding):
    """A is a convolution, followed by the masked Fourier transform."""

    def forward(self, image: Floats) -> Array:
        return super().forward(image) * self._transfer

    def adjoint(self, samples: Array) -> Floats:
        return super().adjoint(samples * self._transfer.conj())

    def unprocessed(self) -> Array:
        return self.samples * self._transfer

    def _statistics(self) -> Statistics:
        return with_blur(super()._statistics(), np.asarray(self.problem.operator.psf))

    def _data_term(self) -> DataTerm:
        transfer = self.sampler.mask * self._transfer
        return FourierTerm.from_kspace(self.samples, transfer, real=self._real)

    def _image_of(self, kspace: Array) -> Array:
        return super()._image_of(kspace * undoing(self._transfer, self.statistics.noise))

    @cached_property
    def _transfer(self) -> Array:
        psf = np.asarray(self.problem.operator.psf)
        return transfer_function(psf, self.sampler.shape).astype(np.complex64)
