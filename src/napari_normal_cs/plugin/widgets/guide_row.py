"""The row that chooses a second image to guide by."""

from collections.abc import Callable
from functools import partial

from ..model.choosing import choose_guide
from ..model.guides import takes_a_guide
from .controls import Form
from .panel import Panel

_IN_NO_LAYER = "given"
_TOOLTIP = (
    "A second image of the same object, such as another contrast or an earlier scan, "
    "whose edges the result is likely to share. Line the two layers up in napari: the "
    "guide is resampled by their scale, position, rotation and units, and one plane "
    "serves for a whole stack. It is set aside if it does not help to predict "
    "held-out samples.</p><p>To draw edges yourself, choose a Labels or Shapes layer, "
    "select it and tick Live. Every outline, line and boundary between labels is an "
    "edge. If your drawing is set aside, untick auto beside guide weight and set it "
    "yourself."
)


class GuideRow:
    """The drop-down of all other layers, which shows if the chosen `method` takes a guide."""

    def __init__(self, panel: Panel, form: Form, method: Callable[[], str]) -> None:
        self._state = panel.state
        self.box = panel.bind(
            panel.choice(_TOOLTIP, self._choices), self._key, partial(choose_guide, panel.state)
        )
        form.add("Guide", self.box)
        panel.refreshers.append(lambda: form.show_row(self.box, takes_a_guide(method())))

    def _key(self) -> str | None:
        guide = self._state.sampling.guide
        return None if guide is None else guide.layer.key if guide.layer else _IN_NO_LAYER

    def _choices(self) -> list[tuple[str, str | None]]:
        state, guide = self._state, self._state.sampling.guide
        others = [each for each in state.sources.values() if each is not state.source]
        layers = [(each.name, each.key) for each in others if state.source]
        if guide is not None and guide.layer is None:
            layers.append((guide.name, _IN_NO_LAYER))
        return [("none", None), *layers]
