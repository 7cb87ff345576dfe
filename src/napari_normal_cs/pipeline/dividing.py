"""Deciding whether slices that are solved together must be divided into blocks, and how."""

from math import prod
from typing import Any

import numpy as np

from ..acquisition.arrays import check_memory, check_whole, describe
from ..acquisition.measurement import Measurement
from ..acquisition.memory import available_memory
from ..acquisition.slices import Slices
from ..io.recipes import Recipe
from ..methods.joining import bytes_a_voxel
from ..methods.registry import find_method
from ..solvers.threads import cores
from .restoring import blur_of, halo_for
from .tiling import Tiling

_SHARE_FOR_A_WHOLE, _SHARE_FOR_BLOCKS = 0.4, 0.25  # Of the memory that is available.
_SMALLEST_BLOCK = 4


def tiling_for(
    slices: Slices,
    recipe: Recipe,
    block: Any = None,
    workers: int | None = None,
    *,
    on_cluster: bool = False,
) -> Tiling:
    """Return whole rows of slices if they will do, and otherwise blocks of at most `block`."""
    source, acquisition = slices.source, recipe.acquisition
    is_scan = isinstance(source, Measurement)
    axis = recipe.joined_axis(slices.shape)
    if 0 in slices.shape:
        raise ValueError("This stack has no slices.")
    whole = Tiling.whole(slices.shape, source.image_shape if is_scan else slices.plane, axis)
    if block is not None:
        if np.shape(block) not in ((), (3,)):
            raise ValueError(f"block must be one size, or its slices, rows and columns: {block!r}.")
        sizes = np.broadcast_to(block, 3).tolist()
        least = np.minimum(whole.size, _SMALLEST_BLOCK)
        block = tuple(check_whole(n, "block", low) for n, low in zip(sizes, least, strict=True))
        if whole.with_core(block, whole.halo).is_whole:
            return whole
    if recipe.joint != "volume" or is_scan or acquisition.task == "sample" or acquisition.degrade:
        if block is not None:
            raise ValueError("Only a volume to denoise or deblur, and not to degrade, has blocks.")
        return whole
    psf, _ = blur_of(acquisition, whole.size)
    if block is not None:
        return whole.with_core(block, halo_for(psf))
    # Whether it has photon counts, which cost as much as a blur, is not yet known.
    each = bytes_a_voxel(find_method(recipe.method), recipe.params, is_blurred=True)
    if not on_cluster and each * prod(whole.size) < _SHARE_FOR_A_WHOLE * available_memory():
        return whole
    threads = cores() if workers is None else check_whole(workers, "workers", 1)
    tiling = whole.within(_SHARE_FOR_BLOCKS * available_memory() / each / threads, halo_for(psf))
    what = f"A block of {describe(tiling.largest)} on each of {threads} threads"
    check_memory(each * prod(tiling.largest) * threads, what, "use fewer workers, or a smaller PSF")
    return tiling
