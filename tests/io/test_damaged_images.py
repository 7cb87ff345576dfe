"""Damage that a checksum covers is refused, and damage to a part that we do not need is not."""

import gzip
import struct
import zlib

import imagecodecs
import nibabel
import numpy as np
import pydicom
import pytest
import tifffile
from PIL import Image, PngImagePlugin

import napari_normal_cs as ncs
from napari_normal_cs.io.errors import RefusedError
from napari_normal_cs.io.formats import planes
from napari_normal_cs.io.images import read_image

STACK = np.random.default_rng(0).integers(0, 256, (2, 12, 20), np.uint8)
GREY = STACK[0]

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")


def flipped(data, at):
    return data[:at] + bytes([data[at] ^ 0x10]) + data[at + 1 :]


def refusals(path, places):
    """Damage one byte at a time, and count the refusals. Whatever loads must be unchanged."""
    sound, expected, count = path.read_bytes(), np.asarray(ncs.load_image(path)), 0
    for at in places:
        path.write_bytes(flipped(sound, at))
        try:
            np.testing.assert_array_equal(ncs.load_image(path), expected, f"Byte {at}")
        except RefusedError:
            count += 1
    return count


def save_png(path, kind):
    first, second = map(Image.fromarray, STACK)
    if kind == "deep":
        path.write_bytes(imagecodecs.png_encode(np.dstack([GREY] * 3).astype("u2")))
    elif kind == "palette":
        first.putpalette(STACK.tobytes()[:384] * 2)
        first.save(path, transparency=3)
    else:
        first.save(path, save_all=kind == "animation", append_images=[second])
    return path


@pytest.mark.parametrize("kind", ["grey", "deep", "palette", "animation"])
def test_a_damaged_png_is_refused(tmp_path, kind):
    path = save_png(tmp_path / "a.png", kind)
    places = range(0, path.stat().st_size - 12, 5)
    assert refusals(path, places) == len(places)


@pytest.mark.parametrize("kind", ["grey", "deep"])
@pytest.mark.parametrize("is_cut", [False, True])
def test_a_png_whose_crcs_hold_is_refused_for_its_adler_32(tmp_path, kind, is_cut):
    data = (path := save_png(tmp_path / "a.png", kind)).read_bytes()
    start = data.index(b"IDAT")
    packed = data[start + 4 : -16]
    with path.open("wb") as file:
        file.write(data[: start - 4])
        PngImagePlugin.putchunk(file, b"IDAT", packed[:-4])
        PngImagePlugin.putchunk(file, b"IDAT", b"" if is_cut else flipped(packed[-4:], 0))
        PngImagePlugin.putchunk(file, b"IEND")
    with pytest.raises(RefusedError, match="damaged"):
        ncs.load_image(path)


def test_a_png_needs_no_comment_or_profile(tmp_path):
    extras = PngImagePlugin.PngInfo()
    extras.add_text("Comment", "hello")
    extras.add_text("History", "a" * 2**21, zip=True)  # More than Pillow will unpack.
    extras.add(b"pHYs", b"short")
    Image.fromarray(GREY).save(path := tmp_path / "a.png", pnginfo=extras, icc_profile=b"profile")
    data = path.read_bytes()
    assert refusals(path, [data.index(b"hello"), data.index(b"ICC Profile") + 15]) == 0
    np.testing.assert_array_equal(ncs.load_image(path), GREY)


@pytest.mark.parametrize("suffix", [".png", ".jpg", ".webp"])
@pytest.mark.parametrize("tags", [b"nonsense", b"II*\0", b"II*\0\xff\xff\0\0"])
def test_broken_exif_does_not_bar_a_picture(tmp_path, suffix, tags):
    Image.fromarray(GREY).save(plain := tmp_path / f"plain{suffix}")
    Image.fromarray(GREY).save(path := tmp_path / f"a{suffix}", exif=b"Exif\0\0" + tags)
    np.testing.assert_array_equal(ncs.load_image(path), ncs.load_image(plain))


