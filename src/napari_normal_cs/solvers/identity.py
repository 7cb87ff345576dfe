"""The data term of denoising, which keeps no more than the noisy image: a volume is large."""

from dataclasses import dataclass, replace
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
        return _IdentityStep(self.image, self.image, alpha, curvature[:, : self.shape[-1] // 2 + 1])


@dataclass
class _IdentityStep:
    observed: Floats
    target: Floats
    alpha: float
    curvature: Floats
    is_exact = True

    def __call__(self, rhs: Floats) -> Floats:
        alpha, gain = np.float32(self.alpha), 1 / (self.curvature + np.float32(self.alpha))
        shape = len(rhs), -1, *rhs.shape[-2:]
        volume, target = rhs.reshape(shape), self.target.reshape(shape)

        def solve(slab: range) -> None:
            for k in slab:
                spectrum = fft.rfft2(volume[:, k] + alpha * target[:, k])
                spectrum *= gain
                spectrum = fft.ifft(spectrum, axis=-2, overwrite_x=True)
                volume[:, k] = fft.irfft(spectrum, rhs.shape[-1])

        on_slabs(solve, volume.shape[1:])
        return volume.reshape(rhs.shape)

    def reweigh(self, alpha: float) -> None:
        self.alpha = alpha

    def add_back_residual(self, image: Floats) -> None:
        self.target = self.target + (self.observed - image)

    def fork(self) -> Self:
        return replace(self)
