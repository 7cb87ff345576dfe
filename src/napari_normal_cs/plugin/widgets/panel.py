"""What every dock widget shares: the session, a runner, a status line, and a tidy end."""

from collections.abc import Callable
from functools import wraps
from typing import Any

from napari.utils.notifications import notification_manager
from napari.utils.theme import get_theme
from qtpy.QtCore import QEvent, QSize, Qt
from qtpy.QtWidgets import QFrame, QScrollArea, QSizePolicy, QVBoxLayout, QWidget

from ..layers import Easel
from ..runner import Runner
from ..session import Session
from .controls import Form, plain_label

PLUGIN = "napari-normal-cs"


def reporting(action: Callable[..., None]) -> Callable[..., None]:
    """Make a method of a panel, or of a part with a `panel`, show bad input in the status line."""

    @wraps(action)
    def guarded(self: Any, *args: Any, **options: Any) -> None:
        try:
            action(self, *args, **options)
        except (ValueError, OSError) as error:
            getattr(self, "panel", self).fail(error)

    return guarded


class Panel(QWidget):
    """A scrolling `form` above a `footer` and a `status` line that stay in view."""

    def __init__(self, napari_viewer: Any) -> None:
        super().__init__()
        self.session = Session.of(napari_viewer)
        self.viewer = self.session.viewer
        self.runner = Runner(self)
        self.runner.failed.connect(self.fail)
        self.easel = Easel(self.viewer, self)
        self.retired = False

        self.form = Form()
        scroll = QScrollArea()
        scroll.setWidget(self.form)
        scroll.setWidgetResizable(True)
        scroll.setFrameShape(QFrame.Shape.NoFrame)
        scroll.setHorizontalScrollBarPolicy(Qt.ScrollBarPolicy.ScrollBarAlwaysOff)
        self.status = plain_label()
        self.footer = QVBoxLayout()
        column = QVBoxLayout(self)
        column.setContentsMargins(6, 2, 6, 4)
        column.setSpacing(4)
        column.addWidget(scroll, 1)
        column.addLayout(self.footer)
        column.addWidget(self.status)
        self.setMinimumWidth(330)
        self.setSizePolicy(QSizePolicy.Policy.Preferred, QSizePolicy.Policy.Expanding)

    @property
    def idle(self) -> bool:
        """Whether no thread is at work for this panel, and all its results are on screen."""
        return not (
            self.runner.has_worker or self.session.masking.runner.has_worker or self.easel.busy
        )

    def say(self, text: str) -> None:
        """Show a message."""
        self._set_status(text, "")

    def fail(self, error: Exception) -> None:
        """Show an error. One that bad input does not explain also goes to napari, to be traced."""
        colour = get_theme(self.viewer.theme).warning.as_hex()
        self._set_status(str(error) or type(error).__name__, f"color: {colour}")
        if not isinstance(error, ValueError | OSError | MemoryError):
            notification_manager.receive_error(type(error), error, error.__traceback__)

    def cancel(self) -> None:
        """Stop the work in hand."""
        if self.runner.busy:
            self.say("Cancelled. What is on screen is unfinished.")
        self.runner.cancel()

    def sizeHint(self) -> QSize:
        """Ask for the whole form; the dock may give less."""
        extra = self.footer.sizeHint().height() + self.status.sizeHint().height() + 20
        return QSize(360, self.form.sizeHint().height() + extra)

    def event(self, event: Any) -> bool:
        """Stop when taken out of the dock or when the window closes. Neither sends a closeEvent."""
        kind = event.type()
        if kind == QEvent.Type.Show:
            self.retired = False
        elif kind in (QEvent.Type.ParentChange, QEvent.Type.Hide):
            window = self.window()
            is_closing = kind == QEvent.Type.Hide and window is not None and not window.isVisible()
            self.retired = self.parent() is None or is_closing
            if self.retired:
                self.cancel()
                self.easel.clear()
        return super().event(event)

    def _set_status(self, text: str, style: str) -> None:
        self.status.setText(text)
        if style != self.status.styleSheet():
            self.status.setStyleSheet(style)
