"""The part of a layer that a run covers, and the plane in view cut out of its arrays."""

from dataclasses import dataclass
from typing import Any, Self

import numpy as np

from ...acquisition.arrays import Array, Floats, as_image, magnitude
from ...acquisition.geometry import Axis, Geometry
from ...pipeline.tiling import Key
from .sources import Source


@dataclass(frozen=True)
class Extent:
    """Where a run's arrays lie in its layer: one slice, a region, or all of it.

    Attributes
    ----------
    key
        What picks that part out of the layer: an index or a range for each axis but colour.
    axes
        The layer's axis for each of the arrays'. The plane that was solved in comes last.
    joined
        The layer's axis that slices were joined along, if any was.
    has_colours
        Whether the arrays have red, green and blue besides, just before the plane.
    """

    key: Key
    axes: tuple[int, ...]
    joined: int | None = None
    has_colours: bool = False

    @classmethod
    def of(cls, source: Source, selection: Key, joined: int | None) -> Self:
        """Return the extent of a plan's selection from the source's dataset, and of its axis."""
        has_colours = len(selection) > len(source.stack_axes)
        grey = (*selection[:-3], *selection[-2:]) if has_colours else selection
        parts = dict(zip(source.stack_axes, grey, strict=True))
        is_of_layer = joined is not None and not has_colours
        return cls(
            tuple(parts.get(n, 0) for n in range(source.placement.ndim)),
            tuple(n for n, part in parts.items() if isinstance(part, slice)),
            source.stack_axes[joined or 0] if is_of_layer else None,
            has_colours,
        )

    @property
    def corner(self) -> list[int]:
        """Its first pixel in the layer."""
        return [part.start if isinstance(part, slice) else part for part in self.key]

    @property
    def unit_axes(self) -> list[int]:
        """The layer's axes that a piece solved together spans: any joined one, and the plane."""
        return [*([] if self.joined is None else [self.joined]), *self.axes[-2:]]

    def holds(self, position: Any, ignoring: tuple[int, ...] = ()) -> bool:
        """Whether a position in the layer lies inside it, along all axes but those to ignore."""
        return all(
            part.start <= at < part.stop if isinstance(part, slice) else at == part
            for n, (part, at) in enumerate(zip(self.key, position, strict=True))
            if n not in ignoring
        )

    def geometry(self, source: Source) -> Geometry:
        """Return the geometry of the arrays, as their layer lies now."""
        order = [sorted(self.axes).index(n) for n in self.axes]
        grey = source.geometry.cut(self.key).transposed(order)
        return grey.inserting(len(order) - 2, Axis.CHANNEL) if self.has_colours else grey


class Cut:
    """The plane in view of a source, within an extent that holds it."""

    def __init__(self, extent: Extent, source: Source) -> None:
        self.extent, self.source, corner = extent, source, extent.corner
        self.is_across = source.axes != extent.axes[-2:]
        self._key = tuple(
            slice(None) if n in source.axes else source.position[n] - corner[n] for n in extent.axes
        )
        self._is_turned = [n for n in extent.axes if n in source.axes] != list(source.axes)
        self._window = tuple(extent.key[n] for n in source.axes)
        self._shape = [extent.key[n].stop - corner[n] for n in extent.axes]
        self._shape[-2:-2] = [3] * extent.has_colours
        self.is_cropped = self._window != tuple(slice(0, size) for size in source.shape)

    @property
    def is_all(self) -> bool:
        """Whether the arrays are this very plane."""
        return len(self._shape) == 2 and not self.is_cropped

    @property
    def slice_number(self) -> int:
        """Which of the slices that were solved together it is. Of colours, the first."""
        joined = self.extent.joined
        return 0 if joined is None else self.source.position[joined] - self.extent.corner[joined]

    def is_done(self, done: Array) -> bool:
        """Whether there is anything to show. From the side, slices fill in as they are done."""
        part = done[self._key[:-2]]
        return bool(part.any() if self.is_across else part.all())

    def image(self, values: Any) -> tuple[Array, Array | None]:
        """Return the plane of an image in grey, and in colour if it has that.

        Around a region lie the layer's own pixels.
        """
        plane = self._plane(self._shaped(values))
        if self.is_cropped:
            around = np.asarray(self.source.dataset.at(self.source.index))
            is_rgb = self.extent.has_colours
            around = np.moveaxis(around[..., :3], -1, 0) if is_rgb else as_image(around)[0]
            plane = self._laid_on(magnitude(around), plane)
        if not self.extent.has_colours:
            return plane, None
        colour = np.moveaxis(plane, 0, -1)
        return as_image(colour)[0], colour

    def scalars(self, values: Any, *component: int) -> Array:
        """Return the plane of a map: the mean over colours, and zero around a region."""
        plane = self._plane(values, *component)
        plane = plane.mean(0) if self.extent.has_colours else plane
        return self._laid_on(0, plane) if self.is_cropped else plane

    def guide(self, values: Array) -> Array:
        """Return the plane of a guide, which may be one plane for all slices."""
        is_shared = values.ndim == 2
        return self.scalars(
            np.broadcast_to(values, self._shape) if is_shared else self._shaped(values)
        )

    def vectors(self, values: Any) -> Floats | None:
        """Return the part of a map of vectors that lies in the plane, if it has both components."""
        spanned = self.extent.unit_axes[-values.shape[-3] :]
        if not set(self.source.axes) <= set(spanned):
            return None
        if len(spanned) == 2:
            return self.scalars(values)
        parts = np.stack([self.scalars(values, spanned.index(n)) for n in self.source.axes])
        # A volume's are directions in space, and panes draw the rise from pixel to pixel.
        steps = self.source.placement.steps[list(self.source.axes)]
        rises = parts * (steps / steps.max())[:, None, None].astype(np.float32)
        return rises * np.hypot(*parts) / np.maximum(np.hypot(*rises), np.float32(1e-30))

    def _shaped(self, values: Any) -> Any:
        """Give the array of a single piece any other axes of the stack, which have length one."""
        return values if len(values.shape) == len(self._shape) else values.reshape(self._shape)

    def _plane(self, values: Any, *component: int) -> Array:
        plane = np.asarray(values[*self._key[:-2], *component, ..., *self._key[-2:]])
        return plane.swapaxes(-2, -1) if self._is_turned else plane

    def _laid_on(self, around: Any, part: Array) -> Array:
        shape = *part.shape[:-2], *self.source.shape
        plane = np.array(np.broadcast_to(around, shape), part.dtype)
        plane[..., *self._window] = part
        return plane
