"""Curves and heat maps in napari's theme.

They are painted with Qt: a Matplotlib canvas takes longer to redraw than a preview may hold the
window.
"""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
from matplotlib import colormaps
from napari.utils.theme import get_theme
from qtpy.QtCore import QPointF, QRectF, Qt, Signal
from qtpy.QtGui import QColor, QPainter, QPen, QPolygonF
from qtpy.QtWidgets import QWidget

from ...acquisition.arrays import Array

_Align = Qt.AlignmentFlag
_MOST_POINTS, _MOST_DOTS = 400, 30
_BAND_OPACITY = 80  # Of 255.
_LEFT, _BAR = 46, 56  # Pixels for the values' labels, and for a colour bar with its own.
# On a dark ground and on a light one.
_COLOURS = (
    (
        "#4fb3ff",
        "#ffa63d",
        "#5fd75f",
        "#ff6b8b",
        "#c9a0ff",
        "#ffe14d",
        "#4de1d2",
        "#d9a37c",
        "#bbb",
    ),
    (
        "#0a58ca",
        "#b35400",
        "#157a15",
        "#c21742",
        "#6f3fc4",
        "#7a6a00",
        "#007a70",
        "#7a4a2a",
        "#555",
    ),
)


class Series(NamedTuple):
    """One curve. A faint one lies behind the others, to compare with.

    A `band` is shaded that far above and below it.
    """

    name: str
    x: Any
    y: Any
    is_faint: bool = False
    band: Any = None


class _Plot(QWidget):
    """A titled box with labels at the ends of its axes. A click picks a point's index."""

    picked = Signal(tuple)

    def __init__(self, viewer: Any, height: int) -> None:
        super().__init__()
        self._viewer = viewer
        self.title = ""
        self.marked: tuple[int, ...] | None = None
        self.setMinimumHeight(height)

    @property
    def ink(self) -> QColor:
        """The colour of text."""
        return QColor(get_theme(self._viewer.theme).text.as_hex())

    @property
    def paper(self) -> QColor:
        """The colour behind the data."""
        ground = QColor(get_theme(self._viewer.theme).background.as_hex())
        return ground.darker(135) if ground.lightness() < 128 else QColor("white")

    def paintEvent(self, event: Any) -> None:
        """Paint the title and the data."""
        painter = QPainter(self)
        painter.setRenderHint(QPainter.RenderHint.Antialiasing)
        painter.setPen(self.ink)
        line = self.fontMetrics().height()
        painter.drawText(QRectF(0, 0, self.width(), line), _Align.AlignCenter, self.title)
        self._paint(painter)
        painter.end()

    def _paint(self, painter: QPainter) -> None:
        raise NotImplementedError

    def _box(self, right: float = 2, legend_lines: int = 0) -> QRectF:
        line = self.fontMetrics().height()
        top = line * (bool(self.title) + legend_lines) + 1
        return QRectF(_LEFT, top, self.width() - _LEFT - right, self.height() - top - line - 1)

    def _label_ends(self, painter: QPainter, box: QRectF, down: Any, across: Any) -> None:
        side = QRectF(0, box.top(), box.left() - 3, box.height())
        below = QRectF(box.left(), box.bottom(), box.width(), self.fontMetrics().height())
        painter.setPen(self.ink)
        painter.drawText(side, _Align.AlignRight | _Align.AlignTop, written(down[0]))
        painter.drawText(side, _Align.AlignRight | _Align.AlignBottom, written(down[-1]))
        painter.drawText(below, _Align.AlignLeft, written(across[0]))
        painter.drawText(below, _Align.AlignRight, written(across[-1]))


