"""DICOM files and folders: pydicom's own samples, and series written with pydicom."""

import pickle
from pathlib import Path

import imagecodecs
import numpy as np
import pydicom
import pytest
from pydicom import Dataset, uid
from pydicom.encaps import encapsulate
from pydicom.pixels import apply_color_lut

from napari_normal_cs.io.errors import RefusedError, UnsupportedError, reading
from napari_normal_cs.io.formats import planes
from napari_normal_cs.io.formats.dicom import FORMAT

SAMPLES = Path(pydicom.__file__).parent / "data" / "test_files"
VOLUME = np.random.default_rng(0).integers(0, 4096, (4, 6, 8), np.uint16)
SAGITTAL = [0, 1, 0, 0, 0, -1]  # Its normal points to −x.

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")


def load(path):
    assert FORMAT.sniff(path)
    with reading(path):
        contents = FORMAT.read(path, None)
        image = contents.variables[contents.main]
        values = image.read()
    assert (values.shape, values.dtype) == (image.shape, image.dtype)
    return values, image, contents.notes


def item(**tags):
    dataset = Dataset()
    dataset.update(tags)
    return dataset


def save(path, pixels, photometric="MONOCHROME2", **tags):
    dataset = item(SOPClassUID=uid.MRImageStorage, SeriesInstanceUID="1.2.3")
    dataset.set_pixel_data(pixels, photometric, 12)
    dataset.update(tags)
    path.parent.mkdir(exist_ok=True)
    dataset.save_as(path, enforce_file_format=True)
    return path


def save_slice(path, pixels, depth, **tags):
    place = {"ImagePositionPatient": [-depth, 10, 20], "ImageOrientationPatient": SAGITTAL}
    return save(path, pixels, PixelSpacing=[0.5, 0.25], **place, **tags)


@pytest.mark.parametrize(
    "name", ["RLE", "bigendian", "implicit", "jp2klossless", "jpeg_ls_lossless", "padded"]
)
def test_every_lossless_encoding_gives_the_same_image(name):
    expected = pydicom.dcmread(SAMPLES / "MR_small.dcm").pixel_array
    np.testing.assert_array_equal(load(SAMPLES / f"MR_small_{name}.dcm")[0], expected)


@pytest.mark.parametrize(
    "name",
    [
        *("image_dfl", "JPEG2000", "J2K_pixelrep_mismatch", "liver_1frame", "ExplVR_BigEnd"),
        *("SC_rgb_jpeg_dcmtk", "SC_rgb_dcmtk_+eb+cr", "SC_rgb_dcmtk_+eb+cy+np", "examples_jpeg2k"),
        *("SC_ybr_full_422_uncompressed", "SC_rgb_rle_16bit_2frame", "examples_ybr_color"),
        *("SC_rgb_small_odd_big_endian", "SC_jpeg_no_color_transform", "SC_rgb_gdcm_KY"),
    ],
)
def test_samples_look_as_in_pydicom(name):
    path = SAMPLES / f"{name}.dcm"
    np.testing.assert_allclose(load(path)[0], pydicom.dcmread(path).pixel_array, atol=1)


@pytest.mark.parametrize("name", ["jpeg_gdcm", "jls_lossy_line", "jls_lossy_sample"])
def test_colour_that_pydicom_has_no_plugin_for(name):
    expected = pydicom.dcmread(SAMPLES / "SC_rgb_rle.dcm").pixel_array
    np.testing.assert_allclose(load(SAMPLES / f"SC_rgb_{name}.dcm")[0], expected, atol=4)


@pytest.mark.parametrize(
    ("syntax", "options"),
    [(uid.JPEGLosslessSV1, {"lossless": True}), (uid.JPEGExtended12Bit, {"level": 100})],
)
def test_twelve_bit_jpeg(tmp_path, syntax, options):
    dataset = pydicom.dcmread(path := save(tmp_path / "a.dcm", VOLUME))
    frames = [imagecodecs.jpeg8_encode(each, bitspersample=12, **options) for each in VOLUME]
    dataset.PixelData, dataset.file_meta.TransferSyntaxUID = encapsulate(frames), syntax
    dataset.save_as(path)
    np.testing.assert_allclose(load(path)[0], VOLUME, atol=2 * ("level" in options))


def test_a_palette_is_looked_up():
    dataset = pydicom.dcmread(path := SAMPLES / "examples_palette.dcm")
    np.testing.assert_array_equal(load(path)[0], apply_color_lut(dataset.pixel_array, dataset))


def test_monochrome1_is_inverted(tmp_path):
    path = save(tmp_path / "a", VOLUME[0], "MONOCHROME1")
    np.testing.assert_array_equal(load(path)[0], 4095 - VOLUME[0])


def test_a_file_needs_no_preamble(tmp_path):
    dataset = pydicom.dcmread(path := save(tmp_path / "a", VOLUME[0]))
    dataset.preamble, dataset.file_meta = None, pydicom.FileMetaDataset()
    dataset.save_as(path, implicit_vr=False, little_endian=True)
    np.testing.assert_array_equal(load(path)[0], VOLUME[0])


