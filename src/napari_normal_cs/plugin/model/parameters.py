"""Every method's parameters, as the controls hold them."""

from enum import StrEnum

from ...methods.method import PRESETS, Method
from ...methods.parameters import Parameter, Params
from ...methods.registry import METHODS, begin_with
from .inputs import InputPreview


class Family(StrEnum):
    """The methods that share a widget. The value is the one that it begins with."""

    LOCAL = "normal"
    NONLOCAL = "nl-normal"

    @classmethod
    def of(cls, method: str) -> "Family":
        """Return a method's family."""
        return cls.NONLOCAL if METHODS[method].uses_graph else cls.LOCAL

    @property
    def methods(self) -> list[Method]:
        """Its methods."""
        return [method for name, method in METHODS.items() if Family.of(name) is self]


class Parameters:
    """Each method remembers its own values and preset, and each family its chosen method.

    Attributes
    ----------
    method
        The method that was chosen or edited last, which Live runs.
    """

    def __init__(self) -> None:
        self.method: str = Family.LOCAL.value
        self.chosen = {family: family.value for family in Family}
        self.presets = dict.fromkeys(METHODS, PRESETS[0])
        self._values = {name: method.settings() for name, method in METHODS.items()}
        self._fitted: set[tuple[str, str]] = set()  # Each a method, and one of its parameters.

    def __getitem__(self, method: str) -> Params:
        return self._values[method]

    def set(self, method: str, params: Params, *, fitted: bool = False) -> None:
        """Choose a method, and change some of its values.

        If they are `fitted` to this input, by tuning or in a saved result, then those that can
        follow the data do so again with the next input, whose noise is another.
        """
        self._values[method] = METHODS[method].settings(given=self._values[method] | params)
        self.method = self.chosen[Family.of(method)] = method
        for name in params.keys() & _automatic(method):
            (self._fitted.add if fitted else self._fitted.discard)((method, name))

    def use_preset(self, method: str, preset: str) -> None:
        """Set all of a method's values."""
        self.set(method, METHODS[method].settings(preset))
        self.presets[method] = preset

    def forget_fitted(self, only: str | None = None) -> None:
        """Let all that was fitted to the input follow the data again, or only one parameter."""
        for method, name in [each for each in self._fitted if only in (None, each[1])]:
            self._fitted.remove((method, name))
            self._values[method] = self._values[method] | {name: None}

    def match(self, method: str, params: Params) -> bool:
        """Whether these are the settings that the method's widget shows."""
        return self.chosen[Family.of(method)] == method and self._values[method] == params


def as_asked(preview: InputPreview, method: str, params: Params) -> Params:
    """Return a slice's result's parameters with "auto" for each that merely follows the data."""
    automatic = dict.fromkeys(params.keys() & _automatic(method))
    if not automatic or preview.measurement.stack_shape:
        return params
    settled = begin_with(preview.encoding, METHODS[method], params | automatic, None).params
    return params | {
        name: auto for name, auto in automatic.items() if settled[name] == params[name]
    }


def _automatic(method: str) -> set[str]:
    """Return the parameters that follow the data unless they are given."""
    return {each.name for each in METHODS[method].parameters if each.default is None}


def parse_number(parameter: Parameter, text: str) -> float:
    """Return typed text as a valid value of a numeric parameter."""
    try:
        number = float(text)
    except ValueError:
        raise ValueError(f"{parameter.name} must be a number like 0.5, not {text!r}.") from None
    return parameter.check(number)  # type: ignore[return-value]
