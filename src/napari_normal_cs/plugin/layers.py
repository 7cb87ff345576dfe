"""Describing our layers, and keeping a viewer in step with the descriptions."""

from collections.abc import Iterable
from dataclasses import dataclass, field, replace
from typing import Any, Self

import numpy as np
from napari.layers import Layer
from qtpy.QtCore import QObject, QTimer, Signal

from ..acquisition.measurement import Measurement
from ..io.results import Saved
from .placement import Placement

TAG = "normal_cs"
_ARROW_WIDTH = 0.18  # Of the spacing.


@dataclass(frozen=True, eq=False)
class Tag:
    """Marks a layer as ours, in its metadata, so that its name is the user's to change.

    Attributes
    ----------
    owner, role
        Who updates the layer in place, and what it shows. A pinned layer has no owner.
    scan, load_options, path
        The k-space behind a zero-filled image, and how it was read.
    saved
        The result that the layer is part of.
    limits
        The contrast limits that we last set. Any others are the user's.
    spacing, follows_view
        The pixels between arrows, and whether there were too many to draw them all.
    """

    owner: str | None
    role: str
    scan: Measurement | None = None
    load_options: dict[str, Any] = field(default_factory=dict)
    path: str | None = None
    saved: Saved | None = None
    limits: tuple[float, float] | None = None
    spacing: int | None = None
    follows_view: bool = False

    @property
    def width(self) -> float | None:
        """The arrow width that we last set. Any other is the user's."""
        return None if self.spacing is None else _ARROW_WIDTH * self.spacing

    def __deepcopy__(self, _: object) -> Self:
        """Duplicating a layer pins the copy, and shares the arrays, which never change."""
        return self if self.role == "scan" else replace(self, owner=None)


@dataclass(frozen=True, eq=False)
class Picture:
    """A layer to be. `style` applies to a new layer only, and `live` to every update."""

    tag: Tag
    name: str
    data: Any
    placement: Placement
    kind: str = "image"
    style: dict[str, Any] = field(default_factory=dict)
    live: dict[str, Any] = field(default_factory=dict)
    metadata: dict[str, Any] = field(default_factory=dict)

    def layer_data(self) -> tuple[Any, dict[str, Any], str]:
        """Return napari's (data, options, type) tuple."""
        options: dict[str, Any] = {"name": self.name, "metadata": {**self.metadata, TAG: self.tag}}
        if self.tag.limits is not None:
            options["contrast_limits"] = self.tag.limits
        if self.tag.width is not None:
            options["edge_width"] = self.tag.width
        return self.data, options | self.placement.options() | self.style | self.live, self.kind


def tag_of(layer: Any) -> Tag | None:
    """Return the layer's tag, if it is one of ours."""
    tag = layer.metadata.get(TAG)
    return tag if isinstance(tag, Tag) else None


def owned(viewer: Any, owner: str | None) -> dict[str, Any]:
    """Return an owner's layers by role, from the bottom up."""
    return {
        tag.role: each for each in viewer.layers if (tag := tag_of(each)) and tag.owner == owner
    }


def add(viewer: Any, picture: Picture, index: int | None = None) -> Any:
    """Add a layer, leaving the selection, and so any brush in hand, and the sliders alone."""
    selected, point = viewer.layers.selection.active, viewer.dims.point
    layer = Layer.create(*picture.layer_data())
    if picture.kind == "vectors":  # napari draws a thumbnail's 1,024 in Python, at every update.
        layer._max_vectors_thumbnail = 64
    viewer.layers.insert(len(viewer.layers) if index is None else index, layer)
    if selected is not None:
        viewer.layers.selection.active = selected
        viewer.dims.set_point(range(viewer.dims.ndim - len(point), viewer.dims.ndim), point)
    return layer


