"""The Workbench widget: it opens the others, and chooses what each pane shows."""

from functools import partial
from typing import Any

from magicgui.widgets import SpinBox

from ...figures.arrows import Anchor
from ..model.pictures import CONTENTS
from ..model.view import MOST_PANES, Pane
from ..model.viewing import set_panes
from .controls import (
    Choice,
    Form,
    button,
    check_box,
    file_action,
    row,
    show_value,
    tip,
    toggle,
    whole_slider,
)
from .docks import Tab, open_tab
from .explanations import PICTURES
from .file_menu import FIGURE_FORMATS, FIGURE_TIP, NORMALS_FORMATS, NORMALS_TIP
from .input_rows import InputRows
from .keys import ARROWS, KeyHint
from .panel import Panel
from .view_rows import ViewRows


class PaneRow:
    """The controls of the pane at one place: its content, its arrows, its size, and closing it."""

    def __init__(self, panel: Panel, form: Form, place: int) -> None:
        self._state, self._form, self._place = panel.state, form, place
        self.content = Choice(
            "What this pane shows: a picture of the input or of the current run, or another run.",
            meanings=PICTURES,
        )
        self.arrows = check_box(
            "arrows", "Draw the normals on this pane, as arrows that point uphill."
        )
        KeyHint(self.arrows.native, ARROWS)
        self.arrows.changed.connect(self._set_arrows)
        self.enlarge = toggle("Single", "Show this pane alone, and large.", self._enlarge)
        self.close = button("×", "Close this pane.", partial(self._replace, None))
        self.close.native.setFixedWidth(24)
        form.add(None, self.content, self.arrows, self.enlarge, self.close)
        self.content.parentWidget().layout().setStretch(0, 1)
        self.content.setMaxVisibleItems(24)
        self.content.changed.connect(lambda: self._replace(self.content.value))

    def refresh(self, choices: list[tuple[str, Pane]]) -> None:
        """Show the pane, if there is one at this place."""
        panes, view = self._state.panes, self._state.view
        self._form.show_row(self.content, self._place < len(panes))
        if self._place < len(panes):
            pane = panes[self._place]
            self.content.offer(choices)
            show_value(self.content, pane)
            show_value(self.arrows, pane in view.arrows)
            self.arrows.enabled = not CONTENTS[pane.content].in_kspace
            self.enlarge.setChecked(pane == view.enlarged)

    def _replace(self, pane: Pane | None) -> None:
        """Put another pane here, or none. If it is on screen already, the two swap places."""
        panes = list(self._state.panes)
        if pane in panes:
            panes[panes.index(pane)] = panes[self._place]
        panes[self._place : self._place + 1] = [] if pane is None else [pane]
        set_panes(self._state, panes)

    def _set_arrows(self, is_wanted: bool) -> None:
        state = self._state
        state.set_view(state.view.with_arrows(state.panes[self._place], is_wanted))

    def _enlarge(self, is_single: bool) -> None:
        self._state.set_view(enlarged=self._state.panes[self._place] if is_single else None)


class WorkbenchWidget(Panel):
    """Opens every other widget as a tab beside its own, which holds all choices of view."""

    tab = Tab.WORKBENCH

    def __init__(self, napari_viewer: Any) -> None:
        super().__init__(napari_viewer)
        self._has_opened_the_rest = False
        self.input, self.view = InputRows(self), ViewRows(self)
        self.anchor = Choice(
            "Where the arrows stand: evenly on a grid, or on the image's level sets (its "
            "lines of equal intensity).",
            Anchor,
        )
        self.view.add_beside_normals(self.anchor)
        self.gap = whole_slider(
            "The distance between arrows, in screen pixels. It is the same at any zoom, so "
            "zoom in to see the arrows of finer edges.",
            min=8,
            max=60,
        )
        self.levels = SpinBox(
            min=1,
            max=20,
            tooltip=tip(
                "How many intensities have a level set with arrows on it, when the arrows stand "
                "on level sets."
            ),
        )
        self.by_direction = check_box(
            "colour by direction",
            "Give each arrow the hue of its direction, as on the colour wheel in the corner "
            "of the canvas.",
        )
        for name in ("anchor", "gap", "levels", "by_direction"):
            self.bind_field(
                getattr(self, name), name, lambda: self.state.view.style, self.view.restyle
            )
        self.form.add("Spacing", self.gap)
        self.form.add("Levels", self.levels, self.by_direction)
        panes = Form()
        panes.setContentsMargins(0, 10, 0, 0)
        self.pane_rows = [PaneRow(self, panes, place) for place in range(MOST_PANES)]
        self.add_pane = button(
            "Add a pane", f"Show one more picture, up to {MOST_PANES}.", self._add_pane
        )
        panes.add(None, self.add_pane)
        self.form.add(None, panes)
        figure = file_action(self, "Export figure", FIGURE_FORMATS, self.scene.export_figure)
        normals = file_action(
            self, "Export normals", NORMALS_FORMATS, self.model.files.export_normals
        )
        self.figure_button = button("Export figure…", FIGURE_TIP, figure)
        self.normals_button = button("Export normals…", NORMALS_TIP, normals)
        self.footer.addWidget(row(self.figure_button, self.normals_button))
        self.refreshers.append(self._refresh)
        self.refresh()

    def settled(self) -> None:
        if self.dock is not None and not self._has_opened_the_rest:
            self._has_opened_the_rest = True
            widgets = {tab: open_tab(self.scene, tab) for tab in Tab}
            for widget in (*widgets.values(), widgets[Tab.LOCAL]):
                widget.bring_forward()
        super().settled()

    def _add_pane(self) -> None:
        panes = self.state.panes
        set_panes(
            self.state, [*panes, next(each for each in map(Pane, CONTENTS) if each not in panes)]
        )
        self.state.set_view(enlarged=None)

    def _refresh(self) -> None:
        state = self.state
        names = state.runs.names(state.source.key) if state.source else {}
        choices = [(content, Pane(content)) for content in CONTENTS]
        choices += [
            (f"#{run.number} {'★ ' * run.is_kept}{name}", Pane("result", run))
            for run, name in names.items()
            if not run.is_passing or Pane("result", run) in state.panes
        ]
        for each in self.pane_rows:
            each.refresh(choices)
        self.add_pane.enabled = state.source is not None and len(state.panes) < MOST_PANES
        self.figure_button.enabled = bool(state.panes or self.model.surfaces.surface)
        self.normals_button.enabled = state.snapshot is not None
