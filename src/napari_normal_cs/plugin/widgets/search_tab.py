"""Auto-tuning."""

from collections.abc import Callable
from contextlib import closing
from functools import partial
from typing import TYPE_CHECKING

import numpy as np
from magicgui.widgets import SpinBox

from ...io.results import Saved
from ...methods.registry import METHODS
from ...tuning.search import BUDGET, Search
from ...tuning.trials import Trial
from .. import layers
from ..layers import Picture
from ..pictures import Display, result_pictures
from ..runner import Task
from ..solving import view_of
from .controls import combo, tip
from .plot import Plot
from .tuning_tab import Subject, TuningTab

if TYPE_CHECKING:
    from .tuning import TuningWidget

_OWNER = "tuned"
_ANY = "choose the method too"
Update = tuple[Subject, list[Trial], list[Picture]]


class SearchTab(TuningTab):
    """Runs `tune`, plots every trial, and shows the best one's reconstruction at the end."""

    title = "Auto-tune"

    def __init__(self, panel: "TuningWidget") -> None:
        super().__init__(panel)
        self._shown: tuple[Subject, list[Trial]] | None = None
        tunable = [name for name, method in METHODS.items() if method.parameters]
        self.method = combo([_ANY, *tunable], "The method whose parameters are searched.")
        self.budget = SpinBox(value=BUDGET, min=1, max=1000, tooltip=tip("Most settings to try."))
        self.seed = SpinBox(max=2**31 - 1, tooltip=tip("The same seed gives the same search."))
        self.plot = Plot(panel.viewer, 190)
        self.add("Method", self.method)
        self.add("Budget", self.budget)
        self.add("Seed", self.seed)
        self.add(None, self.plot)
        self.plot.picked.connect(self._select)

    def prepare(self) -> Callable[[Subject], Task]:
        method = None if self.method.value == _ANY else self.method.value
        return partial(_search, method, self.budget.value, self.seed.value)

    def show_progress(self, update: Update) -> None:
        subject, trials, pictures = update
        if not trials:
            return
        self._shown = subject, trials
        self.panel.runner.report(min(len(trials) / self.budget.value, 1))
        names = dict.fromkeys(name for trial in trials for name in trial.params)
        self.rows = [
            {"method": trial.method, "score": trial.score} | dict.fromkeys(names, "") | trial.params
            for trial in trials
        ]
        scores = [trial.score for trial in trials]
        self.plot.set(f"{subject.score_name} by trial", scores, [range(1, len(trials) + 1)])
        self._select((int(np.argmax(scores)),))
        if pictures:
            layers.bring_forward(self.panel.viewer, _OWNER, self.panel.session.source)
            self.panel.easel.put(pictures)

    def _select(self, index: tuple[int]) -> None:
        assert self._shown is not None
        subject, trial = self._shown[0], self._shown[1][index[0]]
        self.plot.marked = index
        self.plot.update()
        searched = [each.name for each in METHODS[trial.method].parameters if each.stride]
        self.panel.select(trial, subject.describe(trial, searched))


def _search(method: str | None, budget: int, seed: int, subject: Subject) -> Task:
    search = Search(subject.measurement, method, subject.reference, budget=budget, seed=seed)
    with closing(search.run()) as steps:
        for _ in steps:
            yield lambda: (subject, search.trials, [])
    assert search.result is not None
    saved = Saved(search.result, subject.reference, view_of(subject.input, Display()))
    pictures = result_pictures(_OWNER, saved, Display(), subject.limits, with_arrows=False)
    return subject, search.trials, pictures[:1]
