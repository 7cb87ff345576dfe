"""One reconstruction as work for a runner."""

import time
from collections.abc import Callable
from contextlib import closing
from dataclasses import replace
from functools import partial
from typing import NamedTuple

import numpy as np

from ...acquisition.arrays import Array, Floats
from ...acquisition.restoration import transfer_function
from ...methods.parameters import Params
from ...methods.problem import Problem
from ...methods.registry import begin, find_method
from ...methods.run import Cache
from .frames import Field, Frame
from .inputs import Input, Measurer
from .runner import Work
from .runs import Curve, residual_curve

_MOST_BYTES = 1 << 29  # For one run's outer steps. Beyond it, the earliest but the start go.


class Progress(NamedTuple):
    """A run so far: the end of each outer step and the latest state, the curve, and the time."""

    frames: tuple[Frame, ...]
    curve: Curve
    seconds: float


def solve(
    chosen: Input,
    name: str,
    params: Params,
    measure: Measurer,
    cache: Cache,
    prepare: Callable[[Frame], None],
) -> Work:
    """Reconstruct, offering the `Progress` at every new image, and return the last.

    `prepare` is given each frame that is about to be shown.
    """
    started, method = time.monotonic(), find_method(name)
    measured = measure(chosen)
    run = begin(measured.measurement, method, params, cache)
    steps: dict[int, Frame] = {}
    scores: dict[int, float] = {}

    def note(*, final: bool = False) -> Frame:
        state = run.state(final=final)
        exact = partial(np.zeros, measured.measurement.shape, np.float32)  # Of zero-filling.
        misfit = partial(_misfit, run.problem, run.image) if state.history else exact
        frame = Frame(state if final else replace(state, graph=None), measured, misfit)
        steps[frame.step] = frame
        while len(steps) > 2 and len(steps) * frame.size > _MOST_BYTES:
            del steps[list(steps)[1]]
        if state.history and frame.snr is not None:
            scores[state.history[-1].iteration] = frame.snr
        return frame

    def progress(frame: Frame) -> Progress:
        seconds = time.monotonic() - started
        prepare(frame)
        curve = residual_curve(frame.result) if frame.snr is None else tuple(scores.items())
        return Progress(tuple(steps.values()), curve, seconds)

    latest, checks = None, 0
    with closing(method.loop(run)) as pauses:
        for _ in pauses:
            if len(run.history) > checks:
                # A start that comes whole from the cache says nothing about the new settings.
                frame, is_cached, checks = note(), len(run.history) > checks + 1, len(run.history)
                latest = None if is_cached else frame
            yield None if latest is None else partial(progress, latest)
    last = note(final=True)
    done = progress(last)
    _ = last.scores, last.angle_error(Field.REGULARISED), last.angle_error(Field.RAW)
    return done


def _misfit(problem: Problem, channels: Floats) -> Array:
    measurement, predicted = problem.measurement, problem.to_kspace(channels)
    if measurement.psf is not None:
        predicted *= transfer_function(measurement.psf, measurement.shape)
    return predicted * measurement.mask - measurement.kspace
