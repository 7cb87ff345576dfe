"""A guide reaches every unit: from arrays and files, through recipes, flags and scripts."""

from dataclasses import replace

import dask.array as da
import nibabel
import numpy as np
import pytest
import zarr
from scipy import ndimage
from support import assert_close, frames

import napari_normal_cs as ncs
from napari_normal_cs.cli import main
from napari_normal_cs.io import scripts
from napari_normal_cs.pipeline.dataset import open_dataset
from napari_normal_cs.pipeline.guides import guide_for

TRUTH = frames(3)
GUIDE = 1 - TRUTH**2
MASK = ncs.make_mask("radial", (48, 40), 0.25)
SAMPLING, FIXED = ncs.Acquisition(mask=MASK), {"guide_weight": 1, "guide_shift": 0, "steps": 2}


@pytest.mark.parametrize("guide", [GUIDE, GUIDE[0], da.from_array(GUIDE, (1, 48, 40))])
@pytest.mark.parametrize("joint", [None, "series", "volume"])
def test_each_slice_gets_its_own_part_of_the_guide(guide, joint):
    done = ncs.reconstruct_stack(TRUTH, mask=MASK, guide=guide, joint=joint, scale=1, **FIXED)
    stack = replace(ncs.simulate(TRUTH, MASK), scale=1, guide=guide)
    if joint is None:
        assert_close(done.image[2], ncs.reconstruct(stack.slice(2), **FIXED).image)
        assert done.notes == ("The guide has weight 1.",)
    else:
        assert_close(done.image, ncs.reconstruct(stack, joint=joint, **FIXED).image)


def test_a_guide_is_cut_and_turned_with_its_image():
    last = [np.moveaxis(np.tile(each, (2, 1, 1)), 0, -1) for each in (TRUTH, GUIDE)]
    noisy = {"acquisition": ncs.Acquisition(task="denoise"), "params": FIXED}
    recipe = ncs.Recipe(guide=last[1], axis=2, slice=4, region=((8, 40), (0, 30)), **noisy)
    assert_close(ncs.run(last[0], recipe).whole.measurement.guide, GUIDE[1, 8:40, :30])


@pytest.mark.parametrize("in_a_file", [False, True])
def test_recipes_scripts_and_flags_carry_the_guide(in_a_file, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    np.save("in.npy", TRUTH[0]), np.save("Guide é.npy", GUIDE[0])
    recipe = ncs.Recipe(acquisition=SAMPLING, guide="Guide é.npy" if in_a_file else GUIDE[0])
    expected = ncs.reconstruct(ncs.simulate(TRUTH[0], MASK), guide=GUIDE[0]).image
    ncs.save_recipe("r.toml", recipe)
    exec(scripts.write_script(recipe, "source = 'in.npy'"), names := {})
    assert np.array_equal(names["result"].image, expected)
    for flags, is_guided in (
        ([], True),
        (["--guide", "none"], False),
        (["--guide", "Guide é.npy"], True),
    ):
        words = "reconstruct in.npy --recipe r.toml -o out.npy --force"
        assert main([*words.split(), *flags]) == 0
        assert np.array_equal(np.load("out.npy"), expected) == is_guided


def test_a_guide_s_file_is_resampled_by_the_positions_that_the_files_state(tmp_path):
    def write(name, shape, affine):
        places = nibabel.affines.apply_affine(affine, np.moveaxis(np.indices(shape), 0, -1))
        nibabel.Nifti1Image(places @ [1.0, 2, 3], affine).to_filename(tmp_path / name)
        return tmp_path / name

    image = open_dataset(write("image.nii", (12, 10, 6), np.diag([1.0, 1, 2, 1])), {})
    turned = np.array([[0, -2.0, 0, 20], [1.5, 0, 0, -3], [0, 0, 1, -1], [0, 0, 0, 1]])
    assert_close(guide_for(image, write("guide.nii", (14, 12, 15), turned)), image.data)
    turned[0, 3] = 500
    with pytest.raises(ValueError, match="do not overlap"):
        guide_for(image, write("far.nii", (14, 12, 15), turned))
    with pytest.raises(ValueError, match="6×10×11 but the image is 6×10×12"):
        guide_for(image, np.ones((6, 10, 11)))


@pytest.mark.parametrize("other", [None, GUIDE[::-1]])
def test_resuming_notices_another_guide(other, tmp_path):
    options = {"mask": MASK, "output": tmp_path, **FIXED}
    for _ in range(2):
        assert ncs.reconstruct_stack(TRUTH, guide=GUIDE, **options).done.all()
    with pytest.raises(ValueError, match="has changed"):
        ncs.reconstruct_stack(TRUTH, guide=other, **options)


def test_blocks_share_one_use_of_the_guide(tmp_path):
    blobs = ndimage.gaussian_filter(np.random.default_rng(0).standard_normal((12, 60, 24)), 2)
    truth = ndimage.gaussian_filter(1.0 * (blobs > 0), 0.7)
    options = {
        "acquisition": ncs.Acquisition(task="denoise"),
        "joint": "volume",
        "block": (12, 30, 24),
    }
    noisy = ncs.degrade(truth, noise=0.3)
    guided = ncs.reconstruct_stack(noisy, guide=1 - truth, output=tmp_path, **options)
    assert (
        guided.params["guide_weight"]
        == zarr.open_group(tmp_path).attrs["model"]["guide"]["weight"]
        > 0
    )
    assert (
        ncs.snr(truth, guided.image[:])
        > ncs.snr(truth, ncs.reconstruct_stack(noisy, **options).image) + 0.5
    )
