import gc
import os
import tempfile
import time
from functools import wraps
from pathlib import Path

import pytest

# Before napari is imported, so that the user's own settings are neither read nor changed.
_settings = tempfile.TemporaryDirectory()
os.environ["NAPARI_CONFIG"] = str(Path(_settings.name) / "settings.yaml")
# Compiling napari's own kernels would take longer than drawing the tests' few shapes without them.
os.environ["NAPARI_TRIANGULATION_BACKEND"] = os.environ["NAPARI_COLORMAP_BACKEND"] = "pure python"

ENTRIES = {
    "workbench": "Workbench",
    "mask": "Sampling mask",
    "local": "Local reconstruction",
    "nonlocal": "Nonlocal reconstruction",
    "tuning": "Parameter tuning",
    "scan": "Open scan",
}


def until(condition):
    """Run the event loop until a condition holds. pytest-qt's own wait looks only every 10 ms."""
    from qtpy.QtCore import QEventLoop, QTimer

    loop, timer, deadline = QEventLoop(), QTimer(), time.monotonic() + 120
    timer.timeout.connect(loop.quit)
    timer.start(1)
    while True:
        loop.exec()
        if condition():
            return
        assert time.monotonic() < deadline, "It never happened."


class Desk:
    """A real viewer, used as a person would: through its menus, and by what is on its canvas."""

    def __init__(self, viewer, qtbot):
        self.viewer, self.qtbot = viewer, qtbot

    @property
    def scene(self):
        from napari_normal_cs.plugin.scene.scene import Scene

        return Scene.of(self.viewer)

    @property
    def state(self):
        return self.scene.state

    def click_menu(self, key):
        (ours,) = (a for a in self.viewer.window.plugins_menu.actions() if a.text() == "Normal CS")
        (entry,) = (a for a in ours.menu().actions() if a.text() == ENTRIES[key])
        entry.trigger()
        self.settle()

    def docked(self, key):
        return self.viewer.window.dock_widgets.get(f"{ENTRIES[key]} (Normal CS)")

    def open(self, key):
        """Return a widget, in front, opening it from the Plugins menu if need be."""
        if self.docked(key) is None:
            self.click_menu(key)
        else:
            self.docked(key).bring_forward()
            self.settle()
        return self.docked(key)

    def close(self, widget):
        widget.dock.destroyOnClose()  # What the cross in its title bar does.
        self.settle()

    def settle(self):
        self.qtbot.wait(1)
        self.until(lambda: self.scene.idle)

    def until(self, condition):
        until(condition)

    def press(self, button):
        getattr(button, "native", button).click()
        self.settle()

    def choose(self, box, text):
        assert box.findText(text) >= 0, text
        box.setCurrentText(text)
        self.settle()

    def run(self, widget):
        """Press Run, and return the result on screen."""
        self.press(widget.run_button)
        return self.result.data

    def panes(self):
        """Return the visible layers in each of the grid's panes, in reading order.

        Arrows, which are in no list, come after their image.
        """
        layers, arrows = self.viewer.layers, self.scene.arrangement.arrows()
        boxes = self.viewer.canvas.grid.iter_viewboxes(layers)
        panes = [[layers[at] for at in indices] for _, indices in boxes if indices]
        for pane in panes:
            if pane[0] in arrows and arrows[pane[0]].visible:
                pane.insert(1, arrows[pane[0]])
        return panes

    def labels(self):
        return [pane[0].name for pane in self.panes()]

    def pane(self, start):
        """Return the visible layers of the one pane whose label starts so."""
        (found,) = (pane for pane in self.panes() if pane[0].name.startswith(start))
        return found

    def results(self):
        """Return the visible layers that show a reconstruction."""
        from napari_normal_cs.plugin.scene.tags import Role, tag_in

        tagged = ((layer, tag_in(layer.metadata)) for layer in self.viewer.layers if layer.visible)
        return [layer for layer, tag in tagged if tag and tag.role is Role.RESULT]

    @property
    def result(self):
        (layer,) = self.results()
        return layer

    def mouse(self, kind, layer, pixel, button=None):
        """Send a real mouse event to the canvas, at a pixel of a pane's image."""
        import numpy as np
        from qtpy.QtCore import QEvent, QPointF, Qt
        from qtpy.QtGui import QMouseEvent
        from qtpy.QtWidgets import QApplication

        canvas = self.viewer.window._qt_viewer.canvas
        self.viewer.screenshot(flash=False)  # Lays the panes out.
        to_canvas = canvas.layer_to_visual[layer].node.get_transform("visual", "canvas")
        at = QPointF(*to_canvas.map(np.add(pixel, 0.5)[::-1])[:2])
        left, none = Qt.MouseButton.LeftButton, Qt.MouseButton.NoButton
        event_type, changed, held = {
            "hover": (QEvent.Type.MouseMove, none, none),
            "press": (QEvent.Type.MouseButtonPress, left, left),
            "drag": (QEvent.Type.MouseMove, none, left),
            "release": (QEvent.Type.MouseButtonRelease, left, none),
        }[kind]
        event = QMouseEvent(event_type, at, at, changed, held, Qt.KeyboardModifier.NoModifier)
        QApplication.sendEvent(canvas.native, event)
        self.qtbot.wait(30)
        self.settle()


