from dataclasses import replace

import numpy as np
import pytest
from support import assert_close, ball, coil_maps, frames, varied_masks

import napari_normal_cs as ncs
from napari_normal_cs.acquisition.fourier import to_kspace
from napari_normal_cs.acquisition.problem import robust_range
from napari_normal_cs.plugin.model.settings import set_parameters
from napari_normal_cs.plugin.model.study_settings import Kind

SPACING = np.array([3, 1, 1.5])
BALL = ncs.degrade(ball((14, 40, 28), SPACING), noise=0.01)
CENTRE = (np.array(BALL.shape) - 1) / 2 * SPACING


def denoising(desk, volume=BALL):
    desk.viewer.add_image(volume, scale=SPACING)
    local = desk.open("local")
    desk.press(local.task.tasks["denoise"])
    desk.choose(local.stack.joint, "as a volume")
    return local


def angles_to_radii(layer, axes, strokes=1):
    """Return the angles between a layer's arrows on the ball's rim and its radii, in the world."""
    shafts = layer.data[::strokes]
    feet = np.array([layer.data_to_world(foot) for foot in shafts[:, 0]]) - CENTRE
    on_rim = np.abs(np.linalg.norm(feet, axis=1) - 13) < 3
    radii, steps = feet[on_rim][:, axes], (shafts[:, 1] * SPACING)[on_rim][:, axes]
    assert on_rim.sum() > 10
    lengths = np.linalg.norm(radii, axis=1) * np.linalg.norm(steps, axis=1)
    return np.degrees(np.arccos(np.clip((radii * steps).sum(1) / lengths, -1, 1)))


@pytest.mark.usefixtures("drawn")
def test_the_normals_of_a_ball_follow_its_radii_in_every_view(desk):
    local, dims = denoising(desk), desk.viewer.dims
    desk.press(local.stack.apply_button)
    whole = ncs.reconstruct(ncs.observe(BALL, spacing=SPACING), joint="volume").image
    desk.choose(local.view.normals, "regularised")
    for order in ((0, 1, 2), (1, 0, 2), (2, 1, 0)):
        dims.order = order
        dims.set_point(range(3), CENTRE + 2)
        desk.settle()
        result, arrows = desk.pane("normal")
        assert np.array_equal(result.data, whole)
        assert "Out of date" not in local.status.text()
        assert angles_to_radii(arrows, list(order[1:]), 3).mean() > 170  # They point uphill.
        assert_close(
            desk.pane("observed")[0].data.squeeze(),
            BALL.take(desk.state.source.position[order[0]], order[0]),
        )

    dims.order = (0, 1, 2)
    desk.press(local.view.solid)
    radii, field = [], local.view.level.field
    assert f"level surface at {field.value}" in desk.viewer.layers
    low, high = local.model.surfaces.limits
    for share in (0.7, 0.3):
        level = f"{low + share * (high - low):.3g}"
        field.value = level
        field.native.editingFinished.emit()
        desk.settle()
        surface, normals = (layer for layer in desk.viewer.layers if layer.visible)
        assert surface.name == f"level surface at {level}"
        radii.append(np.linalg.norm(surface.vertices * SPACING - CENTRE, axis=1).mean())
        assert angles_to_radii(normals, [0, 1, 2]).mean() < 5
    assert_close(radii, [13 - 1.7, 13 + 1.7], 0.03)
    dims.ndisplay = 2
    desk.settle()
    assert surface not in desk.viewer.layers
    assert len(desk.panes()) == 4


def test_run_tries_a_region_around_the_view(desk):
    large = ncs.degrade(np.tile(frames(3), (4, 5, 1)), noise=0.05)
    local = denoising(desk, large)
    local.parameters.method.value = "tv"
    desk.viewer.dims.set_current_step(0, 1)
    shown = desk.run(local)[0]
    assert "As a volume, 9 slices of 192×40." in local.status.text()
    assert_close(shown[:24], large[1, :24])
    whole = ncs.reconstruct(ncs.observe(large, spacing=SPACING), "tv", joint="volume").image
    assert ncs.snr(whole[1, 40:200], shown[40:200]) > 35
    desk.viewer.dims.set_current_step(0, 11)
    desk.settle()
    assert desk.results() == []


def test_cancel_keeps_the_preview(desk):
    local = denoising(desk)
    set_parameters(desk.state, "normal", {"iterations": 100_000, "tolerance": 1e-9})
    local.stack.apply_button.native.click()
    desk.until(desk.results)
    desk.press(local.cancel_button)
    assert "Unfinished" in local.status.text()
    assert desk.result.data.shape == BALL.shape


