import dask.array as da
import numpy as np
import pytest
from napari.utils import progress
from qtpy.QtCore import Qt, QThreadPool
from support import expected, scene

import napari_normal_cs as ncs
from napari_normal_cs.plugin.model import solving
from napari_normal_cs.plugin.model.settings import set_parameters

ENDLESS = {"iterations": 100_000, "tolerance": 1e-9, "steps": 100}


def start_endless(desk, widget):
    set_parameters(desk.state, "normal", ENDLESS)
    before = desk.state.run
    widget.run_button.native.click()
    desk.until(lambda: desk.state.run is not before and desk.results())


def test_each_method_shows_only_its_own_parameters(desk):
    desk.viewer.add_image(scene())
    local = desk.open("local")
    assert local.task_label.text() == "Recover from 20 % of k-space (radial)"
    gamma = local.parameters.controls["gamma"]
    assert "Raising it" in gamma.toolTip()
    assert gamma.isVisible()
    assert not local.parameters.controls["penalty"].isVisible()
    for method in ("edge", "bregman", "tv", "zero-filled"):
        local.parameters.method.value = method
        assert np.array_equal(desk.run(local), expected(method=method).image)
        assert not gamma.isVisible()
        assert desk.scene.arrangement.arrows()[desk.result].name == "arrows: image's own normals"
    local.parameters.method.value, local.parameters.preset.value = "normal", "piecewise-constant"
    assert np.array_equal(desk.run(local), expected(preset="piecewise-constant").image)
    alpha = local.parameters.controls["alpha"]
    assert (alpha.value, alpha.field.value) == (None, "100000")


def test_every_kind_of_layer_is_read_in_full(desk):
    local, base = desk.open("local"), scene()
    colour = (255 * np.dstack([base, base**2, 1 - base])).astype(np.uint8)
    for image, data in [
        *((each, each) for each in ((255 * base).astype("u1"), (6e4 * base).astype("u2"))),
        *((each, each) for each in (base > 0.15, base - 5, 0 * base, 0 * base + 7)),
        (base, da.from_array(base, 16)),
        (base.T, [base.T, base.T[::2, ::2]]),
        (colour, colour),
    ]:
        desk.viewer.add_image(data)
        result = expected(image).image
        assert np.array_equal(desk.run(local), result)
        low, high = desk.result.contrast_limits
        assert low - 0.1 * (high - low) <= np.median(result) <= high + 0.1 * (high - low)
    assert "luminance" in local.status.text()


def test_pixels_edited_in_place_are_what_is_run(desk):
    layer = desk.viewer.add_image(scene())
    local = desk.open("local")
    desk.run(local)
    layer.data[:9] = 1
    assert np.array_equal(desk.run(local), expected(layer.data).image)
    assert np.array_equal(desk.pane("reference")[0].data, layer.data)


def test_bad_input_is_explained_and_no_result_is_shown(desk):
    local = desk.open("local")

    def complaint():
        desk.press(local.run_button)
        assert desk.results() == []
        assert not local.cancel_button.enabled
        return local.status.text()

    assert "no input" in complaint()
    image = desk.viewer.add_image(np.where(scene() > 0.5, np.nan, scene()), name="<b>a</b>")
    assert "NaN" in complaint()
    image.data = scene()
    desk.settle()
    assert "<b>a</b>" in local.status.text()
    mask = desk.viewer.add_labels(np.zeros((48, 40), int), name="empty")
    desk.choose(desk.open("mask").task.controls["mask"], "empty")
    assert "mask is empty" in complaint()
    mask.data = np.ones((5, 5), int)
    assert "same shape" in complaint()
    desk.viewer.add_image(
        [da.zeros((2**n, 2**n), dtype="u1") for n in (14, 8)], contrast_limits=(0, 1)
    )
    assert "size limit" in complaint()
    gamma = local.parameters.controls["gamma"]
    gamma.field.value = "1.5"
    gamma.field.native.editingFinished.emit()
    assert (local.status.text(), gamma.value) == ("gamma must be from 0 to 1, not 1.5.", 0.8)


