"""Every voxel of every output lies where it lay in the source, whatever part was solved."""

import nibabel
import numpy as np
import pytest
import tifffile
import zarr

import napari_normal_cs as ncs
from napari_normal_cs.cli import main

DENOISE = ncs.Acquisition(task="denoise")
# Each value names its voxel, and zero-filling hands an observed image back as it is.
VALUES = np.arange(2 * 5 * 8 * 6, dtype=np.float32).reshape(2, 5, 8, 6)
OBLIQUE = np.array([[0, 0, 3, -10], [-1, 0, 0, 20], [0, 1.5, 0, 5], [0, 0, 0, 1.0]])
MICROSCOPE = ncs.Geometry(
    axes="tzyx", spacing=(7, 2, 0.5, 0.25), units=("s", *["µm"] * 3), origin=(0, 4, -3, 10)
)
EXTENTS = {
    "whole": {},
    "all volumes": {"joint": "volume"},
    "all series": {"joint": "series"},
    "slice": {"slice": (1, 3)},
    "volume": {"joint": "volume", "slice": (1, 0)},
    "series": {"joint": "series", "slice": (0, 2)},
    "region": {"joint": "volume", "slice": (1, 0), "region": ((1, 4), (2, 7), (1, 5))},
    "windows": {"region": ((2, 7), (1, 5))},
    "sagittal slices": {"axis": 3},
    "coronal slice": {"axis": 2, "slice": (1, 4)},
}


def nifti(folder):
    image = nibabel.Nifti1Image(VALUES.T, OBLIQUE)
    image.header.set_xyzt_units("mm", "sec")
    image.to_filename(folder / "in.nii")
    return folder / "in.nii", None, OBLIQUE


def imagej(folder):
    metadata = {"axes": "TZYX", "spacing": 2, "unit": "um"}
    tifffile.imwrite(folder / "in.tif", VALUES, imagej=True, resolution=(4, 2), metadata=metadata)
    return folder / "in.tif", None, np.diag([0.25, 0.5, 2, 1])


def array(_):
    affine = np.diag([0.25, 0.5, 2, 1])
    affine[:3, 3] = 10, -3, 4
    return VALUES, MICROSCOPE, affine


def recipe(**settings):
    return ncs.Recipe(method="zero-filled", acquisition=DENOISE, **settings)


def assert_in_place(path, affine):
    written = nibabel.load(path)
    values = written.get_fdata()
    here = np.indices((*values.shape, 1)[:3]).reshape(3, -1)
    for frame in values.reshape(here.shape[1], -1).T:
        _, z, y, x = np.unravel_index(frame.round().astype(int), VALUES.shape)
        there = nibabel.affines.apply_affine(affine, np.c_[x, y, z])
        np.testing.assert_allclose(
            nibabel.affines.apply_affine(written.affine, here.T), there, atol=1e-4
        )


@pytest.mark.parametrize("extent", EXTENTS)
@pytest.mark.parametrize("source", [nifti, imagej, array])
def test_every_voxel_keeps_its_place(source, extent, tmp_path):
    (data, geometry, affine), settings = source(tmp_path), recipe(**EXTENTS[extent])
    done = ncs.run(data, settings, tmp_path / "out.nii", geometry=geometry)
    assert_in_place(tmp_path / "out.nii", affine)
    # Other outputs are read back, and then written as NIfTI. A TIFF file holds no rotation.
    for name in ["out.zarr"] + ["out.tif"] * (source is not nifti and done.geometry.affine is None):
        path = tmp_path / name
        ncs.run(data, settings, path, geometry=geometry)
        ncs.export_image(
            tmp_path / "again.nii", ncs.load_image(path), geometry=ncs.load_geometry(path)
        )
        assert_in_place(tmp_path / "again.nii", affine)
    if done.whole is not None:
        ncs.run(data, settings, tmp_path / "out.ncs", geometry=geometry)
        ncs.run(tmp_path / "out.ncs", ncs.Recipe(method="zero-filled"), tmp_path / "again.nii")
        assert_in_place(tmp_path / "again.nii", affine)


@pytest.mark.parametrize("name", ["out.nii", "out.tif", "out.zarr"])
def test_a_scan_s_spacing_reaches_each_output(name, tmp_path):
    scan = ncs.Measurement(np.fft.fft2(VALUES[0]), spacing=(3, 0.5, 0.25))
    ncs.run(scan, ncs.Recipe(method="zero-filled"), tmp_path / name)
    assert ncs.load_geometry(tmp_path / name).voxel(0) == pytest.approx((3, 0.5, 0.25))


