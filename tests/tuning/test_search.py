import numpy as np
import pytest
from support import coil_kspace, lit, sampled, scene

import napari_normal_cs as ncs
from napari_normal_cs.methods.registry import METHODS
from napari_normal_cs.methods.run import finish
from napari_normal_cs.tuning.search import Search
from napari_normal_cs.tuning.trials import Scorer

PHOTO = ncs.load_image("sample:photograph")[30:126, 70:166]
CASES = {
    "sampled": lambda: sampled(PHOTO, noise=0.05),
    "asymmetric": lambda: ncs.simulate(PHOTO, ncs.make_mask("random", (96, 96), 0.3), noise=0.05),
    "noisy": lambda: ncs.observe(ncs.degrade(PHOTO, noise=0.1)),
    "blurred": lambda: ncs.observe(ncs.degrade(PHOTO, blur=1.5, noise=0.02), blur=1.5),
}


def counts_with_no_read_noise(blur):
    seen = ncs.degrade(lit(scene()), blur=blur, photons=50)
    return ncs.observe(seen, blur=blur, gain=scene().max() / 50, offset=0, noise_std=0)


def test_a_reference_lifts_the_defaults_and_the_params_reproduce_it():
    measurement = CASES["sampled"]()
    best = ncs.tune(measurement, "normal", reference=PHOTO, budget=25)
    assert ncs.snr(PHOTO, best.image) > ncs.snr(PHOTO, ncs.reconstruct(measurement).image)
    assert np.array_equal(ncs.reconstruct(measurement, "normal", **best.params).image, best.image)


@pytest.mark.parametrize("case", CASES)
def test_the_samples_alone_pick_nearly_the_best_alpha(case):
    measurement = CASES[case]()
    settings = [METHODS["tv"].settings(given={"alpha": a}) for a in np.geomspace(2, 5000, 12)]
    true, blind = (
        [finish(scorer.rate("tv", params)).score for params in settings]
        for scorer in (Scorer(measurement, PHOTO), Scorer(measurement))
    )
    assert np.ptp(true) > 3
    assert true[np.argmax(blind)] > max(true) - 0.3


@pytest.mark.parametrize(
    ("measure", "is_noisy"),
    [
        (lambda: sampled(), False),
        (lambda: sampled(noise=0.05), True),
        (lambda: ncs.observe(ncs.degrade(scene(), noise=0.1)), True),
        (lambda: counts_with_no_read_noise(blur=0), True),
        (lambda: counts_with_no_read_noise(blur=1), True),
    ],
    ids=["exact samples", "noisy samples", "white noise", "counts", "blurred counts"],
)
def test_alpha_is_tuned_if_there_is_noise_of_any_kind(measure, is_noisy):
    search = Search(measure(), "tv", scene(), "natural", budget=3, fixed={"iterations": 5})
    finish(search.run())
    assert len({trial.params["alpha"] for trial in search.trials}) == (3 if is_noisy else 1)


def test_tuning_falls_back_to_zero_filling_where_every_model_loses():
    noise = np.random.default_rng(0).normal(size=(64, 64))
    measurement = sampled(noise)
    found = ncs.snr(noise, ncs.tune(measurement, budget=7).image)
    assert found > ncs.snr(noise, measurement.zero_filled()) - 0.2


@pytest.mark.parametrize("centre", [0.3, 0.05])
def test_scans_are_tuned_with_or_without_coil_maps(centre):
    mask = ncs.make_mask("poisson", (48, 40), 0.35, centre=centre)
    scan = ncs.Measurement(coil_kspace(), mask, coil_axis=0)
    best = ncs.tune(scan, budget=7)
    assert best.measurement is scan
    assert ncs.snr(scene(), best.image) > ncs.snr(scene(), scan.zero_filled()) + 3


def test_the_seed_and_budget_decide_whatever_the_workers():
    searches = [Search(sampled(noise=0.03), "normal", budget=9, seed=5, workers=n) for n in (1, 3)]
    for search in searches:
        finish(search.run())
    assert len(searches[0].trials) == 9
    assert searches[0].trials == searches[1].trials


@pytest.mark.parametrize("reference", [None, np.ones((16, 16))])
def test_a_search_ends_on_a_constant_image(reference):
    best = ncs.tune(sampled(np.ones((16, 16))), "normal", reference=reference, budget=500)
    assert np.allclose(best.image, 1)


def test_fixed_parameters_stay():
    assert ncs.tune(sampled(), "normal", reference=scene(), budget=8, mu=7).params["mu"] == 7
    with pytest.raises(ValueError, match="name the method"):
        ncs.tune(sampled(), mu=7)
    with pytest.raises(ValueError, match="same shape"):
        ncs.tune(sampled(), reference=scene().T)
