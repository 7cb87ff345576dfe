"""The tabs under a reconstruction's controls: curve, runs, profile, regions, trust, noise."""

import numpy as np
from qtpy.QtCore import Qt
from qtpy.QtWidgets import QHBoxLayout, QListWidget, QTabWidget, QVBoxLayout, QWidget

from ...figures.comparison import scored_label
from ..model.history import bring_back, forget_run
from ..model.readout import profile
from ..model.runs import MOST_RUNS, RunRecord
from ..model.viewing import reveal_result
from .controls import add_tab, button, file_action, native, tip, toggle
from .explanations import TERMS
from .panel import Panel
from .plots import CurvePlot, Series
from .region_table import RegionTable
from .trust_tab import TrustTab

_HEIGHT = 150
_CURVE_HELP = (
    "How the run progressed: its SNR at each iteration or, with no reference, how "
    "much each iteration still changed the image. The dashed curve is the previous "
    "run."
)
_RUNS_HELP = (
    f"This input's last {MOST_RUNS} runs, named by the settings that differ. Click one to bring "
    "it back with its settings. A star marks a run that you kept."
)
_PROFILE_HELP = (
    "The intensities of every pane along a line that you draw, to compare how sharp "
    "an edge is. After Estimate error, a band shows twice the expected error."
)
_NOISE_HELP = (
    "The input's measured variance at each intensity, and the line that the noise "
    "model predicts. Texture lifts the points, and saturation lowers the brightest. "
    "If most points miss the line, set Gain, Offset or Noise level under More "
    "settings."
)


