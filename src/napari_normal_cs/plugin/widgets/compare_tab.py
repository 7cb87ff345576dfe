"""Every method on one measurement: a table, and the images side by side."""

from collections.abc import Callable
from contextlib import closing
from dataclasses import replace
from functools import partial
from typing import TYPE_CHECKING

import numpy as np
from qtpy.QtWidgets import QAbstractItemView, QHeaderView, QTableWidget, QTableWidgetItem

from ...methods.method import PRESETS
from ...methods.registry import METHODS
from ...tuning.sweep import Sweep, comparing
from .. import layers
from ..layers import Picture, Tag
from ..pictures import magnitude
from ..runner import Task
from .controls import combo
from .tuning_tab import Subject, TuningTab

if TYPE_CHECKING:
    from .tuning import TuningWidget

_OWNER = "comparison"
_ACROSS = 4
_COLUMNS = {
    "method": ("Method", "s"),
    "snr": ("SNR", ".2f"),
    "psnr": ("PSNR", ".2f"),
    "ssim": ("SSIM", ".3f"),
    "held_out": ("Held out", ".2f"),
    "seconds": ("Time (s)", ".2f"),
}
Update = tuple[Subject, Sweep, list[Picture]]


class CompareTab(TuningTab):
    """The images are tiles of one layer, below the input, and so share its contrast."""

    title = "Compare"

    def __init__(self, panel: "TuningWidget") -> None:
        super().__init__(panel)
        self._shown: tuple[Subject, Sweep] | None = None
        self.preset = combo(PRESETS, "Every method runs with this preset's parameters.")
        self.table = QTableWidget()
        self.table.setEditTriggers(QAbstractItemView.EditTrigger.NoEditTriggers)
        self.table.setSelectionBehavior(QAbstractItemView.SelectionBehavior.SelectRows)
        self.table.setSelectionMode(QAbstractItemView.SelectionMode.SingleSelection)
        self.table.setMinimumHeight(250)
        across, down = self.table.horizontalHeader(), self.table.verticalHeader()
        assert across is not None
        assert down is not None
        across.setSectionResizeMode(QHeaderView.ResizeMode.ResizeToContents)
        down.hide()
        self.add("Preset", self.preset)
        self.add(None, self.table)
        self.table.itemSelectionChanged.connect(self._on_row)

    def prepare(self) -> Callable[[Subject], Task]:
        return partial(_compare, self.preset.value)

    def show_progress(self, update: Update) -> None:
        subject, grid, pictures = update
        if self._shown and self._shown[0] is subject and len(self.rows) == len(grid.trials):
            return
        is_first = self._shown is None or self._shown[0] is not subject
        self._shown, self.rows = (subject, grid), grid.rows()
        self.panel.runner.report(len(grid.trials) / len(METHODS))
        if is_first:
            layers.show(self.panel.viewer, pictures[0])
            self.panel.viewer.fit_to_view()
        self.panel.easel.put(pictures)
        columns = list(self.rows[0]) if self.rows else []
        self.table.clearSelection()
        self.table.setColumnCount(len(columns))
        self.table.setHorizontalHeaderLabels([_COLUMNS[name][0] for name in columns])
        self.table.setRowCount(len(self.rows))
        for i, values in enumerate(self.rows):
            for j, name in enumerate(columns):
                self.table.setItem(i, j, QTableWidgetItem(format(values[name], _COLUMNS[name][1])))

    def finish(self, update: Update) -> None:
        self.show_progress(update)
        self.table.selectRow(int(np.argmax(update[1].scores)))

    def _on_row(self) -> None:
        if self._shown is not None and (chosen := self.table.selectedItems()):
            subject, grid = self._shown
            trial = grid.trials[sorted(grid.trials)[chosen[0].row()]]
            self.panel.select(trial, subject.describe(trial, []))


def _compare(preset: str, subject: Subject) -> Task:
    def update(grid: Sweep) -> Update:
        grid = replace(grid, trials=dict(grid.trials))
        return subject, grid, _side_by_side(subject, grid)

    with closing(comparing(subject.measurement, list(METHODS), preset, subject.reference)) as steps:
        for grid in steps:
            yield partial(update, grid)
    return update(grid)


def _side_by_side(subject: Subject, grid: Sweep) -> list[Picture]:
    tiles = [("reference", subject.reference)] if subject.reference is not None else []
    for at, name in enumerate(grid.axes["method"]):
        trial = grid.trials.get((at,))
        tiles.append((f"{name} {trial.score:.2f} dB" if trial else f"{name} …", grid.images[at]))
    height, width = shape = subject.measurement.image_shape
    caption, pitch = max(height // 7, 2), width + max(width // 32, 1)
    sheet = np.full(
        (-(-len(tiles) // _ACROSS) * (height + caption), _ACROSS * pitch), subject.limits[0], "f4"
    )
    anchors = []
    for number, (_, image) in enumerate(tiles):
        top, left = caption + number // _ACROSS * (height + caption), number % _ACROSS * pitch
        sheet[top : top + height, left : left + width] = magnitude(image)
        anchors.append((top - caption / 2, left + width / 2))
    place = subject.input.placement.beside(shape, below=True)
    text = {"string": "{label}", "color": "white", "size": 8}
    return [
        Picture(Tag(_OWNER, "images", limits=subject.limits), _OWNER, sheet, place),
        Picture(
            Tag(_OWNER, "labels"),
            f"{_OWNER} labels",
            np.array(anchors),
            place,
            "points",
            {"face_color": "transparent", "border_color": "transparent", "size": 1},
            {"features": {"label": [label for label, _ in tiles]}, "text": text},
        ),
    ]
