"""One state of a reconstruction, and the maps that are worked out from it when first shown."""

from collections.abc import Callable, Hashable
from dataclasses import dataclass
from enum import StrEnum
from functools import cached_property
from math import ceil
from typing import Any, NamedTuple, TypeVar

import numpy as np

from ...acquisition.arrays import Array, Floats, crop
from ...figures.normals import angle_between, mean_angle, normals_of, regularised_normals
from ...figures.picture import magnitude
from ...methods.registry import METHODS
from ...methods.result import Result
from ...tuning.metrics import Scores, comparable, score, snr
from .inputs import InputPreview

T = TypeVar("T")


class Similar(NamedTuple):
    """The patches like a pixel's: their middles, their width, and their likeness from 0 to 1."""

    middles: Array
    size: int
    likeness: Array
    summary: str


class Field(StrEnum):
    """Which normals are meant."""

    REGULARISED = "regularised"
    RAW = "raw"
    OWN = "image's own"
    TRUE = "true"


@dataclass(frozen=True, eq=False)
class ResultSnapshot:
    """A state of a run. It never changes, so any thread may work out its maps.

    Attributes
    ----------
    misfit
        Works out the `residual`. Results that were not solved here and now have none.
    colour
        The ``(H, W, 3)`` image, where channels were solved apart. `result` has its luminance.
    """

    result: Result
    preview: InputPreview
    misfit: Callable[[], tuple[Array, float]] | None = None
    colour: Array | None = None

    @property
    def step(self) -> int:
        """The outer step that it ends; 0 is the start."""
        return self.result.history[-1].step if self.result.history else 0

    @property
    def size(self) -> int:
        """About how many bytes it holds, its maps included."""
        graph = self.result.graph
        links = 0 if graph is None else graph.links.nbytes + graph.roots.nbytes
        groups = 0 if self.result.groups is None else self.result.groups.members.nbytes
        return groups + 12 * self.result.image.nbytes + links

    @property
    def has_patches(self) -> bool:
        """Whether a pixel has a group of patches, or neighbours on a graph, to be shown."""
        return self.result.graph is not None or self.result.groups is not None

    @cached_property
    def image(self) -> Array:
        """The image, or its magnitude."""
        return magnitude(self.result.image)

    @cached_property
    def snr(self) -> float | None:
        """Its score in decibels, if there is a reference."""
        reference = self.preview.reference
        return None if reference is None else snr(reference, self.result.image)

    @cached_property
    def scores(self) -> Scores | None:
        """All its scores, if there is a reference."""
        reference = self.preview.reference
        return None if reference is None else score(reference, self.result.image)

    @cached_property
    def error(self) -> Array | None:
        """The size of its difference from the reference."""
        if self.preview.reference is None:
            return None
        difference = np.subtract(*comparable(self.preview.reference, self.result.image))
        return np.abs(difference).astype(np.float32)

    @cached_property
    def change(self) -> Array:
        """What the method did to the zero-filled image."""
        return self.image - self.preview.zero_filled

    @cached_property
    def residual(self) -> tuple[Array, float] | None:
        """The size of the misfit at each sample, and its norm as a share of the samples'."""
        return None if self.misfit is None else self.misfit()

    @cached_property
    def phase(self) -> Array | None:
        """The phase of a complex image."""
        return np.angle(self.result.image) if np.iscomplexobj(self.result.image) else None

    @cached_property
    def coil_maps(self) -> Array | None:
        """The coils' sensitivities, as tiles of one image."""
        measurement = self.result.measurement
        if not self.result.params or (maps := measurement.sensitivities) is None:
            return None
        sizes = np.abs(crop(maps, measurement.image_shape))
        side = ceil(len(sizes) ** 0.5)
        tiles = np.pad(sizes, ((0, side**2 - len(sizes)), (0, 0), (0, 0)))
        return np.block([list(row) for row in tiles.reshape(side, side, *sizes.shape[1:])])

    def similar_to(self, pixel: tuple[int, int]) -> Similar:
        """Return a pixel's group of patches, best last, or else its neighbours on the graph."""
        if (groups := self.result.groups) is not None:
            middles, size = self.result.group(*pixel)[::-1], groups.layout.size
            text = f"The group at {pixel} has {len(middles)} patches of {size}×{size}; "
            likeness = np.linspace(0, 1, len(middles))
            return Similar(middles, size, likeness, text + "the best matches are yellow.")
        others, weights = self.result.neighbours(*pixel)
        text = f"Pixel {pixel} has {len(weights)} neighbours, with weights from "
        text += f"{weights.min():.3f} to {weights.max():.3f} (yellow)."
        return Similar(others, 1, weights / weights.max(), text)

    def normals(self, field: Field) -> Floats | None:
        """Return a field of normals, if this snapshot has it."""
        match field:
            case Field.REGULARISED:
                return regularised_normals(self.result)
            case Field.RAW:
                return self.result.raw_normals
            case Field.OWN:
                return self.remember(field, lambda: normals_of(self.image))
            case Field.TRUE:
                return self.preview.true_normals

    def available(self, field: Field) -> Field:
        """Return `field` if this snapshot has it. Every image has normals of its own."""
        return Field.OWN if self.normals(field) is None else field

    def name_of(self, field: Field) -> str:
        """Say what a field is. A nonlocal method's guides the fit from the graph."""
        on_graph = field is Field.REGULARISED and METHODS[self.result.method].uses_graph
        return f"{'guiding' if on_graph else field} normals"

    def angle_error(self, field: Field) -> tuple[Array, float] | None:
        """Return a field's angle to the true normals at each pixel, and its mean, in degrees."""
        normals, truth = self.normals(field), self.preview.true_normals
        if normals is None or truth is None:
            return None

        def measure() -> tuple[Array, float]:
            angles = angle_between(normals, truth)
            return np.nan_to_num(angles), mean_angle(angles)

        return self.remember(("angles", field), measure)

    def remember(self, key: Hashable, make: Callable[[], T]) -> T:
        """Return a map that depends on more than this snapshot. It is made once for each key."""
        if key not in self._remembered:
            self._remembered[key] = make()
        return self._remembered[key]

    @cached_property
    def _remembered(self) -> dict[Hashable, Any]:
        return {}
