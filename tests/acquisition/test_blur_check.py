import re

import numpy as np
import pytest
from scipy.ndimage import gaussian_filter
from support import public

import napari_normal_cs as ncs
from napari_normal_cs.acquisition.blur_check import blur_warning
from napari_normal_cs.acquisition.psf import gaussian, point_spread


def seen(name, blur, noise):
    rng = np.random.default_rng(0)
    if name == "beads":
        image = np.zeros((96, 110))
        image[tuple(rng.integers(5, 90, (2, 12)))] = 1
    else:
        image = ncs.load_image(f"sample:{name}").astype(float)
    image = gaussian_filter(image, blur)
    return image + rng.normal(0, noise * np.ptp(image), image.shape)


scenes = pytest.mark.parametrize("name", ["photograph", "phantom", "texture", "beads"])


@scenes
@pytest.mark.parametrize("noise", [0, 0.01, 0.3])
def test_a_right_or_understated_blur_passes(name, noise):
    for blur in (0.7, 2, 5):
        image = seen(name, blur, noise)
        assert blur_warning(image, gaussian(blur)) == blur_warning(image, gaussian(blur / 2)) == ()


@scenes
def test_an_overstated_blur_is_named_with_the_widest_that_fits(name):
    image = seen(name, 2, 0.003)
    (note,) = blur_warning(image, gaussian(4))
    widest = float(re.search(r"blur that fits is a Gaussian of ([\d.]+) pixels, not 4:", note)[1])
    assert 2 <= widest < 3.2
    assert blur_warning(image, gaussian(0.9 * widest)) == ()
    assert note in ncs.observe(image, blur=4).notes


def spoiled(image, defect):
    image, (rows, columns) = image / np.ptp(image) + 0.3, np.indices(image.shape)
    if defect == "hot pixels":
        image[20::40, 30::50] = 5
    elif defect == "saturation":
        image = np.minimum(image, np.percentile(image, 95))
    elif defect == "zero border":
        image[rows + 0.3 * columns < 0.35 * len(image)] = 0
    else:
        image[np.hypot(rows - rows.mean(), columns - columns.mean()) > 0.4 * len(image)] = np.nan
    return image


def is_warned(image, **options):
    return any("widest blur" in note for note in ncs.observe(image, **options).notes)


@pytest.mark.parametrize("name", ["photograph", "texture"])
@pytest.mark.parametrize("defect", ["hot pixels", "saturation", "zero border", "NaN"])
def test_bad_pixels_neither_hide_too_wide_a_blur_nor_feign_one(name, defect):
    image = spoiled(seen(name, 1.5, 0.005), defect)
    assert ncs.observe(image).notes
    assert is_warned(image, blur=4)
    assert not is_warned(image, blur=1.5)


def test_shared_noise_neither_hides_too_wide_a_blur_nor_feigns_one():
    noise = gaussian_filter(np.random.default_rng(1).standard_normal((256, 256)), 1)
    known = {"noise_std": 0.005, "correlation": 3.5}  # A Gaussian of 1 pixel gives √(4π).
    for blur, is_too_sharp in ((1, True), (4, False)):
        image = seen("photograph", blur, 0)
        image = image / np.ptp(image) + 0.005 * noise / noise.std()
        assert is_warned(image, blur=4, **known) == is_too_sharp


def test_a_sharp_image_on_a_ground_of_zeros_is_warned_of_before_any_other_note():
    warning, border = ncs.observe(ncs.load_image("sample:mri"), blur=2).notes
    assert "widest blur" in warning
    assert "filled with zeros" in border


def test_a_volume_is_judged_by_its_most_varied_slice_and_any_psf_by_a_factor():
    volume = np.zeros((5, 96, 110))
    volume[3] = seen("beads", 1.5, 0.003)
    (note,) = blur_warning(volume, gaussian(1, 3, 3.3))
    assert 0.45 < float(re.search(r"([\d.]+) times as wide", note)[1]) < 0.75


@pytest.mark.parametrize("image", [np.ones((40, 40)), np.eye(5), np.zeros((2, 30, 300))])
def test_an_image_that_says_nothing_passes(image):
    assert blur_warning(image, gaussian(1)) == ()


@pytest.mark.parametrize("name", ["bars", "bead"])
def test_published_volumes_fit_their_own_psfs(name):
    volume, psf = (
        ncs.load_image(public(f"deconvolution/{name}_{part}.tif")) for part in ("data", "kernel")
    )
    assert blur_warning(volume, point_spread(0, psf, volume.shape)[0]) == ()
