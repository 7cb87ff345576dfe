"""TIFF and Pillow's formats load as they look, and are sized before they are decoded."""

import pickle
import struct
import tracemalloc
import zlib

import dask.array as da
import imagecodecs
import numpy as np
import pytest
import tifffile
from PIL import Image, ImageFile, ImageOps

from napari_normal_cs.acquisition.geometry import Axis, Geometry
from napari_normal_cs.io.errors import RefusedError, UnsupportedError, reading
from napari_normal_cs.io.formats import pillow, planes, tiff
from napari_normal_cs.io.formats.contents import Domain

RANDOM = np.random.default_rng(0)
GREY = RANDOM.integers(0, 256, (12, 20), np.uint8)
RGB = RANDOM.integers(0, 256, (12, 20, 3), np.uint8)
STACK = RANDOM.integers(0, 60000, (6, 12, 20), np.uint16)
RAMP = np.arange(256, dtype=np.uint8)


def load(path):
    form = tiff.FORMAT if path.suffix == ".tif" else pillow.FORMAT
    assert form.sniff(path)
    with reading(path):
        contents = form.read(path, None)
        image = contents.variables[contents.main]
        values = image.read()
    assert (values.shape, values.dtype, image.domain) == (image.shape, image.dtype, Domain.IMAGE)
    assert len(image.axes) == values.ndim
    return values, image


@pytest.fixture
def tif(tmp_path):
    return tmp_path / "picture.tif"


@pytest.mark.parametrize(
    "options",
    [{"compression": name} for name in ("lzw", "zlib", "packbits", "zstd", "lzma", "png")]
    + [{"bigtiff": True}, {"byteorder": ">"}, {"tile": (16, 16)}, {"rowsperstrip": 5}]
    + [{"imagej": True, "truncate": True}, {"ome": True}, {"metadata": None}]
    + [{"volumetric": True, "tile": (2, 16, 16)}],
    ids=str,
)
@pytest.mark.parametrize("lazy_bytes", [0, 10**9])
def test_a_tiff_stack_loads_however_it_is_stored(tif, options, lazy_bytes, monkeypatch):
    monkeypatch.setattr(planes, "LAZY_BYTES", lazy_bytes)
    tifffile.imwrite(tif, STACK, **options)
    values, image = load(tif)
    np.testing.assert_array_equal(values, STACK)
    assert image.is_lazy == (lazy_bytes == 0 and "volumetric" not in options)
    np.testing.assert_array_equal(pickle.loads(pickle.dumps(image.values()))[4], STACK[4])


@pytest.mark.parametrize("metadata", [{}, None])
def test_appended_pages_join_and_thumbnails_are_skipped(tif, metadata):
    tifffile.imwrite(tif, GREY[:5, :7], subfiletype=1, metadata=metadata)
    for plane in STACK:
        tifffile.imwrite(tif, plane, append=True, metadata=metadata)
    np.testing.assert_array_equal(load(tif)[0], STACK)


def test_an_ome_pyramid_gives_its_full_resolution(tif):
    with tifffile.TiffWriter(tif, ome=True) as file:
        file.write(STACK, subifds=1)
        file.write(STACK[:, ::2, ::2], subfiletype=1)
        file.write(RGB, metadata={"Name": "thumbnail"})
    np.testing.assert_array_equal(load(tif)[0], STACK)


def test_unequal_series_are_separate_variables(tif):
    for array in (STACK, RGB):
        tifffile.imwrite(tif, array, append=True)
    contents = tiff.FORMAT.read(tif, None)
    assert contents.main is None
    assert [each.shape for each in contents.variables.values()] == [STACK.shape, RGB.shape]


@pytest.mark.filterwarnings("ignore::DeprecationWarning")
@pytest.mark.parametrize("count", [3, 4])
@pytest.mark.parametrize("dtype", ["float32", "uint16"])
@pytest.mark.parametrize("options", [{}, {"imagej": True}, {"ome": True}], ids=str)
def test_three_or_four_slices_are_not_colour(tif, count, dtype, options):
    tifffile.imwrite(tif, STACK[:count].astype(dtype), **options)
    values, image = load(tif)
    np.testing.assert_array_equal(values, STACK[:count])
    assert Axis.COLOUR not in image.axes


