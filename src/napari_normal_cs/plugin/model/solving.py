"""One reconstruction as work for a runner."""

import time
from collections.abc import Callable
from contextlib import closing
from dataclasses import replace
from functools import partial
from typing import NamedTuple

from ...methods.parameters import Params
from ...methods.registry import begin, find_method
from ...methods.run import Cache
from .inputs import Input, Measurer
from .runner import Work
from .runs import Curve, residual_curve
from .snapshots import Field, ResultSnapshot

_MOST_BYTES = 1 << 29  # For one run's outer steps. Beyond it, the earliest but the start go.


class Progress(NamedTuple):
    """A run so far: the end of each outer step and the latest state, the curve, and the time."""

    snapshots: tuple[ResultSnapshot, ...]
    curve: Curve
    seconds: float


def solve(
    chosen: Input,
    name: str,
    params: Params,
    measure: Measurer,
    cache: Cache,
    prepare: Callable[[ResultSnapshot], None],
) -> Work:
    """Reconstruct, offering the `Progress` at every new image, and return the last.

    `prepare` is given each snapshot that is about to be shown.
    """
    started, method = time.monotonic(), find_method(name)
    preview = measure(chosen)
    run = begin(preview.measurement, method, params, cache)
    steps: dict[int, ResultSnapshot] = {}
    scores: dict[int, float] = {}

    def note(*, final: bool = False) -> ResultSnapshot:
        state = run.state(final=final)
        misfit = partial(_misfit, run.encoding, run.image if state.history else None)
        snapshot = ResultSnapshot(
            state if final else replace(state, graph=None, groups=None), preview, misfit
        )
        steps[snapshot.step] = snapshot
        while len(steps) > 2 and len(steps) * snapshot.size > _MOST_BYTES:
            del steps[list(steps)[1]]
        if state.history and snapshot.snr is not None:
            scores[state.history[-1].iteration] = snapshot.snr
        return snapshot

    def progress(snapshot: ResultSnapshot) -> Progress:
        seconds = time.monotonic() - started
        prepare(snapshot)
        curve = residual_curve(snapshot.result) if snapshot.snr is None else tuple(scores.items())
        return Progress(tuple(steps.values()), curve, seconds)

    latest, checks = None, 0
    with closing(method.loop(run)) as pauses:
        for _ in pauses:
            if len(run.history) > checks:
                # A start that comes whole from the cache says nothing about the new settings.
                snapshot, is_cached, checks = (
                    note(),
                    len(run.history) > checks + 1,
                    len(run.history),
                )
                latest = None if is_cached else snapshot
            yield None if latest is None else partial(progress, latest)
    last = note(final=True)
    done = progress(last)
    _ = last.scores, last.angle_error(Field.REGULARISED), last.angle_error(Field.RAW)
    return done
