"""Edits of the state that choose the input and its guide among the user's layers."""

from collections.abc import Iterable
from dataclasses import replace

from .guides import Guide
from .inputs import Input
from .runs import saved_run
from .sampling import Sampling, fits
from .sources import Question, Source
from .state import State


def set_sources(state: State, sources: Iterable[Source], choose: str | None = None) -> None:
    """Take the layers as they are now and, if a key is given, make that one the input."""
    before = state.input
    state.sources = {source.key: source for source in sources}
    for run in list(state.runs):
        if run.input.source.key not in state.sources:
            state.runs.remove(run)
    state.sampling = last = state.sampling.following(state.sources)
    state.samplings = {
        key: each.following(state.sources)
        for key, each in state.samplings.items()
        if key in state.sources
    }
    state.masks_aside = {key: state.masks_aside.get(key, []) for key in state.sources}
    old_key = None if before is None else before.source.key
    state.source = state.sources.get(choose or old_key or "")
    if state.source is None and old_key is not None:
        state.source = next(reversed(state.inputs()), None)
    if state.source is not None and before is not None and state.source.key == old_key:
        if state.source.shape != before.source.shape:
            _fit_to_plane(state, state.source)
            state.view = replace(state.view, line=None, picked=None)
    elif state.source is not None or before is not None:
        _begin_input(state, last)
    chosen = state.input
    is_same = before is None if chosen is None else chosen.same_as(before)
    (state.changed.emit if is_same else state.announce_settings)()


def choose_source(state: State, key: str) -> None:
    """Make a layer the input. If it has been before, it has its own settings again."""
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


def _begin_input(state: State, last: Sampling) -> None:
    """Turn to another input. If it is new, its settings begin as the `last` ones."""
    state.input_left.emit()
    state.parameters.forget_fitted()
    state.view = replace(state.view, step=None, line=None, picked=None, level=None)
    state.centre = None
    if (source := state.source) is None:
        state.preview, state.sampling = None, last.but(guide=None)
    elif source.key in state.samplings:
        mask = state.sampling["mask"]
        if mask is not None and not fits(mask.data.shape, source):
            _fit_to_plane(state, source)
        else:
            _take_up_mask(state, source)
    else:
        state.sampling = last.carried_to(source).but(guide=_first_guide(state, source))
        if source.file is not None and (saved := source.file.saved) is not None:
            state.view = state.view.with_some_layout()
            state.sampling = state.sampling.but(joint=saved.result.joint)
            run = saved_run(Input(source, state.sampling), saved)
            state.parameters.set(run.method, run.asked, fitted=True)
            state.runs.show(run)
    state.view = state.view.among(state.runs.of(source.key) if source else [])


def _fit_to_plane(state: State, source: Source) -> None:
    """Suit the settings to a plane of another shape, unless that is a side of a solved volume."""
    if not (state.run and state.run.is_solid):
        mask, state.sampling = state.sampling["mask"], state.sampling.carried_to(source)
        if mask is not None and state.sampling["mask"] is None:
            state.masks_aside[source.key].append(mask)
    _take_up_mask(state, source)


def _take_up_mask(state: State, source: Source) -> None:
    """Use a mask again that was set aside, if it fits and there is no other."""
    aside = state.masks_aside[source.key]
    fitting = [each for each in aside if fits(each.data.shape, source)]
    if fitting and state.sampling["mask"] is None:
        aside.remove(fitting[-1])
        state.sampling = state.sampling.but(mask=fitting[-1].following(state.sources))


def _first_guide(state: State, source: Source) -> Guide | None:
    """Return the guide that an input came with."""
    if source.file is not None and source.file.saved is not None:
        return Guide.from_file(source.file.saved.result.measurement.guide, "as saved")
    paired = [each for each in state.inputs() if each.path and each.path == source.guide_path]
    return Guide.from_layer(paired[-1]) if paired else None
