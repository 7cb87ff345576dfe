"""The rows that choose the input, which several widgets show and all share."""

from functools import partial

from qtpy.QtWidgets import QMenu

from ..model.choosing import choose_source
from ..samples import NAMES, sample
from .ambiguity_rows import AmbiguityRows
from .controls import add_entry, button, plain_label, row, show_value
from .panel import Panel

_SAMPLES = "Open a sample…"
_SAMPLE_TIPS = {
    "mri": "Open a slice of a real head MRI. It is a good place to begin.",
    "phantom": "Open the Shepp-Logan phantom, a test image of flat ellipses.",
    "photograph": "Open a photograph of a cameraman.",
    "texture": "Open a photograph of a brick wall, whose repeating pattern suits nonlocal methods.",
    "nuclei": "Open a synthetic z-stack of nuclei, to try denoising or deblurring a volume.",
    "follow-up": "Open a follow-up scan of the head, with the earlier scan as its guide.",
}


class InputRows:
    """The drop-down of inputs, which ends in a menu of samples. With no input, they are buttons."""

    def __init__(self, panel: Panel) -> None:
        self._panel, self._state = panel, panel.state
        tooltip = (
            "The image or scan to work on. Of a stack, Run uses the slice in view. Each input "
            "keeps its own task, mask, guide and runs. The samples are at the end of the "
            "list."
        )
        self.box = panel.bind(
            panel.choice(tooltip, self._choices),
            lambda: panel.state.source and panel.state.source.key,
            self._choose,
        )
        self.invitation = plain_label("Open an image or a scan, or begin with a sample:")
        self.samples = {
            key: button(name[0].upper() + name[1:], _SAMPLE_TIPS[key], partial(self._open, key))
            for key, name in NAMES.items()
        }
        self.sample_menu = QMenu(self.box)
        for key, each in self.samples.items():
            add_entry(self.sample_menu, each.text, _SAMPLE_TIPS[key], each.native.click)
        *singles, pair = self.samples.values()
        self._sample_rows = row(*singles), row(pair)
        panel.form.add("Input", self.box)
        panel.form.add(None, self.invitation)
        for each in self._sample_rows:
            panel.form.add(None, each)
        self.ambiguities = AmbiguityRows(panel)
        panel.refreshers.append(self._refresh)

    def _choose(self, key: str) -> None:
        if key != _SAMPLES:
            choose_source(self._state, key)
            return
        show_value(self.box, self._state.source and self._state.source.key)
        self.sample_menu.popup(self.box.mapToGlobal(self.box.rect().bottomLeft()))

    def _open(self, key: str) -> None:
        self._panel.scene.open_layers(sample(key))

    def _choices(self) -> list[tuple[str, str]]:
        inputs = [(each.name, each.key) for each in self._state.inputs()]
        if self._state.source is None:
            return [("(none yet)", ""), *inputs]
        return [*inputs, (_SAMPLES, _SAMPLES)]

    def _refresh(self) -> None:
        for part in (self.invitation, *self._sample_rows):
            self._panel.form.show_row(part, self._state.source is None)
