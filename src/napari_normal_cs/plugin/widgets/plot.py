"""A curve or a heat map in napari's theme.

It is painted with Qt: a Matplotlib canvas takes longer to redraw than a preview may hold the
window.
"""

from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib import colormaps
from napari.utils.theme import get_theme
from qtpy.QtCore import QPointF, QRectF, Qt, Signal
from qtpy.QtGui import QColor, QPainter, QPen, QPolygonF
from qtpy.QtWidgets import QWidget

from ...acquisition.arrays import Array

_Align = Qt.AlignmentFlag
_MOST_POINTS = 400


class Plot(QWidget):
    """Shows `values` over one axis as a curve, or over two as a heat map. NaN is left blank."""

    picked = Signal(tuple)

    def __init__(self, viewer: Any, height: int) -> None:
        super().__init__()
        self._viewer = viewer
        self.values: Array = np.empty(0)
        self.title = ""
        self.marked: tuple[int, ...] | None = None
        self._ticks: list[Sequence[Any]] = []
        self._log = False
        self.setFixedHeight(height)

    def set(
        self, title: str, values: Any, ticks: list[Sequence[Any]], *, log: bool = False
    ) -> None:
        """Show values, with what each position along each of their axes stands for."""
        self.title, self.values, self._ticks, self._log = title, np.array(values, float), ticks, log
        self.update()

    def position(self, index: tuple[int, ...]) -> QPointF:
        """Return the centre of a heat map's cell, or of a curve's column."""
        box, shape = self._box(), self.values.shape
        down = (index[0] + 0.5) / shape[0] if len(shape) == 2 else 0.5
        across = (index[-1] + 0.5) / shape[-1]
        return QPointF(box.left() + across * box.width(), box.top() + down * box.height())

    def mousePressEvent(self, event: Any) -> None:
        """Pick the nearest point."""
        box, at = self._box(), event.pos()
        shares = ((at.y() - box.top()) / box.height(), (at.x() - box.left()) / box.width())
        if self.values.size:
            pairs = zip(shares[-self.values.ndim :], self.values.shape, strict=True)
            self.picked.emit(tuple(int(np.clip(share * n, 0, n - 1)) for share, n in pairs))

    def paintEvent(self, event: Any) -> None:
        """Paint the frame, the labels and the data."""
        theme, box = get_theme(self._viewer.theme), self._box()
        ink, line = QColor(theme.text.as_hex()), self.fontMetrics().height()
        painter = QPainter(self)
        painter.setRenderHint(QPainter.RenderHint.Antialiasing)
        if self.values.size:
            painter.fillRect(box, QColor(theme.foreground.as_hex()))
        painter.setPen(ink)
        painter.drawText(QRectF(0, 0, self.width(), line), _Align.AlignCenter, self.title)
        with np.errstate(divide="ignore"):
            heights = np.log10(self.values) if self._log else self.values
        known = np.isfinite(heights)
        if known.any():
            low, high = heights[known].min(), heights[known].max()
            shares = np.where(known, (heights - low) / (high - low or 1), np.nan)
            is_map = shares.ndim == 2
            extremes = self.values[known].max(), self.values[known].min()
            side = self._ticks[0] if is_map else extremes
            left = QRectF(0, box.top(), box.left() - 3, box.height())
            below = QRectF(box.left(), box.bottom(), box.width(), line)
            for area, align, value in (
                (left, _Align.AlignRight | _Align.AlignTop, side[0]),
                (left, _Align.AlignRight | _Align.AlignBottom, side[-1]),
                (below, _Align.AlignLeft, self._ticks[-1][0]),
                (below, _Align.AlignRight, self._ticks[-1][-1]),
            ):
                form = ".0e" if self._log and area is left else ".4g"
                painter.drawText(
                    area, align, value if isinstance(value, str) else f"{value:{form}}"
                )
            if is_map:
                self._paint_map(painter, shares)
            else:
                self._paint_curve(painter, shares, QColor(theme.current.as_hex()).lighter(130), ink)
        painter.end()

    def _box(self) -> QRectF:
        line = self.fontMetrics().height()
        return QRectF(48, line + 1, self.width() - 50, self.height() - 2 * line - 2)

    def _paint_curve(self, painter: QPainter, shares: Array, colour: QColor, ink: QColor) -> None:
        box, known = self._box().adjusted(0, 5, 0, -5), np.flatnonzero(np.isfinite(shares))
        points = {
            int(at): QPointF(self.position((at,)).x(), box.bottom() - shares[at] * box.height())
            for at in known[:: len(known) // _MOST_POINTS + 1]
        }
        painter.setPen(QPen(colour, 1.5))
        painter.setBrush(colour)
        painter.drawPolyline(QPolygonF(list(points.values())))
        for point in points.values() if len(points) < 30 else ():
            painter.drawEllipse(point, 1.5, 1.5)
        if self.marked and self.marked[0] in points:
            painter.setPen(QPen(ink, 1.5))
            painter.drawEllipse(points[self.marked[0]], 4, 4)

    def _paint_map(self, painter: QPainter, shares: Array) -> None:
        box = self._box()
        half = QPointF(box.width() / shares.shape[1] / 2, box.height() / shares.shape[0] / 2)
        colours = colormaps["viridis"](shares)
        for index in map(tuple, np.argwhere(np.isfinite(shares))):
            centre = self.position(index)
            painter.fillRect(QRectF(centre - half, centre + half), QColor.fromRgbF(*colours[index]))
        if self.marked and len(self.marked) == 2:
            centre = self.position(self.marked)
            painter.setPen(QPen(QColor("red"), 2))
            painter.drawRect(QRectF(centre - half, centre + half))
