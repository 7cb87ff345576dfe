"""What is to be reconstructed, as a snapshot that a worker can hold, and its measurement."""

import threading
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from functools import cached_property, partial
from typing import Any

import numpy as np

from ...acquisition.arrays import Array, Floats, same_values
from ...acquisition.fourier import root_sum_of_squares, to_kspace
from ...acquisition.measurement import Measurement, problem_of
from ...acquisition.noise_curve import NoiseCurve
from ...acquisition.noise_model import NoiseModel, measured_curve
from ...encodings.choice import encoding_of
from ...encodings.encoding import Encoding
from ...figures.normals import normals_of
from ...figures.picture import Limits, limits_of, magnitude
from ...io.recipes import Recipe
from ...methods.parameters import Params
from ...pipeline.plan import Plan
from ...tuning.metrics import snr
from .extents import Cut, Extent
from .guides import takes_a_guide
from .sampling import Sampling
from .sources import Source

_REGION_SLICES, _REGION_PIXELS = 9, 192  # Few enough for tuning to be quick.
_MOST_STROKES = 4000
_DARKEST = 1e-6  # Of k-space's peak.


@dataclass(frozen=True, eq=False)
class Input:
    """The slice of a source that is in view, and how it is measured.

    `centre` is the pixel in the middle of the view, which a region lies around.
    """

    source: Source
    sampling: Sampling
    centre: Array | None = None

    def same_layer(self, other: "Input") -> bool:
        """Whether both are slices of one layer."""
        one, two = self.source, other.source
        return (one.key, one.data.shape) == (two.key, two.data.shape)

    def same_stack(self, other: "Input") -> bool:
        """Whether both are slices of one layer, cut along the same axes."""
        return self.same_layer(other) and self.source.axes == other.source.axes

    def same_slice(self, other: "Input") -> bool:
        """Whether both are the same slice of one layer."""
        return self.same_stack(other) and self.source.index == other.source.index

    def same_settings(self, other: "Input") -> bool:
        """Whether the layer's data, the way of measuring it and its guide are unchanged."""
        is_unedited = self.source.revision == other.source.revision
        return is_unedited and self.sampling == other.sampling and self._place == other._place

    @property
    def _place(self) -> Any:
        """What else decides which part of a guide's layer lies on the input."""
        guide, source = self.sampling.guide, self.source
        return guide and guide.layer and (source.placement, guide.position_beyond(source))

    @cached_property
    def guide(self) -> Any:
        """The `Recipe.guide`, unread."""
        return None if self.sampling.guide is None else self.sampling.guide.on(self.source)

    def same_as(self, other: "Input | None") -> bool:
        """Whether both give the same measurement."""
        return other is not None and self.same_slice(other) and self.same_settings(other)

    def recipe(self, method: str, params: Params) -> Recipe:
        """Return the settings that reconstruct this slice, or the slices that it is joined to."""
        source, joint = self.source, self.sampling.joint
        return Recipe(
            method=method,
            params=params,
            acquisition=self.sampling.acquisition(),
            input=source.file.options if source.file else {},
            slice=source.index or None,
            scale=self.sampling.scale,
            joint=joint,
            axis=self.sampling.axis if joint else None,
            by_channel=joint is not None and source.is_rgb and not source.index,
            guide=self.guide if takes_a_guide(method) else None,
        )

    def recipe_in_view(self, method: str = "zero-filled", params: Params | None = None) -> Recipe:
        """Return what Run solves: this slice or, if slices are joined, the region around it."""
        source, recipe = self.source, self.recipe(method, params or {})
        if recipe.joint is None:
            return recipe
        plan, acquisition = outline_plan(source, recipe), recipe.acquisition
        axis = plan.joined_axis or 0
        count = max(_REGION_SLICES, 6 * int(acquisition.axial_blur) + 1)
        region = [_span((*source.index, 0)[axis], count, plan.stack[axis])]
        # K-space belongs to a whole plane, and so does the score of a simulation.
        if not acquisition.uses("noise") and max(source.shape) > _REGION_PIXELS:
            centre = np.divide(source.shape, 2) if self.centre is None else self.centre
            region += map(_span, centre, [_REGION_PIXELS] * 2, source.shape)
        return replace(recipe, region=tuple(region))

    def extent(self, plan: Plan) -> Extent:
        """Return where a plan's results lie in the layer."""
        return Extent.of(self.source, plan.selection, plan.joined_axis)


