"""Seeing an array or a scan as a stack of slices, without reading it."""

from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np

from .arrays import Array, Shape, check_memory, check_plane, is_colour
from .measurement import Measurement
from .protocol import Acquisition

Index = tuple[int, ...]


@dataclass(frozen=True, eq=False)
class Slices:
    """The 2-D slices over every leading axis of `source`: an array of any kind, or a scan.

    A last axis of length 3 or 4 is colour. It is left for conversion to luminance, or with
    `by_channel` its red, green and blue become the stack's last axis.
    """

    source: Any
    by_channel: bool = False

    def __post_init__(self) -> None:
        if self.by_channel and not self.has_colour:
            raise ValueError("Working by channel needs an RGB image, with colour as its last axis.")
        if not isinstance(self.source, Measurement):
            check_plane(self.plane)

    @property
    def has_colour(self) -> bool:
        """Whether the source is RGB or RGBA."""
        return not isinstance(self.source, Measurement) and is_colour(np.shape(self.source)[-3:])

    @property
    def plane(self) -> Shape:
        """The rows and columns of a slice, and so of its mask."""
        shape = np.shape(self.source)
        return shape[-3:-1] if self.has_colour else shape[-2:]

    @property
    def shape(self) -> Index:
        """The stack's axes; empty for a single slice."""
        if isinstance(self.source, Measurement):
            return self.source.stack_shape
        leading = tuple(np.shape(self.source)[: -3 if self.has_colour else -2])
        return (*leading, 3) if self.by_channel else leading

    def at(self, index: Index) -> Any:
        """Return one slice, as lazy as the source is."""
        if len(index) != len(self.shape) or not all(
            0 <= at < size for at, size in zip(index, self.shape, strict=True)
        ):
            raise ValueError(f"There is no slice {index} in a stack shaped {self.shape}.")
        if not index:
            return self.source
        if isinstance(self.source, Measurement):
            return self.source.slice(index)
        return self.source[(*index[:-1], ..., index[-1]) if self.by_channel else index]

    def along(self, row: "Row") -> Any:
        """Return a row of slices as a stack of one axis. A scan is read; an array may stay lazy."""
        if isinstance(self.source, Measurement):
            return read_stack(self.source, row.indices)
        if not self.by_channel:
            return self.source[row.region]
        return np.moveaxis(np.asarray(self.source[row.region[:-1] or ...])[..., :3], -1, 0)

    def measure_row(self, row: "Row", acquisition: Acquisition) -> tuple[Measurement, Array | None]:
        """Measure a row of slices as one stack, and return its reference too."""
        own = self.with_mask_drawn(acquisition).for_slices(row.indices, self.shape)
        return own.measure(self.along(row))

    def with_mask_drawn(self, acquisition: Acquisition) -> Acquisition:
        """Draw the mask now, so that all slices share it although their seeds differ."""
        if acquisition.vary_mask:
            return acquisition
        return replace(acquisition, mask=acquisition.mask_for(self.plane))

    def measure(self, index: Index, acquisition: Acquisition) -> tuple[Measurement, Array | None]:
        """Measure one slice just as a run over the stack does, and return its reference too."""
        source = self.at(index)
        return self.with_mask_drawn(acquisition).for_slice(index, self.shape).measure(source)


@dataclass(frozen=True)
class Row:
    """Slices that are solved together: `count` along one `axis` of a stack, from the `first` on."""

    first: Index
    axis: int
    count: int

    @classmethod
    def through(cls, index: Index, axis: int, stack_shape: Index) -> Self:
        """Return the whole row that a slice is in."""
        return cls((*index[:axis], 0, *index[axis + 1 :]), axis, stack_shape[axis])

    @property
    def indices(self) -> list[Index]:
        """Those of its slices."""
        before, start, after = (
            self.first[: self.axis],
            self.first[self.axis],
            self.first[self.axis + 1 :],
        )
        return [(*before, start + n, *after) for n in range(self.count)]

    @property
    def region(self) -> tuple[Any, ...]:
        """What picks it out of an array."""
        start = self.first[self.axis]
        return (
            *self.first[: self.axis],
            slice(start, start + self.count),
            *self.first[self.axis + 1 :],
        )


def read_stack(scan: Measurement, indices: list[Index]) -> Measurement:
    """Return some of a scan's slices, in memory, as a stack of one axis."""
    if type(scan) is Measurement and scan.stack_shape == (len(indices),):
        return scan
    first, what = scan.slice(indices[0]), f"A scan of {len(indices)} slices"
    check_memory(3 * len(indices) * first.kspace.nbytes, what, "solve each alone")
    slices = [first, *map(scan.slice, indices[1:])]
    parts: dict[str, Any] = {
        name: np.stack([getattr(each, name) for each in slices])
        for name in ("kspace", "mask", "coil_maps", "trajectory", "calibration")
        if getattr(first, name) is not None
    }
    return replace(first, **parts, psf=scan.psf, coil_axis=None if first.coil_axis is None else 1)
