import dask.array as da
import numpy as np
import pytest
from support import scene

import napari_normal_cs as ncs
from napari_normal_cs.plugin.arrows import arrows

STACK = np.stack([np.roll(scene(), 6 * n, 1) * (n + 1) for n in range(4)])
MASK = ncs.make_mask("radial", (48, 40))


def test_run_takes_the_slice_in_view_and_lies_on_it(desk):
    desk.viewer.add_image(STACK, scale=(5, 1, 1), translate=(100, 0, 0))
    local = desk.open("local")
    local.live.value = True
    for index in (3, 1):
        desk.viewer.dims.set_point(0, 100 + 5 * index)
        desk.settle()
        layer = desk.layer("local reconstruction")
        assert np.array_equal(
            layer.data[0], ncs.reconstruct(ncs.simulate(STACK[index], MASK)).image
        )
        assert layer.data_to_world((0, 0, 0))[0] == desk.viewer.dims.point[0] == 100 + 5 * index


@pytest.mark.parametrize("output", ["", "out.zarr"])
def test_all_slices_fill_in_and_the_arrows_follow_the_slider(desk, tmp_path, output):
    stack = STACK.copy()
    stack[2, 0, 0] = np.inf
    desk.viewer.add_image(da.from_array(stack, (1, 48, 40)), contrast_limits=(0, 4))
    local = desk.open("local")
    local.stack.output.value = output and str(tmp_path / output)
    desk.press(local.stack.apply_button)
    result = ncs.reconstruct_stack(stack, mask=MASK)
    assert np.array_equal(desk.layer("local stack reconstruction").data, result.image)
    assert "3 of 4" in local.status.text()
    assert "Slice (2,)" in local.status.text()
    for index in (0, 3):
        desk.viewer.dims.set_current_step(0, index)
        desk.settle()
        layer = desk.layer("local stack normals")
        assert np.allclose(layer.data[..., 1:], arrows(result.normals[index], 5, np.eye(2))[0])
        assert layer.data_to_world((0, 0, 0))[0] == index
    local.files.export_image(str(tmp_path / "all.npy"))
    desk.settle()
    assert np.array_equal(np.load(tmp_path / "all.npy"), result.image)


def test_rgb_by_channel_comes_back_in_colour(desk):
    colour = np.moveaxis(STACK[:3], 0, -1)
    desk.viewer.add_image(colour, rgb=True)
    local = desk.open("local")
    assert local.stack.by_channel.value
    desk.run(local)
    desk.press(local.stack.apply_button)
    assert local.plot.values.size == 0
    layer = desk.layer("local stack reconstruction")
    assert layer.rgb
    assert np.array_equal(
        layer.data, np.moveaxis(ncs.reconstruct_stack(STACK[:3], mask=MASK).image, 0, -1)
    )
