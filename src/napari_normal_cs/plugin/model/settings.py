"""Edits of the state that change what the next run will be."""

from dataclasses import replace
from typing import Any

import numpy as np

from ...acquisition.arrays import Array
from ...acquisition.protocol import SETTINGS
from ...methods.parameters import Params
from .sampling import ArrayInput, fitted_mask
from .sources import Question
from .state import State


def set_sampling(state: State, **changes: Any) -> None:
    """Change settings of `Sampling`. Another pattern replaces a painted or loaded mask."""
    sampling = state.sampling
    changed = {name for name, value in changes.items() if sampling[name] != value}
    replaced = [name for name in sampling.arrays if changed & set(SETTINGS[name].excludes)]
    state.sampling = sampling.but(**dict.fromkeys(replaced) | changes)
    state.announce_settings()


def use_mask(state: State, mask: Array, name: str, questions: tuple[Question, ...] = ()) -> None:
    """Sample wherever `mask` is not zero."""
    fitted = fitted_mask(mask, name, state.require_input().source)
    set_sampling(state, mask=replace(fitted, questions=questions))


def paint_mask(state: State, plane: Array) -> None:
    """Replace the mask of the slice in view with one that was painted."""
    mask, before = plane != 0, state.sampling["mask"]
    if before is not None and state.source is not None and before.data.ndim > 2:
        mask = np.asarray(before.data) != 0
        mask[state.source.index] = plane != 0
    set_sampling(state, mask=ArrayInput(mask, "painted"))


def set_parameters(state: State, method: str, params: Params, *, fitted: bool = False) -> None:
    """Choose a method, and change some of its parameters; see `Parameters.set`."""
    state.parameters.set(method, params, fitted=fitted)
    state.announce_settings()


def use_preset(state: State, method: str, preset: str) -> None:
    """Set all of a method's parameters."""
    state.parameters.use_preset(method, preset)
    state.announce_settings()


def set_live(state: State, is_live: bool, method: str) -> None:
    """Choose whether every change runs again, beginning with this method."""
    state.is_live, state.view = is_live, state.view.with_some_layout()
    set_parameters(state, method, {})
