"""Solving a plan's units: here, on threads, or on a dask cluster."""

from collections.abc import Iterable, Iterator
from contextlib import closing
from copy import copy
from dataclasses import replace
from functools import partial
from math import prod
from pathlib import Path
from typing import Any

import numpy as np

from ..acquisition.arrays import Array, Index
from ..acquisition.tasks import Measured
from ..io.files import PathLike
from ..methods.parameters import Params
from ..methods.registry import solving
from ..methods.result import Result
from ..methods.run import Cache, Run, Work
from ..tuning.pool import run_in_turn, run_jobs
from .blocks import divided
from .jobs import UnitWork, jobs_for
from .notes import Notes
from .output import Output, transposed
from .plan import Plan
from .sharing import shared_by_units
from .stores import MemoryStore
from .survey import Survey, checksum_of, look_over
from .units import Solved, begin_unit, kept_of, solve_unit
from .zarr_store import ZarrStore, stored_block


class Execution:
    """A plan being solved, which can be watched and stopped.

    Several units are read twice: once to find what they share and to check a resumed run's input,
    and once to solve them. If a unit fails, it is left at zero and the others still run.

    Parameters
    ----------
    output, overwrite, workers, scheduler, block
        As for `run`, but `output` is always a Zarr store.
    may_divide
        Whether a volume that is too large for memory is solved in blocks, and not refused.
    cache, measured
        For a single unit: the cache of its early stages, and what `Plan.measure` returned.

    Attributes
    ----------
    run, reference
        The run that is under way on this thread, if any; and a single unit's true image.
    """

    def __init__(
        self,
        plan: Plan,
        output: PathLike | None = None,
        *,
        overwrite: bool = False,
        workers: int | None = None,
        scheduler: str | None = None,
        block: Any = None,
        may_divide: bool = True,
        cache: Cache | None = None,
        measured: Measured | None = None,
    ) -> None:
        path = None if output is None else Path(output).expanduser().absolute()
        self.plan = plan = copy(plan)
        if block is None and path is not None and not overwrite and plan.recipe.joint:
            block = stored_block(path)
        if may_divide or block is not None:
            on_cluster = scheduler is not None
            plan.tiling = divided(plan.tiling, plan.recipe, block, workers, on_cluster=on_cluster)
        plan.unit()  # Refuses masks that do not suit the stack.
        self._store = MemoryStore(plan.tiling) if path is None else ZarrStore(plan, path, overwrite)
        self._workers, self._scheduler = workers, scheduler
        self._cache, self._measured = cache, measured
        self.run: Run | None = None
        self.reference: Array | None = None
        self._whole: Result | None = None
        self._failures: dict[Index, str] = {}
        self._notes = Notes(plan.dataset.notes)
        self._params: Params | None = None

    @property
    def is_in_one_piece(self) -> bool:
        """Whether there is a single unit, solved on this thread, so that its result is at hand."""
        return self.plan.is_single and self._scheduler is None

    @property
    def progress(self) -> float:
        """The share of the work that is done, or has failed."""
        units = np.count_nonzero(self._store.checksums) + len(self._failures)
        run = self.run
        return float(units + (run.progress if run else 0)) / prod(self.plan.tiling.grid)

    def result(self) -> Output:
        """Return the results so far. A store's arrays are shared, and go on filling."""
        store, tiling, run = self._store, self.plan.tiling, self.run
        output = Output(
            maps=dict(store.maps),
            done=tiling.slices_done(store.checksums != 0),
            failures={tiling.first_slice(at): why for at, why in sorted(self._failures.items())},
            params=self._params or self.plan.recipe.params,
            scale=store.scale,
            joint=self.plan.recipe.joint,
            notes=self._notes.sentences(),
        )
        if whole := run.state() if run and self.is_in_one_piece else self._whole:
            latest = Output.of(whole, self.reference, tiling.stack)
            output = replace(latest, maps={**latest.maps, **store.maps}, scale=store.scale)
        placed = replace(output, geometry=self.plan.geometry, axis=tiling.axis or 0)
        return transposed(placed, self.plan.source_order)

    def steps(self) -> Work[Output]:
        """Do the work, pausing often. Closing the generator stops it, and frees the store."""
        with self._store.opened():
            self._notes.shared += self._store.notes
            yield from self._solve_single() if self.is_in_one_piece else self._solve_all()
        return self.result()

    def _solve_single(self) -> Work[None]:
        plan, store, unit = self.plan, self._store, self.plan.unit()
        measurement, self.reference = self._measured or plan.measure()
        is_stored, total = isinstance(store, ZarrStore), 1
        if is_stored:
            total = checksum_of(unit, unit.read(plan.dataset.data), measurement, store.version)
            store.check_input(unit.index, total)
            if store.checksums[unit.index]:
                return
        self.run = begin_unit(plan.recipe, measurement, self._cache)
        store.scale = self.run.encoding.scale
        del measurement
        yield
        self._whole = yield from solving(self.run)
        self.run = None
        store.put(unit.index, kept_of(self._whole, unit).maps if is_stored else {}, total)

    def _solve_all(self) -> Work[None]:
        plan, store, tiling = self.plan, self._store, self.plan.tiling
        survey, look = Survey(tiling), partial(look_over, store.version, not tiling.is_whole)
        for done in self._each(np.ndindex(tiling.grid), look):
            if done is not None:
                store.check_input(done[0], done[1].checksum)
                survey.add(*done)
            yield
        shared = yield from shared_by_units(plan, store, survey)
        # A whole row takes much memory, and all cores by itself.
        in_turn = tiling.axis is not None and tiling.is_whole and self._scheduler is None
        watch = partial(setattr, self, "run") if in_turn else None
        solve = partial(solve_unit, plan.recipe, shared, watch)
        waiting = [index for index in sorted(survey.checksums) if not store.checksums[index]]
        for done in self._each(waiting, solve, in_turn=in_turn):
            if done is not None:
                self._keep(*done, survey.checksums[done[0]])
            yield

    def _keep(self, index: Index, solved: Solved, checksum: int) -> None:
        self._store.put(index, solved.maps, checksum)
        self._notes.add(solved.notes, self.plan.tiling.first_slice(index))
        so_far = self._params or solved.params
        self._params = {n: v if so_far[n] == v else None for n, v in solved.params.items()}

    def _each(
        self, indices: Iterable[Index], work: UnitWork, *, in_turn: bool = False
    ) -> Iterator[tuple[Index, Any] | None]:
        """Yield each unit's index and value, or None while waiting. Failures are recorded."""
        jobs = jobs_for(self.plan, indices, work, on_cluster=self._scheduler is not None)
        pool = partial(run_jobs, workers=self._workers, scheduler=self._scheduler)
        with closing(run_in_turn(jobs) if in_turn else pool(jobs)) as outcomes:
            for outcome in outcomes:
                if outcome is not None:
                    self.run = None
                    if outcome.error is not None:
                        self._failures[outcome.key] = str(outcome.error) or repr(outcome.error)
                yield None if outcome is None or outcome.error else (outcome.key, outcome.value)
        if len(self._failures) == prod(self.plan.tiling.grid):
            part = self._store.unit_name
            raise ValueError(
                f"Every {part} failed. The first error was: {min(self._failures.items())[1]}"
            )
