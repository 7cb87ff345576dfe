"""Layers that follow the model: an image, the arrows on it, or the mask over k-space."""

from collections.abc import Container, Hashable
from typing import Any

import numpy as np
from napari.layers import Image, Labels, Vectors
from napari.utils import CyclicLabelColormap

from ...acquisition.arrays import Array
from ...figures.arrows import ARROW_COLOUR, Strokes
from ...figures.page import MASK_COLOUR
from ..model.placement import Placement, Plane
from ..model.screen import PaneView
from ..model.sources import Source
from ..model.stack_view import StackView
from .captions import Caption
from .tags import TAG, Role, Tag

# A direct colormap would have napari compile code for seconds, on the main thread.
MASK_STYLE = {
    "opacity": MASK_COLOUR[3],
    "colormap": CyclicLabelColormap(colors=[(0, 0, 0, 0), (*MASK_COLOUR[:3], 1)]),
}
_COLOUR_BAR = {"position": "middle_right", "size": (12, 110), "font_size": 8, "box": True}


class Follower:
    """A layer whose properties are set only when the model's values change.

    What the user does to it in between therefore stands, until the layer comes to show another
    `subject`. If they rename it, it is theirs, and must be followed no longer.
    """

    def __init__(self, layer: Any) -> None:
        self.layer = layer
        self._subject: Hashable = None
        self._wanted: dict[str, Any] = {}
        self._name = self._listed_as = layer.name

    @property
    def is_renamed(self) -> bool:
        """Whether its name has changed since `claim_name`."""
        return self.layer.name != self._listed_as

    def claim_name(self, taken: Container[str] = ()) -> None:
        """Name it, unless another layer has the name: napari then keeps it unique."""
        if self._name not in taken:
            self.layer.name = self._name
        self._listed_as = self.layer.name

    def follow(self, subject: Hashable, name: str, placement: Placement, **values: Any) -> None:
        """Bring the layer's name, place and other properties up to date."""
        layer = self.layer
        if subject != self._subject:
            self._subject = subject
            self._wanted = {key: self._wanted[key] for key in self._wanted.keys() & {"visible"}}
        if name != self._name:
            layer.name = self._name = name
        if self._is_new("placement", placement):
            now = Placement.of(layer).options()
            for key, value in placement.options().items():
                if not _is_close(now[key], value):
                    setattr(layer, key, value if key == "units" else np.array(value))
        for key, value in values.items():
            self.set(key, value)

    def set(self, key: str, value: Any) -> None:
        """Bring one property up to date."""
        if self._is_new(key, value):
            if key == "contrast_limits":
                self.layer.contrast_limits_range = value
            if getattr(self.layer, key) != value:
                setattr(self.layer, key, value)

    def _is_new(self, key: str, value: Any) -> bool:
        is_new = key not in self._wanted or self._wanted[key] != value
        self._wanted[key] = value
        return is_new


class ImageLayer(Follower):
    """A picture as an Image layer. A stack's result is there whole, for napari's sliders."""

    def __init__(self, shown: PaneView) -> None:
        data, placement = _data_of(shown)
        picture = shown.picture
        options = {"name": picture.label, "contrast_limits": picture.limits, **placement.options()}
        super().__init__(Image(data, rgb=_is_rgb(shown), **options))
        self.shown = shown
        self._version, self._had_bar = _version(shown), False
        self.layer.colorbar.update(_COLOUR_BAR)
        self.title = Caption.on(self.layer, "top_left")
        self.note = Caption.on(self.layer, "bottom_left", font_size=9, color=ARROW_COLOUR)

    def suits(self, shown: PaneView) -> bool:
        """Whether this layer can take the picture."""
        # napari 0.9 fails to show a colour bar again, once the grid has changed without it.
        lacks_bar = shown.picture.is_map and self._had_bar and not self.layer.colorbar.visible
        kind = shown.source.placement.ndim, _is_rgb(shown)
        return kind == (self.layer.ndim, self.layer.rgb) and not lacks_bar

    def show(self, shown: PaneView, **look: Any) -> None:
        """Show a picture. `look` overrides its colours."""
        picture, source, snapshot = shown.picture, shown.source, shown.snapshot
        data, placement = _data_of(shown)
        self.shown, before, self._version = shown, self._version, _version(shown)
        if any(old is not new for old, new in zip(before, self._version, strict=True)):
            self.layer.data = data
        subject = shown.pane, source.key
        # A blank picture keeps the colours that it will soon need again. And napari 0.9 fails
        # to recolour the bar of a layer that is out of the grid.
        if shown.is_blank or (self.layer.colorbar.visible and not self.layer.visible):
            self.follow(subject, picture.label, placement)
        else:
            self.follow(subject, picture.label, placement, **_colours(shown, look))
            self.layer.colorbar.visible = picture.is_map
            self._had_bar |= picture.is_map

        is_result = shown.pane.content == "result" and snapshot is not None
        for key in ("method", "params"):
            self.layer.metadata.pop(key, None)
        if snapshot is not None:
            self.layer.metadata.update(method=snapshot.result.method, params=snapshot.result.params)
        self.layer.metadata[TAG] = Tag(Role.RESULT if is_result else Role.MAP, shown=shown)