class Inspector(QTabWidget):
    """Shows how the run converged, the input's other runs, and the intensities along a line."""

    def __init__(self, panel: Panel) -> None:
        super().__init__()
        self._state = state = panel.state
        self._listed: list[RunRecord] = []
        self.curve = CurvePlot(panel.scene.viewer, 60)
        self.curve.setToolTip(tip(_CURVE_HELP, TERMS["SNR"]))
        self.runs = QListWidget()
        self.runs.setToolTip(tip(_RUNS_HELP))
        self.runs.setHorizontalScrollBarPolicy(Qt.ScrollBarPolicy.ScrollBarAlwaysOff)
        self.runs.setStyleSheet("QListView::item { padding: 0; margin: 0 }")
        self.forget = button("Delete", "Remove the run on screen from the list.", self._forget)
        self.profile = CurvePlot(panel.scene.viewer, 60)
        self.profile.setToolTip(tip(_PROFILE_HELP))
        self.draw = toggle(
            "Draw",
            "Press this, then drag a line across any pane to plot the intensities along it.",
            self._arm,
        )
        self.clear_line = button(
            "Clear", "Remove the profile's line.", lambda: state.set_view(line=None)
        )
        ask = file_action(
            self, "Export the profile", "CSV (*.csv)", panel.model.files.export_profile
        )
        self.export = button("CSV…", "Save the intensities along the line as a CSV table.", ask)
        add_tab(self, self.curve, "Curve", _CURVE_HELP)
        add_tab(self, _with_buttons(self.runs, self.forget), "Runs", _RUNS_HELP)
        page = _with_buttons(self.profile, self.draw, self.clear_line, self.export)
        add_tab(self, page, "Profile", _PROFILE_HELP)
        self.regions = RegionTable(panel)
        add_tab(self, self.regions, "Regions", "Measure your own shapes and points in every pane.")
        self.trust = TrustTab(panel)
        add_tab(
            self,
            self.trust,
            "Trust",
            "Check the result on screen from its samples alone. This works on one slice, or "
            "on slices that were solved together, and is saved with the result.",
        )
        self.noise = CurvePlot(panel.scene.viewer, 60)
        self.noise.setToolTip(tip(_NOISE_HELP))
        add_tab(self, self.noise, "Noise", "Check the noise model against the image.")
        self.setFixedHeight(_HEIGHT)
        self.runs.itemClicked.connect(self._bring_back)
        self.runs.itemActivated.connect(self._bring_back)
        panel.refreshers += [
            self._show_curve,
            self._show_runs,
            self._show_profile,
            self._show_noise,
        ]

    def _arm(self, is_drawing: bool) -> None:
        reveal_result(self._state)
        self._state.set_view(is_drawing=is_drawing, is_probing=False)

    def _forget(self) -> None:
        if self._state.run is not None:
            forget_run(self._state, self._state.run)

    def _bring_back(self, item: object) -> None:
        bring_back(self._state, self._listed[self.runs.row(item)])

    def _show_curve(self) -> None:
        run, snapshot = self._state.run, self._state.snapshot
        if run is None or snapshot is None or not run.curve:
            self.curve.set("", [])
            return
        has_scores = snapshot.snr is not None
        series = [Series("", *np.transpose(run.curve))]
        if (
            run.previous
            and run.previous[1]
            and (run.previous[0].snr is None) == (snapshot.snr is None)
        ):
            series.insert(0, Series("", *np.transpose(run.previous[1]))._replace(is_faint=True))
        title = "SNR (dB) by iteration" if has_scores else "Change by iteration"
        self.curve.marked = None
        if snapshot is not run.snapshot:
            at = np.searchsorted(series[-1].x, snapshot.result.history[-1].iteration)
            self.curve.marked = (int(at),)
        self.curve.set(
            title + "; dashed: previous run" * (len(series) > 1), series, log=not has_scores
        )

    def _show_runs(self) -> None:
        state = self._state
        names = state.runs.names(state.source.key) if state.source else {}
        self._listed = [run for run in reversed(names) if run.is_finished or not state.is_working]
        texts = [_entry(run, names[run]) for run in self._listed]
        if texts != [self.runs.item(row).text() for row in range(self.runs.count())]:
            self.runs.clear()
            self.runs.addItems(texts)
        self.runs.setCurrentRow(self._listed.index(state.run) if state.run in self._listed else -1)
        self.forget.enabled = state.run is not None and not state.is_working
        title = f"Runs ({len(texts)})" if texts else "Runs"
        if title != self.tabText(1):  # Qt would lay out and repaint the whole window.
            self.setTabText(1, title)

    def _show_profile(self) -> None:
        along, view = profile(self._state), self._state.view
        self.draw.setChecked(view.is_drawing)
        self.draw.setEnabled(self._state.source is not None)
        self.clear_line.enabled = self.export.enabled = along is not None
        if along is None:
            self.profile.set(
                "Drag across a pane." if view.is_drawing else "Press Draw, then drag a line.", []
            )
            return
        bands = {name: 2 * error for name, error in along.errors.items()}
        series = [
            Series(name, along.distances, values, band=bands.get(name))
            for name, values in along.values.items()
        ]
        self.profile.set(
            "Shaded: ± twice the expected error" * bool(bands),
            series,
            ends=("0", f"{along.distances[-1]:.3g} {along.unit}"),
        )

    def _show_noise(self) -> None:
        preview, at = self._state.measurement, self.indexOf(self.noise)
        noise, curve = (preview.noise, preview.noise_curve) if preview else (None, None)
        if self.isTabVisible(at) != (noise is not None):
            self.setTabVisible(at, noise is not None)
        if noise is None or not curve:
            self.noise.set("The image is too small or too flat to measure.", [])
            return
        ends = curve.level[[0, -1]]
        line = Series("noise model", ends, noise.std_at(ends) ** 2, is_faint=True)
        self.noise.set(
            "Variance by intensity", [line, Series("measured", curve.level, curve.variance)]
        )


def _entry(run: RunRecord, name: str) -> str:
    """Return a run's line in the list. The score comes first, as a long name is cut short."""
    score = run.output.snr if run.held_out is None else run.held_out
    parts = [
        f"#{run.number}" + " ★" * run.is_kept,
        scored_label("", score).strip(),
        name + " (unfinished)" * (not run.is_finished),
    ]
    return "  ".join(filter(None, parts))


def _with_buttons(main: QWidget, *buttons: object) -> QWidget:
    holder = QWidget()
    across, side = QHBoxLayout(holder), QVBoxLayout()
    across.setContentsMargins(0, 2, 2, 2)
    across.setSpacing(4)
    across.addWidget(main, 1)
    across.addLayout(side)
    for each in buttons:
        side.addWidget(native(each))
    side.addStretch()
    return holder
