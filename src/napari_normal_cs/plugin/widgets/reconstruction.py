"""The Local and Nonlocal reconstruction widgets."""

from typing import Any

from ..model.parameters import Family
from .controls import button, check_box, plain_label, row, show_value, toggle
from .docks import Tab
from .file_menu import FileMenu
from .input_rows import InputRows, TaskRows
from .inspector import Inspector
from .panel import Panel
from .parameter_form import ParameterForm
from .stack_rows import StackRows
from .view_rows import ViewRows


class ReconstructionWidget(Panel):
    """Runs one family of methods on the input."""

    def __init__(self, napari_viewer: Any) -> None:
        super().__init__(napari_viewer)
        state, runs = self.state, self.model.reconstructing
        self._family = Family[self.tab.name]
        self.input = InputRows(self)
        self.stack, self.task = StackRows(self, self._method), TaskRows(self)
        self.parameters = ParameterForm(state, self._family)
        self.form.add(None, self.parameters)
        self.view = ViewRows(self)
        self.stack.add_options()
        self.inspector = Inspector(self)
        self.task_label = plain_label()
        self.run_button = button(
            "Run", "Work on the slice in view.", lambda: runs.run(self._method())
        )
        self.run_button.native.setStyleSheet("font-weight: bold")
        self.run_button.native.setFixedWidth(70)
        self.cancel_button = button("Cancel", "Stop, keeping what is on screen.", runs.cancel)
        self.live = check_box("Live", "Run again at every change.", self._set_live)
        self.keep_button = toggle("Keep", "Keep this result, as a layer too.", self._keep)
        self.files = FileMenu(self, self._method)
        self.footer.addWidget(self.inspector)
        self.footer.addWidget(row(self.run_button, self.task_label))
        self.footer.addWidget(row(self.live, self.cancel_button, self.keep_button, self.files))
        self.refreshers += [self.parameters.refresh, self._refresh]
        self.refresh()

    def _method(self) -> str:
        return self.state.parameters.chosen[self._family]

    def _set_live(self, is_live: bool) -> None:
        self.state.set_live(is_live, self._method())

    def _keep(self, is_kept: bool) -> None:
        if self.state.run is not None:
            self.state.keep(self.state.run, is_kept)

    def _refresh(self) -> None:
        state, run = self.state, self.state.run
        self.task_label.setText(state.sampling.describe(state.source) if state.source else "")
        show_value(self.live, state.is_live)
        self.cancel_button.enabled = state.is_working
        self.keep_button.setEnabled(run is not None and not state.is_working)
        self.keep_button.setChecked(run is not None and run.is_kept)


class LocalWidget(ReconstructionWidget):
    """Zero-filling, TV, Bregman, wavelet, edge-guided and normal-guided reconstruction."""

    tab = Tab.LOCAL


class NonlocalWidget(ReconstructionWidget):
    """Reconstruction from similar patches, which a click shows."""

    tab = Tab.NONLOCAL

    def __init__(self, napari_viewer: Any) -> None:
        super().__init__(napari_viewer)
        self.picking = check_box(
            "Click a pixel to see similar patches",
            "Its group, or its neighbours on the graph, are drawn. The best is yellow.",
            lambda is_on: self.state.set_view(picks_pixels=is_on, picked=None),
        )
        self.form.add(None, self.picking)
        self.refreshers.append(lambda: show_value(self.picking, self.state.view.picks_pixels))
        self.refresh()
