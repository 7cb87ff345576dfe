"""What is to be reconstructed, as a snapshot that a worker can hold, and its measurement."""

import threading
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from ...acquisition.arrays import Array, Floats
from ...acquisition.fourier import root_sum_of_squares, to_kspace
from ...acquisition.measurement import Measurement
from ...encodings.choice import encoding_of
from ...encodings.encoding import Encoding
from ...figures.normals import normals_of
from ...figures.picture import Limits, limits_of, magnitude
from ...io.recipes import Recipe
from ...methods.parameters import Params
from ...tuning.metrics import snr
from .sampling import Sampling
from .sources import Source

_MOST_STROKES = 4000
_DARKEST = 1e-6  # Of k-space's peak.


@dataclass(frozen=True, eq=False)
class Input:
    """The slice of a source that is in view, and how it is measured."""

    source: Source
    sampling: Sampling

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
        """Whether the layer's data and the way of measuring it are unchanged."""
        return self.source.revision == other.source.revision and self.sampling == other.sampling

    def same_as(self, other: "Input | None") -> bool:
        """Whether both give the same measurement."""
        return other is not None and self.same_slice(other) and self.same_settings(other)

    def recipe(self, method: str, params: Params) -> Recipe:
        """Return the settings that reconstruct this slice, or the slices that it is joined to."""
        source, joint = self.source, self.sampling.joint
        recipe = Recipe(
            method=method,
            params=params,
            acquisition=self.sampling.acquisition(),
            input=source.file.options if source.file else {},
            slice=source.index or None,
            scale=self.sampling.scale,
            joint=joint,
            by_channel=joint is not None and source.is_rgb and not source.index,
        )
        if joint != "volume" or source.scan is not None:
            return recipe
        axis = source.stack_axes[recipe.joined_axis(source.slices.shape)]
        spacing = tuple(source.placement.steps[[axis, *source.axes]].tolist())
        return replace(recipe, acquisition=replace(recipe.acquisition, spacing=spacing))


@dataclass(frozen=True, eq=False)
class InputPreview:
    """An input's measurement, and what can be seen of it before any reconstruction.

    Attributes
    ----------
    reference
        The true image, if it is known.
    whole
        The scan before it was undersampled, if the input is one.
    given_mask
        The mask that the user gave. A scan may lack some of its samples.
    is_across
        Whether this only stands for a plane across a stack's slices.
    """

    measurement: Measurement
    reference: Array | None = None
    whole: Measurement | None = None
    given_mask: Array | None = None
    is_across: bool = False

    @property
    def mask(self) -> Array:
        """The mask to show, and to paint on."""
        return np.asarray(self.measurement.mask if self.given_mask is None else self.given_mask)

    @cached_property
    def encoding(self) -> Encoding:
        """The measurement in the solvers' terms."""
        return encoding_of(self.measurement)

    @cached_property
    def zero_filled(self) -> Array:
        """The zero-filled image's magnitude: for denoising and deblurring, the observed one."""
        return magnitude(self.measurement.zero_filled())

    @cached_property
    def zero_filled_snr(self) -> float | None:
        """Its score, if there is a reference."""
        if self.reference is None:
            return None
        return snr(self.reference, self.measurement.zero_filled())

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
        if self.whole is None and self.reference is not None:
            return log_kspace(to_kspace(self.reference), has_coils=False)
        scan = self.whole or self.measurement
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
    """Measures inputs. An unchanged one gives the same object, so that caches recognise it."""

    def __init__(self) -> None:
        self._lock = threading.Lock()
        self._last: tuple[Input, Array | None, InputPreview] | None = None

    def __call__(self, chosen: Input) -> InputPreview:
        """Return the input's measurement. Any thread may ask."""
        source = chosen.source
        # Pixels are copied and compared, as a layer's data can be changed without an event.
        pixels = np.array(source.slices.at(source.index)) if source.scan is None else None
        with self._lock:
            if self._last is not None:
                before, old_pixels, preview = self._last
                if chosen.same_as(before) and np.array_equal(pixels, old_pixels):  # type: ignore[arg-type]
                    return preview
            self._last = chosen, pixels, _measure(chosen, pixels)
            return self._last[2]


def _measure(chosen: Input, pixels: Any) -> InputPreview:
    source, slices = chosen.source, chosen.source.slices
    acquisition = slices.with_mask_drawn(chosen.sampling.acquisition())
    whole = None if source.scan is None else slices.at(source.index)
    measurement, reference = acquisition.for_slice(source.index, slices.shape).measure(
        pixels if whole is None else whole
    )
    if chosen.sampling.scale is not None:
        measurement = replace(measurement, scale=chosen.sampling.scale)
    if source.file and source.file.saved and source.file.saved.reference is not None:
        reference = source.file.saved.reference[source.index]
    mask = chosen.sampling["mask"]
    return InputPreview(
        measurement, reference, whole, mask.data if mask and mask.data.ndim == 2 else None
    )
