"""Solving a result's problem again, with its samples altered."""

from ..acquisition.arrays import Array, Mask, magnitude
from ..encodings.encoding import Encoding
from ..methods.guiding import GuideFit
from ..methods.joining import as_joined
from ..methods.registry import begin, begin_with, find_method, guide_fit_for, solving
from ..methods.result import Result
from ..methods.run import Cache, Run, Work


class Repeats:
    """The solves that one finished result is checked with.

    They keep its method and parameters, and all that was estimated from its data: the scale, the
    noise, the coil maps, the strength and the use of any guide.
    """

    def __init__(self, result: Result) -> None:
        if not isinstance(result, Result):
            raise ValueError(
                f"Expected a Result, not {type(result).__name__}: make one with reconstruct."
            )
        if result.progress < 1:
            raise ValueError("The reconstruction is unfinished: let it run to its end first.")
        self.result, self._method = result, find_method(result.method)
        self._params = self._method.settings(given=result.params)
        self._expected, self._done = 1, 0
        self._first: Run | None = None
        self._current: Run | None = None
        self._guide: GuideFit | None = None

    def expect(self, solves: int) -> None:
        """Begin to count `progress` over so many solves, and over the first if it is still due."""
        self._expected, self._done = max(solves + (self._first is None), 1), 0

    @property
    def progress(self) -> float:
        """The share of the expected solves that is done."""
        current = self._current.progress if self._current else 0
        return min((self._done + current) / self._expected, 1)

    def first(self) -> Work[Run]:
        """Return the run on the samples as they are. It has the image in the solvers' terms."""
        if self._first is None:
            joint = self.result.joint
            measurement = as_joined(self.result.measurement, joint)
            run = begin(measurement, self._method, self._params, cache := Cache(), joint)
            if not self._params:  # Zero-filling shows the light itself.
                run.encoding = run.encoding.linear()
            yield from self._finish(run)
            if measurement.guide is not None and "guide_weight" in self._params:
                # The cache has the fit, and would put this run back to where it then stood.
                twin = begin_with(run.encoding, self._method, self._params, cache)
                self._guide = yield from guide_fit_for(twin)
            self._first = run
        return self._first

    def again(self, encoding: Encoding, kept: Mask, samples: Array) -> Work[Run]:
        """Return the run on other samples, of which only the `kept` ones are known."""
        run = begin_with(encoding.altered(kept, samples), self._method, self._params, None)
        yield from self._finish(run)
        return run

    def _finish(self, run: Run) -> Work[None]:
        self._current = run
        yield
        yield from solving(run, self._guide)
        self._current, self._done = None, self._done + 1


def seen_in(run: Run) -> Array:
    """Return a run's image in the user's units, or its magnitude."""
    return magnitude(run.encoding.to_image(run.image))
