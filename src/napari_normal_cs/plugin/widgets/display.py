"""The controls that choose what is seen of a result."""

from dataclasses import replace
from typing import Any

import numpy as np
from magicgui.widgets import SpinBox
from qtpy.QtCore import QObject, QTimer, Signal
from qtpy.QtWidgets import QLabel

from .. import layers
from ..pictures import ON_REQUEST, Display
from ..solving import Frame
from .controls import combo, offer, tip
from .panel import Panel

_AT_REST = 150  # Milliseconds after the camera's last move.


class DisplayControls(QObject):
    """Adds "Show" and "Normals" rows to a panel's form."""

    changed = Signal()
    moved = Signal()  # The view did, and the arrows depend on it.

    def __init__(self, panel: Panel, owner: str, *, has_raw: bool) -> None:
        super().__init__(panel)
        self._viewer, self._owner = panel.viewer, owner
        self._display = Display()
        self.view = combo(["reconstruction"], "Brings one of the result's maps into view.")
        self.normals = combo(
            ["regularised", "raw", "hidden"] if has_raw else ["shown", "hidden"],
            "The arrows. Raw normals are the image's own; the image is fitted to regularised ones.",
        )
        self.spacing = SpinBox(
            value=self._display.spacing,
            min=1,
            max=256,
            tooltip=tip("Pixels between arrows. It widens beyond 4,096 in view: zoom in for more."),
        )
        self.widened = QLabel()
        panel.form.add("Show", self.view)
        panel.form.add("Normals", self.normals)
        panel.form.add("Spacing", self.spacing, self.widened)
        self.view.changed.connect(self._on_view)
        self.normals.changed.connect(self._on_normals)
        self.spacing.changed.connect(self._update)
        self._resting = QTimer(self)
        self._resting.setSingleShot(True)
        self._resting.timeout.connect(self._follow_view)
        panel.easel.shown.connect(self._on_shown)
        self._viewer.scene.camera.events.connect(self._on_camera)

    def current(self) -> Display:
        """Return the settings. Any thread may ask."""
        return self._display

    def offer_views(self, frame: Frame) -> None:
        """List the maps that this result has."""
        result = frame.saved.result
        possible = {
            "orientation": result.normals is not None,
            "phase": np.iscomplexobj(result.image),
            "coil maps": bool(result.history) and result.measurement.sensitivities is not None,
        }
        roles = [picture.tag.role for picture in frame.pictures if picture.kind == "image"]
        roles = [role for role in roles if role not in possible]
        roles += [role for role, is_possible in possible.items() if is_possible]
        if result.progress == 1 or self.view.value in roles:
            offer(self.view, [(role, role) for role in roles], self.view.value)

    def _on_shown(self, tag: layers.Tag) -> None:
        if tag.spacing is not None:
            is_widened = tag.spacing > self.spacing.value
            self.widened.setText(f"widened to {tag.spacing}" if is_widened else "")
            self._on_camera()

    def _on_camera(self) -> None:
        self._resting.start(_AT_REST)

    def _follow_view(self) -> None:
        images, dims = self._layers("reconstruction"), self._viewer.dims
        window = None
        if images and sorted(dims.displayed) == [dims.ndim - 2, dims.ndim - 1]:
            window = tuple(images[0].corner_pixels[:, -2:].ravel().tolist())
        if window != self._display.window:
            self._display = replace(self._display, window=window)
            if any(each.metadata[layers.TAG].follows_view for each in self._layers("normals")):
                self.moved.emit()

    def _layers(self, role: str) -> list[Any]:
        owned = (layers.owned(self._viewer, each) for each in (self._owner, f"{self._owner} stack"))
        return [shown[role] for shown in owned if role in shown]

    def _on_view(self) -> None:
        shown = layers.owned(self._viewer, self._owner)
        for role, layer in shown.items():
            if role in ON_REQUEST and role != self.view.value:
                self._viewer.layers.remove(layer)
            elif role in self.view.choices:
                layer.visible = role in ("reconstruction", self.view.value)
        self._update()

    def _on_normals(self) -> None:
        for arrows in self._layers("normals"):
            arrows.visible = self.normals.value != "hidden"
        self._update()

    def _update(self) -> None:
        display = replace(
            self._display,
            raw=self.normals.value == "raw",
            hidden=self.normals.value == "hidden",
            spacing=self.spacing.value,
            extras=frozenset({self.view.value}.intersection(ON_REQUEST)),
        )
        if display != self._display:
            self._display = display
            self.changed.emit()
