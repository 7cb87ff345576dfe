import numpy as np
import pytest
from napari.utils import progress
from qtpy.QtCore import QThreadPool
from qtpy.QtWidgets import QDockWidget
from support import expected, scene

from napari_normal_cs.plugin.model.settings import set_parameters
from napari_normal_cs.plugin.widgets.docks import Docked

KEYS = ("mask", "local", "nonlocal", "tuning", "scan")
ENDLESS = {"iterations": 100_000, "tolerance": 1e-9, "steps": 100}


def assert_one_group(desk, count):
    docks = [each.dock for each in Docked.siblings(desk.scene)]
    window = docks[0].parent()
    assert len(docks) == count
    assert {docks[0], *window.tabifiedDockWidgets(docks[0])} == set(docks)
    assert window.height() <= 768


def test_docks_join_one_group_however_they_are_opened_and_fit_a_small_screen(desk):
    desk.viewer.add_image(scene())
    for key in KEYS[:3]:
        desk.open(key)
    for name in ("Parameter tuning", "Open scan"):
        desk.viewer.window.add_plugin_dock_widget("napari-normal-cs", name)
    desk.settle()
    assert_one_group(desk, 5)
    for widget in Docked.siblings(desk.scene):
        assert widget.form.minimumSizeHint().width() <= widget.minimumWidth() - 12
    for key in ("local", "nonlocal"):
        widget = desk.open(key)
        for name in ("alpha", "gamma", "mu", "floor"):
            assert not widget.parameters.controls[name].visibleRegion().isEmpty()


def test_the_first_entry_opens_them_all_and_offers_the_samples(desk):
    (ours,) = (a for a in desk.viewer.window.plugins_menu.actions() if a.text() == "Normal CS")
    assert ours.menu().actions()[0].text() == "Workbench"
    desk.open("tuning")
    desk.click_menu("workbench")
    assert_one_group(desk, 6)
    local = desk.docked("local")
    assert local.is_in_front
    assert local.input.samples["phantom"].native.isVisible()
    desk.press(local.input.samples["phantom"])
    assert not local.input.samples["phantom"].native.isVisible()
    assert desk.labels()[2] == "result: press Run"
    assert np.array_equal(desk.run(local), expected(desk.viewer.layers["phantom"].data).image)

    desk.click_menu("nonlocal")  # napari would hide this tab, which was behind.
    assert desk.docked("nonlocal").is_in_front
    desk.click_menu("nonlocal")
    assert not desk.docked("nonlocal").is_open


def test_napari_lists_every_sample(desk):
    for key, size in (("phantom", 128), ("mri", 256), ("photograph", 256), ("texture", 256)):
        (layer,) = desk.viewer.open_sample("napari-normal-cs", key)
        assert layer.data.shape == (size, size)
        assert layer.data.std() > 0


def test_a_reopened_dock_has_its_parameters_and_its_result(desk):
    desk.viewer.add_image(scene())
    local = desk.open("local")
    local.parameters.controls["gamma"].slider.value = 300
    image, status = desk.run(local), local.status.text()
    desk.close(local)
    assert not desk.viewer.canvas.grid.enabled
    assert np.array_equal(desk.result.data, image)
    assert desk.viewer.layers[-1] is desk.result

    again = desk.open("local")
    assert again is not local
    assert (again.parameters.controls["gamma"].value, again.status.text()) == (0.3, status)
    assert len(desk.panes()) == 4
    desk.press(again.keep_button)
    assert desk.state.run.is_kept


def test_with_every_dock_closed_the_viewer_is_left_alone(desk):
    desk.viewer.add_image(scene())
    local = desk.open("local")
    desk.run(local)
    desk.close(local)
    before = list(desk.viewer.layers)
    other = desk.viewer.add_image(scene()[::-1], name="other")
    desk.settle()
    assert list(desk.viewer.layers) == [*before, other]
    assert all(layer.visible for layer in desk.viewer.layers)
    assert desk.open("local").input.box.currentText() == "other"


@pytest.mark.parametrize("ending", ["close the dock", "close the viewer", "hide the window"])
def test_work_stops_with_the_last_dock(desk, ending):
    viewer = desk.viewer
    viewer.add_image(scene())
    local = desk.open("local")
    set_parameters(desk.state, "normal", ENDLESS)
    local.run_button.native.click()
    desk.until(lambda: progress._all_instances)
    if ending == "close the dock":
        desk.close(local)
    elif ending == "hide the window":
        local.window().hide()
    else:
        desk.viewer = None
        viewer.close()
    desk.until(lambda: QThreadPool.globalInstance().activeThreadCount() == 0)
    desk.until(lambda: not progress._all_instances)
    assert not local.state.is_working


def test_a_recipe_opens_the_widget_of_its_method_once(desk, tmp_path):
    (tmp_path / "r.toml").write_text('version = 1\nmethod = "nltv"\n[parameters]\nsteps = 1')
    desk.viewer.add_image(scene())
    local = desk.open("local")
    for _ in range(2):
        local.model.run_recipe(str(tmp_path / "r.toml"))
        desk.settle()
    assert desk.docked("nonlocal").is_in_front
    assert desk.docked("nonlocal").parameters.method.value == "nltv"
    assert np.array_equal(desk.result.data, expected(method="nltv", steps=1).image)
    titles = [dock.windowTitle() for dock in local.window().findChildren(QDockWidget)]
    assert titles.count("Nonlocal") == 1
