"""Keeping the measurement in step with the input, so that the panes show it before any run."""

from contextlib import suppress
from functools import partial
from importlib import import_module

from .extents import Cut
from .inputs import Input, InputPreview, Measurer
from .pictures import CONTENTS, Subject, Unavailable, draw
from .runner import Runner, in_one_step
from .state import State


class Measuring:
    """Measures the input in a worker whenever it changes while there are panes to show it."""

    def __init__(self, state: State) -> None:
        self.measure, self.runner = Measurer(), Runner()
        self._state = state
        self._asked: Input | None = None
        self.runner.failed.connect(self._fail)
        state.changed.connect(self._follow)

    def _follow(self) -> None:
        state, chosen = self._state, self._state.input
        if chosen is None:
            self._asked = None
            self.runner.cancel()
        elif (state.panes or state.run) and not (
            chosen.same_as(self._asked) or state.own_input_run
        ):
            self._asked = chosen
            contents = [pane.content for pane in state.panes if CONTENTS[pane.content].of_input]
            work = in_one_step(partial(self._measure, chosen, contents))
            self.runner.start(work, "Measuring", self._show)

    def _measure(self, chosen: Input, contents: list[str]) -> InputPreview:
        import_module("pandas")  # Or else the first layer of arrows does, on the main thread.
        plan, whole = self.measure(chosen)
        preview = whole.at(Cut(chosen.extent(plan), chosen.source))
        _ = preview.noise_curve
        for content in contents:
            with suppress(Unavailable):
                draw(content, Subject(chosen.source, preview))
        return preview

    def _show(self, preview: InputPreview | None) -> None:
        assert self._asked is not None
        self._state.preview = self._asked, preview
        self._state.changed.emit()

    def _fail(self, error: Exception) -> None:
        self._show(None)
        self._state.fail(error)
