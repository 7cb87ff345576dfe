"""The controls for a choice of methods, built from their declarations."""

from typing import Any

from qtpy.QtCore import Signal

from ...methods.method import PRESETS, Method
from ...methods.parameters import Params
from .controls import Form, combo, folded, tip
from .number import NumberControl


class ParameterForm(Form):
    """A method, a preset, and only that method's parameters. Each method remembers its own."""

    changed = Signal()
    refused = Signal(Exception)

    def __init__(self, methods: list[Method], first: str) -> None:
        super().__init__()
        self.methods = {method.name: method for method in methods}
        self.method = combo(self.methods, "", first)
        self.preset = combo(
            PRESETS,
            "Sets every parameter: for photographs and scans, or for phantoms and drawings.",
        )
        self.add("Method", self.method, self.preset)
        self._pages: dict[str, tuple[Form, dict[str, Any]]] = {}
        self._presets = dict.fromkeys(self.methods, PRESETS[0])
        self._show_page()
        self.method.changed.connect(self._on_method)
        # Choosing the current preset again also resets the parameters.
        self.preset.native.activated.connect(self._on_preset)
        self.preset.changed.connect(self._on_preset)

    @property
    def controls(self) -> dict[str, Any]:
        """The current method's controls, by parameter."""
        return self._pages[self.method.value][1]

    @property
    def params(self) -> Params:
        """The current method's parameters."""
        return {name: control.value for name, control in self.controls.items()}

    def set(self, method: str, params: Params) -> None:
        """Take a method and parameters without signalling."""
        with self.method.changed.blocked():
            self.method.value = method
        self._show_page()
        for name, value in params.items():
            control = self.controls[name]
            if isinstance(control, NumberControl):
                control.set(value)
            else:
                with control.changed.blocked():
                    control.value = value

    def _show_page(self) -> None:
        method = self.methods[self.method.value]
        if method.name not in self._pages:
            self._pages[method.name] = self._build_page(method)
            self.add(None, self._pages[method.name][0])
        for name, (page, _) in self._pages.items():
            self.show_row(page, name == method.name)
        self.method.tooltip = tip(method.summary)
        with self.preset.changed.blocked():
            self.preset.value = self._presets[method.name]

    def _build_page(self, method: Method) -> tuple[Form, dict[str, Any]]:
        page, more = Form(), Form()
        controls: dict[str, Any] = {}
        for parameter in method.parameters:
            control: Any
            if parameter.choices:
                control = combo(parameter.choices, parameter.help, parameter.default)
            else:
                control = NumberControl(parameter)
                control.refused.connect(self.refused)
            control.changed.connect(self._on_edit)
            controls[parameter.name] = control
            (more if parameter.advanced else page).add(parameter.name.replace("_", " "), control)
        if any(parameter.advanced for parameter in method.parameters):
            page.add(None, folded("More parameters", more))
        return page, controls

    def _on_edit(self) -> None:
        self.changed.emit()

    def _on_method(self) -> None:
        self._show_page()
        self.changed.emit()

    def _on_preset(self) -> None:
        name = self.method.value
        self._presets[name] = self.preset.value
        self.set(name, self.methods[name].settings(self.preset.value))
        self.changed.emit()
