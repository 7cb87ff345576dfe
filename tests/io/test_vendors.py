"""Scanners' raw files are told from other files, and their converter is named."""

import struct

import h5py
import numpy as np
import pytest

from napari_normal_cs.io.errors import UnsupportedError
from napari_normal_cs.io.formats import dicom, nifti, pillow, tiff, vendors, zarr_folders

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
        ("siemens", "vb", {"vb": struct.pack("<II", 700000, 4) + b"Config\0" + NOISE}),
        ("siemens", "vd.dat", {"vd.dat": struct.pack("<II", 0, 2) + bytes(10232)}),
        ("siemens", "meas_MID1.dat", {"meas_MID1.dat": NOISE}),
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


@pytest.mark.parametrize("module", [dicom, nifti, pillow, tiff, vendors, zarr_folders])
def test_foreign_content_matches_no_format(tmp_path, module):
    text = "1 2 3\n4 5 6\n"
    files = {"measured.dat": text.encode(), "measured16.dat": text.encode("utf-16")}
    files |= {"empty": b"", "noise.dat": NOISE, "fid": NOISE, "a.raw": NOISE, "BM.txt": b"BMI 22"}
    fill(tmp_path, files | {"a.gz": b"\x1f\x8b" + NOISE, "a.h5": b"\x89HDF" + NOISE})
    assert not [path for path in (tmp_path, *tmp_path.iterdir()) if module.FORMAT.sniff(path)]
