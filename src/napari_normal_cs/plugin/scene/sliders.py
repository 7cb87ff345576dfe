"""Keeping napari's sliders on the input, in a viewer whose other layers may reach far beyond it."""

from dataclasses import replace
from typing import Any

import numpy as np

from ..model.sources import Source
from ..model.state import Message, State
from .world_units import in_layer_units

_OUTSIDE = Message("The sliders are outside the input: move them back to see it.", is_error=True)


class Sliders:
    """Centres them on an input that is chosen, and on one that rolling the axes has left."""

    def __init__(self, viewer: Any, state: State) -> None:
        self._viewer, self._dims, self._state = viewer, viewer.dims, state
        self._source, self._order = state.source, viewer.dims.order
        state.changed.connect(self._follow)

    @property
    def are_outside(self) -> bool:
        """Whether the slice in view misses the input."""
        source = self._state.source
        if source is None or source.placement.ndim > self._dims.ndim:
            return False
        ndim, first = source.placement.ndim, self._dims.ndim - source.placement.ndim
        point = in_layer_units(self._viewer, source.placement, self._dims.point)
        index = np.round(np.linalg.solve(source.placement.matrix, [*point, 1]))
        sliding = (axis for axis in range(ndim) if first + axis in self._dims.not_displayed)
        return any(not 0 <= index[axis] < source.data.shape[axis] for axis in sliding)

    def report(self) -> None:
        """Have the status line say so while they are outside, in place of another slice's score."""
        state = self._state
        wanted = _OUTSIDE if state.panes and self.are_outside else Message()
        if state.message in (_OUTSIDE, Message()) and state.message != wanted:
            state.message = wanted
            state.changed.emit()

    def _follow(self) -> None:
        before, source = self._source, self._state.source
        is_rolled = self._order != self._dims.order
        self._source, self._order = source, self._dims.order
        if source is None or not self._state.is_attended:
            return
        is_chosen = before is None or before.key != source.key
        # The slice stays for the first input, and from one channel to another.
        is_elsewhere = is_chosen and before is not None and not _coincide(before, source)
        if is_elsewhere or ((is_chosen or is_rolled) and self.are_outside):
            middle = tuple((size - 1) // 2 for size in source.data.shape[: source.placement.ndim])
            run = self._state.runs.latest(source.key) if is_chosen else None
            is_of_a_slice = run is not None and not run.is_of_all_slices
            wanted = run.cut.source if run and is_of_a_slice else replace(source, position=middle)
            self._state.slice_wanted.emit(_centred_in_plane(wanted))


def _coincide(one: Source, other: Source) -> bool:
    return (one.data.shape, one.placement) == (other.data.shape, other.placement)


def _centred_in_plane(source: Source) -> Source:
    """Return a source with its position in the middle of its plane, where a roll then lands."""
    middle = dict(zip(source.axes, ((size - 1) // 2 for size in source.shape), strict=True))
    return replace(source, position=tuple(middle.get(*each) for each in enumerate(source.position)))
