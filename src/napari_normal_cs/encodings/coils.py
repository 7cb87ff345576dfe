"""Samples of an image seen through several coils' sensitivities, on a grid or off it."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ..acquisition.arrays import Array, Complexes, Floats, Mask
from ..acquisition.fourier import root_sum_of_squares
from ..acquisition.samplers import Sampler
from ..solvers.channels import to_channels, to_complex
from ..solvers.data_terms import DataTerm
from ..solvers.splitting import SplitTerm, Squares
from .encoding import Encoding
from .holding_out import hold_out


class CoilEncoding(Encoding):
    """A multiplies the image by each coil's map, and samples the products."""

    def forward(self, image: Floats) -> Array:
        return self.sampler.transform(self._maps * to_complex(image))

    def adjoint(self, samples: Array) -> Floats:
        return to_channels((self._maps.conj() * self.sampler.transform_adjoint(samples)).sum(0))

    @property
    def notes(self) -> tuple[str, ...]:
        return ()

    def hold_out(self, rng: np.random.Generator) -> tuple[Mask, Array]:
        return hold_out(self.sampler, rng, real=False, keep_centre=True)

    def _data_term(self) -> DataTerm:
        sampler, conjugates = self.sampler, self._maps.conj()
        fidelity = Squares(sampler.gather(self.samples), sampler.gains**-2)
        first = to_channels((conjugates * sampler.zero_fill(self.samples)).sum(0))
        return SplitTerm(_Sense(sampler, self._maps, conjugates), fidelity, first)

    def _join(self, image: Floats) -> Array:
        return to_complex(image)[0] * np.float32(1 / self._map_peak)

    @cached_property
    def _map_peak(self) -> float:
        maps = self.measurement.coil_maps
        return 1.0 if maps is None else float(root_sum_of_squares(maps).max())

    @cached_property
    def _maps(self) -> Complexes:
        assert self.measurement.sensitivities is not None
        return np.multiply(
            self.measurement.sensitivities, np.float32(1 / self._map_peak), order="C"
        )


@dataclass(frozen=True)
class _Sense:
    sampler: Sampler
    maps: Complexes
    conjugates: Complexes

    def forward(self, planes: Array) -> Array:
        return self.sampler.sample(self.maps * planes)

    def adjoint(self, samples: Array) -> Array:
        return (self.conjugates * self.sampler.spread(samples)).sum(0, keepdims=True)
