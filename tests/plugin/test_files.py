import numpy as np
import pytest
import tifffile
from qtpy.QtWidgets import QApplication
from support import assert_close, coil_kspace, scene

import napari_normal_cs as ncs
from napari_normal_cs.cli import main
from napari_normal_cs.plugin.reader import get_reader

PLUGIN = "napari-normal-cs"


def run_copied_script(desk, widget):
    widget.files.copy_script()
    desk.settle()
    names = {}
    exec(QApplication.clipboard().text(), names)
    return names["result"].image


def test_a_dropped_scan_is_ready_to_undersample_and_reconstruct(desk, tmp_path):
    np.save(tmp_path / "head.npy", coil_kspace())
    desk.viewer.add_image(np.eye(9))
    mask, local = desk.open("mask"), desk.open("local")
    opened = desk.viewer.open(tmp_path / "head.npy", plugin=PLUGIN)
    assert [layer.name for layer in opened] == ["head zero-filled", "head k-space", "head mask"]
    assert_close(opened[0].data, scene())
    assert "4 coils" in mask.notes.text()
    scan = ncs.load(tmp_path / "head.npy")
    assert np.array_equal(desk.run(local), np.abs(ncs.reconstruct(scan).image))
    assert "SNR" not in local.status.text()

    mask.kind.value = "poisson"
    mask.numbers["centre"].slider.value = 300
    result = ncs.reconstruct(scan.undersample(ncs.make_mask("poisson", (48, 40), centre=0.3)))
    assert np.array_equal(desk.run(local), np.abs(result.image))
    assert np.array_equal(opened[2].data, result.measurement.mask)
    assert f"SNR {ncs.snr(scene(), result.image):.2f}" in local.status.text()
    assert np.array_equal(run_copied_script(desk, local), result.image)
    for view, data in (
        ("phase", np.angle(result.image)),
        ("coil maps", np.abs(result.measurement.sensitivities)),
    ):
        local.display.view.value = view
        desk.settle()
        assert np.array_equal(desk.layer(f"local {view}").data, data)

    desk.viewer.layers.selection.active = desk.layer("local reconstruction")
    desk.viewer.layers.save(str(tmp_path / "out.cfl"), selected=True)
    assert np.array_equal(ncs.load_image(tmp_path / "out.cfl"), result.image)


def test_assumptions_are_overridden_in_the_scan_widget(desk, tmp_path):
    path = str(tmp_path / "head.npy")
    np.save(path, np.stack([coil_kspace()] * 2))
    with pytest.raises(ValueError, match=r"coil_axis=1.*Open scan"):
        get_reader(path)(path)
    widget = desk.open("scan")
    widget.path.value, widget.fields["spacing"].value = path, "2, 3"
    for axis, shape in (("none", (2, 4, 48, 40)), ("1", (2, 48, 40))):
        widget.fields["coil_axis"].value = axis
        desk.press(widget.open_button)
        assert [layer.data.shape for layer in desk.viewer.layers] == [shape, shape, (48, 40)]
    assert desk.layer("head zero-filled").scale.tolist() == [1, 2, 3]
    local = desk.open("local")
    desk.press(local.stack.apply_button)
    result = ncs.reconstruct_stack(ncs.load(path, coil_axis=1))
    assert np.array_equal(desk.layer("local stack reconstruction").data, np.abs(result.image))


def test_an_ordinary_array_is_not_claimed(tmp_path):
    np.save(tmp_path / "image.npy", scene())
    assert get_reader(str(tmp_path / "image.npy")) is None


@pytest.mark.parametrize(("key", "leading"), [("local", (3,)), ("nonlocal", ())])
def test_a_saved_result_reopens_as_the_same_layers(desk, tmp_path, key, leading):
    data = np.broadcast_to(scene(), (*leading, 48, 40))
    desk.viewer.add_image(data, scale=(4, 2, 3)[-data.ndim :], translate=(1, 2, 3)[-data.ndim :])
    widget = desk.open(key)
    widget.parameters.controls["gamma"].slider.value = 400
    image = desk.run(widget)
    before = {
        layer.name.split(" ", 1)[1]: layer for layer in desk.viewer.layers if key in layer.name
    }
    desk.viewer.layers.save(str(tmp_path / "r.ncs"))
    desk.viewer.layers.clear()
    widget.parameters.controls["gamma"].slider.value = 900

    desk.viewer.open(tmp_path / "r.ncs", plugin=PLUGIN)
    assert len(before) >= 4
    for role, old in before.items():
        new = desk.layer(f"{widget.parameters.method.value} {role}")
        assert np.array_equal(new.data, old.data)
        assert np.allclose(new.extent.world, old.extent.world)
    assert widget.parameters.params["gamma"] == 0.4
    assert np.array_equal(desk.run(widget), image)
    assert "SNR" in widget.status.text()


@pytest.mark.parametrize("origin", ["memory", "file", "edited file"])
def test_widget_script_recipe_and_command_line_agree(desk, tmp_path, origin):
    stack, path = np.stack([scene(), scene()[::-1]]), str(tmp_path / "in.tif")
    tifffile.imwrite(path, stack / 2 if origin == "edited file" else stack)
    layer = desk.viewer.add_image(stack) if origin == "memory" else desk.viewer.open(path)[0]
    layer.data = stack
    tifffile.imwrite(tmp_path / "true.tif", stack)
    layer.name = 'it\'s "a" """ \'\'\' \\\n{name}'
    desk.viewer.dims.set_current_step(0, 1)
    mask, local = desk.open("mask"), desk.open("local")
    mask.numbers["noise"].slider.value = 50
    if origin == "memory":
        desk.layer("mask").paint((5, 5), 1)
    local.parameters.controls["mu"].slider.value = 567
    image = desk.run(local)[0]

    assert np.array_equal(run_copied_script(desk, local), image)
    assert ("current_viewer" in QApplication.clipboard().text()) == (origin != "file")
    recipe, output = str(tmp_path / "r.toml"), str(tmp_path / "out.npy")
    local.files.save_recipe(recipe)
    assert main(["reconstruct", str(tmp_path / "true.tif"), "--recipe", recipe, "-o", output]) == 0
    assert np.array_equal(np.load(output), image)

    mask.kind.value, local.parameters.method.value = "spiral", "tv"
    desk.run(local)
    local.files.load_recipe(recipe)
    desk.settle()
    assert np.array_equal(desk.layer("local reconstruction").data[0], image)
    local.files.load_recipe(path)
    assert "in.tif" in local.status.text()
