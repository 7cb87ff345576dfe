"""The mouse on the canvas: hovering to read, dragging a line, and clicking a pixel."""

from collections.abc import Callable, Iterator
from typing import Any

import numpy as np

from ...acquisition.arrays import Array
from ..model.readout import pixel_at, read_pixel
from ..model.screen import PaneView
from ..model.state import State
from ..model.viewing import pick_pixel
from .world_units import in_layer_units

_CLICK_RADIUS = 3  # Screen pixels. A longer move is a pan.


class Mouse:
    """Turns napari's mouse events into edits of the view.

    `pane_at` gives the pane at a place in the grid, and `report` shows the readout.
    """

    def __init__(
        self,
        viewer: Any,
        state: State,
        pane_at: Callable[[Any], PaneView | None],
        report: Callable[[str], None],
    ) -> None:
        self._viewer, self._state, self._pane_at, self._report = viewer, state, pane_at, report
        self._was_drawing = False
        viewer.mouse_move_callbacks.append(self._on_move)
        viewer.mouse_drag_callbacks.append(self._on_press)
        state.changed.connect(self._hold_camera)

    def _on_move(self, viewer: Any, event: Any) -> None:
        state = self._state
        is_ours = state.is_attended and viewer.dims.ndisplay == 2 and (state.panes or state.run)
        pixel = pixel_at(state, self._point(event)) if is_ours else None
        under = self._pane_at(viewer.cursor.viewbox)
        self._report("" if pixel is None else read_pixel(state, pixel, under))

    def _on_press(self, viewer: Any, event: Any) -> Iterator[None]:
        state, active = self._state, viewer.layers.selection.active
        if not state.panes or viewer.dims.ndisplay != 2:
            return
        pressed, start, is_drawing = np.array(event.pos), self._point(event), state.view.is_drawing
        yield
        while event.type == "mouse_move":
            if is_drawing:
                self._draw(start, self._point(event))
            yield
        is_click = np.abs(pressed - event.pos).max() <= _CLICK_RADIUS
        if is_drawing and not is_click:
            self._draw(start, self._point(event))
            state.set_view(is_drawing=False)
        elif is_click and not is_drawing and (active is None or active.mode == "pan_zoom"):
            if state.view.is_probing:
                state.set_view(to_probe=pixel_at(state, start))
            else:
                pick_pixel(state, pixel_at(state, start))

    def _draw(self, *ends: Array) -> None:
        if (source := self._state.source) is not None:
            inside = np.clip(ends, 0, np.array(source.shape) - 1)
            self._state.set_view(line=tuple(map(tuple, inside.tolist())))

    def _point(self, event: Any) -> Array:
        if (source := self._state.source) is None:
            return np.full(2, -1.0)
        return source.plane.locate(in_layer_units(self._viewer, source.placement, event.position))

    def _hold_camera(self) -> None:
        """A drag that draws the line must not pan too."""
        is_drawing = self._state.view.is_drawing and bool(self._state.panes)
        if is_drawing != self._was_drawing:
            self._was_drawing = is_drawing
            active = self._viewer.layers.selection.active
            if is_drawing and active is not None:
                active.mode = "pan_zoom"
            self._viewer.scene.camera.mouse_pan = not is_drawing
            self._viewer.cursor.style = "cross" if is_drawing else "standard"
