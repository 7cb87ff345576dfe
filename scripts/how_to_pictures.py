"""Write the how-to pages' pictures into the folder that is given, or only those that are named.

Each function follows one page's steps in the real widgets, on the files that its script makes.
"""

import runpy
import sys
from collections.abc import Callable
from contextlib import chdir
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import napari
from distributed import LocalCluster
from qtpy.QtWidgets import QApplication, QDialog, QPushButton
from screenshots import capture, settle

from napari_normal_cs.plugin.scene.scene import Scene
from napari_normal_cs.plugin.widgets.docks import PLUGIN, Tab, open_tab

PAGES = Path(__file__).resolve().parents[1] / "docs" / "how-to"


def open_workbench(viewer: Any) -> Scene:
    """Click Plugins > Normal CS > Workbench."""
    menus = filter(None, (action.menu() for action in viewer.window.plugins_menu.actions()))
    actions = {action.objectName(): action for menu in menus for action in menu.actions()}
    actions[Tab.WORKBENCH.command].trigger()
    scene = Scene.of(viewer)
    settle(scene)
    return scene


def click_tab(scene: Scene, tab: Tab) -> Any:
    widget = open_tab(scene, tab)
    widget.bring_forward()
    settle(scene)
    return widget


def choose(box: Any, label: str) -> None:
    """Pick a drop-down's entry by what it says, so that a changed label is noticed."""
    box.setCurrentIndex([box.itemText(n) for n in range(box.count())].index(label))


def enter(field: Any, text: object) -> None:
    field.native.setText(str(text))
    field.native.editingFinished.emit()


def press(scene: Scene, button: Any) -> None:
    settle(scene)
    getattr(button, "native", button).click()
    settle(scene)
    if scene.state.message.is_error:
        raise RuntimeError(scene.state.message.text)


def drop(scene: Scene, name: str, reader: str = PLUGIN) -> None:
    scene.viewer.open(name, plugin=reader)
    settle(scene)


def open_in_scan_tab(scene: Scene, name: str) -> Any:
    """Open a file with its voxel size, and return the Local tab."""
    scan = click_tab(scene, Tab.SCAN)
    enter(scan.path, name)
    press(scene, scan.open_button)
    return click_tab(scene, Tab.LOCAL)


def multi_coil(scene: Scene) -> None:
    drop(scene, "scan.mat")
    click_tab(scene, Tab.SCAN)
    press(scene, click_tab(scene, Tab.LOCAL).run_button)


def radial(scene: Scene) -> None:
    drop(scene, "spokes.npz")
    press(scene, click_tab(scene, Tab.LOCAL).run_button)
    click_tab(scene, Tab.MASK)


def guide(scene: Scene) -> None:
    drop(scene, "earlier.tif", "napari")
    drop(scene, "follow-up.npy")
    local = click_tab(scene, Tab.LOCAL)
    choose(local.parameters.guide.box, "earlier")
    press(scene, local.run_button)


def confocal(scene: Scene) -> None:
    local = open_in_scan_tab(scene, "stack.ome.tif")
    choose(local.stack.joint, "as a volume")
    press(scene, local.task.tasks["denoise"])
    press(scene, local.run_button)
    press(scene, local.stack.apply_button)
    local.inspector.setCurrentWidget(local.inspector.noise)


def deconvolution(scene: Scene) -> None:
    local = open_in_scan_tab(scene, "blurred.ome.tif")
    choose(local.stack.joint, "as a volume")
    press(scene, local.task.tasks["deblur"])
    controls = local.task.controls
    choose(controls["microscope"], "confocal")
    for name, value in {"aperture": 1.4, "wavelength": 520, "refractive_index": 1.515}.items():
        enter(controls[name].field, value)
    press(scene, local.run_button)
    press(scene, local.stack.apply_button)


def cluster(scene: Scene) -> None:
    drop(scene, "frames.zarr")
    local = click_tab(scene, Tab.LOCAL)
    press(scene, local.task.tasks["denoise"])
    press(scene, local.run_button)
    local.pages.turn_to(local.stack.page)
    enter(local.stack.output, "from-napari.zarr")
    buttons = local.stack.page.findChildren(QPushButton)
    press(scene, next(each for each in buttons if "On a cluster" in each.text()))
    with LocalCluster(
        n_workers=2, processes=False, host="127.0.0.1", protocol="tcp", dashboard_address=None
    ) as workers:
        enter(local.stack.scheduler, workers.scheduler_address)
        press(scene, local.stack.apply_button)


STEPS: dict[str, Callable[[Scene], None]] = {
    "multi-coil": multi_coil,
    "radial": radial,
    "guide": guide,
    "confocal": confocal,
    "deconvolution": deconvolution,
    "cluster": cluster,
}


def main(folder: Path, names: list[str]) -> None:
    folder.mkdir(parents=True, exist_ok=True)
    for name in names:
        with TemporaryDirectory() as practice, chdir(practice):
            runpy.run_path(str(PAGES / f"{name}.py"), run_name="__main__")
            viewer = napari.Viewer()
            viewer.window.resize(1366, 768)
            scene = open_workbench(viewer)
            STEPS[name](scene)
            for each in QApplication.allWidgets():
                if isinstance(each, QDialog) and each.isVisible():  # napari's notifications.
                    each.close()
            capture(scene, folder / f"{name}.png")
            print(open_tab(scene, Tab.LOCAL).status.text())
            viewer.close()


if __name__ == "__main__":
    main(Path(sys.argv[1]).resolve(), sys.argv[2:] or list(STEPS))
