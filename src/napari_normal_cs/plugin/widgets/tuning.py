"""The Parameter tuning widget."""

from typing import Any

from qtpy.QtWidgets import QPushButton, QTabWidget

from ..model.study_settings import Kind
from .compare_tab import CompareTab
from .controls import button, check_box, plain_label, row, run_button, saving_menu
from .docks import Tab
from .file_menu import FIGURE_FORMATS
from .input_rows import InputRows
from .panel import Panel
from .search_tab import SearchTab
from .sweep_tab import SweepTab


class TuningWidget(Panel):
    """Sweeps parameters, compares methods and searches for the best, on the input."""

    tab = Tab.TUNING

    def __init__(self, napari_viewer: Any) -> None:
        super().__init__(napari_viewer)
        studies = self.model.studies
        self.input = InputRows(self)
        self.use_reference = check_box(
            "Score against the reference, if there is one",
            "Otherwise, as for any real scan, results are scored on held-out samples.",
        )
        self.bind_field(self.use_reference, "use_reference", lambda: studies.plan, studies.set_plan)
        self.within = self.choice(
            "Score only one of your shapes or points, or all of a layer's together. The panes' "
            "labels still score the whole image.",
            studies.regions,
        )
        self.bind_field(self.within, "within", lambda: studies.plan, studies.set_plan)
        self.sweep, self.compare, self.search = SweepTab(self), CompareTab(self), SearchTab(self)
        self.tabs = QTabWidget()
        for page in (self.sweep, self.compare, self.search):
            page.setContentsMargins(2, 6, 2, 2)
            self.tabs.addTab(page, page.kind.value)
        self.tabs.setCurrentIndex(list(Kind).index(studies.plan.kind))
        self.form.add("Score in", self.within)
        self.form.add(None, self.use_reference)
        self.form.add(None, self.tabs)
        self.task_label = plain_label()
        self.run_button = run_button("Start what this tab describes, on every core.", studies.start)
        self.cancel_button = button(
            "Cancel", "Stop, keeping the trials so far.", studies.runner.cancel
        )
        self.apply_button = button(
            "Apply", "Run the selected setting in its widget.", self.model.apply_trial
        )
        self.export_button = QPushButton("Export")
        menu = saving_menu(
            self,
            ("Export trials", "CSV (*.csv)", self.model.export_trials),
            ("Export images", "TIFF (*.tif);;NumPy (*.npy)", self.model.export_trial_images),
            ("Export figure", FIGURE_FORMATS, self.scene.export_figure),
        )
        self.export_button.setMenu(menu)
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