@pytest.fixture
def bench(qtbot):
    from plugin.bench import Bench
    from qtpy.QtWidgets import QApplication
    from support import scene

    windows = set(QApplication.topLevelWidgets())
    made = Bench(until)
    made.add("a", scene())
    yield made
    made.stop()
    made.settle()
    assert set(QApplication.topLevelWidgets()) <= windows


@pytest.fixture(scope="session")
def _quick_connections(qapp):
    """napari inspects a callback's signature at every connection. Once for each will do."""
    from napari.utils.events import EventEmitter

    check, known = EventEmitter._check_signature, {}

    def remembered(callback):
        if not hasattr(getattr(callback, "__func__", None), "__code__"):
            return check(callback)
        if callback.__func__ not in known:
            known[callback.__func__] = check(callback)
        return known[callback.__func__]

    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(EventEmitter, "_check_signature", staticmethod(remembered))
        yield


@pytest.fixture
def drawn():
    """Asks for a `desk` whose canvas lays out its panes, as the mouse and screenshots need."""


@pytest.fixture
def styled():
    """Asks for a `desk` with napari's theme and layer controls, as tests of sizes need."""


def silence(monkeypatch, owner, *names):
    """Make methods do nothing. They keep their names, by which napari's events find them."""
    for name in names:
        monkeypatch.setattr(owner, name, wraps(getattr(owner, name))(lambda *_, **__: None))


@pytest.fixture
def desk(request, qtbot, monkeypatch, _quick_connections):
    import napari
    from napari._qt.layer_controls import QtLayerControlsContainer
    from napari.window import Window
    from qtpy.QtCore import QThreadPool

    if not {"drawn", "styled"} & set(request.fixturenames):  # These take a third of a test's time.
        silence(monkeypatch, Window, "_update_theme")
        silence(monkeypatch, QtLayerControlsContainer, "_add", "_remove", "_populate")

    viewer = napari.Viewer()
    viewer.window.resize(1366, 768)
    canvas = viewer.window._qt_viewer.canvas
    # Painting in software is slow. Tests that need it take a screenshot, which paints regardless.
    canvas.native.window().setUpdatesEnabled(False)

    if "drawn" not in request.fixturenames:  # Spare napari rebuilding its OpenGL scene.
        overlays = canvas._layer_overlay_to_visual
        canvas._pause_scene_graph, canvas._resume_scene_graph_update = True, lambda: None
        canvas._update_layer_overlays = lambda layer: overlays.setdefault(layer, {})
    gc.freeze()  # napari collects garbage whenever a layer goes. Spare it all that is older.
    made = Desk(viewer, qtbot)
    yield made
    if made.viewer is not None:
        viewer.close()
    made.until(lambda: QThreadPool.globalInstance().activeThreadCount() == 0)