@pytest.mark.parametrize(
    ("dtype", "metadata"), [("uint8", {}), ("uint16", None), ("uint16", {"axes": "SYX"})]
)
def test_planar_rgb_has_its_colour_last(tif, dtype, metadata):
    planar = np.moveaxis(RGB, -1, 0).astype(dtype)
    tifffile.imwrite(tif, planar, photometric="rgb", planarconfig="separate", metadata=metadata)
    values, image = load(tif)
    np.testing.assert_array_equal(values, RGB)
    assert image.axes[-1] is Axis.COLOUR


@pytest.mark.parametrize(
    ("stored", "bits", "shown"),
    [(GREY, 8, ~GREY), (STACK, 16, ~STACK), (GREY > 99, 1, GREY <= 99)],
)
def test_white_is_zero_is_inverted(tif, stored, bits, shown):
    tifffile.imwrite(tif, stored, photometric="miniswhite", bitspersample=bits)
    np.testing.assert_array_equal(load(tif)[0], shown)


def test_four_bits_are_inverted_within_their_range(tif):
    tifffile.imwrite(tif, GREY, photometric="miniswhite")
    with tifffile.TiffFile(tif, mode="r+b") as file:
        file.pages[0].tags["BitsPerSample"].overwrite(4)
        file.pages[0].tags["ImageWidth"].overwrite(40)
        file.pages[0].tags["ImageDescription"].overwrite("")
    np.testing.assert_array_equal(load(tif)[0][:, ::2], 15 - (GREY >> 4))


@pytest.mark.parametrize("suffix", [".tif", ".png", ".gif", ".bmp"])
@pytest.mark.parametrize("is_grey", [True, False])
def test_a_palette_is_looked_up(tmp_path, suffix, is_grey):
    palette = np.stack([~RAMP, ~RAMP, ~RAMP if is_grey else RAMP], axis=1)
    picture = Image.fromarray(GREY)
    picture.putpalette(palette.tobytes())
    picture.save(path := tmp_path / f"palette{suffix}")
    np.testing.assert_array_equal(load(path)[0], ~GREY if is_grey else palette[GREY])


def test_a_display_table_leaves_microscopy_intensities_alone(tif):
    green = np.zeros((3, 256), np.uint16)
    green[1] = np.arange(256) * 257
    tifffile.imwrite(tif, GREY, imagej=True, colormap=green)
    np.testing.assert_array_equal(load(tif)[0], GREY)


@pytest.mark.parametrize(
    ("suffix", "mode", "shown", "options"),
    [(".tif", mode, "RGB", {}) for mode in ("CMYK", "YCbCr")]
    + [(".tif", "YCbCr", "RGB", {"compression": "jpeg"}), (".jpg", "CMYK", "RGB", {})]
    + [(".tif", "1", "1", {"compression": "group4"}), (".png", "1", "1", {})]
    + [(suffix, "LA", "L", {}) for suffix in (".tif", ".png")]
    + [(suffix, "RGBA", "RGBA", {}) for suffix in (".tif", ".png")]
    + [(suffix, "RGB", "RGB", {}) for suffix in (".webp", ".ppm", ".jp2", ".bmp")],
)
def test_each_colour_space_looks_as_in_pillow(tmp_path, suffix, mode, shown, options):
    original = Image.fromarray(RGB).convert(mode)
    original.save(path := tmp_path / f"colour{suffix}", **options)
    is_lossy = suffix in (".jpg", ".webp") or options.get("compression") == "jpeg"
    expected = np.array((Image.open(path) if is_lossy else original).convert(shown), float)
    np.testing.assert_allclose(load(path)[0], expected, atol=2 * (shown == "RGB"))


