"""Denoising or deblurring a volume's blocks alike, so that they meet with no seams."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any, NamedTuple, Self

import numpy as np

from ..acquisition.arrays import Array, Sizes, as_slices, crop
from ..acquisition.noise_model import NoiseModel, noise_model
from ..acquisition.protocol import Acquisition
from ..acquisition.psf import point_spread
from ..acquisition.restoration import restoring
from ..encodings.convolution import ConvolutionEncoding
from ..encodings.photons import PoissonNoise
from ..methods.run import Work
from .checksums import checksum
from .stores import VERSION

_HALO = 12  # Voxels, beyond the reach of the blur. The methods look no further than this.


class Glimpse(NamedTuple):
    """A block's checksum, its range, and the most varied slice of its core."""

    checksum: int
    low: float
    high: float
    sample: Array


def glimpse(core: tuple[slice, ...], block: Any) -> Work[Glimpse]:
    """Look a block over."""
    yield
    values = _real(block)
    sample = values[core][values[core].var((1, 2)).argmax()].copy()
    total = checksum(values, np.ones((), bool), VERSION)
    return Glimpse(total, float(values.min()), float(values.max()), sample)


def blur_of(acquisition: Acquisition, size: Sizes) -> tuple[Array, tuple[str, ...]]:
    """Return the PSF of a volume of this size, and notes on it."""
    blur = acquisition.blur_options(is_stack=True) if acquisition.task == "deblur" else {}
    return point_spread(blur.get("blur", 0), blur.get("psf"), size)


def halo_for(psf: Array) -> Sizes:
    """Return how far a block must reach beyond its core along each axis."""
    return tuple(_HALO + width // 2 for width in np.array(psf, ndmin=3).shape)


@dataclass(frozen=True)
class Restoring:
    """All that is estimated from a volume, and must be the same for each of its blocks."""

    psf: Array
    noise: NoiseModel
    scale: float
    nonnegative: bool | None
    spacing: Any
    light: PoissonNoise | None = None
    notes: tuple[str, ...] = ()

    @classmethod
    def of(
        cls, acquisition: Acquisition, size: Sizes, samples: Sequence[Array], scale: float
    ) -> Self:
        """Estimate it from slices of blocks all over a volume of this size."""
        plane = tuple(np.min([each.shape for each in samples], 0))
        values = np.stack([crop(each, plane) for each in samples])
        psf, notes = blur_of(acquisition, size)
        noise = noise_model(values, None, acquisition.gain, acquisition.offset)
        shared = cls(psf, noise, scale, acquisition.nonnegative, acquisition.spacing)
        encoding = shared.encoding(values)
        return replace(shared, light=encoding.photons, notes=notes + noise.notes + encoding.notes)

    def encoding(self, block: Any) -> ConvolutionEncoding:
        """Return a block's encoding."""
        problem = restoring(_real(block), self.psf, self.noise, self.nonnegative, self.spacing)
        return ConvolutionEncoding(problem.knowing(scale=self.scale), self.light)


def _real(block: Any) -> Array:
    values, _ = as_slices(block)
    return np.abs(values) if np.iscomplexobj(values) else values
