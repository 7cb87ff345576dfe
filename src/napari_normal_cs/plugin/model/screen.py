"""What should be on screen: each pane's picture, and the results that stand as layers."""

from contextlib import suppress
from dataclasses import dataclass, replace
from functools import lru_cache

import numpy as np

from ...acquisition.arrays import Array, Shape
from ...figures.comparison import method_label, scored_label
from ...figures.flow import compile_flow
from ...figures.picture import Picture
from ...pipeline.output import Output
from .extents import Cut
from .pictures import CONTENTS, Subject, Unavailable, draw
from .runs import RunRecord
from .snapshots import Field, ResultSnapshot
from .sources import Source
from .stages import Stage
from .state import State
from .view import Layout, Pane


@dataclass(frozen=True, eq=False)
class PaneView:
    """A pane with its picture.

    Attributes
    ----------
    run, snapshot
        What it is a picture of, unless that is the input.
    field
        Which normals it is about.
    is_blank
        Whether there is nothing to show yet, and the label says why.
    """

    pane: Pane
    picture: Picture
    source: Source
    run: RunRecord | None = None
    snapshot: ResultSnapshot | None = None
    field: Field = Field.OWN
    is_blank: bool = False

    @property
    def stack(self) -> Output | None:
        """The results of all slices, if it is the result of a run over them."""
        is_whole = self.pane.content == "result" and self.run and self.run.is_of_all_slices
        return self.snapshot.output if is_whole and self.snapshot else None

    @property
    def has_intensities(self) -> bool:
        """Whether it is an image of the input, and so shares one contrast with the others."""
        picture = self.picture
        return not (picture.is_map or picture.has_hues or picture.is_flow or self.is_blank)


def shown_panes(state: State, *, is_outside: bool = False) -> list[PaneView]:
    """Return every pane's picture, in reading order. Outside the input, all are blank."""
    if (source := state.source) is None or not (panes := state.panes):
        return []
    names = state.runs.names(source.key)
    if is_outside:
        return [_unavailable(source, pane, names, "outside the input") for pane in panes]
    return [_show(state, source, pane, names) for pane in panes]


def standing_results(state: State) -> list[PaneView]:
    """Return the results that are plain layers, outside the panes.

    They are the kept runs, the latest run of each other channel of the input and, with the panes
    off, the run in view.
    """
    runs = [run for run in state.runs if run.is_kept]
    runs += [run for run in overlaid_runs(state) if run not in runs]
    standing = []
    for run in runs:
        source = state.sources[run.input.source.key]
        snapshot = state.snapshot if run is state.run and not run.is_kept else run.snapshot
        if snapshot is not None:
            picture = draw("result", Subject(source, snapshot.preview, snapshot))
            label = result_label(state, run, snapshot, state.runs.names(source.key)[run])
            picture = replace(picture, label=f"{source.name}: {label}")
            then = run.input.source if run.is_of_all_slices else run.cut.source
            source = replace(source, axes=then.axes, position=then.position)
            standing.append(PaneView(Pane("result", run), picture, source, run, snapshot))
    return standing


def overlaid_runs(state: State) -> list[RunRecord]:
    """Return the runs that lie on their inputs when the panes are off."""
    if (source := state.source) is None:
        return []
    channels = [each for each in state.inputs() if each.is_channel_with(source)]
    runs = [state.runs.latest(each.key) for each in channels]
    if state.layout is Layout.OFF:
        runs.append(state.run or state.runs.latest(source.key))
    return [run for run in runs if run is not None]


def result_label(state: State, run: RunRecord, snapshot: ResultSnapshot, name: str) -> str:
    """Return a run's name with its score, and whatever else must be known to trust the picture."""
    method, _, detail = name.partition(", ")
    if snapshot is not run.snapshot:
        method += f", step {snapshot.step}"
    is_held_out = run.held_out is not None
    label = scored_label(
        method, run.held_out if is_held_out else snapshot.snr, held_out=is_held_out
    )
    is_by_slice = run.output.whole is None
    is_at_rest = run is state.run and not state.is_working
    if is_at_rest and state.is_out_of_date(run):
        label += "  (out of date)"
    elif (is_at_rest or run.is_cancelled) and not (run.is_finished or is_by_slice):
        label += "  (unfinished)"
    return f"{label}  [{detail}]" if detail else label


