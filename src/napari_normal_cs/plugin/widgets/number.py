"""A slider with an exact, editable value."""

from dataclasses import replace

import numpy as np
from magicgui.widgets import CheckBox, LineEdit, Slider
from psygnal import Signal
from qtpy.QtWidgets import QHBoxLayout, QWidget

from ...methods.parameters import Parameter
from ..model.parameters import parse_number
from .controls import tip

_TICKS = 1000
_AUTO = "With auto ticked, the value is chosen from the data. Untick it to set your own."


class NumberControl(QWidget):
    """Edits a numeric parameter on its own scale. A value that is set is kept to the last digit.

    A parameter that can follow the data has an "auto" box, and its value is then None. The slider
    covers `span`, which by default is all the values that are valid.
    """

    changed = Signal()
    refused = Signal(Exception)

    def __init__(self, parameter: Parameter, span: tuple[float, float] | None = None) -> None:
        super().__init__()
        self.parameter = parameter
        self._span = span or (parameter.low, parameter.high)
        self._number = self._span[0]
        self.setToolTip(tip(parameter.help))
        self.slider = Slider(min=0, max=_TICKS, readout=False)
        self.field = LineEdit()
        self.field.native.setFixedWidth(62)
        self.auto = CheckBox(text="auto", tooltip=tip(parameter.help, _AUTO))
        layout = QHBoxLayout(self)
        layout.setContentsMargins(0, 0, 0, 0)
        layout.setSpacing(4)
        layout.addWidget(self.slider.native, 1)
        if parameter.default is None:
            layout.addWidget(self.auto.native)
        layout.addWidget(self.field.native)
        self.slider.changed.connect(self._on_slider)
        self.field.native.editingFinished.connect(self._on_typed)
        self.auto.changed.connect(self._on_auto)
        self.value = parameter.default  # type: ignore[assignment]

    @property
    def value(self) -> float | None:
        """The number, or None for "auto"."""
        return None if self.auto.value else self._number

    @value.setter
    def value(self, value: float | None) -> None:
        with self.auto.changed.blocked():
            self.auto.value = value is None
        self.display(value)

    def set_limits(self, low: float, high: float) -> None:
        """Change the values that are valid, and that the slider covers."""
        self.parameter, self._span = replace(self.parameter, low=low, high=high), (low, high)

    def display(self, number: float | None) -> None:
        """Show a number, such as the one that "auto" came to, or none."""
        text = "" if number is None else f"{number:.6g}"
        if self.auto.value and self.field.native.isModified():  # The user is typing.
            return
        self.field.value = text
        if number is None:
            return
        self._number = number
        low, high, at = self._scaled(*self._span, np.clip(number, *self._span))
        with self.slider.changed.blocked():
            self.slider.value = round(_TICKS * (at - low) / (high - low))

    def _scaled(self, *numbers: float) -> list[float]:
        return list(np.log(numbers) if self.parameter.log else numbers)

    def _on_slider(self, tick: int) -> None:
        at = np.interp(tick, (0, _TICKS), self._scaled(*self._span))
        number = self.parameter.nearest(float(f"{np.exp(at) if self.parameter.log else at:.3g}"))
        if number != self.value:
            self._number, self.field.value = number, f"{number:.6g}"
            with self.auto.changed.blocked():
                self.auto.value = False
            self.changed.emit()

    def _on_typed(self) -> None:
        text = self.field.value.strip()
        self.field.native.setModified(False)
        if text in ("", f"{self._number:.6g}"):
            return
        try:
            number = parse_number(self.parameter, text)
        except ValueError as error:
            self.display(self._number)
            self.refused.emit(error)
        else:
            self.value = number
            self.changed.emit()

    def _on_auto(self) -> None:
        self.display(self._number)
        self.changed.emit()
