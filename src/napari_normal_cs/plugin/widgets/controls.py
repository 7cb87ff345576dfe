"""Small building blocks over magicgui and Qt."""

from collections.abc import Callable, Iterable
from typing import Any

from magicgui.widgets import CheckBox, LineEdit, PushButton
from psygnal import Signal
from qtpy.QtCore import Qt
from qtpy.QtWidgets import (
    QComboBox,
    QFileDialog,
    QFormLayout,
    QHBoxLayout,
    QLabel,
    QMenu,
    QPushButton,
    QSizePolicy,
    QWidget,
)


def native(widget: Any) -> QWidget:
    """Return the Qt widget, whether or not magicgui wraps it."""
    return getattr(widget, "native", widget)


def plain_label(text: str = "") -> QLabel:
    """Return a wrapping label that never takes a layer's or a file's name for markup."""
    label = QLabel(text)
    label.setTextFormat(Qt.TextFormat.PlainText)
    label.setWordWrap(True)
    label.setTextInteractionFlags(Qt.TextInteractionFlag.TextSelectableByMouse)
    label.setSizePolicy(QSizePolicy.Policy.Ignored, QSizePolicy.Policy.Preferred)
    return label


def tip(text: str) -> str:
    """Return our own sentences as a tooltip that Qt wraps."""
    return f"<p>{text}</p>"


def row(*widgets: Any) -> QWidget:
    """Put widgets side by side."""
    holder = QWidget()
    layout = QHBoxLayout(holder)
    layout.setContentsMargins(0, 0, 0, 0)
    layout.setSpacing(4)
    for widget in widgets:
        layout.addWidget(native(widget))
    return holder


def button(text: str, tooltip: str, action: Callable[[], None]) -> PushButton:
    """Return a button that calls `action` with no arguments."""
    made = PushButton(text=text, tooltip=tip(tooltip))
    made.native.clicked.connect(lambda: action())
    return made


class Choice(QComboBox):
    """A drop-down of labelled values of any kind, which a long label does not widen."""

    changed = Signal()

    def __init__(self, tooltip: str, choices: Iterable[Any] = ()) -> None:
        super().__init__()
        self._choices: list[tuple[str, Any]] = []
        self.setToolTip(tip(tooltip))
        self.setSizeAdjustPolicy(QComboBox.SizeAdjustPolicy.AdjustToMinimumContentsLengthWithIcon)
        self.setMinimumContentsLength(6)
        self.offer(choices)
        self.currentIndexChanged.connect(lambda: self.changed.emit())

    @property
    def value(self) -> Any:
        """The value that is chosen."""
        return self._choices[self.currentIndex()][1]

    @value.setter
    def value(self, value: Any) -> None:
        values = [each for _, each in self._choices]
        if value in values:
            self.setCurrentIndex(values.index(value))

    def offer(self, choices: Iterable[Any]) -> None:
        """Replace the choices without signalling. Each is a label and a value, or only a value."""
        pairs = [each if isinstance(each, tuple) else (str(each), each) for each in choices]
        if pairs != self._choices:
            self._choices = pairs
            with self.changed.blocked():
                self.clear()
                self.addItems([label for label, _ in pairs])


def show_value(widget: Any, value: Any) -> None:
    """Put a value in a control, without signalling."""
    if widget.value != value:
        with widget.changed.blocked():
            widget.value = value


def toggle(text: str, tooltip: str, action: Callable[[bool], None]) -> QPushButton:
    """Return a button that stays down. Only a click calls `action`, with whether it is."""
    made = QPushButton(text)
    made.setCheckable(True)
    made.setToolTip(tip(tooltip))
    made.clicked.connect(action)
    return made


def check_box(text: str, tooltip: str) -> CheckBox:
    """Return a box to tick."""
    return CheckBox(text=text, tooltip=tip(tooltip))


def text_field(tooltip: str, placeholder: str) -> LineEdit:
    """Return a line to type in. The placeholder says what leaving it empty means."""
    made = LineEdit(tooltip=tip(tooltip))
    made.native.setPlaceholderText(placeholder)
    return made


