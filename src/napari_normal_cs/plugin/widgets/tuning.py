"""The Parameter tuning widget."""

from typing import Any

from qtpy.QtWidgets import QPushButton, QTabWidget

from ..model.study_settings import Kind
from .compare_tab import CompareTab
from .controls import add_tab, button, check_box, plain_label, row, run_button, saving_menu, tip
from .docks import Tab
from .explanations import TERMS
from .file_menu import FIGURE_FORMATS, FIGURE_TIP
from .input_rows import InputRows
from .panel import Panel
from .search_tab import SearchTab
from .sweep_tab import SweepTab

_TAB_TIPS = {
    Kind.SWEEP: "Try a range of one or two parameters, and plot the score of each trial.",
    Kind.COMPARE: "Run every method on the input, and show each in a pane until you run again or "
    "leave the tab.",
    Kind.SEARCH: "Search for the best parameters, and the best method, in a set number of trials.",
}


class TuningWidget(Panel):
    """Sweeps parameters, compares methods and searches for the best, on the input."""

    tab = Tab.TUNING

    def __init__(self, napari_viewer: Any) -> None:
        super().__init__(napari_viewer)
        studies = self.model.studies
        self.input = InputRows(self)
        self.use_reference = check_box(
            "Score against the reference, if there is one",
            "Score each trial by its SNR against the true image. Untick this to score on held-out "
            "samples, as for a real scan. " + TERMS["held-out"],
        )
        self.bind_field(self.use_reference, "use_reference", lambda: studies.plan, studies.set_plan)
        self.within = self.choice(
            "Score the trials only inside one of your shapes or points, or inside all those "
            "of a layer. The panes' labels still score the whole image.",
            studies.regions,
        )
        self.bind_field(self.within, "within", lambda: studies.plan, studies.set_plan)
        self.sweep, self.compare, self.search = SweepTab(self), CompareTab(self), SearchTab(self)
        self.tabs = QTabWidget()
        for page in (self.sweep, self.compare, self.search):
            page.setContentsMargins(2, 6, 2, 2)
            add_tab(self.tabs, page, page.kind.value, _TAB_TIPS[page.kind])
        self.tabs.setCurrentIndex(list(Kind).index(studies.plan.kind))
        self.form.add("Score in", self.within)
        self.form.add(None, self.use_reference)
        self.form.add(None, self.tabs)
        self.task_label = plain_label()
        self.run_button = run_button(
            "Start the sweep, comparison or search that is shown above, on every core.",
            studies.start,
        )
        self.cancel_button = button(
            "Cancel", "Stop, and keep the trials that are finished.", studies.runner.cancel
        )
        self.apply_button = button(
            "Apply",
            "Put the selected trial's settings in the Local or Nonlocal tab, and run them.",
            self.model.apply_trial,
        )
        self.export_button = QPushButton("Export")
        menu = saving_menu(
            self,
            (
                "Export trials",
                "Save each trial's settings and scores as a table.",
                "CSV (*.csv)",
                self.model.export_trials,
            ),
            (
                "Export images",
                "Save the trials' images in one file.",
                "TIFF (*.tif);;NumPy (*.npy)",
                self.model.export_trial_images,
            ),
            ("Export figure", FIGURE_TIP, FIGURE_FORMATS, self.scene.export_figure),
        )
        self.export_button.setMenu(menu)
        self.export_button.setToolTip(tip("Save the trials' scores, their images, or the panes."))
        self.footer.addWidget(row(self.run_button, self.task_label))
        self.footer.addWidget(row(self.cancel_button, self.apply_button, self.export_button))
        self.tabs.currentChanged.connect(lambda index: studies.set_plan(kind=list(Kind)[index]))
        self.refreshers.append(self._refresh)
        self.refresh()

    def describe(self) -> str:
        return self.model.studies.describe() or super().describe()

    def _refresh(self) -> None:
        state, studies = self.state, self.model.studies
        self.task_label.setText(state.sampling.describe(state.source) if state.source else "")
        self.cancel_button.enabled = studies.runner.busy
        self.apply_button.enabled = studies.selected is not None
