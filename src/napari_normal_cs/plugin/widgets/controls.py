"""Small building blocks over magicgui and Qt."""

from collections.abc import Callable, Iterable
from typing import Any

from magicgui.widgets import ComboBox, PushButton
from qtpy.QtCore import Qt
from qtpy.QtWidgets import (
    QComboBox,
    QFileDialog,
    QFormLayout,
    QHBoxLayout,
    QLabel,
    QSizePolicy,
    QWidget,
)
from superqt import QCollapsible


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


def combo(choices: Iterable[Any], tooltip: str, value: Any = None) -> ComboBox:
    """Return a drop-down that a long entry does not widen."""
    options = list(choices)
    made = ComboBox(choices=options, tooltip=tip(tooltip))
    made.native.setSizeAdjustPolicy(
        QComboBox.SizeAdjustPolicy.AdjustToMinimumContentsLengthWithIcon
    )
    made.native.setMinimumContentsLength(6)
    if value is not None:
        made.value = value
    return made


def offer(box: ComboBox, choices: list[tuple[str, Any]], value: Any) -> None:
    """Replace a drop-down's choices and its value, without signalling."""
    with box.changed.blocked():
        if (
            list(zip(map(box.native.itemText, range(len(box))), box.choices, strict=True))
            != choices
        ):
            box.choices = []  # magicgui would keep the order, and the labels, of the old ones.
            box.choices = choices
        if any(each == value for _, each in choices):
            box.value = value


def offer_layers(box: ComboBox, layers: list[Any], chosen: Any, nothing: str | None) -> None:
    """List layers by name, after an entry for `nothing`. Read the choice with `layer_in`."""
    choices = [(nothing, "")] if nothing else []
    offer(
        box,
        choices + [(layer.name, str(layer.unique_id)) for layer in layers],
        "" if chosen is None else str(chosen.unique_id),
    )


def layer_in(box: ComboBox, viewer: Any) -> Any:
    """Return the layer that a drop-down shows, or None."""
    return next((layer for layer in viewer.layers if str(layer.unique_id) == box.value), None)


def ask_path(parent: QWidget, title: str, filters: str, *, save_as: str | None = None) -> str:
    """Ask for a file to open, or to write with the suffix `save_as`. Empty if cancelled."""
    dialog = QFileDialog(parent, title, "", filters)
    if save_as is None:
        dialog.setFileMode(QFileDialog.FileMode.ExistingFile)
    else:
        dialog.setAcceptMode(QFileDialog.AcceptMode.AcceptSave)
        dialog.setDefaultSuffix(save_as)
        dialog.filterSelected.connect(
            lambda chosen: dialog.setDefaultSuffix(chosen.partition("*.")[2].split()[0].rstrip(")"))
        )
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
        if hasattr(self._layout, "setRowVisible"):  # From Qt 6.4 on; it also closes the gap.
            self._layout.setRowVisible(self._rows[id(widget)][0], visible)
        for part in self._rows[id(widget)]:
            part.setVisible(visible)


def folded(title: str, content: QWidget) -> QCollapsible:
    """Return a section that starts folded away."""
    section = QCollapsible(title, collapsedIcon="▶")
    section.setDuration(0)
    section.addWidget(content)
    for layout in (section.layout(), section.content().layout()):
        assert layout is not None
        layout.setContentsMargins(0, 0, 0, 0)
    return section