class CurvePlot(_Plot):
    """Curves on shared axes. Those with names get a legend. NaN is left out."""

    def __init__(self, viewer: Any, height: int) -> None:
        super().__init__(viewer, height)
        self.series: list[Series] = []
        self._is_log, self._ends = False, None

    def set(self, title: str, series: list[Series], *, log: bool = False, ends: Any = None) -> None:
        """Show curves. `ends` label the horizontal axis, if its numbers do not."""
        self.title, self.series, self._is_log, self._ends = title, series, log, ends
        self.update()

    def colour(self, number: int) -> QColor:
        """Return a curve's colour, which stands out from the paper in any theme."""
        choices = _COLOURS[self.paper.lightness() >= 128]
        return QColor(choices[number % len(choices)])

    def mousePressEvent(self, event: Any) -> None:
        """Pick the last curve's nearest point."""
        if self.series and len(self.series[-1].x):
            box, x = self._box(), np.asarray(self.series[-1].x, float)
            wanted = x.min() + np.ptp(x) * (event.pos().x() - box.left()) / box.width()
            self.picked.emit((int(np.abs(x - wanted).argmin()),))

    def _paint(self, painter: QPainter) -> None:
        with np.errstate(divide="ignore", invalid="ignore"):
            curves = [
                np.array([each.x, np.log10(each.y) if self._is_log else each.y], float)
                for each in self.series
            ]
        bands = {n: _outline(each) for n, each in enumerate(self.series) if each.band is not None}
        points = np.concatenate([np.empty((2, 0)), *curves, *bands.values()], axis=1)
        if not (known := np.isfinite(points[1])).any():
            return
        low = np.array([points[0].min(), points[1, known].min()])
        high = np.array([points[0].max(), points[1, known].max()])
        pens = self._pens()
        box = self._box(legend_lines=self._paint_legend(painter, pens))
        painter.fillRect(box, self.paper)
        values = [f"{10**end:.0e}" if self._is_log else end for end in (high[1], low[1])]
        self._label_ends(painter, box, values, self._ends or (low[0], high[0]))
        inner = box.adjusted(4, 4, -4, -4)

        def placed(curve: Array) -> dict[int, QPointF]:
            shares = (curve.T - low) / np.where(high > low, high - low, 1)
            wanted = np.flatnonzero(np.isfinite(shares[:, 1]))
            return {
                int(at): QPointF(
                    inner.left() + shares[at, 0] * inner.width(),
                    inner.bottom() - shares[at, 1] * inner.height(),
                )
                for at in wanted[:: len(wanted) // _MOST_POINTS + 1]
            }

        for number, outline in bands.items():
            shade = QColor(pens[number].color())
            shade.setAlpha(_BAND_OPACITY)
            painter.setPen(Qt.PenStyle.NoPen)
            painter.setBrush(shade)
            painter.drawPolygon(QPolygonF(list(placed(outline).values())))
        painter.setBrush(Qt.BrushStyle.NoBrush)
        for curve, pen in zip(curves, pens, strict=True):
            places = placed(curve)
            painter.setPen(pen)
            painter.drawPolyline(QPolygonF(list(places.values())))
            has_dots = len(places) < _MOST_DOTS and pen.style() == Qt.PenStyle.SolidLine
            for place in places.values() if has_dots else ():
                painter.drawEllipse(place, 1, 1)
        if self.marked and self.marked[0] in places:
            painter.setPen(QPen(self.ink, 1.5))
            painter.drawEllipse(places[self.marked[0]], 4, 4)

    def _pens(self) -> list[QPen]:
        numbers = iter(range(len(self.series)))
        faint = QPen(QColor("#8a8a8a"), 1.2, Qt.PenStyle.DashLine)
        return [
            faint if each.is_faint else QPen(self.colour(next(numbers)), 1.5)
            for each in self.series
        ]

    def _paint_legend(self, painter: QPainter, pens: list[QPen]) -> int:
        """Write the curves' names in their colours, and return how many lines they took."""
        metrics, lines, left = self.fontMetrics(), 0, self.width()
        for each, pen in zip(self.series, pens, strict=True):
            if each.name:
                width = metrics.horizontalAdvance(each.name) + 10
                lines, left = (lines + 1, 4) if left + width > self.width() else (lines, left)
                painter.setPen(pen.color())
                top = metrics.height() * (bool(self.title) + lines - 1)
                painter.drawText(QRectF(left, top, width, metrics.height()), each.name)
                left += width
        return lines


class HeatMap(_Plot):
    """Values over two axes, with a colour bar. NaN is left blank."""

    def __init__(self, viewer: Any, height: int) -> None:
        super().__init__(viewer, height)
        self.values: Array = np.empty((0, 0))
        self._ticks: Sequence[Sequence[Any]] = ()

    def set(self, title: str, values: Array, ticks: Sequence[Sequence[Any]]) -> None:
        """Show values, with what each position along their two axes stands for."""
        self.title, self.values, self._ticks = title, values, ticks
        self.update()

    def cell(self, index: tuple[int, ...]) -> QRectF:
        """Return where a value is drawn."""
        box, (rows, columns) = self._box(_BAR), self.values.shape
        width, height = box.width() / columns, box.height() / rows
        return QRectF(box.left() + index[1] * width, box.top() + index[0] * height, width, height)

    def mousePressEvent(self, event: Any) -> None:
        """Pick the nearest cell."""
        box, at = self._box(_BAR), event.pos()
        shares = ((at.y() - box.top()) / box.height(), (at.x() - box.left()) / box.width())
        if self.values.size:
            pairs = zip(shares, self.values.shape, strict=True)
            self.picked.emit(tuple(int(np.clip(share * n, 0, n - 1)) for share, n in pairs))

    def _paint(self, painter: QPainter) -> None:
        if not (known := np.isfinite(self.values)).any():
            return
        box, colours = self._box(_BAR), colormaps["viridis"]
        low, high = self.values[known].min(), self.values[known].max()
        painter.setRenderHint(QPainter.RenderHint.Antialiasing, False)
        painter.fillRect(box, self.paper)
        self._label_ends(painter, box, *self._ticks)
        for index in map(tuple, np.argwhere(known)):
            share = (self.values[index] - low) / (high - low or 1)
            painter.fillRect(self.cell(index), QColor.fromRgbF(*colours(share)))
        for down in range(int(box.height())):
            stripe = QRectF(box.right() + 5, box.top() + down, 9, 1)
            painter.fillRect(stripe, QColor.fromRgbF(*colours(1 - down / box.height())))
        side = QRectF(box.right() + 17, box.top(), _BAR - 17, box.height())
        painter.drawText(side, _Align.AlignTop, f"{high:.2f}")
        painter.drawText(side, _Align.AlignVCenter, "dB")
        painter.drawText(side, _Align.AlignBottom, f"{low:.2f}")
        if self.marked:
            painter.setPen(QPen(QColor("red"), 2))
            painter.drawRect(self.cell(self.marked))


def _outline(series: Series) -> Array:
    """Return the points around a curve's band."""
    upper, lower = (np.array([series.x, series.y + sign * series.band]) for sign in (1, -1))
    return np.concatenate([upper, lower[:, ::-1]], axis=1)


def written(value: Any) -> str:
    """Write a value as briefly as an axis needs."""
    return value if isinstance(value, str) else f"{value:.4g}"
