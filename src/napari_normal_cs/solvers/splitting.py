"""Data terms that are not diagonal in the Fourier domain, and the constraint ``u ≥ 0``.

Each takes one Douglas-Rachford step in place of an exact solve. The image update is then again
diagonal, and the solvers reach the same minimiser.
"""

from copy import copy
from dataclasses import dataclass, replace
from typing import Protocol, Self

import numpy as np
from scipy import fft

from ..acquisition.arrays import Array, Floats, Sizes
from .channels import to_channels, to_complex
from .data_terms import RELAXATION, DataTerm, QuadraticStep


class Operator(Protocol):
    """A linear map of norm at most 1, from planes ``(n, H, W)`` to samples."""

    def forward(self, planes: Array) -> Array:
        """Apply it, leaving `planes` as they are."""

    def adjoint(self, samples: Array) -> Array:
        """Apply its adjoint. For a real image, the result is real."""


class Fidelity(Protocol):
    """A cost on predicted samples, which is a sum over them."""

    @property
    def samples(self) -> Array:
        """What was measured."""

    def correction(self, predicted: Array, step: float) -> Array:
        """Return the d that minimises ``step · cost(predicted + d) + ½‖d‖²``."""

    def adding(self, residual: Array) -> Self:
        """Return the cost of the samples plus a residual."""


@dataclass(frozen=True)
class LeastSquares:
    """The cost ``½ Σ weights·|v − samples|²``."""

    samples: Array
    weights: Array | float = 1.0

    def correction(self, predicted: Array, step: float) -> Array:
        return (step * self.weights / (step * self.weights + 1)) * (self.samples - predicted)

    def adding(self, residual: Array) -> Self:
        return replace(self, samples=self.samples + residual)


@dataclass(frozen=True)
class Poisson:
    """The cost ``weight · Σ (v − zero) − (samples − zero) · log(v − zero)``, for ``v ≥ zero``.

    Samples below `zero` count as lying on it.
    """

    samples: Array
    zero: float
    weight: float

    def correction(self, predicted: Array, step: float) -> Array:
        # The root of a quadratic, whose terms nearly cancel: single precision would not do.
        reach, above = step * self.weight, predicted.astype(np.float64) - self.zero
        counts, half = np.maximum(self.samples - self.zero, 0), (above - reach) / 2
        return (half + np.sqrt(half**2 + reach * counts) - above).astype(predicted.dtype)

    def adding(self, residual: Array) -> Self:
        return replace(self, samples=self.samples + residual)


@dataclass(frozen=True)
class Censored:
    """Another cost on the samples that are `exact`, and from below on those that are `at_least`."""

    fidelity: Fidelity
    exact: Array
    at_least: Array

    @property
    def samples(self) -> Array:
        return self.fidelity.samples

    def correction(self, predicted: Array, step: float) -> Array:
        move = self.fidelity.correction(predicted, step)
        return move * (self.exact | (self.at_least & (move > 0)))

    def adding(self, residual: Array) -> Self:
        return replace(self, fidelity=self.fidelity.adding(residual * self.exact))


@dataclass(frozen=True)
class SplitTerm:
    """The data term ``fidelity(operator(u))``, with a first image, as channels."""

    operator: Operator
    fidelity: Fidelity
    first: Floats
    real: bool = False

    @property
    def shape(self) -> Sizes:
        return self.first.shape[1:]

    def start(self) -> Floats:
        return self.first

    def quadratic_step(self, alpha: float, curvature: Floats, image: Floats) -> "_SplitStep":
        return _SplitStep(self, alpha, curvature, image)


class _SplitStep:
    """One step on the split ``v = Bu``, with B an isometry that extends the operator A.

    It costs one application of A and of Aᴴ. The splitting variable is stored as ``B anchor`` plus
    an excess on the samples.
    """

    is_exact = False

    def __init__(self, term: SplitTerm, alpha: float, curvature: Floats, image: Floats) -> None:
        self._term, self._fidelity = term, term.fidelity
        self._penalty = min(float(curvature.mean()), alpha) / 2
        self._step = alpha / self._penalty
        kept = curvature[:, : term.shape[-1] // 2 + 1] if term.real else curvature
        self._gain = 1 / (kept + self._penalty)
        self._anchor = self._planes(image)
        self._predicted = term.operator.forward(self._anchor)
        self._excess = np.zeros_like(self._predicted)

    def __call__(self, rhs: Floats) -> Floats:
        operator = self._term.operator
        correction = self._fidelity.correction(self._predicted + self._excess, self._step)
        target = self._anchor + operator.adjoint(self._excess + 2 * correction)
        image = self._solve(self._planes(rhs) + self._penalty * target)
        self._excess = self._excess - RELAXATION * (self._excess + correction)
        self._anchor = self._anchor + RELAXATION * (image - self._anchor)
        self._predicted = operator.forward(self._anchor)
        return to_channels(image)

    def reweigh(self, alpha: float) -> None:
        self._step = alpha / self._penalty

    def add_back_residual(self, image: Floats) -> None:
        predicted = self._term.operator.forward(self._planes(image))
        self._fidelity = self._fidelity.adding(self._term.fidelity.samples - predicted)

    def fork(self) -> Self:
        return copy(self)  # Its arrays are replaced, never written to.

    def _planes(self, channels: Floats) -> Array:
        return channels if self._term.real else to_complex(channels)

    def _solve(self, planes: Array) -> Array:
        if self._term.real:
            return fft.irfft2(fft.rfft2(planes) * self._gain, self._term.shape)
        return fft.ifft2(fft.fft2(planes, overwrite_x=True) * self._gain, overwrite_x=True)


@dataclass(frozen=True)
class NonNegative:
    """Another data term, with the constraint that a real image is nowhere below `floor`."""

    term: DataTerm
    floor: float = 0.0

    @property
    def shape(self) -> Sizes:
        return self.term.shape

    def start(self) -> Floats:
        return np.maximum(self.term.start(), np.float32(self.floor))

    def quadratic_step(self, alpha: float, curvature: Floats, image: Floats) -> "_BoundedStep":
        penalty = np.float32(min(float(curvature.mean()), alpha) / 4)
        inner = self.term.quadratic_step(alpha, curvature + penalty, image)
        return _BoundedStep(inner, penalty, np.float32(self.floor), image)


@dataclass
class _BoundedStep:
    inner: QuadraticStep
    penalty: np.float32
    floor: np.float32
    split: Floats
    is_exact = False

    def __call__(self, rhs: Floats) -> Floats:
        allowed = np.maximum(self.split, self.floor)
        image = self.inner(rhs + self.penalty * (2 * allowed - self.split))
        self.split = self.split + np.float32(RELAXATION) * (image - allowed)
        return image

    def reweigh(self, alpha: float) -> None:
        self.inner.reweigh(alpha)

    def add_back_residual(self, image: Floats) -> None:
        self.inner.add_back_residual(image)

    def fork(self) -> Self:
        return replace(self, inner=self.inner.fork())
