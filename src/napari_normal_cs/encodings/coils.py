"""Samples of an image seen through several coils' sensitivities, on a grid or off it."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from ..acquisition.arrays import Array, Complexes, Floats
from ..acquisition.coil_model import CoilModel
from ..acquisition.problem import FourierSampling, Problem
from ..acquisition.samplers import Sampler
from ..solvers.channels import to_channels, to_complex
from ..solvers.data_terms import DataTerm
from ..solvers.splitting import LeastSquares, SplitTerm
from .encoding import Statistics
from .kspace import KspaceEncoding
from .sample_spaces import KspacePoints


class CoilEncoding(KspaceEncoding):
    """A multiplies the image by each virtual coil's map, and samples the products.

    The image has a complex plane for each set of maps. Samples are those of the virtual coils.
    """

    def __init__(self, problem: Problem[FourierSampling], model: CoilModel) -> None:
        super().__init__(problem)
        self._model, self._noise_gain = model, model.mixing.noise_gain

    def forward(self, image: Floats) -> Array:
        return self.sampler.transform(_to_coils(self._model.maps, to_complex(image)))

    def adjoint(self, samples: Array) -> Floats:
        coils = self.sampler.transform_adjoint(samples)
        return to_channels(_to_sets(self._model.maps.conj(), coils))

    @cached_property
    def samples(self) -> Array:
        mixed = self._model.mixing.mix(self.problem.data)
        return np.multiply(mixed, np.float32(1 / self.scale), order="C")

    @property
    def space(self) -> KspacePoints:
        return replace(super().space, keep_centre=True)

    @property
    def notes(self) -> tuple[str, ...]:
        return self._model.notes

    def _statistics(self) -> Statistics:
        # Some patterns are barely seen by any coil. Fitting them would magnify the maps' errors.
        return replace(super()._statistics(), most_trust=10 if self._model.given_peak else 1)

    def _data_term(self) -> DataTerm:
        sampler, conjugates = self.sampler, self._model.maps.conj()
        fidelity = LeastSquares(sampler.gather(self.samples), sampler.gains**-2)
        first = to_channels(_to_sets(conjugates, sampler.zero_fill(self.samples)))
        return SplitTerm(_Sense(sampler, self._model.maps, conjugates), fidelity, first)

    def _join(self, image: Floats) -> Array:
        return self._model.combine(to_complex(image))


@dataclass(frozen=True)
class _Sense:
    sampler: Sampler
    maps: Complexes
    conjugates: Complexes

    def forward(self, planes: Array) -> Array:
        return self.sampler.sample(_to_coils(self.maps, planes))

    def adjoint(self, samples: Array) -> Array:
        return _to_sets(self.conjugates, self.sampler.spread(samples))


def _to_coils(maps: Complexes, planes: Array) -> Array:
    coils = maps[0] * planes[0]
    for more_maps, plane in zip(maps[1:], planes[1:], strict=True):
        coils += more_maps * plane
    return coils


def _to_sets(conjugates: Complexes, coils: Array) -> Array:
    return np.stack([(each * coils).sum(0) for each in conjugates])
