"""Full disks, unwritable folders, and files that claim more than they should."""

import errno
import os
import sys
import tempfile
from contextlib import contextmanager
from dataclasses import replace
from unittest import mock

import h5py
import numba
import numpy as np
import pytest
import zarr
from support import sampled, scene

import napari_normal_cs as ncs
from napari_normal_cs.acquisition.compiled import kernel
from napari_normal_cs.io.files import check_writable, replacing
from napari_normal_cs.io.packing import pack, unpack
from napari_normal_cs.io.tables import write_csv

NOISE = np.random.default_rng(0).random((48, 40), np.float32)
WRITES = {
    "r.ncs": lambda path: ncs.save(path, ncs.reconstruct(sampled(), "zero-filled")),
    "r.toml": lambda path: ncs.save_recipe(path, ncs.Recipe()),
    "r.csv": lambda path: write_csv(path, [{"n": 1}]),
    **dict.fromkeys(
        ("r.tif", "r.npy", "r.png", "r.cfl"), lambda path: ncs.export_image(path, NOISE)
    ),
}


@contextmanager
def files_limited_to(size):
    """Make writes fail as on a full disk. Python ignores the signal that comes with it."""
    resource = pytest.importorskip("resource")
    before = resource.getrlimit(resource.RLIMIT_FSIZE)
    resource.setrlimit(resource.RLIMIT_FSIZE, (size, before[1]))
    try:
        with mock.patch.object(sys, "dont_write_bytecode", True):  # Or it would be cut short.
            yield
    finally:
        resource.setrlimit(resource.RLIMIT_FSIZE, before)


def contents(folder):
    return {path: path.read_bytes() for path in folder.rglob("*") if path.is_file()}


@pytest.mark.parametrize("share", [0, 0.5, 0.99])
@pytest.mark.parametrize("name", WRITES)
def test_a_full_disk_is_named_and_costs_nothing(tmp_path, name, share):
    path = tmp_path / name
    WRITES[name](path)
    before = contents(tmp_path)
    with (
        pytest.raises(OSError, match=r"Cannot write .*r\.\w+: the file is too large"),
        files_limited_to(int(share * path.stat().st_size)),
    ):
        WRITES[name](path)
    assert contents(tmp_path) == before


@pytest.mark.parametrize(
    ("number", "cause"),
    [(errno.ENOSPC, "disk is full"), (errno.EROFS, "read-only"), (errno.EACCES, "no permission")],
)
def test_an_unwritable_folder_is_found_before_solving(tmp_path, monkeypatch, number, cause):
    def refuse(**_):
        raise OSError(number, os.strerror(number), "draft")

    monkeypatch.setattr(tempfile, "TemporaryFile", refuse)
    with pytest.raises(ValueError, match=rf"a\.npy: .*{cause}"):
        check_writable(tmp_path / "a.npy")
    with pytest.raises(ValueError, match=rf"a\.zarr: .*{cause}"):
        ncs.reconstruct_stack(NOISE[None], output=tmp_path / "a.zarr")


def test_only_a_name_that_is_too_long_is_refused(tmp_path):
    ncs.export_image(tmp_path / f"a.{'b' * 249}.npy", NOISE)
    with pytest.raises(ValueError, match="name is too long"):
        check_writable(tmp_path / f"{'b' * 300}.npy")
    assert len(contents(tmp_path)) == 1


def test_a_draft_keeps_a_double_suffix(tmp_path):
    with replacing(tmp_path / "scan.1.NII.gz") as (draft,):
        draft.write_text("new")
    assert draft.suffixes == [".nii", ".gz"]
    assert contents(tmp_path) == {tmp_path / "scan.1.NII.gz": b"new"}


@pytest.mark.parametrize("size", [100, 1500, 4000])
def test_a_stack_resumes_after_a_full_disk(tmp_path, size):
    stack = np.stack([np.ones_like(NOISE), NOISE, NOISE.T.reshape(48, 40)])
    options = {"mask": np.ones((48, 40)), "workers": 1, "method": "zero-filled"}
    expected = ncs.reconstruct_stack(stack, **options).image
    with pytest.raises(OSError, match=r"a\.zarr: the file is too large"), files_limited_to(size):
        ncs.reconstruct_stack(stack, output=tmp_path / "a.zarr", **options)
    ncs.reconstruct_stack(stack, output=tmp_path / "a.zarr", **options)
    assert np.array_equal(zarr.open_group(tmp_path / "a.zarr")["image"][...], expected)


