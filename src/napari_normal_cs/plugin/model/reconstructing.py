"""Starting and stopping reconstructions: at Run, on every change when live, and over a stack."""

from dataclasses import replace
from functools import partial
from typing import Any

from psygnal import Signal

from ...figures.comparison import method_label
from ...methods.run import Cache
from ...methods.warm_up import start_warming_up
from ...pipeline.plan import Plan
from .history import show_run
from .inputs import Measurer
from .runner import Runner
from .runs import RunRecord
from .screen import prepare
from .solving import Progress, StackOptions, solve_in_view, solve_whole
from .state import Message, State, reporting
from .viewing import reveal_result

_COMPILING = (
    "Compiling the solvers. This takes a while the first time, and is then saved for later runs."
)


class Reconstructing:
    """Runs one reconstruction at a time, and files it in the state as it goes."""

    image_arrived = Signal()

    def __init__(self, state: State, measure: Measurer) -> None:
        self.state, self.runner = state, Runner()
        self.stack_options = StackOptions()
        self._measure, self._cache = measure, Cache()
        self._latest: RunRecord | None = None
        self.runner.failed.connect(state.fail)
        self.runner.busy_changed.connect(self._report_busy)
        state.settings_changed.connect(self._on_settings)
        state.input_left.connect(self.cancel)
        state.changed.connect(self._follow_the_view)

    def run(self, method: str | None = None) -> None:
        """Reconstruct the slice in view, or the region around it, with the last method or this."""
        self._run(method)
        reveal_result(self.state)

    def run_stack(self, method: str) -> None:
        """Reconstruct every slice."""
        self._run(method, is_whole=True)
        reveal_result(self.state)

    def set_stack_options(self, **changes: Any) -> None:
        """Change fields of `StackOptions`."""
        self.stack_options = replace(self.stack_options, **changes)
        self.state.changed.emit()

    def cancel(self) -> None:
        """Stop, keeping what is on screen."""
        if self.runner.busy and self._latest is not None:
            self._latest.is_cancelled = True
        self.runner.cancel()

    @reporting
    def _run(self, method: str | None, *, is_whole: bool = False) -> None:
        state, chosen, options = self.state, self.state.require_input(), self.stack_options
        state.parameters.set(method := method or state.parameters.method, {})
        asked, source = state.parameters[method], chosen.source
        recipe = chosen.recipe_in_view(method, asked)
        if is_whole:
            is_apart = (
                not recipe.joint and source.is_rgb and (options.by_channel or not source.index)
            )
            by_channel = recipe.by_channel or is_apart
            recipe = replace(recipe, slice=None, region=None, by_channel=by_channel)
        plan = Plan(source.dataset, recipe)
        self._latest = run = RunRecord(
            chosen, recipe, chosen.extent(plan), is_of_all_slices=is_whole
        )
        ready, show = partial(prepare, state, run.cut), partial(self._show, run)
        if is_whole:
            work, news = solve_whole(plan, options, ready), "Reading the stack, to find its scale…"
        else:
            work = solve_in_view(chosen, method, asked, self._measure, self._cache, ready)
            news = _COMPILING if asked and start_warming_up().is_alive() else ""
        title = f"Reconstructing ({method_label(method)})"
        self.runner.start(work, title, partial(show, done=True), show)
        state.message = Message(news)

    def _show(self, run: RunRecord, progress: Progress, *, done: bool = False) -> None:
        state, is_first = self.state, not run.stages
        self.runner.report(progress.share)
        if not progress.stages:
            return
        run.stages, run.curve, run.seconds, _ = progress
        run.is_finished, state.is_working = done, not done
        if is_first:
            state.message = Message()
            # The input's pixels may have been edited in place.
            if run.input.same_as(state.input) and not run.is_of_all_slices and run.snapshot:
                state.preview = run.input, run.snapshot.preview
        show_run(state, run)
        self.image_arrived.emit()

    def _follow_the_view(self) -> None:
        """Have the runs that are on screen show the plane in view."""
        state, chosen = self.state, self.state.input
        for run in {state.run, *(pane.run for pane in state.panes)}:
            if run is not None and chosen is not None and run.covers(chosen):
                run.look_at(chosen.source, state.plane_preview)

    def _on_settings(self) -> None:
        state, run = self.state, self.state.run
        is_on_stack = self.runner.busy and self._latest and self._latest.is_of_all_slices
        if not state.is_live or state.source is None or is_on_stack:
            return
        method = state.parameters.method
        is_alike = run and (run.method, run.asked) == (method, state.parameters[method])
        if run and is_alike and run.is_finished and not state.is_out_of_date(run):
            self.cancel()
        else:
            self._run(method)

    def _report_busy(self) -> None:
        state = self.state
        if state.is_working != self.runner.busy:
            state.is_working = self.runner.busy
            state.message = state.message if state.message.is_error else Message()
            state.changed.emit()
