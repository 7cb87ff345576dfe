"""Keeping a volume's level surface in step with the run and the level, while the view is 3-D."""

from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from ...acquisition.arrays import Array, magnitude
from ...figures.picture import Limits
from ...figures.surface import LevelSurface, level_surface, thinning
from .runner import Runner, in_one_step
from .runs import RunRecord
from .sources import Source
from .state import State


class Surfaces:
    """Works out the `surface` in a worker, in the coordinates of the input's layer.

    Its level is an intensity, between the `limits` of the volume that it was found in.
    """

    def __init__(self, state: State) -> None:
        self.runner = Runner()
        self.surface: LevelSurface | None = None
        self.limits: Limits = 0.0, 1.0
        self._state = state
        self._asked: tuple[Any, ...] | None = None
        self.runner.failed.connect(state.fail)
        state.changed.connect(self._follow)

    def _follow(self) -> None:
        state, run = self._state, self._state.volume
        if run is None or state.source is None or not (state.view.is_3d and state.is_attended):
            self.surface = self._asked = None
            self.runner.cancel()
            return
        axes = run.extent.unit_axes
        others = [at for axis, at in enumerate(state.source.position) if axis not in axes]
        asked = run, run.stages[-1], state.view.level, others
        if asked != self._asked and not self.runner.busy:  # Each surface's end looks again.
            self._asked = asked
            work = in_one_step(partial(_surface, run, state.source, state.view.level))
            self.runner.start(work, "Finding the level surface", self._show)

    def _show(self, found: tuple[LevelSurface, Limits]) -> None:
        self.surface, self.limits = found
        self._state.changed.emit()


def _surface(run: RunRecord, source: Source, level: float | None) -> tuple[LevelSurface, Limits]:
    stack, axes = run.output, run.extent.unit_axes
    spacing = source.placement.steps[axes]
    kept = thinning(tuple(source.data.shape[axis] for axis in axes), spacing)
    place = dict(enumerate(source.position)) | dict(zip(axes, kept, strict=True))
    *slices, rows, columns = (place[axis] for axis in run.extent.axes)
    normals = None
    if stack.normals is not None:
        normals = np.asarray(stack.normals[*slices, :, rows, columns]).swapaxes(0, 1)
    strides = np.array([part.step for part in kept])
    volume = magnitude(np.asarray(stack.image[*slices, rows, columns])).astype(np.float32)
    low, high = float(volume.min()), float(volume.max())
    high = high if high > low else low + 1
    share = None if level is None else (level - low) / (high - low)
    found = level_surface(volume, normals, spacing * strides, share)

    def placed(points: Array, origin: Any) -> Array:
        whole = np.array(np.broadcast_to(origin, (len(points), source.placement.ndim)), float)
        whole[:, axes] = points * strides
        return whole

    feet, steps = placed(found.arrows[:, 0], source.position), placed(found.arrows[:, 1], 0)
    vertices = placed(found.vertices, source.position)
    return replace(found, vertices=vertices, arrows=np.stack([feet, steps], 1)), (low, high)
