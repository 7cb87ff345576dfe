"""The user's layers, as the model knows them."""

from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np

from ...acquisition.arrays import Array, Index, Shape
from ...acquisition.geometry import Geometry
from ...acquisition.measurement import Measurement
from ...figures.picture import Limits
from ...io.ambiguities import Ambiguity
from ...io.results import Saved
from ...pipeline.dataset import Dataset
from .locating import Stated, layer_geometry, stated_by
from .placement import Axes, Placement, Plane

_MIXING = ("additive", "minimum")  # The blendings that napari shows channels with.


@dataclass(frozen=True, eq=False)
class ScanFile:
    """The k-space behind a layer, how `load` read it, and any result that was saved with it."""

    scan: Measurement
    path: str
    options: dict[str, Any] = field(default_factory=dict)
    saved: Saved | None = None


@dataclass(frozen=True, eq=False)
class ImageOrigin:
    """The file that our reader took an image from, and its `pixels` if they are complex."""

    path: str
    notes: tuple[str, ...] = ()
    pixels: Any = None


@dataclass(frozen=True)
class Question:
    """An ambiguity, with the file that it is about and the options that the file was read with."""

    ambiguity: Ambiguity
    path: str
    options: dict[str, Any]
    is_of_mask: bool = False


@dataclass(frozen=True)
class Appearance:
    """How a layer is coloured. Its results are coloured alike."""

    colormap: str = "gray"
    blending: str = "translucent"
    limits: Limits | None = None
    gamma: float = 1.0


@dataclass(frozen=True, eq=False, kw_only=True)
class Source:
    """A layer that can be an input, a mask, a point-spread function, a guide or regions, just now.

    Attributes
    ----------
    key, revision
        What identifies the layer, whatever it is named; and a count of changes to its data.
    data, coarser
        Its pixels at full resolution, and any further levels, unread. Shapes have `Outline`s.
    is_shapes
        Whether it is shapes or points. Points count as shapes, and their data is `Discs`.
    axes, position
        The two axes in view, and the index along every axis that napari's sliders are on.
    to_screen
        Takes a step along those axes of the world to a step (down, right) on the screen.
    labels, stated
        The labels of its axes, and the geometry that our reader found for it.
    path, file, origin
        The file that it came from, if any; and what our reader found there, in a scan or an image.
    guide_path
        The `path` of the layer that is its guide at first.
    """

    key: str
    name: str
    data: Any
    coarser: tuple[Any, ...] = ()
    revision: int = 0
    placement: Placement
    axes: Axes
    position: Index
    to_screen: Array = field(default_factory=lambda: np.eye(2))
    appearance: Appearance = Appearance()
    is_labels: bool = False
    is_shapes: bool = False
    is_rgb: bool = False
    is_multiscale: bool = False
    labels: tuple[str, ...] = ()
    stated: Stated | None = None
    path: str | None = None
    file: ScanFile | None = None
    origin: ImageOrigin | None = None
    guide_path: str | None = None

    @property
    def is_drawing(self) -> bool:
        """Whether it is labels, shapes or points, and so cannot be an input."""
        return self.is_labels or self.is_shapes

    @property
    def questions(self) -> list[Question]:
        """What was doubtful in reading its file."""
        notes = self.file.scan.notes if self.file else self.origin.notes if self.origin else ()
        path, options = self.path or "", self.file.options if self.file else {}
        return [Question(note, path, options) for note in notes if isinstance(note, Ambiguity)]

    @property
    def scan(self) -> Measurement | None:
        """Its k-space, if it shows a scan."""
        return self.file.scan if self.file else None

    @property
    def shape(self) -> Shape:
        """The rows and columns of the plane in view."""
        return self.data.shape[self.axes[0]], self.data.shape[self.axes[1]]

    @property
    def order(self) -> tuple[int, ...]:
        """Its axes with those in view last, but for colour: the order in which it is a stack."""
        others = [axis for axis in range(self.placement.ndim) if axis not in self.axes]
        return (*others, *self.axes)

    @property
    def is_rolled(self) -> bool:
        """Whether the plane in view is not that of the last two axes."""
        return self.order != tuple(sorted(self.order))

    @cached_property
    def dataset(self) -> Dataset:
        """The stack of planes like the one in view."""
        if self.file is None:
            return Dataset(self.data, self.geometry).transposed(self.order)
        if self.is_rolled:
            raise ValueError(
                "A scan is reconstructed in the plane that it was measured in: roll napari's "
                "axes back, so that the last two are in view."
            )
        geometry = self.geometry.cut([0] * self.stack_axes[0])
        saved = self.file.saved
        return Dataset(self.scan, geometry, reference=saved.reference if saved else None)

    @property
    def index(self) -> Index:
        """Which slice of the `dataset` is in view."""
        index = tuple(at for axis, at in enumerate(self.position) if axis not in self.axes)
        return index if self.scan is None else index[len(index) - len(self.scan.stack_shape) :]

    @property
    def stack_axes(self) -> tuple[int, ...]:
        """The layer's axes that the `dataset`'s stack runs over, and then the two in view."""
        axes = self.order
        return axes if self.scan is None else axes[-2 - len(self.scan.stack_shape) :]

    @property
    def in_view(self) -> tuple[int | slice, ...]:
        """What picks the plane in view out of the layer."""
        return tuple(slice(None) if n in self.axes else at for n, at in enumerate(self.position))

    @cached_property
    def geometry(self) -> Geometry:
        """Where the layer's pixels lie, with the axes in its own order."""
        return layer_geometry(
            self.placement, self.labels or [""] * self.placement.ndim, self._stated
        )

    @property
    def is_as_stated(self) -> bool:
        """Whether its file states its geometry."""
        own, file = self.geometry, self._stated
        return (
            file is not None
            and own == file.geometry
            and np.array_equal(own.world(), file.geometry.world())
        )

    @property
    def _stated(self) -> Stated | None:
        if self.path is None or self.file or self.origin:
            return self.stated
        return stated_by(self.path, self.placement.ndim, self.key)

    @cached_property
    def plane(self) -> Plane:
        """Where a picture of the slice in view belongs."""
        offset = [0 if axis in self.axes else at for axis, at in enumerate(self.position)]
        return Plane(self.placement.shifted(offset), self.axes)

    @property
    def screen_matrix(self) -> Array:
        """The 2×2 map from steps in the plane to steps (down, right) on the screen."""
        return self.to_screen @ self.plane.matrix

    @cached_property
    def unit(self) -> str | None:
        """The unit of its world coordinates, if that is a length."""
        geometry = layer_geometry(self.placement, [""] * self.placement.ndim, self.stated)
        return geometry.units[self.axes[1]]

    @property
    def mixes(self) -> bool:
        """Whether it is blended with the layers beneath it, and does not cover them."""
        return self.appearance.blending in _MIXING

    def is_channel_with(self, other: "Source") -> bool:
        """Whether the two are channels of one picture."""
        is_alike = self.data.shape == other.data.shape and self.placement == other.placement
        return self.key != other.key and is_alike and (self.mixes or other.mixes)
