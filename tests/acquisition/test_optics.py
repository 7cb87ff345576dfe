"""Theoretical PSFs, and PSFs whose pixels are not the image's."""

import numpy as np
import pytest
import tifffile
from scipy.special import j1
from support import scene

import napari_normal_cs as ncs
from napari_normal_cs.acquisition.psf import gaussian
from napari_normal_cs.acquisition.psf_sampling import resampled
from napari_normal_cs.cli import main
from napari_normal_cs.io.scripts import write_script
from napari_normal_cs.pipeline.dataset import Dataset
from napari_normal_cs.pipeline.plan import Plan

DRY = {"aperture": 0.2, "wavelength": 500, "refractive_index": 1.0}
OIL = {"aperture": 1.4, "wavelength": 520, "refractive_index": 1.515}
LENS_FLAGS = "--aperture 1.4 --wavelength 520 --refractive-index 1.515"


def from_centre(psf, axis):
    key = [size // 2 for size in psf.shape]
    key[axis] = slice(key[axis], None)
    return psf[tuple(key)] / psf.max()


def first_minimum(profile):
    return np.argmax(np.diff(profile) > 0)


def geometry(*sizes, unit="µm"):
    return ncs.Geometry(axes=tuple("zyx"[-len(sizes) :]), spacing=sizes, units=(unit,) * len(sizes))


def planned(shape, stated, joint=None, **settings):
    acquisition = ncs.Acquisition(task="deblur", gain=0, **settings)
    recipe = ncs.Recipe(method="zero-filled", acquisition=acquisition, joint=joint)
    return Plan(Dataset(np.broadcast_to(scene(shape[-2:]), shape), stated), recipe)


def psf_of(plan):
    unit = plan.unit()
    return unit.measure(unit.read(plan.dataset.data))[0].psf


@pytest.mark.parametrize(("kind", "power"), [("widefield", 1), ("confocal", 2)])
def test_a_low_aperture_gives_the_airy_pattern(kind, power):
    profile = from_centre(ncs.make_psf(kind, **DRY, spacing=(0.1, 0.05)), 1)
    v = 2 * np.pi * 0.2 / 0.5 * 0.05 * np.arange(1, len(profile))
    np.testing.assert_allclose(profile[1:], (2 * j1(v) / v) ** (2 * power), atol=3e-3)
    width = 2 * 0.05 * np.interp(-0.5, -profile[:20], np.arange(20))
    assert width == pytest.approx((0.514, 0.369)[power - 1] * 0.5 / 0.2, rel=0.01)


def test_the_first_zeros_are_where_theory_has_them():
    across = from_centre(ncs.make_psf("widefield", **DRY, spacing=(0.05, 0.05)), 0)
    assert 0.05 * first_minimum(across) == pytest.approx(0.61 * 0.5 / 0.2, abs=0.03)
    for lens, step, pixel in ((DRY, 1, 0.6), (OIL, 0.025, 0.09)):
        along = from_centre(ncs.make_psf("widefield", **lens, spacing=(step, pixel, pixel)), 0)
        index = lens["refractive_index"]
        zero = lens["wavelength"] / 1000 / (index - np.sqrt(index**2 - lens["aperture"] ** 2))
        assert step * first_minimum(along) == pytest.approx(zero, rel=0.05)


def test_a_large_pixel_gets_all_the_light_that_falls_on_it():
    fine, coarse = (ncs.make_psf("widefield", **OIL, spacing=(n, n)) for n in (0.04, 0.36))
    middle = len(fine) // 2
    inside = fine[middle - 4 : middle + 5, middle - 4 : middle + 5].sum()
    assert coarse.max() == pytest.approx(inside, rel=0.02)


@pytest.mark.parametrize("spacing", [(0.01, 0.01, 0.01), (0.3, 0.1, 0.2), (500, 500, 500)])
@pytest.mark.parametrize("kind", ["widefield", "confocal"])
def test_it_is_centred_bounded_and_sums_to_one(kind, spacing):
    psf = ncs.make_psf(kind, **OIL | {"aperture": 1.515}, spacing=spacing)
    assert np.all(np.less_equal(psf.shape, (65, 129, 129)))
    assert psf.sum() == pytest.approx(1)
    assert psf[tuple(size // 2 for size in psf.shape)] == psf.max()
    np.testing.assert_allclose(psf, np.flip(psf), atol=1e-12)


@pytest.mark.parametrize(
    ("change", "words"),
    [
        ({"refractive_index": 1.33}, "cannot exceed the refractive index"),
        ({"wavelength": 0.52}, "nanometres"),
        ({"spacing": (1e-4, 1e-4)}, "micrometres"),
        ({"spacing": 0.1}, "height and width"),
    ],
)
def test_an_impossible_microscope_is_refused(change, words):
    with pytest.raises(ValueError, match=words):
        ncs.make_psf("widefield", **OIL | {"spacing": (0.1, 0.1)} | change)


@pytest.mark.parametrize("joint", [None, "series", "volume"])
@pytest.mark.parametrize("is_stated", [True, False])
def test_a_microscope_has_the_pixels_of_the_source_or_of_the_setting(joint, is_stated):
    sizes = 0.3, 0.1, 0.1
    stated = geometry(300, 100, 100, unit="nm") if is_stated else geometry(9, 9, 9)
    own = {"microscope": "confocal", "spacing": None if is_stated else sizes, **OIL}
    plan = planned((6, 32, 32), stated, joint, **own)
    expected = ncs.make_psf("confocal", **OIL, spacing=sizes[joint != "volume" :])
    for each in (plan, Plan(plan.dataset, plan.recipe)):
        np.testing.assert_allclose(psf_of(each), expected, atol=1e-6)


def test_a_microscope_names_what_it_lacks_and_fits_a_small_image():
    lens = {"microscope": "widefield", **OIL}
    with pytest.raises(ValueError, match="needs the pixel size"):
        planned((6, 32, 32), geometry(3, 1, 1, unit=None), "volume", **lens)
    with pytest.raises(ValueError, match="step between its slices"):
        planned((6, 32, 32), None, "volume", spacing=(0.1, 0.1), **lens)
    with pytest.raises(ValueError, match="needs its wavelength and refractive index"):
        ncs.Acquisition(task="deblur", microscope="confocal", aperture=1)
    assert psf_of(planned((8, 8), geometry(0.05, 0.05), **lens)).shape == (17, 17)


@pytest.mark.parametrize("ratios", [(2, 2), (0.5, 0.7), (1.5, 1, 0.4), (2.5, 3)])
@pytest.mark.parametrize("is_even", [False, True])
def test_resampling_keeps_the_light_the_centre_and_the_width(ratios, is_even):
    psf = np.pad(gaussian(*[4] * len(ratios)), (int(is_even), 0))
    new = resampled(psf, ratios)
    assert new.sum() == pytest.approx(1)
    for axis, ratio in enumerate(ratios):
        light = np.moveaxis(new, axis, 0).reshape(new.shape[axis], -1).sum(1)
        places = ratio * (np.arange(len(light)) - len(light) // 2)
        assert light @ places == pytest.approx(0, abs=1e-3)
        assert (light @ places**2) ** 0.5 == pytest.approx(4, rel=0.03)


def test_fine_detail_does_not_alias():
    assert np.ptp(resampled(np.tile([1.0, 0, 0], (1, 11)), (3,))[:, 1:-1]) < 1e-9


def test_a_plan_resamples_once_and_says_so():
    own = {"psf": gaussian(2, 3, 3), "psf_spacing": (0.1, 0.05, 0.05)}
    plan = planned((6, 32, 32), geometry(0.2, 0.1, 0.1), "volume", **own)
    assert psf_of(plan).max() == pytest.approx(gaussian(1, 1.5, 1.5).max(), rel=0.08)
    (note,) = plan.dataset.notes
    assert "pixel size is 0.1 × 0.05 × 0.05 µm and the image's is 0.2 × 0.1 × 0.1 µm" in note
    assert Plan(plan.dataset, plan.recipe).recipe.acquisition.psf is plan.recipe.acquisition.psf
    for stated, notes in ((None, 0), (geometry(0.0502, 0.05), 0), (geometry(353, 353), 1)):
        plan = planned((32, 32), stated, **own)
        assert plan.recipe.acquisition.psf is own["psf"]
        assert len(plan.dataset.notes) == notes


@pytest.mark.parametrize("shape", [(32, 32), (2, 32, 32)])
@pytest.mark.parametrize("blur", ["--psf psf.tif", f"--microscope widefield {LENS_FLAGS}"])
def test_flags_recipes_and_scripts_agree(shape, blur, tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    image = np.broadcast_to(scene((32, 32)), shape)
    for name, data, per_micron in (("in", image, 10), ("psf", gaussian(2), 20)):
        tags = {"resolution": (per_micron,) * 2, "metadata": {"unit": "um"}}
        tifffile.imwrite(f"{name}.tif", data.astype("f4"), imagej=True, **tags)
    flags = f"{blur} --gain 0 --method richardson-lucy --iterations 2 --save-recipe r.toml"
    assert main(f"reconstruct in.tif {flags} -o out.npy".split()) == 0
    assert ("pixel size is 0.05 × 0.05 µm" in capsys.readouterr().out) == ("--psf" in blur)
    names = {}
    exec(write_script(ncs.load_recipe("r.toml"), "source = 'in.tif'"), names)
    np.testing.assert_array_equal(names["result"].image, np.load("out.npy"))