class ArrowLayer(Follower):
    """Strokes as a Vectors layer, which is drawn over its pane but is not in the layer list."""

    def __init__(self, plane: Plane, name: str) -> None:
        nothing = np.empty((0, 2, plane.placement.ndim))
        # Arrowheads are strokes too: napari's own are too small, and would be on every stroke.
        look = {"name": name, "opacity": 1, "vector_style": "line"}
        super().__init__(Vectors(nothing, **look, **plane.placement.options()))
        self.layer._max_vectors_thumbnail = 16  # napari draws each in Python, at every update.

    def draw(self, strokes: Strokes, source: Source, width: float) -> None:
        """Replace the strokes. `width` is in pixels of the image."""
        if len(strokes.vectors) == len(self.layer.data) == 0:
            return
        # This would have napari mesh the strokes again.
        with self.layer.events.blocker_all():
            self.layer.edge_width = width
        self.layer.data = source.plane.embed_points(strokes.vectors)
        if len(strokes.vectors):
            self.layer.edge_color = strokes.colours


class MaskLayer(Follower):
    """The sampling mask as a Labels layer, to be painted on."""

    def __init__(self, mask: Array, plane: Plane) -> None:
        data = plane.embed((mask != 0).astype(np.uint8))
        super().__init__(Labels(data, name="mask", **MASK_STYLE, **plane.placement.options()))
        self.layer.metadata[TAG] = Tag(Role.MASK)
        self._given = self._agreed = mask != 0  # By the model last, and as it knows the layer.

    def suits(self, mask: Array, plane: Plane) -> bool:
        """Whether this layer can take the mask."""
        return self.layer.data.shape == plane.embed(mask).shape

    def show(self, mask: Array) -> None:
        """Replace the mask as one stroke would, so that napari's Undo brings the old one back."""
        mask = mask != 0
        if not np.array_equal(mask, self._given):
            self._given = self._agreed = mask
            wanted = mask.reshape(self.layer.data.shape)
            where = np.nonzero(wanted != (self.layer.data != 0))
            self.layer.data_setitem(where, list(wanted[where].astype(int)), refresh=False)
            self.layer.refresh()

    def painted(self) -> Array | None:
        """Return the mask if the user has changed it since this was last asked."""
        if self.layer.data.size != self._agreed.size:
            return None
        now = self.layer.data.reshape(self._agreed.shape) != 0
        if np.array_equal(now, self._agreed):
            return None
        self._agreed = now
        return now


def plane_of(shown: PaneView) -> Plane:
    """Return where a picture lies: over its source's slice, whatever its own size."""
    source, size = shown.source, shown.picture.image.shape
    plane = source.plane
    if size[:2] == source.shape:
        return plane
    return Plane(plane.placement.stretched(plane.axes, size[:2], source.shape), plane.axes)


def _colours(shown: PaneView, look: dict[str, Any]) -> dict[str, Any]:
    picture, own = shown.picture, shown.source.appearance
    limits = {"contrast_limits": list(picture.limits)}
    if _is_rgb(shown):
        return limits
    if picture.is_map:
        return limits | {"colormap": picture.colormap, "gamma": 1.0, "blending": "translucent"}
    return limits | {"colormap": own.colormap, "gamma": own.gamma, "blending": own.blending} | look


def _is_rgb(shown: PaneView) -> bool:
    return shown.picture.image.ndim == 3


def _data_of(shown: PaneView) -> tuple[Any, Placement]:
    if (stack := shown.stack) is not None and shown.run is not None:
        return StackView(stack.image, shown.run.input.source), shown.source.placement
    plane = plane_of(shown)
    return plane.embed(shown.picture.image), plane.placement


def _version(shown: PaneView) -> tuple[object, object]:
    """Return objects that are the same ones for as long as the layer's data is."""
    stack = shown.stack
    return (shown.picture.image, sum(shown.source.axes)) if stack is None else (stack, None)


def _is_close(one: Any, other: Any) -> bool:
    if isinstance(other, list) and other and isinstance(other[0], str):
        return one == other
    return np.shape(one) == np.shape(other) and np.allclose(one, other, 1e-9, 1e-15)