def start_of(run: RunRecord) -> ResultSnapshot:
    """Return what a run's plane in view, which must be done, is compared with."""
    return _start(run.snapshot_at(run.stages[0].step), run.stages)


def prepare(state: State, cut: Cut, stages: tuple[Stage, ...]) -> None:
    """Work out the last stage's maps and scores in view, so that the main thread need not."""
    if (snapshot := stages[-1].snapshot(cut)) is None:
        return
    start = _start(stages[0].snapshot(cut), stages)
    if snapshot.result.progress == 1:
        _ = snapshot.scores, snapshot.angle_error(Field.REGULARISED), start.angle_error(Field.OWN)
        compile_flow()
    for pane in state.panes:
        if pane.follows_the_run:
            shown = start if CONTENTS[pane.content].of_start else snapshot
            field = _field_of(state, pane, shown)
            with suppress(Unavailable):
                draw(pane.content, Subject(cut.source, shown.preview, shown, None, field, start))


def _start(first: ResultSnapshot | None, stages: tuple[Stage, ...]) -> ResultSnapshot:
    """Return the image at step 0 or, if the run has no later step or kept none, the zero-filled."""
    assert first is not None
    is_start = len(stages) > 1 and first.step == 0 and first.result.history
    return first.as_start if is_start else first.zero_filled


def _field_of(state: State, pane: Pane, snapshot: ResultSnapshot) -> Field:
    return CONTENTS[pane.content].field or snapshot.available(state.view.field)


def _show(state: State, source: Source, pane: Pane, names: dict[RunRecord, str]) -> PaneView:
    try:
        if not CONTENTS[pane.content].of_input:
            return _show_run(state, source, pane, names)
        if (preview := state.measurement) is None:
            has_failed = state.preview and state.preview[0].same_as(state.input)
            raise Unavailable("cannot be measured" if has_failed else "…")
        picture = draw(pane.content, Subject(source, preview))
        if pane not in state.view.arrows:
            picture = replace(picture, normals=None)
        field = CONTENTS[pane.content].field or state.view.field
        return PaneView(pane, picture, source, field=field)
    except Unavailable as reason:
        return _unavailable(source, pane, names, str(reason))


def _unavailable(source: Source, pane: Pane, names: dict[RunRecord, str], reason: str) -> PaneView:
    name = names[pane.run] if pane.run else pane.content
    blank = Picture(label=f"{name}: {reason}", image=_blank(source.shape), limits=(0, 1))
    return PaneView(pane, blank, source, is_blank=True)


def _show_run(state: State, source: Source, pane: Pane, names: dict[RunRecord, str]) -> PaneView:
    run = pane.run or state.run
    if run is None:
        raise Unavailable("working…" if state.is_working else "press Run")
    if state.input is None or not run.covers(state.input):
        raise Unavailable("this run is of another slice")
    if (snapshot := run.snapshot if pane.run else state.snapshot) is None:
        raise Unavailable("this slice is not done")
    content = CONTENTS[pane.content]
    start = start_of(run)
    is_earlier = snapshot is not run.snapshot and not content.of_start
    if content.of_start:
        snapshot = start
    field = _field_of(state, pane, snapshot)
    previous = run.previous[0] if run.previous else None
    subject = Subject(source, snapshot.preview, snapshot, previous, field, start)
    picture = draw(pane.content, subject)
    if pane.content == "result":
        name = names[run] if pane.run or run.detail else method_label(run.method)
        picture = replace(picture, label=result_label(state, run, snapshot, name))
    elif is_earlier and pane.content in ("result's normals", "result's flow"):
        picture = replace(picture, label=f"{picture.label}  [step {snapshot.step}]")
    if pane not in state.view.arrows:
        picture = replace(picture, normals=None)
    elif picture.normals is None and not picture.in_kspace:
        owner = previous if previous and pane.content == "previous run" else snapshot
        field = owner.available(field)
        picture = replace(picture, normals=owner.normals(field), levels_of=owner.image)
    return PaneView(pane, picture, source, run, snapshot, field)


@lru_cache(1)
def _blank(shape: Shape) -> Array:
    return np.broadcast_to(np.float32(np.nan), shape)