@pytest.mark.parametrize("options", [{}, {"tile": (16, 16)}, {"predictor": True}], ids=str)
@pytest.mark.parametrize("lazy_bytes", [0, 10**9])
def test_a_damaged_deflate_tiff_is_refused(tmp_path, monkeypatch, options, lazy_bytes):
    monkeypatch.setattr(planes, "LAZY_BYTES", lazy_bytes)
    tifffile.imwrite(path := tmp_path / "a.tif", STACK, compression="zlib", **options)
    with tifffile.TiffFile(path) as file:
        start, count = file.pages[1].dataoffsets[0], file.pages[1].databytecounts[0]
    sound = path.read_bytes()
    for at in (start, start + count // 2, start + count - 1):
        path.write_bytes(flipped(sound, at))
        with pytest.raises(RefusedError, match=r"a.tif.*damaged"):
            np.asarray(ncs.load_image(path))


@pytest.mark.parametrize("options", [{"metadata": None}, {}, {"ome": True}], ids=str)
@pytest.mark.parametrize(
    ("page", "tag"),
    [(0, 65000), (0, "XResolution"), (0, "Software"), (1, "StripOffsets"), (1, "Compression")],
)
def test_a_tiff_needs_no_thumbnail_or_private_tag(tmp_path, options, page, tag):
    with tifffile.TiffWriter(path := tmp_path / "a.tif", ome="ome" in options) as file:
        metadata = options.get("metadata", {})
        file.write(GREY, metadata=metadata, extratags=[(65000, "s", 0, "a private note")])
        file.write(GREY[::2, ::2], metadata=metadata, subfiletype=1)
    with tifffile.TiffFile(path, mode="r+b") as file:
        file.filehandle.seek(file.pages[page].tags[tag].offset + 8)
        file.filehandle.write(struct.pack("<I", 0x7FFFFFF0))
    np.testing.assert_array_equal(ncs.load_image(path), GREY)


@pytest.mark.parametrize(
    "text", ['{"shape": [12, 2', "<OME><Image></OME>", "ImageJ=1.5\nimages=many\nspacing=wide"]
)
def test_a_broken_description_does_not_bar_a_tiff(tmp_path, text):
    tifffile.imwrite(path := tmp_path / "a.tif", GREY, description=text, metadata=None)
    image = read_image(path)
    np.testing.assert_array_equal(image.data, GREY)
    assert "description" in image.notes[0]


@pytest.mark.parametrize("padding", [0, 100_000])
def test_a_damaged_compressed_nifti_is_refused_however_large(tmp_path, monkeypatch, padding):
    monkeypatch.setattr(planes, "LAZY_BYTES", 0)
    data = nibabel.Nifti1Image(STACK, np.eye(4)).to_bytes() + bytes(padding)
    (path := tmp_path / "a.nii.gz").write_bytes(packed := gzip.compress(data))
    places = [*range(20, 500, 20), len(packed) - 6]
    assert refusals(path, places) == len(places)


def test_a_nifti_needs_no_extension(tmp_path):
    image = nibabel.Nifti1Image(STACK, np.eye(4))
    image.header.extensions.append(nibabel.nifti1.Nifti1Extension("comment", b"hello"))
    image.to_filename(path := tmp_path / "a.nii")
    assert refusals(path, range(348, 368, 3)) == 0


def save_dicom(path, syntax=pydicom.uid.ExplicitVRLittleEndian):
    dataset, icon = pydicom.Dataset(), pydicom.Dataset()
    dataset.set_pixel_data(STACK, "MONOCHROME2", 8)
    icon.set_pixel_data(GREY[:2, :2], "MONOCHROME2", 8)
    dataset.SOPClassUID, dataset.file_meta.TransferSyntaxUID = pydicom.uid.MRImageStorage, syntax
    dataset.IconImageSequence, dataset.SeriesNumber, dataset.EchoTime = [icon], 4321, 8765
    dataset.private_block(0x29, "Maker", create=True).add_new(1, "FD", 1.0)
    dataset.save_as(path, enforce_file_format=True)
    return path.read_bytes()


@pytest.mark.parametrize(
    ("sound", "broken"),
    [
        (b"4321", b"four"),
        (b"DS\6\x008765.0", b"FD\6\x008765.0"),
        (b"\x29\0\1\x10FD", b"\x29\0\1\x10XX"),
        (b"\xfe\xff\0\xe0", b"junk"),
    ],
    ids=["label", "wrong type", "private", "icon"],
)
def test_a_dicom_file_needs_no_label_private_tag_or_icon(tmp_path, sound, broken):
    data = save_dicom(path := tmp_path / "a.dcm")
    assert sound in data
    path.write_bytes(data.replace(sound, broken))
    np.testing.assert_array_equal(ncs.load_image(path), STACK)


def test_what_follows_dicom_pixels_is_not_read(tmp_path):
    data = save_dicom(path := tmp_path / "a.dcm")
    path.write_bytes(data + b"\xe1\x7f\1\x10SQ\0\0\xff\xff\xff\xff" + b"cut")
    np.testing.assert_array_equal(ncs.load_image(path), STACK)


def test_a_broken_deflated_dicom_file_is_refused(tmp_path):
    """DICOM deflates with no checksum, so only a stream that does not unpack can be told."""
    data = save_dicom(path := tmp_path / "a.dcm", pydicom.uid.DeflatedExplicitVRLittleEndian)
    np.testing.assert_array_equal(ncs.load_image(path), STACK)
    path.write_bytes(data[:-20])
    with pytest.raises(RefusedError, match="damaged") as caught:
        ncs.load_image(path)
    assert isinstance(caught.value.__cause__, zlib.error)
