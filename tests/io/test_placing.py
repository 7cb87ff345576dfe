"""A written file puts every pixel where its geometry says, whatever the order of the axes."""

from dataclasses import replace

import dask.array as da
import nibabel
import numpy as np
import pytest
import tifffile
import zarr

import napari_normal_cs as ncs
from napari_normal_cs.acquisition.geometry import Geometry
from napari_normal_cs.io.formats import planes

# Each value is its own flat index, so a file's value says which pixel it is.
SERIES = np.arange(2 * 5 * 4 * 3, dtype="f4").reshape(2, 5, 4, 3)
PLAIN = Geometry(
    axes=tuple("tzyx"),
    spacing=(40, 2000, 0.5, 0.25),
    units=("ms", "nm", "µm", "µm"),
    origin=(80, 7000, -3, 11),
)
UPRIGHT = nibabel.affines.from_matvec(np.diag([0.25, 0.5, 2]), [11, -3, 7])
OBLIQUE = np.array([[0, -0.5, 0, 10], [0.15, 0, -1.6, 20], [0.2, 0, 1.2, 30], [0, 0, 0, 1]])
PARTS = {
    "whole": (np.s_[:, :], (0, 1, 2, 3)),
    "region": (np.s_[1:, 2:, 1:, 1:], (2, 1, 3, 0)),
    "volume": (np.s_[1, :], (1, 0, 2)),
    "time last": (np.s_[:, 3], (1, 2, 0)),
    "axial": (np.s_[1, 3], (1, 0)),
    "coronal": (np.s_[1, :, 2], (0, 1)),
    "sagittal series": (np.s_[:, :, :, 2], (0, 1, 2)),
    "kymograph": (np.s_[:, 3, 2], (0, 1)),
}


def export_part(path, geometry, part):
    key, order = PARTS[part]
    values = SERIES[key].transpose(order)
    ncs.export_image(path, da.from_array(values), geometry=geometry.cut(key).transposed(order))
    return values


def check_places(stored, affine, expected, values):
    """Check a file's values, as (x, y, z, t), against where each lay in the series."""
    assert sorted(stored.ravel()) == sorted(values.ravel())
    t, z, y, x = np.unravel_index(stored.astype(int).ravel(), SERIES.shape)
    indices = np.indices(stored.shape).reshape(4, -1)
    found = nibabel.affines.apply_affine(affine, indices[:3].T)
    wanted = nibabel.affines.apply_affine(expected, np.c_[x, y, z])
    np.testing.assert_allclose(found, wanted, atol=1e-4)
    return indices[3], t


@pytest.mark.parametrize("part", PARTS)
@pytest.mark.parametrize("source", ["origin", "affine", "header", "unplaced header"])
def test_nifti_puts_every_voxel_in_its_place(tmp_path, source, part):
    geometry, expected = PLAIN, UPRIGHT
    if source == "affine":
        geometry, expected = replace(PLAIN, affine=OBLIQUE), OBLIQUE
    elif source != "origin":
        expected = OBLIQUE if source == "header" else np.diag([0.25, 0.5, 2, 1])
        image = nibabel.Nifti1Image(SERIES.T, None)
        image.header.set_qform(expected, int(source == "header"))
        image.header.set_xyzt_units("micron", "msec")
        image.header["pixdim"][4], image.header["toffset"] = 40, 80
        image.to_filename(tmp_path / "in.nii")
        geometry = ncs.load_geometry(tmp_path / "in.nii")
    values = export_part(tmp_path / "out.nii", geometry, part)
    written = nibabel.load(tmp_path / "out.nii")
    header, stored = written.header, written.get_fdata().reshape((*written.shape, 1, 1)[:4])
    frames, t = check_places(stored, header.get_qform(), expected, values)
    if header["sform_code"] or header["qform_code"]:
        check_places(stored, written.affine, expected, values)
    else:
        assert source == "unplaced header"
    assert header.get_xyzt_units()[0] == "micron"
    if written.ndim == 4:
        assert header.get_xyzt_units()[1] == "msec"
        np.testing.assert_allclose(header["toffset"] + frames * header["pixdim"][4], 80 + 40 * t)


def test_a_stack_at_one_place_does_not_run_along_z(tmp_path):
    geometry = replace(Geometry.unscaled(("stack", "y", "x")), affine=OBLIQUE)
    ncs.export_image(tmp_path / "a.nii", SERIES[0], geometry=geometry)
    assert nibabel.load(tmp_path / "a.nii").shape == (3, 4, 1, 5)


