"""Opening napari with the widgets docked."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any

import napari
from qtpy.QtCore import QEventLoop, Qt, QTimer

from .reader import get_reader
from .widgets.panel import PLUGIN

_TABS = ("Local reconstruction", "Nonlocal reconstruction", "Parameter tuning")


def wait(milliseconds: int) -> None:
    """Let the window and the workers run for a while."""
    loop = QEventLoop()
    QTimer.singleShot(milliseconds, loop.quit)
    loop.exec()


def dock_widgets(viewer: Any) -> dict[str, Any]:
    """Dock the widgets as tabs, and return the widgets by name."""
    docks, widgets = {}, {}
    for name in ("Sampling mask", *_TABS):
        docks[name], widgets[name] = viewer.window.add_plugin_dock_widget(PLUGIN, name)
    window = docks["Sampling mask"].parent()
    for name in _TABS:
        window.tabifyDockWidget(docks["Sampling mask"], docks[name])
        docks[name].setWindowTitle(name.split()[0].replace("Parameter", "Tuning"))
    docks["Sampling mask"].setWindowTitle("Mask")
    window.resizeDocks([docks[_TABS[0]]], [370], Qt.Orientation.Horizontal)
    wait(0)
    docks[_TABS[0]].raise_()
    return widgets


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
    local = dock_widgets(viewer)[_TABS[0]]
    local.run()
    if screenshot is None:
        napari.run()
        return None
    while not local.idle:
        wait(50)
    viewer.fit_to_view()
    wait(500)
    viewer.screenshot(str(screenshot), canvas_only=False, flash=False)
    report, failed = local.status.text(), local.frame is None
    viewer.close()
    if failed:
        raise ValueError(report)
    return report
