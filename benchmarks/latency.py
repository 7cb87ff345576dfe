"""How quickly real napari follows a slider. Needs a display, such as xvfb-run's."""

import threading
import time
from collections.abc import Callable
from typing import Any

import napari
import numpy as np
from common import Data, table
from qtpy.QtCore import QEvent, QEventLoop, QTimer
from qtpy.QtWidgets import QApplication

from napari_normal_cs.plugin import layers
from napari_normal_cs.plugin.demo import dock_widgets, wait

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


def until(condition: Callable[[], bool]) -> float:
    """Run the event loop until the condition holds, and return the time then."""
    loop, timer = QEventLoop(), QTimer()
    timer.timeout.connect(lambda: condition() and loop.quit())
    timer.start(2)
    loop.exec()
    return time.perf_counter()


def follow(app: Stopwatch, widget: Any, parameter: str, ticks: range) -> list[str]:
    widget.parent().raise_()
    widget.live.value = True
    until(lambda: widget.idle)
    updates: list[float] = []
    image = layers.owned(widget.viewer, widget.owner)["reconstruction"]
    image.events.data.connect(lambda: updates.append(time.perf_counter()))
    slider = widget.parameters.controls[parameter].slider
    first, cancels, holds = [], [], []
    for tick in ticks:
        wait(200)
        updates.clear()
        app.longest, started = 0.0, time.perf_counter()
        slider.value = tick
        until(lambda: widget.idle)
        first.append(updates[0] - started)
        holds.append(app.longest)
        wait(200)
        widget.run()
        wait(20)
        started = time.perf_counter()
        widget.cancel()
        cancels.append(until(lambda: not widget.runner.has_worker) - started)
    widget.live.value = False
    cells = [
        f"{1000 * np.median(each):.0f} ({1000 * max(each):.0f})" for each in (first, cancels, holds)
    ]
    return [f"`{widget.parameters.method.value}`, {parameter}", *cells]


if __name__ == "__main__":
    data, app = Data(__doc__), Stopwatch([])
    viewer = napari.Viewer()
    viewer.window.resize(1366, 768)
    viewer.add_image(data.image("brain_axial"))
    widgets = dock_widgets(viewer)
    local, on_graph = widgets["Local reconstruction"], widgets["Nonlocal reconstruction"]
    local.session.use_mask(data.mask("radial20_256"))
    ticks = range(300, 700, 40)
    cases = [
        (local, "gamma"),
        (local, "alpha"),
        (on_graph, "gamma"),
        (on_graph, "mu"),
        (on_graph, "bandwidth"),
    ]
    table(
        "Milliseconds: median (worst) of 10 changes",
        ["Slider", "First image", "Cancel", "Longest event"],
        (follow(app, widget, name, ticks) for widget, name in cases),
    )
    viewer.close()
