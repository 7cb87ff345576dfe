"""A job for each slice of a stack, with the slice read where that costs least."""

from collections.abc import Callable, Iterable, Iterator
from contextlib import closing
from functools import partial
from typing import Any

import numpy as np

from ..acquisition.arrays import Array, Mask
from ..acquisition.measurement import Measurement
from ..acquisition.slices import Index, Slices
from ..methods.run import Work
from ..tuning.pool import Job, run_jobs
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
            yield job_with_slice(index, work_for(index), partial(slices.at, index))
    elif isinstance(source, Measurement):  # It reads from a file, and so is small to send.
        for index in _indices(wanted):
            yield Job(index, partial(_read_and_work, work_for(index), source, index))
    else:
        yield from _block_jobs(slices, wanted, work_for, on_cluster)


def values_of(
    jobs: Iterable[Job[Index]],
    failures: dict[Index, str],
    workers: int | None,
    scheduler: str | None,
) -> Iterator[tuple[Index, Any] | None]:
    """Yield each job's index and value, or None while waiting. Errors go in `failures`."""
    with closing(run_jobs(jobs, workers=workers, scheduler=scheduler)) as outcomes:
        for outcome in outcomes:
            if outcome is not None and outcome.error is not None:
                failures[outcome.key] = str(outcome.error) or repr(outcome.error)
            yield None if outcome is None or outcome.error else (outcome.key, outcome.value)


def region_job(
    index: Index, work: SliceWork, source: Any, region: tuple[Any, ...], *, on_cluster: bool
) -> Job[Index]:
    """Return a job that calls `work` with a region of an array of any kind."""
    if isinstance(source, np.ndarray):
        return Job(index, work, source[region])
    import dask.array
    from dask.base import optimize

    if not isinstance(source, dask.array.Array):
        chunks = getattr(source, "chunks", None) or "auto"
        source = dask.array.from_array(source, chunks, name=False, fancy=False)
    (part,) = optimize(source[region])
    if on_cluster and not _can_be_sent(part):
        return job_with_slice(index, work, partial(part.compute, scheduler="synchronous"))
    return Job(index, work, part)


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


def job_with_slice(index: Index, work: SliceWork, read: Callable[[], Any]) -> Job[Index]:
    """Return a job that calls `work` with what is read here and now, or fails if that does."""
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
