"""The likelihood of blurred photon counts, as a data term on the square root of the light."""

from copy import copy
from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from ..acquisition.arrays import Floats, Mask, Sizes
from .convolution import CroppedBlur
from .identity import IdentityTerm

# A Richardson-Lucy iteration is taken only once in this many calls. With momentum in every call,
# the multipliers of the solver around it would oscillate.
_CALLS_A_STEP = 2
_MOST_MOMENTUM = 0.95


@dataclass(frozen=True)
class PhotonBlurTerm:
    """``½ Σ m − counts · log m`` with ``m = blur(v²) + background``, and a first image v.

    Near its minimum this is ``½‖v − v₀‖²`` for smooth changes, in bright and dark parts alike, so
    regularisers see white noise. Only the `exact` counts are fitted, and those that are `at_least`
    their value are fitted from below.
    """

    blur: CroppedBlur
    counts: Floats
    background: float
    first: Floats
    exact: Mask | None = None
    at_least: Mask | None = None

    @property
    def shape(self) -> Sizes:
        return self.first.shape[1:]

    def start(self) -> Floats:
        return self.first

    def quadratic_step(self, alpha: float, curvature: Floats, image: Floats) -> "_PhotonBlurStep":
        return _PhotonBlurStep(self, alpha, curvature, image)

    def expected(self, root: Floats) -> Floats:
        """Return the counts that an image predicts."""
        light = np.maximum(self.blur.forward(root * root), 0)
        return light * np.float32(self.blur.norm) + np.float32(self.background)

    def richardson_lucy(self, root: Floats) -> Floats:
        """Return the image after one iteration. Pixels that were not seen count as predicted."""
        excess = self.counts / self.expected(root) - 1
        if self.exact is not None and self.at_least is not None:
            excess *= self.exact | (self.at_least & (excess > 0))
        return root * np.sqrt(np.maximum(1 + self.blur.adjoint(excess), 0))


class _PhotonBlurStep:
    """Fits the image to one Richardson-Lucy iteration from where it is heading.

    That is a proximal gradient step with Nesterov's momentum.
    """

    is_exact = False

    def __init__(
        self, term: PhotonBlurTerm, alpha: float, curvature: Floats, image: Floats
    ) -> None:
        self._term, self._observed = term, term.counts
        self._image = self._before = image
        self._fit = IdentityTerm(image).quadratic_step(alpha, curvature, image)
        self._calls = 0

    def __call__(self, rhs: Floats) -> Floats:
        steps, since_step = divmod(self._calls, _CALLS_A_STEP)
        if not since_step:
            momentum = np.float32(min(steps / (steps + 3), _MOST_MOMENTUM))
            ahead = np.abs(self._image + momentum * (self._image - self._before))
            self._before = self._image
            self._fit = self._fit.toward(self._term.richardson_lucy(ahead))
        self._calls += 1
        self._image = self._fit(rhs)
        return self._image

    def reweigh(self, alpha: float) -> None:
        self._fit = self._fit.fork()
        self._fit.reweigh(alpha)

    def add_back_residual(self, image: Floats) -> None:
        counts = self._term.counts + (self._observed - self._term.expected(image))
        self._term = replace(self._term, counts=np.maximum(counts, 0))

    def fork(self) -> Self:
        return copy(self)  # Its parts are replaced, never written to.
