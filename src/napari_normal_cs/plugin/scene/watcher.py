"""Telling the model about the user's layers and sliders."""

from collections import Counter
from collections.abc import Callable
from typing import Any

import numpy as np
from napari.layers import Image, Labels, Points, Shapes

from ...acquisition.arrays import same_values
from ..model.choosing import select_layer, set_sources
from ..model.drawings import Discs, Outline
from ..model.placement import Axes, Placement, Plane
from ..model.sources import Appearance, Source
from ..model.state import State
from .tags import GUIDED_BY, SAMPLE, Role, tag_in
from .world_units import in_layer_units, world_scale

REVISION = "normal_cs_revision"  # In a reopened layer's metadata: how often it had been edited.
_EDITS = ("data", "paint", "labels_update")
_LOOKS = ("name", "colormap", "blending", "contrast_limits", "gamma")
_UNDER_WAY = ("adding", "changing", "removing")  # Another event follows when it is done.
_INPUTS = (Role.SCAN, Role.IMAGE)
_MOVES = ("scale", "translate", "rotate", "shear", "affine", "units")


def key_of(layer: Any) -> str:
    """Return what the model knows a layer by."""
    return str(layer.unique_id)


class LayerWatcher:
    """Keeps the state's sources in step with the viewer. An image that is opened becomes the input.

    `is_ours` tells the layers that only show the model, and so are no sources.
    """

    def __init__(self, viewer: Any, state: State, is_ours: Callable[[Any], bool]) -> None:
        self._viewer, self._state, self._is_ours = viewer, state, is_ours
        self._revisions: Counter[str] = Counter()
        self._opened: str | None = None  # It waits while none of our widgets is open.
        self._point = viewer.dims.point
        viewer.layers.events.inserted.connect(self._on_inserted)
        viewer.layers.events.removed.connect(self._on_removed)
        viewer.dims.events.point.connect(self._on_point)
        viewer.dims.events.order.connect(self.publish)
        viewer.dims.events.ndisplay.connect(self._on_ndisplay)
        viewer.scene.camera.events.orientation.connect(self.publish)
        state.slice_wanted.connect(self._go_to)
        for layer in viewer.layers:
            self._watch(layer)
        if (active := viewer.layers.selection.active) is not None and _is_opened(active):
            self._opened = key_of(active)
        self.publish()
        self._on_ndisplay()

    def publish(self) -> None:
        """Describe the layers to the model."""
        opened = self._opened if self._state.is_attended else None
        self._opened = None if opened else self._opened
        sources = [self._describe(layer) for layer in self._viewer.layers if self._is_source(layer)]
        is_there = any(source.key == opened for source in sources)
        set_sources(self._state, sources, opened if is_there else None)

    def _is_source(self, layer: Any) -> bool:
        tag = tag_in(layer.metadata)
        is_usable = isinstance(layer, Image | Labels | Shapes | Points) and not (
            tag and tag.role is Role.MAP
        )
        return is_usable and not self._is_ours(layer)

    def _watch(self, layer: Any) -> None:
        if not self._is_source(layer):
            return
        self._revisions[key_of(layer)] += layer.metadata.pop(REVISION, 0)
        is_labels = isinstance(layer, Labels)
        for name in (*_EDITS, *_LOOKS, *_MOVES):
            if hasattr(layer.events, name):
                getattr(layer.events, name).connect(
                    self._on_edit if name in _EDITS else self.publish
                )
        if is_labels:  # Undo and redo emit nothing else.
            layer.events.set_data.connect(self._on_refresh)
        if isinstance(layer, Points):  # Nor does setting their sizes.
            layer.events.set_data.connect(self._on_points_drawn)
        if not isinstance(layer, Image):
            layer.events.mode.connect(self._on_tool)
        if _is_opened(layer):
            self._opened = key_of(layer)

    def _describe(self, layer: Any) -> Source:
        dims, tag = self._viewer.dims, tag_in(layer.metadata)
        down, right = (axis - (dims.ndim - layer.ndim) for axis in dims.order[-2:])
        if min(down, right) < 0:  # The layer lacks an axis that is in view.
            down, right = layer.ndim - 2, layer.ndim - 1
        axes = min(down, right), max(down, right)
        if isinstance(layer, Shapes | Points):
            return self._describe_shapes(layer, axes)
        data = layer.data[0] if layer.multiscale else layer.data  # NumPy takes the coarsest level.
        vertical, horizontal = map(str, self._viewer.scene.camera.orientation2d)
        flips = np.diag(
            [1.0 if vertical == "down" else -1.0, 1.0 if horizontal == "right" else -1.0]
        )
        placement = Placement.of(layer)
        position = self._position(layer, placement)
        file = tag.file if tag and tag.role is Role.SCAN else None
        origin = tag.origin if tag else None
        is_unedited = not self._revisions[key_of(layer)]
        if origin and origin.pixels is not None and is_unedited:  # napari shows only the magnitude.
            data = origin.pixels
        read_from = file or origin
        return Source(
            key=key_of(layer),
            name=layer.name,
            data=data,
            coarser=tuple(layer.data)[1:] if layer.multiscale else (),
            revision=self._revisions[key_of(layer)],
            placement=placement,
            axes=axes,
            position=tuple(np.clip(position, 0, np.array(data.shape[: layer.ndim]) - 1).tolist()),
            to_screen=flips if down < right else flips[:, ::-1],
            appearance=_appearance(layer),
            is_labels=isinstance(layer, Labels),
            is_rgb=getattr(layer, "rgb", False),
            is_multiscale=layer.multiscale,
            path=read_from.path if read_from else layer.source.path or layer.metadata.get(SAMPLE),
            labels=tuple(layer.axis_labels),
            stated=tag.stated if tag else None,
            file=file,
            origin=origin,
            guide_path=layer.metadata.get(GUIDED_BY),
        )

    def _describe_shapes(self, layer: Any, axes: Axes) -> Source:
        """Describe shapes or points, which are read only after a change: sliders move oftener."""
        key, placement = key_of(layer), Placement.of(layer)
        known, now = self._state.sources.get(key), (self._revisions[key], axes, placement)
        if known is not None and (known.revision, known.axes, known.placement) == now:
            data = known.data
        elif isinstance(layer, Points):
            data = _discs(layer, Plane(placement, axes))
        else:
            data = tuple(map(Outline.of, layer.shape_type, layer.data))
        return Source(
            key=key,
            name=layer.name,
            data=data,
            revision=self._revisions[key],
            placement=placement,
            axes=axes,
            position=tuple(self._position(layer, placement).tolist()),
            is_shapes=True,
        )

    def _position(self, layer: Any, placement: Placement) -> Any:
        """Return the index in a layer that the sliders are at."""
        point = in_layer_units(self._viewer, placement, self._viewer.dims.point)
        return np.round(layer.world_to_data(point)).astype(int)

    def _go_to(self, source: Source) -> None:
        dims, ndim = self._viewer.dims, source.placement.ndim
        first = dims.ndim - ndim
        shown = [first + axis for axis in source.axes]
        if sorted(dims.order[-2:]) != shown:
            dims.order = (*(axis for axis in range(dims.ndim) if axis not in shown), *shown)
        world = (source.placement.matrix @ [*source.position, 1])[:-1]
        dims.set_point(range(first, dims.ndim), world * world_scale(self._viewer, source.placement))

    def _on_inserted(self, event: Any) -> None:
        if self._is_source(event.value):
            self._watch(event.value)
            self.publish()

    def _on_removed(self, event: Any) -> None:
        if key_of(event.value) in self._state.sources:
            self.publish()

    def _on_ndisplay(self) -> None:
        self._state.set_view(is_3d=self._viewer.dims.ndisplay == 3)

    def _on_point(self) -> None:
        if self._viewer.dims.point != self._point:
            self._point = self._viewer.dims.point
            self.publish()

    def _on_edit(self, event: Any) -> None:
        if str(getattr(event, "action", "")) not in _UNDER_WAY:
            self._revisions[key_of(event.source)] += 1
            self.publish()

    def _on_tool(self, event: Any) -> None:
        if event.source.mode != "pan_zoom" and event.source is self._viewer.layers.selection.active:
            select_layer(self._state, key_of(event.source))

    def _on_points_drawn(self, event: Any) -> None:
        known, sizes = self._state.sources.get(key_of(event.source)), event.source.size
        if known and len(known.data) == len(sizes) and (known.data.sizes != sizes).any():
            self._on_edit(event)

    def _on_refresh(self, event: Any) -> None:
        sampling, layer = self._state.sampling, event.source
        mask, guide = sampling["mask"], sampling.guide and sampling.guide.layer
        copies = {guide.key: guide.data} if guide else {}
        copies |= {mask.layer.key: mask.data} if mask and mask.layer else {}
        copy = copies.get(key_of(layer))
        if isinstance(copy, np.ndarray) and not same_values(copy, layer.data):
            self._on_edit(event)


def _is_opened(layer: Any) -> bool:
    """Whether a new layer is an image or a scan that the user has come to work on."""
    tag = tag_in(layer.metadata)
    return isinstance(layer, Image) and layer.visible and (tag is None or tag.role in _INPUTS)


def _discs(layer: Any, plane: Plane) -> Discs:
    """Return points as napari draws them: round in the world, and sized by the last scale."""
    spokes = np.linalg.pinv(plane.matrix).T * abs(layer.scale[-1]) / 2
    return Discs(np.array(layer.data, float), np.array(layer.size), plane.embed_points(spokes))


def _appearance(layer: Any) -> Appearance:
    if isinstance(layer, Labels) or layer.rgb:
        return Appearance()
    low, high = map(float, layer.contrast_limits)
    return Appearance(layer.colormap.name, str(layer.blending), (low, high), layer.gamma)
