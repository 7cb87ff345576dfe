"""The Sampling mask widget: which part of k-space is measured."""

from typing import Any

from magicgui.widgets import SpinBox

from ...acquisition.masks import MASK_KINDS
from ...acquisition.trajectories import TRAJECTORY_KINDS
from ..model.sampling import Task
from .controls import button, check_box, combo, file_action, offer, plain_label, show_value, tip
from .docks import Tab
from .input_rows import InputRows, LayerBox, TaskRows, sampling_number
from .panel import Panel

_AS_MEASURED = "as measured"
_OFF_GRID = {f"{kind}, off the grid": kind for kind in TRAJECTORY_KINDS}
_MASKS = "Masks (*.png *.tif *.tiff *.mat *.npy *.npz *.cfl *.csv *.tsv *.txt);;All files (*)"


class MaskWidget(Panel):
    """Draws, paints or loads the mask. While it is in front, a pane shows it over k-space."""

    tab = Tab.MASK

    def __init__(self, napari_viewer: Any) -> None:
        super().__init__(napari_viewer)
        state, form = self.state, self.form
        self.input, self.task = InputRows(self), TaskRows(self)
        self.kind = combo(MASK_KINDS, "The sampling pattern. Changing it draws the mask afresh.")
        self.numbers = {
            name: sampling_number(self, name) for name in ("ratio", "centre", "shots", "noise")
        }
        self.seed = SpinBox(
            max=2**31 - 1, tooltip=tip("Another seed gives another mask and noise.")
        )
        self.vary = check_box(
            "Vary it from frame to frame",
            "Each slice gets its own pattern, so that a series' frames fill each other's gaps.",
            lambda is_on: state.set_sampling(vary_mask=is_on),
        )
        self.given = LayerBox(
            self, "mask", "the pattern", "Any layer of the right shape; nonzero is sampled."
        )
        self.paint = button("Paint", "Pick up napari's brush, to paint on the mask.", self._paint)
        self.redraw = button(
            "Redraw",
            "Draw the pattern again, dropping any painting.",
            lambda: state.set_sampling(mask=None),
        )
        ask = file_action(self, "Open a mask", _MASKS, self.model.files.open_mask, saves=False)
        self.open = button("Open…", "Load a mask from a file.", ask)
        self.notes = plain_label()
        form.add("Pattern", self.kind)
        for name, control in self.numbers.items():
            form.add(name.title(), control)
        form.add("Seed", self.seed)
        form.add("", self.vary)
        form.add("Mask", self.given.box)
        form.add("", self.paint, self.redraw, self.open)
        form.add(None, self.notes)
        self.kind.changed.connect(lambda text: self._choose(text))
        self.seed.changed.connect(lambda seed: state.set_sampling(seed=seed))
        self.refreshers.append(self._refresh)
        self.refresh()

    def describe(self) -> str:
        state = self.state
        if state.source is None:
            return ""
        if state.sampling.task is not Task.SAMPLE:
            return "This task needs no mask. Press Run in Local or Nonlocal."
        preview = state.measurement
        share = f"{preview.measurement.ratio:.1%} of k-space is sampled." if preview else ""
        return "\n".join(filter(None, [share, super().describe() if state.run else ""]))

    def settled(self) -> None:
        copies = [each for each in self.siblings(self.scene) if each.tab is self.tab]
        self.state.set_mask_in_front(any(each.is_in_front for each in copies))
        super().settled()

    def _choose(self, text: str) -> None:
        if text in _OFF_GRID:
            self.state.set_sampling(trajectory=_OFF_GRID[text], shots=None)
        else:
            kind = None if text == _AS_MEASURED else text
            self.state.set_sampling(kind=kind, trajectory=None, shots=None)

    def _paint(self) -> None:
        self.state.set_mask_in_front(True)
        self.scene.pick_up_brush()

    def _refresh(self) -> None:
        sampling, source = self.state.sampling, self.state.source
        scan = None if source is None else source.scan
        has_shots = sampling.trajectory is not None or (
            scan is not None and scan.matrix is not None
        )
        kinds = (
            [*MASK_KINDS, *_OFF_GRID]
            if scan is None
            else [_AS_MEASURED, *([] if has_shots else MASK_KINDS)]
        )
        drawn = next(
            (text for text, kind in _OFF_GRID.items() if kind == sampling.trajectory), None
        )
        offer(self.kind, [(kind, kind) for kind in kinds], drawn or sampling.kind or _AS_MEASURED)
        if has_shots and sampling.shots is None and (preview := self.state.measurement):
            self.numbers["shots"].display(len(preview.measurement.mask))
        show_value(self.seed, sampling.seed)
        samples = sampling.task is Task.SAMPLE
        draws = samples and sampling.kind is not None and not has_shots
        is_drawn = draws or (samples and sampling.trajectory is not None)
        is_stack = source is not None and (bool(source.index) or source.is_rgb)
        show_value(self.vary, sampling.vary_mask)
        for widget, is_visible in (
            (self.vary, is_stack and is_drawn and sampling.mask is None),
            (self.kind, samples),
            (self.numbers["ratio"], draws),
            (self.numbers["centre"], draws),
            (self.numbers["shots"], samples and has_shots),
            (self.numbers["noise"], samples and scan is None),
            (self.seed, draws or sampling.degrade),
            (self.given.box, samples and not has_shots),
            (self.paint, samples and not has_shots),
            (self.notes, scan is not None),
        ):
            self.form.show_row(widget, is_visible)
        self.paint.enabled = self.open.enabled = source is not None
        self.redraw.enabled = sampling.mask is not None
        if scan is not None:
            hint = ["To override, use Plugins > Normal CS > Open scan."] * bool(scan.notes)
            self.notes.setText("\n".join([scan.description, *scan.notes, *hint]))
