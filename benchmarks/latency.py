"""How quickly real napari follows a slider. Needs a display, such as xvfb-run's."""

import threading
import time
from collections.abc import Callable, Iterator
from functools import partial
from typing import Any

import napari
import numpy as np
from common import Data, table
from qtpy.QtCore import QEvent, QEventLoop, QThreadPool, QTimer
from qtpy.QtWidgets import QApplication

from napari_normal_cs.methods.registry import METHODS
from napari_normal_cs.plugin.demo import wait
from napari_normal_cs.plugin.model.settings import use_mask, use_preset
from napari_normal_cs.plugin.scene.scene import Scene
from napari_normal_cs.plugin.widgets.docks import Tab, open_tab

_TICKS = range(300, 700, 160)  # Of a slider's 1,000.
_LONGEST_RUN = 0.35  # Seconds. A longer one is cancelled.
_PAINTING = (QEvent.Type.UpdateRequest, QEvent.Type.Paint)


class Stopwatch(QApplication):
    """Times every event but repaints, which are napari's and on a virtual screen use the CPU.

    Events that are handled inside another, as napari's progress bar has them, count on their own.
    """

    longest = 0.0
    _nested = 0.0

    def notify(self, receiver: Any, event: Any) -> bool:
        if threading.current_thread() is not threading.main_thread():
            return super().notify(receiver, event)
        is_painting = event.type() in _PAINTING
        outer, self._nested, started = self._nested, 0.0, time.perf_counter()
        handled = super().notify(receiver, event)
        took = time.perf_counter() - started
        if not is_painting:
            self.longest = max(self.longest, took - self._nested)
        self._nested = outer + took
        return handled


def until(condition: Callable[[], bool]) -> None:
    """Run the event loop until the condition holds."""
    loop, timer = QEventLoop(), QTimer()
    timer.timeout.connect(lambda: condition() and loop.quit())
    timer.start(20)
    loop.exec()


def follow(app: Stopwatch, widget: Any, parameter: str) -> list[str]:
    """Move a slider, and time the first image under its new value. Then time a Cancel."""
    scene, state, method = widget.scene, widget.state, widget.parameters.method.value
    runs = widget.model.reconstructing
    result = next(pane for pane in scene.arrangement.panes if pane.shown.pane.content == "result")
    updates: list[float] = []

    def note() -> None:
        if result.shown.run.asked == state.parameters[method]:
            updates.append(time.perf_counter())

    def has_ended(started: float) -> bool:
        return scene.idle or time.perf_counter() > started + _LONGEST_RUN

    result.image.layer.events.data.connect(note)
    first, cancels, holds = [], [], []
    for tick in _TICKS:
        wait(250)
        updates.clear()
        app.longest, started = 0.0, time.perf_counter()
        widget.parameters.controls[parameter].slider.value = tick
        until(partial(has_ended, started))
        runs.cancel()
        until(lambda: scene.idle)
        if updates:  # Or else the slider was at this value already.
            first.append(updates[0] - started)
            holds.append(app.longest)
    for milliseconds in (5, 20, 50):
        runs.run()
        time.sleep(milliseconds / 1000)
        started = time.perf_counter()
        runs.cancel()
        QThreadPool.globalInstance().waitForDone()
        cancels.append(time.perf_counter() - started)
        until(lambda: scene.idle)
    result.image.layer.events.data.disconnect(note)
    use_preset(state, method, "natural")
    until(lambda: scene.idle)
    cells = [
        f"{1000 * np.median(each):.0f} ({1000 * max(each):.0f})" for each in (first, cancels, holds)
    ]
    return [f"`{method}`", f"`{parameter}`", *cells]


def sliders(app: Stopwatch, scene: Scene) -> Iterator[list[str]]:
    for tab in (Tab.LOCAL, Tab.NONLOCAL):
        widget = open_tab(scene, tab)
        widget.bring_forward()
        widget.live.value = False
        widget.live.value = True
        until(lambda: scene.idle)
        assert len(scene.arrangement.panes) == 4
        for parameter in METHODS[widget.parameters.method.value].parameters:
            if not (parameter.choices or widget.parameters.controls[parameter.name].isHidden()):
                yield follow(app, widget, parameter.name)


if __name__ == "__main__":
    data, app = Data(__doc__), Stopwatch([])
    viewer = napari.Viewer()
    viewer.window.resize(1366, 768)
    viewer.add_image(data.image("brain_axial"))
    scene = Scene.of(viewer)
    use_mask(scene.state, data.mask("radial20_256"), "radial")
    table(
        f"Milliseconds: median (worst) of {len(_TICKS)} changes",
        ["Method", "Slider", "First image", "Cancel", "Longest event"],
        sliders(app, scene),
    )
    viewer.close()
