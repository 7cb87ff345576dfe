"""Slices that are measured apart and solved together: their channels, and their data terms."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Self

import numpy as np

from ..acquisition.arrays import Floats, Sizes
from .data_terms import DataTerm, QuadraticStep
from .threads import on_all


@dataclass(frozen=True)
class Stacking:
    """How slices, each ``(channels, H, W)``, make one image for the solvers.

    A volume is ``(channels, N, H, W)``. A series is ``(N · channels, H, W)``, divided by √N so that
    a norm over its channels is the root mean square of the frames' norms. A slice with fewer
    channels than the others, as with fewer sets of coil maps, is filled up with zeros.

    In a series, an edge thus costs less where other frames have one, and parameters mean the same
    as for one frame. Nothing assumes that the frames are in order, or follows their motion.
    """

    channels: tuple[int, ...]
    is_volume: bool

    def join(self, slices: Sequence[Floats]) -> Floats:
        """Return the solvers' image."""
        count, most, plane = len(slices), max(self.channels), slices[0].shape[1:]
        image = np.zeros((most, count, *plane) if self.is_volume else (count * most, *plane), "f4")
        for part, channels in zip(self._views(image), slices, strict=True):
            np.divide(channels, self._gain, out=part)
        return image

    def split(self, image: Floats) -> list[Floats]:
        """Invert `join`. The image's pixels may also be vectors, if it is a series."""
        return [np.multiply(part, self._gain, order="C") for part in self._views(image)]

    def _views(self, image: Floats) -> list[Floats]:
        by_slice = image.swapaxes(0, 1) if self.is_volume else np.split(image, len(self.channels))
        return [part[:count] for part, count in zip(by_slice, self.channels, strict=True)]

    @property
    def _gain(self) -> np.float32:
        return np.float32(1 if self.is_volume else len(self.channels) ** 0.5)


@dataclass(frozen=True)
class StackTerm:
    """The sum of the slices' data terms."""

    terms: Sequence[DataTerm]
    stacking: Stacking

    @property
    def shape(self) -> Sizes:
        return (len(self.terms),) * self.stacking.is_volume + self.terms[0].shape

    def start(self) -> Floats:
        return self.stacking.join([term.start() for term in self.terms])

    def quadratic_step(self, alpha: float, curvature: Floats, image: Floats) -> "_StackStep":
        slices = zip(self.terms, self.stacking.split(image), strict=True)
        steps = [term.quadratic_step(alpha, curvature, start) for term, start in slices]
        return _StackStep(steps, self.stacking)


@dataclass(frozen=True)
class _StackStep:
    steps: Sequence[QuadraticStep]
    stacking: Stacking

    @property
    def is_exact(self) -> bool:
        return all(step.is_exact for step in self.steps)

    def __call__(self, rhs: Floats) -> Floats:
        parts = self.stacking.split(rhs)
        return self.stacking.join(on_all(lambda n: self.steps[n](parts[n]), range(len(parts))))

    def reweigh(self, alpha: float) -> None:
        for step in self.steps:
            step.reweigh(alpha)

    def add_back_residual(self, image: Floats) -> None:
        for step, part in zip(self.steps, self.stacking.split(image), strict=True):
            step.add_back_residual(part)

    def fork(self) -> Self:
        return type(self)([step.fork() for step in self.steps], self.stacking)
