"""The link between one viewer and its model."""

import time
from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace
from functools import partial
from typing import Any, ClassVar
from weakref import WeakValueDictionary

import numpy as np
from napari.layers import Layer
from napari.utils.notifications import notification_manager
from qtpy.QtCore import QTimer

from ...figures.arrows import Strokes, colour_key, needs_hue_wheel
from ...figures.page import write_figure
from ...figures.picture import Picture
from ...methods.warm_up import start_warming_up
from ..model.choosing import choose_source, select_layer
from ..model.settings import paint_mask
from ..model.state import reporting
from ..model.workbench import Workbench
from .arrangement import Arrangement
from .canvas import Echoes, allow_mixed_units
from .legend import Legend
from .marks import line_strokes
from .mouse import Mouse
from .panes import PaneLayers
from .sliders import Sliders
from .surface import SurfaceLayers
from .surface_figure import surface_figure
from .tags import LayerData, tag_in
from .watcher import LayerWatcher, key_of

_AT_REST = 100  # Milliseconds after the camera's last move.
_BETWEEN_ARROWS = (
    1000  # Milliseconds, during a run. Arrows cost napari far more than an image does.
)
_SLANTED = (-15, 25, 20)  # Degrees, from which a volume shows its depth.
_PATIENCE = 0.2  # Seconds to wait for a new slice's measurement, before its panes go blank.


