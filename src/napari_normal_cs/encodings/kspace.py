"""What all ways of sampling k-space share."""

from functools import cached_property
from typing import Self

import numpy as np

from .. import defaults
from ..acquisition.arrays import Array, Mask
from ..acquisition.noise import kspace_noise
from ..acquisition.problem import FourierSampling, Problem
from .encoding import Degradation, Encoding, Statistics
from .sample_spaces import KspacePoints

_COIL_BY_COIL = (
    "K-space has no fully sampled centre to estimate coil maps from, so each coil's image is "
    "reconstructed, with shared edges, and they are combined by root sum of squares."
)


class KspaceEncoding(Encoding):
    """The samples are ``(planes, *mask.shape)``, with a plane for each coil."""

    problem: Problem[FourierSampling]
    _noise_gain = 1.0  # From the measured k-space to `samples`.

    def __init__(self, problem: Problem[FourierSampling]) -> None:
        super().__init__(problem)
        self.sampler, self._real = problem.sampler, problem.unknown.real

    @cached_property
    def samples(self) -> Array:
        kspace = np.multiply(self.problem.data, np.float32(1 / self.scale), order="C")
        return kspace.reshape(-1, *kspace.shape[-2:])

    @property
    def space(self) -> KspacePoints:
        return KspacePoints(self.sampler, self.statistics.noise, self._real)

    @cached_property
    def statistics(self) -> Statistics:
        return self._statistics()

    @property
    def notes(self) -> tuple[str, ...]:
        return (_COIL_BY_COIL,) * self.problem.operator.has_coils

    def altered(self, mask: Mask, samples: Array) -> Self:
        twin = super().altered(mask, samples)
        twin.sampler = self.sampler.keeping(mask)
        return twin

    def _statistics(self) -> Statistics:
        noise_std, ratio = self.problem.noise.noise_std, self.sampler.ratio
        if noise_std is None:
            noise_std = self._estimated_noise() * self.scale / self._noise_gain
        noise = noise_std / self.scale * self._noise_gain
        lost = Degradation.NOTHING if ratio > 0.95 else Degradation.SAMPLES
        return Statistics(noise, noise, ratio**-defaults.ALPHA.sampling_power, lost, noise_std)

    def _estimated_noise(self) -> float:
        if (noise := self.sampler.pure_noise(self.samples)) is not None:
            return float(np.median(np.abs(noise)) / np.log(2) ** 0.5)
        mask = self.sampler.mask
        return kspace_noise(self.samples[:, mask], self.sampler.radius[mask])
