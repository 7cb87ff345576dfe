"""NIfTI agrees with nibabel, and an export lies where its input did."""

import pickle
from dataclasses import replace

import dask.array as da
import nibabel
import numpy as np
import pytest

from napari_normal_cs.acquisition.geometry import Axis, Geometry
from napari_normal_cs.io.errors import RefusedError, UnsupportedError, reading
from napari_normal_cs.io.formats import planes
from napari_normal_cs.io.formats.nifti import FORMAT

DATA = np.random.default_rng(0).random((7, 6, 5, 4), np.float32)
AFFINE = np.array([[0, -2, 0, 10], [1, 0, 0, 20], [0, 0, 3, 30], [0, 0, 0, 1.0]])
NEXT_SLICE = nibabel.affines.from_matvec(np.eye(3), [0, 0, 1])


def load(path):
    assert FORMAT.sniff(path)
    with reading(path):
        image = FORMAT.read(path, None).variables["image"]
        values = image.read()
    assert (values.shape, values.dtype) == (image.shape, image.dtype)
    return values, image


@pytest.fixture
def scan(tmp_path):
    image = nibabel.Nifti1Image(DATA, AFFINE, dtype=np.int16)
    image.set_qform(AFFINE @ NEXT_SLICE, "scanner")
    image.set_sform(AFFINE, "mni")
    image.header.set_xyzt_units("mm", "msec")
    image.header["pixdim"][4], image.header["cal_max"] = 800, 99
    image.header.extensions.append(nibabel.nifti1.Nifti1Extension("comment", b"hello"))
    image.to_filename(tmp_path / "scan.nii")
    return tmp_path / "scan.nii"


@pytest.mark.parametrize("name", ["a.nii", "a.nii.gz", "a.hdr"])
@pytest.mark.parametrize("kind", [nibabel.Nifti1Image, nibabel.Nifti2Image])
@pytest.mark.parametrize("order", "<>")
def test_every_container_is_transposed(tmp_path, name, kind, order, monkeypatch):
    monkeypatch.setattr(planes, "LAZY_BYTES", 0)
    nibabel.save(kind(DATA, AFFINE, kind.header_class(endianness=order)), tmp_path / name)
    values, image = load(tmp_path / name)
    np.testing.assert_array_equal(values, DATA.T)
    np.testing.assert_array_equal(pickle.loads(pickle.dumps(image.values()))[1, 2], DATA.T[1, 2])
    assert image.is_lazy != name.endswith(".gz")


def test_values_are_scaled_and_placed(scan):
    values, image = load(scan)
    np.testing.assert_allclose(values, nibabel.load(scan).get_fdata().T, atol=1e-6)
    assert image.geometry == Geometry(
        axes=("t", "z", "y", "x"), spacing=(800, 3, 2, 1), units=("ms", "mm", "mm", "mm")
    )
    np.testing.assert_array_equal(image.geometry.affine, AFFINE)


@pytest.mark.parametrize("data", [DATA[..., 0, 0], DATA[..., :1, :1], DATA[..., :1] * 1j])
def test_planes_singletons_and_complex_values(tmp_path, data):
    nibabel.Nifti1Image(data, AFFINE).to_filename(tmp_path / "a.nii")
    np.testing.assert_array_equal(load(tmp_path / "a.nii")[0], data.squeeze().T)


def test_colour_is_last(tmp_path):
    rgb = (255 * DATA[..., :3]).astype(np.uint8)
    packed = rgb.view([(name, "u1") for name in "RGB"])[..., 0]
    nibabel.Nifti1Image(packed, AFFINE).to_filename(tmp_path / "a.nii")
    values, image = load(tmp_path / "a.nii")
    np.testing.assert_array_equal(values, rgb.transpose(2, 1, 0, 3))
    assert image.axes[-1] is Axis.COLOUR


@pytest.mark.parametrize("name", ["a.nii", "a.nii.gz"])
def test_a_truncated_file_is_refused(tmp_path, name):
    nibabel.Nifti1Image(DATA, AFFINE).to_filename(path := tmp_path / name)
    path.write_bytes(path.read_bytes()[:-100])
    with pytest.raises(RefusedError, match="truncated"):
        load(path)


