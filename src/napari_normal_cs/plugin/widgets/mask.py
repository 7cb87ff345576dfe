"""The Sampling mask widget: which part of k-space is measured."""

from typing import Any

from ...acquisition.masks import MASK_KINDS
from ...acquisition.trajectories import TRAJECTORY_KINDS
from ...figures.comparison import method_label
from ..model.settings import set_sampling
from ..model.viewing import set_mask_in_front
from .controls import Caption, button, file_action, plain_label, row, run_button
from .docks import Tab
from .input_rows import InputRows
from .panel import Panel
from .task_rows import TaskRows

_AS_MEASURED = "as measured"
_OFF_GRID = ", off the grid"
_MASKS = "Masks (*.png *.tif *.tiff *.mat *.npy *.npz *.cfl *.csv *.tsv *.txt);;All files (*)"


class MaskWidget(Panel):
    """Draws, paints or loads the mask. While it is in front, a pane shows it over k-space."""

    tab = Tab.MASK

    def __init__(self, napari_viewer: Any) -> None:
        super().__init__(napari_viewer)
        state, form = self.state, self.form
        tooltip = (
            "Which points of k-space are measured. Regular gaps give sharp ghosts, which no "
            "method can tell from anatomy, and irregular gaps give a haze that a method can "
            "remove. Patterns that are off the grid are true spokes and spiral arms. Changing "
            "the pattern draws a new mask."
        )
        self.kind = self.bind(self.choice(tooltip, self._patterns), self._pattern, self._choose)
        self.input, self.task = InputRows(self), TaskRows(self, pattern=self.kind)
        self.paint = button(
            "Paint",
            "Add or erase samples by hand with napari's brush. napari's Undo works on every "
            "change of the mask.",
            self._paint,
        )
        self.redraw = button(
            "Redraw",
            "Go back to the pattern, and drop any mask that you painted or loaded.",
            lambda: set_sampling(state, mask=None),
        )
        ask = file_action(self, "Open a mask", _MASKS, self.model.files.open_mask, saves=False)
        self.open = button("Open…", "Load a mask from an image, an array or a table.", ask)
        self.notes = plain_label()
        form.add("", self.paint, self.redraw, self.open)
        form.add(None, self.notes)
        self.run_button = run_button(
            "Reconstruct the slice in view, with the method that you chose last.",
            self.model.reconstructing.run,
        )
        self.task_label = Caption()
        self.footer.addWidget(row(self.run_button, self.task_label))
        self.refreshers.append(self._refresh)
        self.refresh()

    def describe(self) -> str:
        state = self.state
        if state.source is None:
            return ""
        if not state.sampling.task.samples_kspace:
            return f"This task needs no mask.\n{super().describe()}"
        preview = state.measurement
        share = f"{preview.measurement.ratio:.1%} of k-space is sampled." if preview else ""
        return "\n".join(filter(None, [share, super().describe() if state.run else ""]))

    def settled(self) -> None:
        copies = [each for each in self.siblings(self.scene) if each.tab is self.tab]
        set_mask_in_front(self.state, any(each.is_in_front for each in copies))
        super().settled()

    def _patterns(self) -> list[str]:
        source = self.state.source
        if source is None or source.scan is None:
            return [*MASK_KINDS, *(kind + _OFF_GRID for kind in TRAJECTORY_KINDS)]
        return [_AS_MEASURED, *([] if self.state.sampling.has_shots(source) else MASK_KINDS)]

    def _pattern(self) -> str:
        trajectory, kind = self.state.sampling["trajectory"], self.state.sampling["kind"]
        return trajectory + _OFF_GRID if trajectory else kind or _AS_MEASURED

    def _choose(self, text: str) -> None:
        if text.endswith(_OFF_GRID):
            set_sampling(self.state, trajectory=text.removesuffix(_OFF_GRID), shots=None)
        else:
            kind = None if text == _AS_MEASURED else text
            set_sampling(self.state, kind=kind, trajectory=None, shots=None)

    def _paint(self) -> None:
        set_mask_in_front(self.state, True)
        self.scene.pick_up_brush()

    def _refresh(self) -> None:
        sampling, source = self.state.sampling, self.state.source
        scan = None if source is None else source.scan
        shots, preview = self.task.controls["shots"], self.state.measurement
        if sampling.has_shots(source) and shots.value is None and preview is not None:
            shots.display(len(preview.measurement.mask))
        self.form.show_row(self.kind, sampling.task.samples_kspace)
        self.form.show_row(self.paint, sampling.offers("mask", source))
        self.form.show_row(self.notes, scan is not None)
        self.paint.enabled = self.open.enabled = source is not None
        method = method_label(self.state.parameters.method)
        self.task_label.setText(f"{sampling.describe(source)}: {method}" if source else "")
        self.redraw.enabled = sampling["mask"] is not None
        if scan is not None:
            hint = ["If a guess is wrong, correct it in Plugins > Normal CS > Open scan."] * bool(
                scan.notes
            )
            self.notes.setText("\n".join([scan.description, *scan.notes, *hint]))
