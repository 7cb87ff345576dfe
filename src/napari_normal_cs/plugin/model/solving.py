"""A reconstruction as work for a runner: of a slice, of a region, or of a whole stack."""

import time
from collections.abc import Callable
from contextlib import closing
from dataclasses import dataclass, replace
from functools import cache as once
from functools import partial
from typing import NamedTuple

from ...methods.parameters import Params
from ...methods.run import Cache, Run
from ...pipeline.execution import Execution
from ...pipeline.plan import Plan
from .inputs import Input, InputPreview, Measurer
from .runner import Work
from .runs import Curve, residual_curve
from .stages import Stage

_MOST_BYTES = 1 << 29  # For one run's outer steps. Beyond it, the earliest but the start go.


@dataclass(frozen=True)
class StackOptions:
    """How a stack is run. The fields are as in `reconstruct_stack`; an empty one is not given."""

    by_channel: bool = True
    output: str = ""
    scheduler: str = ""


class Progress(NamedTuple):
    """A run so far: the end of each outer step and the latest state, with the curve and time."""

    stages: tuple[Stage, ...]
    curve: Curve
    seconds: float
    share: float


Prepare = Callable[[tuple[Stage, ...]], None]


def solve_in_view(
    chosen: Input, method: str, params: Params, measure: Measurer, cache: Cache, prepare: Prepare
) -> Work:
    """Solve the slice in view, or the region around it, from the measurement in the panes."""
    started, (plan, preview) = time.monotonic(), measure(chosen)
    measured, plan = (preview.measurement, preview.reference), plan.with_method(method, params)
    execution = Execution(plan, may_divide=False, cache=cache, measured=measured)
    return (yield from _watch(execution, preview, prepare, started))


def solve_whole(plan: Plan, options: StackOptions, prepare: Prepare) -> Work:
    """Solve every slice."""
    output, scheduler = options.output.strip() or None, options.scheduler.strip() or None
    execution = Execution(plan, output, scheduler=scheduler)
    return (yield from _watch(execution, None, prepare, time.monotonic()))


def _watch(
    execution: Execution,
    preview: InputPreview | None,
    prepare: Prepare,
    started: float,
) -> Work:
    """Offer the `Progress` at every new image, and return the last.

    `prepare` is given the stages whenever the last of them is about to be shown.
    """
    method = execution.plan.recipe.method
    steps: dict[int, Stage] = {}
    scores: dict[int, float] = {}
    run: Run | None = None

    def note() -> Stage:
        nonlocal preview
        output, misfit = execution.result(), None
        if run is not None and (state := output.whole) is not None:
            preview = preview or InputPreview(state.measurement, output.reference)
            misfit = once(partial(run.encoding.residual, run.image if state.history else None))
            if state.progress < 1:
                output = replace(output, whole=replace(state, graph=None, groups=None))
            if state.history and output.snr is not None:
                scores[state.history[-1].iteration] = output.snr
        stage = Stage(output, method, preview, misfit)
        steps[stage.step] = stage
        while len(steps) > 1 and len(steps) * stage.size > _MOST_BYTES:
            del steps[list(steps)[len(steps) > 2]]
        return stage

    def progress(stage: Stage | None = None) -> Progress:
        stage, seconds = stage or note(), time.monotonic() - started
        if stage.output.image is None:
            return Progress((), (), seconds, execution.progress)
        prepare(stages := tuple(steps.values()))
        curve = tuple(scores.items()) or residual_curve(stage.output.whole)
        return Progress(stages, curve, seconds, execution.progress)

    offer: Callable[[], Progress] | None = None if execution.is_in_one_piece else progress
    checks = 0
    with closing(execution.steps()) as pauses:
        for _ in pauses:
            run = execution.run if execution.is_in_one_piece else None
            if run is not None and len(run.history) > checks:
                # A start that comes whole from the cache says nothing about the new settings.
                stage, is_cached, checks = note(), len(run.history) > checks + 1, len(run.history)
                offer = None if is_cached else partial(progress, stage)
            yield offer
    return progress()
