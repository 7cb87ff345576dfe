"""Dividing a lazy array into groups of whole slices, so that each chunk is read once."""

from collections.abc import Callable, Iterator
from functools import partial
from itertools import accumulate, pairwise, product
from math import prod
from typing import Any
from uuid import uuid4

import numpy as np

from ..acquisition.arrays import Array, Index
from ..acquisition.memory import available_memory

Region = tuple[slice, ...]
Chunks = tuple[tuple[int, ...], ...]  # The lengths of the chunks along each axis, as in dask.

_LARGEST_GROUP = 1 << 30  # Bytes.
_SHARE_OF_MEMORY = 1 / 8  # Two groups may be held at once, each beside the chunks it is made of.


class ChunkGroups:
    """The groups of a dask, Zarr, HDF5 or similar array, whose first `axes` axes run over slices.

    A group is the slices that share their chunks. If those are tiles through so many slices that
    they would crowd the memory, the group is split, and each part reads the tiles again.
    """

    def __init__(self, array: Any, axes: int) -> None:
        self._array, self._axes = array, axes
        self._chunks = _chunks_of(array, axes)
        self._tasks = _DaskTasks(array) if _is_dask(array) else None

    def __iter__(self) -> Iterator[tuple[Region, Callable[[], Any]]]:
        """Yield each group's place in the stack, and a function that returns it as a `Delayed`."""
        most = self._most_slices()
        for place in product(*(enumerate(_spans(sizes)) for sizes in self._chunks[: self._axes])):
            number, whole = tuple(n for n, _ in place), tuple(span for _, span in place)
            for region in _split(whole, most):
                yield region, partial(self._delayed, number, whole, region)

    def _most_slices(self) -> int:
        """Return how many slices a group may have. One chunk is in memory whole in any case."""
        room = min(_LARGEST_GROUP, available_memory() * _SHARE_OF_MEMORY)
        itemsize = np.dtype(getattr(self._array, "dtype", float)).itemsize
        values = max(int(room) // itemsize, prod(map(max, self._chunks)))
        return max(1, values // prod(self._array.shape[self._axes :]))

    def _delayed(self, number: Index, whole: Region, region: Region) -> Any:
        from dask.delayed import Delayed

        name = f"group-{uuid4().hex}"
        if self._tasks is None:
            return Delayed(name, {name: (partial(_read, self._array, region),)})
        part = tuple(
            slice(inner.start - outer.start, inner.stop - outer.start)
            for inner, outer in zip(region, whole, strict=True)
        )
        return Delayed(name, self._tasks.of_group(name, number, None if region == whole else part))


class _DaskTasks:
    """A dask array's graph, optimised once. Indexing the array would go through it every time."""

    def __init__(self, array: Any) -> None:
        self._chunks = array.to_delayed()
        self._graph = dict(self._chunks.flat[0].dask)

    def of_group(self, name: str, number: Index, part: Region | None) -> dict[Any, Any]:
        """Return the graph that joins the tiles at a chunk `number`, or a `part` of them."""
        from dask.optimization import cull

        tiles = self._chunks[number]
        keys = [tile.key for tile in tiles.flat]
        graph, _ = cull(self._graph, keys)
        cuts = {f"{name}-{n}": (partial(_cut, part), key) for n, key in enumerate(keys)}
        return graph | cuts | {name: (partial(_join, tiles.shape), *cuts)}


def _is_dask(array: Any) -> bool:
    import dask.array

    return isinstance(array, dask.array.Array)


def _chunks_of(array: Any, axes: int) -> Chunks:
    """Return an array's chunks. One that states none is read a slice at a time."""
    from dask.array.core import normalize_chunks

    shape, stated = tuple(array.shape), getattr(array, "chunks", None)
    if not isinstance(stated, tuple) or len(stated) != len(shape):
        stated = (1,) * axes + shape[axes:]
    return normalize_chunks(stated, shape)


def _spans(sizes: tuple[int, ...]) -> list[slice]:
    return [slice(start, stop) for start, stop in pairwise(accumulate(sizes, initial=0))]


def _split(region: Region, most: int) -> Iterator[Region]:
    """Halve a region along its longest axis until no part has more than `most` slices."""
    sizes = [span.stop - span.start for span in region]
    if prod(sizes) <= most:
        yield region
        return
    axis = sizes.index(max(sizes))
    middle = region[axis].start + sizes[axis] // 2
    for half in slice(region[axis].start, middle), slice(middle, region[axis].stop):
        yield from _split((*region[:axis], half, *region[axis + 1 :]), most)


def _read(array: Any, region: Region) -> Array:
    return np.asarray(array[region + (slice(None),) * (len(array.shape) - len(region))])


def _cut(part: Region | None, tile: Any) -> Array:
    """Return a tile, or a copy of a part of it, so that the rest can be freed."""
    return np.asarray(tile) if part is None else np.array(tile[part])


def _join(grid: tuple[int, ...], *tiles: Array) -> Array:
    if len(tiles) == 1:
        return tiles[0]
    nested = np.fromiter(tiles, object, len(tiles)).reshape(grid)
    return np.block(nested.tolist())
