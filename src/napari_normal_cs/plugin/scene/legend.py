"""What floats over the canvas: the readout at the cursor, and the hue wheel."""

from typing import Any

from qtpy.QtCore import QEvent, QObject, Qt
from qtpy.QtGui import QImage, QPixmap
from qtpy.QtWidgets import QLabel, QWidget

from ...figures.normals import hue_wheel

_WHEEL, _MARGIN = 56, 6  # Pixels.
_READOUT_STYLE = "background: rgba(0, 0, 0, 200); color: white; padding: 4px; border-radius: 3px"


class Legend(QObject):
    """Keeps both at the canvas's bottom right. It ends with the canvas."""

    def __init__(self, canvas: QWidget) -> None:
        super().__init__(canvas)
        self._canvas = canvas
        self.readout, self.wheel = QLabel(canvas), QLabel(canvas)
        self.readout.setTextFormat(Qt.TextFormat.PlainText)
        self.readout.setStyleSheet(_READOUT_STYLE)
        self.wheel.setStyleSheet("background: transparent")
        ring = hue_wheel(_WHEEL).tobytes()
        image = QImage(ring, _WHEEL, _WHEEL, QImage.Format.Format_RGBA8888)
        self.wheel.setPixmap(QPixmap.fromImage(image.copy()))
        for label in (self.readout, self.wheel):
            label.setAttribute(Qt.WidgetAttribute.WA_TransparentForMouseEvents)
            label.hide()
        canvas.installEventFilter(self)

    def show_readout(self, text: str) -> None:
        """Show text, or nothing."""
        self.readout.setText(text)
        self.readout.setVisible(bool(text))
        self._place()

    def show_wheel(self, is_wanted: bool) -> None:
        """Show or hide the hue wheel."""
        self.wheel.setVisible(is_wanted)
        self._place()

    def eventFilter(self, watched: Any, event: Any) -> bool:
        """Follow the canvas's size, and drop the readout when the cursor leaves."""
        if event.type() == QEvent.Type.Resize:
            self._place()
        elif event.type() == QEvent.Type.Leave:
            self.show_readout("")
        return False

    def _place(self) -> None:
        right, bottom = self._canvas.width() - _MARGIN, self._canvas.height() - _MARGIN
        for label in (self.wheel, self.readout):
            if not label.isHidden():
                label.adjustSize()
                label.move(right - label.width(), bottom - label.height())
                right -= label.width() + _MARGIN
