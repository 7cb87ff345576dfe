"""Small building blocks over magicgui and Qt."""

from collections.abc import Callable, Iterable, Mapping
from html import escape
from typing import Any

from magicgui.widgets import CheckBox, LineEdit, PushButton, Slider
from psygnal import Signal
from qtpy.QtCore import Qt
from qtpy.QtWidgets import (
    QComboBox,
    QFileDialog,
    QFormLayout,
    QFrame,
    QHBoxLayout,
    QLabel,
    QMenu,
    QPlainTextEdit,
    QPushButton,
    QSizePolicy,
    QTabBar,
    QTabWidget,
    QWidget,
)

from .explanations import terms_in
from .keys import RUN, KeyHint

_STATUS_LINES = 5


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


class Caption(QLabel):
    """Two lines of plain text beside a button. All of a longer text is in its tooltip."""

    def __init__(self) -> None:
        super().__init__()
        self.setTextFormat(Qt.TextFormat.PlainText)
        self.setWordWrap(True)
        self.setSizePolicy(QSizePolicy.Policy.Ignored, QSizePolicy.Policy.Fixed)
        self.setIndent(0)

    def setText(self, text: str | None) -> None:
        """Show a text, from its beginning if there is too much of it."""
        super().setText(text)
        _fit_lines(self, 2)
        self.setToolTip(text and tip(escape(text)))
        is_long = self.heightForWidth(self.width()) > self.height()
        self.setAlignment(Qt.AlignmentFlag.AlignTop if is_long else Qt.AlignmentFlag.AlignVCenter)


class StatusBox(QPlainTextEdit):
    """A few lines of plain text, which keep their height. More scrolls.

    Its tooltip has all of the text, and explains the scores in it.
    """

    def __init__(self) -> None:
        super().__init__()
        self.setReadOnly(True)
        self.setFrameShape(QFrame.Shape.NoFrame)
        self.setFocusPolicy(Qt.FocusPolicy.ClickFocus)
        self.document().setDocumentMargin(0)
        self.set_colour(None)

    def text(self) -> str:
        """Return all that it says."""
        return self.toPlainText()

    def setText(self, text: str) -> None:
        """Say something. If that is nothing new, it stays scrolled as it is."""
        _fit_lines(self, _STATUS_LINES)
        if text != self.text():
            self.setPlainText(text)
            self.setToolTip(text and tip(escape(text).replace("\n", "<br>"), *terms_in(text)))

    def set_colour(self, colour: str | None) -> None:
        """Write in a colour, or in the theme's own."""
        ink = f"color: {colour}" if colour else ""
        style = f"QPlainTextEdit {{ background: transparent; padding: 0; {ink} }}"
        if style != self.styleSheet():
            self.setStyleSheet(style)


def _fit_lines(widget: QWidget, count: int) -> None:
    """Fix a widget's height for its present font, which napari sets only once it is docked."""
    widget.setFixedHeight(count * widget.fontMetrics().lineSpacing() + 2)


def tip(*paragraphs: str) -> str:
    """Return our own sentences as a tooltip that Qt wraps."""
    return "".join(f"<p>{each}</p>" for each in paragraphs if each)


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
    """A drop-down of labelled values of any kind, which a long label does not widen.

    `meanings` explain choices by their labels: in the list, and in its tooltip once one is chosen.
    """

    changed = Signal()

    def __init__(
        self, tooltip: str, choices: Iterable[Any] = (), meanings: Mapping[Any, str] | None = None
    ) -> None:
        super().__init__()
        self._choices: list[tuple[str, Any]] = []
        self._tooltip, self._meanings = tooltip, meanings or {}
        self.setToolTip(tip(tooltip))
        if meanings:
            self.currentTextChanged.connect(self._explain)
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

    def keyPressEvent(self, event: Any) -> None:
        """Leave keys with Ctrl to napari. Qt would pick a choice that begins with the letter."""
        if event.modifiers() & Qt.KeyboardModifier.ControlModifier:
            event.ignore()
        else:
            super().keyPressEvent(event)

    def offer(self, choices: Iterable[Any]) -> None:
        """Replace the choices without signalling. Each is a label and a value, or only a value."""
        pairs = [each if isinstance(each, tuple) else (str(each), each) for each in choices]
        if pairs != self._choices:
            self._choices = pairs
            with self.changed.blocked():
                self.clear()
                self.addItems([label for label, _ in pairs])
            for at, (label, _) in enumerate(pairs):
                if label in self._meanings:
                    self.setItemData(at, tip(self._meanings[label]), Qt.ItemDataRole.ToolTipRole)

    def _explain(self, label: str) -> None:
        meaning = self._meanings.get(label)
        self.setToolTip(tip(self._tooltip, f"<b>{label}</b>: {meaning}" if meaning else ""))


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


