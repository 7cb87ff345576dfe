"""Auto-tuning."""

from magicgui.widgets import SpinBox

from ...methods.registry import METHODS
from ..model.study_settings import Kind
from .controls import Choice, Form, tip
from .panel import Panel
from .plots import CurvePlot, Series

_ANY = ("choose the method too", None)


class SearchTab(Form):
    """Plots every trial of `tune`. At the end, the panes show the best one."""

    kind = Kind.SEARCH

    def __init__(self, panel: Panel) -> None:
        super().__init__()
        self._studies = studies = panel.model.studies
        tunable = [name for name, method in METHODS.items() if method.parameters]
        self.method = Choice(
            "The method to find the best parameters for. By default, the best method is found too.",
            [_ANY, *tunable],
        )
        self.budget = SpinBox(
            value=1,
            min=1,
            max=1000,
            tooltip=tip("The largest number of trials. Each trial is one reconstruction."),
        )
        self.seed = SpinBox(
            max=2**31 - 1,
            tooltip=tip("Seeds the random choices. The same seed gives the same search."),
        )
        self.plot = CurvePlot(panel.scene.viewer, 190)
        self.plot.setToolTip(tip("The score of each trial. Click one to select it."))
        for label, control, name in (
            ("Method", self.method, "searched"),
            ("Budget", self.budget, "budget"),
            ("Seed", self.seed, "seed"),
        ):
            self.add(label, panel.bind_field(control, name, lambda: studies.plan, studies.set_plan))
        self.add(None, self.plot)
        self.plot.picked.connect(lambda index: studies.select(self.kind, index))
        panel.refreshers.append(self._refresh)

    def _refresh(self) -> None:
        study = self._studies.latest.get(self.kind)
        scores = [trial.score for trial in study.trials.values()] if study else []
        self.plot.marked = study.selected if study else None
        title = f"{study.score_name} by trial" if study else ""
        self.plot.set(title, [Series("", range(1, len(scores) + 1), scores)])