def test_analyze_is_named(tmp_path):
    nibabel.AnalyzeImage(DATA, AFFINE).to_filename(tmp_path / "a.hdr")
    with pytest.raises(UnsupportedError, match="Analyze"):
        load(tmp_path / "a.hdr")


@pytest.mark.parametrize("name", ["out.nii", "out.nii.gz"])
@pytest.mark.parametrize("factor", [2, 2j])
def test_an_export_keeps_the_header_but_not_the_scaling(scan, name, factor):
    values, image = load(scan)
    FORMAT.write(path := scan.with_name(name), da.from_array(values * factor), image.geometry)
    before, after = nibabel.load(scan), nibabel.load(path)
    np.testing.assert_array_equal(after.dataobj, values.T * factor)
    for key in ("qform_code", "sform_code", "qoffset_z", "srow_x", "pixdim", "xyzt_units"):
        np.testing.assert_array_equal(after.header[key], before.header[key])
    assert after.header["cal_max"] == 0


@pytest.mark.parametrize("has_header", [True, False])
def test_a_plane_is_one_slice_at_its_affine(scan, has_header):
    values, image = load(scan)
    geometry = replace(image.geometry, affine=AFFINE @ NEXT_SLICE)
    FORMAT.write(scan, values[0, 1], geometry if has_header else replace(geometry, header=None))
    written = nibabel.load(scan)
    assert written.shape == (7, 6, 1)
    np.testing.assert_allclose(written.affine, geometry.affine)
    assert written.get_qform()[2, 3] == (36 if has_header else 33)


def test_spacing_alone_gives_a_diagonal_affine_with_time_fourth(tmp_path):
    axes = (Axis.DEPTH, Axis.TIME, Axis.ROW, Axis.COLUMN)
    geometry = Geometry(axes=axes, spacing=(3000, 2, 0.5, 0.25), units=("nm", "min", "µm", "µm"))
    FORMAT.write(tmp_path / "a.nii", DATA, geometry)
    written = nibabel.load(tmp_path / "a.nii")
    np.testing.assert_array_equal(written.dataobj, DATA.transpose(3, 2, 0, 1))
    np.testing.assert_allclose(written.affine, np.diag([0.25, 0.5, 3, 1]))
    assert written.header.get_zooms()[3] == 120
    assert written.header.get_xyzt_units() == ("micron", "sec")


@pytest.mark.parametrize("array", [DATA, DATA[0], DATA[0, 0]])
def test_an_array_with_no_geometry_reads_back(tmp_path, array):
    FORMAT.write(tmp_path / "a.nii.gz", array, None)
    np.testing.assert_array_equal(load(tmp_path / "a.nii.gz")[0], array)


@pytest.mark.parametrize(
    ("changes", "spacing", "corner"),
    [
        ({}, (3, 2, 1), 10),
        ({"quatern_b": 5}, (3, 2, 1), 10),
        ({"sform_code": 0}, (6, 5, 4), 0),
        ({"srow_x": 0}, (6, 5, 4), 0),
        ({"srow_x": np.nan}, (6, 5, 4), 0),
        ({"sform_code": 0, "qform_code": 0}, (6, 5, 4), None),
        ({"sform_code": 0, "quatern_b": 5}, (6, 5, 4), None),
    ],
    ids=str,
)
def test_a_sound_sform_outranks_the_qform_and_that_pixdim(tmp_path, changes, spacing, corner):
    image = nibabel.Nifti1Image(DATA[..., 0], AFFINE)
    image.set_qform(np.diag([4, 5, 6, 1]), "scanner")
    data = image.to_bytes()
    header = nibabel.Nifti1Header(data[:348])
    for key, value in changes.items():
        header[key] = value
    (path := tmp_path / "a.nii").write_bytes(header.binaryblock + data[348:])
    values, image = load(path)
    assert image.geometry.spacing == spacing
    assert (None if image.geometry.affine is None else image.geometry.affine[0, 3]) == corner
    FORMAT.write(path, values[1:], image.geometry.cut([slice(1, None)]))
    assert load(path)[1].geometry.spacing == spacing
