"""Stacks whose slices are solved together: in whole rows, and in blocks."""

import dask.array as da
import numpy as np
import pytest
import zarr
from scipy.ndimage import gaussian_filter
from support import assert_close, ball, frames, watched

import napari_normal_cs as ncs
from napari_normal_cs.pipeline import blocks, execution

DENOISE = ncs.Acquisition(task="denoise")
BLOBS = (gaussian_filter(np.random.default_rng(0).standard_normal((36, 60, 20)), 3) > 0) * 0.8 + 0.1
NOISY = ncs.degrade(BLOBS, noise=0.1)
BLOCK = (18, 30, 20)


def restore(source, method="tv", acquisition=DENOISE, **options):
    return ncs.reconstruct_stack(source, method, acquisition=acquisition, joint="volume", **options)


def test_a_volume_that_fits_is_solved_whole():
    stack, whole = restore(NOISY, "normal"), ncs.reconstruct(ncs.observe(NOISY), joint="volume")
    assert stack.done.all()
    assert np.array_equal(stack.image, whole.image)
    assert np.array_equal(stack.normals, whole.normals.swapaxes(0, 1))


@pytest.mark.parametrize(
    ("method", "blur", "photons"), [("normal", 0, None), ("low-rank", 0, None), ("tv", 1, 40)]
)
def test_blocks_leave_no_seams(method, blur, photons):
    seen = ncs.degrade(
        BLOBS, blur=(2 * blur, blur, blur), noise=0 if photons else 0.1, photons=photons
    )
    task = "deblur" if blur else "denoise"
    gain = 0.9 / photons if photons else None
    acquisition = ncs.Acquisition(task=task, blur=blur, axial_blur=2 * blur, gain=gain)
    whole = restore(seen, method, acquisition).image
    tiled = restore(seen, method, acquisition, block=BLOCK).image
    assert ncs.snr(BLOBS, tiled) > ncs.snr(BLOBS, whole) - 0.3
    for axis in (0, 1):  # A seam is lost among the other jumps, or in the image's own error.
        jumps = np.moveaxis(np.diff(tiled - whole, axis=axis), axis, 0).std((1, 2))
        assert jumps[BLOCK[axis] - 1] < max(1.5 * np.median(jumps), 0.2 * (whole - BLOBS).std())


def test_a_volume_too_large_for_memory_streams_to_zarr(tmp_path, monkeypatch):
    monkeypatch.setattr(blocks, "available_memory", lambda: 80 * NOISY.size)
    monkeypatch.setattr(blocks, "check_memory", lambda *_: None)
    source = zarr.create_array(tmp_path / "in.zarr", data=NOISY, chunks=(8, 32, 20))
    stack = restore(source, output=tmp_path / "out.zarr", iterations=20)
    assert stack.whole is None
    assert stack.image.chunks[1] < NOISY.shape[1]
    assert ncs.snr(BLOBS, ncs.load_image(tmp_path / "out.zarr")) > ncs.snr(BLOBS, NOISY) + 4


def test_blocks_resume_as_they_were_begun(tmp_path, monkeypatch):
    path, recipe = (
        tmp_path / "out.zarr",
        ncs.Recipe(method="tv", acquisition=DENOISE, joint="volume"),
    )
    steps = watched(NOISY, recipe, path, workers=1, block=BLOCK)
    first = next(run for run in steps if run.progress >= 0.5).result()
    steps.close()
    assert first.done.tolist() == [True] * 18 + [False] * 18
    with pytest.raises(ValueError, match=r"block .* has changed"):
        restore(NOISY[::-1], output=path)
    with pytest.raises(ValueError, match="block was"):
        restore(NOISY, output=path, block=12)
    expected, solved, solve = restore(NOISY, block=BLOCK).image, [], execution.solve_unit
    monkeypatch.setattr(execution, "solve_unit", lambda *given: solved.append(1) or solve(*given))
    assert np.array_equal(ncs.run(NOISY, recipe, path).image[:], expected)
    assert len(solved) == 2


def test_a_bad_block_costs_no_other():
    broken = NOISY.copy()
    broken[0, 0, 0] = np.nan
    stack = restore(broken, block=BLOCK)
    assert "NaN" in stack.failures[0,]
    assert stack.done.tolist() == [False] * 18 + [True] * 18


def test_a_cluster_gives_what_threads_do():
    from distributed import LocalCluster

    lazy, four = da.from_array(NOISY, (9, 30, 20)), np.stack([frames(), 2 * frames()])
    with LocalCluster(
        1, processes=False, dashboard_address=None, host="127.0.0.1", protocol="tcp"
    ) as cluster:
        tiled = restore(lazy, block=BLOCK, scheduler=cluster.scheduler_address)
        rows = restore(four, scheduler=cluster.scheduler_address)
    assert np.array_equal(tiled.image, restore(NOISY, block=BLOCK).image)
    assert np.array_equal(rows.image, restore(four).image)


def test_a_volume_joins_the_last_axis_and_a_series_the_first():
    source = ncs.degrade(ball((6, 24, 20)), noise=0.05).reshape(2, 3, 24, 20)
    for way, axis, row in (
        ("volume", None, np.s_[1]),
        ("series", None, np.s_[:, 2]),
        ("volume", 0, np.s_[:, 2]),
    ):
        stack = ncs.reconstruct_stack(source, "tv", acquisition=DENOISE, joint=way, axis=axis)
        assert_close(
            stack.image[row], ncs.reconstruct(ncs.observe(source[row]), "tv", joint=way).image, 0.02
        )


@pytest.mark.parametrize("drawn", [{"kind": "radial"}, {"trajectory": "golden-angle", "shots": 9}])
def test_a_series_of_colours_can_have_a_pattern_for_each(drawn):
    colour = np.moveaxis(frames(3), 0, -1)
    same, varied = (
        ncs.reconstruct_stack(
            colour,
            "tv",
            acquisition=ncs.Acquisition(vary_mask=vary, **drawn),
            by_channel=True,
            joint="series",
        )
        for vary in (False, True)
    )
    assert ncs.snr(frames(3), varied.image) > ncs.snr(frames(3), same.image) + 1


@pytest.mark.parametrize(
    ("options", "reason"),
    [
        ({"block": 8}, "give joint too"),
        ({"joint": "series", "block": 8}, "Only a volume"),
        ({"joint": "volume", "block": (8, 8)}, "one size"),
        ({"joint": "volume", "block": 0}, "block must be"),
        ({"joint": "volume", "axis": 3}, "axis must be"),
        ({"joint": "volume", "by_channel": True}, "as luminance"),
    ],
)
def test_bad_options_are_refused(options, reason):
    with pytest.raises(ValueError, match=reason):
        ncs.reconstruct_stack(NOISY, acquisition=DENOISE, **options)


@pytest.mark.parametrize("bad", [0, 17, 35])
def test_a_failure_names_a_slice_that_is_not_done(bad):
    broken = NOISY.copy()
    broken[bad, 5, 5] = np.inf
    stack = restore(broken, "zero-filled", block=(6, 30, 20))
    assert stack.failures
    assert not any(stack.done[at] for at in stack.failures)


def test_resumed_blocks_keep_the_noise_model_that_they_began_with(tmp_path):
    broken = NOISY.copy()
    broken[-1] = np.inf
    restore(broken, output=tmp_path, block=BLOCK)
    model = zarr.open_group(tmp_path).attrs["model"]
    assert restore(NOISY, output=tmp_path).done.all()
    assert zarr.open_group(tmp_path).attrs["model"] == model
    assert model["noise"][0] == pytest.approx(0.08, rel=0.5)
