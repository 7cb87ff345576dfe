"""Blur as an operator, and as a data term."""

from copy import copy
from dataclasses import dataclass
from math import prod
from typing import Self

import numpy as np
from scipy import fft

from ..acquisition.arrays import Array, Floats, Sizes, crop
from .data_terms import RELAXATION
from .splitting import Fidelity
from .threads import own_threads

_LEAST_SHARED = 1 << 18  # Pixels. A smaller FFT is slower on several threads than on one.


class CroppedBlur:
    """Convolves a padded image or volume of `shape`, and keeps its `observed` centre.

    `transfer` is laid out as by `rfftn`. It is divided by `norm`, its largest value, which is
    above 1 only if the PSF has negative values.
    """

    def __init__(self, transfer: Array, shape: Sizes, observed: Sizes) -> None:
        self.norm = float(np.abs(transfer).max())
        self._shape, self._observed = shape, observed
        self.transfer = np.divide(transfer, self.norm, dtype=np.complex64)

    def forward(self, planes: Array) -> Array:
        """Blur and crop."""
        return crop(self._filtered(planes, self.transfer), self._observed)

    def adjoint(self, samples: Array) -> Array:
        """Apply the adjoint of `forward`."""
        planes = np.zeros((len(samples), *self._shape), samples.dtype)
        crop(planes, self._observed)[:] = samples
        return self._filtered(planes, self.transfer.conj())

    def to_spectrum(self, image: Array) -> Array:
        """Transform a padded image to the layout of `transfer`."""
        return fft.rfftn(image, self._shape, workers=self._workers)

    def to_image(self, spectrum: Array) -> Floats:
        """Invert `to_spectrum`, using up `spectrum`."""
        return fft.irfftn(spectrum, self._shape, overwrite_x=True, workers=self._workers)

    @property
    def _workers(self) -> int:
        return own_threads() if prod(self._shape) >= _LEAST_SHARED else 1

    def _filtered(self, planes: Array, transfer: Array) -> Array:
        spectrum = self.to_spectrum(planes)
        spectrum *= transfer
        return self.to_image(spectrum)


@dataclass(frozen=True)
class BlurTerm:
    """The data term ``fidelity(blur(u))`` of a real image, with a first image.

    `share` is the penalty of its splitting over alpha. It sets the pace, and not the minimiser.
    """

    blur: CroppedBlur
    fidelity: Fidelity
    first: Floats
    share: float = 0.1

    @property
    def shape(self) -> Sizes:
        return self.first.shape[1:]

    def start(self) -> Floats:
        return self.first

    def quadratic_step(self, alpha: float, curvature: Floats, image: Floats) -> "_BlurStep":
        return _BlurStep(self, alpha, curvature, image)


class _BlurStep:
    """One Douglas-Rachford step on the split ``v = Hu``, with H the blur before it is cropped.

    The image update inverts H itself, and so is not slowed by the frequencies that H weakens.
    """

    is_exact = False

    def __init__(self, term: BlurTerm, alpha: float, curvature: Floats, image: Floats) -> None:
        self._term, self._fidelity = term, term.fidelity
        self._curvature = curvature[:, : term.shape[-1] // 2 + 1]
        self._split = term.blur.to_image(term.blur.to_spectrum(image) * term.blur.transfer)
        self.reweigh(alpha)

    def __call__(self, rhs: Floats) -> Floats:
        seen, blur = self._fidelity.samples.shape[1:], self._term.blur
        correction = self._fidelity.correction(crop(self._split, seen), 1 / self._term.share)
        reflected = self._split.copy()
        crop(reflected, seen)[:] += 2 * correction
        spectrum = blur.to_spectrum(reflected) * self._inverse + blur.to_spectrum(rhs) * self._gain
        move = blur.to_image(spectrum * blur.transfer) - self._split
        crop(move, seen)[:] -= correction
        self._split = self._split + np.float32(RELAXATION) * move
        return blur.to_image(spectrum)

    def reweigh(self, alpha: float) -> None:
        transfer, penalty = self._term.blur.transfer, np.float32(self._term.share * alpha)
        self._gain = 1 / (self._curvature + penalty * np.abs(transfer) ** 2)
        self._inverse = penalty * self._gain * transfer.conj()

    def add_back_residual(self, image: Floats) -> None:
        residual = self._term.fidelity.samples - self._term.blur.forward(image)
        self._fidelity = self._fidelity.adding(residual)

    def fork(self) -> Self:
        return copy(self)  # Its arrays are replaced, never written to.
