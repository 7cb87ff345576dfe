"""Checking the run on screen: its expected error, what of it was inferred, and probes."""

from collections.abc import Callable
from contextlib import closing
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
from psygnal import Signal

from ...methods.result import MAPS, Result
from ...methods.run import Work
from ...trust.assessing import assessing
from ...trust.probing import probing
from ...trust.repeats import Repeats
from . import runner
from .runs import RunRecord
from .state import Message, State, reporting
from .view import Layout
from .viewing import set_layout

_NO_RUN = "There is no finished result to check: press Run first."
_IN_PIECES = "These slices were solved one by one. Press Run to check the one in view."


class Trusting:
    """Solves the run on screen again in a worker, and adds what it finds to that run's result.

    Attributes
    ----------
    activity
        What is under way and how far it has come, or nothing.
    """

    changed = Signal()

    def __init__(self, state: State) -> None:
        self.state, self.runner = state, runner.Runner()
        self.activity = ""
        self._run: RunRecord | None = None
        self._repeats: Repeats | None = None
        self.runner.failed.connect(state.fail)
        self.runner.busy_changed.connect(self._end_activity)
        state.changed.connect(self._follow)

    @reporting
    def estimate(self) -> None:
        """Estimate the error, and split what was measured from what was inferred."""
        self._start(assessing, "Estimating the error", Layout.TRUST)

    @reporting
    def probe(self, pixel: tuple[int, int]) -> None:
        """Add a spot at a pixel of the plane in view."""
        run, view = self._finished_run(), self.state.view
        place = _place_in(run, pixel)

        def work(repeats: Repeats) -> Work[Result]:
            return (yield from probing(repeats, place, view.spot_radius, view.spot_contrast)).result

        self._start(work, "Probing", Layout.PROBE)

    def _finished_run(self) -> RunRecord:
        if (run := self.state.run) is None or not run.is_finished:
            raise ValueError(_NO_RUN)
        if run.output.whole is None:
            raise ValueError(_IN_PIECES)
        return run

    def _start(self, work: Callable[[Repeats], Work[Result]], title: str, layout: Layout) -> None:
        run = self._finished_run()
        assert run.output.whole is not None
        if run is not self._run or self._repeats is None:  # Its first solve serves every check.
            self._run, self._repeats = run, Repeats(run.output.whole)
        self.state.message = Message()
        done, report = partial(self._keep, run, layout), partial(self._report, title)
        self.runner.start(_reporting_progress(self._repeats, work), title, done, report)
        report(0.0)

    def _report(self, title: str, share: float) -> None:
        self.runner.report(share)
        self.activity = f"{title}… {share:.0%}"
        self.changed.emit()

    def _end_activity(self) -> None:
        if not self.runner.busy:
            self.activity = ""
            self.changed.emit()

    def _keep(self, run: RunRecord, layout: Layout, checked: Result) -> None:
        assert self._repeats is not None
        self._repeats.result = checked
        *earlier, last = run.stages
        output = last.output
        found: dict[str, Any] = {name: getattr(checked, name) for name in MAPS.keys() - {"image"}}
        maps = {
            name: values.reshape(output.image.shape)
            for name, values in found.items()
            if values is not None and MAPS[name].is_a_check
        }
        output = replace(output, whole=checked, maps={**output.maps, **maps})
        run.stages = *earlier, replace(last, output=output)
        self.state.view = replace(self.state.view, step=None)
        set_layout(self.state, layout)

    def _follow(self) -> None:
        state = self.state
        if self._run is not None and self._run is not state.run:
            self._run = self._repeats = None
            self.runner.cancel()
        if (pixel := state.view.to_probe) is not None:
            state.view = replace(state.view, to_probe=None)
            self.probe(pixel)


def _reporting_progress(repeats: Repeats, work: Callable[[Repeats], Work[Result]]) -> runner.Work:
    with closing(work(repeats)) as steps:
        try:
            while True:
                next(steps)
                yield lambda: repeats.progress
        except StopIteration as end:
            return end.value


def _place_in(run: RunRecord, pixel: tuple[int, int]) -> tuple[int, ...]:
    """Return where a pixel of the plane in view lies in the run's result."""
    source, extent = run.cut.source, run.extent
    at = np.array(source.position)
    at[list(source.axes)] = pixel
    if not extent.holds(at):
        raise ValueError("That pixel lies outside the part that was solved: click inside it.")
    place = tuple((at - extent.corner)[extent.unit_axes].tolist())
    return (1, *place) if extent.has_colours else place  # Green carries most of the brightness.
