"""A folder of numbered TIFF files is a stack, or is refused with the reason."""

import pickle

import numpy as np
import pytest
import tifffile

import napari_normal_cs as ncs
from napari_normal_cs.cli import main
from napari_normal_cs.io.formats import planes
from napari_normal_cs.io.images import read_image, read_images

STACK = np.random.default_rng(0).integers(0, 60000, (12, 16, 20), np.uint16)


def save(folder, names, **options):
    for name, plane in zip(names, STACK, strict=False):
        tifffile.imwrite(folder / f"{name}.tif", plane, **options)


@pytest.mark.parametrize("lazy_bytes", [0, 10**9])
def test_planes_are_in_numeric_order_and_side_files_are_left_out(tmp_path, monkeypatch, lazy_bytes):
    monkeypatch.setattr(planes, "LAZY_BYTES", lazy_bytes)
    save(tmp_path, [*(f"day3_{n}_40x" for n in range(11)), "overview"])
    for name in ("._day3_0_40x.tif", ".DS_Store", "Thumbs.db", "day3_11_40x.xml"):
        (tmp_path / name).write_text("junk")
    (tmp_path / "day3_12_40x.tif").mkdir()
    image = read_image(tmp_path)
    assert isinstance(image.data, np.ndarray) == bool(lazy_bytes)
    np.testing.assert_array_equal(pickle.loads(pickle.dumps(image.data)), STACK[:11])
    (note,) = image.notes
    assert "overview.tif" in note


def test_the_planes_give_the_pixel_size_and_the_position(tmp_path):
    for z in range(3):
        sizes = {"PhysicalSizeX": 0.25, "PhysicalSizeY": 0.5, "PhysicalSizeZ": 2}
        place = {"Plane": {"PositionX": 7, "PositionZ": 10 + 2 * z}}
        save(tmp_path, [f"z{z}.ome"], metadata=sizes | place)
    assert ncs.load_geometry(tmp_path) == ncs.Geometry(
        axes=tuple("zyx"), spacing=(2, 0.5, 0.25), units=("µm",) * 3, origin=(10, 0, 7)
    )
    save(tmp_path, ["z3.ome"], metadata={"PhysicalSizeX": 9})
    image = read_image(tmp_path)
    assert image.geometry is None
    assert "different pixel sizes" in image.notes[0]


def test_labelled_numbers_are_axes(tmp_path):
    save(tmp_path, [f"a_Z{z}_ch0{c}-t{t}" for t in (9, 10) for c in (0, 1) for z in (1, 2, 3)])
    image = read_image(tmp_path)
    np.testing.assert_array_equal(image.data, STACK.reshape(2, 2, 3, 16, 20))
    assert (image.geometry.axes, image.notes) == (("t", "channel", "z", "y", "x"), ())


@pytest.mark.parametrize(("word", "axis"), [("t", "t"), ("z", "stack")])
def test_each_file_may_be_a_volume(tmp_path, word, axis):
    for n, volume in enumerate(volumes := STACK.reshape(2, 6, 16, 20)):
        tifffile.imwrite(tmp_path / f"{word}{n}.tif", volume, imagej=True, metadata={"axes": "ZYX"})
    np.testing.assert_array_equal(ncs.load_image(tmp_path), volumes)
    assert ncs.load_geometry(tmp_path).axes == (axis, *"zyx")


def test_ome_that_spans_files_arranges_them_itself(tmp_path):
    data = "".join(
        f'<TiffData FirstZ="{1 - n}" IFD="0"><UUID FileName="a{n}.tif">urn:{n}</UUID></TiffData>'
        for n in range(2)
    )
    sizes = 'SizeX="20" SizeY="16" SizeZ="2" SizeC="1" SizeT="1" DimensionOrder="XYZCT"'
    for n in range(2):
        xml = f'<OME UUID="urn:{n}"><Image><Pixels {sizes}>{data}</Pixels></Image></OME>'
        tifffile.imwrite(tmp_path / f"a{n}.tif", STACK[n], description=xml, metadata=None)
    np.testing.assert_array_equal(ncs.load_image(tmp_path), STACK[1::-1])


def test_each_set_of_names_is_a_variable(tmp_path):
    save(tmp_path, ["dapi_1", "dapi_2", "gfp_1", "gfp_2"])
    assert [image.name for image in read_images(tmp_path)] == ["dapi_#", "gfp_#"]
    np.testing.assert_array_equal(ncs.load_image(tmp_path, variable="gfp_#"), STACK[2:4])


@pytest.mark.parametrize(
    ("names", "reason"),
    [
        (["a_0_0", "a_0_1", "a_1_0", "a_1_1"], "2 numbers vary"),
        (["z1.0", "z1.5", "z2.0", "z2.5"], "2 numbers vary"),
        (["z0c0", "z0c1", "z1c0"], "no file for channel 1, z 1"),
        (["z1", "z01"], "same number"),
        (["z1", "z01", "z2"], "same number"),
        (["cat", "dog"], "no two names"),
    ],
)
def test_names_that_give_no_order_are_refused(tmp_path, names, reason):
    save(tmp_path, names)
    with pytest.raises(ValueError, match=reason):
        ncs.load_image(tmp_path)


@pytest.mark.parametrize("odd", [STACK[0, 1:], STACK[0].astype("f4"), STACK[:2]])
def test_unlike_planes_are_refused(tmp_path, odd):
    save(tmp_path, ["z0", "z1"])
    tifffile.imwrite(tmp_path / "z2.tif", odd)
    with pytest.raises(ValueError, match=r"z0.tif is 16×20 uint16.*z2.tif is"):
        ncs.load_image(tmp_path)


@pytest.mark.parametrize("kept", [0, 400])
def test_a_truncated_plane_is_named_and_not_skipped(tmp_path, kept):
    save(tmp_path, ["z0", "z1", "z2"])
    (tmp_path / "z1.tif").write_bytes((tmp_path / "z1.tif").read_bytes()[:kept])
    with pytest.raises(ValueError, match=r"z1.tif.*truncated"):
        ncs.load_image(tmp_path)


def test_the_command_line_reads_a_folder_and_tells_of_a_gap(tmp_path, capsys):
    (folder := tmp_path / "planes").mkdir()
    save(folder, ["z1", "z2", "z5"])
    out = tmp_path / "out.npy"
    options = ["--kind", "random", "--method", "zero-filled", "-o", str(out)]
    assert main(["reconstruct", str(folder), *options]) == 0
    assert np.load(out).shape == (3, 16, 20)
    assert "between 2 and 5" in "".join(capsys.readouterr())
