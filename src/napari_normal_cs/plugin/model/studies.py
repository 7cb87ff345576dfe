"""Trying many settings on the input: a sweep, a comparison of methods, or a search."""

from collections.abc import Generator
from contextlib import closing
from dataclasses import dataclass, field, replace
from functools import partial
from typing import Any

from ...figures.comparison import method_label
from ...methods.parameters import Params
from ...methods.registry import METHODS, methods_for
from ...methods.result import Result
from ...pipeline.output import Output
from ...tuning.search import Search
from ...tuning.sweep import Index, Sweep, comparing, sweeping
from ...tuning.trials import Trial
from .choosing import select_layer
from .extents import Extent
from .history import go_to, show_run
from .inputs import Input, InputPreview, Measurer
from .parameters import as_asked
from .rois import RoiKey, listed_rois, name_of, pixels_within
from .runner import Runner, Work
from .runs import Origin, RunRecord
from .settings import set_parameters
from .sources import Source
from .stages import Stage
from .state import State, reporting
from .study_settings import Kind, Range, StudySettings
from .view import Pane


@dataclass(eq=False)
class Study:
    """The trials so far, by their index: in the `grid`, or else in the order of a search.

    `preview` is the measurement of what Run would solve, and `extent` is where that lies.
    `within` names the region that is scored, and `drawn` is its layer as it was then.
    """

    kind: Kind
    input: Input
    preview: InputPreview
    has_reference: bool
    extent: Extent
    within: str = ""
    drawn: Source | None = None
    grid: Sweep | None = None
    trials: dict[Index, Trial] = field(default_factory=dict)
    best: Result | None = None  # The reconstruction that a search ends with.
    selected: Index | None = None
    runs: dict[Index, RunRecord] = field(default_factory=dict)

    @property
    def score_name(self) -> str:
        """What a trial's score is."""
        name = "SNR" if self.has_reference else "held-out score"
        return f"{name} in {self.within}" if self.within else name

    @property
    def best_index(self) -> Index:
        """The first trial with the highest score."""
        return max(sorted(self.trials), key=lambda index: self.trials[index].score)

    def asked(self, trial: Trial) -> Params:
        """Return a trial's parameters as the controls would have them."""
        return as_asked(self.preview, trial.method, trial.params)

    def detail(self, index: Index) -> str:
        """Say what sets a trial apart from others of its method."""
        trial = self.trials[index]
        searched = [each.name for each in METHODS[trial.method].parameters if each.stride]
        names = searched if self.grid is None else self.grid.axes
        return ", ".join(f"{name} {trial.params[name]}" for name in names if name in trial.params)

    def rows(self) -> list[dict[str, Any]]:
        """Return a table, with a row for each finished trial."""
        within = {"within": self.within} if self.within else {}
        if self.grid is not None:
            return [row | within for row in self.grid.rows()]
        blank = {name: "" for trial in self.trials.values() for name in trial.params}
        return [
            {"method": trial.method, "score": trial.score} | blank | trial.params | within
            for trial in self.trials.values()
        ]


# A study, the trials that it has so far, the grid that holds them, and a search's last word.
_Update = tuple[Study, dict[Index, Trial], Sweep | None, Result | None]


