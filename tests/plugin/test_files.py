import numpy as np
import pytest
import tifffile
from qtpy.QtWidgets import QApplication
from support import ROOT, assert_close, coil_kspace, complex_scene, expected, scene

import napari_normal_cs as ncs
from napari_normal_cs.cli import main
from napari_normal_cs.plugin.reader import get_reader

PLUGIN = "napari-normal-cs"


def run_copied_script(desk, widget):
    (action,) = (each for each in widget.files.menu().actions() if each.text() == "Copy as Python")
    action.trigger()
    desk.settle()
    names = {}
    exec(QApplication.clipboard().text(), names)
    return names["result"].image


def test_a_dropped_scan_is_ready_to_undersample_and_reconstruct(desk, tmp_path):
    np.save(tmp_path / "head.npy", coil_kspace())
    desk.viewer.add_image(np.eye(9))
    mask, local = desk.open("mask"), desk.open("local")
    opened = desk.viewer.open(tmp_path / "head.npy", plugin=PLUGIN)
    assert [layer.name for layer in opened] == ["head all samples", "head k-space", "head mask"]
    assert_close(opened[0].data, scene())
    assert "4 coils" in mask.notes.text()
    scan = ncs.load(tmp_path / "head.npy")
    assert np.array_equal(desk.run(local), np.abs(ncs.reconstruct(scan).image))
    assert "SNR" not in local.status.text()

    mask.kind.value = "poisson"
    mask.task.controls["centre"].slider.value = 300
    result = ncs.reconstruct(scan.undersample(ncs.make_mask("poisson", (48, 40), centre=0.3)))
    assert np.array_equal(desk.run(local), np.abs(result.image))
    assert_close(desk.pane("reference")[0].data, scene())
    assert_close(desk.pane("zero-filled")[0].data, result.measurement.zero_filled())
    assert f"SNR {ncs.snr(scene(), result.image):.2f}" in local.status.text()
    assert np.array_equal(run_copied_script(desk, local), result.image)
    maps = np.abs(result.measurement.sensitivities)
    for view, data in (
        ("phase", np.angle(result.image)),
        ("coil maps", np.block([[maps[0], maps[1]], [maps[2], maps[3]]])),
    ):
        desk.choose(desk.open("workbench").pane_rows[0].content, view)
        assert np.array_equal(desk.pane(view)[0].data, data)

    desk.viewer.layers.selection.active = desk.result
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
        opened = [layer for layer in desk.viewer.layers if layer.name.startswith("head")]
        assert [layer.data.shape for layer in opened] == [shape] * 3
    assert opened[0].scale.tolist() == [1, 2, 3]
    local = desk.open("local")
    desk.press(local.stack.apply_button)
    result = ncs.reconstruct_stack(ncs.load(path, coil_axis=1))
    assert np.array_equal(desk.result.data, np.abs(result.image))


def test_a_folder_of_another_kind_is_not_claimed(tmp_path):
    tifffile.imwrite(tmp_path / "a.tif", scene())
    assert get_reader(str(tmp_path)) is None


@pytest.mark.parametrize(("key", "leading"), [("local", (3,)), ("nonlocal", ())])
def test_a_saved_result_reopens_as_the_same_layers(desk, tmp_path, key, leading):
    data = np.broadcast_to(scene(), (*leading, 48, 40))
    desk.viewer.add_image(data, scale=(4, 2, 3)[-data.ndim :], translate=(1, 2, 3)[-data.ndim :])
    widget = desk.open(key)
    widget.parameters.controls["gamma"].slider.value = 400
    image = desk.run(widget)
    before = {pane[0].name: (pane[0].data, pane[0].extent.world) for pane in desk.panes()}
    desk.viewer.layers.save(str(tmp_path / "r.ncs"))
    desk.viewer.layers.clear()
    widget.parameters.controls["gamma"].slider.value = 900

    desk.viewer.open(tmp_path / "r.ncs", plugin=PLUGIN)
    desk.settle()
    assert desk.labels() == list(before)
    for (new, *_), (data, extent) in zip(desk.panes(), before.values(), strict=True):
        assert np.array_equal(new.data, data)
        assert np.allclose(new.extent.world, extent)
    assert widget.parameters.controls["gamma"].value == 0.4
    assert np.array_equal(desk.run(widget), image)
    assert "SNR" in widget.status.text()