@pytest.mark.parametrize("lazy_bytes", [0, 10**9])
def test_a_folder_is_sorted_by_position_and_rescaled_by_slice(tmp_path, lazy_bytes, monkeypatch):
    monkeypatch.setattr(planes, "LAZY_BYTES", lazy_bytes)
    for name, z in enumerate([2, 0, 3, 1]):
        tags = {"InstanceNumber": name, "RescaleSlope": z + 1, "RescaleIntercept": -z}
        save_slice(tmp_path / "nested" / str(name), VOLUME[z], 5 + 3 * z, **tags)
    (tmp_path / "notes.txt").write_text("junk")
    (tmp_path / "DICOMDIR").write_bytes((SAMPLES / "dicomdirtests" / "DICOMDIR").read_bytes())
    values, image, notes = load(tmp_path)
    expected = [plane * (z + 1.0) - z for z, plane in enumerate(VOLUME)]
    np.testing.assert_array_equal(values, expected)
    np.testing.assert_array_equal(pickle.loads(pickle.dumps(image.values()))[2], expected[2])
    assert (image.is_lazy, image.geometry.spacing, notes) == (not lazy_bytes, (3, 0.5, 0.25), ())
    np.testing.assert_allclose(image.geometry.affine @ [4, 2, 1, 1], [8, -11, 19, 1])