class Studies:
    """Runs one study at a time, and keeps the latest of each kind for the present input."""

    def __init__(self, state: State, measure: Measurer) -> None:
        self.state, self.runner = state, Runner()
        self.plan = StudySettings()
        self.latest: dict[Kind, Study] = {}
        self._measure = measure
        self.runner.failed.connect(state.fail)
        self.runner.busy_changed.connect(state.changed)
        state.input_left.connect(self._forget)
        state.changed.connect(self._drop_deleted_region)

    @property
    def study(self) -> Study | None:
        """The latest study of the planned kind."""
        return self.latest.get(self.plan.kind)

    @property
    def selected(self) -> Trial | None:
        """Its selected trial."""
        study = self.study
        return None if study is None or study.selected is None else study.trials.get(study.selected)

    def describe(self) -> str:
        """Sum up that study: how far it has come, and the selected trial."""
        if (study := self.study) is None:
            return "Working…" if self.runner.busy else ""
        total = f" of {study.grid.scores.size}" if study.grid else ""
        lines = [f"{len(study.trials)}{total} trials are done."]
        if (trial := self.selected) is not None and study.selected is not None:
            name = ", ".join(
                filter(None, [method_label(trial.method), study.detail(study.selected)])
            )
            lines.append(f"{name}: {study.score_name} {trial.score:.2f} dB.")
            if study.selected not in study.runs and not self.runner.busy:
                lines.append("Press Apply to see it.")
        elif study.selected is not None:
            lines.append("The selected trial has no result yet.")
        if self.state.input is not None and not study.input.same_settings(self.state.input):
            lines.append("Out of date: the input's settings have changed.")
        then = study.drawn
        now = self.state.sources.get(then.key) if then else None
        if then and now and (now.revision, now.placement) != (then.revision, then.placement):
            lines.append(f"Out of date: {now.name} has changed.")
        return "\n".join(lines)

    def regions(self) -> list[tuple[str, RoiKey | None]]:
        """Return what can be scored, by name. The plan's choice is there on any slice."""
        layers, planned = self.state.sources, self.plan.within
        keys = [roi.key for roi in listed_rois(self.state.source, layers.values())]
        keys += [RoiKey(key) for key in dict(keys) if len(layers[key].data) > 1]
        keys += [planned] if planned and planned not in keys else []
        named = [(name_of(key, layers[key.layer]), key) for key in keys]
        return [("the whole image", None), *named]

    def set_plan(self, **changes: Any) -> None:
        """Change fields of the plan. A comparison's panes go and come with its kind."""
        before, self.plan = self.plan.kind, replace(self.plan, **changes)
        if self.plan.kind is not before:
            self.state.view = self.state.view.without_comparison()
            if self.plan.kind is Kind.COMPARE and self.study and self.state.view.compared:
                self.state.view = self.state.view.with_comparison([*self.state.view.compared])
        self.state.changed.emit()

    def sweep_method(self, method: str) -> None:
        """Choose the method to sweep, and its most telling parameter."""
        self.plan = replace(self.plan, method=method, ranges=(None, None))
        names = list(self.state.parameters[method])
        self.vary(0, "gamma" if "gamma" in names else names[0])

    def vary(self, place: int, name: str | None) -> None:
        """Choose the sweep's first or second parameter, over a range around its present value."""
        method, values = METHODS[self.plan.method], self.state.parameters[self.plan.method]
        self.set_range(place, Range.around(method.parameter(name), values[name]) if name else None)

    def set_range(self, place: int, swept: Range | None) -> None:
        """Replace the sweep's first or second range."""
        ranges = self.plan.ranges
        self.set_plan(ranges=(*ranges[:place], swept, *ranges[place + 1 :]))

    @reporting
    def start(self) -> None:
        """Begin a study, as planned."""
        state, plan, kind = self.state, self.plan, self.plan.kind
        chosen, base = state.require_input(), state.parameters[plan.method]
        drawn = state.sources[plan.within.layer] if plan.within else None
        work = _study(plan, base, chosen, drawn, self._measure)
        self.latest.pop(kind, None)
        self.runner.start(work, kind.value, self._finish, self._show)
        state.say("")

    def select(self, kind: Kind, index: Index) -> None:
        """Make a trial the one to apply, and show it if it has an image."""
        study = self.latest[kind]
        study.selected = index
        if (run := self._run_of(study, index)) is not None:
            go_to(self.state, run, reveal=kind is not Kind.COMPARE)
        self.state.say("")

    def apply(self) -> str:
        """Put the selected trial's setting in the controls, and return its method."""
        study, trial = self.study, self.selected
        if study is None or trial is None:
            raise ValueError(
                "There is no trial to apply. Press Run in the Tuning tab, then select a trial."
            )
        set_parameters(self.state, trial.method, study.asked(trial), fitted=True)
        return trial.method

    def _show(self, update: _Update) -> None:
        study, trials, grid, best = update
        study.trials, study.grid, study.best = trials, grid, best
        self.latest[study.kind] = study
        self.runner.report(min(len(trials) / (grid.scores.size if grid else self.plan.budget), 1))
        if study.kind is Kind.SWEEP and study.selected is None and trials:
            self.select(study.kind, study.best_index)
        self.state.changed.emit()

    def _finish(self, update: _Update) -> None:
        self._show(update)
        study = update[0]
        if study.kind is Kind.COMPARE:
            runs = [run for index in sorted(study.trials) if (run := self._run_of(study, index))]
            for run in runs:
                show_run(self.state, run)
            first = [Pane("reference")] * (study.preview.reference is not None)
            view = self.state.view.with_comparison(first + [Pane("result", run) for run in runs])
            select_layer(self.state, None)  # Or a guide that is being drawn would hide the panes.
            self.state.set_view(view, mask_in_front=False)
        self.select(study.kind, study.best_index)

    def _run_of(self, study: Study, index: Index) -> RunRecord | None:
        if index not in study.runs and (trial := study.trials.get(index)) is not None:
            result = study.best if study.best is not None and index == study.best_index else None
            if trial.image is not None:
                measurement = study.preview.measurement
                result = Result(
                    image=trial.image,
                    method=trial.method,
                    params=trial.params,
                    joint=study.input.sampling.joint,
                    measurement=measurement,
                )
            if result is not None:
                output = Output.of(result, study.preview.reference)
                study.runs[index] = RunRecord(
                    study.input,
                    study.input.recipe_in_view(trial.method, study.asked(trial)),
                    study.extent,
                    origin=Origin.SWEEP if study.kind is Kind.SWEEP else Origin.STUDY,
                    stages=(Stage(output, trial.method, study.preview),),
                    is_finished=True,
                    detail=study.detail(index) if study.kind is Kind.SWEEP else "",
                    # A run's label is about its whole image.
                    held_out=None if study.has_reference or study.within else trial.score,
                )
        return study.runs.get(index)

    def _drop_deleted_region(self) -> None:
        if (key := self.plan.within) is not None:
            layer = self.state.sources.get(key.layer)
            if layer is None or (key.number or 0) >= len(layer.data):
                self.plan = replace(self.plan, within=None)

    def _forget(self) -> None:
        self.latest.clear()
        self.runner.cancel()


