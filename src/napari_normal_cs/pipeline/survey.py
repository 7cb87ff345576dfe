"""The first pass over the units, which finds their checksums and what they must share."""

import zlib
from collections.abc import Iterator
from dataclasses import fields
from math import prod
from typing import Any, NamedTuple

import numpy as np

from ..acquisition.arrays import Array, Index
from ..acquisition.measurement import Measurement, as_measurement, problem_of
from ..acquisition.problem import Convolution
from ..acquisition.repairs import repairs_of
from ..methods.run import Work
from .channels import OwnNoise
from .tiling import Tiling
from .units import Unit

_MOST_SAMPLES = 48  # Blocks that the noise is estimated from, besides the darkest and brightest.
# A store's settings have the spacing, and the k-space stands for any pixels.
_NO_EFFECT = ("notes", "spacing", "slice_spacing", "geometry", "pixels")
_SINCE_VERSION_3 = ("simulated", "correlation", "repair", "stabilise")


class UnitStatistics(NamedTuple):
    """A unit's checksum and its range. A block also has the most varied slice of its core.

    Any other unit that is to be restored has its `noise`.
    """

    checksum: int
    low: float
    high: float
    sample: Array | None = None
    noise: OwnNoise | None = None


def look_over(version: int, is_block: bool, unit: Unit, part: Any) -> Work[UnitStatistics]:
    """Return a unit's statistics, with its checksum as a store of this version has it."""
    yield
    if is_block:
        values = unit.grey(part)
        total = _with_guide(_checksum(values, np.ones((), bool), version), unit)
        filled = repairs_of(values, search=unit.acquisition.repair).filled
        sample = values[unit.core][filled[unit.core].var((1, 2)).argmax()].copy()
        return UnitStatistics(total, float(filled.min()), float(filled.max()), sample)
    measurement, _ = unit.measure(part)
    scale = measurement.intensity_scale() if problem_of(measurement).data.any() else 0.0
    total, problem = checksum_of(unit, part, measurement, version), problem_of(measurement)
    if not isinstance(problem.operator, Convolution) or problem.noise.noise_std is None:
        return UnitStatistics(total, 0.0, scale)
    level = float(problem.operator.repairs.filled.mean(dtype=float))
    return UnitStatistics(total, 0.0, scale, noise=OwnNoise(problem.noise, level))


def checksum_of(unit: Unit, part: Any, measurement: Measurement, version: int) -> int:
    """Return the checksum of a slice's or a row's input. Version 2 has a row's measurement's."""
    if version != 2 or not measurement.stack_shape:
        return _with_guide(_checksum(unit.values(part), measurement.mask, version), unit)
    own = part.scale if isinstance(part, Measurement) else None
    unscaled = as_measurement(problem_of(measurement).knowing(scale=own))
    return _checksum(unscaled, measurement.mask, version)


class Survey:
    """The statistics of the units so far. It keeps the samples of only a few blocks."""

    def __init__(self, tiling: Tiling) -> None:
        self.checksums: dict[Index, int] = {}
        self.highs: dict[Index, float] = {}
        self.noises: dict[Index, OwnNoise] = {}
        self._grid, self._every = tiling.grid, -(-prod(tiling.grid) // _MOST_SAMPLES)
        self._kept: dict[Index, UnitStatistics] = {}

    def add(self, index: Index, statistics: UnitStatistics) -> None:
        """Take in one more unit. The order does not matter."""
        self.highs[index] = statistics.high
        if statistics.noise is not None:
            self.noises[index] = statistics.noise
        self.checksums[index], kept = statistics.checksum, self._kept | {index: statistics}
        ends = (
            min(kept, key=lambda at: (kept[at].low, at)),
            min(kept, key=lambda at: (-kept[at].high, at)),
        )
        self._kept = {at: kept[at] for at in sorted(kept) if at in ends or self._is_sampled(at)}

    @property
    def scale(self) -> float:
        """The range of all blocks together, or the largest scale of any slice or row."""
        kept = self._kept.values()
        return max(each.high for each in kept) - min(each.low for each in kept) or 1.0

    @property
    def brightest(self) -> Index:
        """The unit with the highest value."""
        return max(self._kept, key=lambda at: self._kept[at].high)

    @property
    def samples(self) -> list[Array]:
        """Slices of blocks all over the volume, the darkest and the brightest included."""
        return [each.sample for each in self._kept.values() if each.sample is not None]

    def _is_sampled(self, index: Index) -> bool:
        return int(np.ravel_multi_index(index, self._grid) if index else 0) % self._every == 0


def _with_guide(total: int, unit: Unit) -> int:
    return total if unit.guide is None else zlib.crc32(unit.guide.tobytes(), total) or 1


def _checksum(source: Any, mask: Array, version: int) -> int:
    """Return a nonzero checksum. Version 1 covers only the mask and the samples."""
    total = zlib.crc32(mask.tobytes())
    if version == 1:
        values = source.kspace if isinstance(source, Measurement) else np.asarray(source)
        return zlib.crc32(values.tobytes(), total) or 1
    for piece in _pieces("source", source, _NO_EFFECT + _SINCE_VERSION_3 * (version == 2)):
        total = zlib.crc32(piece, total)
    return total or 1


def _pieces(name: str, value: Any, skipped: tuple[str, ...]) -> Iterator[Any]:
    """Yield a value as bytes. None yields nothing, so a new optional field changes no checksum."""
    if isinstance(value, Measurement):
        for field in fields(Measurement):
            if field.name not in skipped:
                yield from _pieces(field.name, getattr(value, field.name), skipped)
    elif value is not None:
        array = np.asarray(value)
        yield f"{name} {array.dtype.str} {array.shape}".encode()
        yield np.ascontiguousarray(array).reshape(-1).view(np.uint8)
