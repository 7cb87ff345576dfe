"""Opening napari on the workbench."""

from collections.abc import Sequence
from pathlib import Path

import napari
from qtpy.QtCore import QEventLoop, QTimer

from .model.summary import summary
from .reader import get_reader
from .scene.scene import Scene
from .widgets.docks import PLUGIN, Tab, open_tab


def wait(milliseconds: int) -> None:
    """Let the window and the workers run for a while."""
    loop = QEventLoop()
    QTimer.singleShot(milliseconds, loop.quit)
    loop.exec()


def launch(paths: Sequence[str] = (), screenshot: Path | None = None) -> str | None:
    """Open files, or else the MRI sample, and start a reconstruction.

    With `screenshot`, wait for the result, save a picture of the window, close it, and return
    what the widget reported.
    """
    viewer = napari.Viewer(title="Normal CS")
    viewer.window.resize(1366, 768)
    for path in paths:
        viewer.open(path, plugin=PLUGIN if get_reader(path) else "napari")
    if not paths:
        viewer.open_sample(PLUGIN, "mri")
    scene = Scene.of(viewer)
    open_tab(scene, Tab.WORKBENCH)
    wait(50)
    scene.model.reconstructing.run()
    if screenshot is None:
        napari.run()
        return None
    while not scene.idle:
        wait(50)
    wait(500)
    viewer.screenshot(str(screenshot), canvas_only=False, flash=False)
    report, message = summary(scene.state), scene.state.message
    viewer.close()
    if message.is_error:
        raise ValueError(message.text)
    return report
