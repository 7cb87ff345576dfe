"""The controls for a family of methods, built from their declarations."""

from functools import partial
from typing import Any

from ...methods.method import PRESETS, Method
from ...methods.registry import METHODS
from ..model.parameters import Family
from ..model.state import State
from .controls import Form, combo, folded, show_value, tip
from .number import NumberControl


class ParameterForm(Form):
    """A method, a preset, and only that method's parameters."""

    def __init__(self, state: State, family: Family) -> None:
        super().__init__()
        self._state, self._family = state, family
        self.method = combo([method.name for method in family.methods], "")
        self.preset = combo(
            PRESETS,
            "Sets every parameter: for photographs and scans, or for phantoms and drawings.",
        )
        self.add("Method", self.method, self.preset)
        self._pages: dict[str, tuple[Form, dict[str, Any]]] = {}
        self._forms: dict[int, Form] = {}  # Where each control lies.
        self.method.changed.connect(lambda name: state.set_parameters(name, {}))
        # Choosing the current preset again also resets the parameters.
        self.preset.native.activated.connect(self._use_preset)
        self.preset.changed.connect(self._use_preset)

    @property
    def controls(self) -> dict[str, Any]:
        """The current method's controls, by parameter."""
        return self._pages[self.method.value][1]

    def refresh(self) -> None:
        """Show the model's method and parameters."""
        parameters = self._state.parameters
        method = METHODS[parameters.chosen[self._family]]
        show_value(self.method, method.name)
        show_value(self.preset, parameters.presets[method.name])
        self.method.tooltip = tip(method.summary)
        if method.name not in self._pages:
            self._pages[method.name] = self._build_page(method)
            self.add(None, self._pages[method.name][0])
        for name, (page, _) in self._pages.items():
            self.show_row(page, name == method.name)
        for name, value in parameters[method.name].items():
            control = self.controls[name]
            control.set(value) if isinstance(control, NumberControl) else show_value(control, value)
        for parameter in method.parameters:
            if parameter.regularisers:
                control = self.controls[parameter.name]
                self._forms[id(control)].show_row(
                    control, parameter.matters_in(parameters[method.name])
                )
        self._show_automatic_alpha(method.name)

    def _show_automatic_alpha(self, method: str) -> None:
        control, run = self.controls.get("alpha"), self._state.run
        if control is None or control.value is not None:
            return
        is_known = run and run.method == method and run.asked["alpha"] is None and run.snapshot
        control.display(
            run.snapshot.result.params["alpha"] if run and run.snapshot and is_known else None
        )

    def _build_page(self, method: Method) -> tuple[Form, dict[str, Any]]:
        page, more = Form(), Form()
        controls: dict[str, Any] = {}
        for parameter in method.parameters:
            control: Any
            if parameter.choices:
                control = combo(parameter.choices, parameter.help, parameter.default)
            else:
                control = NumberControl(parameter)
                control.refused.connect(self._state.fail)
            control.changed.connect(partial(self._edit, method.name, parameter.name))
            controls[parameter.name] = control
            form = self._forms[id(control)] = more if parameter.advanced else page
            form.add(parameter.name.replace("_", " "), control)
        if any(parameter.advanced for parameter in method.parameters):
            page.add(None, folded("More parameters", more))
        return page, controls

    def _edit(self, method: str, name: str, *_: object) -> None:
        self._state.set_parameters(method, {name: self._pages[method][1][name].value})

    def _use_preset(self) -> None:
        self._state.use_preset(self.method.value, self.preset.value)