def outline_plan(source: Source, recipe: Recipe) -> Plan:
    """Return a plan of one pixel, to learn the axis and the spacing from, whatever the size."""
    return Plan(source.dataset, recipe if source.scan else replace(recipe, region=((0, 1), (0, 1))))


def _span(middle: float, count: int, size: int) -> tuple[int, int]:
    """Return the start and the stop of `count` places around one, on an axis of this size."""
    start = int(np.clip(middle - count // 2, 0, max(size - count, 0)))
    return start, min(start + count, size)


@dataclass(frozen=True, eq=False)
class InputPreview:
    """An input's measurement, and what can be seen of it before any reconstruction.

    Attributes
    ----------
    reference
        The true image, if it is known.
    read_scan
        Returns the slice of the scan before it was undersampled, if the input is one.
    given_mask
        The mask that the user gave. A scan may lack some of its samples.
    plane, guide_plane, is_across
        If this is cut out of slices that were measured together: their zero-filled image and their
        guide there, and whether the cut runs across them, so that `measurement` is still of all.
    """

    measurement: Measurement
    reference: Array | None = None
    read_scan: Callable[[], Measurement] | None = None
    given_mask: Array | None = None
    plane: Array | None = None
    guide_plane: Array | None = None
    is_across: bool = False
    _cuts: list[Any] = field(default_factory=lambda: [None, None], init=False)

    def at(self, cut: Cut) -> "InputPreview":
        """Return its plane in view. The same plane gives the same object."""
        if cut.is_all:
            return self
        (place, found), source = self._cuts, cut.source
        if place != source.in_view:
            whole, is_slice = self.measurement, self.measurement.stack_shape and not cut.is_across
            found = InputPreview(
                whole.slice(cut.slice_number) if is_slice else whole,
                None if self.reference is None else cut.image(self.reference)[0],
                _scan_reader(source),
                self.given_mask,
                cut.image(self.observed)[0],
                None if whole.guide is None else cut.guide(whole.guide),
                cut.is_across,
            )
            self._cuts[:] = source.in_view, found
        return found

    @property
    def mask(self) -> Array:
        """The mask to show, and to paint on."""
        return np.asarray(self.measurement.mask if self.given_mask is None else self.given_mask)

    @property
    def guide(self) -> Array | None:
        """The guide on the image's pixels, if there is one."""
        return self.measurement.guide if self.guide_plane is None else self.guide_plane

    @cached_property
    def encoding(self) -> Encoding:
        """The measurement in the solvers' terms."""
        return encoding_of(self.measurement)

    @property
    def noise(self) -> NoiseModel | None:
        """The noise of an image that is to be restored, as given or estimated."""
        return None if self.measurement.pixels is None else problem_of(self.measurement).noise

    @cached_property
    def noise_curve(self) -> NoiseCurve | None:
        """That image's variance at each brightness."""
        if self.noise is None:
            return None
        return measured_curve(problem_of(self.measurement).operator.repairs.trusted, self.noise)

    @cached_property
    def observed(self) -> Array:
        """The zero-filled image: for denoising and deblurring, the observed one."""
        return self.measurement.zero_filled() if self.plane is None else self.plane

    @cached_property
    def zero_filled(self) -> Array:
        """Its magnitude."""
        return magnitude(self.observed)

    @cached_property
    def zero_filled_snr(self) -> float | None:
        """Its score, if there is a reference."""
        return None if self.reference is None else snr(self.reference, self.observed)

    @cached_property
    def zero_filled_normals(self) -> Floats:
        """Its normals."""
        return normals_of(self.zero_filled)

    @cached_property
    def truth(self) -> Array | None:
        """The reference, or its magnitude."""
        return None if self.reference is None else magnitude(self.reference)

    @cached_property
    def true_normals(self) -> Floats | None:
        """The reference's normals."""
        return None if self.truth is None else normals_of(self.truth)

    @cached_property
    def limits(self) -> Limits:
        """The range of intensities that reconstructions are expected in."""
        return limits_of(self.zero_filled if self.truth is None else self.truth)

    @cached_property
    def log_kspace(self) -> tuple[Array, Limits]:
        """The `log_kspace` of all that could have been sampled."""
        if self.read_scan is None and self.reference is not None:
            return log_kspace(to_kspace(self.reference), has_coils=False)
        scan = self.read_scan() if self.read_scan else self.measurement
        if scan.trajectory is None:
            return log_kspace(scan.kspace, has_coils=scan.coil_axis is not None)
        size = root_sum_of_squares(scan.kspace.reshape(-1, *scan.mask.shape))
        return log_kspace(scan.sampler.on_grid(size), has_coils=False)

    @cached_property
    def paths(self) -> Array | None:
        """The kept shots of a trajectory, with few corners, as they lie over k-space's picture."""
        measurement = self.measurement
        if measurement.trajectory is None:
            return None
        shots = np.flatnonzero(measurement.mask.any(1))
        count = int(np.clip(_MOST_STROKES // len(shots), 8, measurement.mask.shape[1] // 2 + 2))
        ends = np.array([np.flatnonzero(measurement.mask[shot])[[0, -1]] for shot in shots])
        corners = np.linspace(ends[:, 0], ends[:, 1], count, axis=1).astype(int)
        points = measurement.trajectory[shots[:, None], corners] + np.array(measurement.shape) // 2
        return (points + 0.5) * np.divide(measurement.image_shape, measurement.shape) - 0.5


def log_kspace(kspace: Array, *, has_coils: bool) -> tuple[Array, Limits]:
    """Return the decimal logarithm of k-space's magnitude over its peak, and limits to show it."""
    size = root_sum_of_squares(kspace) if has_coils else np.abs(kspace)
    log = np.log10(np.maximum(size / (float(size.max()) or 1.0), _DARKEST))
    floor = float(np.percentile(log[size > 0], 2)) if size.any() else -1.0
    return log.astype(np.float32), (min(floor, -1.0), 0.0)


class Measurer:
    """Measures what Run solves. An unchanged input gives the same objects, which caches know."""

    def __init__(self) -> None:
        self._lock = threading.Lock()
        self._last: tuple[Input, Any, Plan, InputPreview] | None = None

    def __call__(self, chosen: Input) -> tuple[Plan, InputPreview]:
        """Return the plan of what is in view, and its measurement. Any thread may ask."""
        source, mask = chosen.source, chosen.sampling["mask"]
        plan = Plan(source.dataset, replace(chosen.recipe_in_view(), guide=chosen.guide))
        key = [chosen.extent(plan).key[n] for n in source.stack_axes]
        # Pixels are copied and compared, as a layer's data can be changed without an event.
        pixels: Any = np.array(source.dataset.data[*key]) if source.scan is None else None
        with self._lock:
            if self._last is not None:
                before, old_pixels, old, preview = self._last
                is_alike = chosen.same_stack(before) and chosen.same_settings(before)
                is_alike &= plan.selection == old.selection
                if is_alike and plan.geometry == old.geometry and same_values(pixels, old_pixels):
                    return old, preview
            given_mask = mask.data if mask and mask.data.ndim == 2 else None
            preview = InputPreview(*plan.measure(pixels), _scan_reader(source), given_mask)
            self._last = chosen, pixels, plan, preview
            return plan, preview


def _scan_reader(source: Source) -> Callable[[], Measurement] | None:
    if source.scan is None or source.is_rolled:
        return None
    return partial(source.dataset.at, source.index)