@pytest.mark.parametrize("part", PARTS)
def test_tiff_puts_every_pixel_in_its_place(tmp_path, part):
    values = export_part(path := tmp_path / "out.tif", PLAIN, part)
    with tifffile.TiffFile(path) as file:
        series, xml = file.series[0], tifffile.xml2dict(file.ome_metadata)
        stored = tifffile.transpose_axes(series.asarray(), series.axes, "XYZT")
    pixels = xml["OME"]["Image"]["Pixels"]
    listed = pixels["Plane"] if isinstance(pixels["Plane"], list) else [pixels["Plane"]]
    microns = np.array([{"µm": 1, "nm": 1e-3}[pixels[f"PhysicalSize{a}Unit"]] for a in "XYZ"])
    steps = microns * [pixels[f"PhysicalSize{a}"] for a in "XYZ"]
    for plane in listed:
        corner = microns * [plane[f"Position{a}"] for a in "XYZ"]
        page = stored[:, :, plane["TheZ"], plane["TheT"], None, None]
        _, t = check_places(
            page, nibabel.affines.from_matvec(np.diag(steps), corner), UPRIGHT, page
        )
        if isinstance(PARTS[part][0][0], slice):
            assert (plane["DeltaT"], plane["DeltaTUnit"]) == (80 + 40 * t[0], "ms")
    check_places(stored, ncs.load_geometry(path).world(), UPRIGHT, values)


@pytest.mark.parametrize("names", ["stack stack z y x", "stack t z channel y x", "z stack y x"])
@pytest.mark.parametrize("unit", ["µm", None])
def test_tiff_keeps_axes_that_ome_has_no_name_for(tmp_path, names, unit):
    axes = names.split()
    geometry = Geometry(
        axes=axes,
        spacing=[0.5 if name in "zyx" else 1 for name in axes],
        units=[unit if name in "zyx" else None for name in axes],
        origin=[n + 1 if name in "zyx" else 0 for n, name in enumerate(axes)],
    )
    array = np.random.default_rng(0).random((2, 3, 2, 2, 5, 4)[-len(axes) :])
    ncs.export_image(tmp_path / "a.tif", array, geometry=geometry)
    np.testing.assert_array_equal(tifffile.imread(tmp_path / "a.tif"), array)
    assert ncs.load_geometry(tmp_path / "a.tif") == geometry


def test_colour_stays_last_when_the_other_axes_move(tmp_path):
    geometry = Geometry.unscaled(("y", "x", "t"))
    ncs.export_image(tmp_path / "a.tif", SERIES.astype("u1"), geometry=geometry)
    with tifffile.TiffFile(tmp_path / "a.tif") as file:
        assert file.series[0].axes == "TYXS"
        np.testing.assert_array_equal(file.asarray(), SERIES.transpose(2, 0, 1, 3))


def test_imagej_states_the_pixel_at_which_positions_are_zero(tmp_path):
    metadata = {"axes": "ZYX", "unit": "um", "spacing": 2, "xorigin": -44, "yorigin": 6}
    options = {"imagej": True, "resolution": (4, 2), "metadata": metadata | {"zorigin": -3.5}}
    tifffile.imwrite(tmp_path / "a.tif", SERIES[0], photometric="minisblack", **options)
    assert ncs.load_geometry(tmp_path / "a.tif").origin == (7, -3, 11)


@pytest.mark.parametrize(("places", "origin"), [([2], (0, 2000)), ([2, 3, 2], (0, 0, 0))])
def test_ome_positions_are_converted_and_tiles_still_make_a_stack(tmp_path, places, origin):
    with tifffile.TiffWriter(tmp_path / "a.tif", ome=True) as file:
        for place in places:
            plane = {"PositionX": place, "PositionXUnit": "mm"}
            file.write(SERIES[0, 0], metadata={"PhysicalSizeX": 0.25, "Plane": plane})
    assert ncs.load_geometry(tmp_path / "a.tif").origin == pytest.approx(origin)


@pytest.mark.parametrize("suffix", [".nii", ".tif", ".cfl"])
@pytest.mark.parametrize("axes", ["tzyx", "yxtz"])
def test_a_lazy_array_is_read_in_small_parts(tmp_path, monkeypatch, suffix, axes):
    stored = zarr.array(SERIES.transpose(["tzyx".index(name) for name in axes]))
    read, sizes = zarr.Array.__getitem__, []

    def counting(array, where):
        sizes.append((part := read(array, where)).size)
        return part

    monkeypatch.setattr(zarr.Array, "__getitem__", counting)
    monkeypatch.setattr(planes, "_SLAB_BYTES", 2 * SERIES[0, 0].nbytes)
    ncs.export_image(path := tmp_path / f"a{suffix}", stored, geometry=Geometry.unscaled(axes))
    assert max(sizes) == (12 if axes == "tzyx" else 24)
    np.testing.assert_array_equal(np.reshape(ncs.load_image(path), SERIES.shape), SERIES)
