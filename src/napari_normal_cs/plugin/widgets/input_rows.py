"""The rows that choose the input, which several widgets show and all share."""

from functools import partial

from ..model.choosing import choose_source
from ..samples import NAMES, sample
from .ambiguity_rows import AmbiguityRows
from .controls import button, plain_label, row
from .panel import Panel


class InputRows:
    """The drop-down of inputs and, while there is none, the samples."""

    def __init__(self, panel: Panel) -> None:
        self._panel, self._state = panel, panel.state
        tooltip = "The image or scan to work on. Of a stack, the slice in view is used."
        self.box = panel.bind(
            panel.choice(tooltip, self._choices),
            lambda: panel.state.source and panel.state.source.key,
            partial(choose_source, panel.state),
        )
        self.invitation = plain_label("Open an image or a scan, or begin with a sample:")
        self.samples = {
            key: button(name[0].upper() + name[1:], "Open this sample.", partial(self._open, key))
            for key, name in NAMES.items()
        }
        *singles, pair = self.samples.values()
        self._sample_rows = row(*singles), row(pair)
        panel.form.add("Input", self.box)
        panel.form.add(None, self.invitation)
        for each in self._sample_rows:
            panel.form.add(None, each)
        self.ambiguities = AmbiguityRows(panel)
        panel.refreshers.append(self._refresh)

    def _open(self, key: str) -> None:
        self._panel.scene.open_layers(sample(key))

    def _choices(self) -> list[tuple[str, str]]:
        nothing = [("(none yet)", "")] * (self._state.source is None)
        return nothing + [(each.name, each.key) for each in self._state.inputs()]

    def _refresh(self) -> None:
        for part in (self.invitation, *self._sample_rows):
            self._panel.form.show_row(part, self._state.source is None)
