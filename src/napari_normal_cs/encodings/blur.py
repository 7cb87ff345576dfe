"""An observed image, blurred or not, with white noise."""

from functools import cached_property

import numpy as np

from ..acquisition.arrays import Array, Floats
from ..acquisition.restoration import transfer_function
from ..solvers.data_terms import DataTerm, FourierTerm
from .encoding import Degradation
from .fourier import FourierEncoding

_NEGLIGIBLE_NOISE = 1e-3


def is_blurred(psf: Array) -> bool:
    """Whether a PSF spreads enough light to cost detail."""
    return bool(psf.max() <= 0.8)


def undoing(transfer: Array, noise: float) -> Array:
    """Return the factor that undoes a blur, as far as the noise allows."""
    return transfer.conj() / (abs(transfer) ** 2 + 10 * max(noise, _NEGLIGIBLE_NOISE) ** 2)


class BlurEncoding(FourierEncoding):
    """A is a convolution. The samples are the k-space of the padded image."""

    def forward(self, image: Floats) -> Array:
        return super().forward(image) * self._transfer

    def adjoint(self, samples: Array) -> Floats:
        return super().adjoint(samples * self._transfer.conj())

    @property
    def faintest(self) -> float:
        return self.noise / float(np.linalg.norm(self._psf))

    @property
    def alpha_factor(self) -> float:
        return super().alpha_factor * float(np.sum(self._psf**2)) ** -0.45

    @property
    def loss(self) -> Degradation:
        return Degradation.DETAIL if is_blurred(self._psf) else super().loss

    def unprocessed(self) -> Array:
        return self.samples * self._transfer

    def effect(self, change: Array) -> Array:
        """Blur is undone first, as far as the noise allows."""
        return super().effect(change * undoing(self._transfer, self.noise * (self._psf.size > 1)))

    def _data_term(self) -> DataTerm:
        transfer = self.sampler.mask * self._transfer
        return FourierTerm.from_kspace(self.samples, transfer, real=self.measurement.real)

    @property
    def _psf(self) -> Array:
        assert self.measurement.psf is not None
        return self.measurement.psf

    @cached_property
    def _transfer(self) -> Array:
        return transfer_function(self._psf, self.sampler.shape).astype(np.complex64)
