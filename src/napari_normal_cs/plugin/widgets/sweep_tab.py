"""Sweeping one or two parameters, and scrubbing through the trials."""

import numpy as np
from magicgui.widgets import LineEdit, SpinBox
from qtpy.QtCore import Qt
from qtpy.QtWidgets import QLabel

from ...methods.registry import METHODS
from ..model.guides import NEED_A_GUIDE
from ..model.study_settings import Kind, Range
from .controls import (
    Choice,
    Form,
    cluster_fold,
    row,
    scheduler_field,
    show_value,
    tip,
    whole_slider,
)
from .panel import Panel
from .plots import CurvePlot, HeatMap, Series, written

_NO_AXIS = ("(nothing)", None)


class AxisRows:
    """A parameter, and the range and number of its values."""

    def __init__(self, panel: Panel, form: Form, place: int) -> None:
        self._studies, self._form, self._place = panel.model.studies, form, place
        self.name = Choice(
            "A parameter to vary. Its values are evenly spaced, on a logarithmic scale if its "
            "slider has one."
        )
        self.low = LineEdit(tooltip="The first value to try.")
        self.high = LineEdit(tooltip="The last value to try.")
        self.count = SpinBox(value=6, min=2, max=1000, tooltip="How many values to try.")
        self._range = row(self.low, self.high, self.count)
        form.add("and" if place else "Vary", self.name)
        form.add("from, to, n", self._range)
        self.name.changed.connect(lambda: self._studies.vary(place, self.name.value))
        for control in (self.low, self.high, self.count):
            control.changed.connect(self._edit)

    def refresh(self) -> None:
        """Show the plan."""
        plan = self._studies.plan
        planned, method = plan.ranges[self._place], METHODS[plan.method]
        idle = (
            () if self._studies.state.sampling.guide else NEED_A_GUIDE - {planned and planned.name}
        )
        names = [each.name for each in method.parameters if each.name not in idle]
        self.name.offer([*[_NO_AXIS] * self._place, *names])
        show_value(self.name, planned and planned.name)
        self._form.show_row(
            self._range, bool(planned and not method.parameter(planned.name).choices)
        )
        for field in ("low", "high", "count") if planned else ():
            show_value(getattr(self, field), getattr(planned, field))

    def _edit(self) -> None:
        edited = Range(self.name.value, self.low.value, self.high.value, self.count.value)
        self._studies.set_range(self._place, edited)


class SweepTab(Form):
    """The plot and the sliders under it select the same trial, which the panes show."""

    kind = Kind.SWEEP

    def __init__(self, panel: Panel) -> None:
        super().__init__()
        self._studies = studies = panel.model.studies
        self.method = Choice(
            "The method to run. Its other parameters are as you set them in the Local or "
            "Nonlocal tab.",
            [name for name, method in METHODS.items() if method.parameters],
        )
        self.add("Method", self.method)
        self.first, self.second = AxisRows(panel, self, 0), AxisRows(panel, self, 1)
        self.scheduler = scheduler_field()
        self.add(None, cluster_fold(self.scheduler))
        self.curve, self.heat_map = (
            CurvePlot(panel.scene.viewer, 170),
            HeatMap(panel.scene.viewer, 170),
        )
        for plot in (self.curve, self.heat_map):
            plot.setToolTip(tip("The score of each trial. Click one to see it in the panes."))
            plot.setCursor(Qt.CursorShape.PointingHandCursor)
            plot.picked.connect(lambda index: studies.select(self.kind, index))
            self.add(None, plot)
        self.sliders = [
            whole_slider("Drag to see each trial in the panes.", readout=False) for _ in range(2)
        ]
        self.values = [QLabel(), QLabel()]
        for slider, label in zip(self.sliders, self.values, strict=True):
            label.setMinimumWidth(120)
            self.add(None, label, slider)
            slider.changed.connect(self._scrub)
        panel.bind(self.method, lambda: studies.plan.method, studies.sweep_method)
        panel.bind_field(self.scheduler, "scheduler", lambda: studies.plan, studies.set_plan)
        panel.refreshers += [self.first.refresh, self.second.refresh, self._refresh]

    def _scrub(self) -> None:
        grid = self._studies.latest[self.kind].grid
        assert grid is not None
        index = tuple(slider.value for slider in self.sliders[: len(grid.axes)])
        self._studies.select(self.kind, index)

    def _refresh(self) -> None:
        study = self._studies.latest.get(self.kind)
        axes = study.grid.axes if study and study.grid else {}
        self.show_row(self.curve, len(axes) == 1)
        self.show_row(self.heat_map, len(axes) == 2)
        for place, label in enumerate(self.values):
            self.show_row(label, place < len(axes))
        if study is None or study.grid is None:
            return
        self.curve.marked = self.heat_map.marked = study.selected
        scores, ticks = study.grid.scores, list(axes.values())
        title = f"{study.score_name} by {' (down) and '.join(axes)}"
        if len(axes) == 1:
            self.curve.set(title, [Series("", np.arange(len(scores)), scores)], ends=ticks[0])
        else:
            self.heat_map.set(title, scores, ticks)
        for place, (name, values) in enumerate(axes.items()):
            at, slider = study.selected[place] if study.selected else 0, self.sliders[place]
            with slider.changed.blocked():
                slider.max, slider.value = max(len(values) - 1, 1), at
            slider.enabled = len(values) > 1
            self.values[place].setText(f"{name} = {written(values[at])}")
