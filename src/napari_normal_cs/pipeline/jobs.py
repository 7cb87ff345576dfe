"""A job for each unit, with its part of the data read where that costs least."""

from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from ..acquisition.arrays import Index
from ..acquisition.measurement import Measurement
from ..methods.run import Work
from ..tuning.pool import Job
from .chunks import ChunkGroups
from .plan import Plan
from .units import Unit, indices_in

UnitWork = Callable[[Unit, Any], Work[Any]]


def jobs_for(
    plan: Plan, indices: Iterable[Index], work: UnitWork, *, on_cluster: bool
) -> Iterator[Job[Index]]:
    """Yield jobs that call `work` with each of these units and its part of the data.

    A part that cannot be read fails its own job, and no other.
    """
    data = plan.dataset.data
    if isinstance(data, np.ndarray) or type(data) is Measurement:
        return (
            _read_here(unit, work, partial(unit.read, data)) for unit in map(plan.unit, indices)
        )
    if isinstance(data, Measurement):  # It reads from a file, and so is small to send.
        return (Job(at, partial(_read_and_work, work, plan.unit(at), data)) for at in indices)
    if plan.recipe.joint is not None:
        return (_lazy_job(plan.unit(at), work, data, on_cluster) for at in indices)
    return _jobs_by_chunk(plan, indices, work, on_cluster)


def _lazy_job(unit: Unit, work: UnitWork, data: Any, on_cluster: bool) -> Job[Index]:
    import dask.array
    from dask.base import optimize

    if not isinstance(data, dask.array.Array):
        chunks = getattr(data, "chunks", None) or "auto"
        data = dask.array.from_array(data, chunks, name=False, fancy=False)
    (part,) = optimize(unit.read(data))
    if on_cluster and not _can_be_sent(part):
        return _read_here(unit, work, partial(part.compute, scheduler="synchronous"))
    return Job(unit.index, partial(work, unit), part)


def _jobs_by_chunk(
    plan: Plan, indices: Iterable[Index], work: UnitWork, on_cluster: bool
) -> Iterator[Job[Index]]:
    """Yield the jobs of slices in the order of the chunks, which each are read once."""
    depth, waiting, must_read_here = len(plan.dataset.stack_shape), defaultdict(list), None
    for index in indices:
        waiting[plan.locate(index)[:depth]].append(index)
    for region, delayed in ChunkGroups(plan.dataset.data, depth):
        if not (inside := [index for at in indices_in(region) for index in waiting.get(at, ())]):
            continue
        group = delayed()
        if must_read_here is None:
            must_read_here = on_cluster and not _can_be_sent(group)
        if must_read_here:
            try:
                group = group.compute(scheduler="synchronous")
            except Exception as error:
                yield from (Job(index, partial(_fail, error)) for index in inside)
                continue
        for unit in map(plan.unit, inside):
            within = (at - span.start for at, span in zip(unit.key, region, strict=False))
            unit = replace(unit, key=(*within, *unit.key[depth:]))
            if must_read_here:
                yield _read_here(unit, work, partial(unit.read, group))
            else:
                yield Job(unit.index, partial(_read_and_work, work, unit), group)


def _can_be_sent(lazy: Any) -> bool:
    """Whether a cluster can read an array itself. It cannot, from an open HDF5 file."""
    import cloudpickle

    try:
        cloudpickle.dumps(lazy)
    except Exception:
        return False
    return True


def _read_here(unit: Unit, work: UnitWork, read: Callable[[], Any]) -> Job[Index]:
    try:
        return Job(unit.index, partial(work, unit), read())
    except Exception as error:
        return Job(unit.index, partial(_fail, error))


def _read_and_work(work: UnitWork, unit: Unit, data: Any) -> Work[Any]:
    return work(unit, unit.read(data))


def _fail(error: Exception) -> Work[Any]:
    raise error
