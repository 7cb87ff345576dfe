"""The Local and Nonlocal reconstruction widgets."""

from typing import Any

from ..model.history import keep_run
from ..model.parameters import Family
from ..model.settings import set_live
from .controls import Caption, Pages, button, check_box, row, run_button, toggle
from .docks import Tab
from .file_menu import FileMenu
from .input_rows import InputRows
from .inspector import Inspector
from .keys import FLICK, NEXT, PREVIOUS, KeyHint
from .panel import Panel
from .parameter_form import ParameterForm
from .stack_rows import StackRows
from .task_rows import TaskRows
from .view_rows import ViewRows


class ReconstructionWidget(Panel):
    """Runs one family of methods on the input."""

    def __init__(self, napari_viewer: Any) -> None:
        super().__init__(napari_viewer)
        state, runs = self.state, self.model.reconstructing
        self._family = Family[self.tab.name]
        self.input = InputRows(self)
        self.pages = Pages()
        self.stack = StackRows(self, self.pages, self._method)
        self.task = TaskRows(self, self.pages)
        self.parameters = ParameterForm(self, self._family)
        self.pages.add_page(self.parameters, "Choose the method and set its parameters.", "Method")
        self.pages.add_page(self.task.page, "Describe the noise and any blur of the image.")
        self.pages.add_page(
            self.stack.page, "Choose how a stack is solved, and where it is stored."
        )
        self.form.add(None, self.pages)
        self.view = ViewRows(self, lambda: self.pages.current is self.parameters)
        self.pages.turned.connect(self.view.refresh)
        self.inspector = Inspector(self)
        KeyHint(self.inspector.runs, PREVIOUS, NEXT, FLICK)
        self.task_label = Caption()
        self.run_button = run_button(
            "Reconstruct the slice in view with these settings. If Slices joins them, it "
            "solves a few slices around the one in view.",
            lambda: runs.run(self._method()),
        )
        self.cancel_button = button(
            "Cancel", "Stop the run, and keep what is on screen.", runs.cancel
        )
        self.live = self.bind(
            check_box(
                "Live",
                "Run again whenever a setting changes. Without this, a result whose settings have "
                "changed is marked out of date.",
            ),
            lambda: state.is_live,
            lambda is_live: set_live(state, is_live, self._method()),
        )
        self.keep_button = toggle(
            "Keep",
            "Keep this run in the list whatever you run later, and make it a layer. To make "
            "any of the plugin's layers your own, rename it.",
            self._keep,
        )
        self.files = FileMenu(self, self._method)
        self.footer.addWidget(self.inspector)
        self.footer.addWidget(row(self.run_button, self.task_label))
        self.footer.addWidget(row(self.live, self.cancel_button, self.keep_button, self.files))
        self.refreshers.append(self._refresh)
        self.refresh()

    def _method(self) -> str:
        return self.state.parameters.chosen[self._family]

    def _keep(self, is_kept: bool) -> None:
        if self.state.run is not None:
            keep_run(self.state, self.state.run, is_kept)

    def _refresh(self) -> None:
        state, run = self.state, self.state.run
        self.task_label.setText(state.sampling.describe(state.source) if state.source else "")
        self.cancel_button.enabled = state.is_working
        self.keep_button.setEnabled(run is not None and not state.is_working)
        self.keep_button.setVisible(not state.is_working)  # The two take turns in one place.
        self.cancel_button.native.setVisible(state.is_working)
        self.keep_button.setChecked(run is not None and run.is_kept)


class LocalWidget(ReconstructionWidget):
    """Reconstruction from each pixel's neighbours: TV, the normal method and their like."""

    tab = Tab.LOCAL


class NonlocalWidget(ReconstructionWidget):
    """Reconstruction from similar patches, which a click shows."""

    tab = Tab.NONLOCAL

    def __init__(self, napari_viewer: Any) -> None:
        super().__init__(napari_viewer)
        self.picking = self.bind(
            check_box(
                "click for patches",
                "After a run, click a pixel to see the patches (small squares of the image) that "
                "it borrows from: its group of similar patches with low rank, or else its "
                "neighbours on the patch graph. The best match is yellow. Patches in other slices "
                "of a volume are drawn on the one in view.",
            ),
            lambda: self.state.view.picks_pixels,
            lambda is_on: self.state.set_view(picks_pixels=is_on, picked=None),
        )
        self.view.add_beside_normals(self.picking)
        self.refresh()
