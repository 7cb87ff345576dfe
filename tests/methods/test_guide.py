"""A guide helps where it is true, is set aside where it is not, and never outweighs the data."""

import numpy as np
import pytest
from support import coil_maps, public

import napari_normal_cs as ncs
from napari_normal_cs.acquisition.fourier import to_kspace


def binned(name):
    return ncs.load_image(f"sample:{name}").reshape(128, 2, 128, 2).mean((1, 3))[16:112, 16:112]


TARGET, GUIDE = binned("follow-up"), binned("mri")
MASK = ncs.make_mask("radial", TARGET.shape, 0.2)
SAMPLED = ncs.simulate(TARGET, MASK)
QUICK = {"nl-normal": {"rounds": 16}, "low-rank": {"rounds": 16}, "nltv": {"steps": 2}}
THREE = np.stack([TARGET, np.roll(TARGET, 1, 0), np.roll(TARGET, 2, 0)])
THREE_GUIDES = np.stack([GUIDE, np.roll(GUIDE, 1, 0), np.roll(GUIDE, 2, 0)])
WAYS = {
    "noisy": lambda: ncs.simulate(TARGET, MASK, noise=0.05),
    "complex": lambda: ncs.simulate(TARGET * np.exp(1j * np.linspace(0, 2, 96)), MASK),
    "coils": lambda: ncs.Measurement(
        to_kspace(coil_maps((96, 96)) * TARGET),
        ncs.make_mask("poisson", (96, 96), 0.2, centre=0.2),
        coil_axis=0,
    ),
    "spokes": lambda: ncs.simulate(TARGET, trajectory=ncs.make_trajectory("radial", (96, 96), 16)),
    "denoise": lambda: ncs.observe(ncs.degrade(TARGET, noise=0.15)),
    "deblur": lambda: ncs.observe(ncs.degrade(TARGET, blur=1.5, noise=0.02), blur=1.5),
    "counts": lambda: ncs.observe(ncs.degrade(TARGET, photons=10), gain=TARGET.max() / 10),
    "series": lambda: ncs.simulate(THREE, MASK),
    "volume": lambda: ncs.simulate(THREE, MASK),
}


def score(measurement=SAMPLED, method="normal", **options):
    result = ncs.reconstruct(measurement, method, **QUICK.get(method, {}) | options)
    return ncs.snr(THREE if result.joint else TARGET, result.image), result


@pytest.mark.parametrize("way", WAYS)
def test_a_guide_helps_every_way_of_measuring(way):
    joint, measurement = way if way in ("series", "volume") else None, WAYS[way]()
    guided, result = score(measurement, joint=joint, guide=THREE_GUIDES if joint else GUIDE)
    assert guided > score(measurement, joint=joint)[0] + 0.3
    assert result.params["guide_weight"] > 0
    assert "The guide gained" in result.notes[-1]
    assert result.disagreement.shape == result.image.shape


@pytest.mark.parametrize(
    ("method", "options"),
    [
        ("normal", {"regulariser": "vectors"}),
        ("nltv", {}),
        ("low-rank", {}),
        ("nl-normal", {}),
        ("nl-normal", {"regulariser": "spectral", "steps": 3}),
    ],
)
def test_a_guide_helps_every_method_that_takes_one(method, options):
    guided = score(method=method, guide=GUIDE, guide_weight=1, **options)[0]
    assert guided > score(method=method, **options)[0] + 0.3


@pytest.mark.parametrize("method", ["normal", "nl-normal"])
@pytest.mark.parametrize("unrelated", ["photograph", "noise", "blank"])
def test_an_unrelated_guide_costs_next_to_nothing(method, unrelated):
    guides = {"noise": np.random.default_rng(0).random((96, 96)), "blank": np.ones((96, 96))}
    guide = guides[unrelated] if unrelated in guides else binned(unrelated)
    guided, result = score(method=method, guide=guide)
    assert guided > score(method=method)[0] - 0.2
    assert ("set aside" in result.notes[-1]) == (result.params["guide_weight"] == 0)


