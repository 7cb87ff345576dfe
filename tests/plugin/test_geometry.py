"""Whatever a layer came from, and whatever part of it is solved, its exports lie on it."""

import nibabel
import numpy as np
import pytest
import tifffile
from napari.components import ViewerModel
from napari.layers import Layer

import napari_normal_cs as ncs
from napari_normal_cs.plugin.model.saving import saved_of
from napari_normal_cs.plugin.model.screen import shown_panes
from napari_normal_cs.plugin.model.settings import set_sampling
from napari_normal_cs.plugin.reader import file_layers
from napari_normal_cs.plugin.scene.layers import ImageLayer
from napari_normal_cs.plugin.scene.watcher import LayerWatcher
from napari_normal_cs.plugin.writer import write_image

SHAPE = (2, 11, 6, 5)  # t, z, y, x
NUMBERED = np.arange(np.prod(SHAPE), dtype=np.float32).reshape(SHAPE)  # A value says its place.
AFFINE = np.array([[0, 2, 0, 5], [-1, 0, 0, 6], [0, 0, 3, 7], [0, 0, 0, 1.0]])
TO_MILLIMETRES = {"micron": 1e-3, "mm": 1, "unknown": 1}
# Each is how slices are joined, and whether all are solved.
EXTENTS = {
    "slice": (None, False),
    "region": ("volume", False),
    "all": (None, True),
    "joined": ("volume", True),
}


def opened(viewer, path):
    return [viewer.add_layer(Layer.create(*each)) for each in file_layers(str(path), {})]


def make_layer(viewer, origin, folder):
    """Add a layer, and return what takes its indices to (x, y, z) in millimetres."""
    if "nifti" in origin:
        image = nibabel.Nifti1Image(NUMBERED.T, AFFINE)
        image.header.set_xyzt_units("mm", "sec")
        nibabel.save(image, folder / "in.nii")
        (layer,) = opened(viewer, folder / "in.nii")
        if origin == "nifti":
            return lambda index: (AFFINE @ [*index[:0:-1], 1])[:3]
        layer.scale = (1, 4, 0.5, 0.25)
        return lambda index: np.array(layer.data_to_world(index))[:0:-1]
    turned = {"rotate": 30, "shear": [0, 0, 0, 0.2, 0, 0]} if origin == "turned" else {}
    placed = {"scale": (2, 1, 0.25, 0.5), "translate": (0, 3, -4, 5), "units": ("s", *["um"] * 3)}
    layer = viewer.add_image(NUMBERED, **placed, **turned)
    return lambda index: 1e-3 * np.array(layer.data_to_world(index))[:0:-1]


def assert_lies_in_place(path, world_of, size):
    image = nibabel.load(path)
    values, unit = image.get_fdata(), TO_MILLIMETRES[image.header.get_xyzt_units()[0]]
    assert values.size == size
    for flat in (0, values.size // 3, values.size - 1):
        voxel = np.unravel_index(flat, values.shape)
        index = np.unravel_index(round(values[voxel]), SHAPE)
        found = unit * (image.affine @ [*(*voxel, 0)[:3], 1])[:3]
        assert np.allclose(found, world_of(index), atol=1e-6)


@pytest.mark.filterwarnings("ignore:Non-orthogonal slicing")  # napari's, of a turned layer.
@pytest.mark.parametrize("order", [(0, 1, 2, 3), (0, 2, 1, 3)])
@pytest.mark.parametrize("extent", EXTENTS)
@pytest.mark.parametrize("origin", ["array", "turned", "nifti", "rescaled nifti"])
def test_every_export_lies_on_its_layer(bench, tmp_path, origin, extent, order):
    viewer, state, (joint, whole) = ViewerModel(), bench.state, EXTENTS[extent]
    world_of, _watcher = (
        make_layer(viewer, origin, tmp_path),
        LayerWatcher(viewer, state, lambda _: False),
    )
    viewer.dims.order = order
    viewer.dims.current_step = (1, 9, 4, 2)
    set_sampling(state, task="denoise", joint=joint)
    bench.run("zero-filled", whole=whole)
    plane = np.prod(state.source.shape)
    size = NUMBERED.size if whole else plane * (min(9, SHAPE[order[1]]) if joint else 1)

    bench.files.export_image(str(tmp_path / "menu.nii"))
    bench.settle()
    assert_lies_in_place(tmp_path / "menu.nii", world_of, size)
    for shown in shown_panes(state)[:2]:  # The observed image, and the result.
        (pane := ImageLayer(shown)).show(shown)
        write_image(str(tmp_path / "pane.nii"), *pane.layer.as_layer_data_tuple()[:2])
        is_whole = whole and shown.pane.content == "result"
        assert_lies_in_place(tmp_path / "pane.nii", world_of, size if is_whole else plane)
    write_image(str(tmp_path / "input.nii"), *viewer.layers[0].as_layer_data_tuple()[:2])
    assert_lies_in_place(tmp_path / "input.nii", world_of, NUMBERED.size)

    if not whole:
        assert saved_of(state.snapshot).result.image.size == size
        bench.files.save_result(str(tmp_path / "r.ncs"))
        bench.settle()
        for layer in opened(ViewerModel(), tmp_path / "r.ncs"):
            write_image(str(tmp_path / "again.nii"), *layer.as_layer_data_tuple()[:2])
            assert_lies_in_place(tmp_path / "again.nii", world_of, size)


@pytest.mark.parametrize("output", ["a.ome.tif", "a.zarr"])
def test_a_result_reopens_with_its_layers_axes_scale_and_position(bench, tmp_path, output):
    viewer, path = ViewerModel(), str(tmp_path / output)
    make_layer(viewer, "array", tmp_path)
    _watcher = LayerWatcher(viewer, bench.state, lambda _: False)
    set_sampling(bench.state, task="denoise")
    bench.reconstructing.set_stack_options(output=path * output.endswith("zarr"))
    bench.run("zero-filled", whole=True)
    if not output.endswith("zarr"):
        bench.files.export_image(path)
        bench.settle()
    before, again = viewer.layers[0], opened(ViewerModel(), path)[0]
    assert (again.axis_labels, again.units) == (tuple("tzyx"), before.units)
    assert np.allclose([again.scale, again.translate], [before.scale, before.translate])


def test_a_layer_that_another_reader_left_unscaled_has_its_files_spacing(bench, tmp_path):
    options = {"imagej": True, "resolution": (4, 2), "metadata": {"unit": "um"}}
    tifffile.imwrite(tmp_path / "in.tif", NUMBERED[0, 0], **options)
    bench.add("b", NUMBERED[0, 0], path=str(tmp_path / "in.tif"))
    bench.run("zero-filled")
    bench.files.export_image(str(tmp_path / "out.tif"))
    bench.settle()
    assert ncs.load_geometry(tmp_path / "out.tif").spacing == (0.5, 0.25)
