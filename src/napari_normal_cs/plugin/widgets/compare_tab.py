"""Every method on one measurement: a table here, and the images in the panes."""

from qtpy.QtWidgets import QAbstractItemView, QHeaderView, QTableWidget, QTableWidgetItem

from ...methods.method import PRESETS
from ..model.study_settings import Kind
from .controls import Choice, Form, tip
from .explanations import terms_in
from .panel import Panel
from .parameter_form import PRESET_MEANINGS

_COLUMNS = {
    "method": ("Method", "s"),
    "snr": ("SNR", ".2f"),
    "psnr": ("PSNR", ".2f"),
    "ssim": ("SSIM", ".3f"),
    "held_out": ("Held out", ".2f"),
    "seconds": ("Time (s)", ".2f"),
}


class CompareTab(Form):
    """A click on a row selects that method's trial."""

    kind = Kind.COMPARE

    def __init__(self, panel: Panel) -> None:
        super().__init__()
        self._studies = studies = panel.model.studies
        self._rows_shown: list[dict[str, object]] = []
        self.preset = Choice(
            "Every method runs with this preset's parameters.", PRESETS, PRESET_MEANINGS
        )
        self.table = QTableWidget()
        self.table.setEditTriggers(QAbstractItemView.EditTrigger.NoEditTriggers)
        self.table.setSelectionBehavior(QAbstractItemView.SelectionBehavior.SelectRows)
        self.table.setSelectionMode(QAbstractItemView.SelectionMode.SingleSelection)
        self.table.setMinimumHeight(310)
        self.table.horizontalHeader().setSectionResizeMode(QHeaderView.ResizeMode.ResizeToContents)
        self.table.verticalHeader().hide()
        self.table.setToolTip(
            tip(
                "Press Run to fill in a row for each method, and click a row to select it. The "
                "methods run at the same time, so their times are only a rough guide."
            )
        )
        self.add("Preset", self.preset)
        self.add(None, self.table)
        panel.bind_field(self.preset, "preset", lambda: studies.plan, studies.set_plan)
        self.table.itemSelectionChanged.connect(self._select)
        panel.refreshers.append(self._refresh)

    def _select(self) -> None:
        if chosen := self.table.selectedItems():
            trials = self._studies.latest[self.kind].trials
            self._studies.select(self.kind, sorted(trials)[chosen[0].row()])

    def _refresh(self) -> None:
        study, table = self._studies.latest.get(self.kind), self.table
        rows = study.rows() if study else []
        table.blockSignals(True)
        if rows != self._rows_shown:
            self._rows_shown = rows
            columns = [name for name in _COLUMNS if rows and name in rows[0]]
            table.setColumnCount(len(columns))
            table.setHorizontalHeaderLabels([_COLUMNS[name][0] for name in columns])
            for j, name in enumerate(columns):
                table.horizontalHeaderItem(j).setToolTip(tip(*terms_in(name.replace("_", "-"))))
            table.setRowCount(len(rows))
            for i, values in enumerate(rows):
                for j, name in enumerate(columns):
                    table.setItem(i, j, QTableWidgetItem(format(values[name], _COLUMNS[name][1])))
        if study is not None and study.selected in study.trials:
            table.selectRow(sorted(study.trials).index(study.selected))
        table.blockSignals(False)
