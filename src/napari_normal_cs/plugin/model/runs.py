"""The runs that have been made, on every input, and what tells them apart."""

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass, field
from enum import Enum, auto
from functools import cached_property
from itertools import count
from typing import Any

import numpy as np

from ...io.results import Saved
from ...methods.parameters import Params
from ...methods.result import Result
from ...pipeline.results import StackResult, stack_of
from .inputs import Input, InputPreview
from .parameters import with_auto_alpha
from .regions import Region
from .snapshots import ResultSnapshot

MOST_RUNS = 30  # For each input, besides those that are kept.
_MOST_BYTES = 1 << 30  # For all inputs together.

Curve = tuple[tuple[int, float], ...]  # Iterations, and one slice's SNR or else the residual.


class Origin(Enum):
    """What made a run."""

    CONTROLS = auto()  # A reconstruction widget, or a saved result.
    STUDY = auto()  # A comparison, or the end of a search.
    SWEEP = auto()  # One of a sweep's many trials, which is listed only if it is kept.


@dataclass(eq=False, kw_only=True)
class RunRecord:
    """One reconstruction, which fills in as it goes. Only the main thread changes it.

    Attributes
    ----------
    asked
        The parameters as the controls had them, where alpha may be None for "auto".
    snapshots
        The end of each outer step so far; the last is the latest state. A stack's run has one, of
        the slice in view, if that is done.
    detail
        What sets a sweep's trial apart from the others.
    held_out
        The score on held-out samples, if it was tuned with no reference.
    stack, region
        All the slices, if it is a run over a stack; or those of a part of it.
    cut_at
        The axes and the position that a stack's snapshot was cut at.
    previous
        The last snapshot and the curve of the run that was on screen before.
    """

    input: Input
    method: str
    asked: Params
    origin: Origin = Origin.CONTROLS
    snapshots: tuple[ResultSnapshot, ...] = ()
    curve: Curve = ()
    seconds: float | None = None
    is_finished: bool = False
    is_cancelled: bool = False
    is_kept: bool = False
    detail: str = ""
    held_out: float | None = None
    stack: StackResult | None = None
    region: Region | None = None
    cut_at: tuple[Any, ...] = ()
    previous: tuple[ResultSnapshot, Curve] | None = None
    number: int = field(default=0, init=False)

    @property
    def snapshot(self) -> ResultSnapshot | None:
        """The latest state."""
        return self.snapshots[-1] if self.snapshots else None

    @property
    def is_of_all_slices(self) -> bool:
        """Whether it is a run over a whole stack."""
        return self.stack is not None and self.region is None

    @property
    def is_solid(self) -> bool:
        """Whether all its slices were solved together, so that it can be seen from any side."""
        is_grey = self.stack is not None and self.stack.image.ndim == len(
            self.input.source.stack_axes
        )
        return self.is_of_all_slices and is_grey and self.input.sampling.joint is not None

    @property
    def has_own_input(self) -> bool:
        """Whether its snapshots show the input as it was measured for its slices together."""
        is_cropped = self.region is not None and self.region.window is not None
        has_result = self.stack is not None and self.stack.whole is not None
        return has_result and not (is_cropped or self.input.source.is_rgb)

    @property
    def is_passing(self) -> bool:
        """Whether the next run replaces it in the list."""
        is_partial = not self.is_finished and not self.is_of_all_slices
        return not self.is_kept and (is_partial or self.origin is Origin.SWEEP)

    @property
    def size(self) -> int:
        """About how many bytes of memory it holds."""
        images = self.stack.image if self.stack else None
        stack = 4 * images.nbytes if isinstance(images, np.ndarray) else 0  # With normals, weights.
        return stack + sum(snapshot.size for snapshot in self.snapshots)

    def covers(self, chosen: Input) -> bool:
        """Whether it is a reconstruction of this slice."""
        if self.region is not None:
            is_in_it = self.region.locate(chosen.source.index) is not None
            return self.input.same_stack(chosen) and is_in_it
        if self.is_solid:
            return self.input.same_layer(chosen)
        return (self.input.same_stack if self.stack else self.input.same_slice)(chosen)

    def repeats(self, other: "RunRecord") -> bool:
        """Whether both have the same input and settings."""
        is_alike = (self.method, self.asked, self.origin) == (
            other.method,
            other.asked,
            other.origin,
        )
        extents = [(each.stack is None, each.region) for each in (self, other)]
        has_same_extent = extents[0] == extents[1] and self.covers(other.input)
        return is_alike and has_same_extent and self.input.same_settings(other.input)

    @cached_property
    def settings(self) -> dict[str, Any]:
        """All that might tell it from another run of its input."""
        source = self.input.source
        where = "all" if self.is_of_all_slices else ", ".join(map(str, source.index))
        place = {"slice": where, "axes": source.axes, "edit": source.revision}
        return self.asked | self.input.sampling.labels() | place


