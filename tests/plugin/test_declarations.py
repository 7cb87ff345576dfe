"""A task, a setting or a map that is declared appears in the widgets with no edit to them."""

from dataclasses import dataclass, replace

import numpy as np
import pytest
from support import scene

import napari_normal_cs as ncs
from napari_normal_cs.acquisition.protocol import SETTINGS, Acquisition
from napari_normal_cs.acquisition.setting import setting
from napari_normal_cs.acquisition.tasks import TASKS, Task
from napari_normal_cs.methods.maps import Map
from napari_normal_cs.methods.result import MAPS
from napari_normal_cs.plugin.model import pictures, sampling
from napari_normal_cs.plugin.model.screen import shown_panes
from napari_normal_cs.plugin.model.view import Pane
from napari_normal_cs.plugin.model.viewing import set_panes


@dataclass(frozen=True, eq=False, kw_only=True)
class Wider(Acquisition):
    lift: float = setting(1.0, float, "Lift", "What is added.", slider=(0, 10))
    flip: bool = setting(False, bool, "Flip it", "Turn it over.")
    flat: object = setting(None, np.ndarray, "Flat field", "What it is divided by.")


def flatten(given, image):
    image = image / (1 if given.flat is None else given.flat) + given.lift
    return ncs.observe(image[::-1] if given.flip else image), None


@pytest.fixture
def _new_task(monkeypatch):
    names = ("lift", "flip", "flat")
    monkeypatch.setitem(TASKS, "flatten", Task("Flatten", "Even it out.", names, flatten))
    monkeypatch.setitem(SETTINGS, "task", replace(SETTINGS["task"], choices=tuple(TASKS)))
    for name in names:
        monkeypatch.setitem(SETTINGS, name, Wider.__dataclass_fields__[name].metadata["setting"])
    monkeypatch.setattr(sampling, "Acquisition", Wider)


@pytest.mark.usefixtures("_new_task")
def test_a_new_task_gets_its_button_its_rows_and_its_runs_names(desk):
    desk.viewer.add_image(flat := 1 + scene()[:, ::-1], name="flat")
    desk.viewer.add_image(scene())
    local = desk.open("local")
    local.parameters.method.value, controls = "zero-filled", local.task.controls

    def visible():
        return [
            name for name, each in controls.items() if getattr(each, "native", each).isVisible()
        ]

    assert visible() == []
    desk.press(local.task.tasks["flatten"])
    assert visible() == ["lift", "flip", "flat"]
    assert "What is added." in controls["lift"].toolTip()
    assert local.task_label.text() == "Flatten"
    desk.run(local)
    controls["lift"].slider.value, controls["flip"].value = 300, True
    desk.choose(controls["flat"], "flat")
    assert np.allclose(desk.run(local), (scene() / flat + 3)[::-1])
    assert local.inspector.runs.item(0).text().endswith("lift 3, flip True, flat flat")

    desk.press(local.task.tasks["deblur"])
    assert visible() == ["psf", "microscope", "blur", "degrade"]
    desk.choose(controls["psf"], "flat")
    controls["degrade"].value = True
    assert visible() == ["psf", "degrade", "noise"]


@pytest.mark.parametrize(
    "declared",
    [
        Map("spread", "dB", "magma", (-1, 4)),
        Map("smooth part"),
        Map("flow", is_vector=True),
    ],
)
def test_a_new_map_is_drawn_as_it_is_declared(bench, monkeypatch, declared):
    result = bench.run("tv", iterations=2).snapshot.result
    values = np.ones((2, 48, 40), np.float32) if declared.is_vector else 2 * scene()
    vars(result)["new"] = values
    monkeypatch.setitem(MAPS, "new", declared)
    content = pictures.declared_contents()[declared.label]
    monkeypatch.setitem(pictures.CONTENTS, declared.label, content)
    set_panes(bench.state, [pane := Pane(declared.label)])
    bench.state.set_view(bench.state.view.with_arrows(pane, content.has_arrows))
    picture = shown_panes(bench.state)[0].picture
    assert (picture.normals if declared.is_vector else picture.image) is values
    assert picture.label == declared.label + " (dB)" * bool(declared.units)
    assert picture.colormap == declared.colormap
    assert picture.limits == (declared.limits or (scene().min(), scene().max()))
