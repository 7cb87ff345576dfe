from types import SimpleNamespace

import dask.array as da
import numpy as np
import pytest
from napari.utils import progress
from qtpy.QtCore import Qt, QThreadPool
from support import scene

import napari_normal_cs as ncs
from napari_normal_cs.plugin import solving

ENDLESS = {"iterations": 100_000, "tolerance": 1e-9, "steps": 100}


def expected(image=None, method="normal", **params):
    image = scene() if image is None else image
    measurement = ncs.simulate(image, ncs.make_mask("radial", image.shape[:2]))
    return ncs.reconstruct(measurement, method, **params)


def start_endless(desk, widget):
    widget.parameters.set("normal", ENDLESS)
    widget.frame = None
    widget.run_button.native.click()
    desk.until(lambda: widget.frame and "local reconstruction" in desk.viewer.layers)


def test_run_pushes_layers_and_a_rerun_updates_them_in_place(desk):
    source = desk.viewer.add_image(scene(), scale=(2, 1), translate=(5, 6), rotate=10, units="mm")
    local = desk.open("local")
    assert np.array_equal(desk.run(local), expected().image)
    assert np.array_equal(desk.layer("local edge weights").data, expected().edge_weights)
    assert np.allclose(
        desk.layer("local error").data, np.abs(expected().image - scene()), atol=1e-6
    )
    assert f"SNR {ncs.snr(scene(), expected().image):.2f} dB" in local.status.text()
    assert local.plot.values[-1] == ncs.snr(scene(), expected().image)
    for role in ("reconstruction", "error", "edge weights", "normals"):
        layer = desk.layer(f"local {role}")
        assert layer.metadata["params"] == expected().params
        assert np.allclose(layer.data_to_world((3, 4)), source.data_to_world((3, 4)))
        assert layer.units == source.units

    image = desk.layer("local reconstruction")
    image.name, image.colormap, image.contrast_limits = "mine", "red", (0.1, 0.4)
    desk.press(local.keep_button)
    before = list(desk.viewer.layers)
    local.parameters.controls["gamma"].slider.value = 300
    desk.press(local.run_button)
    assert list(desk.viewer.layers) == before
    assert np.array_equal(image.data, expected(gamma=0.3).image)
    assert (image.colormap.name, list(image.contrast_limits)) == ("red", [0.1, 0.4])
    assert np.array_equal(before[before.index(image) - 1].data, expected().image)
    assert np.array_equal(source.data, scene())


def test_each_method_shows_only_its_own_parameters_and_maps(desk):
    desk.viewer.add_image(scene())
    local = desk.open("local")
    desk.run(local)
    gamma = local.parameters.controls["gamma"]
    assert "Raising it" in gamma.toolTip()
    assert gamma.isVisible()
    assert local.parameters.controls["penalty"].visibleRegion().isEmpty()
    local.display.view.value = "orientation"
    desk.settle()
    assert desk.layer("local orientation").rgb
    for method in ("edge", "bregman", "tv", "zero-filled"):
        local.parameters.method.value = method
        assert np.array_equal(desk.run(local), expected(method=method).image)
        assert not gamma.isVisible()
        assert "local normals" not in desk.viewer.layers
    local.parameters.method.value, local.parameters.preset.value = "normal", "piecewise-constant"
    assert np.array_equal(desk.run(local), expected(preset="piecewise-constant").image)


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
        local.session.choose_source(desk.viewer.add_image(data))
        assert np.array_equal(desk.run(local), expected(image).image)
        low, high = desk.layer("local reconstruction").contrast_limits
        assert (
            low <= np.median(expected(image).image) + 0.1 * (high - low) < high + 0.1 * (high - low)
        )
    assert "luminance" in local.status.text()


def test_bad_input_is_explained_and_nothing_is_shown(desk):
    local = desk.open("local")

    def complaint():
        desk.press(local.run_button)
        assert "local reconstruction" not in desk.viewer.layers
        assert not local.cancel_button.enabled
        return local.status.text()

    assert "no input" in complaint()
    image = desk.viewer.add_image(np.where(scene() > 0.5, np.nan, scene()), name="<b>a</b>")
    assert "NaN" in complaint()
    assert local.status.textFormat() == Qt.TextFormat.PlainText
    image.data = scene()
    mask = desk.viewer.add_labels(np.zeros((48, 40), int))
    local.session.choose_mask(mask)
    assert "mask is empty" in complaint()
    mask.data = np.ones((5, 5), int)
    assert "same shape" in complaint()
    huge = [da.zeros((2**n, 2**n), dtype="u1") for n in (14, 8)]
    local.session.choose_source(desk.viewer.add_image(huge, contrast_limits=(0, 1)))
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
        desk.qtbot.wait(30 if count % 10 == 0 else 1)
    for _ in range(3):  # Some requests are replaced while they still wait for the worker.
        local.run()
    desk.settle()
    desk.qtbot.wait(700)
    desk.until(lambda: not progress._all_instances)
    result = expected(**local.parameters.params)
    assert np.array_equal(desk.layer("local reconstruction").data, result.image)
    assert np.array_equal(desk.layer("local edge weights").data, result.edge_weights)
    desk.until(lambda: QThreadPool.globalInstance().activeThreadCount() == 0)


