"""The data term of denoising, which keeps no more than the noisy image: a volume is large."""

from copy import copy
from dataclasses import dataclass
from typing import Self

import numpy as np
from scipy import fft

from ..acquisition.arrays import Floats, Sizes
from .threads import on_slabs


@dataclass(frozen=True)
class IdentityTerm:
    """``½‖u − image‖²``, for any number of real channels."""

    image: Floats

    @property
    def shape(self) -> Sizes:
        return self.image.shape[1:]

    def start(self) -> Floats:
        return self.image

    def quadratic_step(self, alpha: float, curvature: Floats, image: Floats) -> "_IdentityStep":
        return _IdentityStep(self.image, alpha, curvature)


class _IdentityStep:
    is_exact = True

    def __init__(self, observed: Floats, alpha: float, curvature: Floats) -> None:
        self._observed = self._target = observed
        self._curvature = curvature[:, : observed.shape[-1] // 2 + 1]
        self.reweigh(alpha)

    def __call__(self, rhs: Floats) -> Floats:
        if rhs.ndim == 3:
            return self._solve(rhs, self._target)

        def solve(slab: range) -> None:
            part = np.s_[:, slab.start : slab.stop]
            rhs[part] = self._solve(rhs[part], self._target[part])

        on_slabs(solve, rhs.shape[1:])
        return rhs

    def reweigh(self, alpha: float) -> None:
        self._alpha = np.float32(alpha)
        self._gain = (1 / (self._curvature + self._alpha)).astype(np.complex64)

    def toward(self, target: Floats) -> Self:
        """Return a step that fits another image."""
        twin = copy(self)
        twin._observed = twin._target = target
        return twin

    def add_back_residual(self, image: Floats) -> None:
        self._target = self._target + (self._observed - image)

    def fork(self) -> Self:
        return copy(self)  # Its arrays are replaced, never written to.

    def _solve(self, rhs: Floats, target: Floats) -> Floats:
        total = self._alpha * target
        total += rhs
        spectrum = fft.rfft2(total)
        spectrum *= self._gain
        return fft.irfft(fft.ifft(spectrum, axis=-2, overwrite_x=True), rhs.shape[-1])