def scheduler_field() -> LineEdit:
    """Return the line for the address of a cluster."""
    return text_field("The address of a dask.distributed scheduler.", "this machine's cores")


def run_button(tooltip: str, action: Callable[[], None]) -> PushButton:
    """Return a widget's main button."""
    made = button("Run", tooltip, action)
    made.native.setStyleSheet("font-weight: bold")
    made.native.setFixedWidth(70)
    return made


def saving_menu(parent: QWidget, *entries: tuple[str, str, Callable[[str], None]]) -> QMenu:
    """Return a menu whose entries are each a title, a filter of files, and what writes one."""
    menu = QMenu(parent)
    for title, filters, action in entries:
        menu.addAction(f"{title}…", file_action(parent, title, filters, action))
    return menu


def file_action(
    parent: QWidget, title: str, filters: str, action: Callable[[str], None], *, saves: bool = True
) -> Callable[[], None]:
    """Return a function that asks for a file and, unless the user cancels, acts on it."""

    def ask() -> None:
        if path := ask_path(parent, title, filters, save_as=_suffix(filters) if saves else None):
            action(path)

    return ask


def _suffix(filters: str) -> str:
    return filters.partition("*.")[2].split()[0].split(")")[0]


def ask_path(parent: QWidget, title: str, filters: str, *, save_as: str | None = None) -> str:
    """Ask for a file to open, or to write with the suffix `save_as`. Empty if cancelled."""
    dialog = QFileDialog(parent, title, "", filters)
    if save_as is None:
        dialog.setFileMode(QFileDialog.FileMode.ExistingFile)
    else:
        dialog.setAcceptMode(QFileDialog.AcceptMode.AcceptSave)
        dialog.setDefaultSuffix(save_as)
        dialog.filterSelected.connect(lambda chosen: dialog.setDefaultSuffix(_suffix(chosen)))
    return dialog.selectedFiles()[0] if dialog.exec() else ""


class Form(QWidget):
    """Labelled rows, which can be hidden."""

    def __init__(self) -> None:
        super().__init__()
        self._layout = QFormLayout(self)
        self._layout.setContentsMargins(0, 0, 0, 0)
        self._layout.setVerticalSpacing(4)
        self._layout.setFieldGrowthPolicy(QFormLayout.FieldGrowthPolicy.AllNonFixedFieldsGrow)
        self._rows: dict[int, list[QWidget]] = {}
        self._hidden: set[int] = set()

    def add(self, label: str | None, widget: Any, *more: Any) -> None:
        """Add a row; with no label it spans the form. `widget` names it in `show_row`."""
        field = row(widget, *more) if more else native(widget)
        self._rows[id(widget)] = [field]
        if label is None:
            self._layout.addRow(field)
            return
        caption = QLabel(label)
        caption.setToolTip(native(widget).toolTip())
        self._rows[id(widget)].append(caption)
        self._layout.addRow(caption, field)

    def show_row(self, widget: Any, visible: bool) -> None:
        """Show or hide the row that begins with `widget`."""
        if (id(widget) in self._hidden) != visible:
            return
        self._hidden ^= {id(widget)}
        if hasattr(self._layout, "setRowVisible"):  # From Qt 6.4 on; it also closes the gap.
            self._layout.setRowVisible(self._rows[id(widget)][0], visible)
        for part in self._rows[id(widget)]:
            part.setVisible(visible)


def folded(title: str, content: QWidget) -> Form:
    """Return a section that starts folded away."""
    section, heading = Form(), QPushButton(f"▸ {title}")
    heading.setCheckable(True)
    heading.setStyleSheet("text-align: left; background: transparent; padding: 1px")
    section.add(None, heading)
    section.add(None, content)
    section.show_row(content, False)

    def unfold(is_open: bool) -> None:
        heading.setText(f"{'▾' if is_open else '▸'} {title}")
        section.show_row(content, is_open)

    heading.toggled.connect(unfold)
    return section
