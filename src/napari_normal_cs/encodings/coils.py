"""Samples of an image seen through several coils' sensitivities, on a grid or off it."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ..acquisition.arrays import Array, Complexes, Floats, Mask
from ..acquisition.coil_model import CoilModel
from ..acquisition.measurement import Measurement
from ..acquisition.samplers import Sampler
from ..solvers.channels import to_channels, to_complex
from ..solvers.data_terms import DataTerm
from ..solvers.splitting import LeastSquares, SplitTerm
from .encoding import Encoding
from .holding_out import hold_out


class CoilEncoding(Encoding):
    """A multiplies the image by each virtual coil's map, and samples the products.

    The image has a complex plane for each set of maps. Samples are those of the virtual coils.
    """

    def __init__(self, measurement: Measurement, model: CoilModel) -> None:
        super().__init__(measurement)
        self._model = model
        # Some patterns are barely seen by any coil. Fitting them would magnify the maps' errors.
        self.most_trust = 1.0 if model.given_peak is None else 10.0

    def forward(self, image: Floats) -> Array:
        return self.sampler.transform(_to_coils(self._model.maps, to_complex(image)))

    def adjoint(self, samples: Array) -> Floats:
        coils = self.sampler.transform_adjoint(samples)
        return to_channels(_to_sets(self._model.maps.conj(), coils))

    @cached_property
    def samples(self) -> Array:
        mixed = self._model.mixing.mix(self.measurement.kspace)
        return np.multiply(mixed, np.float32(1 / self.scale), order="C")

    @cached_property
    def noise(self) -> float:
        is_given = self.measurement.noise_std is not None
        return super().noise * (self._model.mixing.noise_gain if is_given else 1)

    @property
    def notes(self) -> tuple[str, ...]:
        return self._model.notes

    def hold_out(self, rng: np.random.Generator) -> tuple[Mask, Array]:
        return hold_out(self.sampler, rng, real=False, keep_centre=True)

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
