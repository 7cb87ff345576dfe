"""Sweeping one or two parameters into a stack to scrub."""

from collections.abc import Callable
from contextlib import closing
from dataclasses import replace
from functools import partial
from typing import TYPE_CHECKING, Any

import numpy as np
from magicgui.widgets import LineEdit, SpinBox
from qtpy.QtCore import Qt

from ...methods.parameters import Parameter, Params
from ...methods.registry import METHODS
from ...tuning.sweep import Index, Sweep, sweeping
from .. import layers
from ..inputs import current_index
from ..layers import Picture, Tag
from ..lazy_view import LazyView
from ..runner import Task
from .controls import combo, offer, row, tip
from .number import parse_number
from .plot import Plot
from .tuning_tab import Subject, TuningTab

if TYPE_CHECKING:
    from .tuning import TuningWidget

_OWNER = "sweep"
_NO_AXIS = "(nothing)"


class AxisControls:
    """A parameter, and the range and number of its values."""

    def __init__(self, tab: "SweepTab", label: str) -> None:
        self._tab = tab
        self.name = combo([], "The parameter to vary, evenly on its own scale.")
        self.low, self.high = LineEdit(tooltip="First value"), LineEdit(tooltip="Last value")
        self.count = SpinBox(value=6, min=2, max=1000, tooltip="Number of values")
        self._range = row(self.low, self.high, self.count)
        tab.add(label, self.name)
        tab.add("from, to, n", self._range)
        self.name.changed.connect(self.suggest_range)

    def suggest_range(self) -> None:
        """Fill in a range around the parameter's present value."""
        parameter = self._parameter()
        self._tab.show_row(self._range, parameter is not None and not parameter.choices)
        if parameter is None or parameter.choices:
            return
        value = self._tab.base()[parameter.name]
        ends = [parameter.low, parameter.high]
        if value is None:
            ends = [10, 10_000]
        elif parameter.log or parameter.whole or parameter.high > 1:
            reach = 8 if parameter.log else 2
            ends = [value / reach, value * reach]
        self.low.value, self.high.value = (f"{parameter.nearest(end):g}" for end in ends)

    def axis(self) -> dict[str, list[Any]]:
        """Return the parameter's name and values; nothing if none is chosen."""
        if (parameter := self._parameter()) is None:
            return {}
        if parameter.choices:
            return {parameter.name: list(parameter.choices)}
        low, high = (parse_number(parameter, field.value) for field in (self.low, self.high))
        return {parameter.name: parameter.spread(low, high, self.count.value)}

    def _parameter(self) -> Parameter | None:
        method = METHODS[self._tab.method.value]
        return None if self.name.value == _NO_AXIS else method.parameter(self.name.value)


class SweepTab(TuningTab):
    """The plot and napari's sliders select the same trial."""

    title = "Sweep"

    def __init__(self, panel: "TuningWidget") -> None:
        super().__init__(panel)
        self._shown: tuple[Subject, Sweep] | None = None
        self.method = combo(
            [name for name, method in METHODS.items() if method.parameters],
            "Its other parameters are as set in its reconstruction widget.",
            "normal",
        )
        self.add("Method", self.method)
        self.first, self.second = AxisControls(self, "Vary"), AxisControls(self, "and")
        self.scheduler = LineEdit(tooltip=tip("The address of a dask.distributed scheduler."))
        self.scheduler.native.setPlaceholderText("this machine's cores")
        self.add("Scheduler", self.scheduler)
        self.plot = Plot(panel.viewer, 190)
        self.plot.setCursor(Qt.CursorShape.PointingHandCursor)
        self.add(None, self.plot)
        self._on_method()
        self.method.changed.connect(self._on_method)
        self.plot.picked.connect(self.go_to)
        panel.viewer.dims.events.point.connect(self._on_sliders)

    def base(self) -> Params:
        """Return the parameters that stay as they are."""
        name = self.method.value
        return self.panel.session.params.get(name) or METHODS[name].settings()

    def prepare(self) -> Callable[[Subject], Task]:
        if self.first.name.value == self.second.name.value:
            raise ValueError("Choose two different parameters, or only one.")
        axes = self.first.axis() | self.second.axis()
        return partial(_sweep, self.method.value, axes, self.base(), self.scheduler.value.strip())

    def show_progress(self, update: tuple[Subject, Sweep, Picture]) -> None:
        subject, grid, picture = update
        panel = self.panel
        if self._shown is None or self._shown[0] is not subject:
            self.plot.marked = None
            layers.bring_forward(panel.viewer, _OWNER, panel.session.source)
        self._shown, self.rows = (subject, grid), grid.rows()
        panel.runner.report(len(grid.trials) / grid.scores.size)
        layers.show(panel.viewer, picture)
        names = " (down) and ".join(grid.axes)
        self.plot.set(f"{subject.score_name} by {names}", grid.scores, list(grid.axes.values()))
        panel.say(f"{len(grid.trials)} of {grid.scores.size} trials are done.")

    def finish(self, update: tuple[Subject, Sweep, Picture]) -> None:
        self.show_progress(update)
        scores = update[1].scores
        self.go_to(tuple(map(int, np.unravel_index(np.argmax(scores), scores.shape))))

    def go_to(self, index: Index) -> None:
        """Move napari's sliders to a trial, and select it."""
        viewer = self.panel.viewer
        if (layer := layers.owned(viewer, _OWNER).get("reconstruction")) is not None:
            layers.bring_forward(viewer, _OWNER, self.panel.session.source)
            first = viewer.dims.ndim - layer.ndim
            viewer.dims.set_point(range(first, first + len(index)), index)
        self._select(index)

    def _select(self, index: Index) -> None:
        assert self._shown is not None
        subject, grid = self._shown
        self.plot.marked = index
        self.plot.update()
        trial = grid.trials.get(index)
        text = subject.describe(trial, list(grid.axes)) if trial else "This trial has not finished."
        self.panel.select(trial, text)

    def _on_sliders(self) -> None:
        layer = layers.owned(self.panel.viewer, _OWNER).get("reconstruction")
        if layer is not None and self._shown is not None and not self.panel.retired:
            index = current_index(self.panel.viewer, layer, self._shown[1].scores.shape)
            if index != self.plot.marked:
                self._select(index)

    def _on_method(self) -> None:
        names = [(each.name, each.name) for each in METHODS[self.method.value].parameters]
        offer(self.first.name, names, "gamma")
        offer(self.second.name, [(_NO_AXIS, _NO_AXIS), *names], _NO_AXIS)
        self.first.suggest_range()
        self.second.suggest_range()


def _sweep(
    method: str, axes: dict[str, list[Any]], base: Params, scheduler: str, subject: Subject
) -> Task:
    place = subject.input.slice_placement

    def update(grid: Sweep) -> tuple[Subject, Sweep, Picture]:
        images = np.expand_dims(grid.images, tuple(range(len(axes), len(axes) + place.leading)))
        labels = [*axes, *map(str, range(-len(place.scale), 0))]
        picture = Picture(
            Tag(_OWNER, "reconstruction", limits=subject.limits),
            "sweep",
            LazyView(images, rgb=False),
            place.behind(len(axes)),
            live={"axis_labels": labels},
            metadata={"method": method, "params": base, "axes": axes},
        )
        return subject, replace(grid, trials=dict(grid.trials)), picture

    steps = sweeping(
        subject.measurement, method, axes, base, subject.reference, None, scheduler or None
    )
    with closing(steps):
        for grid in steps:
            yield partial(update, grid)
    return update(grid)
