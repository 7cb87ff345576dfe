"""The Parameter tuning widget."""

from collections.abc import Callable
from typing import Any

from magicgui.widgets import CheckBox
from qtpy.QtWidgets import QTabWidget

from ...tuning.trials import Trial
from ..inputs import Input
from ..runner import Task
from .compare_tab import CompareTab
from .controls import button, row, tip
from .offering import offer_settings
from .panel import Panel, reporting
from .search_tab import SearchTab
from .source import SourcePicker
from .sweep_tab import SweepTab
from .tuning_tab import Subject, TuningTab


class TuningWidget(Panel):
    """Sweeps parameters, compares methods and searches for the best, on the session's input.

    Attributes
    ----------
    selected
        The trial that Apply would hand to its reconstruction widget.
    """

    def __init__(self, napari_viewer: Any) -> None:
        super().__init__(napari_viewer)
        self.selected: Trial | None = None
        self.source = SourcePicker(self)
        self.use_reference = CheckBox(
            text="Score against the reference, if there is one",
            value=True,
            tooltip=tip("Otherwise, as for any real scan, results are scored on held-out samples."),
        )
        self.sweep, self.compare, self.search = SweepTab(self), CompareTab(self), SearchTab(self)
        self.tabs = QTabWidget()
        for tab in (self.sweep, self.compare, self.search):
            self.tabs.addTab(tab, tab.title)
        self.form.add(None, self.use_reference)
        self.form.add(None, self.tabs)
        self.run_button = button("Run", "Start what this tab describes, on every core.", self.run)
        self.cancel_button = button("Cancel", "Stop, keeping the trials so far.", self.cancel)
        self.apply_button = button("Apply", "Run the selected setting in its widget.", self.apply)
        self.export_button = button("CSV…", "Export this tab's trials.", lambda: self.tab.ask_csv())
        self.footer.addWidget(
            row(self.run_button, self.cancel_button, self.apply_button, self.export_button)
        )
        self.runner.busy_changed.connect(self._enable_buttons)
        self.session.source_changed.connect(self._on_source)
        self._enable_buttons()

    @property
    def tab(self) -> TuningTab:
        """The tab in front."""
        return (self.sweep, self.compare, self.search)[self.tabs.currentIndex()]

    @reporting
    def run(self) -> None:
        """Start the work of the tab in front."""
        tab, chosen = self.tab, self.session.snapshot()
        task = self._measured(chosen, tab.prepare(), self.use_reference.value)
        if self.session.masking.layer is None:
            self.session.masking.draw()
        self.select(None)
        self.say("Working…")
        self.runner.start(task, tab.title, tab.finish, tab.show_progress)

    def cancel(self) -> None:
        if self.runner.busy:
            self.say("Cancelled. The trials that finished are kept.")
        self.runner.cancel()

    def select(self, trial: Trial | None, description: str = "") -> None:
        """Make a trial the one to apply."""
        self.selected = trial
        self.say(description)
        self._enable_buttons()

    def apply(self) -> None:
        """Run the selected trial's setting in its reconstruction widget."""
        assert self.selected is not None
        offer_settings(self.session, self.selected.method, self.selected.params)

    def _measured(
        self, chosen: Input, work: Callable[[Subject], Task], use_reference: bool
    ) -> Task:
        measurement, reference = self.session.measure(chosen)
        return (yield from work(Subject(chosen, measurement, reference if use_reference else None)))

    def _on_source(self) -> None:
        self.cancel()
        self.easel.clear()

    def _enable_buttons(self) -> None:
        self.cancel_button.enabled = self.runner.busy
        self.apply_button.enabled = self.selected is not None
