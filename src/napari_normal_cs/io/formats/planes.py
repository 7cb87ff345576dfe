"""Stacks that are read and written one plane at a time."""

from collections.abc import Callable, Iterable, Iterator
from functools import partial
from math import prod
from typing import Any
from uuid import uuid4

import numpy as np

from ...acquisition.arrays import Array
from ...acquisition.geometry import PLANE, Axis, Geometry
from .contents import Domain, Variable

LAZY_BYTES = 256_000_000

PlaneReader = Callable[[Iterable[int]], Iterator[Array]]
"""Yields the planes with the given numbers, counted in C order. It can be pickled."""


def picture_stack(
    read: PlaneReader,
    stack: tuple[int, ...],
    plane: tuple[int, ...],
    dtype: np.dtype[Any],
    axes: tuple[Axis, ...],
    geometry: Geometry | None = None,
    *,
    can_seek: bool = True,
) -> Variable:
    """Describe planes of shape `plane`, arranged as `stack`. A large stack is read lazily."""
    is_lazy = can_seek and prod(stack) > 1 and prod(stack + plane) * dtype.itemsize > LAZY_BYTES
    return Variable(
        shape=stack + plane,
        dtype=dtype,
        open=partial(_lazy if is_lazy else _gather, read, stack, plane, dtype),
        is_lazy=is_lazy,
        axes=axes,
        domain=Domain.IMAGE,
        geometry=geometry,
    )


def _gather(
    read: PlaneReader, stack: tuple[int, ...], plane: tuple[int, ...], dtype: np.dtype[Any]
) -> Array:
    count = prod(stack)
    if count == 1:
        (only,) = read([0])
        return np.require(only, dtype, ["C", "W"]).reshape(stack + plane)
    planes = np.empty((count, *plane), dtype)
    for number, values in enumerate(read(range(count))):
        planes[number] = values
    return planes.reshape(stack + plane)


def _lazy(
    read: PlaneReader, stack: tuple[int, ...], plane: tuple[int, ...], dtype: np.dtype[Any]
) -> Any:
    import dask.array as da

    return da.map_blocks(
        partial(_chunk, read, stack, plane, dtype),
        name=f"planes-{uuid4().hex}",  # A cache must not take a rewritten file for the old one.
        chunks=(*((1,) * size for size in stack), *((size,) for size in plane)),
        meta=np.empty((0,) * len(stack + plane), dtype),
    )


def _chunk(
    read: PlaneReader,
    stack: tuple[int, ...],
    plane: tuple[int, ...],
    dtype: np.dtype[Any],
    block_id: tuple[int, ...] = (),
) -> Array:
    (values,) = read([int(np.ravel_multi_index(block_id[: len(stack)], stack))])
    return values.astype(dtype, copy=False).reshape((1,) * len(stack) + plane)


def magnitude(values: Any) -> Array:
    """Return real values as they are, and the magnitude of complex ones."""
    array = np.asarray(values)
    return np.abs(array) if np.iscomplexobj(array) else array


def has_colour(shape: tuple[int, ...], geometry: Geometry | None) -> bool:
    """Whether an array ends in a colour axis, for which its geometry has no entry."""
    return geometry is not None and len(shape) == len(geometry.axes) + 1 and shape[-1] in (3, 4)


def axis_steps(geometry: Geometry | None, ndim: int) -> list[tuple[Axis, float, str | None]]:
    """Return the kind, step and unit of `ndim` axes, matched to the geometry's from the end."""
    if ndim < 2:
        raise ValueError("An image needs rows and columns: export this array as .npy.")
    steps: list[tuple[Axis, float, str | None]] = [
        (axis, 1.0, None) for axis in (Axis.STACK,) * ndim + PLANE
    ]
    if geometry is not None:
        steps[-2:] = zip(geometry.axes, geometry.spacing, geometry.units, strict=True)
    return steps[-ndim:]