def test_200_slider_changes_end_on_the_last_with_no_worker_left(desk):
    desk.viewer.add_image(scene())
    local = desk.open("local")
    local.live.value = True
    rng = np.random.default_rng(0)
    for count in range(200):
        control = local.parameters.controls[rng.choice(["alpha", "gamma", "mu", "floor"])]
        control.slider.value = int(rng.integers(300, 900))
        if count % 4 == 0:
            desk.qtbot.wait(30 if count % 20 == 0 else 1)
    desk.settle()
    desk.until(lambda: not progress._all_instances)
    params = {name: control.value for name, control in local.parameters.controls.items()}
    assert np.array_equal(desk.result.data, expected(**params).image)
    desk.until(lambda: QThreadPool.globalInstance().activeThreadCount() == 0)


def test_cancelling_and_running_twice_leave_nothing_stale(desk):
    desk.viewer.add_image(scene())
    local = desk.open("local")
    start_endless(desk, local)
    desk.until(lambda: progress._all_instances)
    assert local.cancel_button.enabled
    local.cancel_button.native.click()
    shown = desk.state.snapshot.image
    desk.settle()
    desk.until(lambda: not progress._all_instances)
    assert not local.cancel_button.enabled
    assert "Unfinished" in local.status.text()
    assert desk.result.name.endswith("(unfinished)")
    assert np.array_equal(desk.result.data, shown)

    start_endless(desk, local)
    local.parameters.method.value = "tv"
    local.run_button.native.click()
    assert np.array_equal(desk.run(local), expected(method="tv").image)
    assert local.inspector.runs.count() == 1


@pytest.mark.usefixtures("drawn")
def test_any_layer_can_be_renamed_or_deleted_mid_run(desk):
    source = desk.viewer.add_image(scene())
    local = desk.open("local")
    start_endless(desk, local)
    for layer in list(desk.viewer.layers):
        layer.name += " renamed"
    assert local.input.box.currentText() == source.name
    for layer in list(desk.viewer.layers)[1:]:
        desk.viewer.layers.remove(layer)
    desk.until(desk.results)
    desk.viewer.layers.clear()
    desk.settle()
    assert len(desk.viewer.layers) == 0
    assert not local.cancel_button.enabled


def test_a_click_in_the_list_brings_a_run_back_with_its_slice(desk):
    stack = np.stack([scene(), scene()[::-1]])
    desk.viewer.add_image(stack)
    local = desk.open("local")
    for index, tick in ((0, 200), (1, 600)):
        desk.viewer.dims.set_current_step(0, index)
        local.parameters.controls["gamma"].slider.value = tick
        desk.run(local)
    runs = local.inspector.runs
    local.inspector.setCurrentIndex(1)
    assert runs.item(1).text().endswith("normal method, gamma 0.2, slice 0")
    desk.qtbot.mouseClick(
        runs.viewport(), Qt.MouseButton.LeftButton, pos=runs.visualItemRect(runs.item(1)).center()
    )
    desk.settle()
    assert (desk.viewer.dims.current_step[0], local.parameters.controls["gamma"].value) == (0, 0.2)
    assert np.array_equal(desk.result.data[0], expected(gamma=0.2).image)
    desk.press(local.inspector.forget)
    assert (desk.results(), runs.count()) == ([], 1)


def test_denoising_and_deblurring_need_no_other_widget(desk):
    desk.viewer.add_image(np.tri(3), name="psf")
    desk.viewer.add_image(scene())
    local = desk.open("local")
    desk.press(local.task.tasks["denoise"])
    assert np.array_equal(desk.run(local), ncs.reconstruct(ncs.observe(scene())).image)
    assert desk.labels()[0] == "observed"
    assert "Change" in local.inspector.curve.title

    desk.press(local.task.tasks["deblur"])
    local.task.controls["degrade"].value = True
    desk.choose(local.task.controls["psf"], "psf")
    blurred = ncs.observe(ncs.degrade(scene(), psf=np.tri(3)), psf=np.tri(3))
    assert np.array_equal(desk.run(local), ncs.reconstruct(blurred).image)
    assert local.task_label.text() == "Blur, then deblur (PSF: psf)"
    assert "SNR" in local.status.text()


@pytest.mark.parametrize("kind", [RuntimeError, MemoryError, KeyError])
def test_an_error_in_the_worker_frees_the_buttons(desk, monkeypatch, kind):
    def fail(*_, **__):
        raise kind("out of luck")

    desk.viewer.add_image(scene())
    local = desk.open("local")
    monkeypatch.setattr(solving, "Execution", fail)
    desk.press(local.run_button)
    assert "out of luck" in local.status.text()
    assert not local.cancel_button.enabled
