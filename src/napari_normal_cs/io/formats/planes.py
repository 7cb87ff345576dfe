"""Stacks that are read and written one plane at a time."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass
from math import prod
from typing import Any
from uuid import uuid4

import numpy as np

from ...acquisition.arrays import Array
from ...acquisition.geometry import PLANE, Axis, Geometry
from .contents import Domain, Variable

LAZY_BYTES = 256_000_000
_SLAB_BYTES = 64_000_000


@dataclass(frozen=True)
class PlaneStack:
    """Planes of shape `plane`, arranged as `stack`.

    `read` yields the planes with the given numbers, counted in C order. It can be pickled.
    """

    read: Callable[[Iterable[int]], Iterator[Array]]
    stack: tuple[int, ...]
    plane: tuple[int, ...]
    dtype: np.dtype[Any]

    def variable(
        self, axes: tuple[Axis, ...], geometry: Geometry | None = None, *, can_seek: bool = True
    ) -> Variable:
        """Describe it as an image, which is read lazily if large. `axes` may leave out colour."""
        shape = self.stack + self.plane
        is_large = prod(self.stack) > 1 and prod(shape) * self.dtype.itemsize > LAZY_BYTES
        return Variable(
            shape=shape,
            dtype=self.dtype,
            open=self._lazy if can_seek and is_large else self._gather,
            is_lazy=can_seek and is_large,
            axes=axes + (Axis.COLOUR,) * (len(shape) - len(axes)),
            domain=Domain.IMAGE,
            geometry=geometry,
        )

    def _gather(self) -> Array:
        count, shape = prod(self.stack), self.stack + self.plane
        if count == 1:
            (only,) = self.read([0])
            return np.require(only, self.dtype, ["C", "W"]).reshape(shape)
        planes = np.empty((count, *self.plane), self.dtype)
        for number, values in enumerate(self.read(range(count))):
            planes[number] = values
        return planes.reshape(shape)

    def _lazy(self) -> Any:
        import dask.array as da

        return da.map_blocks(
            self._chunk,
            name=f"planes-{uuid4().hex}",  # A cache must not take a rewritten file for the old one.
            chunks=(*((1,) * size for size in self.stack), *((size,) for size in self.plane)),
            meta=np.empty((0,) * len(self.stack + self.plane), self.dtype),
        )

    def _chunk(self, block_id: tuple[int, ...] = ()) -> Array:
        (values,) = self.read([int(np.ravel_multi_index(block_id[: len(self.stack)], self.stack))])
        return values.astype(self.dtype, copy=False).reshape((1,) * len(self.stack) + self.plane)


def geometry_for(shape: tuple[int, ...], geometry: Geometry | None) -> Geometry:
    """Return a geometry that names each axis of an array, matched from the end.

    A last axis of 3 or 4 is colour, and is left out, if it is the only one that has no name.
    """
    if len(shape) < 2:
        raise ValueError("An image needs rows and columns: export this array as .npy.")
    if geometry and len(shape) == len(geometry.axes) + 1 and shape[-1] in (3, 4):
        return geometry
    geometry = geometry or Geometry.unscaled(PLANE)
    while len(geometry.axes) < len(shape):
        geometry = geometry.inserting(0, Axis.STACK)
    return geometry.transposed(range(-len(shape), 0))


def plane_last(geometry: Geometry) -> list[int]:
    """Return the order of axes that puts y and x last, and leaves the others as they are."""
    ranks = [(PLANE.index(name) if name in PLANE else -1) for name in geometry.axes]
    return sorted(range(len(ranks)), key=ranks.__getitem__)


def planes_of(array: Any, order: Sequence[int] | None = None) -> Iterator[Array]:
    """Yield the planes of an array, lazy or not, as if its axes were in `order`.

    Planes that cut across the array's own are read many at a time, as each touches every chunk.
    """
    order = list(range(array.ndim) if order is None else order)
    if len(order) <= 2:
        yield np.moveaxis(np.asarray(array), order, range(len(order)))
        return
    *outer, inner = order[:-2]
    plane_bytes = prod(array.shape[axis] for axis in order[-2:]) * array.dtype.itemsize
    count = 1 if min(order[-2:]) == len(order) - 2 else _SLAB_BYTES // (plane_bytes or 1) or 1
    kept = np.argsort(np.argsort(order[-3:]))
    for place in np.ndindex(*(array.shape[axis] for axis in outer)):
        for first in range(0, array.shape[inner], count):
            where = dict(zip(outer, place, strict=True)) | {inner: slice(first, first + count)}
            slab = array[tuple(where.get(axis, slice(None)) for axis in range(len(order)))]
            yield from np.moveaxis(np.asarray(slab), kept, range(3))
