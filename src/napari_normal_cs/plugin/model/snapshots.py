"""The plane in view of one state of a run, and the maps that are worked out from it."""

from collections.abc import Callable, Hashable
from dataclasses import dataclass, replace
from enum import StrEnum
from functools import cached_property
from math import ceil
from typing import Any, NamedTuple, TypeVar

import numpy as np

from ...acquisition.arrays import Array, Floats, crop
from ...figures.normals import angle_between, mean_angle, normals_of, regularised_normals
from ...figures.picture import magnitude
from ...figures.residual import residual_in_noise_units
from ...methods.registry import METHODS
from ...methods.result import Result
from ...pipeline.output import Output
from ...tuning.metrics import Scores, comparable, score, snr
from .extents import Cut
from .inputs import InputPreview

T = TypeVar("T")


def zero_filled_name(measurement: Any) -> str:
    """Return what the image that needs no method is called."""
    if measurement.psf is not None:
        return "observed"
    if measurement.trajectory is not None:
        return "gridding"
    return "all samples" if measurement.is_full else "zero-filled"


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
    output, cut
        The whole state that it is a plane of, and where it was cut.
    start_name
        What it is called, if it stands for the start of a run.
    """

    result: Result
    preview: InputPreview
    misfit: Callable[[], tuple[Array, float]] | None = None
    colour: Array | None = None
    output: Output | None = None
    cut: Cut | None = None
    start_name: str = ""

    @property
    def step(self) -> int:
        """The outer step that it ends; 0 is the start."""
        return self.result.history[-1].step if self.result.history else 0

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
        if self.misfit is None or self.cut is None:
            return None
        size, share = self.misfit()
        if self.cut.extent.has_colours:
            return size.mean(0), share
        return size[self.cut.slice_number] if size.ndim == 3 else size, share

    @cached_property
    def noise_residual(self) -> Array | None:
        """What a restoration leaves of its input, in units of the noise.

        A blur along z takes the whole volume's result, which blocks do not keep at hand.
        """
        if self.output and self.cut and (whole := self.output.whole):
            size = residual_in_noise_units(whole.measurement, whole.image)
            return self.cut.scalars(size.reshape(self.output.image.shape))
        if self.preview.is_across or (self.output and self.output.joint == "volume"):
            return None
        return residual_in_noise_units(self.preview.measurement, self.image)

    @cached_property
    def phase(self) -> Array | None:
        """The phase of a complex image."""
        return np.angle(self.result.image) if np.iscomplexobj(self.result.image) else None

    @cached_property
    def coil_maps(self) -> Array | None:
        """The coils' sensitivities, as tiles of one image."""
        measurement = self.result.measurement
        if (
            not self.result.params
            or self.preview.is_across
            or (maps := measurement.sensitivities) is None
        ):
            return None
        sizes = np.abs(crop(maps, measurement.image_shape))
        side = ceil(len(sizes) ** 0.5)
        tiles = np.pad(sizes, ((0, side**2 - len(sizes)), (0, 0), (0, 0)))
        return np.block([list(row) for row in tiles.reshape(side, side, *sizes.shape[1:])])

    @cached_property
    def as_start(self) -> "ResultSnapshot":
        """Itself, named as the start that later steps are compared with."""
        method = str(self.result.params.get("start", "tv"))
        return replace(self, start_name=f"{'TV' if method == 'tv' else method} start")

    @cached_property
    def zero_filled(self) -> "ResultSnapshot":
        """The image that needs no method, as the start of a run that has no other."""
        image, measurement = self.preview.zero_filled, self.preview.measurement
        result = Result(image=image, method="zero-filled", params={}, measurement=measurement)
        return ResultSnapshot(result, self.preview, start_name=zero_filled_name(measurement))

    def similar_to(self, pixel: tuple[int, int]) -> Similar | None:
        """Return a pixel's group of patches, best last, or else its neighbours on the graph.

        Those in a volume's other slices are projected onto this one. Outside a region it is None.
        """
        assert self.cut is not None
        assert self.output is not None
        whole, extent, source = self.output.whole, self.cut.extent, self.cut.source
        at, in_view = np.array(source.position), list(source.axes)
        at[in_view] = pixel
        if whole is None or not extent.holds(at):
            return None
        axes = extent.unit_axes if whole.joint == "volume" else extent.unit_axes[-2:]
        corner = np.array(extent.corner)[axes]
        *depth, row, column = (at[axes] - corner).tolist()
        if whole.groups is not None:
            found, size = whole.group(row, column, depth=sum(depth))[::-1], whole.groups.layout.size
            likeness = np.linspace(0, 1, len(found))
            text = f"The group at {pixel} has {len(found)} patches of {size}×{size}; "
            text += "the best matches are yellow."
        else:
            (found, weights), size = whole.neighbours(row, column, depth=sum(depth)), 1
            likeness = weights / weights.max()
            text = f"Pixel {pixel} has {len(weights)} neighbours, with weights from "
            text += f"{weights.min():.3f} to {weights.max():.3f} (yellow)."
        places = np.tile(at, (len(found), 1)).astype(found.dtype)
        places[:, axes] = found + corner
        if elsewhere := np.delete(places != at, in_view, 1).any(1).sum():
            text += f" Other slices hold {elsewhere} of them."
        return Similar(places[:, in_view], size, likeness, text)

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
        if self.start_name and field is Field.OWN:
            return f"{self.start_name} normals"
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
