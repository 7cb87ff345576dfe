import dask.array as da
import numpy as np
import pytest
from qtpy.QtWidgets import QApplication
from support import coil_kspace, expected, scene

import napari_normal_cs as ncs
from napari_normal_cs.plugin.model.view import RESULT

STACK = np.stack([np.roll(scene(), 6 * n, 1) * (n + 1) for n in range(5)])
MASK = ncs.make_mask("radial", (48, 40))


def test_run_takes_the_slice_in_view_and_lies_on_it(desk):
    desk.viewer.add_image(STACK, scale=(5, 1, 1), translate=(100, 0, 0))
    local = desk.open("local")
    local.live.value = True
    for index in (3, 1):
        desk.viewer.dims.set_point(0, 100 + 5 * index)
        desk.settle()
        assert np.array_equal(desk.result.data[0], expected(STACK[index]).image)
        assert (
            desk.result.data_to_world((0, 0, 0))[0] == desk.viewer.dims.point[0] == 100 + 5 * index
        )
    local.live.value = False
    desk.viewer.dims.set_point(0, 100)
    desk.settle()
    assert desk.results() == []
    assert np.array_equal(desk.pane("reference")[0].data[0], STACK[0])


@pytest.mark.parametrize("order", [(1, 0, 2), (2, 1, 0), (0, 2, 1)])
@pytest.mark.usefixtures("drawn")
def test_with_rolled_axes_it_is_the_plane_in_view(desk, order):
    volume = np.stack([np.roll(scene((20, 24)), n, 0) for n in range(16)])
    source = desk.viewer.add_image(volume, scale=(3, 2, 1))
    local, dims = desk.open("local"), desk.viewer.dims
    desk.run(local)
    dims.order = order
    dims.set_current_step(order[0], 5)
    plane = volume.take(5, order[0])
    assert np.array_equal(desk.run(local).squeeze(), expected(plane).image)
    corner = 5 * np.eye(3)[order[0]]
    assert np.allclose(desk.result.data_to_world((0, 0, 0)), source.data_to_world(corner))
    assert desk.viewer.screenshot(flash=False)[..., :3].std() > 10
    local.model.files.write_script(QApplication.clipboard().setText)
    desk.settle()
    exec(QApplication.clipboard().text(), names := {})
    assert np.array_equal(names["result"].image, expected(plane).image)

    local.parameters.method.value = "zero-filled"
    desk.press(local.stack.apply_button)
    mask = ncs.make_mask("radial", plane.shape)
    whole = ncs.reconstruct_stack(np.moveaxis(volume, order[0], 0), "zero-filled", mask=mask)
    assert np.array_equal(desk.result.data, np.moveaxis(whole.image, 0, order[0]))


def test_a_scan_seen_from_the_side_is_refused(desk, tmp_path):
    np.save(tmp_path / "k.npy", coil_kspace())
    scan = desk.open("scan")
    scan.path.value, scan.fields["coil_axis"].value = str(tmp_path / "k.npy"), "none"
    desk.press(scan.open_button)
    desk.viewer.dims.roll()
    local = desk.open("local")
    desk.press(local.run_button)
    assert "roll napari's axes back" in local.status.text()
    assert desk.results() == []


@pytest.mark.parametrize("output", ["", "out.zarr"])
def test_all_slices_fill_in_and_every_pane_follows_the_slider(desk, tmp_path, output):
    stack = STACK.copy()
    stack[4, 0, 0] = np.inf
    desk.viewer.add_image(da.from_array(stack, (1, 48, 40)), contrast_limits=(0, 4))
    local = desk.open("local")
    local.stack.output.value = output and str(tmp_path / output)
    desk.press(local.stack.apply_button)
    result = ncs.reconstruct_stack(stack, mask=MASK)
    assert np.array_equal(desk.result.data, result.image)
    assert "4 of 5" in local.status.text()
    assert "Slice (4,)" in local.status.text()
    desk.choose(desk.open("workbench").pane_rows[1].content, "edge weights")
    desk.state.set_view(desk.state.view.with_arrows(RESULT, True))
    for index in (0, 3):
        desk.viewer.dims.set_current_step(0, index)
        desk.settle()
        assert np.array_equal(desk.pane("edge weights")[0].data[0], result.edge_weights[index])
        assert desk.result.name.endswith(f"{ncs.snr(stack[index], result.image[index]):.2f} dB")
        arrows = desk.pane("normal")[1]
        feet, steps = arrows.data[::3, 0, 1:].astype(int), arrows.data[::3, 1, 1:]
        normals = result.normals[index][:, *feet.T].T
        assert np.allclose(steps / np.abs(steps).max(), normals / np.abs(normals).max(), atol=1e-5)
        assert arrows.data_to_world((0, 0, 0))[0] == index
    local.model.files.export_image(str(tmp_path / "all.npy"))
    desk.settle()
    assert np.array_equal(np.load(tmp_path / "all.npy"), result.image)


def test_rgb_by_channel_comes_back_in_colour(desk, tmp_path):
    colour = np.moveaxis(STACK[:3], 0, -1)
    desk.viewer.add_image(colour, rgb=True)
    local = desk.open("local")
    desk.run(local)
    desk.press(local.stack.apply_button)
    assert local.inspector.curve.series == []
    assert desk.result.rgb
    whole = ncs.reconstruct_stack(STACK[:3], mask=MASK).image
    assert np.array_equal(desk.result.data, np.moveaxis(whole, 0, -1))
    desk.scene.export_figure(str(tmp_path / "figure.png"))
    desk.settle()
    assert local.status.text().startswith("Saved")
