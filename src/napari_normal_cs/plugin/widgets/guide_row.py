"""The row that chooses a second image to guide by."""

from collections.abc import Callable
from functools import partial

from ..model.choosing import choose_guide
from ..model.guides import takes_a_guide
from .controls import Form
from .panel import Panel

_IN_NO_LAYER = "given"
_TOOLTIP = (
    "Another image of the same thing, whose edges this one is likely to share. It is set aside if "
    "the data disagree. With a Labels or a Shapes layer, you can draw an edge that you know of."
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
