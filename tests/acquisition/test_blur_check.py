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
