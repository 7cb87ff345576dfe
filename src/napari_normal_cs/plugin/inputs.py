"""A snapshot of what is to be reconstructed, which a worker can hold while the viewer changes."""

import threading
from dataclasses import dataclass, field, fields, replace
from typing import Any

import numpy as np

from ..acquisition.arrays import Array
from ..acquisition.measurement import Measurement
from ..acquisition.protocol import Acquisition
from ..acquisition.slices import Index, Slices
from ..io.recipes import Recipe
from ..methods.parameters import Params
from .layers import tag_of
from .placement import Placement

Measured = tuple[Measurement, Array | None]


def full_resolution(layer: Any) -> Any:
    """Return a layer's data, unread. NumPy would take a multiscale layer's coarsest level."""
    return layer.data[0] if layer.multiscale else layer.data


def slices_of(layer: Any) -> Slices:
    """Return the scan behind a layer, or else its pixels. An oversized image is refused here."""
    tag = tag_of(layer)
    if tag is not None and tag.scan is not None:
        return Slices(tag.scan)
    slices = Slices(full_resolution(layer))
    if slices.has_colour and not layer.rgb:
        raise ValueError("The layer's last axis looks like colour, but it is not an RGB layer.")
    return slices


def current_index(viewer: Any, layer: Any, shape: Index) -> Index:
    """Return the slice of a layer that napari's sliders are on."""
    position = layer.world_to_data(viewer.dims.point) if shape else ()
    return tuple(int(np.clip(round(at), 0, n - 1)) for at, n in zip(position, shape, strict=False))


@dataclass(frozen=True, eq=False, kw_only=True)
class Input:
    """The source layer's slices, the one in view, how it is measured, and where it came from."""

    slices: Slices
    index: Index
    acquisition: Acquisition
    placement: Placement
    name: str
    layer_id: str
    attribute: str
    scale: float | None = None
    path: str | None = None
    load_options: dict[str, Any] = field(default_factory=dict)
    reference: Array | None = None

    @property
    def is_scan(self) -> bool:
        """Whether the source is k-space."""
        return isinstance(self.slices.source, Measurement)

    @property
    def slice_placement(self) -> Placement:
        """Where a result of the slice in view belongs."""
        return self.placement.at(self.index)

    def recipe(self, method: str, params: Params) -> Recipe:
        """Return the settings that reconstruct this slice."""
        return Recipe(
            method=method,
            params=params,
            acquisition=self.acquisition,
            input=self.load_options,
            slice=self.index or None,
            scale=self.scale,
        )


class Measurer:
    """Measures inputs. An unchanged one gives the same object, so that caches recognise it."""

    def __init__(self) -> None:
        self._lock = threading.Lock()
        self._last: tuple[list[Any], Measured] | None = None

    def __call__(self, chosen: Input) -> Measured:
        """Return the measurement, and the reference if there is one."""
        # Pixels are copied and compared, as a layer's data can be changed without an event.
        source = (
            chosen.slices.source if chosen.is_scan else np.array(chosen.slices.at(chosen.index))
        )
        settings = [getattr(chosen.acquisition, each.name) for each in fields(Acquisition)]
        settings = [each.copy() if isinstance(each, np.ndarray) else each for each in settings]
        key = [source, chosen.index, chosen.slices.shape, chosen.scale, *settings]
        with self._lock:
            if self._last is None or not all(map(_same, key, self._last[0])):
                self._last = key, self._measure(chosen, source)
            return self._last[1]

    @staticmethod
    def _measure(chosen: Input, source: Any) -> Measured:
        slices = chosen.slices
        acquisition = slices.with_mask_drawn(chosen.acquisition).for_slice(
            chosen.index, slices.shape
        )
        measurement, reference = acquisition.measure(
            slices.at(chosen.index) if chosen.is_scan else source
        )
        if chosen.scale is not None:
            measurement = replace(measurement, scale=chosen.scale)
        return measurement, reference if chosen.reference is None else chosen.reference


def _same(one: Any, other: Any) -> bool:
    if isinstance(one, np.ndarray) and isinstance(other, np.ndarray):
        return np.array_equal(one, other)
    return one is other or (
        isinstance(one, int | float | str | tuple) and type(one) is type(other) and one == other
    )
