"""A unit of work: a part of the source, the problem that it makes, and how that is solved."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from itertools import product
from typing import Any, NamedTuple

import numpy as np

from ..acquisition.arrays import Array, Index, as_slices, magnitude
from ..acquisition.checks import as_guide
from ..acquisition.geometry import Geometry
from ..acquisition.lazy_scan import read_stack
from ..acquisition.measurement import Measurement, as_measurement, guided, problem_of
from ..acquisition.protocol import Acquisition
from ..acquisition.tasks import Measured
from ..io.recipes import Recipe
from ..methods.joining import as_joined
from ..methods.parameters import Params
from ..methods.registry import begin, begin_with, find_method, solving
from ..methods.result import MAPS, Result
from ..methods.run import Cache, Run, Work
from ..methods.strength import with_strength
from .blocks import BlockModel
from .channels import ChannelModel
from .tiling import Key

_APART = "The noise is unlike that of the channel's other slices, so its own estimate was used."


@dataclass(frozen=True, eq=False, kw_only=True)
class Unit:
    """What is solved in one piece. It is small, and can be sent to another process.

    Attributes
    ----------
    index, key
        Its place among the units, and what picks its part out of the dataset.
    colours
        What picks its colour, or colours, out of that part, if they are solved as slices.
    is_luminance
        Whether the part has colours that are solved as one grey.
    core
        The part of its result that is kept.
    acquisition, geometry, notes, scale, guide
        What its measurement is made with.
    """

    index: Index
    key: Key
    colours: int | slice | None
    is_luminance: bool
    core: tuple[slice, ...]
    acquisition: Acquisition
    geometry: Geometry
    notes: tuple[str, ...]
    scale: float | None
    guide: Array | None

    def read(self, data: Any) -> Any:
        """Return its part of a dataset's data. An array's stays as lazy as that is."""
        if not isinstance(data, Measurement):
            return data[self.key]
        if any(isinstance(at, slice) for at in self.key[:-2]):
            return read_stack(data, indices_in(self.key[:-2]))
        return data.slice(self.key[:-2]) if self.key[:-2] else data

    def values(self, part: Any) -> Any:
        """Return what is measured of that part."""
        if self.colours is None:
            return part
        picked = np.asarray(part)[..., self.colours]
        return picked if isinstance(self.colours, int) else np.moveaxis(picked, -1, 0)

    def grey(self, part: Any) -> Array:
        """Return the real grey values of an image's part."""
        values, _ = as_slices(self.values(part), colour=self.is_luminance, masked=True)
        return magnitude(values)

    def measure(self, part: Any) -> Measured:
        """Return its measurement, and any reference."""
        measured, reference = self.acquisition.measure(self.values(part), colour=self.is_luminance)
        problem = problem_of(measured)
        placed = replace(
            problem.knowing(
                scale=self.scale or problem.unknown.scale,
                spacing=problem.unknown.spacing or self.geometry.pixel_in_millimetres(),
            ),
            geometry=self.geometry,
            notes=tuple(dict.fromkeys(self.notes + problem.notes)),
        )
        return guided(as_measurement(placed), self.guide), reference


class Shared(NamedTuple):
    """What units take from the whole stack.

    Attributes
    ----------
    scales, channels
        The intensity scale of each channel, and its model if it has one.
    axis
        The place of the channel in a unit's index. With none, all units are of one channel.
    apart
        The units whose noise is unlike their channel's, and which keep their own.
    blocks
        The model of a volume that is solved in blocks.
    """

    scales: Sequence[float]
    axis: int | None = None
    channels: Sequence[ChannelModel | None] = ()
    apart: frozenset[Index] = frozenset()
    blocks: BlockModel | None = None

    def channel_of(self, index: Index) -> int:
        """Return the number of a unit's channel."""
        return 0 if self.axis is None else index[self.axis]

    def measure(self, unit: Unit, part: Any) -> Measurement:
        """Return the measurement of a unit that is a slice or a whole row."""
        channel = self.channel_of(unit.index)
        unit = replace(unit, scale=self.scales[channel])
        model = self.channels[channel] if self.channels and unit.index not in self.apart else None
        if model is None:
            return unit.measure(part)[0]
        measured, _ = replace(unit, acquisition=model.applied_to(unit.acquisition)).measure(part)
        return with_strength(problem_of(measured), model.strength)


class Solved(NamedTuple):
    """What is kept of a unit's result: its core's maps, with the slices first."""

    maps: dict[str, Array]
    params: Params
    notes: tuple[str, ...]


def begin_unit(recipe: Recipe, measurement: Measurement, cache: Cache | None = None) -> Run:
    """Set up the run of a unit that is a slice or a whole row."""
    joined = as_joined(measurement, recipe.joint)
    return begin(joined, find_method(recipe.method), recipe.params, cache, recipe.joint)


def begin_block(recipe: Recipe, scale: float, model: BlockModel, unit: Unit, part: Any) -> Run:
    """Set up the run of a block of a volume."""
    values = unit.grey(part)
    guide = None if unit.guide is None else as_guide(unit.guide, values.shape)
    encoding = model.encoding(values, unit.acquisition, scale, guide)
    return begin_with(encoding, find_method(recipe.method), recipe.params, None)


def solve_unit(
    recipe: Recipe, shared: Shared, watch: Callable[[Run], None] | None, unit: Unit, part: Any
) -> Work[Solved]:
    """Solve a unit with what it shares with the others."""
    if (model := shared.blocks) is None:
        run = begin_unit(recipe, shared.measure(unit, part))
    else:
        run = begin_block(recipe, shared.scales[0], model, unit, part)
    del part
    if watch is not None:
        watch(run)
    result = yield from solving(run, None if model is None else model.guide)
    if model is not None:
        return kept_of(result, unit, model.notes)
    return kept_of(result, unit, (_APART,) * (unit.index in shared.apart))


def kept_of(result: Result, unit: Unit, notes: tuple[str, ...] = ()) -> Solved:
    """Return what a store keeps of a unit's result."""
    inside: Key = *unit.core[:-2], ..., *unit.core[-2:]
    maps = {name: each[inside] for name, each in maps_of(result).items() if MAPS[name].in_stacks}
    maps = {name: np.ascontiguousarray(each) for name, each in maps.items()}
    return Solved(maps, result.params, notes + result.notes)


def maps_of(result: Result) -> dict[str, Array]:
    """Return views of a result's maps. Slices come before the components of vectors."""
    maps = {name: values for name in MAPS if (values := getattr(result, name)) is not None}
    return {
        name: np.moveaxis(each, 0, -3) if MAPS[name].is_vector else each
        for name, each in maps.items()
    }


def indices_in(key: Key) -> list[Index]:
    """Return the index of each slice that a key over a stack's axes picks."""
    spans = (range(at.start, at.stop) if isinstance(at, slice) else [at] for at in key)
    return list(product(*spans))