class Scene:
    """Shows a viewer's `model` in it. It lives as long as the viewer, whatever widgets close."""

    _open: ClassVar[WeakValueDictionary[int, "Scene"]] = WeakValueDictionary()

    @classmethod
    def of(cls, viewer: Any) -> "Scene":
        """Return the viewer's scene."""
        viewer = getattr(viewer, "__wrapped__", viewer)  # A proxy's layers fail identity tests.
        if (scene := cls._open.get(id(viewer))) is None:
            scene = cls._open[id(viewer)] = cls(viewer)
        return scene

    def __init__(self, viewer: Any) -> None:
        self.viewer, self.model = viewer, Workbench()
        self.state = state = self.model.state
        canvas = viewer.window._qt_viewer.canvas  # napari has no public way to it.
        self._canvas = canvas.native
        self.arrangement = Arrangement(viewer, state)
        self._echoes = Echoes(viewer, canvas, self.arrangement.arrows)
        allow_mixed_units(canvas, lambda: state.is_attended)
        self.surface = SurfaceLayers(viewer)
        self.legend = Legend(self._canvas)
        self._updating, self._drawing = self._timer(self._update), self._timer(self._draw_arrows)
        self._requested_at = 0.0
        self._is_closed = False
        self._mouse = Mouse(viewer, state, self.arrangement.pane_at, self.legend.show_readout)
        viewer.mouse_move_callbacks.append(self._stay_alive)
        state.changed.connect(self._request_update)
        self.model.reconstructing.image_arrived.connect(self._update)  # Ahead of any repaint.
        state.failed.connect(_pass_on)
        layers = viewer.layers.events
        layers.removing.connect(self._make_context_current)
        layers.inserted.connect(self._on_inserted)
        for event in (layers.removed, layers.reordered, viewer.canvas.grid.events.enabled):
            event.connect(self._request_update)
        for event in (viewer.scene.camera.events, viewer.canvas.events.size):
            event.connect(self._on_camera)
        self._canvas.destroyed.connect(partial(Scene._close, self))
        self._watcher = LayerWatcher(viewer, state, self.arrangement.is_ours)
        self._sliders = Sliders(viewer, state)
        viewer.dims.events.point.connect(self._request_update)
        viewer.layers.selection.events.active.connect(self._on_selected)
        self._on_selected()

    @property
    def idle(self) -> bool:
        """Whether the model has no work in hand, and the viewer shows all of it."""
        is_due = not self._is_closed and (self._updating.isActive() or self._drawing.isActive())
        return self.model.idle and not is_due

    def attend(self, is_attended: bool) -> None:
        """Begin when the first widget opens, or stand back when the last one closes."""
        if is_attended:
            start_warming_up()
        if is_attended != self.state.is_attended and not self._is_closed:
            if not is_attended:
                self.model.stop()
            self.state.is_attended = is_attended
            self._watcher.publish()

    def open_layers(self, layer_data: LayerData) -> None:
        """Add layers, in place of any earlier reading of the same file, and show them in panes."""
        tags = (tag_in(options["metadata"]) for _, options, _ in layer_data)
        paths = {tag.path for tag in tags if tag and tag.path}
        for layer in list(self.viewer.layers):
            if (tag := tag_in(layer.metadata)) and tag.path in paths:
                self.viewer.layers.remove(layer)
        added = [self.viewer.add_layer(Layer.create(*each)) for each in layer_data]
        choose_source(self.state, key_of(next((each for each in added if each.visible), added[0])))

    def set_3d(self, is_3d: bool) -> None:
        """Switch napari between its 2-D and 3-D views."""
        self.viewer.dims.ndisplay = 3 if is_3d else 2
        if is_3d:
            self._update()
            self.viewer.scene.camera.angles = _SLANTED
            self.viewer.fit_to_view()

    def pick_up_brush(self) -> None:
        """Select the mask's layer, ready to paint."""
        self._update()
        if (mask := self.arrangement.mask_layer()) is not None:
            self.viewer.layers.selection.active = mask.layer
            mask.layer.mode = "paint"

    @reporting
    def export_figure(self, path: str) -> None:
        """Write the panes in view as a figure, at the present zoom and in the present colours."""
        self._update()
        source, view = self.state.source, self.state.view
        if source is not None and any(layer.visible for layer in self.surface.layers):
            self.model.files.write(path, surface_figure(path, self.viewer, self.surface, source))
            return
        panes = [pane for pane in self.arrangement.panes if pane.image.layer.visible]
        pictures = [_as_seen(pane) for pane in panes if not pane.shown.is_blank]
        if source is None or not pictures:
            raise ValueError(
                "There are no panes to export. Choose some under Panes, and press Run."
            )
        viewport = self.arrangement.grid.viewport(source)
        lines: Strokes = line_strokes(view)
        write = partial(write_figure, path, pictures, viewport, arrows=view.style, lines=lines)
        self.model.files.write(path, write)

    def _timer(self, action: Callable[[], None]) -> QTimer:
        timer = QTimer(self._canvas)
        timer.setSingleShot(True)
        timer.timeout.connect(action)
        return timer

    def _request_update(self) -> None:
        if not (self._is_closed or self._updating.isActive()):
            self._requested_at = time.monotonic()
            self._updating.start(0)

    def _update(self) -> None:
        state = self.state
        if self._is_closed:
            return
        self._read_mask()
        self._updating.stop()
        is_measuring = state.measurement is None and self.model.measuring.runner.busy
        if is_measuring and time.monotonic() < self._requested_at + _PATIENCE:
            self._updating.start(10)
            return
        if (surface := self.model.surfaces.surface) is None:  # Before the panes come back.
            self.surface.show(None, None)
        self._sliders.report()
        self.arrangement.update(is_outside=self._sliders.are_outside)
        self._echoes.update()
        self.surface.show(surface, state.source)
        pictures = [
            pane.shown.picture for pane in self.arrangement.panes if pane.image.layer.visible
        ]
        self.legend.show_wheel(any(needs_hue_wheel(each, state.view.style) for each in pictures))
        self.legend.show_key(dict(item for each in pictures for item in colour_key(each).items()))
        if not state.is_working:
            self._drawing.start(0)
        elif not self._drawing.isActive():
            self._drawing.start(_BETWEEN_ARROWS)

    def _draw_arrows(self) -> None:
        """Draw one pane's arrows each turn of the event loop, so that the window stays alive."""
        if self._updating.isActive():
            self._drawing.start(0)
            return
        self.arrangement.fit_captions()
        for pane in self.arrangement.panes:
            viewport = self.arrangement.grid.viewport(pane.shown.source)
            self.state.centre = np.linalg.solve(viewport.matrix, viewport.bounds.mean(0))
            if pane.needs_drawing(self.state.view, viewport):
                pane.draw(self.state.view, viewport)
                self._drawing.start(0)
                return

    def _read_mask(self) -> None:
        mask = self.arrangement.mask_layer()
        if mask is not None and (painted := mask.painted()) is not None:
            paint_mask(self.state, painted)

    def _on_inserted(self, event: Any) -> None:
        events = event.value.events
        if self.arrangement.is_ours(event.value):
            # Undo and redo emit only set_data. A stroke emits paint, or labels_update.
            edits = ("set_data", "paint") if hasattr(events, "paint") else ()
            for name in ("visible", *edits):
                getattr(events, name).connect(self._request_update)
        events.name.connect(self._on_renamed)
        self._request_update()

    def _on_renamed(self) -> None:
        if not self.arrangement.is_updating:
            self._request_update()

    def _on_selected(self) -> None:
        if not self.arrangement.is_updating:  # napari selects each layer that is added.
            active = self.viewer.layers.selection.active
            select_layer(self.state, None if active is None else key_of(active))

    def _on_camera(self) -> None:
        if not self._is_closed and self.arrangement.panes:
            self._drawing.start(_AT_REST)

    def _make_context_current(self) -> None:
        """Make the canvas's OpenGL context current, as napari 0.9 does not.

        On removing a layer it flushes pending drawing commands into whichever context is current.
        If a preview has just queued some, the next repaint crashes.
        """
        with suppress(RuntimeError):
            self._canvas.makeCurrent()

    def _stay_alive(self, viewer: Any, event: Any) -> None:
        """Do nothing. The viewer holds its mouse callbacks strongly, and through this one, us."""

    def _close(self) -> None:
        self._is_closed = True
        self.model.stop()


def _as_seen(pane: PaneLayers) -> Picture:
    """Return a pane's picture with the contrast and colours that its layer has."""
    layer, picture = pane.image.layer, pane.shown.picture
    low, high = layer.contrast_limits
    if layer.rgb:
        picture = replace(picture, image=np.clip((picture.image - low) / (high - low), 0, 1))
    else:
        picture = replace(
            picture, colormap=layer.colormap.map(np.linspace(0, 1, 256) ** layer.gamma)
        )
    if not pane.overlay.layer.visible:
        picture = replace(picture, normals=None, mask=None, paths=None)
    return replace(picture, limits=(low, high))


def _pass_on(error: Exception) -> None:
    """Hand napari an error that bad input does not explain, so that it can be traced."""
    if not isinstance(error, ValueError | OSError | MemoryError):
        notification_manager.receive_error(type(error), error, error.__traceback__)