def test_a_saved_result_opens_whole_with_no_widget(desk):
    path = ROOT / "tests" / "io" / "version1.ncs"
    result = ncs.load_result(path)
    layers = {layer.name: layer for layer in desk.viewer.open(path, plugin=PLUGIN)}
    assert np.array_equal(layers[f"version1 {result.method} method"].data, np.abs(result.image))
    assert np.array_equal(layers["version1 edge weights"].data, result.edge_weights)
    assert any(name.endswith("normals") and len(each.data) for name, each in layers.items())
    desk.open("local")
    assert np.array_equal(desk.result.data, np.abs(result.image))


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
    mask.task.controls["noise"].slider.value = 50
    if origin == "memory":
        desk.open("mask")
        desk.viewer.layers["mask"].paint((0, 5, 5), 1)
        desk.open("local")
    local.parameters.controls["mu"].slider.value = 567
    image = desk.run(local)[0]

    assert np.array_equal(run_copied_script(desk, local), image)
    assert ("current_viewer" in QApplication.clipboard().text()) == (origin != "file")
    recipe, output = str(tmp_path / "r.toml"), str(tmp_path / "out.npy")
    local.model.files.save_recipe(recipe, "normal")
    desk.settle()
    assert main(["reconstruct", str(tmp_path / "true.tif"), "--recipe", recipe, "-o", output]) == 0
    assert np.array_equal(np.load(output), image)

    mask.kind.value, local.parameters.method.value = "spiral", "tv"
    desk.run(local)
    local.model.run_recipe(recipe)
    desk.settle()
    assert np.array_equal(desk.result.data[0], image)
    local.model.run_recipe(path)
    assert "in.tif" in local.status.text()


def test_a_nifti_opens_with_its_spacing_and_its_result_overlays_it(desk, tmp_path):
    import nibabel

    affine = np.array([[0, 2, 0, 5], [-1, 0, 0, 6], [0, 0, 3, 7], [0, 0, 0, 1.0]])
    volume = np.stack([scene()] * 5)
    nibabel.save(nibabel.Nifti1Image(volume.T, affine), tmp_path / "head.nii.gz")
    local = desk.open("local")
    (layer,) = desk.viewer.open(tmp_path / "head.nii.gz", plugin="napari-normal-cs")
    assert (layer.name, list(layer.scale)) == ("head", [3, 2, 1])
    desk.settle()
    desk.run(local)
    desk.scene.model.files.export_image(str(tmp_path / "out.nii.gz"))
    desk.settle()
    (z,) = desk.state.source.index
    written = nibabel.load(tmp_path / "out.nii.gz").affine
    assert np.allclose(written @ [1, 2, 0, 1], affine @ [1, 2, z, 1])


@pytest.mark.parametrize("name", ["a.npy", "a.npz", "a.mat", "a.h5", "a.zarr"])
def test_plain_arrays_and_our_stacks_open_as_images(desk, tmp_path, name):
    from scipy.io import savemat
    from writers import write_hdf5

    stack, path = np.stack([scene()] * 5), tmp_path / name
    {
        "a.npy": lambda: np.save(path, stack),
        "a.npz": lambda: np.savez(path, stack),
        "a.mat": lambda: savemat(path, {"cells": np.moveaxis(stack, 0, -1)}),
        "a.h5": lambda: write_hdf5(path, cells=stack),
        "a.zarr": lambda: ncs.reconstruct_stack(
            stack, "zero-filled", mask=stack[0] > -1, output=path
        ),
    }[name]()
    first, *_ = desk.viewer.open(path, plugin="napari-normal-cs")
    assert np.allclose(first.data[:], stack, atol=1e-5)


def test_a_complex_image_is_sampled_with_its_phase(desk, tmp_path):
    np.save(tmp_path / "a.npy", complex_scene())
    local = desk.open("local")
    desk.viewer.open(tmp_path / "a.npy", plugin="napari-normal-cs")
    desk.settle()
    assert "not k-space" in local.input.ambiguities.text.text()
    assert np.allclose(desk.run(local), np.abs(expected(complex_scene()).image), atol=1e-4)


def test_a_doubt_shows_beside_run_and_one_click_overrides_it(desk, tmp_path):
    np.save(tmp_path / "a.npy", coil_kspace())
    ambiguities = desk.open("local").input.ambiguities
    desk.viewer.open(tmp_path / "a.npy", plugin="napari-normal-cs")
    desk.settle()
    assert ambiguities.text.isVisible()
    assert (ambiguities.text.text(), ambiguities.overrides[0].text) == (
        "⚠ Axis 0 is taken as 4 coils.",
        "They are slices",
    )
    desk.press(ambiguities.overrides[0])
    assert [each.scan.stack_shape for each in desk.state.inputs()] == [(4,)]
    assert not ambiguities.text.isVisible()


def test_a_masks_doubt_shows_until_it_is_accepted(desk, tmp_path):
    np.save(tmp_path / "mask.npy", np.indices((48, 40)).sum(0) % 2)
    desk.viewer.add_image(scene())
    ambiguities = desk.open("mask").input.ambiguities
    desk.scene.model.files.open_mask(str(tmp_path / "mask.npy"))
    desk.settle()
    assert "DC is taken" in ambiguities.text.text()
    desk.press(ambiguities.accept)
    assert not ambiguities.text.isVisible()