@pytest.mark.parametrize(
    ("tag", "repeats", "axis", "step"),
    [
        ("AcquisitionTime", ["095959", "100001"], "t", 2),
        ("TriggerTime", [0, 40], "t", 0.04),
        ("InstanceNumber", [1, 2], "t", 1),
        ("EchoTime", [5, 10], "channel", 1),
    ],
)
def test_repeats_of_a_position_get_an_axis(tmp_path, tag, repeats, axis, step):
    for n, plane in enumerate(VOLUME):
        save_slice(tmp_path / str(9 - n), plane, n % 2, **{tag: repeats[n // 2]})
    values, image, _ = load(tmp_path)
    np.testing.assert_array_equal(values, VOLUME.reshape(2, 2, 6, 8))
    assert (image.axes, image.geometry.spacing[0]) == ((axis, "z", "y", "x"), step)


@pytest.mark.parametrize(("depths", "note"), [([0, 1, 3], "uneven"), ([0, 0, 1], "flat stack")])
def test_an_irregular_series_is_noted(tmp_path, depths, note):
    for n, depth in enumerate(depths):
        save_slice(tmp_path / str(n), VOLUME[n], depth)
    values, _, notes = load(tmp_path)
    np.testing.assert_array_equal(values, VOLUME[:3])
    assert note in notes[0]


def test_several_series_are_variables(tmp_path):
    save(tmp_path / "a", VOLUME[0], SeriesNumber=2, SeriesDescription="T1")
    save(tmp_path / "b", VOLUME[1], SeriesNumber=3, SeriesInstanceUID="1.2.4")
    save(tmp_path / "c", VOLUME[2], SeriesNumber=2, ImageType=["ORIGINAL", "PRIMARY", "P"])
    contents = FORMAT.read(tmp_path, None)
    assert (list(contents.variables), contents.main) == (["2 T1", "3", "2 phase"], None)


def test_enhanced_frames_have_their_own_position_and_rescale(tmp_path):
    shared = item(
        PlaneOrientationSequence=[item(ImageOrientationPatient=SAGITTAL)],
        PixelMeasuresSequence=[item(PixelSpacing=[0.5, 0.25])],
    )
    own = [
        item(
            PlanePositionSequence=[item(ImagePositionPatient=[2 * n, 0, 0])],
            PixelValueTransformationSequence=[item(RescaleSlope=n + 1, RescaleIntercept=0)],
        )
        for n in range(4)
    ]
    groups = {"SharedFunctionalGroupsSequence": [shared], "PerFrameFunctionalGroupsSequence": own}
    values, image, _ = load(save(tmp_path / "a.dcm", VOLUME, **groups))
    np.testing.assert_array_equal(values[::-1], VOLUME * np.arange(1, 5)[:, None, None])
    assert image.geometry.spacing == (2, 0.5, 0.25)


@pytest.mark.parametrize("name", ["rtplan", "test-SR", "waveform_ecg", "ExplVR_LitEndNoMeta"])
def test_a_file_with_no_pixels_is_unsupported(name):
    with pytest.raises(UnsupportedError, match="no pixels"):
        load(SAMPLES / f"{name}.dcm")


def test_a_codec_that_we_lack_is_named(tmp_path):
    dataset = pydicom.dcmread(SAMPLES / "JPEG2000.dcm")
    dataset.file_meta.TransferSyntaxUID = uid.MPEG2MPML
    dataset.save_as(tmp_path / "film.dcm")
    with pytest.raises(UnsupportedError, match="MPEG2"):
        load(tmp_path / "film.dcm")


def test_a_slice_with_no_pixels_is_left_out_with_a_note(tmp_path):
    paths = [save_slice(tmp_path / f"slice{n}", VOLUME[n], n) for n in range(3)]
    pydicom.dcmread(paths[2], stop_before_pixels=True).save_as(paths[2])
    values, _, notes = load(tmp_path)
    np.testing.assert_array_equal(values, VOLUME[:2])
    assert "slice2" in notes[0]


@pytest.mark.parametrize("lost", [10, 96])
def test_a_truncated_slice_is_named_and_not_skipped(tmp_path, lost):
    paths = [save_slice(tmp_path / f"slice{n}", VOLUME[n], n) for n in range(3)]
    paths[2].write_bytes(paths[2].read_bytes()[:-lost])
    with pytest.raises(RefusedError, match=r"slice2.*truncated"):
        load(tmp_path)


def region(size, unit=3, right=7):
    units = {"PhysicalUnitsXDirection": unit, "PhysicalUnitsYDirection": 3}
    return item(PhysicalDeltaX=size, PhysicalDeltaY=2 * size, RegionLocationMaxX1=right, **units)


def measures(*size):
    return item(PixelMeasuresSequence=[item(PixelSpacing=list(size))])


def test_pixel_sizes_are_taken_in_order_of_precedence(tmp_path):
    ranked = [
        ("PerFrameFunctionalGroupsSequence", [measures(2, 1)]),
        ("SharedFunctionalGroupsSequence", [measures(4, 2)]),
        ("PixelSpacing", [6, 3]),
        ("ImagerPixelSpacing", [8, 4]),
        ("ImagePlanePixelSpacing", [10, 5]),
        ("NominalScannedPixelSpacing", [12, 6]),
        ("SequenceOfUltrasoundRegions", [region(0.7), region(0.7)]),
    ]
    for n in range(len(ranked)):
        image = load(save(tmp_path / "a", VOLUME[0], **dict(ranked[n:])))[1]
        assert image.geometry.spacing == (2 * n + 2, n + 1)


@pytest.mark.parametrize("unusable", [[0, 0], [1], None])
def test_an_unusable_pixel_size_gives_way_to_the_next(tmp_path, unusable):
    path = save(tmp_path / "a", VOLUME[0], PixelSpacing=unusable, ImagerPixelSpacing=[2, 3])
    assert load(path)[1].geometry.spacing == (2, 3)


@pytest.mark.parametrize("other", [region(0.2), region(0.1, unit=4), region(0.1, right=15)])
def test_ultrasound_regions_that_differ_or_overhang_give_no_pixel_size(tmp_path, other):
    path = save(tmp_path / "a", VOLUME[0], SequenceOfUltrasoundRegions=[region(0.1), other])
    assert load(path)[1].geometry is None


@pytest.mark.parametrize(
    ("tags", "axis", "step"),
    [
        ({"GridFrameOffsetVector": [0, 2, 4, 6], "SpacingBetweenSlices": 3}, "z", 2),
        ({"SliceLocationVector": [5, 7, 9, 11], "SpacingBetweenSlices": 3}, "z", 2),
        ({"SpacingBetweenSlices": 3}, "z", 3),
        ({"SpacingBetweenSlices": 0}, "z", 5),
        ({"FrameTime": 40}, "t", 0.04),
        ({"FrameTimeVector": [0, 500, 500, 500]}, "t", 0.5),
    ],
    ids=str,
)
@pytest.mark.parametrize("is_placed", [True, False])
def test_the_step_between_a_files_frames(tmp_path, tags, axis, step, is_placed):
    place = {"ImagePositionPatient": [0, 0, 0], "ImageOrientationPatient": SAGITTAL}
    path = save(tmp_path / "a", VOLUME, SliceThickness=5, **tags, **(place if is_placed else {}))
    values, image, _ = load(path)
    np.testing.assert_array_equal(values, VOLUME)
    assert (image.axes[0], image.geometry.spacing[0]) == (axis, pytest.approx(step))


@pytest.mark.parametrize("step", [4, -4])
@pytest.mark.parametrize("gates", [1, 2])
def test_nuclear_medicine_slices_start_at_the_detectors_position(tmp_path, step, gates):
    detector = item(ImagePositionPatient=[1, 2, 3], ImageOrientationPatient=[1, 0, 0, 0, 1, 0])
    tags = {"DetectorInformationSequence": [detector], "SpacingBetweenSlices": step}
    slices = list(range(1, 4 // gates + 1)) * gates
    values, image, _ = load(save(tmp_path / "a", VOLUME, SliceVector=slices, **tags))
    expected = VOLUME.reshape(gates, -1, 6, 8)[:, :: np.sign(step)]
    np.testing.assert_array_equal(values, expected.squeeze())
    first = 0 if step > 0 else max(slices) - 1
    np.testing.assert_allclose(image.geometry.affine @ [0, 0, first, 1], [-1, -2, 3, 1])
    assert image.geometry.spacing[-3] == 4


def test_nuclear_medicine_views_are_no_slices(tmp_path):
    path = save(tmp_path / "a", VOLUME, DetectorVector=[1, 1, 2, 2], SliceThickness=4)
    assert load(path)[1].axes[0] == "stack"
