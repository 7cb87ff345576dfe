"""The rows that choose the panes, the normals and the outer step in view."""

from collections.abc import Callable
from dataclasses import replace
from typing import Any

from qtpy.QtWidgets import QLabel

from ...methods.parameters import Parameter
from ..model.snapshots import Field
from ..model.view import RESULT, Layout
from ..model.viewing import set_layout
from .controls import Choice, native, row, show_value, toggle, whole_slider
from .explanations import LAYOUTS, TERMS
from .keys import ARROWS, KeyHint
from .number import NumberControl
from .panel import Panel

_FIELDS_TIP = (
    "Which of the result's normals are drawn as arrows. "
    + TERMS["normals"]
    + "</p><p><b>raw</b>: the image's normals at the start of the latest "
    "step.<br><b>regularised</b>: those after smoothing, which the image was fitted "
    "to.<br><b>guiding</b>: a nonlocal method's smoothed normals, brought from its "
    "patch graph into the plane.<br><b>image's own</b>: those of the result, which "
    "every method has.<br><b>true</b>: those of the reference.</p><p>Hover over a "
    "pixel to read its normal and its edge weight, which is ½ where the image is flat "
    "and 0 on an edge. In a volume, arrows are short where the normal points out of "
    "the slice."
)
_LEVEL = Parameter(
    "level", None, "The intensity that the 3-D surface follows, in the image's units."
)
_PATCHES = "similar patches"  # What the result has in place of normals, after a click on a pixel.


class ViewRows:
    """Adds "Panes" to a form, then "Normals" and "Step" if it `has_room`, or in 3-D "Level"."""

    def __init__(self, panel: Panel, has_room: Callable[[], bool] = lambda: True) -> None:
        self._panel, self._state, self._has_room = panel, panel.state, has_room
        state = panel.state
        self.layout = Choice(
            "Which pictures are shown side by side. The View tab chooses each pane. All panes "
            "follow when you zoom or pan, and those of images share their contrast and "
            "colormap.",
            meanings=LAYOUTS,
        )
        self.single = toggle("Single", "Show the result alone, as one large pane.", self._enlarge)
        self.normals = Choice(_FIELDS_TIP)
        KeyHint(self.normals, ARROWS)
        self.step = whole_slider(
            "The method repeats its work in steps. Drag to see the image after each, from the "
            "start (0) to the result.",
            readout=False,
        )
        self.step_label = QLabel()
        self._normals_row, self._step_row = row(self.normals), row(self.step, self.step_label)
        self._has_steps = False
        self.solid = toggle(
            "3-D",
            "Show the volume in 3-D as a surface of equal intensity, with its normals. They "
            "point to the dark side, where they can be seen.",
            panel.scene.set_3d,
        )
        self.level = NumberControl(_LEVEL)
        panel.form.add("Panes", self.layout, self.single, self.solid)
        self.layout.parentWidget().layout().setStretch(0, 1)
        panel.form.add("Normals", self._normals_row)
        panel.form.add("Step", self._step_row)
        panel.form.add("Level", self.level)
        panel.bind_field(self.level, "level", lambda: state.view, state.set_view)
        self.layout.changed.connect(lambda: set_layout(state, self.layout.value))
        self.normals.changed.connect(self._choose_normals)
        self.step.changed.connect(self._choose_step)
        panel.refreshers.append(self.refresh)

    def add_beside_normals(self, control: Any) -> None:
        """Put a control of the panel's own in that row."""
        self._normals_row.layout().addWidget(native(control))

    def restyle(self, **changes: Any) -> None:
        """Change how arrows are drawn."""
        self._state.set_view(style=replace(self._state.view.style, **changes))

    def _enlarge(self, is_single: bool) -> None:
        state = self._state
        if is_single and not state.panes:
            set_layout(state, Layout.OVERVIEW)
        current = [
            pane for pane in state.panes if pane == RESULT or pane.run is state.run is not None
        ]
        candidates = (
            current or [pane for pane in state.panes if pane.follows_the_run] or state.panes
        )
        state.set_view(enlarged=candidates[0] if is_single and candidates else None)

    @property
    def _switches_arrows(self) -> bool:
        """Whether "Normals" also turns the result's arrows on and off: not in views of normals."""
        state = self._state
        is_of_normals = state.layout in (Layout.NORMALS, Layout.OVERLAY, Layout.FLOW)
        is_chosen = state.layout in (Layout.CUSTOM, Layout.COMPARISON)
        return not is_of_normals and (RESULT in state.panes or not is_chosen)

    def _choose_normals(self) -> None:
        field = self.normals.value
        view = self._state.view
        if self._switches_arrows:
            view = view.with_arrows(RESULT, field is not None)
        self._state.set_view(view, field=field or view.field, picked=None)

    def _choose_step(self, index: int) -> None:
        if (run := self._state.run) is not None and index < len(run.stages):
            is_last = index == len(run.stages) - 1
            self._state.set_view(step=None if is_last else run.stages[index].step)

    def refresh(self) -> None:
        """Show the model."""
        state, view, form = self._state, self._state.view, self._panel.form
        is_chosen = bool(state.panes or view.layout)
        layouts = [each for each in Layout if each is not Layout.COMPARISON or view.compared]
        self.layout.offer([*[("none until Run", None)] * (not is_chosen), *layouts])
        show_value(self.layout, state.layout if is_chosen else None)
        self.single.setChecked(view.enlarged in state.panes)
        self.solid.setVisible(state.volume is not None)
        self.solid.setChecked(view.is_3d)
        self._show_level()
        self._show_normals()
        self._show_step()
        has_surface = view.is_3d and state.volume is not None
        is_flat = self._has_room() and not has_surface
        form.show_row(self.level, has_surface)
        form.show_row(self._normals_row, is_flat)
        form.show_row(self._step_row, is_flat and self._has_steps)

    def _show_level(self) -> None:
        surfaces, level = self._panel.model.surfaces, self._state.view.level
        if surfaces.surface is not None:
            self.level.set_limits(*surfaces.limits)
            self.level.display(float(f"{surfaces.surface.value:.3g}") if level is None else level)

    def _show_normals(self) -> None:
        state, view, snapshot = self._state, self._state.view, self._state.snapshot
        last = state.run.snapshot if state.run and not state.is_working else None
        fields = [each for each in Field if last is None or last.normals(each) is not None]
        names = [
            (last.name_of(each).removesuffix(" normals") if last else each, each) for each in fields
        ]
        field = view.field if last is None else last.available(view.field)
        can_hide = self._switches_arrows
        is_picked = view.picked is not None and snapshot is not None and snapshot.has_patches
        has_patches = is_picked and RESULT in state.panes
        self.normals.offer([*names, *[("hidden", None)] * can_hide, *[_PATCHES] * has_patches])
        shown = None if can_hide and RESULT not in view.arrows else field
        show_value(self.normals, _PATCHES if has_patches else shown)

    def _show_step(self) -> None:
        state, snapshot = self._state, self._state.snapshot
        if state.is_working:  # The row neither comes nor goes under a slider that is being dragged.
            return
        steps = [stage.step for stage in state.run.stages] if state.run else []
        self._has_steps = len(steps) > 1
        if snapshot is not None and len(steps) > 1:
            with self.step.changed.blocked():
                self.step.max, self.step.value = len(steps) - 1, steps.index(snapshot.step)
            self.step_label.setText(f"{snapshot.step} of {steps[-1]}")
