"""The task's buttons and the rows of its settings, built from their declarations."""

from functools import partial
from typing import Any

import numpy as np
from magicgui.widgets import SpinBox

from ...acquisition.protocol import SETTINGS
from ...acquisition.tasks import NOISE, TASKS
from ...methods.parameters import Parameter
from ..model.choosing import layers_for
from ..model.sampling import ArrayInput, first_values
from ..model.settings import set_sampling
from .controls import Choice, Form, Pages, check_box, folded, row, tip, toggle
from .number import NumberControl
from .panel import Panel

# The mask's and the stack's rows have these, and a PSF's layer has its pixel size.
_ELSEWHERE = ("task", "kind", "trajectory", "spacing", "psf_spacing")
_NOISE = (*NOISE, "repair", "stabilise")
_FOLDED = ("seed", "photons", *_NOISE, "nonnegative")
_OPTIONAL = ("degrade", "noise")  # A task that has only these is ready to run.
_WITHOUT_ARRAY = {"mask": "the pattern", "psf": "Gaussian"}
_IN_NO_LAYER = "given"
_LARGEST_WHOLE = 2**31 - 1


class TaskRows:
    """A button for each task, and in `controls` one for each setting. Only those in use show.

    The settings of a task that samples k-space show only in the widget that has the mask, whose
    `pattern` then comes first. A widget that has `pages` shows the settings on its own `page`.
    """

    def __init__(
        self, panel: Panel, pages: Pages | None = None, pattern: Choice | None = None
    ) -> None:
        self._panel, self._state, self._has_mask = panel, panel.state, pattern is not None
        self.tasks = {
            name: toggle(task.label, task.summary, partial(self._choose, name))
            for name, task in TASKS.items()
        }
        self._task_row = row(*self.tasks.values())
        panel.form.add("Task", self._task_row)
        self._pages = pages
        self.page = page = panel.form if pages is None else Form()
        if pattern is not None:
            page.add("Pattern", pattern)
        tasks = [task for task in TASKS.values() if self._has_mask or not task.samples_kspace]
        names = [n for n in SETTINGS if n not in _ELSEWHERE and any(n in t.settings for t in tasks)]
        self.controls = {name: self._control(name) for name in names}
        more = Form()
        self._folded = () if self._has_mask else _FOLDED  # The mask's widget has room for all.
        self._forms = {name: more if name in self._folded else page for name in names}
        for name, control in self.controls.items():
            has_own_label = hasattr(control, "text")
            self._forms[name].add(None if has_own_label else SETTINGS[name].label, control)
        self._more = folded(
            "More settings",
            "Show the settings that are less often changed, such as the estimated gain, "
            "offset and noise level, which you can override.",
            more,
        )
        page.add(None, self._more)
        panel.refreshers.append(self._refresh)

    def _control(self, name: str) -> Any:
        panel, setting, default = self._panel, SETTINGS[name], first_values()[name]
        if setting.kind is np.ndarray:
            box = panel.choice(setting.help, partial(self._layer_choices, name))
            return panel.bind(box, partial(self._layer_key, name), partial(self._take_layer, name))
        control: Any
        if setting.kind is bool and default is not None:
            control = check_box(setting.label, setting.help)
        elif setting.kind is bool or setting.choices:
            choices = setting.choices or [("yes", True), ("no", False)]
            unset = "none" if setting.choices else "auto"
            control = Choice(setting.help, [*[(unset, None)] * (default is None), *choices])
        elif setting.kind is int and setting.slider is None and default is not None:
            high = int(min(setting.high, _LARGEST_WHOLE))
            control = SpinBox(value=default, min=setting.low, max=high, tooltip=tip(setting.help))
        else:
            low = setting.kind(setting.low)  # A parameter is whole if its lowest value is.
            number = Parameter(name, default, setting.help, low, setting.high, setting.log)
            control = NumberControl(number, setting.slider or (low, min(setting.high, low + 100)))
        return panel.bind(control, lambda: self._state.sampling[name], partial(self._set, name))

    def _set(self, name: str, value: Any) -> None:
        set_sampling(self._state, **{name: value})

    def _choose(self, task: str, *_: object) -> None:
        self._set("task", task)
        if self._pages is not None:
            needs_setting = not self._offered() <= {*self._folded, *_OPTIONAL}
            self._pages.turn_to(self.page if needs_setting else None)

    def _offered(self) -> set[str]:
        sampling, source = self._state.sampling, self._state.source
        is_ours = self._has_mask or not sampling.task.samples_kspace
        return {name for name in self.controls if is_ours and sampling.offers(name, source)}

    def _layer_choices(self, name: str) -> list[tuple[str, str | None]]:
        layers = [(each.name, each.key) for each in layers_for(self._state, name)]
        if self._layer_key(name) == _IN_NO_LAYER:
            layers.append((self._state.sampling[name].name, _IN_NO_LAYER))
        is_theoretical = name == "psf" and self._state.sampling["microscope"]
        without = "the microscope's" if is_theoretical else _WITHOUT_ARRAY.get(name, "none")
        return [(without, None), *layers]

    def _layer_key(self, name: str) -> str | None:
        array = self._state.sampling[name]
        return None if array is None else array.layer.key if array.layer else _IN_NO_LAYER

    def _take_layer(self, name: str, key: str | None) -> None:
        self._set(name, None if key is None else ArrayInput.from_layer(self._state.sources[key]))

    def _refresh(self) -> None:
        sampling, source, form = self._state.sampling, self._state.source, self._panel.form
        for name, choice in self.tasks.items():
            choice.setChecked(name == sampling["task"])
        form.show_row(self._task_row, source is None or source.scan is None)
        offered = self._offered()
        for name, control in self.controls.items():
            self._forms[name].show_row(control, name in offered)
        self.page.show_row(self._more, not offered.isdisjoint(self._folded))
        if self._pages is not None:
            self._pages.offer(self.page, f"{sampling.task.label} settings" if offered else None)
        preview = self._state.measurement
        for name in NOISE:
            if sampling[name] is None:  # Beside "auto" stands what it came to.
                noise = preview and preview.noise
                self.controls[name].display(noise and float(f"{getattr(noise, name) or 0:.4g}"))
