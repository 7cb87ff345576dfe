"""Resuming and overwriting a stack of results."""

import subprocess
import sys
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
import zarr
from support import coil_kspace, coil_maps, scene, watched

import napari_normal_cs as ncs
from napari_normal_cs.pipeline import stores, zarr_store

COILS = ncs.Measurement(
    np.stack([coil_kspace()] * 2), coil_axis=1, coil_maps=np.stack([coil_maps()] * 2)
)
PLAIN = ncs.Measurement(COILS.kspace[:, 0])
STACK = np.stack([scene()] * 3)
RECIPE = ncs.Recipe(method="zero-filled", acquisition=ncs.Acquisition(kind="radial"))


def contents(folder):
    return {path: path.read_bytes() for path in folder.rglob("*") if path.is_file()}


@pytest.mark.parametrize(
    ("scan", "change"),
    [
        (COILS, {"coil_maps": COILS.coil_maps[:, ::-1]}),
        (COILS, {"coil_maps": None}),
        (COILS, {"image_shape": (30, 30)}),
        (PLAIN, {"noise_std": 0.1}),
        (PLAIN, {"real": True}),
        (PLAIN, {"psf": np.ones((3, 3)) / 9}),
    ],
)
def test_resuming_notices_all_that_changes_the_result(tmp_path, scan, change):
    ncs.reconstruct_stack(scan, "zero-filled", output=tmp_path)
    with pytest.raises(ValueError, match="begun on other data"):
        ncs.reconstruct_stack(replace(scan, **change), "zero-filled", output=tmp_path)
    relabelled = replace(scan, spacing=(2, 2), notes=("Moved.",))
    assert ncs.reconstruct_stack(relabelled, "zero-filled", output=tmp_path).done.all()


def test_a_store_of_version_1_notices_another_crop(tmp_path, monkeypatch):
    with monkeypatch.context() as patch:
        patch.setattr(stores, "VERSION", 1)
        patch.setattr(zarr_store, "VERSION", 1)
        ncs.reconstruct_stack(COILS, "zero-filled", output=tmp_path)
    with pytest.raises(ValueError, match="48×40, and would now be 30×30"):
        ncs.reconstruct_stack(replace(COILS, image_shape=(30, 30)), "zero-filled", output=tmp_path)
    assert ncs.reconstruct_stack(COILS, "zero-filled", output=tmp_path).done.all()


@pytest.fixture
def old(tmp_path):
    ncs.run(STACK[:2], RECIPE, tmp_path / "a.zarr")
    return tmp_path / "a.zarr"


def test_the_old_stack_stays_until_a_new_slice_is_solved(old):
    before = contents(old.parent)
    for run in watched(STACK, RECIPE, old, overwrite=True):
        assert (contents(old) == before) == (run.progress == 0)
    assert list(old.parent.iterdir()) == [old]
    expected = ncs.run(STACK, RECIPE).image
    assert np.array_equal(zarr.open_group(old)["image"][...], expected)
    assert np.array_equal(run.result().image[...], expected)


def test_an_overwrite_that_fails_keeps_the_old_stack(old, monkeypatch):
    def rename(folder, target, rename=Path.rename):
        if target == old and zarr.open_group(folder)["image"].shape[0] == 3:
            raise OSError("busy")
        return rename(folder, target)

    before = contents(old.parent)
    with pytest.raises(ValueError, match="needs a mask"):
        ncs.run(STACK, ncs.Recipe(), old, overwrite=True)
    monkeypatch.setattr(Path, "rename", rename)
    with pytest.raises(OSError, match=r"a\.zarr: busy"):
        ncs.run(STACK, RECIPE, old, overwrite=True)
    assert contents(old.parent) == before


def test_only_a_stack_is_overwritten(old):
    with pytest.raises(ValueError, match="not a stack of results"):
        next(watched(STACK, RECIPE, old.parent, overwrite=True))


@pytest.mark.parametrize("overwrite", [False, True])
def test_a_store_has_one_writer(tmp_path, overwrite):
    path, other = tmp_path / "a.zarr", replace(RECIPE, method="tv" if overwrite else "zero-filled")
    first = watched(STACK, RECIPE, path, workers=1)
    next(run for run in first if run.progress)
    with pytest.raises(ValueError, match="Another run is writing"):
        ncs.run(STACK, other, path, overwrite=overwrite)
    first.close()
    assert ncs.run(STACK, other, path, overwrite=overwrite).done.all()
    assert list(tmp_path.iterdir()) == [path]


def test_a_writer_that_died_leaves_no_lock(tmp_path):
    code = (
        "import os, sys, napari_normal_cs.pipeline.zarr_store as store, pathlib\n"
        "with store._only_writer(pathlib.Path(sys.argv[1])): os._exit(0)"
    )
    subprocess.run([sys.executable, "-c", code, tmp_path / "a.zarr"], check=True)
    assert ncs.run(STACK, RECIPE, tmp_path / "a.zarr").done.all()


def spaced(depth):
    return ncs.Geometry(axes="zyx", spacing=(depth, 1, 1), units=("mm",) * 3)


@pytest.mark.parametrize(
    "source",
    [
        lambda depth: {"source": ncs.observe(STACK, spacing=(depth, 1, 1))},
        lambda depth: {"source": replace(ncs.observe(STACK), slice_spacing=depth)},
        lambda depth: {"source": STACK, "geometry": spaced(depth)},
    ],
)
def test_resuming_a_volume_notices_its_spacing(tmp_path, source):
    task = "denoise" if "geometry" in source(2) else "sample"
    recipe = ncs.Recipe(method="tv", acquisition=ncs.Acquisition(task=task), joint="volume")
    for _ in range(2):
        assert ncs.run(**source(2), recipe=recipe, output=tmp_path / "a.zarr").done.all()
    with pytest.raises(ValueError, match="spacing was"):
        ncs.run(**source(5), recipe=recipe, output=tmp_path / "a.zarr")


@pytest.mark.parametrize(
    "change",
    [
        {"slice": (1,)},
        {"region": ((0, 40), (0, 40))},
        {"axis": 1},
        {"scale": 3},
        {"acquisition": ncs.Acquisition(kind="spiral", shots=4)},
        {"acquisition": ncs.Acquisition(kind="radial", shots=4, vary_mask=True)},
        {"acquisition": ncs.Acquisition(kind="radial", shots=4, nonnegative=True)},
    ],
)
def test_resuming_notices_each_part_of_a_recipe(tmp_path, change):
    recipe = replace(RECIPE, acquisition=ncs.Acquisition(kind="radial", shots=4))
    ncs.run(STACK, recipe, tmp_path / "a.zarr")
    with pytest.raises(ValueError, match="other settings"):
        ncs.run(STACK, replace(recipe, **change), tmp_path / "a.zarr")


def test_a_store_resumes_whatever_zarr_s_default_format_is(tmp_path):
    with zarr.config.set({"default_zarr_format": 2}):
        for _ in range(2):
            assert ncs.run(STACK, RECIPE, tmp_path / "a.zarr").done.all()
