"""One recipe on a stack whose slices are solved together: in whole rows, or in blocks."""

from collections.abc import Callable, Generator, Iterable, Iterator
from dataclasses import replace
from functools import partial
from math import prod
from pathlib import Path
from typing import Any

import numpy as np

from ..acquisition.arrays import Array, check_memory, describe
from ..acquisition.measurement import Measurement
from ..acquisition.protocol import Acquisition
from ..acquisition.slices import Index, Slices
from ..io.files import PathLike
from ..io.recipes import Recipe
from ..methods.joining import as_joined
from ..methods.registry import begin, begin_with, find_method
from ..methods.result import Result
from ..methods.run import Run, Work
from ..tuning.pool import Job
from .checksums import checksum
from .dividing import tiling_for
from .jobs import SliceWork, job_with_slice, region_job, values_of
from .restoring import Glimpse, Restoring, glimpse
from .results import MAPS, StackResult, maps_of, settings_of, stack_of
from .stores import VERSION, MemoryStore, ZarrStore, stored_block

_MOST_SAMPLES = 48  # Blocks that the noise is estimated from, besides the darkest and brightest.
_Solved = tuple[dict[str, Array], tuple[str, ...]]


class JointRun:
    """A `StackRun` for a recipe with `joint`. A first pass finds what all blocks must share."""

    def __init__(
        self,
        source: Any,
        recipe: Recipe,
        output: PathLike | None = None,
        workers: int | None = None,
        scheduler: str | None = None,
        *,
        overwrite: bool = False,
        block: Any = None,
    ) -> None:
        source = source if hasattr(source, "shape") else np.asarray(source)
        self._slices = slices = Slices(source, recipe.by_channel)
        self.shape, self._recipe = slices.shape, recipe
        self._acquisition = slices.with_mask_drawn(recipe.joint_acquisition)
        self._workers, self._scheduler = workers, scheduler
        path = None if output is None else Path(output).expanduser().absolute()
        block = block if block is not None or path is None or overwrite else stored_block(path)
        self.tiling = tiling = tiling_for(
            slices, recipe, block, workers, on_cluster=bool(scheduler)
        )
        self._store = MemoryStore(tiling.grid, tiling)
        if path is not None:
            settings = settings_of(recipe, (*self.shape, *slices.plane)) | {"block": [*tiling.core]}
            self._store = ZarrStore(tiling.grid, path, settings, overwrite=overwrite, tiling=tiling)
        elif prod(tiling.grid) > 1:
            size = 20 * prod(self.shape) * prod(tiling.plane)
            check_memory(size, f"A stack of {describe(self.shape)} results", "give a Zarr output")
        self._failures: dict[Index, str] = {}
        self._notes: dict[str, None] = {}
        self._state: Callable[[], Result] | None = None  # Of a solve on this thread.
        self._reference: Array | None = None
        self._share = 0.0

    @property
    def progress(self) -> float:
        """The share of the work that is done, or has failed."""
        blocks = np.count_nonzero(self._store.checksums) + len(self._failures) + self._share
        return blocks / prod(self.tiling.grid)

    def result(self) -> StackResult:
        """Return the results so far. If there is only one block, they are its latest state."""
        tiling, store = self.tiling, self._store
        done = tiling.slices_done(store.checksums != 0)
        stack = StackResult(
            **{name: store.arrays.get(name) for name in MAPS},
            done=done,
            failures={tiling.block(at)[0].first: why for at, why in sorted(self._failures.items())},
            scale=store.scale,
            joint=self._recipe.joint,
            axis=tiling.axis,
            notes=tuple(self._notes),
        )
        if self._state is None or prod(tiling.grid) > 1:
            return stack
        latest = stack_of(self._state(), self._reference, self.shape, tiling.axis)
        return (
            replace(stack, whole=latest.whole, reference=latest.reference) if done.all() else latest
        )

    def run(self) -> Generator["JointRun", None, StackResult]:
        """Work through the stack, yielding this object often."""
        for _ in self._in_rows() if self.tiling.is_whole else self._in_blocks():
            yield self
        self._require_a_block()
        return self.result()

    def _in_rows(self) -> Work[None]:
        store, recipe, everywhere = self._store, self._recipe, list(np.ndindex(self.tiling.grid))
        if self._scheduler is None and len(everywhere) == 1:
            return (yield from self._solve_here(everywhere[0], recipe.scale))
        checksums, largest = {}, 0.0
        for done in self._each(self._row_job(index, _survey) for index in everywhere):
            if done is not None:
                index, (checksums[done[0]], scale) = done
                store.check_input(index, checksums[index], self.tiling.plane)
                largest = max(largest, scale)
            yield
        self._require_a_block()
        store.begin(store.scale or recipe.scale or largest)
        waiting = [index for index in sorted(checksums) if not store.checksums[index]]
        if self._scheduler is None:
            for index in waiting:
                yield from self._solve_here(index, store.scale)
        else:
            work = partial(_solve_row, recipe, store.scale)
            yield from self._collect((self._row_job(index, work) for index in waiting), checksums)

    def _solve_here(self, index: Index, scale: float | None) -> Work[None]:
        """Solve a row of slices on all cores, where it can be watched."""
        store, (row, _, _) = self._store, self.tiling.block(index)
        self._state = None
        measurement, self._reference = self._slices.measure_row(row, self._acquisition)
        total = _checksum(measurement)
        store.check_input(index, total, self.tiling.plane)
        if store.checksums[index]:
            return
        run = _begin(self._recipe, scale, measurement)
        del measurement
        store.begin(run.encoding.scale)
        self._state = run.state
        for _ in find_method(run.method).loop(run):
            self._share = run.progress
            yield
        result = run.state(final=True)
        self._state, self._share = lambda: result, 0.0
        del run
        self._put(index, (maps_of(result), result.notes), total)

    def _in_blocks(self) -> Work[None]:
        store, tiling, recipe = self._store, self.tiling, self._recipe
        everywhere = list(np.ndindex(tiling.grid))
        spread = set(everywhere[:: -(-len(everywhere) // _MOST_SAMPLES)])
        checksums, kept = {}, dict[Index, Glimpse]()
        for done in self._each(self._block_job(index, glimpse) for index in everywhere):
            if done is not None:
                index, kept[done[0]] = done
                checksums[index] = kept[index].checksum
                store.check_input(index, checksums[index], tiling.plane)
                darkest = min(kept, key=lambda at: (kept[at].low, at))
                brightest = min(kept, key=lambda at: (-kept[at].high, at))
                kept = {at: kept[at] for at in sorted(kept.keys() & {*spread, darkest, brightest})}
            yield
        self._require_a_block()
        store.begin(store.scale or recipe.scale or kept[brightest].high - kept[darkest].low or 1.0)
        assert store.scale is not None
        samples = [each.sample for each in kept.values()]
        shared = Restoring.of(self._acquisition, tiling.size, samples, store.scale)
        work = partial(_solve_block, recipe, shared)
        waiting = (index for index in sorted(checksums) if not store.checksums[index])
        yield from self._collect((self._block_job(index, work) for index in waiting), checksums)

    def _row_job(self, index: Index, work: Callable[[Acquisition, Any], Work[Any]]) -> Job[Index]:
        row, _, _ = self.tiling.block(index)
        own = partial(work, self._acquisition.for_slices(row.indices, self.shape))
        if isinstance(self._slices.source, Measurement) or self._slices.by_channel:
            return job_with_slice(index, own, partial(self._slices.along, row))
        return self._region_job(index, own, row.region)

    def _block_job(self, index: Index, work: Callable[..., Work[Any]]) -> Job[Index]:
        row, window, core = self.tiling.block(index)
        return self._region_job(index, partial(work, core), (*row.region, *window))

    def _region_job(self, index: Index, work: SliceWork, region: tuple[Any, ...]) -> Job[Index]:
        on_cluster = self._scheduler is not None
        return region_job(index, work, self._slices.source, region, on_cluster=on_cluster)

    def _collect(self, jobs: Iterable[Job[Index]], checksums: dict[Index, int]) -> Work[None]:
        for done in self._each(jobs):
            if done is not None:
                self._put(*done, checksums[done[0]])
            yield

    def _put(self, index: Index, solved: _Solved, total: int) -> None:
        self._store.put(index, solved[0], total)
        self._notes |= dict.fromkeys(solved[1])

    def _each(self, jobs: Iterable[Job[Index]]) -> Iterator[tuple[Index, Any] | None]:
        return values_of(jobs, self._failures, self._workers, self._scheduler)

    def _require_a_block(self) -> None:
        if len(self._failures) == prod(self.tiling.grid):
            raise ValueError(f"Every block failed. The first: {min(self._failures.items())[1]}")


def _checksum(measurement: Measurement) -> int:
    return checksum(measurement, measurement.mask, VERSION)


def _begin(recipe: Recipe, scale: float | None, measurement: Measurement) -> Run:
    measurement = as_joined(measurement, recipe.joint)
    measurement = measurement if scale is None else replace(measurement, scale=scale)
    return begin(measurement, find_method(recipe.method), recipe.params, None, recipe.joint)


def _survey(acquisition: Acquisition, source: Any) -> Work[tuple[int, float]]:
    yield
    measurement, _ = acquisition.measure(source)
    return _checksum(measurement), measurement.intensity_scale()


def _solve_row(
    recipe: Recipe, scale: float | None, acquisition: Acquisition, source: Any
) -> Work[_Solved]:
    run = _begin(recipe, scale, acquisition.measure(source)[0])
    yield from find_method(recipe.method).loop(run)
    result = run.state(final=True)
    return maps_of(result), result.notes


def _solve_block(
    recipe: Recipe, shared: Restoring, core: tuple[slice, ...], block: Any
) -> Work[_Solved]:
    method = find_method(recipe.method)
    run = begin_with(shared.encoding(block), method, recipe.params, None)
    yield from method.loop(run)
    maps = maps_of(run.state(final=True)).items()
    inside: tuple[Any, ...] = core[0], ..., *core[1:]
    return {name: each[inside].copy() for name, each in maps}, shared.notes + run.notes
