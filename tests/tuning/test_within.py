import numpy as np
import pytest
from scipy.ndimage import gaussian_filter
from support import coil_kspace, frames, sampled, scene, varied_masks

import napari_normal_cs as ncs

SHAPE = (64, 64)
FLAT, TEXTURED = np.zeros((2, *SHAPE), bool)
FLAT[6:58, 4:26] = TEXTURED[6:58, 38:60] = True
ALPHAS = {"alpha": [3, 10, 30, 100, 300]}


def halves():
    texture = gaussian_filter(np.random.default_rng(0).standard_normal(SHAPE), 1)
    return (0.5 + 0.7 * texture * (np.arange(64) >= 32)).astype(np.float32)


def measured(task):
    if task == "k-space":
        return ncs.simulate(halves(), ncs.make_mask("radial", SHAPE, 0.4), noise=0.05)
    return ncs.observe(ncs.degrade(halves(), noise=0.05))


@pytest.mark.parametrize("task", ["k-space", "denoise"])
def test_each_region_gets_its_own_best_setting_with_a_reference_and_without(task):
    measurement, chosen = measured(task), []
    for within in (FLAT, TEXTURED):
        true = ncs.sweep(measurement, "tv", ALPHAS, reference=halves(), within=within)
        snrs = [ncs.snr(halves()[within], image[within]) for image in true.images]
        np.testing.assert_allclose(true.scores, snrs)
        best = ncs.sweep(measurement, "tv", ALPHAS, within=within).scores.argmax()
        assert abs(best - true.scores.argmax()) <= 1
        chosen.append(best)
    assert chosen[0] < chosen[1]


def test_every_pixel_scores_as_no_region_does():
    measurement, everywhere = sampled(noise=0.03), np.ones((48, 40), bool)
    methods = ["zero-filled", "tv", "wavelet"]
    for reference in (scene(), None):
        whole, within = (
            ncs.compare(measurement, methods, reference=reference, within=each).scores
            for each in (None, everywhere)
        )
        np.testing.assert_allclose(within, whole, atol=1e-3)


def test_a_search_goes_by_the_region():
    flat, textured = (
        ncs.tune(measured("denoise"), "tv", budget=6, within=each) for each in (FLAT, TEXTURED)
    )
    assert flat.params["alpha"] < textured.params["alpha"]


@pytest.mark.parametrize("kind", ["coils", "series", "volume", "blurred volume"])
def test_coils_and_stacks_are_scored_within_a_plane(kind):
    joint, within = kind.split()[-1], scene() > 0.3
    if kind == "coils":
        mask, joint = ncs.make_mask("cartesian", (48, 40), 0.5), None
        measurement = ncs.Measurement(coil_kspace() * mask, mask, coil_axis=0)
    elif kind == "blurred volume":
        measurement = ncs.observe(ncs.degrade(frames(), blur=1, noise=0.03), blur=1)
    else:
        measurement = ncs.simulate(frames(), varied_masks())
    grid = ncs.compare(measurement, ["zero-filled", "tv"], joint=joint, within=within)
    assert grid.best.method == "tv"


@pytest.mark.parametrize(
    ("within", "cause"),
    [
        (np.ones((48, 40)), "must be booleans"),
        (np.ones((40, 48), bool), "same shape"),
        (np.zeros((48, 40), bool), "empty"),
    ],
)
def test_a_bad_region_is_refused(within, cause):
    with pytest.raises(ValueError, match=cause):
        ncs.tune(sampled(), within=within)
