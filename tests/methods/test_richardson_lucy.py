import numpy as np
import pytest
from skimage.restoration import richardson_lucy
from support import METHODS, lit, scene

import napari_normal_cs as ncs
from napari_normal_cs.acquisition.psf import gaussian
from napari_normal_cs.methods.registry import methods_for

NAME = "richardson-lucy"
LOPSIDED = np.outer([1, 4, 2], [1, 2, 5, 3, 0.5]) / 80.5


@pytest.mark.parametrize(
    ("shape", "psf", "joint"),
    [
        ((41, 44), LOPSIDED, None),
        ((3, 41, 44), LOPSIDED, "series"),
        ((3, 41, 44), LOPSIDED, "volume"),
        ((20, 41, 44), np.multiply.outer([0.2, 0.5, 0.3], LOPSIDED), "volume"),
    ],
)
def test_the_interior_is_that_of_scikit_image(shape, psf, joint):
    light = np.random.default_rng(0).uniform(5, 90, shape)
    measurement = ncs.observe(light + 100, psf=psf, gain=0, offset=100)
    ours = ncs.reconstruct(measurement, NAME, iterations=4, joint=joint).image - 100
    theirs = richardson_lucy(light, np.array(psf, ndmin=len(shape)), 4, clip=False)
    inside = (slice(8, -8) if psf.ndim == 3 else ...), slice(8, -8), slice(16, -16)
    np.testing.assert_allclose(ours[inside], theirs[inside], rtol=2e-3)


@pytest.mark.parametrize("value", [0, 7, 1e12])
def test_an_even_image_stays_even_up_to_its_border(value):
    result = ncs.reconstruct(ncs.observe(np.full((20, 24), float(value)), blur=2), NAME)
    np.testing.assert_allclose(result.image, value, rtol=1e-3)


@pytest.mark.parametrize("camera", [{"gain": 0}, {"gain": 1 / 2000, "offset": 0}])
def test_it_sharpens_with_either_noise_and_shows_its_progress(camera):
    truth = scene()
    seen = ncs.degrade(lit(truth), blur=1.5, photons=2000)
    states = list(ncs.iterate(ncs.observe(seen, blur=1.5, **camera), NAME, iterations=20))
    assert ncs.snr(truth, states[-1].image) > ncs.snr(truth, seen) + 1
    assert states[-1].image.min() >= 0
    assert (len(states[-1].history), states[-1].converged) == (20, True)
    assert np.all(np.diff([state.progress for state in states]) > 0)


def test_a_negative_offset_does_not_make_light_negative():
    points = np.zeros((40, 40))
    points[10:30:8, 10:30:8] = 1000
    seen = np.maximum(ncs.degrade(points, blur=1.5), 0)
    result = ncs.reconstruct(ncs.observe(seen, blur=1.5, gain=1, offset=-500), NAME)
    assert result.image.min() > -1e-3
    assert result.image.max() > 2 * seen.max()


def test_pixels_below_the_offset_are_named():
    result = ncs.reconstruct(ncs.observe(scene() - 0.1, blur=1, gain=0), NAME, iterations=2)
    assert any("below the offset" in note for note in result.notes)


def test_tuning_with_no_reference_sees_the_noise_that_it_amplifies():
    seen = ncs.degrade(1 + scene(), blur=1, noise=0.1)
    best = ncs.tune(ncs.observe(seen, blur=1, gain=0), NAME, budget=6, workers=1)
    assert best.params["iterations"] < 30


def test_it_is_refused_and_left_out_where_it_does_not_apply():
    kspace = ncs.simulate(scene(), np.ones(scene().shape, bool))
    for measurement, reason in ((kspace, "k-space"), (ncs.observe(scene()), "undoes a blur")):
        for start in (ncs.reconstruct, ncs.iterate):
            with pytest.raises(ValueError, match=reason):
                start(measurement, NAME)
        assert tuple(methods_for(None, measurement)) == METHODS
    volume = ncs.observe(np.stack([scene()] * 3), psf=gaussian(1))
    assert set(methods_for("volume", volume)) == {*METHODS, NAME} - {"wavelet"}


def test_a_volume_in_blocks_is_the_whole_one():
    volume = np.stack([scene() * (1 + n) for n in range(4)]) + 1
    deblurring = ncs.Acquisition(task="deblur", blur=1, gain=0)
    recipe = ncs.Recipe(
        method=NAME, params={"iterations": 5}, acquisition=deblurring, joint="volume"
    )
    whole, blocks = (ncs.run(volume, recipe, block=size, workers=1).image for size in (None, 24))
    np.testing.assert_allclose(blocks, whole, rtol=1e-3)