class RunList:
    """Every input's runs. Old ones are dropped when there are too many, unless they are kept."""

    def __init__(self) -> None:
        self._runs: list[RunRecord] = []  # The one shown most recently is last.
        self._numbers = count(1)

    def __iter__(self) -> Iterator[RunRecord]:
        return iter(self._runs)

    def of(self, key: str) -> list[RunRecord]:
        """Return a source's runs, oldest first."""
        runs = [run for run in self._runs if run.input.source.key == key]
        return sorted(runs, key=lambda run: run.number)

    def latest(self, key: str) -> RunRecord | None:
        """Return the source's run that was shown most recently."""
        return next((run for run in reversed(self._runs) if run.input.source.key == key), None)

    def covering(self, chosen: Input) -> RunRecord | None:
        """Return the run of this slice that was shown most recently."""
        return next((run for run in reversed(self._runs) if run.covers(chosen)), None)

    def show(self, run: RunRecord) -> None:
        """Make a run the latest, adding it if it is new."""
        key = run.input.source.key
        self._runs = [
            other
            for other in self._runs
            if other is not run and not (other.is_passing and other.input.source.key == key)
        ]
        if not run.number:
            run.number = next(self._numbers)
            earlier = (each for each in reversed(self._runs) if each.covers(run.input))
            place = run.input.source.axes, run.input.source.position
            before = next(
                (each for each in earlier if each.snapshot and each.cut_at in ((), place)), None
            )
            if before is not None and before.snapshot is not None and not run.is_of_all_slices:
                is_alike = (before.stack is None) == (run.stack is None)
                run.previous = before.snapshot, before.curve if is_alike else ()
        self._runs.append(run)

    def tidy(self, finished: RunRecord) -> None:
        """Drop any run that a finished one repeats, and then the oldest, while over a limit."""
        spare = [run for run in self._runs if run is not finished and not run.is_kept]
        for run in spare:
            key = run.input.source.key
            if (
                run.repeats(finished)
                or sum(not each.is_kept for each in self.of(key)) > MOST_RUNS
                or (run is not self.latest(key) and sum(each.size for each in self) > _MOST_BYTES)
            ):
                self._runs.remove(run)

    def remove(self, run: RunRecord) -> None:
        """Forget a run."""
        self._runs = [other for other in self._runs if other is not run]

    def names(self, key: str) -> dict[RunRecord, str]:
        """Name each of a source's runs by its method and by the settings that vary among them.

        A parameter counts only if it varies among the runs of its own method.
        """
        runs, values = self.of(key), defaultdict(set)
        listed = [run for run in runs if run.origin is not Origin.SWEEP]
        for run in listed:
            for name, value in run.settings.items():
                values[name, name in run.asked and run.method].add(value)
        names = {run: f"{run.method}, {run.detail}" for run in runs}
        for run in listed:
            varying = (
                f"{name} {_written(value)}"
                for name, value in run.settings.items()
                if len(values[name, name in run.asked and run.method]) > 1
            )
            names[run] = ", ".join([run.method, *varying])
        return names


def saved_run(chosen: Input, saved: Saved) -> RunRecord:
    """Return a saved result as a run."""
    result = saved.result
    run = RunRecord(
        input=chosen, method=result.method, asked=result.params, is_finished=result.progress == 1
    )
    if result.joint is not None:
        run.stack = stack_of(result, saved.reference, result.image.shape[:1], 0)
        return run
    preview = InputPreview(result.measurement, saved.reference)
    run.asked = with_auto_alpha(preview, result.method, result.params)
    run.snapshots = (ResultSnapshot(result, preview),)
    run.curve = () if saved.reference is not None else residual_curve(result)
    return run


def residual_curve(result: Result) -> Curve:
    """Return how much each iteration changed the image: the curve of a run with no reference."""
    return tuple((record.iteration, record.residual) for record in result.history)


def _written(value: Any) -> str:
    if value is None:
        return "auto"
    return f"{value:.4g}" if isinstance(value, float) else str(value)