@pytest.fixture
def saved(tmp_path):
    ncs.save(tmp_path / "r.ncs", ncs.reconstruct(sampled(), "zero-filled"), reference=scene())
    return tmp_path / "r.ncs"


@pytest.mark.parametrize(
    ("name", "claim"),
    [
        ("history", {"shape": (30_000_000, 3)}),
        ("history", {"shape": (3, 3), "chunks": (1 << 24, 3), "maxshape": (None, 3)}),
        ("history", {"shape": (3, 3), "dtype": "S100000000"}),
        ("reference", {"shape": (4000, 4000)}),
        ("graph/links", {"shape": (48, 100_000, 40)}),
        ("result/image", {"shape": (4000, 4000)}),
        ("result/normals", {"shape": (2000, 48, 40)}),
        ("result/other", {"shape": (48, 40)}),
        ("measurement/kspace", {"shape": (20_000, 48, 40)}),
        ("measurement/mask", {"shape": (20_000, 48, 40)}),
        ("measurement/coil_maps", {"shape": (20_000, 48, 40)}),
        ("measurement/psf", {"shape": (100_000_000,)}),
    ],
)
def test_a_result_that_claims_too_much_is_refused_unread(saved, monkeypatch, name, claim):
    with h5py.File(saved, "r+") as file:
        file.pop(name, None)
        file.create_dataset(name, **{"dtype": "f4", "compression": 1} | claim)
    monkeypatch.setattr(h5py.Dataset, "__getitem__", lambda *_: pytest.fail("It was read."))
    with pytest.raises(ValueError, match=rf"r\.ncs: .*({name}|k-space is)"):
        ncs.load_result(saved)


def test_a_result_that_would_not_open_is_not_saved(saved):
    before = saved.read_bytes()
    with pytest.raises(ValueError, match="does not fit"):
        ncs.save(saved, replace(ncs.load_result(saved), image=np.ones((3, 3))))
    assert saved.read_bytes() == before


@pytest.mark.parametrize(
    ("kind", "shape"),
    [
        ("bits", (2_000_000_000,)),
        ("bits", (1, 100_000_000)),
        ("bits", (100, 4096, 4096)),
        ("<f8", (200_000_000,)),
        ("<f8", (50_000, 64, 64)),
    ],
)
def test_a_packed_array_has_a_size_limit(kind, shape):
    with pytest.raises(ValueError, match=r"^An array of .* too large"):
        unpack(f"{kind} {'x'.join(map(str, shape))} AAAA")
    with pytest.raises(ValueError, match=r"^An array of .* too large"):
        pack(np.broadcast_to(True, shape), bits=kind == "bits")


def double(x):
    return 2 * x


@pytest.fixture
def kernel_cache(tmp_path, monkeypatch):
    monkeypatch.setattr(numba.config, "CACHE_DIR", str(tmp_path))
    return tmp_path


def comes_from_the_cache():
    compiled = kernel(double)
    assert compiled(21) == 42
    return bool(compiled.stats.cache_hits)


@pytest.mark.parametrize(("pattern", "start"), [("*.nbi", 20), ("*.nbc", 200)])
def test_a_damaged_kernel_cache_is_made_again(kernel_cache, pattern, start):
    assert not comes_from_the_cache()
    (file,) = kernel_cache.rglob(pattern)
    damaged = bytearray(file.read_bytes())
    damaged[start : start + 500] = bytes(500)
    file.write_bytes(damaged)
    assert not comes_from_the_cache()
    assert comes_from_the_cache()


@pytest.mark.usefixtures("kernel_cache")
@pytest.mark.parametrize("size", [0, 2000])
def test_a_full_kernel_cache_stops_nothing(size):
    with files_limited_to(size):
        assert not comes_from_the_cache()
    assert not comes_from_the_cache()
    assert comes_from_the_cache()
