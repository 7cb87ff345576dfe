"""Samples along a trajectory, of one image or of each coil's image apart."""

from dataclasses import dataclass

import numpy as np

from ..acquisition.arrays import Array, Floats
from ..acquisition.samplers import Sampler
from ..solvers.channels import to_channels, to_complex
from ..solvers.data_terms import DataTerm
from ..solvers.splitting import LeastSquares, SplitTerm
from .kspace import KspaceEncoding


class TrajectoryEncoding(KspaceEncoding):
    """A is the non-uniform Fourier transform.

    Every sample weighs the same in the cost, as its noise is the same. Density compensation only
    speeds the solver up.
    """

    def forward(self, image: Floats) -> Array:
        return self.sampler.transform(image if self._real else to_complex(image))

    def adjoint(self, samples: Array) -> Floats:
        planes = self.sampler.transform_adjoint(samples)
        return to_channels(planes.real if self._real else planes)

    def _data_term(self) -> DataTerm:
        sampler, real = self.sampler, self._real
        fidelity = LeastSquares(sampler.gather(self.samples), sampler.gains**-2)
        first = to_channels(sampler.zero_fill(self.samples, real=real))
        return SplitTerm(_Transform(sampler, real), fidelity, first, real)


@dataclass(frozen=True)
class _Transform:
    sampler: Sampler
    real: bool

    def forward(self, planes: Array) -> Array:
        return self.sampler.sample(planes.astype(np.complex64))

    def adjoint(self, samples: Array) -> Array:
        planes = self.sampler.spread(samples)
        return planes.real if self.real else planes