def test_cancelling_and_running_twice_leave_nothing_stale(desk):
    desk.viewer.add_image(scene())
    local = desk.open("local")
    start_endless(desk, local)
    desk.until(lambda: progress._all_instances)
    assert local.cancel_button.enabled
    local.cancel_button.native.click()
    shown = local.frame.saved.result
    desk.settle()
    desk.until(lambda: not progress._all_instances)
    assert not local.cancel_button.enabled
    assert "Cancelled" in local.status.text()
    assert np.array_equal(desk.layer("local reconstruction").data, shown.image)

    start_endless(desk, local)
    local.parameters.method.value = "tv"
    local.run_button.native.click()
    assert np.array_equal(desk.run(local), expected(method="tv").image)


def test_any_layer_can_be_renamed_or_deleted_mid_run(desk):
    source = desk.viewer.add_image(scene())
    local = desk.open("local")
    desk.run(local)
    start_endless(desk, local)
    for layer in list(desk.viewer.layers):
        layer.name += " renamed"
    assert local.source.box.native.currentText() == source.name
    for layer in list(desk.viewer.layers)[1:]:
        desk.viewer.layers.remove(layer)
    desk.until(lambda: "local reconstruction" in desk.viewer.layers)
    desk.viewer.layers.clear()
    desk.settle()
    assert len(desk.viewer.layers) == 0
    assert not local.cancel_button.enabled


@pytest.mark.parametrize("ending", ["remove the dock", "close the viewer", "close the window"])
def test_work_stops_with_its_dock(desk, ending):
    viewer = desk.viewer
    viewer.add_image(scene())
    local = desk.open("local")
    start_endless(desk, local)
    desk.until(lambda: progress._all_instances)
    if ending == "remove the dock":
        viewer.window.remove_dock_widget(local)
    elif ending == "close the window":
        local.window().hide()
    else:
        desk.viewer = None
        viewer.close()
    desk.until(lambda: QThreadPool.globalInstance().activeThreadCount() == 0)
    desk.until(lambda: not progress._all_instances)
    assert desk.viewer is None or not local.runner.busy


@pytest.mark.parametrize("kind", [RuntimeError, MemoryError, KeyError])
def test_an_error_in_the_worker_frees_the_buttons(desk, monkeypatch, kind):
    def fail(*_, **__):
        raise kind("out of luck")

    desk.viewer.add_image(scene())
    local = desk.open("local")
    monkeypatch.setattr(solving, "iterate", fail)
    desk.press(local.run_button)
    assert "out of luck" in local.status.text()
    assert not local.cancel_button.enabled


def test_the_nonlocal_widget_shows_its_maps_and_a_pixels_neighbours(desk):
    source = desk.viewer.add_image(scene(), scale=(2, 3), translate=(5, 5))
    widget, result = desk.open("nonlocal"), expected(method="nl-normal")
    assert np.array_equal(desk.run(widget), result.image)
    assert np.array_equal(desk.layer("nonlocal divergence").data, result.divergence)
    assert np.array_equal(desk.layer("nonlocal edge weights").data, result.edge_weights)
    assert len(desk.layer("nonlocal normals").data) > 10

    def click(pixel, release_at):
        event = SimpleNamespace(
            pos=(0, 0), position=source.data_to_world(pixel), type="mouse_press"
        )
        handler = desk.viewer.mouse_drag_callbacks[-1](desk.viewer, event)
        next(handler)
        event.pos, event.type = release_at, "mouse_release"
        next(handler, None)
        desk.settle()

    for pixel in ((0, 0), (20, 30)):
        click(pixel, (1, 0))
    click((5, 5), (40, 0))
    click((-9, 5), (0, 0))
    pixels, weights = result.neighbours(20, 30)
    points = desk.layer("graph neighbours")
    assert np.array_equal(points.data, pixels)
    assert points.face_color[:, 1].argmax() == weights.argmax()
    assert np.array_equal(desk.layer("graph links").data.sum(1), pixels)