def show(viewer: Any, picture: Picture) -> Any:
    """Update the picture's layer in place, keeping the user's display settings, or add it."""
    layer = owned(viewer, picture.tag.owner).get(picture.tag.role)
    is_rgb = picture.style.get("rgb", False)
    if layer is not None and (
        layer.ndim != len(picture.placement.scale) or getattr(layer, "rgb", False) != is_rgb
    ):
        viewer.layers.remove(layer)
        layer = None
    if layer is None:
        arrows = owned(viewer, picture.tag.owner).get("normals")
        is_beneath = arrows is not None and picture.kind == "image"
        return add(viewer, picture, viewer.layers.index(arrows) if is_beneath else None)

    before, width = layer.metadata[TAG].limits, layer.metadata[TAG].width
    layer.metadata = {**picture.metadata, TAG: picture.tag}
    layer.data = picture.data
    if not _same_place(Placement.of(layer), picture.placement):
        for name, value in picture.placement.options().items():
            setattr(layer, name, value if name == "units" else np.array(value))
    if len(picture.data):
        for name, value in picture.live.items():
            setattr(layer, name, value)
    if picture.tag.width != width and layer.edge_width == width:
        layer.edge_width = picture.tag.width
    if (limits := picture.tag.limits) not in (None, before):
        assert limits is not None
        # The user's limits stand, unless the intensities have changed beyond recognition.
        similar = 0.5 < np.ptp(limits) / np.ptp(before) < 2
        if not similar or np.allclose(layer.contrast_limits, before, atol=1e-6 * np.ptp(before)):
            layer.contrast_limits_range = layer.contrast_limits = limits
    return layer


def remove(viewer: Any, owner: str, keep: Iterable[str] = ()) -> None:
    """Remove an owner's layers, but for the roles to keep."""
    for role, layer in owned(viewer, owner).items():
        if role not in keep:
            viewer.layers.remove(layer)


def bring_forward(viewer: Any, owner: str, source: Any) -> None:
    """Lift an owner's layers, if the source or another owner's result would cover them."""
    ours = [viewer.layers.index(layer) for layer in owned(viewer, owner).values()]
    covering = [
        index
        for index, layer in enumerate(viewer.layers)
        if layer is source
        or (
            (tag := tag_of(layer))
            and tag.role == "reconstruction"
            and tag.owner not in (None, owner)
        )
    ]
    if ours and covering and max(covering) > ours[0]:
        selected = viewer.layers.selection.active
        viewer.layers.move_multiple(ours, len(viewer.layers))
        viewer.layers.selection.active = selected


def _same_place(one: Placement, other: Placement) -> bool:
    pairs = zip(one.options().items(), other.options().values(), strict=True)
    return all(
        a == b if name == "units" else np.shape(a) == np.shape(b) and np.allclose(a, b, 1e-9, 1e-15)
        for (name, a), b in pairs
    )


class Easel(QObject):
    """Shows pictures one to a turn of the event loop, so that the window stays responsive.

    A picture that is still waiting gives way to a newer one of the same layer.
    """

    shown = Signal(object)  # A picture's tag.

    def __init__(self, viewer: Any, parent: QObject) -> None:
        super().__init__(parent)
        self._viewer = viewer
        self._waiting: dict[tuple[str | None, str], Picture] = {}
        self._timer = QTimer(self)
        self._timer.setSingleShot(True)
        self._timer.timeout.connect(self._show_next)

    @property
    def busy(self) -> bool:
        """Whether pictures are waiting."""
        return bool(self._waiting)

    def put(self, pictures: Iterable[Picture]) -> None:
        """Queue pictures to be shown."""
        self._waiting |= {(each.tag.owner, each.tag.role): each for each in pictures}
        self._timer.start(0)

    def clear(self) -> None:
        """Drop what is waiting."""
        self._waiting.clear()

    def _show_next(self) -> None:
        if self._waiting:
            picture = self._waiting.pop(next(iter(self._waiting)))
            self._timer.start(0)
            show(self._viewer, picture)
            self.shown.emit(picture.tag)
