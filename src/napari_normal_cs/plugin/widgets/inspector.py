"""The tabs under a reconstruction's controls: curve, runs, profile, regions, trust, noise."""

import numpy as np
from qtpy.QtCore import Qt
from qtpy.QtWidgets import QHBoxLayout, QListWidget, QTabWidget, QVBoxLayout, QWidget

from ...figures.comparison import scored_label
from ..model.history import bring_back, forget_run
from ..model.readout import profile
from ..model.runs import RunRecord
from ..model.viewing import reveal_result
from .controls import button, file_action, native, tip, toggle
from .panel import Panel
from .plots import CurvePlot, Series
from .region_table import RegionTable
from .trust_tab import TrustTab

_HEIGHT = 150
_NOISE_HELP = (
    "The input's variance at each intensity, and the noise model's line. Texture lifts the "
    "points, and saturation lowers the brightest. If most miss the line, set Gain, Offset or "
    "Noise level under More settings."
)


class Inspector(QTabWidget):
    """Shows how the run converged, the input's other runs, and the intensities along a line."""

    def __init__(self, panel: Panel) -> None:
        super().__init__()
        self._state = state = panel.state
        self._listed: list[RunRecord] = []
        self.curve = CurvePlot(panel.scene.viewer, 60)
        self.runs = QListWidget()
        self.runs.setToolTip(
            tip("This input's runs, named by what differs. A click brings one back.")
        )
        self.runs.setHorizontalScrollBarPolicy(Qt.ScrollBarPolicy.ScrollBarAlwaysOff)
        self.runs.setStyleSheet("QListView::item { padding: 0; margin: 0 }")
        self.forget = button("Delete", "Remove the run on screen from the list.", self._forget)
        self.profile = CurvePlot(panel.scene.viewer, 60)
        self.draw = toggle(
            "Draw",
            "Then drag across any pane, to see the intensities along that line in all of them.",
            self._arm,
        )
        self.clear_line = button("Clear", "Remove the line.", lambda: state.set_view(line=None))
        ask = file_action(
            self, "Export the profile", "CSV (*.csv)", panel.model.files.export_profile
        )
        self.export = button("CSV…", "Export the profile.", ask)
        self.addTab(self.curve, "Curve")
        self.addTab(_with_buttons(self.runs, self.forget), "Runs")
        self.addTab(_with_buttons(self.profile, self.draw, self.clear_line, self.export), "Profile")
        self.regions = RegionTable(panel)
        self.addTab(self.regions, "Regions")
        self.trust = TrustTab(panel)
        self.addTab(self.trust, "Trust")
        self.noise = CurvePlot(panel.scene.viewer, 60)
        self.noise.setToolTip(tip(_NOISE_HELP))
        self.addTab(self.noise, "Noise")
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
            self.profile.set("Drag across a pane." if view.is_drawing else "Press Draw.", [])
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
