"""How a stack is read: chunks, lazy scans, and clusters."""

from collections import Counter
from dataclasses import replace

import dask
import dask.array as da
import h5py
import numpy as np
import pytest
import zarr
from distributed import LocalCluster
from support import watched

import napari_normal_cs as ncs
from napari_normal_cs.acquisition.lazy_scan import LazyScan
from napari_normal_cs.pipeline import chunks
from napari_normal_cs.pipeline.dataset import Dataset

STACK = np.random.default_rng(0).random((3, 7, 12, 10), np.float32)
MASK = np.random.default_rng(1).random((12, 10)) < 0.7


def images(source, **options):
    result = ncs.reconstruct_stack(source, "zero-filled", mask=MASK, **options)
    assert result.failures == {}
    return result.image


class Counted:
    """An array that counts how often it is read."""

    def __init__(self, array):
        self.array, self.shape, self.dtype = array, array.shape, array.dtype
        self.chunks, self.reads = array.chunks, []

    def __getitem__(self, index):
        self.reads.append((values := self.array[index]).shape)
        return values


def start_cluster(workers):
    return LocalCluster(
        n_workers=workers,
        threads_per_worker=1,
        processes=False,
        protocol="tcp",
        host="127.0.0.1",
        dashboard_address="127.0.0.1:0",
    )


@pytest.fixture(scope="module")
def cluster():
    with start_cluster(2) as started:
        yield started.scheduler_address


@pytest.fixture(params=["threads", "cluster"])
def scheduler(request):
    return request.getfixturevalue("cluster") if request.param == "cluster" else None


@pytest.mark.parametrize("chunks", [-1, (2, 3, 12, 10), (2, 4, 5, 6)])
def test_a_dask_chunk_is_read_once_a_pass(tmp_path, scheduler, chunks):
    def read(block, block_id):
        with (tmp_path / "reads").open("a") as log:
            log.write(f"{block_id}\n")
        return block

    lazy = da.from_array(STACK, chunks).map_blocks(read, meta=STACK[:0])
    assert np.array_equal(images(lazy, scheduler=scheduler), images(STACK))
    reads = Counter((tmp_path / "reads").read_text().splitlines())
    assert list(reads.values()) == [2] * lazy.npartitions


@pytest.fixture
def _nothing_is_read_ahead(monkeypatch):
    monkeypatch.setattr("napari_normal_cs.io.images._LARGE", 0)
    monkeypatch.setattr("napari_normal_cs.io.formats.planes.LAZY_BYTES", 0)


@pytest.mark.usefixtures("_nothing_is_read_ahead")
@pytest.mark.parametrize("name", ["a.zarr", "a.h5", "a.tif", "a.npy", "a.nii"])
def test_a_relative_path_is_still_read_from_another_folder(tmp_path, monkeypatch, scheduler, name):
    monkeypatch.chdir(tmp_path)
    zarr.create_array("a.zarr", data=STACK[0], chunks=(1, 12, 10))
    with h5py.File("a.h5", "w") as file:
        file["a"] = STACK[0]
    for other in ("a.tif", "a.npy", "a.nii"):
        ncs.export_image(other, STACK[0])
    opened = ncs.load_image(name)
    monkeypatch.chdir(tmp_path.parent)  # As a cluster's worker may have been started there.
    assert np.array_equal(images(opened, scheduler=scheduler), images(STACK[0]))


@pytest.mark.usefixtures("_nothing_is_read_ahead")
@pytest.mark.parametrize("read", [ncs.load_image, zarr.open], ids=["by us", "by the user"])
def test_a_zarr_folder_out_of_reach_fails_and_is_not_read_as_zeros(tmp_path, scheduler, read):
    sparse = STACK[0] * (np.arange(7) != 3)[:, None, None]  # Zarr writes no chunk of zeros.
    zarr.create_array(tmp_path / "a.zarr", data=sparse, chunks=(1, 12, 10))
    source = Dataset(read(tmp_path / "a.zarr")).data
    assert np.array_equal(images(source, scheduler=scheduler), images(sparse))
    (tmp_path / "a.zarr").rename(tmp_path / "moved.zarr")
    with pytest.raises(ValueError, match=r"a\.zarr cannot be found"):
        images(source, scheduler=scheduler)


def test_a_zarr_or_hdf5_chunk_is_read_once_a_pass(tmp_path, scheduler):
    stored = zarr.create_array(tmp_path / "a.zarr", data=STACK, chunks=(2, 4, 6, 10))
    assert np.array_equal(images(stored, scheduler=scheduler), images(STACK))
    with h5py.File(tmp_path / "a.h5", "w") as file:
        counted = Counted(file.create_dataset("a", data=STACK, chunks=stored.chunks))
        assert np.array_equal(images(counted, scheduler=scheduler), images(STACK))
    assert len(counted.reads) == 2 * 4


def test_colour_channels_come_from_one_block():
    colour = np.moveaxis(STACK, 0, -1)
    lazy = da.from_array(colour, (3, 5, 10, 1))
    for by_channel in False, True:
        assert np.array_equal(*(images(each, by_channel=by_channel) for each in (lazy, colour)))


def test_tiles_through_the_whole_stack_are_read_in_parts(tmp_path, monkeypatch):
    monkeypatch.setattr(chunks, "_LARGEST_GROUP", 5 * STACK[0, 0].nbytes)
    counted = Counted(zarr.create_array(tmp_path / "a.zarr", data=STACK, chunks=(3, 7, 4, 5)))
    for source in counted, da.from_array(STACK, counted.chunks):
        assert np.array_equal(images(source), images(STACK))
    assert 1 < max(shape[0] * shape[1] for shape in counted.reads) <= 5


def test_the_graph_of_a_block_does_not_grow_with_the_stack():
    def tasks(count):
        lazy = da.random.random((count, 8, 8), chunks=(1, 8, 8)) + 1
        return {len(delayed().dask) for _, delayed in chunks.ChunkGroups(lazy, 1)}

    assert tasks(300) == tasks(3)


def read_slice(index):
    if index == (2,):
        raise OSError("bad sector")
    return ncs.Measurement(STACK[0][index])


def test_a_scan_is_read_a_slice_at_a_time():
    result = ncs.reconstruct_stack(LazyScan(read_slice, (3,)), "zero-filled")
    assert result.failures == {(2,): "bad sector"}
    assert result.done.tolist() == [True, True, False]


def test_a_slice_with_blank_coil_maps_fails_alone():
    scan = ncs.Measurement(STACK, coil_axis=1)
    scan = replace(scan, coil_maps=STACK * np.reshape([1, 0, 1], (3, 1, 1, 1)))
    assert ncs.reconstruct_stack(scan, "zero-filled").done.tolist() == [True, False, True]


@pytest.mark.parametrize("workers", [0, 1])
def test_a_cluster_with_no_workers_left_says_so(workers):
    recipe = ncs.Recipe(method="zero-filled", acquisition=ncs.Acquisition(mask=MASK))
    with start_cluster(workers) as cluster, dask.config.set({"normal_cs.worker_wait": 0.1}):
        steps = watched(STACK, recipe, scheduler=cluster.scheduler_address)
        if workers:
            next(step for step in steps if step.progress)
            cluster.scale(0)
            cluster.sync(cluster._correct_state)
        with (
            pytest.warns(UserWarning, match="no workers: waiting"),
            pytest.raises(ValueError, match="no workers, and none came"),
        ):
            list(steps)
