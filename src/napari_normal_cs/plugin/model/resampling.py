"""One layer on the pixels of another, by their transforms. Only what is asked for is read."""

from itertools import product
from typing import Any
from uuid import uuid4

import dask.array
import numpy as np
import scipy

from ...acquisition.arrays import LUMINANCE, Array, Floats, magnitude
from ...io.formats.units import ratio, unit_named
from .drawings import paths_in, steps_along, steps_between
from .sources import Source

_TILE = 1024  # Pixels a side, that an image is resampled in.
_TO_CORNER = np.array([0, 0, 0.5])  # Levels share their corner, not their first pixel's middle.
_ROUNDING = 6  # Decimals of a pixel. Rounding keeps a layer on the same pixels exact.


def index_map(source: Source, layer: Source) -> Array:
    """Return the map from the indices of a source's dataset, and a one, to those of a layer.

    As in napari, their last axes are the same ones. Along any that the source lacks, the layer is
    taken where its sliders are.
    """
    here, there = source.placement, layer.placement
    world = np.zeros((there.ndim + 1, here.ndim + 1))
    world[:, -1] = there.matrix @ [*layer.position, 1]
    for back in range(1, min(here.ndim, there.ndim) + 1):
        factor = ratio(unit_named(here.units[-back]), unit_named(there.units[-back]))
        world[-1 - back] = factor * here.matrix[-1 - back]
    matrix = np.linalg.solve(there.matrix, world)[:-1, [*source.stack_axes, -1]]
    return np.where(abs(matrix - matrix.round()) < 10.0**-_ROUNDING, matrix.round(), matrix)


def lies_on(source: Source, layer: Source) -> bool:
    """Whether an image's pixels are those of a source, or of its last axes."""
    count, axes = layer.placement.ndim, sorted(source.stack_axes)
    same = [[axis == own for axis in (*source.stack_axes, None)] for own in axes[-count:]]
    has_shape = layer.data.shape[:count] == tuple(source.data.shape[n] for n in axes[-count:])
    return has_shape and np.array_equal(index_map(source, layer), same)


def resampled(layer: Source, source: Source) -> Any:
    """Return a layer as a lazy grey array, shaped as a source's dataset or as its last axes."""
    matrix, shape = index_map(source, layer), source.dataset.shape
    while len(shape) > 2 and not matrix[:, 0].any():  # The layer is the same all along it.
        matrix, shape = matrix[:, 1:], shape[1:]
    if not layer.is_shapes:
        corners = matrix @ np.array([*product(*((0, size - 1) for size in shape), [1])]).T
        if _misses(corners, layer.data.shape).any():
            raise ValueError(
                f"The guide, {layer.name}, does not overlap {source.name}: give their layers the "
                "scale and position that line them up, or choose another guide."
            )
    tile = -1 if layer.is_drawing else _TILE
    chunks = dask.array.core.normalize_chunks((*[1] * (len(shape) - 2), tile, tile), shape)

    def block(block_info: Any) -> Floats:
        corner, ends = np.transpose(block_info[None]["array-location"])
        plane = np.c_[matrix[:, -3:-1], matrix @ [*corner, 1]]
        return _plane_of(layer, plane, tuple(ends - corner)[-2:]).reshape(ends - corner)

    # With no name, dask would read the whole layer to make one.
    name = f"guide-{uuid4().hex}"
    return dask.array.map_blocks(block, name=name, chunks=chunks, meta=np.empty(0, np.float32))


def _misses(points: Array, shape: tuple[int, ...]) -> Array:
    """Return, for each of a layer's axes, whether all the points lie beyond the same end."""
    return (points.max(1) < -0.5) | (points.min(1) > np.array(shape[: len(points)]) - 0.5)


def _plane_of(layer: Source, matrix: Array, shape: Any) -> Floats:
    """Return a layer on a plane, whose (row, column, 1) the matrix takes to the layer's indices."""
    if layer.is_shapes:
        return steps_along((path for _, path in paths_in(layer.data, matrix)), shape)
    is_across = ~matrix[:, :2].any(1)
    if _misses(matrix[:, 2:], layer.data.shape)[is_across].any():  # It lacks this slice.
        return np.zeros(shape, np.float32)
    data, matrix = (layer.data, matrix) if layer.is_labels else _level_for(layer, matrix)
    last = np.array(data.shape[: len(matrix)])[:, None, None] - 1
    places = np.clip(np.tensordot(matrix, [*np.indices(shape), np.ones(shape)], 1), 0, last)
    # A finer image is smoothed, or its noise and its fine lines would make false edges.
    widths = np.sqrt(np.maximum((matrix[:, :2] ** 2).sum(1) - 1, 0) / 12) * (not layer.is_labels)
    starts = np.maximum(np.floor(places.min((1, 2)) - 4 * widths), 0).astype(int)
    stops = np.ceil(places.max((1, 2)) + 4 * widths).astype(int) + 1
    part = np.asarray(data[tuple(map(slice, starts.tolist(), stops.tolist()))])
    places -= starts[:, None, None]
    if layer.is_labels:
        return steps_between(part[*places.round().astype(int)])
    part = part[..., :3] @ LUMINANCE if layer.is_rgb else magnitude(part)
    smooth = scipy.ndimage.gaussian_filter(part.astype(np.float32), widths, mode="nearest")
    return scipy.ndimage.map_coordinates(smooth, places, order=1, mode="nearest")


def _level_for(layer: Source, matrix: Array) -> tuple[Any, Array]:
    """Return the coarsest level that is as fine as the plane, and the matrix for its indices."""
    count, steps = len(matrix), np.maximum(np.hypot(*matrix[:, :2].T), 1)
    for level in reversed(layer.coarser):
        factors = np.divide(layer.data.shape[:count], level.shape[:count])[:, None]
        if (factors[:, 0] <= 1.01 * steps).all():
            return level, (matrix + _TO_CORNER) / factors - _TO_CORNER
    return layer.data, matrix
