"""A job for each slice of a stack, with the slice read where that costs least."""

from collections.abc import Callable, Iterator
from functools import partial
from typing import Any

import numpy as np

from ..acquisition.arrays import Array, Mask
from ..acquisition.measurement import Measurement
from ..acquisition.slices import Index, Slices
from ..methods.run import Work
from ..tuning.pool import Job
from .blocks import Blocks

SliceWork = Callable[[Any], Work[Any]]


def slice_jobs(
    slices: Slices, wanted: Mask, work_for: Callable[[Index], SliceWork], *, on_cluster: bool
) -> Iterator[Job[Index]]:
    """Yield jobs that call ``work_for(index)`` with each `wanted` slice.

    A slice that cannot be read fails its own job, and no other.
    """
    source = slices.source
    if isinstance(source, np.ndarray) or type(source) is Measurement:
        for index in _indices(wanted):
            yield _job_with_slice(index, work_for(index), partial(slices.at, index))
    elif isinstance(source, Measurement):  # It reads from a file, and so is small to send.
        for index in _indices(wanted):
            yield Job(index, partial(_read_and_work, work_for(index), source, index))
    else:
        yield from _block_jobs(slices, wanted, work_for, on_cluster)


def _block_jobs(
    slices: Slices, wanted: Mask, work_for: Callable[[Index], SliceWork], on_cluster: bool
) -> Iterator[Job[Index]]:
    read_here = None
    for region, delayed in Blocks(slices.source, len(slices.shape) - slices.by_channel):
        if not wanted[region].any():
            continue
        block, failure = delayed(), None
        if read_here is None:
            read_here = on_cluster and not _can_be_sent(block)
        if read_here:
            try:
                block = block.compute(scheduler="synchronous")
            except Exception as error:
                failure = error
        corner = [span.start for span in region] + [0] * slices.by_channel
        for within in _indices(wanted[region]):
            index = tuple(start + at for start, at in zip(corner, within, strict=True))
            if failure is not None:
                yield Job(index, partial(_fail, failure))
            elif read_here:
                yield Job(index, work_for(index), Slices(block, slices.by_channel).at(within))
            else:
                work = partial(_pick_and_work, work_for(index), slices.by_channel, within)
                yield Job(index, work, block)


def _indices(wanted: Mask) -> Iterator[Index]:
    return (index for index in np.ndindex(wanted.shape) if wanted[index])


def _can_be_sent(block: Any) -> bool:
    """Whether a cluster can read a block itself. It cannot, from an open HDF5 file."""
    import cloudpickle

    try:
        cloudpickle.dumps(block)
    except Exception:
        return False
    return True


def _job_with_slice(index: Index, work: SliceWork, read: Callable[[], Any]) -> Job[Index]:
    try:
        return Job(index, work, read())
    except Exception as error:
        return Job(index, partial(_fail, error))


def _read_and_work(work: SliceWork, scan: Measurement, index: Index) -> Work[Any]:
    return work(scan.slice(index))


def _pick_and_work(work: SliceWork, by_channel: bool, index: Index, block: Array) -> Work[Any]:
    return work(Slices(block, by_channel).at(index))


def _fail(error: Exception) -> Work[Any]:
    raise error