def test_a_volume_is_saved_and_reopens_in_place(desk, tmp_path):
    local = denoising(desk)
    desk.press(local.stack.apply_button)
    before, path = np.asarray(desk.result.data), tmp_path / "ball.ncs"
    local.model.files.save_result(str(path))
    local.model.files.save_recipe(str(tmp_path / "r.toml"), "normal")
    desk.settle()
    recipe = ncs.load_recipe(tmp_path / "r.toml")
    assert (recipe.joint, recipe.acquisition.spacing) == ("volume", tuple(SPACING))
    desk.viewer.layers.clear()
    desk.viewer.open(path, plugin="napari-normal-cs")
    desk.settle()
    assert np.array_equal(desk.result.data, before)
    assert np.array_equal(desk.result.scale, SPACING)
    assert local.stack.joint.value == "volume"
    desk.press(local.stack.apply_button)
    assert np.array_equal(desk.result.data, before)


def test_a_series_with_varied_masks_is_tuned_and_solved(desk):
    desk.viewer.add_image(frames())
    mask = desk.open("mask")
    desk.choose(mask.kind, "cartesian")
    mask.task.controls["vary_mask"].value = True
    local = desk.open("local")
    desk.choose(local.stack.joint, "as a series")
    desk.press(local.stack.apply_button)
    masks = [ncs.make_mask("cartesian", (48, 40), seed=n) for n in range(4)]
    expected = ncs.reconstruct(ncs.simulate(frames(), masks), joint="series").image
    assert np.array_equal(desk.result.data, expected)
    assert f"SNR {ncs.snr(frames(), expected):.2f} dB" in local.status.text()
    studies = local.model.studies
    studies.set_plan(kind=Kind.SWEEP)
    studies.start()
    desk.settle()
    best = studies.selected
    assert best.score >= ncs.snr(frames(), expected)
    assert np.array_equal(desk.result.data[0], best.image[desk.state.source.index])


def test_a_scan_solved_as_a_volume_can_be_seen_from_the_side(desk, tmp_path):
    kspace = to_kspace(frames()[:, None] * coil_maps())
    scan = ncs.Measurement(kspace, varied_masks(kind="random", centre=0.3), coil_axis=1)
    result = ncs.reconstruct(scan, "tv", joint="volume")
    ncs.save(tmp_path / "scan.ncs", result)
    local = desk.open("local")
    desk.viewer.open(tmp_path / "scan.ncs", plugin="napari-normal-cs")
    desk.viewer.dims.order = (1, 0, 2)
    desk.settle()
    at = desk.state.source.position[1]
    assert not desk.state.message.is_error
    assert_close(desk.state.snapshot.image, np.abs(result.image[:, at]))
    assert_close(desk.pane("zero-filled")[0].data.squeeze(), scan.zero_filled()[:, at])
    assert "As a volume" in local.status.text()


def test_a_joined_run_has_a_step_slider_an_axis_and_a_voxel_to_choose(desk):
    data = ncs.degrade(frames(6, (20, 16)), noise=0.05).reshape(3, 2, 20, 16)
    desk.viewer.add_image(data)
    local = desk.open("local")
    desk.press(local.task.tasks["denoise"])
    local.pages.turn_to(local.stack.page)
    assert not local.stack.axis.isVisible()
    desk.choose(local.stack.joint, "as a volume")
    assert local.stack.axis.isVisible()
    local.stack.axis.value = 0
    for text, spacing in (("2, 1 x", None), ("2 0 1", None), ("3, 1, 1", (3, 1, 1))):
        local.stack.spacing.value = text
        local.stack.spacing.native.editingFinished.emit()
        assert desk.state.sampling["spacing"] == spacing
        assert desk.state.message.is_error == (spacing is None)
    set_parameters(desk.state, "normal", quick := {"steps": 2, "iterations": 5})
    desk.run(local)
    local.view.step.value = 1
    desk.settle()
    t, z = desk.state.source.index
    seen = ncs.observe(data[:, z], spacing=(3, 1, 1))
    seen = replace(seen, scale=robust_range(data))
    first = ncs.reconstruct(seen, joint="volume", **quick | {"steps": 1})
    assert_close(desk.result.data[0, 0], first.image[t], 1e-4)
    assert local.view.step_label.text() == "1 of 2"


def test_colours_are_joined_as_a_series(desk):
    colour = ncs.degrade(frames(3), noise=0.05)
    desk.viewer.add_image(np.moveaxis(colour, 0, -1), rgb=True)
    local = desk.open("local")
    desk.press(local.task.tasks["denoise"])
    desk.choose(local.stack.joint, "as a series")
    expected = np.moveaxis(ncs.reconstruct(ncs.observe(colour), joint="series").image, 0, -1)
    assert_close(desk.run(local), expected)
    desk.press(local.stack.apply_button)
    assert_close(np.asarray(desk.result.data), expected)
