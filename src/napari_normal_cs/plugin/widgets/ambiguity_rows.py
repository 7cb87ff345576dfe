"""A doubtful guess about the input or the mask, with the buttons that override it."""

from functools import partial

from qtpy.QtWidgets import QGridLayout, QWidget

from ..model.choosing import open_questions
from ..model.sources import Question
from ..reader import file_layers
from .controls import button, native, plain_label
from .panel import Panel

_MOST_OVERRIDES = 3


class AmbiguityRows:
    """Shows the first ambiguity that the user has not settled."""

    def __init__(self, panel: Panel) -> None:
        self._panel, self._state = panel, panel.state
        self._question: Question | None = None
        self.text = plain_label()
        self.overrides = [
            button(
                "",
                "The guess above is wrong: read the file again in this way.",
                partial(self._override, at),
            )
            for at in range(_MOST_OVERRIDES)
        ]
        self.accept = button(
            "That's right",
            "The guess above is right: keep it, and hide this question.",
            self._accept,
        )
        self._buttons = QWidget()
        grid = QGridLayout(self._buttons)
        grid.setContentsMargins(0, 0, 0, 4)
        for at, each in enumerate((self.accept, *self.overrides)):
            grid.addWidget(native(each), *divmod(at, 2))
        panel.form.add(None, self.text)
        panel.form.add(None, self._buttons)
        panel.refreshers.append(self._refresh)

    def _accept(self) -> None:
        if self._question is not None:
            self._state.settled.append(self._question)
            self._state.changed.emit()

    def _override(self, at: int) -> None:
        if (question := self._question) is None:
            return
        options = question.options | list(question.ambiguity.overrides.values())[at]
        files = self._panel.model.files
        if question.is_of_mask:
            files.open_mask(question.path, **options)
        else:
            files.work(partial(file_layers, question.path, options), self._panel.scene.open_layers)

    def _refresh(self) -> None:
        self._question = question = next(iter(open_questions(self._state)), None)
        for part in (self.text, self._buttons):
            self._panel.form.show_row(part, question is not None)
        if question is not None:
            self.text.setText(f"⚠ {question.ambiguity.summary}")
            labels = list(question.ambiguity.overrides)
            for at, each in enumerate(self.overrides):
                each.native.setVisible(at < len(labels))
                each.text = labels[at] if at < len(labels) else ""
