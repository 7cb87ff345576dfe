"""Auto-tuning."""

from magicgui.widgets import SpinBox

from ...methods.registry import METHODS
from ..model.study_settings import Kind
from .controls import Form, combo, show_value, tip
from .panel import Panel
from .plots import CurvePlot, Series

_ANY = "choose the method too"


class SearchTab(Form):
    """Plots every trial of `tune`. At the end, the panes show the best one."""

    kind = Kind.SEARCH

    def __init__(self, panel: Panel) -> None:
        super().__init__()
        self._studies = studies = panel.model.studies
        tunable = [name for name, method in METHODS.items() if method.parameters]
        self.method = combo([_ANY, *tunable], "The method whose parameters are searched.")
        self.budget = SpinBox(value=1, min=1, max=1000, tooltip=tip("Most settings to try."))
        self.seed = SpinBox(max=2**31 - 1, tooltip=tip("The same seed gives the same search."))
        self.plot = CurvePlot(panel.scene.viewer, 190)
        self.add("Method", self.method)
        self.add("Budget", self.budget)
        self.add("Seed", self.seed)
        self.add(None, self.plot)
        self.method.changed.connect(
            lambda name: studies.set_plan(searched=None if name == _ANY else name)
        )
        self.budget.changed.connect(lambda budget: studies.set_plan(budget=budget))
        self.seed.changed.connect(lambda seed: studies.set_plan(seed=seed))
        self.plot.picked.connect(lambda index: studies.select(self.kind, index))
        panel.refreshers.append(self._refresh)

    def _refresh(self) -> None:
        plan, study = self._studies.plan, self._studies.latest.get(self.kind)
        show_value(self.method, plan.searched or _ANY)
        show_value(self.budget, plan.budget)
        show_value(self.seed, plan.seed)
        scores = [trial.score for trial in study.trials.values()] if study else []
        self.plot.marked = study.selected if study else None
        title = f"{study.score_name} by trial" if study else ""
        self.plot.set(title, [Series("", range(1, len(scores) + 1), scores)])