def _study(
    plan: StudySettings, base: Params, chosen: Input, drawn: Source | None, measure: Measurer
) -> Work:
    kind, joint, (planned, preview) = plan.kind, chosen.sampling.joint, measure(chosen)
    if joint is None:
        _ = preview.encoding.statistics.noise  # Applying a trial needs it, on the main thread.
    measurement, reference = preview.measurement, preview.reference if plan.use_reference else None
    study = Study(kind, chosen, preview, reference is not None, chosen.extent(planned))
    within = None
    if plan.within and drawn:
        within = pixels_within(plan.within, drawn, chosen.source, study.extent)
        study.within, study.drawn = name_of(plan.within, drawn), drawn
    scoring: dict[str, Any] = {"reference": reference, "joint": joint, "within": within}
    steps: Generator[Any, None, Any]
    if kind is Kind.SEARCH:
        search = Search(measurement, plan.searched, budget=plan.budget, seed=plan.seed, **scoring)
        steps = search.run()
    elif kind is Kind.COMPARE:
        steps = comparing(measurement, methods_for(joint, measurement), plan.preset, **scoring)
    else:
        scheduler = plan.scheduler.strip() or None
        steps = sweeping(
            measurement, plan.method, plan.axes(), base, scheduler=scheduler, **scoring
        )

    def update(latest: Sweep | Search) -> _Update:
        if isinstance(latest, Search):
            return (
                study,
                {(at,): each for at, each in enumerate(latest.trials)},
                None,
                latest.result,
            )
        trials = dict(latest.trials)
        return study, trials, replace(latest, trials=trials), None

    with closing(steps):
        for latest in steps:
            yield partial(update, latest)
    return update(latest)