@pytest.mark.parametrize("orientation", range(1, 9))
@pytest.mark.parametrize("suffix", [".tif", ".png", ".webp"])
def test_pictures_are_turned_upright(tmp_path, suffix, orientation):
    picture, path = Image.fromarray(RGB), tmp_path / f"turned{suffix}"
    picture.getexif()[274] = orientation
    picture.save(path, exif=picture.getexif(), lossless=True)
    np.testing.assert_array_equal(load(path)[0], ImageOps.exif_transpose(picture))


@pytest.mark.parametrize("samples", [1, 2, 3, 4])
@pytest.mark.parametrize("suffix", [".png", ".jp2"])
def test_sixteen_bits_are_kept(tmp_path, suffix, samples):
    stored = np.ascontiguousarray(np.moveaxis(STACK[:samples], 0, -1).squeeze())
    encode = imagecodecs.png_encode if suffix == ".png" else imagecodecs.jpeg2k_encode
    (path := tmp_path / f"deep{suffix}").write_bytes(encode(stored))
    np.testing.assert_array_equal(load(path)[0], stored if samples > 2 else STACK[0])


@pytest.mark.parametrize("suffix", [".gif", ".png", ".webp"])
def test_an_animation_is_a_stack_sized_without_decoding(tmp_path, suffix, monkeypatch):
    frames = np.stack([np.stack([GREY] * 3, axis=-1), RGB, ~RGB])
    first, *rest = map(Image.fromarray, frames)
    first.save(path := tmp_path / f"film{suffix}", save_all=True, append_images=rest, lossless=True)
    np.testing.assert_array_equal(load(path)[0][..., :3], frames)
    monkeypatch.delattr(ImageFile.ImageFile, "load_prepare")
    assert pillow.FORMAT.read(path, None).variables["image"].shape[:3] == frames.shape[:3]


@pytest.mark.parametrize("side", [5000, 10000, 60000])
def test_a_huge_picture_meets_our_size_limit(tmp_path, side):
    data = bytearray(imagecodecs.png_encode(GREY))
    data[16:24] = struct.pack(">II", side, side)
    data[29:33] = struct.pack(">I", zlib.crc32(data[12:29]))
    (path := tmp_path / "huge.png").write_bytes(data)
    with pytest.raises(RefusedError, match="past the size limit"):
        load(path)


@pytest.mark.parametrize("options", [{}, {"imagej": True}, {"compression": "lzw"}], ids=str)
@pytest.mark.parametrize("share", [0.3, 0.6])
def test_a_truncated_tiff_is_not_a_shorter_stack(tif, options, share):
    tifffile.imwrite(tif, STACK, **options)
    tif.write_bytes(tif.read_bytes()[: int(share * tif.stat().st_size)])
    with pytest.raises(RefusedError, match="truncated"):
        load(tif)


@pytest.mark.parametrize(
    ("tag", "value", "cause"),
    [("Compression", 32809, "THUNDERSCAN"), ("PhotometricInterpretation", 8, "CIELAB")],
)
def test_what_we_lack_is_named(tif, tag, value, cause):
    tifffile.imwrite(tif, RGB)
    with tifffile.TiffFile(tif, mode="r+b") as file:
        file.pages[0].tags[tag].overwrite(value)
    with pytest.raises(UnsupportedError, match=cause):
        load(tif)


def test_radiance_is_named(tmp_path):
    (path := tmp_path / "sky.hdr").write_bytes(imagecodecs.rgbe_encode(RGB.astype("f4")))
    with pytest.raises(UnsupportedError, match="Radiance"):
        load(path)


def test_imagej_states_axes_and_pixel_size(tif):
    metadata = {"axes": "ZCYX", "unit": "um", "spacing": 3}
    tifffile.imwrite(
        tif, STACK.reshape(2, 3, 12, 20), imagej=True, resolution=(2, 4), metadata=metadata
    )
    assert load(tif)[1].geometry == Geometry(
        axes=("z", "channel", "y", "x"), spacing=(3, 1, 0.25, 0.5), units=("µm", None, "µm", "µm")
    )


@pytest.mark.parametrize(("dpi", "spacing"), [(72, None), (96, None), (254, (0.1, 0.1))])
def test_print_resolutions_are_no_pixel_size(tif, dpi, spacing):
    Image.fromarray(GREY).save(tif, dpi=(dpi, dpi))
    geometry = load(tif)[1].geometry
    assert (geometry and tuple(round(step, 9) for step in geometry.spacing)) == spacing


