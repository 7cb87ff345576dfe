"""Bringing a guide, an array or a file, onto the pixels of the dataset that it guides."""

import os
from math import prod
from pathlib import Path
from typing import Any

import numpy as np
import scipy

from ..acquisition.arrays import LUMINANCE, Array, Sizes, check_memory, describe
from ..acquisition.geometry import METRES, SPACE, Geometry
from ..io.formats.table import suffix_of
from ..io.results import SUFFIX, load_result
from .dataset import Dataset, open_dataset


def guide_for(dataset: Dataset, guide: Any) -> Any:
    """Return a grey guide with the dataset's shape. An array is as lazy as it was given."""
    shape = dataset.shape
    if isinstance(guide, str | os.PathLike):
        own = _opened(guide)
        values, is_grey = own.data, not own.has_colour
    else:
        values = (own := Dataset(guide)).data
        is_grey = not own.has_colour or tuple(values.shape) == shape[-len(values.shape) :]
    values = values if is_grey else np.asarray(values)[..., :3] @ LUMINANCE
    if _lies_elsewhere(own.geometry, tuple(values.shape), dataset.geometry, shape):
        values = _resampled(np.asarray(values), own.geometry, dataset.geometry, shape)
    elif len(values.shape) < 2 or tuple(values.shape) != shape[-len(values.shape) :]:
        raise ValueError(
            f"The guide is {describe(tuple(values.shape))} but the image is {describe(shape)}. "
            "Resample it to the same pixels, or give files that both state their spacing."
        )
    if isinstance(values, np.ndarray):
        return np.broadcast_to(values, shape)
    import dask.array

    return dask.array.broadcast_to(dask.array.asarray(values), shape)


def _opened(path: Any) -> Dataset:
    """Open a guide's file. A saved result gives its image, and a scan its zero-filled one."""
    opened = open_dataset(path, {})
    if not opened.is_scan:
        return opened
    is_result = suffix_of(Path(path)) == SUFFIX
    image = load_result(path).image if is_result else opened.data.zero_filled()
    return Dataset(abs(image), opened.geometry)


def _lies_elsewhere(own: Geometry, own_shape: Sizes, target: Geometry, shape: Sizes) -> bool:
    """Whether both say where they lie, and the guide's pixels are not the image's."""
    if not set(own.axes) <= set(SPACE):
        return False
    if own.affine is not None and target.affine is not None:
        return own_shape != shape[-len(own_shape) :] or not np.allclose(
            _to_guide(own, target), np.eye(4), atol=1e-3
        )
    has_units = own.unit_of_length in METRES and target.unit_of_length in METRES
    return has_units and set(own.axes) <= set(target.axes) and own_shape != shape[-len(own_shape) :]


def _to_guide(own: Geometry, target: Geometry) -> Array:
    """Return the map from the image's (x, y, z) indices to the guide's."""
    here, there = (METRES.get(each.unit_of_length or "") for each in (target, own))
    ratio = here / there if here and there else 1.0
    return np.linalg.solve(own.world(), np.diag([ratio] * 3 + [1]) @ target.world())


def _resampled(values: Array, own: Geometry, target: Geometry, shape: Sizes) -> Array:
    """Interpolate a guide along the image's axes of space. The other axes get a length of one."""
    spanned = [name for name in target.axes if name in SPACE]
    sizes = tuple(
        size if name in SPACE else 1 for name, size in zip(target.axes, shape, strict=True)
    )
    check_memory(4 * prod(sizes), "The resampled guide", "resample it beforehand")
    rows, columns = ([SPACE.index(name) for name in names] for names in (own.axes, spanned))
    matrix = _to_guide(own, target)[np.ix_(rows, [*columns, 3])]
    grid = tuple(size for name, size in zip(target.axes, shape, strict=True) if name in SPACE)
    corners = (
        matrix
        @ np.c_[
            np.indices((2,) * len(grid)).reshape(len(grid), -1).T * grid, np.ones(2 ** len(grid))
        ].T
    )
    if (corners.max(1) < 0).any() or (corners.min(1) > values.shape).any():
        raise ValueError(
            "The guide and the image do not overlap at the positions that their files state: "
            "register the guide to the image first."
        )
    values = np.abs(values) if np.iscomplexobj(values) else values.astype(np.float32)
    out = np.empty(grid, np.float32)
    for first in np.ndindex(grid[:-2]):
        places = np.stack(np.broadcast_arrays(*first, *np.indices(grid[-2:]), 1))
        scipy.ndimage.map_coordinates(
            values, np.tensordot(matrix, places, 1), out[first], 1, "nearest"
        )
    return out.reshape(sizes)
