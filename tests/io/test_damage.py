"""Damage is refused wherever there is a checksum, and a part that is not needed bars nothing."""

import json
import pickle
import zipfile
from pathlib import Path

import h5py
import numpy as np
import pytest
import scipy.io
import zarr
from numcodecs import Fletcher32, Zlib
from scipy import sparse
from scipy.io import savemat
from support import assert_close, coil_kspace
from writers import write_hdf5, write_matlab73
from zarr.codecs import Crc32cCodec, GzipCodec, ZstdCodec

import napari_normal_cs as ncs
from napari_normal_cs.io import slicing
from napari_normal_cs.io.formats.table import read_contents

VALUES = np.random.default_rng(0).random((40, 40))
KSPACE = coil_kspace()[0]
MATLABS = Path(scipy.io.__file__).parent / "matlab" / "tests" / "data"


def flip(path, at):
    content = bytearray(path.read_bytes())
    content[at] ^= 4
    path.write_bytes(content)


def mat(wrap):
    return lambda path: savemat(path, {"x": wrap(VALUES)}, do_compression=True)


def chunked(**filters):
    def write(path):
        with h5py.File(path, "w") as file:
            file.create_dataset("x", data=VALUES, chunks=VALUES.shape, **filters)

    return write


def folder(codec, version=3):
    def write(path):
        options = {"chunks": VALUES.shape, "compressors": codec, "zarr_format": version}
        zarr.create_array(path, shape=VALUES.shape, dtype=float, **options)[:] = VALUES

    return write


CHECKED = {
    "plain.mat": mat(np.asarray),
    "sparse.mat": mat(sparse.csc_array),
    "struct.mat": mat(lambda values: {"x": values, "after": "text " * 99}),
    "stored.npz": lambda path: np.savez(path, x=VALUES),
    "deflated.npz": lambda path: np.savez_compressed(path, x=VALUES),
    "fletcher.h5": chunked(fletcher32=True),
    "gzip.h5": chunked(compression="gzip"),
    "crc.zarr": folder(Crc32cCodec()),
    "gzip.zarr": folder(GzipCodec()),
    "zstd.zarr": folder(ZstdCodec(checksum=True)),
    "zlib.zarr": folder(Zlib(), 2),
    "fletcher.zarr": folder(Fletcher32(), 2),
}


@pytest.mark.parametrize("name", CHECKED)
def test_a_flipped_bit_is_refused(tmp_path, name):
    CHECKED[name](path := tmp_path / name)
    assert np.array_equal(ncs.load_image(path), VALUES)
    files = filter(Path.is_file, [path, *path.rglob("*")])
    data = max(files, key=lambda file: file.stat().st_size)
    for back in range(1000, 10_000, 2000):
        flip(data, -back)
        with pytest.raises(ValueError, match="damaged"):
            ncs.load_mask(path)  # It reads at once, and a Zarr image only as it is used.
        flip(data, -back)


@pytest.mark.parametrize("save", [np.savez, np.savez_compressed])
def test_an_npz_whose_header_shrank_is_refused(tmp_path, save):
    save(tmp_path / "good.npz", x=VALUES)
    with zipfile.ZipFile(tmp_path / "good.npz") as good:
        (member,) = good.infolist()
        checksum, content = member.CRC, good.read(member)
    with zipfile.ZipFile(tmp_path / "bad.npz", "w") as bad:
        bad.writestr(member, content.replace(b"(40, 40)", b"(20, 40)"))
        member.CRC = checksum
    with pytest.raises(ValueError, match="CRC"):
        ncs.load_image(tmp_path / "bad.npz")


def test_an_npz_that_stays_on_disk_is_checked_too(tmp_path, monkeypatch):
    np.savez(path := tmp_path / "a.npz", kspace=np.stack([KSPACE] * 5))
    monkeypatch.setattr(slicing, "available_memory", lambda: KSPACE.nbytes)
    opened = pickle.loads(pickle.dumps(ncs.load(path, coil_axis="none").zero_filled()))
    assert opened.compute().shape == (5, 48, 40)
    flip(path, 1000)
    with pytest.raises(ValueError, match="CRC"):
        ncs.load(path, coil_axis="none")


@pytest.mark.parametrize(
    "options", [{}, {"do_compression": True}, {"format": "4"}], ids=["5", "7", "4"]
)
def test_large_matlab_fields_bar_nothing(tmp_path, options):
    large = sparse.eye(20_000, format="csc")
    cell = np.array([large, "text", np.ones(3)], object)
    rest = {"p": large} if "format" in options else {"st": {"p": large, "n": 1}, "c": cell}
    savemat(tmp_path / "a.mat", rest | {"data": KSPACE}, **options)
    assert_close(ncs.load(tmp_path / "a.mat").kspace, KSPACE)


