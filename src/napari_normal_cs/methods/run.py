"""The bookkeeping that every method's loop shares."""

import threading
from collections.abc import Callable, Generator, Hashable, Iterator
from concurrent.futures import CancelledError
from functools import cached_property
from typing import Any, Protocol, TypeVar

import numpy as np

from .. import defaults
from ..acquisition.arrays import Array, Floats, read_only
from ..acquisition.measurement import as_measurement
from ..encodings.encoding import Encoding
from ..solvers.data_terms import DataTerm
from ..solvers.gradient import AxisWeights
from ..solvers.graph import Graph
from ..solvers.groups import Groups
from .counts import count_factors
from .parameters import Params
from .result import Record, Result

T = TypeVar("T")
# Work that pauses whenever its caller may look at the run, or drop it, and then returns a T.
Work = Generator[None, None, T]

_SAMPLES_BETWEEN_PAUSES = 5 * 512 * 512


def finish(work: Generator[Any, None, T], stop: threading.Event | None = None) -> T:
    """Drive a generator to its end, unless `stop` is set first, and return what it returns."""
    try:
        while stop is None or not stop.is_set():
            next(work)
    except StopIteration as end:
        return end.value
    raise CancelledError


class Solver(Protocol):
    """A convex solver that is driven one iteration at a time."""

    image: Floats

    def step(self) -> None:
        """Iterate once, replacing `image`."""


