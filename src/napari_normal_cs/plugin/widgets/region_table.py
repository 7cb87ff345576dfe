"""The table of the user's regions: their mean, standard deviation and SNR in each pane."""

from functools import partial
from html import escape
from typing import Any

from qtpy.QtCore import Qt
from qtpy.QtWidgets import (
    QAbstractItemView,
    QHeaderView,
    QTableWidget,
    QTableWidgetItem,
    QVBoxLayout,
    QWidget,
)

from ..model.roi_statistics import (
    AGAINST_REFERENCE,
    MEAN_OVER_DEVIATION,
    Reading,
    export_readings,
    measured_panes,
    readings,
)
from ..model.rois import MOST_LISTED, listed_rois
from ..scene.roi_layer import start_drawing
from .controls import button, file_action, plain_label, row, tip
from .panel import Panel

_COLUMNS = "Region", "Pane", "Mean", "SD", "SNR"
_NO_REGIONS = (
    "Press Draw and drag across a pane, to see the mean, standard deviation and SNR "
    "there. Each of your shapes or points on this slice is a region."
)
_NO_PANES = "No pane shows an image or a map to measure: choose some under Panes."
_CAPTIONS = {
    AGAINST_REFERENCE: "SNR is against the reference.",
    MEAN_OVER_DEVIATION: "No reference: SNR is mean ÷ SD.",
}
_HELP = (
    "Each shape is a region, and so is each point, as a disc of its size. SD is the "
    "standard deviation. SNR is the signal-to-noise ratio, in decibels against the "
    "reference within the region. With no reference it is the mean over the SD, which "
    "measures noise only in a flat region. Maps have no SNR, and k-space and flow "
    "pictures are left out."
)


class RegionTable(QWidget):
    """It measures nothing while it is hidden."""

    def __init__(self, panel: Panel) -> None:
        super().__init__()
        self._state = panel.state
        self.readings: list[Reading] = []
        self.table = _empty_table(self.fontMetrics().height() + 2)
        self.hint, self.caption = plain_label(), plain_label()
        self.caption.setWordWrap(False)
        self.caption.setToolTip(tip(_HELP))
        self.draw = button(
            "Draw",
            "Add a Shapes layer, unless one is selected. Then drag a rectangle on any pane.",
            partial(start_drawing, panel.scene.viewer, panel.state),
        )
        write = partial(export_readings, panel.model.files)
        ask = file_action(self, "Export the regions' table", "CSV (*.csv)", write)
        self.export = button("CSV…", "Save the table, with every region, as CSV.", ask)
        column, last = QVBoxLayout(self), row(self.caption, self.draw, self.export)
        column.setContentsMargins(2, 2, 2, 2)
        column.setSpacing(2)
        column.addWidget(self.hint, 1)
        column.addWidget(self.table, 1)
        column.addWidget(last)
        last.layout().setStretch(0, 1)
        panel.refreshers.append(self._refresh)

    def showEvent(self, event: Any) -> None:
        """Catch up with all that changed meanwhile."""
        super().showEvent(event)
        self._refresh()

    def _refresh(self) -> None:
        if not self.isVisible():
            return
        state = self._state
        rois = listed_rois(state.source, state.sources.values())
        found = readings(rois, measured_panes(state)) if rois else []
        self.hint.setText(_NO_PANES if rois else _NO_REGIONS)
        self.hint.setVisible(not found)
        self.table.setVisible(bool(found))
        self.draw.enabled, self.export.enabled = state.source is not None, bool(found)
        kinds = {each.snr_kind for each in found}
        captions = [text for kind, text in _CAPTIONS.items() if kind in kinds]
        first = [f"First {MOST_LISTED}; CSV has all."] * (len(rois) == MOST_LISTED)
        self.caption.setText(" ".join(first + captions))
        if found != self.readings:
            self.readings = found
            self._fill()

    def _fill(self) -> None:
        self.table.setRowCount(len(self.readings))
        for at, reading in enumerate(self.readings):
            for column, text in enumerate(_cells(reading)):
                item = QTableWidgetItem(text)
                if column < 2:
                    item.setToolTip(tip(escape(f"{text} ({reading.pixels:,} pixels)")))
                else:
                    item.setTextAlignment(
                        Qt.AlignmentFlag.AlignRight | Qt.AlignmentFlag.AlignVCenter
                    )
                self.table.setItem(at, column, item)


def _empty_table(row_height: int) -> QTableWidget:
    table = QTableWidget(0, len(_COLUMNS))
    table.setHorizontalHeaderLabels(_COLUMNS)
    table.setEditTriggers(QAbstractItemView.EditTrigger.NoEditTriggers)
    table.setHorizontalScrollBarPolicy(Qt.ScrollBarPolicy.ScrollBarAlwaysOff)
    table.setTextElideMode(Qt.TextElideMode.ElideMiddle)
    table.setWordWrap(False)
    table.setStyleSheet("QHeaderView::section, QTableView::item { padding: 0 }")
    across, down = table.horizontalHeader(), table.verticalHeader()
    table.setToolTip(tip(_HELP))
    across.setSectionResizeMode(QHeaderView.ResizeMode.ResizeToContents)
    for names in (0, 1):
        across.setSectionResizeMode(names, QHeaderView.ResizeMode.Stretch)
    across.setFixedHeight(row_height)
    down.setMinimumSectionSize(row_height)
    down.setDefaultSectionSize(row_height)
    down.hide()
    return table


def _cells(reading: Reading) -> list[str]:
    score = "{:.1f} dB" if reading.snr_kind == AGAINST_REFERENCE else "{:.1f}"
    return [
        reading.region,
        reading.pane,
        _number(reading.mean),
        _number(reading.standard_deviation),
        "" if reading.snr is None else score.format(reading.snr),
    ]


def _number(value: float | None) -> str:
    """Return three significant digits, but a camera's counts in full."""
    return "" if value is None else format(value, ".0f" if 100 <= abs(value) < 1e6 else ".3g")
