"""Edits of the state that choose the input and its guide among the user's layers."""

from collections.abc import Iterable
from dataclasses import replace

from .guides import Guide
from .inputs import Input
from .runs import saved_run
from .sampling import fits
from .sources import Question, Source
from .state import State


def set_sources(state: State, sources: Iterable[Source], choose: str | None = None) -> None:
    """Take the layers as they are now and, if a key is given, make that one the input."""
    before = state.input
    state.sources = {source.key: source for source in sources}
    for run in list(state.runs):
        if run.input.source.key not in state.sources:
            state.runs.remove(run)
    state.sampling = state.sampling.following(state.sources)
    old_key = None if before is None else before.source.key
    state.source = state.sources.get(choose or old_key or "")
    if state.source is None and old_key is not None:
        state.source = next(reversed(state.inputs()), None)
    if state.source is not None and before is not None and state.source.key == old_key:
        if state.source.shape != before.source.shape:
            if not (state.run and state.run.is_solid):  # That is only seen from another side.
                state.sampling = state.sampling.carried_to(state.source)
            state.view = replace(state.view, line=None, picked=None)
    elif state.source is not None or before is not None:
        if before is not None:
            state.guides[before.source.key] = before.sampling.guide
        _begin_input(state)
    state.guides = {key: each for key, each in state.guides.items() if key in state.sources}
    chosen = state.input
    is_same = before is None if chosen is None else chosen.same_as(before)
    (state.changed.emit if is_same else state.announce_settings)()


def choose_source(state: State, key: str) -> None:
    """Make a layer the input. If it has runs, it is measured as in the latest again."""
    state.view = state.view.with_some_layout()
    set_sources(state, state.sources.values(), key)


def choose_guide(state: State, key: str | None) -> None:
    """Make a layer the input's guide, or have none."""
    guide = None if key is None else Guide.from_layer(state.sources[key])
    state.sampling = state.sampling.but(guide=guide)
    state.parameters.forget_fitted("guide_weight")
    state.announce_settings()


def select_layer(state: State, key: str | None) -> None:
    """Take note of the layer that the user has selected. A guide that is drawn is then drawn on."""
    before, state.selected = state.drawing, key
    if state.drawing != before:
        state.changed.emit()


def layers_for(state: State, setting: str) -> list[Source]:
    """Return the layers that can be the array of a setting. A mask must have the input's shape."""
    others = [each for each in state.sources.values() if each is not state.source and not each.scan]
    others = [each for each in others if not each.is_shapes]
    if setting == "mask":
        return [each for each in others if state.source and fits(each.data.shape, state.source)]
    return [each for each in others if not each.is_labels]


def open_questions(state: State) -> list[Question]:
    """Return the ambiguities of the input and its arrays that the user has not settled."""
    owners = [state.source, *state.sampling.arrays.values()]
    asked = [question for each in owners if each for question in each.questions]
    return [each for each in asked if each not in state.settled]


def _begin_input(state: State) -> None:
    state.input_left.emit()
    state.parameters.forget_fitted()
    state.view = replace(state.view, step=None, line=None, picked=None, level=None)
    state.centre = None
    if (source := state.source) is None:
        state.preview, state.sampling = None, state.sampling.but(guide=None)
    elif (run := state.runs.latest(source.key)) is not None:
        state.sampling = run.input.sampling.but(guide=_guide_of(state, source)).following(
            state.sources
        )
    else:
        sampling = state.sampling.carried_to(source).but(guide=_guide_of(state, source))
        state.sampling = sampling.following(state.sources)
        if source.file is not None:
            state.view = state.view.with_some_layout()
        if source.file is not None and (saved := source.file.saved) is not None:
            state.sampling = state.sampling.but(joint=saved.result.joint)
            run = saved_run(Input(source, state.sampling), saved)
            state.parameters.set(run.method, run.asked, fitted=True)
            state.runs.show(run)
    state.view = state.view.among(state.runs.of(source.key) if source else [])


def _guide_of(state: State, source: Source) -> Guide | None:
    """Return the guide that an input had last, or else the one that it came with."""
    if source.key in state.guides:
        return state.guides[source.key]
    if source.file is not None and source.file.saved is not None:
        return Guide.from_file(source.file.saved.result.measurement.guide, "as saved")
    paired = [each for each in state.inputs() if each.path and each.path == source.guide_path]
    return Guide.from_layer(paired[-1]) if paired else None
