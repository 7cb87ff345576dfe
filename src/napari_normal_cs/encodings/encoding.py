"""What every way of measuring provides."""

from abc import ABC, abstractmethod
from copy import copy
from enum import Enum, auto
from functools import cached_property
from typing import Self

import numpy as np

from ..acquisition.arrays import Array, Floats, Mask, crop
from ..acquisition.measurement import Measurement
from ..acquisition.noise import kspace_noise
from ..solvers.channels import pixel_norm, to_complex
from ..solvers.data_terms import DataTerm
from ..solvers.gradient import PLANE, AxisWeights
from ..solvers.normals import magnitude_part
from ..solvers.splitting import NonNegative
from .holding_out import hold_out

_OUTER, _FEWEST_OUTER = 0.7, 32  # A share of the Nyquist limit, and a count of samples.
_COIL_BY_COIL = (
    "There is no calibration region to estimate coil maps from, so each coil's image is "
    "reconstructed, with shared edges, and they are combined by root sum of squares."
)


class Degradation(Enum):
    """What measuring an image lost of it, apart from adding noise."""

    NOTHING = auto()
    DETAIL = auto()
    SAMPLES = auto()


class Encoding(ABC):
    """The model ``samples = A u + noise`` of one measurement, rescaled so that u spans about 1.

    The image u is real channels, as the solvers have it. Samples are ``(planes, *mask.shape)``.
    Everything is worked out when first needed.

    Attributes
    ----------
    joint
        How a stack's slices are solved together: as a ``series`` or a ``volume``.
    axes
        The weight of each axis of u in its gradient.
    most_trust
        The most that low rank may weigh the samples against its own image, however exact they are.
    """

    joint: str | None = None
    axes: AxisWeights = PLANE
    most_trust: float = np.inf

    def __init__(self, measurement: Measurement) -> None:
        self.measurement, self.sampler = measurement, measurement.sampler

    @abstractmethod
    def forward(self, image: Floats) -> Array:
        """Apply A, at every point, kept or not."""

    @abstractmethod
    def adjoint(self, samples: Array) -> Floats:
        """Apply the adjoint of `forward`."""

    @abstractmethod
    def _data_term(self) -> DataTerm:
        """Return ``½‖Au − f‖²`` over the kept samples, or what stands for it."""

    def _join(self, image: Floats) -> Array:
        """Return channels as one real or complex plane. Coils' images give their norm."""
        if len(image) > 2:
            return pixel_norm(image).astype(np.complex64)
        return image[0] if len(image) == 1 else to_complex(image)[0]

    @cached_property
    def scale(self) -> float:
        """The intensity that becomes 1."""
        return self.measurement.intensity_scale()

    @cached_property
    def samples(self) -> Array:
        """The measured f, with zeros at the points that are not kept."""
        kspace = np.multiply(self.measurement.kspace, np.float32(1 / self.scale), order="C")
        return kspace.reshape(-1, *kspace.shape[-2:])

    @cached_property
    def data(self) -> DataTerm:
        """The data term, with any constraint."""
        term = self._data_term()
        return NonNegative(term, self._floor) if self.measurement.nonnegative else term

    @cached_property
    def noise(self) -> float:
        """The noise's standard deviation on a sample, known or estimated."""
        if (known := self.measurement.noise_std) is not None:
            return known / self.scale
        if (noise := self.sampler.pure_noise(self.samples)) is not None:
            return float(np.median(np.abs(noise)) / np.log(2) ** 0.5)
        mask = self.sampler.mask
        return kspace_noise(self.samples[:, mask], self.sampler.radius[mask])

    @property
    def faintest(self) -> float:
        """The contrast of one pixel that is as large as the noise."""
        return self.noise

    @property
    def fine_detail(self) -> float | None:
        """The root mean square of the outermost samples, if there are enough to tell."""
        outer = self.samples[:, self.sampler.mask & (self.sampler.radius > _OUTER)]
        if outer.shape[1] < _FEWEST_OUTER:
            return None
        return float(np.mean(np.sum(np.abs(outer) ** 2, 0)) ** 0.5)

    @property
    def alpha_factor(self) -> float:
        """How much more weight these samples deserve than all of k-space, equally noisy, would."""
        return float(self.sampler.ratio**-0.35)

    @property
    def loss(self) -> Degradation:
        """What is to be recovered."""
        return Degradation.NOTHING if self.sampler.ratio > 0.95 else Degradation.SAMPLES

    @property
    def notes(self) -> tuple[str, ...]:
        """What solving assumes."""
        return () if self.measurement.coil_axis is None else (_COIL_BY_COIL,)

    @cached_property
    def zero_filled(self) -> Array:
        """The image to show until there is a better one, of the same type as that."""
        image = self.measurement.zero_filled()
        return image if self.measurement.real else image.astype(np.complex64)

    def to_image(self, image: Floats) -> Array:
        """Return a solver's image as the user's: joined, cropped and in the input's units."""
        if self.measurement.nonnegative:
            image = np.maximum(image, np.float32(self._floor))
        return crop(self._join(image), self.measurement.image_shape) * np.float32(self.scale)

    def to_map(self, values: Floats) -> Floats:
        """Return values for each of the solvers' pixels as values for each of the user's."""
        return crop(values, self.measurement.image_shape)

    def visible(self, values: Floats, image: Floats) -> Floats:
        """Reduce the normals, or divergence, of every channel to those that people look at."""
        return magnitude_part(values, image)

    def follow(self, leader: Self) -> None:
        """Take over from another slice's encoding what slices must agree on to be joined."""
        self.scale = leader.scale

    @property
    def kept(self) -> Mask:
        """Which samples were kept, for each plane or for all."""
        return self.sampler.mask

    @property
    def areas(self) -> Array:
        """The area of k-space that each of them stands for, likewise."""
        return self.sampler.areas

    def misfit(self, image: Floats) -> Array:
        """Return ``Au − f`` on the kept samples, as k-space."""
        return self.forward(image) * self.kept - self.samples

    def unprocessed(self) -> Array:
        """Return what the zero-filled image predicts."""
        return self.forward(self.data.start())

    def hold_out(self, rng: np.random.Generator) -> tuple[Mask, Array]:
        """Choose samples to predict from the rest. Also return the weight of each one's error."""
        return hold_out(self.sampler, rng, real=self.measurement.real, keep_centre=False)

    def altered(self, mask: Mask, samples: Array) -> Self:
        """Return the same model, with its scale, noise level and coil maps, of other samples."""
        _ = self.scale, self.noise
        twin = copy(self)
        vars(twin).pop("data", None)
        twin.sampler, twin.samples = self.sampler.keeping(mask), samples * mask
        return twin

    def draw_noise(self, rng: np.random.Generator) -> Array:
        """Return noise like that on the samples."""
        return self.noise * complex_noise(rng, self.samples.shape)

    def effect(self, change: Array) -> Array:
        """Return values with the energy that a change of the kept samples has in the image."""
        return change * np.sqrt(self.areas, dtype=np.float32)

    @property
    def _floor(self) -> float:
        """The value of no signal."""
        return (self.measurement.offset or 0.0) / self.scale


def complex_noise(rng: np.random.Generator, shape: tuple[int, ...]) -> Array:
    """Return white complex noise of unit variance."""
    return rng.standard_normal((*shape, 2), np.float32).view(np.complex64)[..., 0] * 0.5**0.5