@pytest.mark.parametrize(
    "kind", ["func", "object", "cellnest", "emptycell", "structarr", "unicode"]
)
def test_matlabs_own_objects_and_handles_bar_nothing(tmp_path, kind):
    if not (theirs := MATLABS / f"test{kind}_7.4_GLNX86.mat").exists():
        pytest.skip("SciPy was installed without its test files.")
    savemat(path := tmp_path / "a.mat", {"kspace": KSPACE})
    path.write_bytes(theirs.read_bytes() + path.read_bytes()[128:])
    assert_close(ncs.load(path).kspace, KSPACE)


@pytest.mark.parametrize("write", [write_hdf5, write_matlab73], ids=lambda write: write.__name__)
def test_odd_items_of_hdf5_bar_nothing(tmp_path, write):
    write(path := tmp_path / "a.h5", data=KSPACE)
    with h5py.File(path, "r+") as file:
        file["soft"], file["outer"] = h5py.SoftLink("/gone"), h5py.ExternalLink("gone.h5", "/x")
        file["type"] = np.dtype("f4")
        file.create_dataset("cell", (2, 1), h5py.ref_dtype)
        file.create_dataset("empty", data=h5py.Empty("f4"))
        h5py.h5d.create(file.id, b"time", h5py.h5t.UNIX_D32LE, h5py.h5s.create_simple((3,)))
        group = file.create_group("group")
        group["loop"] = group
    assert list(read_contents(path).variables) == ["data"]
    assert_close(ncs.load(path).kspace, KSPACE)


def test_the_numbers_that_stand_for_a_matlab_object_are_no_array(tmp_path):
    write_matlab73(path := tmp_path / "a.mat", x=VALUES, table=np.ones((6, 1), "u4"))
    with h5py.File(path, "r+") as file:
        file["table"].attrs["MATLAB_object_decode"] = 3
    assert list(read_contents(path).variables) == ["x"]


def test_pickled_members_bar_nothing(tmp_path):
    np.savez(tmp_path / "a.npz", header={"te": 3}, data=KSPACE)
    group = zarr.open_group(tmp_path / "a.zarr", zarr_format=2)
    group["data"], group["header"] = KSPACE, np.zeros(1)
    stated = tmp_path / "a.zarr" / "header" / ".zarray"
    pickled = {"dtype": "|O", "filters": [{"id": "pickle"}]}
    stated.write_text(json.dumps(json.loads(stated.read_text()) | pickled))
    for name in ("a.npz", "a.zarr"):
        assert_close(ncs.load(tmp_path / name).kspace, KSPACE)


def broken_mat(path):
    savemat(path, {"lost": KSPACE, "sound": KSPACE}, do_compression=True)
    flip(path, 136)


def cut_mat(path):
    savemat(path, {"sound": KSPACE, "lost": KSPACE})
    path.write_bytes(path.read_bytes()[:-99])


def broken_npz(path):
    np.savez(path, lost=KSPACE, sound=KSPACE)
    flip(path, path.read_bytes().index(b"NUMPY"))


def broken_hdf5(path, write=write_hdf5):
    write(path, lost=KSPACE, sound=KSPACE)
    with h5py.File(path) as file:
        header = h5py.h5o.get_info(file["lost"].id).addr + file.userblock_size
    flip(path, header)


def broken_zarr(path):
    group = zarr.open_group(path)
    group["lost"] = group["sound"] = KSPACE
    (path / "lost" / "zarr.json").write_text("{")


BROKEN = {
    "a.mat": broken_mat,
    "cut.mat": cut_mat,
    "v73.mat": lambda path: broken_hdf5(path, write_matlab73),
    "a.npz": broken_npz,
    "a.h5": broken_hdf5,
    "a.zarr": broken_zarr,
}


@pytest.mark.parametrize("name", BROKEN)
def test_a_sound_array_is_read_by_name_and_never_stands_in_for_a_lost_one(tmp_path, name):
    BROKEN[name](path := tmp_path / name)
    with pytest.raises(ValueError, match=r"damaged.*give variable: 'sound'"):
        ncs.load(path)
    scan = ncs.load(path, variable="sound")
    assert_close(scan.kspace, KSPACE)
    assert "cannot be read" in scan.notes[0]
