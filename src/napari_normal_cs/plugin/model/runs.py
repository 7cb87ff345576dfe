"""The runs that have been made, on every input, and what tells them apart."""

from collections import defaultdict
from collections.abc import Iterable, Iterator
from dataclasses import KW_ONLY, dataclass, field, replace
from enum import Enum, auto
from functools import cached_property
from itertools import count
from typing import Any

from ...figures.comparison import method_label
from ...io.recipes import Recipe
from ...io.results import Saved
from ...methods.result import Result
from ...pipeline.output import Output
from .extents import Cut, Extent
from .guides import takes_a_guide
from .inputs import Input, InputPreview
from .parameters import as_asked
from .snapshots import ResultSnapshot
from .sources import Source
from .stages import Stage

MOST_RUNS = 30  # For each input, besides those that are kept.
_MOST_BYTES = 1 << 30  # For all inputs together.

Curve = tuple[tuple[int, float], ...]  # Iterations, and the SNR or else the residual.


class Origin(Enum):
    """What made a run."""

    CONTROLS = auto()  # A reconstruction widget, or a saved result.
    STUDY = auto()  # A comparison, or the end of a search.
    SWEEP = auto()  # One of a sweep's many trials, which is listed only if it is kept.


@dataclass(eq=False)
class RunRecord:
    """One reconstruction, which fills in as it goes. Only the main thread changes it.

    Attributes
    ----------
    recipe, extent, is_of_all_slices
        What is solved; where that lies in the layer; and whether it is a run over a whole stack.
    stages
        The end of each outer step so far; the last is the latest state.
    detail
        What sets a sweep's trial apart from the others.
    held_out
        The score on held-out samples, if it was tuned with no reference.
    previous
        The last snapshot and the curve of the run that was on screen before.
    """

    input: Input
    recipe: Recipe
    extent: Extent
    _: KW_ONLY
    is_of_all_slices: bool = False
    origin: Origin = Origin.CONTROLS
    stages: tuple[Stage, ...] = ()
    curve: Curve = ()
    seconds: float | None = None
    is_finished: bool = False
    is_cancelled: bool = False
    is_kept: bool = False
    detail: str = ""
    held_out: float | None = None
    previous: tuple[ResultSnapshot, Curve] | None = None
    number: int = field(default=0, init=False)

    def __post_init__(self) -> None:
        self.method, self.asked = self.recipe.method, self.recipe.params  # None is "auto".
        self.cut = Cut(self.extent, self.input.source)
        self.plane_preview: InputPreview | None = None

    def look_at(self, source: Source, preview: InputPreview | None) -> None:
        """Cut its snapshots at another plane that it covers, whose measurement this is."""
        if source.in_view != self.cut.source.in_view:
            self.cut, self.previous = Cut(self.extent, source), None
        self.plane_preview = preview

    def snapshot_at(self, step: int | None) -> ResultSnapshot | None:
        """Return the plane in view after an outer step, or else its latest state, if it is done."""
        stage = next((each for each in self.stages if each.step == step), self.stages[-1])
        return stage.snapshot(self.cut, self.plane_preview)

    @property
    def snapshot(self) -> ResultSnapshot | None:
        """The latest state of the plane in view."""
        return self.snapshot_at(None) if self.stages else None

    @property
    def output(self) -> Output:
        """The latest state of all of it."""
        return self.stages[-1].output

    @property
    def is_solid(self) -> bool:
        """Whether all its slices were solved together, so that it can be seen from any side."""
        return self.is_of_all_slices and self.extent.joined is not None

    @property
    def is_passing(self) -> bool:
        """Whether the next run replaces it in the list."""
        is_partial = not self.is_finished and not self.is_of_all_slices
        return not self.is_kept and (is_partial or self.origin is Origin.SWEEP)

    @property
    def size(self) -> int:
        """About how many bytes of memory it holds."""
        return sum(stage.size for stage in self.stages)

    def covers(self, chosen: Input) -> bool:
        """Whether it is a reconstruction of this slice."""
        is_alike = (self.input.same_layer if self.is_solid else self.input.same_stack)(chosen)
        return is_alike and self.extent.holds(chosen.source.position, ignoring=chosen.source.axes)

    def repeats(self, other: "RunRecord") -> bool:
        """Whether both have the same input and settings."""
        one, two = (
            (each.method, each.asked, each.origin, each.extent, each.is_of_all_slices)
            for each in (self, other)
        )
        return one == two and self.covers(other.input) and self.input.same_settings(other.input)

    @cached_property
    def settings(self) -> dict[str, Any]:
        """All that might tell it from another run of its input."""
        source = self.input.source
        where = "all" if self.is_of_all_slices else ", ".join(map(str, source.index))
        place = {"slice": where, "axes": source.axes, "edit": source.revision}
        settings = self.asked | self.input.sampling.labels() | place
        if not takes_a_guide(self.method):
            return settings
        if (guide := self.input.sampling.guide) is None:
            return settings | {"guide": "none"}
        return settings | {"guide": guide.name, "guide edit": guide.edit}


class RunList:
    """Every input's runs. Old ones are dropped when there are too many, unless they are kept."""

    def __init__(self, runs: Iterable[RunRecord] = ()) -> None:
        self._runs = list(runs)  # The one shown most recently is last.
        self._numbers = count(1 + max((run.number for run in self._runs), default=0))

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
            place = run.input.source.in_view
            alike = (each for each in earlier if each.cut.source.in_view == place)
            before = next((each for each in alike if each.snapshot), None)
            if before is not None and before.snapshot is not None and not run.is_of_all_slices:
                run.previous = before.snapshot, before.curve if before.extent == run.extent else ()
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
        names = {run: f"{method_label(run.method)}, {run.detail}" for run in runs}
        for run in listed:
            varying = (
                f"{name} {_written(value)}"
                for name, value in run.settings.items()
                if len(values[name, name in run.asked and run.method]) > 1
            )
            names[run] = ", ".join([method_label(run.method), *varying])
        return names


def saved_run(chosen: Input, saved: Saved) -> RunRecord:
    """Return a saved result as a run."""
    result, preview = saved.result, InputPreview(saved.result.measurement, saved.reference)
    ndim, is_joined = chosen.source.placement.ndim, result.joint is not None
    chosen = replace(chosen, source=replace(chosen.source, axes=(ndim - 2, ndim - 1)))
    asked = as_asked(preview, result.method, result.params)
    everything = tuple(slice(0, size) for size in result.image.shape)
    return RunRecord(
        chosen,
        replace(chosen.recipe(result.method, asked), slice=None),
        Extent.of(chosen.source, everything, 0 if is_joined else None),
        is_of_all_slices=is_joined,
        stages=(Stage(Output.of(result, saved.reference), result.method, preview),),
        curve=residual_curve(result) if saved.reference is None else (),
        is_finished=result.progress == 1,
    )


def residual_curve(result: Result | None) -> Curve:
    """Return how much each iteration changed the image: the curve of a run with no reference."""
    return tuple((each.iteration, each.residual) for each in result.history) if result else ()


def _written(value: Any) -> str:
    if value is None:
        return "auto"
    return f"{value:.4g}" if isinstance(value, float) else str(value)
