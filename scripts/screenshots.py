"""Write the manual's pictures into the folder that is given."""

import sys
from pathlib import Path
from typing import Any

import napari
from PIL import Image

import napari_normal_cs as ncs
from napari_normal_cs.figures.arrows import Anchor
from napari_normal_cs.plugin.demo import wait
from napari_normal_cs.plugin.model.settings import set_sampling
from napari_normal_cs.plugin.model.view import Layout, Pane
from napari_normal_cs.plugin.model.viewing import set_layout, set_panes
from napari_normal_cs.plugin.scene.scene import Scene
from napari_normal_cs.plugin.widgets.docks import PLUGIN, Tab, open_tab


def settle(scene: Scene) -> None:
    wait(100)
    while not scene.idle:
        wait(50)
    wait(700)


def capture(scene: Scene, path: Path) -> None:
    settle(scene)
    pixels = scene.viewer.screenshot(canvas_only=False, flash=False)
    Image.fromarray(pixels[..., :3]).save(path, optimize=True)


def look_at(viewer: Any, row: int, column: int, zoom: float) -> None:
    viewer.scene.camera.center, viewer.scene.camera.zoom = (0, row, column), zoom


def main(folder: Path) -> None:
    ncs.reconstruct(ncs.observe(ncs.load_image("sample:phantom")))  # Compiles, off the clock.
    viewer = napari.Viewer()
    viewer.window.resize(1366, 768)
    viewer.open_sample(PLUGIN, "mri")
    scene = Scene.of(viewer)
    state, runs = scene.state, scene.model.reconstructing
    open_tab(scene, Tab.WORKBENCH)
    settle(scene)
    runs.run("normal")
    capture(scene, folder / "overview.png")

    view, tuning = open_tab(scene, Tab.WORKBENCH), open_tab(scene, Tab.TUNING)
    set_layout(state, Layout.NORMALS)
    view.anchor.value = Anchor.CONTOURS
    settle(scene)
    look_at(viewer, 92, 132, 7)
    capture(scene, folder / "normals.png")

    set_layout(state, Layout.OVERVIEW)
    tuning.bring_forward()
    tuning.sweep.second.name.value = "mu"
    tuning.run_button.native.click()
    look_at(viewer, 92, 122, 3)
    capture(scene, folder / "sweep.png")

    panes = [Pane("reference"), Pane("zero-filled")]
    for method in ("tv", "nl-normal"):
        runs.run(method)
        settle(scene)
        panes.append(Pane("result", state.run))
    set_panes(state, panes)
    settle(scene)
    look_at(viewer, 98, 125, 3.1)
    scene.export_figure(str(folder / "gain.png"))
    settle(scene)
    Image.open(folder / "gain.png").convert("L").reduce(3).save(folder / "gain.png", optimize=True)
    viewer.close()


def volume(folder: Path) -> None:
    viewer = napari.Viewer()
    viewer.window.resize(1366, 768)
    viewer.open_sample(PLUGIN, "nuclei")
    scene = Scene.of(viewer)
    local = open_tab(scene, Tab.LOCAL)
    settle(scene)
    blurring = {"task": "deblur", "blur": 1.5, "axial_blur": 2.0, "degrade": True, "noise": 0.03}
    set_sampling(scene.state, joint="volume", **blurring)
    local.stack.apply_button.native.click()
    settle(scene)
    local.view.solid.click()
    capture(scene, folder / "volume.png")
    viewer.close()


if __name__ == "__main__":
    main(Path(sys.argv[1]))
    volume(Path(sys.argv[1]))
