import numpy as np
import pytest
from scipy import ndimage
from support import METHODS, assert_close, scene

import napari_normal_cs as ncs
from napari_normal_cs.acquisition.noise import image_noise
from napari_normal_cs.acquisition.psf import gaussian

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


def spots(peak, width=3.0):
    points = np.zeros((128, 128))
    points[tuple(np.random.default_rng(0).integers(10, 118, (2, 20)))] = 1
    image = ndimage.gaussian_filter(points, width)
    return image * peak / image.max()


@pytest.mark.parametrize(("peak", "width"), [(3, 1.4), (30, 3), (1000, 3), (1000, 1.4)])
@pytest.mark.parametrize("unit", [1, 1 / 4095])
def test_raw_counts_are_recognised(peak, width, unit):
    measurement = ncs.observe(unit * np.random.default_rng(0).poisson(spots(peak, width)))
    assert measurement.gain == pytest.approx(unit, rel=0.1)
    assert measurement.offset == pytest.approx(0, abs=0.5 * unit)
    assert measurement.nonnegative
    assert "photon counts" in measurement.notes[0]


def test_a_camera_is_recognised():
    rng = np.random.default_rng(0)
    seen = 2.5 * rng.poisson(spots(200)) + rng.normal(100, 4, (128, 128))
    found = ncs.observe(seen.round())
    assert (found.gain, found.noise_std) == pytest.approx((2.5, 4), rel=0.2)
    assert found.offset == pytest.approx(100, abs=1)
    given = ncs.observe(seen, gain=2, offset=99, noise_std=3, nonnegative=False)
    assert (given.gain, given.offset, given.noise_std, given.nonnegative) == (2, 99, 3, False)
    assert ncs.observe(seen, gain=0).gain is ncs.observe(seen, noise_std=4).gain is None


@pytest.mark.parametrize("noise", [0, 0.003, 0.01, 0.1])
def test_white_noise_stays_white(noise):
    seen = ncs.degrade(PHOTO, noise=noise)
    measurement = ncs.observe(seen)
    assert (measurement.gain, measurement.notes) == (None, ())
    assert measurement.noise_std == image_noise(seen)


def test_a_clipped_background_does_not_hide_the_noise():
    seen = np.maximum(spots(40) + np.random.default_rng(0).normal(-2, 1, (128, 128)), 0)
    measurement = ncs.observe(seen)
    assert measurement.gain is None
    assert measurement.noise_std == pytest.approx(1, rel=0.3)


@pytest.mark.parametrize("noise_std", [None, 0])
def test_rounded_images_are_not_taken_as_noiseless(noise_std):
    truth = spots(100)
    seen = ncs.degrade(truth, blur=2).round()
    result = ncs.reconstruct(ncs.observe(seen, blur=2, noise_std=noise_std), "tv")
    assert ncs.snr(truth, result.image) > ncs.snr(truth, seen) + 3


def test_photons_are_counted_at_the_peak():
    seen = ncs.degrade(np.full((64, 64), 5.0), photons=100)
    assert (seen.mean(), seen.std()) == pytest.approx((5, 0.5), rel=0.05)


BELL = np.pad(gaussian(2), 8)
GRAIN = np.random.default_rng(0).normal(0, 1e-4, BELL.shape)


@pytest.mark.parametrize(
    ("psf", "words"),
    [
        (np.roll(BELL, (-3, 5), (0, 1)), ["off centre"]),
        (np.fft.ifftshift(BELL), ["corners"]),
        (BELL + 0.002, ["background"]),
        (np.roll(BELL, 4, 0) + 0.01 + GRAIN, ["background", "off centre"]),
    ],
)
def test_a_measured_psf_is_tidied(psf, words):
    notes = ncs.observe(ncs.degrade(PHOTO, blur=2), psf=psf).notes
    assert all(word in note for word, note in zip(words, notes, strict=True))
    assert_close(ncs.degrade(PHOTO, psf=psf), ncs.degrade(PHOTO, blur=2), 1e-2)


@pytest.mark.parametrize(
    "psf",
    [
        np.eye(7),
        np.eye(15),
        np.tri(11),
        np.ones((9, 12)),
        np.ones((1, 9)),
        np.roll(BELL, 1, 0),
        BELL[12:-12, 12:-12],
        1 / (4 + np.sum((np.indices((21, 21)) - 10) ** 2, 0)),
    ],
)
def test_a_deliberate_kernel_is_left_alone(psf):
    measurement = ncs.observe(ncs.degrade(PHOTO, psf=psf), psf=psf)
    assert not measurement.notes
    assert_close(measurement.psf, psf / psf.sum())
