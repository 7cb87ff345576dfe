"""The controls for a family of methods, built from their declarations."""

from functools import partial
from typing import Any, NamedTuple

from ...methods.method import PRESETS, Method
from ...methods.registry import METHODS
from ..model.guides import NEED_A_GUIDE
from ..model.parameters import Family
from ..model.settings import set_parameters, use_preset
from .controls import Choice, Form, folded, show_value
from .guide_row import GuideRow
from .number import NumberControl
from .panel import Panel

PRESET_MEANINGS = {
    "natural": "For scans, micrographs and photographs.",
    "piecewise-constant": "For images made of flat regions, such as the phantom and drawings.",
}
_METHOD_TIPS = {
    Family.LOCAL: "How to reconstruct. Local methods use each pixel's immediate neighbours.",
    Family.NONLOCAL: "How to reconstruct. Nonlocal methods let each pixel borrow from similar "
    "patches (small squares of the image) elsewhere. They are slower than local ones, and "
    "usually more accurate.</p><p>The patch graph links each pixel to those whose "
    "patches look most like its own. Low rank stacks similar patches in a matrix, and "
    "keeps only what they have in common.",
}
_MOST_IN_VIEW = 4  # Of a method's parameters. The rest are folded away, with the preset.


class _Page(NamedTuple):
    """A method's rows, in view and in the fold, and its controls by parameter."""

    first: Form
    more: Form
    controls: dict[str, Any]


class ParameterForm(Form):
    """A method, a preset, any guide, and only that method's parameters."""

    def __init__(self, panel: Panel, family: Family) -> None:
        super().__init__()
        self._state, self._family = panel.state, family
        summaries = {method.name: method.summary for method in family.methods}
        self.method = panel.bind(
            Choice(_METHOD_TIPS[family], summaries, summaries),
            lambda: panel.state.parameters.chosen[family],
            lambda name: set_parameters(panel.state, name, {}),
        )
        self.preset = Choice(
            "Sets every parameter to values that suit a kind of image. Choose it again to "
            "undo your changes.",
            PRESETS,
            PRESET_MEANINGS,
        )
        self.add("Method", self.method)
        self.guide = GuideRow(panel, self, lambda: panel.state.parameters.chosen[family])
        self._in_view, self._folded = Form(), Form()
        self._folded.add("Preset", self.preset)
        self._fold = folded(
            "Preset and more parameters",
            "Show the preset, and the parameters that are less often changed.",
            self._folded,
        )
        self.add(None, self._in_view)
        self.add(None, self._fold)
        self._pages: dict[str, _Page] = {}
        self._forms: dict[int, Form] = {}  # Where each control lies.
        # Choosing the current preset again also resets the parameters.
        self.preset.activated.connect(self._use_preset)
        self.preset.changed.connect(self._use_preset)
        panel.refreshers.append(self._refresh)

    @property
    def controls(self) -> dict[str, Any]:
        """The current method's controls, by parameter."""
        return self._pages[self.method.value].controls

    def _refresh(self) -> None:
        parameters = self._state.parameters
        method = METHODS[parameters.chosen[self._family]]
        show_value(self.preset, parameters.presets[method.name])
        if method.name not in self._pages:
            self._pages[method.name] = self._build_page(method)
        for name, page in self._pages.items():
            self._in_view.show_row(page.first, name == method.name)
            self._folded.show_row(page.more, name == method.name)
        self.show_row(self._fold, bool(method.parameters))
        values = parameters[method.name]
        for parameter in method.parameters:
            control = self.controls[parameter.name]
            show_value(control, values[parameter.name])
            is_idle = parameter.name in NEED_A_GUIDE and self._state.sampling.guide is None
            self._forms[id(control)].show_row(control, parameter.matters_in(values) and not is_idle)
        self._show_automatic(method.name)

    def _show_automatic(self, method: str) -> None:
        """Show what each "auto" came to in the run on screen."""
        run = self._state.run
        for name, control in self.controls.items():
            if control.value is None:
                is_known = run is not None and run.method == method and run.asked[name] is None
                control.display(run.output.params[name] if run and is_known else None)

    def _build_page(self, method: Method) -> _Page:
        page, more = Form(), Form()
        self._in_view.add(None, page)
        self._folded.add(None, more)
        controls: dict[str, Any] = {}
        main = [
            each for each in method.parameters if not (each.advanced or each.name in NEED_A_GUIDE)
        ]
        for parameter in method.parameters:
            control: Any
            if parameter.choices:
                control = Choice(parameter.help, parameter.choices)
            else:
                control = NumberControl(parameter)
                control.refused.connect(self._state.fail)
            control.changed.connect(partial(self._edit, method.name, parameter.name))
            controls[parameter.name] = control
            form = self._forms[id(control)] = page if parameter in main[:_MOST_IN_VIEW] else more
            form.add(parameter.name.replace("_", " "), control)
        return _Page(page, more, controls)

    def _edit(self, method: str, name: str, *_: object) -> None:
        set_parameters(self._state, method, {name: self._pages[method].controls[name].value})

    def _use_preset(self) -> None:
        use_preset(self._state, self.method.value, self.preset.value)
