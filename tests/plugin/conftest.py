import os
import tempfile
from pathlib import Path

import pytest

# Before napari is imported, so that the user's own settings are neither read nor changed.
_settings = tempfile.TemporaryDirectory()
os.environ["NAPARI_CONFIG"] = str(Path(_settings.name) / "settings.yaml")

WIDGETS = {
    "mask": "Sampling mask",
    "local": "Local reconstruction",
    "nonlocal": "Nonlocal reconstruction",
    "tuning": "Parameter tuning",
    "scan": "Open scan",
}


class Desk:
    """A real viewer, and the widgets opened in it as the Plugins menu opens them."""

    def __init__(self, viewer, qtbot):
        self.viewer, self.qtbot, self.widgets = viewer, qtbot, []

    def open(self, key):
        window = self.viewer.window
        _, widget = window.add_plugin_dock_widget("napari-normal-cs", WIDGETS[key], tabify=True)
        self.widgets.append(widget)
        self.settle()
        return widget

    def settle(self):
        self.until(lambda: all(widget.idle for widget in self.widgets))

    def until(self, condition):
        self.qtbot.waitUntil(lambda: bool(condition()), timeout=120_000)

    def press(self, button):
        button.native.click()
        self.settle()

    def run(self, widget):
        """Press Run, and return the image on screen."""
        self.press(widget.run_button)
        return self.layer(f"{widget.owner} reconstruction").data

    def layer(self, name):
        return self.viewer.layers[name]


@pytest.fixture
def desk(qtbot):
    import napari
    from qtpy.QtCore import QThreadPool

    viewer = napari.Viewer()
    made = Desk(viewer, qtbot)
    yield made
    if made.viewer is not None:
        viewer.close()
    made.until(lambda: QThreadPool.globalInstance().activeThreadCount() == 0)
