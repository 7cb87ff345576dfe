import os
from dataclasses import replace

import dask.array as da
import numpy as np
import pytest
import zarr
from distributed import LocalCluster
from support import coil_kspace, sampled, scene, watched

import napari_normal_cs as ncs

MASK = ncs.make_mask("radial", (48, 40), 0.35)


def stack_of(count):
    return np.stack([np.roll(scene(), n, 0) * (1 + n) for n in range(count)])


def singly(measurement, scale, method="normal"):
    return ncs.reconstruct(replace(measurement, scale=scale), method)


def lazily(stack, on_read):
    def read(block, block_id):
        on_read(block_id[0])
        return block

    return da.from_array(stack, (1, 48, 40)).map_blocks(read, meta=stack[:0])


def test_64_slices_equal_those_solved_singly_under_one_scale():
    stack = stack_of(64).reshape(4, 16, 48, 40)
    result = ncs.reconstruct_stack(stack, mask=MASK)
    assert result.done.all()
    assert result.scale == max(sampled(each).intensity_scale() for each in stack_of(64))
    for index in np.ndindex(4, 16):
        expected = singly(ncs.simulate(stack[index], MASK), result.scale)
        assert np.array_equal(result.image[index], expected.image)
        assert np.array_equal(result.normals[index], expected.normals)


def test_a_scan_may_have_a_mask_for_each_slice():
    scan = ncs.Measurement(np.stack([coil_kspace(), 3 * coil_kspace()]), coil_axis=1)
    masks = np.stack([ncs.make_mask("poisson", (48, 40), 0.4, seed=n, centre=0.3) for n in (0, 1)])
    result = ncs.reconstruct_stack(scan, "tv", mask=masks)
    expected = singly(scan.slice(1).undersample(masks[1]), result.scale, "tv")
    assert np.array_equal(result.image[1], expected.image)
    with pytest.raises(ValueError, match="one for each slice"):
        ncs.reconstruct_stack(scan, mask=masks[[0, 1, 0]])


def test_colour_is_luminance_or_by_channel():
    colour, denoise = np.moveaxis(stack_of(3), 0, -1), ncs.Acquisition(task="denoise")
    result = ncs.reconstruct_stack(colour, "tv", acquisition=denoise, by_channel=True)
    assert np.array_equal(
        result.image[2], singly(ncs.observe(colour[..., 2]), result.scale, "tv").image
    )
    assert ncs.reconstruct_stack(colour[None], "tv", mask=MASK).image.shape == (1, 48, 40)


def test_slices_share_the_drawn_mask_but_not_the_noise():
    stack = np.stack([scene()] * 2)
    clean, noisy = (
        ncs.reconstruct_stack(
            stack, "zero-filled", acquisition=ncs.Acquisition(kind="random", noise=n)
        )
        for n in (0, 0.1)
    )
    assert np.array_equal(*clean.image)
    assert not np.array_equal(*noisy.image)


def test_failed_slices_are_reported_and_can_be_mended(tmp_path):
    def on_read(index):
        if index == 3:
            raise RuntimeError("bad sector")

    stack, options = stack_of(5), {"mask": MASK, "output": tmp_path / "out.zarr"}
    stack[1, 0, 0] = np.nan
    result = ncs.reconstruct_stack(lazily(stack, on_read), "tv", **options)
    assert result.done.tolist() == [True, False, True, False, True]
    assert "NaN" in result.failures[1,]
    assert result.failures[3,] == "bad sector"
    assert ncs.reconstruct_stack(stack_of(5), "tv", **options).done.all()
    with pytest.raises(ValueError, match=r"Every slice failed.*same shape"):
        ncs.reconstruct_stack(stack_of(2), mask=MASK.T)


@pytest.fixture
def interrupted(tmp_path):
    recipe = ncs.Recipe(acquisition=ncs.Acquisition(mask=MASK))
    steps = watched(stack_of(12), recipe, tmp_path / "out.zarr", workers=1)
    run = next(step for step in steps if step.progress >= 0.25)
    steps.close()
    return tmp_path / "out.zarr", run.result().done


def test_an_interrupted_run_resumes_where_it_stopped(interrupted):
    output, done = interrupted
    reads = []
    result = ncs.reconstruct_stack(lazily(stack_of(12), reads.append), mask=MASK, output=output)
    assert done.sum() == 3
    assert np.array_equal(np.bincount(reads), 2 - done)  # Once to check, and once to solve.
    assert np.array_equal(result.image[:], ncs.reconstruct_stack(stack_of(12), mask=MASK).image)
    assert np.array_equal(ncs.load_image(output)[:], result.image[:])


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        ({"gamma": 0.1}, "gamma was 0.8, and is now 0.1"),
        ({"method": "tv"}, "method was normal"),
        ({"mask": ~MASK}, "has changed"),
        ({"source": stack_of(12)[::-1]}, "has changed"),
        ({"source": stack_of(13)}, "shape was"),
    ],
)
def test_resuming_otherwise_is_refused_and_loses_nothing(interrupted, change, cause):
    output, _ = interrupted
    before = ncs.load_image(output)[:]
    with pytest.raises(ValueError, match=cause):
        ncs.reconstruct_stack(**{"source": stack_of(12), "mask": MASK, "output": output} | change)
    assert np.array_equal(ncs.load_image(output)[:], before)


def test_someone_elses_folder_is_left_alone(tmp_path):
    source = zarr.create_array(tmp_path / "in.zarr", data=stack_of(2))
    with pytest.raises(ValueError, match="not a stack of results"):
        ncs.reconstruct_stack(source, mask=MASK, output=tmp_path / "in.zarr")
    assert ncs.reconstruct_stack(source, mask=MASK).done.all()


def test_only_a_few_slices_are_read_ahead():
    reads = []
    recipe = ncs.Recipe(method="tv", acquisition=ncs.Acquisition(mask=MASK))
    steps = watched(lazily(stack_of(40), reads.append), recipe, workers=2)
    assert max(len(reads) - 40 - round(40 * run.progress) for run in steps) <= 4


def test_a_cluster_survives_the_death_of_a_worker(tmp_path):
    stack, marks = stack_of(12), str(tmp_path)

    def die_once(index):
        """Slice 6 is read once to be checked; its second reading kills the worker."""
        if index == 6:
            count = len(os.listdir(marks))  # noqa: PTH208
            os.mkdir(f"{marks}/{count}")  # noqa: PTH102
            if count == 1:
                os._exit(1)

    def read(block, block_id):
        die_once(block_id[0])
        return block

    lazy = da.from_array(stack, (1, 48, 40)).map_blocks(read, meta=stack[:0])
    with LocalCluster(
        n_workers=2, threads_per_worker=1, host="127.0.0.1", dashboard_address=None
    ) as cluster:
        address = cluster.scheduler_address
        result = ncs.reconstruct_stack(lazy, mask=MASK, scheduler=address)
        grid = ncs.sweep(sampled(), "normal", {"mu": [1, 2]}, scheduler=address)
    assert len(list(tmp_path.iterdir())) >= 3
    assert result.failures == {}
    assert np.array_equal(result.image, ncs.reconstruct_stack(stack, mask=MASK).image)
    assert np.array_equal(grid.images[1], ncs.reconstruct(sampled(), mu=2).image)
