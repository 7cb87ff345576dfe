"""Scanners' and microscopes' own files are told from others, and what reads them is named."""

from pathlib import Path

import h5py
import nibabel
import numpy as np
import pytest

import napari_normal_cs as ncs
from napari_normal_cs.io.errors import UnsupportedError
from napari_normal_cs.io.formats import dicom, nifti, pillow, siemens, tiff, vendors, zarr_folders

FORMAT = vendors.FORMAT
NOISE = np.random.default_rng(0).bytes(4096)
JCAMP = b"##TITLE=Parameter List\n"


def fill(folder, files):
    for name, data in files.items():
        (folder / name).parent.mkdir(exist_ok=True)
        (folder / name).write_bytes(data)


@pytest.mark.parametrize(
    ("maker", "opened", "files"),
    [
        ("ge", "P12345.7", {"P12345.7": bytes(4096)}),
        ("ge", "renamed", {"renamed": bytes(34) + b"GE_MED_NMR" + NOISE}),
        ("bruker", "fid", {"fid": NOISE, "acqp": JCAMP}),
        ("bruker", "rawdata.job0", {"rawdata.job0": NOISE, "method": JCAMP}),
        ("bruker", "5", {"5/acqp": JCAMP}),
        ("bruker", ".", {"subject": JCAMP, "5/acqp": JCAMP}),
        ("philips", "a.raw", {"a.raw": NOISE, "a.lab": NOISE}),
        ("philips", "a.sin", {"a.sin": b"text", "a.raw": NOISE}),
        ("philips", "a.data", {"a.data": NOISE, "a.list": b"# text"}),
    ],
)
def test_the_converter_is_named(tmp_path, maker, opened, files):
    fill(tmp_path, files)
    assert FORMAT.sniff(tmp_path / opened)
    with pytest.raises(UnsupportedError, match=f"{maker}_to_ismrmrd"):
        FORMAT.read(tmp_path / opened, None)


@pytest.mark.parametrize(
    ("name", "inside", "matches"),
    [
        ("ScanArchive_1.h5", "Data/Acquisition", True),
        ("renamed.h5", "Header/DownloadData.xml", True),
        ("ScanArchive_1.h5", "dataset/data", False),
        ("brain.h5", "kspace", False),
    ],
)
def test_a_scan_archive_is_told_from_other_hdf5(tmp_path, name, inside, matches):
    with h5py.File(tmp_path / name, "w") as file:
        file[inside] = [1]
    assert FORMAT.sniff(tmp_path / name) == matches


@pytest.mark.parametrize("module", [dicom, nifti, pillow, siemens, tiff, vendors, zarr_folders])
def test_foreign_content_matches_no_format(tmp_path, module):
    text = "1 2 3\n4 5 6\n"
    files = {"measured.dat": text.encode(), "measured16.dat": text.encode("utf-16")}
    files |= {"empty": b"", "noise.dat": NOISE, "fid": NOISE, "a.raw": NOISE, "BM.txt": b"BMI 22"}
    fill(tmp_path, files | {"a.gz": b"\x1f\x8b" + NOISE, "a.h5": b"\x89HDF" + NOISE})
    assert not [path for path in (tmp_path, *tmp_path.iterdir()) if module.FORMAT.sniff(path)]


@pytest.mark.parametrize(
    ("suffix", "start", "words"),
    [
        (".nd2", b"\xda\xce\xbe\x0a\x20\0\0\0", "ND2.*napari-nd2.*convert"),
        (".czi", b"ZISRAWFILE\0\0", "CZI.*napari-czifile2.*convert"),
        (".lif", b"\x70\0\0\0\n\1\0\0\x2a\x80\0\0\0<\0L\0", "LIF.*napari-bioformats.*convert"),
        # A width of 128 begins as a pickle does.
        (".mrc", b"\x80".ljust(208, b"\0") + b"MAP DD\0\0", "MRC.*napari-mrcfile-reader.*convert"),
        (".PAR", b"# === DATA DESCRIPTION FILE ===\r\n", "PAR/REC.*parrec2nii"),
    ],
)
def test_other_images_are_named_by_content_or_by_suffix(tmp_path, suffix, start, words):
    files = {"renamed": start + NOISE, "a.rec": start + NOISE, f"old{suffix}": NOISE}
    fill(tmp_path, files)
    for name in files:
        for load in (ncs.load, ncs.load_image):
            with pytest.raises(UnsupportedError, match=words):
                load(tmp_path / name)


@pytest.mark.parametrize("suffix", [".PAR", ".REC"])
def test_both_files_of_a_real_philips_pair_are_named(suffix):
    path = Path(nibabel.__file__).parent / "tests" / "data" / f"phantom_EPI_asc_CLEAR_2_1{suffix}"
    with pytest.raises(UnsupportedError, match="parrec2nii"):
        ncs.load_image(path)


def test_an_early_nd2_file_is_not_taken_for_jpeg_2000(tmp_path):
    fill(tmp_path, {"a.nd2": b"\0\0\0\x0cjP  \r\n\x87\n" + NOISE})
    with pytest.raises(UnsupportedError, match="napari-nd2"):
        ncs.load_image(tmp_path / "a.nd2")