def whole_slider(tooltip: str, **options: Any) -> Slider:
    """Return a slider of whole numbers. magicgui would give its readout no tooltip."""
    made = Slider(**options)
    made.native.setToolTip(tip(tooltip))
    return made


def text_field(tooltip: str, placeholder: str) -> LineEdit:
    """Return a line to type in. The placeholder says what leaving it empty means."""
    made = LineEdit(tooltip=tip(tooltip))
    made.native.setPlaceholderText(placeholder)
    return made


def scheduler_field() -> LineEdit:
    """Return the line for the address of a cluster."""
    return text_field(
        "To run on a cluster, give the address of its dask.distributed scheduler. Leave "
        "it empty to use this machine.",
        "this machine's cores",
    )


def cluster_fold(scheduler: LineEdit) -> "Form":
    """Return the folded section that holds that line."""
    rows = Form()
    rows.add("Scheduler", scheduler)
    return folded("On a cluster", "Show the setting that sends the work to other machines.", rows)


def run_button(tooltip: str, action: Callable[[], None]) -> PushButton:
    """Return a widget's main button."""
    made = button("Run", tooltip, action)
    made.native.setStyleSheet("font-weight: bold")
    made.native.setFixedWidth(70)
    KeyHint(made.native, RUN)
    return made


def add_entry(menu: QMenu, text: str, tooltip: str, action: Callable[[], None]) -> None:
    """Add an entry to a menu."""
    menu.setToolTipsVisible(True)
    menu.addAction(text, action).setToolTip(tip(tooltip))


def add_tab(tabs: QTabWidget, page: QWidget, title: str, tooltip: str) -> None:
    """Add a tab behind the others."""
    tabs.setTabToolTip(tabs.addTab(page, title), tip(tooltip))


def saving_menu(parent: QWidget, *entries: tuple[str, str, str, Callable[[str], None]]) -> QMenu:
    """Return a menu. Each entry is a title, a tooltip, a filter of files, and what writes one."""
    menu = QMenu(parent)
    for title, tooltip, filters, action in entries:
        add_entry(menu, f"{title}…", tooltip, file_action(parent, title, filters, action))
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
        self._layout.setVerticalSpacing(3)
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
        parts = [native(widget), *native(widget).findChildren(QWidget)]
        caption.setToolTip(next(filter(None, (each.toolTip() for each in parts)), ""))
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


class Pages(Form):
    """Forms under a row of tabs. It is only as tall as the one in front."""

    turned = Signal()

    def __init__(self) -> None:
        super().__init__()
        self.bar = QTabBar()
        self.bar.setDrawBase(False)
        self.bar.setExpanding(False)
        self._pages: list[Form] = []
        self.add(None, self.bar)
        self.bar.currentChanged.connect(self._show_current)

    @property
    def current(self) -> Form:
        """The page in front."""
        return self._pages[self.bar.currentIndex()]

    def add_page(self, page: Form, tooltip: str, title: str = "") -> None:
        """Add a page behind the others."""
        self._pages.append(page)
        self.add(None, page)
        self.bar.setTabToolTip(self.bar.addTab(title), tip(tooltip))
        self._show_current()

    def turn_to(self, page: Form | None) -> None:
        """Bring a page to the front, or else the first."""
        self.bar.setCurrentIndex(0 if page is None else self._pages.index(page))

    def offer(self, page: Form, title: str | None) -> None:
        """Give a page a title, or with None no tab. A single page needs no row of tabs."""
        at = self._pages.index(page)
        if title is None and page is self.current:
            self.turn_to(None)
        if self.bar.isTabVisible(at) != (title is not None):
            self.bar.setTabVisible(at, title is not None)
        if title not in (None, self.bar.tabText(at)):
            self.bar.setTabText(at, title)
        self.show_row(self.bar, sum(map(self.bar.isTabVisible, range(self.bar.count()))) > 1)

    def _show_current(self) -> None:
        for page in self._pages:
            self.show_row(page, page is self.current)
        self.turned.emit()


def folded(title: str, tooltip: str, content: QWidget) -> Form:
    """Return a section that starts folded away."""
    section, heading = Form(), QPushButton(f"▸ {title}")
    heading.setCheckable(True)
    heading.setToolTip(tip(tooltip))
    heading.setStyleSheet("text-align: left; background: transparent; padding: 1px")
    section.add(None, heading)
    section.add(None, content)
    section.show_row(content, False)

    def unfold(is_open: bool) -> None:
        heading.setText(f"{'▾' if is_open else '▸'} {title}")
        section.show_row(content, is_open)

    heading.toggled.connect(unfold)
    return section
