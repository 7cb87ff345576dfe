import numpy as np
import pytest
from scipy import ndimage
from support import METHODS, assert_close, scene

import napari_normal_cs as ncs

PHOTO = ncs.load_image("sample:photograph")[40:136, 80:180]


def test_degrading_is_convolution():
    assert_close(ncs.degrade(PHOTO, blur=2), ndimage.gaussian_filter(PHOTO, 2))
    for shape in ((3, 5), (4, 6)):
        psf = np.random.default_rng(0).random(shape)
        assert_close(ncs.degrade(PHOTO, psf=psf), ndimage.convolve(PHOTO, psf / psf.sum()))


@pytest.mark.parametrize("method", METHODS[1:])
@pytest.mark.parametrize(("blur", "noise", "gain"), [(0, 0.1, 4), (1.5, 0.005, 2)])
def test_every_method_restores(method, blur, noise, gain):
    seen = ncs.degrade(PHOTO, blur=blur, noise=noise)
    result = ncs.reconstruct(ncs.observe(seen, blur=blur), method)
    assert ncs.snr(PHOTO, result.image) > ncs.snr(PHOTO, seen) + gain


def test_zero_filling_returns_what_was_observed():
    assert_close(ncs.reconstruct(ncs.observe(PHOTO, blur=2), "zero-filled").image, PHOTO)


@pytest.mark.parametrize(
    "psf", [np.eye(7), np.tril(np.ones((6, 5))), np.outer(*[np.hanning(11)] * 2)]
)
def test_borders_do_not_ring(psf):
    """The scene goes on beyond the frame, and is bright on one side and dark on the other."""
    whole = ndimage.gaussian_filter(PHOTO, 1) + np.linspace(0, 400, PHOTO.shape[1])
    frame = np.s_[12:-12, 12:-12]
    seen = ncs.degrade(whole, psf=psf, noise=0.002)[frame]
    error = ncs.reconstruct(ncs.observe(seen, psf=psf), "tv").image - whole[frame]
    border = np.ones(seen.shape, bool)
    border[6:-6, 6:-6] = False
    assert error[border].std() < (seen - whole[frame])[border].std()
    assert error[border].std() < 2 * error[~border].std()


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"blur": -1}, "blur must be"),
        ({"blur": 500}, "blur must be"),
        ({"blur": 1, "psf": np.ones((3, 3))}, "not both"),
        ({"psf": np.zeros((3, 3))}, "positive sum"),
        ({"psf": np.ones(3)}, "2-D"),
    ],
)
def test_a_bad_blur_is_refused(options, cause):
    with pytest.raises(ValueError, match=cause):
        ncs.observe(scene(), **options)
