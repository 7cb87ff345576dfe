import numpy as np
import pytest
from napari.utils import progress
from qtpy.QtCore import QThreadPool
from qtpy.QtWidgets import QAbstractButton, QComboBox, QDockWidget, QLineEdit, QSlider
from support import expected, scene

import napari_normal_cs as ncs
from napari_normal_cs.plugin.model.settings import set_parameters, set_sampling
from napari_normal_cs.plugin.model.viewing import pick_pixel
from napari_normal_cs.plugin.widgets.docks import Docked

KEYS = ("mask", "local", "nonlocal", "tuning", "scan")
ENDLESS = {"iterations": 100_000, "tolerance": 1e-9, "steps": 100}


def assert_one_group(desk, count):
    docks = [each.dock for each in Docked.siblings(desk.scene)]
    window = docks[0].parent()
    assert len(docks) == count
    assert {docks[0], *window.tabifiedDockWidgets(docks[0])} == set(docks)
    assert window.height() <= 768


@pytest.mark.usefixtures("styled")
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
    desk.choose(local.input.box, "Open a sample…")
    menu = local.input.sample_menu
    assert (menu.isVisible(), local.input.box.currentText()) == (True, "phantom")
    next(each for each in menu.actions() if each.text() == "Texture").trigger()
    menu.close()
    desk.settle()
    assert desk.state.source.name == "texture"

    desk.click_menu("nonlocal")  # napari would hide this tab, which was behind.
    assert desk.docked("nonlocal").is_in_front
    desk.click_menu("nonlocal")
    assert not desk.docked("nonlocal").is_open


def test_the_workbench_leaves_the_layers_alone_and_closes_with_one_click(desk, tmp_path):
    viewer = desk.viewer
    viewer.add_image(scene())
    viewer.open(saved_scan(tmp_path), plugin="napari-normal-cs")
    before = [(layer, layer.visible) for layer in viewer.layers]
    for key in ("local", "workbench"):
        desk.click_menu("workbench")
        assert_one_group(desk, 6)
        assert [(layer, layer.visible) for layer in viewer.layers] == before
        assert not viewer.canvas.grid.enabled
        desk.close(desk.docked(key))
        assert not viewer.window.dock_widgets
        assert not desk.state.is_attended

    desk.open("scan")
    desk.close(desk.open("local"))  # These were opened one by one.
    assert list(viewer.window.dock_widgets) == ["Open scan (Normal CS)"]


def saved_scan(folder):
    np.save(folder / "scan.npy", ncs.simulate(scene(), ncs.make_mask("radial", (48, 40))).kspace)
    return folder / "scan.npy"


def assert_lean(desk, key, most):
    """Check every page of a widget. The headings of folds are not counted as controls."""
    widget = desk.open(key)
    bar, scroller = widget.pages.bar, widget.scroller
    for page in filter(bar.isTabVisible, reversed(range(bar.count()))):
        bar.setCurrentIndex(page)
        desk.settle()
        parts = widget.findChildren((QAbstractButton, QComboBox, QLineEdit, QSlider))
        texts = [getattr(each, "text", str)() for each in parts if each.isVisible()]
        assert sum(not text.startswith("▸") for text in texts) <= most, texts
        assert widget.window().height() == 768
        assert widget.form.sizeHint().height() <= scroller.height()
        assert widget.form.minimumSizeHint().width() <= scroller.width()


@pytest.mark.parametrize("kind", ["image", "stack", "scan"])
@pytest.mark.usefixtures("styled")
def test_local_and_nonlocal_have_few_controls_and_never_scroll(desk, tmp_path, kind):
    desk.viewer.add_image(scene(), name="guide")
    if kind == "scan":
        desk.viewer.open(saved_scan(tmp_path), plugin="napari-normal-cs")
    else:
        desk.viewer.add_image(np.stack([scene()] * 3) if kind == "stack" else scene())
    local = desk.open("local")
    desk.state.settled += desk.state.source.questions
    set_parameters(desk.state, "normal", {"steps": 2, "iterations": 2})
    set_sampling(desk.state, joint="volume" if kind == "stack" else None)
    desk.press(local.stack.apply_button if kind == "stack" else local.run_button)
    assert local.view.step.native.isVisible()
    assert local.view.solid.isVisible() == (kind == "stack")
    if kind == "image":
        desk.choose(local.parameters.guide.box, "guide")
    tasks = [
        {"task": "denoise", "degrade": True},
        {"task": "deblur"},
        {"task": "deblur", "microscope": "confocal"},
    ]
    for settings in [{}, *tasks * (kind != "scan")]:
        set_sampling(desk.state, **settings)
        assert_lean(desk, "local", 26)
        assert_lean(desk, "nonlocal", 28)


@pytest.mark.usefixtures("styled")
def test_nothing_moves_as_the_status_grows_and_all_of_it_can_be_read(desk):
    desk.viewer.add_image(scene())
    local = desk.open("local")
    places = [each.geometry() for each in (local.inspector, local.status)]
    desk.state.say(text := "\n".join(f"<b>Line {number}" for number in range(20)))
    desk.settle()
    assert [each.geometry() for each in (local.inspector, local.status)] == places
    assert local.status.text().startswith(text)
    assert local.status.verticalScrollBar().isVisible()
    assert "&lt;b&gt;Line 19" in local.status.toolTip()


def test_the_mask_tab_runs_and_the_normals_box_names_what_is_drawn(desk):
    desk.viewer.add_image(scene())
    set_parameters(desk.state, "nltv", {"steps": 1})
    assert np.array_equal(desk.run(desk.open("mask")), expected(method="nltv", steps=1).image)
    box = desk.open("nonlocal").view.normals
    field = box.itemText(0)
    desk.choose(box, field)
    pick_pixel(desk.state, (20, 30))
    assert box.currentText() == "similar patches"
    desk.choose(box, field)
    assert (desk.state.view.picked, box.currentText()) == (None, field)
    assert box.findText("similar patches") == -1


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
