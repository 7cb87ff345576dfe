"""Edits of the state that put runs on screen, keep them and drop them."""

from dataclasses import replace

from .runs import Origin, RunRecord
from .state import State
from .viewing import reveal_result


def show_run(state: State, run: RunRecord) -> None:
    """Put a run on screen, as far as it has come."""
    if run is not state.run:
        state.view = replace(state.view, step=None)
    state.runs.show(run)
    if run.is_finished:
        state.runs.tidy(run)
    state.set_view(state.view.among(state.runs.of(run.input.source.key)))


def go_to(state: State, run: RunRecord, *, reveal: bool = True) -> None:
    """Put a run on screen, with its slice. With `reveal`, change the panes if none shows it."""
    show_run(state, run)
    if state.input is not None and not run.covers(state.input):
        state.slice_wanted.emit(run.input.source)
    if reveal:
        reveal_result(state)


def bring_back(state: State, run: RunRecord) -> None:
    """Put an earlier run on screen, and its settings in the controls."""
    state.sampling = run.input.sampling.following(state.sources)
    state.parameters.set(run.method, run.asked, fitted=run.origin is not Origin.CONTROLS)
    go_to(state, run)
    state.controls_wanted.emit(run.method)
    state.announce_settings()


def step_through_runs(state: State, step: int) -> None:
    """Bring back the input's next run, or with a `step` of -1 its previous one."""
    if state.source is None or state.is_working:
        return
    runs = state.runs.of(state.source.key)
    place = (runs.index(state.run) if state.run in runs else len(runs)) + step
    if 0 <= place < len(runs):
        bring_back(state, runs[place])
        _name_run(state, runs[place])
    else:
        state.say(f"There is no {'later' if step > 0 else 'earlier'} run.")


def flick(state: State) -> None:
    """Swap the run on screen for the one that was there before. The controls stay as they are."""
    if (chosen := state.input) is None or state.is_working:
        return
    shown = [run for run in state.runs if run.covers(chosen)]
    if len(shown) < 2:
        state.say("Flicking needs two runs of this slice. Change a setting, and press Run.")
        return
    go_to(state, shown[-2])
    _name_run(state, shown[-2])


def _name_run(state: State, run: RunRecord) -> None:
    state.say(f"Run #{run.number}: {state.runs.names(run.input.source.key)[run]}")


def keep_run(state: State, run: RunRecord, is_kept: bool = True) -> None:
    """Choose whether a run stays, in the list and as a layer, whatever is run later."""
    run.is_kept = is_kept
    state.say(
        "The run is kept. It stays in the list of runs, and any pane can show it."
        if is_kept
        else ""
    )


def forget_run(state: State, run: RunRecord) -> None:
    """Remove a run."""
    state.runs.remove(run)
    state.set_view(state.view.among(state.runs.of(state.source.key) if state.source else []))