class Cache:
    """Speeds up repeated reconstructions of one measurement, by keeping their early stages.

    Pass the same cache to each call, as ``cache=``. It keeps the total variation image that methods
    start from, and the stages of the first search for similar patches. Only the latest of each is
    kept. Results are the same with a cache as without. Threads may share one.

    Examples
    --------
    >>> import napari_normal_cs as ncs
    >>> image = ncs.load_image("sample:phantom")[::4, ::4]
    >>> measurement = ncs.simulate(image, ncs.make_mask("radial", image.shape, 0.4))
    >>> cache = ncs.Cache()
    >>> for gamma in (0.5, 1):  # The second run reuses the first one's TV image.
    ...     result = ncs.reconstruct(measurement, gamma=gamma, iterations=10, cache=cache)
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
    """One reconstruction under way. A method advances it, and `state` returns it as a `Result`."""

    def __init__(
        self, encoding: Encoding, method: str, params: Params, cache: Cache | None
    ) -> None:
        self.encoding, self.params = encoding, params
        self.measurement = as_measurement(encoding.problem)
        self.follows_data = False  # Whether alpha was left to its default.
        self.guide: Floats | None = None  # As channels, lined up and weighted.
        self.graph: Graph | None = None
        self.groups: Groups | None = None
        self.method, self._cache = method, cache
        self.maps: dict[str, Any] = {}
        self.notes: tuple[str, ...] = ()
        self.history: tuple[Record, ...] = ()
        self._converged = True
        self._step, self._steps, self._done = 0, params.get("steps", 0), 0.0
        self._stride = min(max(_SAMPLES_BETWEEN_PAUSES // encoding.problem.size, 1), 5)
        self._shown: tuple[int, Array] | None = None

    @property
    def data(self) -> DataTerm:
        """The data term."""
        return self.encoding.data

    @property
    def axes(self) -> AxisWeights:
        """The weight of each of the image's axes in its gradient."""
        return self.encoding.axes

    @property
    def pace(self) -> float:
        """The factor on the parameter `penalty`."""
        alpha = count_factors(self.encoding).pacing_alpha
        return 1.0 if alpha is None else alpha / defaults.SOLVERS.usual_penalty

    @property
    def tolerance(self) -> float:
        """The change at which a solve ends."""
        return self.params["tolerance"] / count_factors(self.encoding).precision

    @property
    def progress(self) -> float:
        """The share of the work that is done, short of 1."""
        return min((self._step + self._done) / (self._steps + 1), 0.999)

    @property
    def has_cache(self) -> bool:
        """Whether `reuse` keeps anything."""
        return self._cache is not None

    @cached_property
    def image(self) -> Floats:
        """The current image, as the solvers see it."""
        return self.data.start()

    def predicted(self) -> Array:
        """Return the samples that the current image stands for, kept or not."""
        return self.encoding.forward(self.image) if self.history else self.encoding.unprocessed()

    def steps(self) -> Iterator[int]:
        """Count the outer steps from 0, stopping early once one leaves the image as it was."""
        for index in range(self.params["steps"]):
            self._step, self._done, before = index + 1, 0.0, self.image
            yield index
            if index > 0 and _change(before, self.image) < self.tolerance:
                return

    def fixed_steps(self, count: int) -> Iterator[int]:
        """Count outer steps from 0, all of which are taken."""
        self._steps = count
        for index in range(count):
            self._step, self._done = index + 1, 0.0
            yield index

    def solve(self, solver: Solver) -> Work[None]:
        """Iterate on the image until it converges, or for the most iterations allowed."""
        iterations = self.params["iterations"]
        earlier = self.history[-1].iteration if self.history else 0
        # The first image that the method's own parameters shape is worth seeing at once.
        checks = self._drive(solver, iterations, self.tolerance, early=self._step == 1)
        for count, residual in checks:
            self.image, self._done = solver.image, count / iterations
            self.history += (Record(self._step, earlier + count, residual),)
            self._converged = residual < self.tolerance
            yield

    def advance(self, image: Floats, done: float) -> Work[None]:
        """Take the next image of a fixed schedule, which has `done` this share of its step."""
        count = self.history[-1].iteration + 1 if self.history else 1
        self.history += (Record(self._step, count, _change(self.image, image)),)
        self.image, self._done = image, done
        self._converged = done == 1 and self._step == self._steps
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
        key = (self.encoding, key)
        stored = self._cache.get(stage, key)
        if stored is None:
            value = yield from work()
            stored = self._cache.put(stage, key, (value, self.image, self.history, self._converged))
        value, self.image, self.history, self._converged = stored
        yield
        return value

    def show(self, **maps: Floats) -> None:
        """Put maps, named as the fields of `Result`, in every state from here on."""
        self.maps |= {name: read_only(self.encoding.to_map(each)) for name, each in maps.items()}

    def show_fields(self, image: Floats, **fields: Floats) -> None:
        """Do as `show`, with values for each of the channels of `image`."""
        self.show(**{name: self.encoding.visible(each, image) for name, each in fields.items()})

    def state(self, *, final: bool = False) -> Result:
        """Return the run as it stands."""
        measurement, is_solved = self.measurement, bool(self.history)
        if self._shown is None or self._shown[0] != len(self.history):
            image = self.encoding.to_image(self.image) if is_solved else self.encoding.zero_filled
            self._shown = len(self.history), read_only(image)
        return Result(
            image=self._shown[1].copy() if final else self._shown[1],
            graph=self.graph,
            groups=self.groups,
            joint=self.encoding.joint,
            method=self.method,
            params=dict(self.params),
            history=self.history,
            converged=self._converged and (final or is_solved),
            progress=1.0 if final else self.progress,
            measurement=measurement,
            notes=measurement.notes + (self.encoding.notes + self.notes if is_solved else ()),
            noise_std=self.encoding.statistics.noise_std if is_solved else None,
            **self.maps,
        )

    def _drive(
        self, solver: Solver, limit: int, tolerance: float, *, early: bool = False
    ) -> Iterator[tuple[int, float]]:
        for count in range(1, limit + 1):
            before = solver.image
            solver.step()
            if count % self._stride == 0 or count == limit or (early and count == 1):
                residual = _change(before, solver.image)
                yield count, residual
                # A changed problem can take a few iterations to move the image.
                if residual < tolerance and count >= 3:
                    return


def _change(before: Floats, after: Floats) -> float:
    planes = (each.reshape(-1, before.shape[-2] * before.shape[-1]) for each in (before, after))
    differences = (new - old for old, new in zip(*planes, strict=True))
    return float(sum(np.einsum("i,i", each, each) for each in differences) / before[0].size) ** 0.5