@pytest.mark.parametrize("shift", [(2, 0), (-3, 2)])
def test_a_guide_that_moved_is_moved_back(shift):
    moved, result = score(guide=np.roll(GUIDE, shift, (0, 1)))
    assert moved > score(guide=GUIDE)[0] - 0.2 * np.hypot(*shift)  # The rim that left is lost.
    assert "It was moved by" in result.notes[-1]
    assert moved > score(guide=np.roll(GUIDE, shift, (0, 1)), guide_shift=0)[0] + 1


def test_the_guide_s_units_and_sign_do_not_matter():
    assert score(guide=5 - 1e3 * GUIDE)[0] == pytest.approx(score(guide=GUIDE)[0], abs=0.02)


def test_a_new_spot_stays_and_one_in_the_guide_alone_does_not_show():
    inside = np.hypot(*(np.indices((96, 96)) - np.reshape([30, 36], (2, 1, 1)))) <= 3
    spotted = ncs.simulate(TARGET + 0.2 * inside, MASK)

    def contrast(after, before):
        return (after[1].image - before[1].image)[inside].mean() / 0.2

    usual, new = score(guide=GUIDE), score(spotted, guide=GUIDE)
    assert contrast(new, usual) > 0.9 * contrast(score(spotted), score())
    assert abs(contrast(score(guide=GUIDE + 0.2 * np.ptp(GUIDE) * inside), usual)) < 0.1
    assert new[1].disagreement[inside].mean() > 1.5 * usual[1].disagreement[inside].mean()


def test_a_guided_result_is_saved_whole_and_can_be_made_again(tmp_path):
    result = score(guide=np.roll(GUIDE, 2, 0))[1]
    ncs.save(tmp_path / "a.ncs", result)
    saved = ncs.load_result(tmp_path / "a.ncs")
    assert np.array_equal(saved.disagreement, result.disagreement)
    again = ncs.reconstruct(saved.measurement, saved.method, **saved.params)
    assert np.array_equal(again.image, result.image)


@pytest.mark.parametrize("method", ["normal", "nltv"])
def test_a_cache_notices_another_guide_or_weight(method):
    cache, guide = ncs.Cache(), GUIDE.copy()
    for change, weight in ((0, 1), (0, 1), (0, 3), (300, 3)):
        guide[:48] += change
        options = {"method": method, "guide": guide, "guide_weight": weight}
        assert np.array_equal(score(cache=cache, **options)[1].image, score(**options)[1].image)


def test_tuning_and_comparing_take_a_guide():
    plain = score()[0]
    assert (
        ncs.snr(TARGET, ncs.tune(SAMPLED, "normal", guide=GUIDE, preset="natural", budget=1).image)
        > plain + 1
    )
    weights = ncs.sweep(SAMPLED, "normal", {"guide_weight": [0, 1]}, guide=GUIDE).scores
    assert weights[1] > weights[0]
    assert (
        ncs.compare(SAMPLED, ["tv", "normal"], guide=GUIDE, reference=TARGET).best.score > plain + 1
    )
    assert "does not use a guide" in score(method="tv", guide=GUIDE)[1].notes[-1]


@pytest.mark.parametrize(
    ("guide", "cause"),
    [(GUIDE[1:], "95×96 but the image is 96×96"), (GUIDE * np.nan, "NaN"), ("t1.nii", "guide is")],
)
def test_a_bad_guide_is_refused(guide, cause):
    with pytest.raises(ValueError, match=cause):
        ncs.iterate(SAMPLED, guide=guide)


def test_the_public_pairs_reach_their_figure():
    scores = []
    for name in ("t2_from_t1", "flair_from_t2", "lesions_flair_from_t1", "follow_up"):
        pair = np.load(public(f"pairs/{name}.npz"))
        result = ncs.reconstruct(ncs.simulate(pair["target"], pair["mask"]), guide=pair["guide"])
        scores.append(ncs.snr(pair["target"], result.image))
    assert np.mean(scores) > 20.3
