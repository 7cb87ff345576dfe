"""The part of a stack around the view, which Run solves together, so that tuning is quick."""

from contextlib import closing
from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from ...acquisition.arrays import Array, intensity_range
from ...acquisition.measurement import Measurement
from ...acquisition.slices import Index, Row, Slices
from ...io.recipes import Recipe
from ...methods.joining import as_joined
from ...methods.registry import begin, find_method
from ...pipeline.results import StackResult, stack_of
from .runner import Work
from .sources import Source

_SLICES, _PIXELS = 9, 192


@dataclass(frozen=True)
class Region:
    """A `row` of slices, and the rows and columns of them if it is not all: a corner and a size."""

    row: Row
    window: tuple[Index, Index] | None = None

    @classmethod
    def around(cls, source: Source, recipe: Recipe, centre: Array | None) -> Self:
        """Return the region around the slice in view, and around a pixel or else the middle."""
        shape, acquisition = (
            Slices(source.slices.source, recipe.by_channel).shape,
            recipe.acquisition,
        )
        axis, index = recipe.joined_axis(shape), [*source.index, *[0] * recipe.by_channel]
        count = min(max(_SLICES, 6 * int(acquisition.axial_blur) + 1), shape[axis])
        index[axis] = int(np.clip(index[axis] - count // 2, 0, shape[axis] - count))
        row, plane = Row(tuple(index), axis, count), np.array(source.shape)
        # K-space belongs to a whole plane, and so does the score of a simulation.
        if acquisition.task == "sample" or acquisition.degrade or max(plane) <= _PIXELS:
            return cls(row)
        size = np.minimum(plane, _PIXELS)
        corner = np.clip((plane / 2 if centre is None else centre) - size / 2, 0, plane - size)
        return cls(row, (tuple(corner.astype(int).tolist()), tuple(size.tolist())))

    @property
    def pixels(self) -> tuple[slice, ...]:
        """What picks its rows and columns out of a plane."""
        if self.window is None:
            return slice(None), slice(None)
        return tuple(slice(at, at + size) for at, size in zip(*self.window, strict=True))

    def locate(self, index: Index) -> Index | None:
        """Return a slice's index in the region's results, if it has one. Colours come together."""
        if len(index) < len(self.row.first):
            return () if index == self.row.first[:-1] else None
        return (self.row.indices.index(index),) if index in self.row.indices else None

    def describe(self) -> str:
        """Say how large it is."""
        size = "" if self.window is None else f" of {self.window[1][0]}×{self.window[1][1]}"
        return f"{self.row.count} slices{size}"

    def measure(self, source: Source, recipe: Recipe) -> tuple[Measurement, Array | None]:
        """Return its measurement, and any reference."""
        data, scale = source.slices.source, recipe.scale
        is_observed = recipe.acquisition.task != "sample" and not recipe.acquisition.degrade
        if scale is None and is_observed and isinstance(data, np.ndarray):
            scale = intensity_range(data) or None  # So that parameters carry over to the whole.
        if self.window is not None:
            data = data[*[slice(None)] * len(source.index), *self.pixels]
        slices = Slices(data, recipe.by_channel)
        measurement, reference = slices.measure_row(self.row, recipe.joint_acquisition)
        measurement = as_joined(measurement, recipe.joint)
        return measurement if scale is None else replace(measurement, scale=scale), reference


def solve_region(source: Source, region: Region, recipe: Recipe) -> Work:
    """Solve a region, offering the result so far and the share of the work that is done."""
    method, (measurement, reference) = find_method(recipe.method), region.measure(source, recipe)
    run = begin(measurement, method, recipe.params, None, recipe.joint)

    def progress(*, final: bool = False) -> tuple[StackResult, float]:
        stack = stack_of(run.state(final=final), reference, (region.row.count,), 0)
        return stack, run.progress

    with closing(method.loop(run)) as pauses:
        for _ in pauses:
            yield progress if run.history else None
    return progress(final=True)