@pytest.mark.parametrize(
    "shape", [(9, 8), (9, 8, 3), (5, 9, 4), (3, 9, 8), (1, 9, 8), (2, 4, 9, 8)]
)
@pytest.mark.parametrize("dtype", ["float32", "float64", "complex64", "uint8", "bool"])
def test_a_written_tiff_reads_back(tif, shape, dtype):
    array = RANDOM.integers(0, 3, shape).astype(dtype)
    tiff.FORMAT.write(tif, da.from_array(array), None)
    np.testing.assert_array_equal(load(tif)[0], np.abs(array))


@pytest.mark.parametrize(
    ("axes", "spacing", "units"),
    [
        (("t", "z", "y", "x"), (2, 3, 0.5, 0.25), ("ms", "mm", "mm", "mm")),
        (("z", "channel", "y", "x"), (2, 1, 0.5, 0.25), ("nm", None, "µm", "µm")),
        (("stack", "y", "x"), (1, 0.5, 2), (None, None, None)),
        (("stack", "stack", "y", "x"), (1, 1, 0.5, 2), (None, None, "mm", "mm")),
    ],
)
@pytest.mark.parametrize("width", [3, 8])
def test_a_written_tiff_keeps_its_geometry(tif, axes, spacing, units, width):
    geometry = Geometry(axes=tuple(map(Axis, axes)), spacing=spacing, units=units)
    array = RANDOM.random((2, 3, 9, width)[-len(axes) :])
    tiff.FORMAT.write(tif, array, geometry)
    values, image = load(tif)
    np.testing.assert_array_equal(values, array)
    assert image.geometry == geometry


def test_a_png_is_stretched_and_holds_one_image(tmp_path):
    pillow.FORMAT.write(path := tmp_path / "out.png", np.array([[1j, 2], [-6, 1]]), None)
    np.testing.assert_array_equal(load(path)[0], [[0, 51], [255, 0]])
    with pytest.raises(ValueError, match="one image"):
        pillow.FORMAT.write(path, STACK, None)


@pytest.mark.parametrize("count", [1, 8])
def test_loading_peaks_under_twice_the_array(tif, count):
    array = np.zeros((count, 1024, 1024), np.uint16)
    tifffile.imwrite(tif, array, photometric="miniswhite", compression="zlib")
    tracemalloc.start()
    load(tif)
    _, peak = tracemalloc.get_traced_memory()
    tracemalloc.stop()
    assert peak < 2 * array.nbytes


@pytest.mark.parametrize(
    ("ome", "unit", "pixel"),
    [
        ('PhysicalSizeX="3" PhysicalSizeY="3"', "nm", (3, "µm")),
        ('PhysicalSizeX="0" TimeIncrement="2"', "nm", (0.5, "nm")),
        ('PhysicalSizeZ="2"', "", (5, "mm")),
    ],
)
def test_ome_outranks_imagej_and_that_the_resolution_tags(tif, ome, unit, pixel):
    sizes = 'SizeX="20" SizeY="12" SizeZ="1" SizeC="1" SizeT="1" DimensionOrder="XYZCT"'
    elsewhere = f'<Image><Pixels {sizes} PhysicalSizeX="99"><MetadataOnly/></Pixels></Image>'
    xml = f"<OME>{elsewhere}<Image><Pixels {sizes} {ome}><TiffData/></Pixels></Image></OME>"
    tags = {"resolution": (2, 2), "resolutionunit": "CENTIMETER", "description": xml}
    tifffile.imwrite(tif, GREY, ome=False, **tags)  # Its own description comes second.
    with tifffile.TiffFile(tif, mode="r+b") as file:
        second = file.pages[0].tags.get("ImageDescription", index=1)
        second.overwrite(f"ImageJ=1.53\nunit={unit}\n" if unit else "")
    geometry = load(tif)[1].geometry
    assert list(zip(geometry.spacing, geometry.units, strict=True)) == [pixel] * 2
