"""Where an encoding's samples lie: what validation, and pictures of a residual, need to know."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Protocol

import numpy as np

from ..acquisition.arrays import Array, Mask, Sizes, crop
from ..acquisition.fourier import root_sum_of_squares, to_kspace
from ..acquisition.samplers import Sampler
from .holding_out import hold_out


class SampleSpace(Protocol):
    """The points that are measured. Arrays over them have a first axis of planes, or share one."""

    @property
    def kept(self) -> Mask:
        """Which samples were kept."""

    @property
    def areas(self) -> Array:
        """The area of k-space that each of them stands for."""

    def hold_out(self, rng: np.random.Generator) -> tuple[Mask, Array]:
        """Choose samples to predict from the rest. Also return the weight of each one's error."""

    def draw_noise(self, samples: Array, rng: np.random.Generator) -> Array:
        """Return noise like that on these samples."""

    def effect(self, change: Array) -> Array:
        """Return values with the energy that a change of the kept samples has in the image."""

    def picture(self, samples: Array) -> Array:
        """Return the size of samples over k-space: a plane, or one for each slice."""


@dataclass(frozen=True)
class KspacePoints:
    """Samples of k-space, on a grid or off it.

    `to_image` gives the image that a change of them amounts to, where a plain transform does. With
    `keep_centre`, the calibration region is never held out.
    """

    sampler: Sampler
    noise: float
    real: bool = False
    keep_centre: bool = False
    to_image: Callable[[Array], Array] | None = None

    @property
    def kept(self) -> Mask:
        return self.sampler.mask

    @property
    def areas(self) -> Array:
        return self.sampler.areas

    def hold_out(self, rng: np.random.Generator) -> tuple[Mask, Array]:
        return hold_out(self.sampler, rng, real=self.real, keep_centre=self.keep_centre)

    def draw_noise(self, samples: Array, rng: np.random.Generator) -> Array:
        if self.real and self.to_image:
            return to_kspace(self.noise * rng.standard_normal(samples.shape, np.float32))
        parts = rng.standard_normal((*samples.shape, 2), np.float32)
        return self.noise * (parts.view(np.complex64)[..., 0] * 0.5**0.5)

    def effect(self, change: Array) -> Array:
        if self.to_image:
            return self.to_image(change * self.kept)
        return change * np.sqrt(self.areas, dtype=np.float32)

    def picture(self, samples: Array) -> Array:
        return self.sampler.on_grid(root_sum_of_squares(samples))


@dataclass(frozen=True)
class Pixels:
    """The pixels of an image or a volume of `shape`. All are observed, so none is held out.

    `noise_at` gives the noise's standard deviation on samples.
    """

    shape: Sizes
    noise_at: Callable[[Array], Array | float]
    effect: Callable[[Array], Array]

    @property
    def kept(self) -> Mask:
        return np.ones((1,) * len(self.shape), bool)

    @property
    def areas(self) -> Array:
        return self.kept

    def hold_out(self, rng: np.random.Generator) -> tuple[Mask, Array]:
        return ~self.kept, np.zeros(self.kept.shape)

    def draw_noise(self, samples: Array, rng: np.random.Generator) -> Array:
        return self.noise_at(samples) * rng.standard_normal(samples.shape, np.float32)

    def picture(self, samples: Array) -> Array:
        return np.abs(to_kspace(crop(samples[0], self.shape)))


@dataclass(frozen=True)
class StackedSpaces:
    """The samples of several slices in a row, with `counts` planes from each."""

    parts: Sequence[SampleSpace]
    counts: Sequence[int]

    @property
    def kept(self) -> Mask:
        return self._by_plane([part.kept for part in self.parts])

    @property
    def areas(self) -> Array:
        return self._by_plane([part.areas for part in self.parts])

    def hold_out(self, rng: np.random.Generator) -> tuple[Mask, Array]:
        # Every slice draws alike. Where masks agree, the next slice would give a sample away.
        seed = rng.integers(1 << 32)
        drawn = [part.hold_out(np.random.default_rng(seed)) for part in self.parts]
        held, weights = zip(*drawn, strict=True)
        return self._by_plane(held), self._by_plane(weights)

    def draw_noise(self, samples: Array, rng: np.random.Generator) -> Array:
        return np.concatenate([part.draw_noise(own, rng) for part, own in self._paired(samples)])

    def effect(self, change: Array) -> Array:
        return np.concatenate([part.effect(own) for part, own in self._paired(change)])

    def picture(self, samples: Array) -> Array:
        return np.stack([part.picture(own) for part, own in self._paired(samples)])

    def _paired(self, planes: Array) -> list[tuple[SampleSpace, Array]]:
        return list(zip(self.parts, np.split(planes, np.cumsum(self.counts)[:-1]), strict=True))

    def _by_plane(self, values: Sequence[Array]) -> Array:
        return np.repeat(np.stack(values), self.counts, axis=0)
