"""The drop-down that picks the input, which every widget shows and all share."""

from qtpy.QtCore import QObject

from .controls import combo, layer_in, offer_layers
from .panel import Panel


class SourcePicker(QObject):
    """Adds an "Input" row to a panel's form."""

    def __init__(self, panel: Panel) -> None:
        super().__init__(panel)
        self._session = panel.session
        self.box = combo([], "The image or scan to work on. Of a stack, the slice in view is used.")
        panel.form.add("Input", self.box)
        self._refresh()
        self.box.changed.connect(self._on_pick)
        self._session.choices_changed.connect(self._refresh)

    def _refresh(self) -> None:
        session = self._session
        nothing = "(choose a layer)" if session.source is None else None
        offer_layers(self.box, session.sources(), session.source, nothing)

    def _on_pick(self) -> None:
        self._session.choose_source(layer_in(self.box, self._session.viewer))
