"""What every way of measuring provides."""

from abc import ABC, abstractmethod
from copy import copy
from dataclasses import dataclass
from enum import IntEnum, auto
from functools import cached_property
from typing import Any, Self

import numpy as np

from ..acquisition.arrays import Array, Floats, Mask, crop
from ..acquisition.problem import Problem
from ..solvers.channels import pixel_norm, to_complex
from ..solvers.data_terms import DataTerm
from ..solvers.gradient import PLANE, AxisWeights
from ..solvers.normals import magnitude_part
from ..solvers.smoothing import smoothed
from ..solvers.splitting import NonNegative
from .sample_spaces import SampleSpace

_PHASE_WIDTH = 1.5  # Pixels.


class Degradation(IntEnum):
    """What measuring an image lost of it, apart from adding noise."""

    NOTHING = auto()
    DETAIL = auto()
    SAMPLES = auto()


@dataclass(frozen=True)
class Statistics:
    """What the defaults of the methods go by. Intensities are shares of the image's range.

    Attributes
    ----------
    noise
        The noise's standard deviation on a sample, known or estimated.
    faintest
        The contrast of one pixel that is as large as the noise.
    alpha_factor
        How much more weight these samples deserve than all of k-space, equally noisy, would.
    degradation
        What is to be recovered.
    noise_std
        The value that, given to `Measurement`, leads to this `noise`.
    most_trust
        The most that low rank may weigh the samples against its own image, however exact they are.
    """

    noise: float
    faintest: float
    alpha_factor: float
    degradation: Degradation
    noise_std: float
    most_trust: float = np.inf


class Encoding(ABC):
    """The model ``samples = A u + noise`` of one problem, rescaled so that u spans about 1.

    The image u is real channels, as the solvers have it. Everything is worked out when first
    needed.

    Attributes
    ----------
    joint
        How a stack's slices are solved together: as a ``series`` or a ``volume``.
    axes
        The weight of each axis of u in its gradient.
    """

    joint: str | None = None
    axes: AxisWeights = PLANE

    def __init__(self, problem: Problem[Any]) -> None:
        self.problem = problem

    @abstractmethod
    def forward(self, image: Floats) -> Array:
        """Apply A, at every point, kept or not."""

    @abstractmethod
    def adjoint(self, samples: Array) -> Floats:
        """Apply the adjoint of `forward`."""

    @cached_property
    @abstractmethod
    def samples(self) -> Array:
        """The measured f, with a first axis of planes, and zeros at points that are not kept."""

    @property
    @abstractmethod
    def space(self) -> SampleSpace:
        """Where the samples lie."""

    @cached_property
    @abstractmethod
    def statistics(self) -> Statistics:
        """The noise, and what else the defaults go by."""

    @abstractmethod
    def _data_term(self) -> DataTerm:
        """Return ``½‖Au − f‖²`` over the kept samples, or what stands for it."""

    @cached_property
    def scale(self) -> float:
        """The intensity that becomes 1."""
        return self.problem.intensity_scale()

    @cached_property
    def data(self) -> DataTerm:
        """The data term, with any constraint."""
        term = self._data_term()
        return NonNegative(term, self._floor) if self.problem.unknown.nonnegative else term

    @property
    def notes(self) -> tuple[str, ...]:
        """What solving assumes."""
        return ()

    @cached_property
    def zero_filled(self) -> Array:
        """The image to show until there is a better one, of the same type as that."""
        image = self.problem.zero_filled()
        return image if self.problem.unknown.real else image.astype(np.complex64)

    def to_image(self, image: Floats) -> Array:
        """Return a solver's image as the user's: joined, cropped and in the input's units."""
        if self.problem.unknown.nonnegative:
            image = np.maximum(image, np.float32(self._floor))
        return self.to_map(self._join(image)) * np.float32(self.scale)

    def to_map(self, values: Array) -> Array:
        """Return values for each of the solvers' pixels as values for each of the user's."""
        return crop(values, self.problem.unknown.image_shape)

    def visible(self, values: Floats, image: Floats) -> Floats:
        """Reduce the normals, or divergence, of every channel to those that people look at."""
        return magnitude_part(values, image)

    def follow(self, leader: Self) -> None:
        """Take over from another slice's encoding what slices must agree on to be joined."""
        self.scale = leader.scale

    def linear(self) -> "Encoding":
        """Return an encoding of the same samples whose image is the light itself."""
        return self

    def unprocessed(self) -> Array:
        """Return the samples that the zero-filled image predicts."""
        return self.forward(self.data.start())

    def residual(self, image: Floats | None) -> tuple[Array, float]:
        """Return the size of ``Au − f`` over k-space, and its norm as a share of that of f."""
        samples, space = self.samples, self.space
        misfit = 0 * samples if image is None else self.forward(image) * space.kept - samples
        share = np.linalg.norm(misfit) / (np.linalg.norm(samples) or 1)
        return space.picture(misfit * np.float32(self.scale)), float(share)

    def altered(self, mask: Mask, samples: Array) -> Self:
        """Return the same model, with its scale, statistics and coil maps, of other samples."""
        _ = self.scale, self.statistics
        twin = copy(self)
        vars(twin).pop("data", None)
        twin.samples = samples * mask
        return twin

    def change_by(self, added: Floats, image: Floats) -> Array:
        """Return how the samples change if the scene of a solver's image gets brighter.

        `added` is in the user's pixels and units. It takes the image's local phase.
        """
        change = np.zeros_like(image)
        direction = smoothed(image, _PHASE_WIDTH, self.axes) if len(image) > 1 else 1 + change
        direction[0] += pixel_norm(direction) == 0
        crop(change, added.shape)[:] = added / np.float32(self.scale)
        change *= direction / pixel_norm(direction)
        # Coil maps weigh the image. That is undone, as the user's image has them in it.
        made = np.abs(self.to_map(self._join(change))) * self.scale
        return self.forward(change) * np.float32(np.abs(added).sum() / (made.sum() or 1))

    def _join(self, image: Floats) -> Array:
        """Return channels as one real or complex plane. Coils' images give their norm."""
        if len(image) > 2:
            return pixel_norm(image).astype(np.complex64)
        return image[0] if len(image) == 1 else to_complex(image)[0]

    @property
    def _floor(self) -> float:
        """The value of no signal."""
        return (self.problem.noise.offset or 0.0) / self.scale
