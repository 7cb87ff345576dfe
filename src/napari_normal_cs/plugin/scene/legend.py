"""What floats over the canvas: the readout at the cursor, the hue wheel, and the arrows' key."""

from html import escape
from typing import Any

from qtpy.QtCore import QEvent, QObject, Qt
from qtpy.QtGui import QColor, QImage, QPixmap
from qtpy.QtWidgets import QLabel, QWidget

from ...figures.normals import hue_wheel
from ...figures.picture import Colour

_WHEEL, _MARGIN = 56, 6  # Pixels.
_READOUT_STYLE = "background: rgba(0, 0, 0, 200); color: white; padding: 4px; border-radius: 3px"


class Legend(QObject):
    """Keeps them at the canvas's bottom right. It ends with the canvas."""

    def __init__(self, canvas: QWidget) -> None:
        super().__init__(canvas)
        self._canvas = canvas
        self.key, self.readout, self.wheel = QLabel(canvas), QLabel(canvas), QLabel(canvas)
        self.key.setTextFormat(Qt.TextFormat.RichText)
        self.key.setStyleSheet(_READOUT_STYLE)
        self.readout.setTextFormat(Qt.TextFormat.PlainText)
        self.readout.setStyleSheet(_READOUT_STYLE)
        self.wheel.setStyleSheet("background: transparent")
        ring = hue_wheel(_WHEEL).tobytes()
        image = QImage(ring, _WHEEL, _WHEEL, QImage.Format.Format_RGBA8888)
        self.wheel.setPixmap(QPixmap.fromImage(image.copy()))
        for label in (self.key, self.readout, self.wheel):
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

    def show_key(self, colours: dict[str, Colour]) -> None:
        """Say which field the arrows of each colour are, or nothing."""
        lines = (
            f'<b style="color: {QColor.fromRgbF(*colour).name()}">→ {escape(name)}</b>'
            for name, colour in colours.items()
        )
        self.key.setText("<br>".join(lines))
        self.key.setVisible(bool(colours))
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
        for label in (self.wheel, self.key, self.readout):
            if not label.isHidden():
                _fit(label, right - _MARGIN)
                label.move(right - label.width(), bottom - label.height())
                right -= label.width() + _MARGIN


def _fit(label: QLabel, room: int) -> None:
    """Size a label to its contents, and wrap any text that is wider than `room` pixels."""
    label.setWordWrap(False)
    label.resize(label.sizeHint())
    if label.text() and label.width() > room > 0:
        label.setWordWrap(True)
        label.resize(room, label.heightForWidth(room))
