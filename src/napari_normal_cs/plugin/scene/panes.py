"""One pane of napari's grid: an image, and the arrows or the mask over it."""

from typing import Any

from ...figures.picture import Viewport
from ..model.screen import PaneView
from ..model.view import RESULT, View
from .layers import ArrowLayer, Follower, ImageLayer, MaskLayer, plane_of
from .marks import has_marks, marks_of, shows_neighbours


class PaneLayers:
    """The two layers of a pane. They are reused for whatever it comes to show, where they can be.

    They are made here. The scene puts the image and any mask in the layer list, but no arrows.
    """

    def __init__(self, shown: PaneView) -> None:
        self.shown = shown
        self.image = ImageLayer(shown)
        self.overlay = _overlay_for(shown)
        self._drawn: tuple[Any, ...] = ()

    @property
    def listed(self) -> list[Follower]:
        """What it has in the layer list, from the bottom up."""
        return [self.image, self.overlay] if isinstance(self.overlay, MaskLayer) else [self.image]

    @property
    def layers(self) -> list[Any]:
        """The layers of those."""
        return [each.layer for each in self.listed]

    def take(self, shown: PaneView) -> None:
        """Become the pane of a picture, with new layers where the old ones do not suit it."""
        self.shown, mask, overlay = shown, shown.picture.mask, self.overlay
        if not self.image.suits(shown):
            self.image = ImageLayer(shown)
        if isinstance(overlay, MaskLayer):
            suits = mask is not None and overlay.suits(mask, plane_of(shown))
        else:
            suits = mask is None and overlay.layer.ndim == self.image.layer.ndim
        if not suits:
            self.renew(overlay)

    def renew(self, part: Follower) -> None:
        """Make a new image or overlay, in place of this one."""
        if part is self.image:
            self.image = ImageLayer(self.shown)
        else:
            self.overlay, self._drawn = _overlay_for(self.shown), ()

    def show(self, view: View, is_visible: bool, **look: Any) -> None:
        """Bring all but the arrows up to date."""
        shown, image, overlay = self.shown, self.image, self.overlay
        image.set("visible", is_visible)
        image.show(shown, **look)
        self._annotate(view)
        subject = shown.pane, shown.source.key
        if isinstance(overlay, MaskLayer):
            assert shown.picture.mask is not None
            overlay.follow(subject, "mask", plane_of(shown).placement, visible=is_visible)
            overlay.show(shown.picture.mask)
            return
        is_wanted = is_visible and has_marks(shown, view)
        overlay.follow(
            subject, _arrows_name(shown, view), shown.source.plane.placement, visible=is_wanted
        )

    def fit_captions(self, width: float) -> None:
        """Break its captions into lines that fit a width, in screen pixels."""
        self.image.title.width = self.image.note.width = width

    def needs_drawing(self, view: View, viewport: Viewport) -> bool:
        """Whether its arrows are not those of its picture, at this zoom."""
        is_in_view = isinstance(self.overlay, ArrowLayer) and self.overlay.layer.visible
        return is_in_view and self._drawn != self._drawing(view, viewport)

    def draw(self, view: View, viewport: Viewport) -> None:
        """Draw its arrows."""
        assert isinstance(self.overlay, ArrowLayer)
        self._drawn = self._drawing(view, viewport)
        strokes, width = marks_of(self.shown, view, viewport)
        self.overlay.draw(strokes, self.shown.source, width)

    def _annotate(self, view: View) -> None:
        """Give it its label, with the units of any colour bar, and name the result's arrows."""
        shown, picture = self.shown, self.shown.picture
        has_arrows = picture.normals is not None or shows_neighbours(shown, view)
        is_named = shown.pane == RESULT and has_arrows
        self.image.title.say(picture.label + f"  ({picture.units})" * bool(picture.units))
        self.image.note.say(_arrows_name(shown, view) if is_named else "")

    def _drawing(self, view: View, viewport: Viewport) -> tuple[Any, ...]:
        shown = self.shown
        camera = viewport.window(), viewport.zoom, viewport.matrix.tobytes(), shown.source.axes
        picture = shown.picture
        others = picture.overlay.normals if picture.overlay else None
        arrays = map(_Same, (picture.normals, others, picture.levels_of, picture.paths))
        return *arrays, view.style, view.line, shows_neighbours(shown, view) and view.picked, camera


class _Same:
    """Compares by identity, as arrays do not."""

    def __init__(self, value: object) -> None:
        self.value = value

    def __eq__(self, other: object) -> bool:
        return isinstance(other, _Same) and other.value is self.value


def _overlay_for(shown: PaneView) -> ArrowLayer | MaskLayer:
    if shown.picture.mask is not None:
        return MaskLayer(shown.picture.mask, plane_of(shown))
    return ArrowLayer(shown.source.plane, "arrows")


def _arrows_name(shown: PaneView, view: View) -> str:
    snapshot = shown.snapshot
    if shows_neighbours(shown, view):
        return f"neighbours of {view.picked}"
    if shown.picture.paths is not None:
        return "trajectory"
    return f"arrows: {snapshot.name_of(shown.field) if snapshot else 'normals'}"
