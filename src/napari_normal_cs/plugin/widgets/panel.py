"""What every dock widget shares: a form, a status line, and showing the model when it changes."""

from collections.abc import Callable, Iterable, Mapping
from typing import Any, TypeVar

from napari.utils.theme import get_theme
from qtpy.QtCore import QSize, Qt
from qtpy.QtWidgets import QFrame, QScrollArea, QSizePolicy, QVBoxLayout

from ..model.parameters import Family
from ..model.summary import summary
from .controls import Choice, Form, StatusBox, show_value
from .docks import Docked, Tab, open_tab
from .following import follow
from .keys import register_keys
from .number import NumberControl

C = TypeVar("C", bound=Any)


class Panel(Docked):
    """A scrolling `form` above a `footer` and a `status` line that stay in view.

    A panel holds no settings and no results. Its parts edit the model, and their functions in
    `refreshers` show it again.
    """

    def __init__(self, napari_viewer: Any) -> None:
        super().__init__(napari_viewer)
        register_keys()
        self.model, self.state = self.scene.model, self.scene.state
        self.refreshers: list[Callable[[], None]] = []
        self.form = Form()
        self.scroller = QScrollArea()
        self.scroller.setWidget(self.form)
        self.scroller.setWidgetResizable(True)
        self.scroller.setFrameShape(QFrame.Shape.NoFrame)
        self.scroller.setHorizontalScrollBarPolicy(Qt.ScrollBarPolicy.ScrollBarAlwaysOff)
        self.status = StatusBox()
        self.footer = QVBoxLayout()
        column = QVBoxLayout(self)
        column.setContentsMargins(6, 2, 6, 4)
        column.setSpacing(4)
        column.addWidget(self.scroller, 1)
        column.addLayout(self.footer)
        column.addWidget(self.status)
        self.setMinimumSize(340, 200)  # A new dock lies under the others for a moment.
        self.setSizePolicy(QSizePolicy.Policy.Preferred, QSizePolicy.Policy.Expanding)
        follow(self.state.changed, self.refresh)
        follow(self.state.controls_wanted, self._open_controls)

    def bind(self, control: C, read: Callable[[], Any], write: Callable[[Any], None]) -> C:
        """Have a control show what `read` returns, and pass the user's edits to `write`."""
        control.changed.connect(lambda: write(control.value))
        self.refreshers.append(lambda: show_value(control, read()))
        if isinstance(control, NumberControl):
            control.refused.connect(self.state.fail)
        return control

    def bind_field(self, control: C, name: str, owner: Callable[[], Any], edit: Any) -> C:
        """Bind a control to a field of what `owner` returns, which `edit` takes as a keyword."""
        return self.bind(control, lambda: getattr(owner(), name), lambda new: edit(**{name: new}))

    def choice(
        self,
        tooltip: str,
        choices: Callable[[], Iterable[Any]],
        meanings: Mapping[Any, str] | None = None,
    ) -> Choice:
        """Return a drop-down whose choices follow the model."""
        box = Choice(tooltip, meanings=meanings)
        self.refreshers.append(lambda: box.offer(choices()))
        return box

    def describe(self) -> str:
        """Return what the status line says when there is no message."""
        return summary(self.state)

    def refresh(self) -> None:
        """Show the model. A tab that is behind others waits for the end of a run."""
        if self._is_removed or (self.state.is_working and not self.is_in_front):
            return
        for refresh in self.refreshers:
            refresh()
        message, colour = self.state.message, None
        if message.is_error:
            colour = get_theme(self.scene.viewer.theme).warning.as_hex()
        lines = [message.text, "" if message.is_error else self.describe()]
        self.status.setText("\n".join(filter(None, lines)))
        self.status.set_colour(colour)

    def settled(self) -> None:
        self.refresh()

    def sizeHint(self) -> QSize:
        """Ask for the whole form; the dock may give less."""
        extra = self.footer.sizeHint().height() + self.status.height() + 20
        return QSize(360, self.form.sizeHint().height() + extra)

    def _open_controls(self, method: str) -> None:
        if self.is_open:
            open_tab(self.scene, Tab[Family.of(method).name]).bring_forward()
