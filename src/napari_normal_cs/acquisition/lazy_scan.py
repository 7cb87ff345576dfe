"""A multi-slice scan that stays in its file."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial
from operator import attrgetter, methodcaller
from typing import Any
from uuid import uuid4

import numpy as np

from .arrays import Index, check_memory, middle_of, read_only
from .measurement import Measurement, as_measurement, problem_of
from .patterns import as_mask
from .repairs import repairs_of


class LazyScan(Measurement):
    """A stack whose slices are read as they are asked for.

    `kspace`, `mask`, `coil_maps` and `zero_filled()` are dask arrays. `ratio` and `is_full` are
    those of the middle slice.
    """

    _read: Callable[[Index], Measurement]
    _stack_shape: Index
    _middle: Measurement

    def __init__(self, read: Callable[[Index], Measurement], stack_shape: Index) -> None:
        middle = read(middle_of(stack_shape))
        vars(self).update(vars(middle), _read=read, _stack_shape=stack_shape, _middle=middle)
        for name in ("kspace", "mask", "coil_maps"):
            if getattr(middle, name) is not None:
                vars(self)[name] = self._lazily(attrgetter(name))
        vars(self)["coil_axis"] = None if middle.coil_axis is None else len(stack_shape)

    @property
    def stack_shape(self) -> Index:
        return self._stack_shape

    @property
    def ratio(self) -> float:
        return self._middle.ratio

    @property
    def is_full(self) -> bool:
        return self._middle.is_full

    def _slice(self, index: Index) -> Measurement:
        return self._read(index)

    def undersample(self, mask: Any) -> Measurement:
        checked = as_mask(mask, self.stack_shape, self.kspace.shape[-2:])
        return LazyScan(partial(_undersampled, self._read, checked), self.stack_shape)

    def zero_filled(self) -> Any:
        return self._lazily(methodcaller("zero_filled"))

    def _lazily(self, part: Callable[[Measurement], Any]) -> Any:
        """Return a dask array of one part of every slice."""
        import dask.array

        example, depth = part(self._middle), len(self.stack_shape)
        return dask.array.map_blocks(
            partial(_block, self._read, part, depth),
            chunks=(*((1,) * n for n in self.stack_shape), *((n,) for n in example.shape)),
            meta=np.empty((0,) * (depth + example.ndim), example.dtype),
            name=f"scan-{uuid4().hex}",
        )


def _undersampled(read: Callable[[Index], Measurement], mask: Any, index: Index) -> Measurement:
    return read(index).undersample(mask[index] if mask.ndim > 2 else mask)


def _block(
    read: Callable[[Index], Measurement],
    part: Callable[[Measurement], Any],
    depth: int,
    block_id: Index,
) -> Any:
    return part(read(block_id[:depth]))[(None,) * depth]


def read_stack(scan: Measurement, indices: list[Index]) -> Measurement:
    """Return some of a scan's slices, in memory, as a stack of one axis."""
    if type(scan) is Measurement and scan.stack_shape == (len(indices),):
        return scan
    first, what = scan.slice(indices[0]), f"A scan of {len(indices)} slices"
    check_memory(3 * len(indices) * problem_of(first).data.nbytes, what, "solve each slice alone")
    slices = [problem_of(each) for each in (first, *map(scan.slice, indices[1:]))]
    own: dict[str, Any] = {
        name: np.stack([getattr(each.operator, name) for each in slices])
        for name in ("mask", "coil_maps", "trajectory", "calibration")
        if getattr(slices[0].operator, name, None) is not None
    }
    if "mask" in own:  # Slices that have the same mask share it.
        own["mask"] = as_mask(own["mask"], (len(slices),), own["mask"].shape[1:])
    if first.pixels is not None:
        own["repairs"] = repairs_of(np.stack([each.data for each in slices]), search=first.repair)
    operator = replace(slices[0].operator, **own, psf=scan.psf)
    data = read_only(np.stack([each.data for each in slices]))
    guide = None if first.guide is None else np.stack([np.asarray(each.guide) for each in slices])
    parts: dict[str, Any] = {"data": data, "operator": operator, "guide": guide, "geometry": None}
    return as_measurement(replace(slices[0], **parts))
