"""Files that a release wrote still open, resume, and give images as good as they did."""

import json
import shutil
import tomllib

import h5py
import numpy as np
import pytest
import zarr
from releases.records import RELEASES, STORES, name_of, read
from support import scene

import napari_normal_cs as ncs
from napari_normal_cs.io.results import read_saved

ROUNDING = 0.05  # Decibels that another processor's arithmetic may cost.


def each_of(kind):
    cases = [(at, *item) for at in RELEASES for item in read(at, "expected").get(kind, {}).items()]
    ids = [f"{release.name}-{name}" for release, name, _ in cases]
    return pytest.mark.parametrize(("release", "name", "expected"), cases, ids=ids)


def inputs(release):
    with np.load(release / "inputs.npz") as arrays:
        return dict(arrays)


def snr_of(result):
    image = result.image
    return ncs.snr(np.broadcast_to(scene(image.shape[-2:]), image.shape), image)


@each_of("results")
def test_a_result_reopens_whole(release, name, expected):
    saved = read_saved(release / name)
    result = saved.result
    owners = {part: getattr(result, part) for part in ("measurement", "graph", "groups")}
    owners["result"] = result
    with h5py.File(release / name) as file:
        for group in file.keys() - {"history", "reference"}:
            for key, dataset in file[group].items():
                np.testing.assert_array_equal(getattr(owners[group], key), dataset[()], strict=True)
            for key, value in json.loads(file[group].attrs["values"]).items():
                loaded = json.loads(json.dumps(getattr(owners[group], key)))
                if key == "params" and result.method == "normal":
                    value = {"regulariser": "vectors"} | value  # The only one that there was.
                assert loaded == value, key
        assert np.array_equal(result.history, file["history"])
        assert np.array_equal(saved.reference, file.get("reference"))
    assert result.method == expected["method"]
    assert snr_of(result) == pytest.approx(expected["snr"], abs=1e-2)
    if result.method == "nl-normal":
        assert result.neighbours(10, 10)[1].sum() == pytest.approx(2)


@each_of("results")
def test_a_result_can_be_made_again(release, name, expected):
    old = ncs.load_result(release / name)
    new = ncs.reconstruct(ncs.load(release / name), old.method, joint=old.joint, **old.params)
    assert snr_of(new) > expected["snr"] - ROUNDING


@pytest.mark.parametrize("release", RELEASES, ids=name_of)
def test_a_half_finished_stack_resumes(release, tmp_path):
    expected, given = read(release, "expected")["stack"], inputs(release)
    shutil.unpack_archive(release / "stack.zip", tmp_path)
    group, done = zarr.open_group(tmp_path, mode="r+"), np.array(expected["done"])
    assert 0 < done.sum() < done.size
    marked = group["image"][...]
    marked[done, 0, 0] = 1e-4  # Solving a finished slice again would wipe this.
    group["image"][...] = marked

    params = group.attrs["settings"]["parameters"] | {"alpha": None}
    options = {"mask": given["stack_mask"], "output": tmp_path}
    result = ncs.reconstruct_stack(given["stack"], "normal", **options, **params)
    assert result.done.all()
    assert result.params["regulariser"] == "vectors"
    assert np.array_equal(result.image[...][done], marked[done])
    assert result.normals[...].any((1, 2, 3)).all()
    for index in np.flatnonzero(~done):
        snr = ncs.snr(given["stack"][index], result.image[int(index)])
        assert snr > expected["snr"][index] - ROUNDING


@each_of("joined stacks")
def test_a_half_finished_joined_run_resumes(release, name, expected, tmp_path):
    (source, _, options), given = STORES[name], inputs(release)
    shutil.unpack_archive(release / f"{name}.zip", tmp_path)
    group, done = zarr.open_group(tmp_path, mode="r+"), np.array(expected["done"])
    assert 0 < done.sum() < done.size
    marked = group["image"][...]
    marked[done, 0, 0] = 1e-4
    group["image"][...] = marked

    result = ncs.reconstruct_stack(given[source], output=tmp_path, **options)
    assert result.done.all()
    assert result.params["regulariser"] == "vectors"
    assert np.array_equal(result.image[...][done], marked[done])
    snr = ncs.snr(given[source.removeprefix("noisy_")], result.image[...])
    assert snr > expected["snr"] - ROUNDING


@each_of("recipes")
def test_a_recipe_gives_an_image_as_good(release, name, expected):
    recipe, given = ncs.load_recipe(release / name), inputs(release)
    written = tomllib.loads((release / name).read_text("utf-8"))
    assert recipe.method == written["method"]
    if recipe.method == "normal" and written["version"] < 3:
        assert recipe.params["regulariser"] == "vectors"
    for key, value in written["parameters"].items():
        assert recipe.params[key] == (None if value == "auto" else value)
    for key, array in {"mask": given["painted"], "psf": given["psf"]}.items():
        if key in written["acquisition"]:
            assert np.array_equal(getattr(recipe.acquisition, key), array)
    measurement, _ = recipe.acquisition.measure(given["image"])
    result = ncs.reconstruct(measurement, recipe.method, **recipe.params)
    assert ncs.snr(given["image"], result.image) > expected - ROUNDING


@pytest.mark.parametrize("release", RELEASES[:2], ids=name_of)
def test_an_old_stack_refuses_a_regulariser_that_it_did_not_begin_with(release, tmp_path):
    shutil.unpack_archive(release / "stack.zip", tmp_path)
    given = inputs(release)
    options = {"mask": given["stack_mask"], "gamma": 0.7, "output": tmp_path}
    with pytest.raises(ValueError, match="regulariser was vectors"):
        ncs.reconstruct_stack(given["stack"], regulariser="orientation", **options)


@pytest.mark.parametrize(("alpha", "is_former"), [("30", True), ('"auto"', False)])
def test_an_old_recipe_s_alpha_keeps_the_noise_model_that_it_was_tuned_for(
    alpha, is_former, tmp_path
):
    text = (
        f'version = 2\n[parameters]\nalpha = {alpha}\n[acquisition]\ntask = "denoise"\ngain = 1\n'
    )
    (tmp_path / "r.toml").write_text(text, "utf-8")
    counts = np.random.default_rng(0).poisson(30 * scene())
    measurement = ncs.run(counts, tmp_path / "r.toml").whole.measurement
    assert measurement.stabilise == measurement.repair != is_former
