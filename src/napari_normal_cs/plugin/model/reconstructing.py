"""Starting and stopping reconstructions: at Run, on every change when live, and over a stack."""

from dataclasses import replace
from functools import partial
from typing import Any

from psygnal import Signal

from ...methods.run import Cache
from ...methods.warm_up import start_warming_up
from ...pipeline.stack import StackResult
from .history import show_run
from .inputs import Measurer
from .regions import Region, solve_region
from .reslice import cut_snapshot
from .runner import Runner
from .runs import RunRecord, residual_curve
from .screen import prepare
from .solving import Progress, solve
from .stacks import StackOptions, scored, solve_stack
from .state import Message, State, reporting
from .viewing import reveal_result

_COMPILING = "Compiling the solver's kernels. This takes a while once; they are then kept on disk."


class Reconstructing:
    """Runs one reconstruction at a time, and files it in the state as it goes."""

    image_arrived = Signal()

    def __init__(self, state: State, measure: Measurer) -> None:
        self.state, self.runner = state, Runner()
        self.stack_options = StackOptions()
        self._measure, self._cache = measure, Cache()
        self._is_stack = False
        self._latest: RunRecord | None = None
        self.runner.failed.connect(state.fail)
        self.runner.busy_changed.connect(self._report_busy)
        state.settings_changed.connect(self._on_settings)
        state.input_left.connect(self.cancel)
        state.changed.connect(self._follow_stack)

    def run(self, method: str | None = None) -> None:
        """Reconstruct the slice in view, or the region around it, with the last method or this."""
        self._run(method)
        reveal_result(self.state)

    @reporting
    def _run(self, method: str | None) -> None:
        state, run = self.state, self._begin(method, is_stack=False)
        source, show = run.input.source, partial(self._show, run)
        if run.input.sampling.joint is None:
            ready = partial(prepare, state, source=source)
            work = solve(run.input, run.method, run.asked, self._measure, self._cache, ready)
        else:
            recipe, show = run.input.recipe(run.method, run.asked), partial(self._show_stack, run)
            run.region = Region.around(source, recipe, state.centre)
            work = scored(solve_region(source, run.region, recipe))
        self.runner.start(work, f"Reconstructing ({run.method})", partial(show, done=True), show)
        if run.asked and start_warming_up().is_alive():
            state.say(_COMPILING)
        else:
            state.message = Message()

    @reporting
    def run_stack(self, method: str) -> None:
        """Reconstruct every slice."""
        run = self._begin(method, is_stack=True)
        slices, options = run.input.source.slices, self.stack_options
        by_channel = slices.has_colour and (options.by_channel or not slices.shape)
        recipe = run.input.recipe(method, run.asked)
        recipe = recipe if recipe.joint else replace(recipe, by_channel=by_channel)
        show = partial(self._show_stack, run)
        work = scored(solve_stack(slices.source, recipe, options))
        self.runner.start(work, "Reconstructing the stack", partial(show, done=True), show)
        reveal_result(self.state)
        self.state.say("Reading the stack, to find its scale…")

    def set_stack_options(self, **changes: Any) -> None:
        """Change fields of `StackOptions`."""
        self.stack_options = replace(self.stack_options, **changes)
        self.state.changed.emit()

    def cancel(self) -> None:
        """Stop, keeping what is on screen."""
        if self.runner.busy and self._latest is not None:
            self._latest.is_cancelled = True
        self.runner.cancel()

    def _begin(self, method: str | None, *, is_stack: bool) -> RunRecord:
        state = self.state
        chosen = state.require_input()
        state.parameters.set(method := method or state.parameters.method, {})
        self._is_stack = is_stack
        self._latest = RunRecord(input=chosen, method=method, asked=state.parameters[method])
        return self._latest

    def _show(self, run: RunRecord, progress: Progress, *, done: bool = False) -> None:
        state, is_first = self.state, run.snapshot is None
        run.snapshots, run.curve, run.seconds = progress
        run.is_finished, latest = done, progress.snapshots[-1]
        self.runner.report(latest.result.progress)
        if is_first:
            state.message = Message()
            if run.input.same_as(state.input):  # Its pixels may have been edited in place.
                state.preview = run.input, latest.preview
        state.is_working = not done
        show_run(state, run)
        self.image_arrived.emit()

    def _show_stack(
        self, run: RunRecord, update: tuple[StackResult, float], done: bool = False
    ) -> None:
        stack, share = update
        self.runner.report(share)
        if stack.image is not None:
            run.stack, run.is_finished = stack, done
            run.curve = () if stack.whole is None else residual_curve(stack.whole)
            run.snapshots = (
                () if stack.joint else run.snapshots
            )  # The slice in view has changed too.
            self.state.message = Message()
            show_run(self.state, run)

    def _follow_stack(self) -> None:
        """Give the stacks' runs that are on screen the snapshot of the plane in view."""
        state, chosen = self.state, self.state.input
        for run in {state.run, *(pane.run for pane in state.panes)}:
            if run is None or run.stack is None or chosen is None or not run.covers(chosen):
                continue
            place = chosen.source.axes, chosen.source.position
            preview = None if run.has_own_input else state.measurement
            if run.cut_at not in ((), place):
                run.snapshots, run.previous = (), None
            if run.snapshot and not run.has_own_input and run.snapshot.preview is not preview:
                run.snapshots = ()
            if run.snapshot is None:
                snapshot = cut_snapshot(run, chosen.source, preview)
                run.snapshots, run.cut_at = () if snapshot is None else (snapshot,), place

    def _on_settings(self) -> None:
        state, run = self.state, self.state.run
        if not state.is_live or state.source is None or (self.runner.busy and self._is_stack):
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
