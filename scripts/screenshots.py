"""Write the tutorial's pictures and the README's animation into the folder that is given."""

import sys
from pathlib import Path
from typing import Any

import napari
from PIL import Image

import napari_normal_cs as ncs
from napari_normal_cs.figures.arrows import Anchor
from napari_normal_cs.plugin.demo import wait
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


def head_on_the_workbench() -> Scene:
    """Return a new window with the head sample reconstructed, as after the tutorial's first run."""
    ncs.reconstruct(ncs.observe(ncs.load_image("sample:phantom")))  # Compiles, off the clock.
    viewer = napari.Viewer()
    viewer.window.resize(1366, 768)
    viewer.open_sample(PLUGIN, "mri")
    scene = Scene.of(viewer)
    open_tab(scene, Tab.WORKBENCH)
    settle(scene)
    scene.model.reconstructing.run("normal")
    settle(scene)
    return scene


def tutorial(folder: Path) -> None:
    scene = head_on_the_workbench()
    viewer, state = scene.viewer, scene.state
    capture(scene, folder / "overview.png")

    view, tuning = open_tab(scene, Tab.WORKBENCH), open_tab(scene, Tab.TUNING)
    view.bring_forward()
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

    widget = open_tab(scene, Tab.NONLOCAL)
    widget.bring_forward()
    widget.run_button.native.click()
    settle(scene)
    widget.inspector.setCurrentWidget(widget.inspector.trust)
    widget.inspector.trust.estimate.native.click()
    settle(scene)
    viewer.reset_view()
    capture(scene, folder / "trust.png")
    viewer.close()


def animation(path: Path) -> None:
    """Film the canvas and the controls, while gamma is dragged from 0 to 0.8 in live mode."""
    scene = head_on_the_workbench()
    view, local = open_tab(scene, Tab.WORKBENCH), open_tab(scene, Tab.LOCAL)
    local.bring_forward()
    contents = "result", "reference", "result's normals", "true normals"
    set_panes(scene.state, [*map(Pane, contents)])
    view.anchor.value, local.live.value = Anchor.CONTOURS, True
    settle(scene)
    look_at(scene.viewer, 66, 166, 5.5)
    frames = []
    for tick in (0, 60, 130, 210, 300, 420, 580, 800):
        local.parameters.controls["gamma"].slider.value = tick
        settle(scene)
        window = Image.fromarray(scene.viewer.screenshot(canvas_only=False, flash=False)[..., :3])
        frames.append(window.crop((333, 23, 1366, 743)))  # Without napari's own panels.
    palette = frames[-1].quantize(96, Image.Quantize.MAXCOVERAGE, kmeans=4)
    first, *rest = (each.quantize(palette=palette, dither=Image.Dither.NONE) for each in frames)
    between = [160] * (len(frames) - 2)
    times = [900, *between, 1300, *between]
    first.save(path, save_all=True, append_images=rest + rest[-2::-1], duration=times, loop=0)
    scene.viewer.close()


if __name__ == "__main__":
    tutorial(Path(sys.argv[1]))
    animation(Path(sys.argv[1]) / "slider.gif")
