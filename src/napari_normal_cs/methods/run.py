"""The bookkeeping that every method's loop shares."""

from collections.abc import Callable, Generator, Hashable, Iterator
from typing import Any, Protocol, TypeVar

import numpy as np

from ..acquisition.arrays import Floats, crop, read_only
from ..solvers.graph import Graph
from .parameters import Params
from .problem import Problem
from .result import Record, Result

T = TypeVar("T")
# Work that pauses whenever its caller may look at the run, or drop it, and then returns a T.
Work = Generator[None, None, T]

_PIXELS_BETWEEN_PAUSES = 5 * 256 * 256


class Solver(Protocol):
    """A convex solver that is driven one iteration at a time."""

    image: Floats

    def step(self) -> None:
        """Iterate once, replacing `image`."""


class Cache:
    """Keeps the latest of each early stage (TV start, first graph) for runs that share it.

    Results are the same with a cache as without. Threads may share one.
    """

    def __init__(self) -> None:
        self._stages: dict[str, tuple[Hashable, Any]] = {}

    def get(self, stage: str, key: Hashable) -> Any:
        """Return what was stored for this stage under `key`, or None."""
        stored_key, value = self._stages.get(stage, (None, None))
        return value if stored_key == key else None

    def put(self, stage: str, key: Hashable, value: T) -> T:
        """Store and return `value`, which nothing may change from here on."""
        self._stages[stage] = key, value
        return value


class Run:
    """One reconstruction under way. A method advances it, and `state` takes its picture."""

    def __init__(self, problem: Problem, method: str, params: Params, cache: Cache | None) -> None:
        self.problem, self.params = problem, params
        self.data = problem.data
        self.image = problem.data.start()
        self.graph: Graph | None = None
        self._method, self._cache = method, cache
        self._maps: dict[str, Floats] = {}
        self._history: tuple[Record, ...] = ()
        self._converged = False
        self._step, self._done = 0, 0.0
        self._stride = min(max(_PIXELS_BETWEEN_PAUSES // self.image.size, 1), 5)
        self._shown = self.image, read_only(problem.to_image(self.image))

    def steps(self) -> Iterator[int]:
        """Count the outer steps from 0, stopping early once one leaves the image as it was."""
        for index in range(self.params["steps"]):
            self._step, self._done, before = index + 1, 0.0, self.image
            yield index
            if _change(before, self.image) < self.params["tolerance"] and index > 0:
                return

    def solve(self, solver: Solver) -> Work[None]:
        """Iterate on the image until it converges, or for the most iterations allowed."""
        iterations = self.params["iterations"]
        earlier = self._history[-1].iteration if self._history else 0
        for count, residual in self._drive(solver, iterations, self.params["tolerance"]):
            self.image, self._done = solver.image, count / iterations
            self._history += (Record(self._step, earlier + count, residual),)
            self._converged = residual < self.params["tolerance"]
            yield

    def solve_aside(self, solver: Solver, iterations: int, tolerance: float) -> Work[Floats]:
        """Iterate on something other than the image, and return it."""
        for _ in self._drive(solver, iterations, tolerance):
            yield
        return solver.image

    def reuse(self, stage: str, key: Hashable, work: Callable[[], Work[T]]) -> Work[T]:
        """Do `work`, or skip to its end if it was cached. `key` must hold all that it reads."""
        if self._cache is None:
            return (yield from work())
        key = (self.problem.measurement, key)
        stored = self._cache.get(stage, key)
        if stored is None:
            value = yield from work()
            stored = self._cache.put(stage, key, (value, self.image, self._history, self._converged))
        value, self.image, self._history, self._converged = stored
        yield
        return value

    def show(self, **maps: Floats) -> None:
        """Put maps, named as the fields of `Result`, in every state from here on."""
        shape = self.problem.measurement.image_shape
        self._maps |= {name: read_only(crop(values, shape)) for name, values in maps.items()}

    def state(self, *, final: bool = False) -> Result:
        """Return the run as it stands."""
        if self._shown[0] is not self.image:
            self._shown = self.image, read_only(self.problem.to_image(self.image))
        progress = (self._step + self._done) / (self.params.get("steps", 0) + 1)
        return Result(
            image=self._shown[1].copy() if final else self._shown[1],
            graph=self.graph,
            method=self._method,
            params=dict(self.params),
            history=self._history,
            converged=self._converged,
            progress=1.0 if final else min(progress, 0.999),
            measurement=self.problem.measurement,
            notes=self.problem.notes,
            **self._maps,
        )

    def _drive(self, solver: Solver, limit: int, tolerance: float) -> Iterator[tuple[int, float]]:
        for count in range(1, limit + 1):
            before = solver.image
            solver.step()
            if count % self._stride == 0 or count == limit:
                residual = _change(before, solver.image)
                # A new problem takes a few iterations to make itself felt.
                if count < min(3, limit):
                    residual = max(residual, tolerance)
                yield count, residual
                if residual < tolerance:
                    return


def _change(before: Floats, after: Floats) -> float:
    difference = (after - before).ravel()
    return float(np.sqrt(np.einsum("i,i", difference, difference) / before[0].size))