@pytest.mark.parametrize("joint", [None, "series", "volume"])
@pytest.mark.parametrize("shape", [(20, 24, 3), (20, 24, 5)])
@pytest.mark.parametrize("axis", [1, 2])
def test_any_axis_of_a_plain_array_can_be_the_stack_s(axis, shape, joint):
    values = np.random.default_rng(0).random(shape, np.float32)
    settings = {"acquisition": DENOISE, "joint": joint, "params": {"steps": 1}}
    if shape[-1] == 3 and axis == 1:
        with pytest.raises(ValueError, match="axis"):  # The last axis is then colour.
            ncs.run(values, ncs.Recipe(axis=axis, **settings))
        return
    done = ncs.run(values, ncs.Recipe(axis=axis, **settings))
    moved = ncs.run(np.moveaxis(values, axis, 0), ncs.Recipe(**settings))
    assert np.array_equal(np.moveaxis(done.image, axis, 0), moved.image)
    normals = np.moveaxis(np.moveaxis(done.normals, -3, 0), axis + 1, 0)
    components = [axis, *(n for n in range(3) if n != axis)] if joint == "volume" else [0, 1]
    assert np.array_equal(normals[:, components], moved.normals)


@pytest.mark.parametrize("joint", ["none", "volume"])
@pytest.mark.parametrize("width", [3, 4])
def test_an_axis_that_a_file_names_is_never_colour(width, joint, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    values = np.random.default_rng(0).random((5, 12, width), np.float32)
    nibabel.Nifti1Image(values.T, np.eye(4)).to_filename("in.nii")
    tifffile.imwrite("in.tif", values, photometric="minisblack", metadata={"axes": "ZYX"})
    for name in ("in.nii", "in.tif"):
        words = f"reconstruct {name} --task denoise --degrade --joint {joint} -o out.npy --force"
        assert main([*words.split(), "--method", "zero-filled"]) == 0
        np.testing.assert_allclose(np.load("out.npy"), values)


@pytest.mark.parametrize(
    ("axes", "dtype", "shown"),
    [
        ("yx", "f4", "yx"),
        ("tzyx", "f4", "tzyx"),
        ("tzyx", "c8", "tzyx"),
        (("z", "channel", "y", "x"), "f4", "czyx"),
        (("stack", "stack", "y", "x"), "f4", "tzyx"),
    ],
)
def test_the_zarr_output_is_ome_zarr(axes, dtype, shown, tmp_path):
    models = pytest.importorskip("ome_zarr_models.v05")
    reader = pytest.importorskip("napari_ome_zarr")
    count, path = len(axes), tmp_path / "out.zarr"
    values, spacing = VALUES[(0,) * (4 - count)].astype(dtype), (4, 2, 0.5, 0.25)[-count:]
    geometry = ncs.Geometry(axes=axes, spacing=spacing, units=(None,) * (count - 2) + ("µm",) * 2)
    settings = ncs.Recipe(method="zero-filled", acquisition=ncs.Acquisition(mask=np.ones((8, 6))))
    assert ncs.run(values, settings, path, geometry=geometry).image.shape == values.shape

    (scales,) = models.Image.from_zarr(zarr.open_group(path)).ome_attributes.multiscales
    assert "".join(axis.name for axis in scales.axes) == shown
    assert scales.axes[-1].unit == "micrometer"
    ((levels, options, kind),) = reader.napari_get_reader(str(path))(str(path))
    expected = values.real.swapaxes(0, 1) if "c" in shown else values.real
    np.testing.assert_allclose(levels[0], expected, atol=1e-3)
    assert (kind, tuple(options["scale"])[-2:]) == ("image", (0.5, 0.25))


@pytest.mark.parametrize(
    ("settings", "cause"),
    [
        ({"region": [(0, 9), (0, 6)]}, "does not lie in"),
        ({"region": [(0, 2)]}, "if they are joined"),
        ({"region": [(3, 3), (0, 6)]}, "stop must be"),
        ({"region": [0, 6]}, "pairs"),
        ({"slice": (2, 0)}, "no slice"),
        ({"axis": 4}, "axis must be"),
    ],
)
def test_a_part_that_is_not_there_is_refused(settings, cause):
    with pytest.raises(ValueError, match=cause):
        ncs.run(VALUES, recipe(**settings))
