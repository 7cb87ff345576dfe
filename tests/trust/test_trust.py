import json

import numpy as np
import pytest
from scipy import ndimage
from scipy.stats import spearmanr
from support import METHODS, assert_close, coil_maps, frames, scene

import napari_normal_cs as ncs
from napari_normal_cs.acquisition.fourier import to_image, to_kspace
from napari_normal_cs.cli import main
from napari_normal_cs.trust import repeats

TRUTH = scene()
MASK = ncs.make_mask("random", TRUTH.shape, 0.35, centre=0.25)
PHASE = np.exp(1j * np.linspace(0, 3, TRUTH.shape[1]))
PLACE = 24, 18
CAMERA = {"gain": 1 / 300, "offset": 0, "noise_std": 0}


def noise(shape):
    return 0.02 * np.random.default_rng(0).normal(size=shape)


def counted(truth, blur):
    """Return counts with noise that does not depend on small changes of the truth."""
    light = 0.1 + ndimage.gaussian_filter(truth, blur)
    return ncs.observe(light + noise(truth.shape), blur=blur, **CAMERA)


# Each takes a truth, so that a spot can really be added to it.
WAYS = {
    "real": lambda truth: ncs.simulate(truth, MASK),
    "complex": lambda truth: ncs.Measurement(to_kspace(truth * PHASE), MASK),
    "coils": lambda truth: ncs.Measurement(
        to_kspace(truth * PHASE * coil_maps()), MASK, coil_axis=0, coil_maps=3 * coil_maps()
    ),
    "spokes": lambda truth: ncs.simulate(
        truth, trajectory=ncs.make_trajectory("radial", truth.shape, 14)
    ),
    "noisy": lambda truth: ncs.observe(truth + noise(truth.shape), noise_std=0.02),
    "blurred": lambda truth: ncs.observe(
        ndimage.gaussian_filter(truth, 1.5) + noise(truth.shape), blur=1.5, noise_std=0.02
    ),
    "counts": lambda truth: counted(truth, 0),
    "blurred counts": lambda truth: counted(truth, 1.0),
}


@pytest.mark.parametrize("way", WAYS)
def test_every_way_of_measuring(way):
    result = ncs.reconstruct(WAYS[way](TRUTH), "tv")
    units = 1 / 3 if way == "coils" else 1
    truth = units * (TRUTH + 0.1 * ("counts" in way))
    image = np.abs(result.image) if np.iscomplexobj(result.image) else result.image

    estimate = ncs.estimate_error(result)
    assert estimate.map.shape == truth.shape
    assert estimate.snr == pytest.approx(ncs.snr(truth, image), abs=5)

    probe = ncs.probe(result, PLACE, radius=2.5, contrast=0.15)
    height = probe.result.spot.height
    inside = np.hypot(*(np.indices(truth.shape).T - PLACE).T) <= 2.5
    again = ncs.reconstruct(WAYS[way](TRUTH + height / units * inside), "tv", **result.params).image
    really = (np.abs(again) if np.iscomplexobj(again) else again) - image
    assert probe.recovered == pytest.approx(really[inside].mean() / height, abs=0.05)

    parts = ncs.split_measured(result)
    assert_close(parts.measured + parts.inferred, image, 1e-5)
    share = np.linalg.norm(parts.inferred) / np.linalg.norm(image)
    assert share < 1e-3 if way in ("noisy", "counts") else 0.01 < share < 0.5


def test_the_map_ranks_and_covers_the_error_in_six_solves(monkeypatch):
    truth = ncs.load_image("sample:mri")[::2, ::2]
    result = ncs.reconstruct(ncs.simulate(truth, ncs.make_mask("radial", truth.shape, 0.3)))
    solves, solving = [], repeats.solving
    monkeypatch.setattr(repeats, "solving", lambda *run: solves.append(1) or solving(*run))
    estimate, error, inside = (
        ncs.estimate_error(result),
        result.image - truth,
        truth > 0.1 * truth.max(),
    )
    assert len(solves) == 6
    local = ndimage.gaussian_filter(error**2, 2)
    assert spearmanr(estimate.map[inside], local[inside])[0] > 0.5
    assert 0.88 < np.mean(np.abs(error[inside]) < 2 * estimate.map[inside]) < 0.98
    assert estimate.snr == pytest.approx(ncs.snr(truth, result.image), abs=1.5)


def test_zero_filling_has_closed_forms():
    result = ncs.reconstruct(ncs.Measurement(to_kspace(TRUTH), MASK, real=True), "zero-filled")
    probe = ncs.probe(result, PLACE, radius=2, contrast=-0.2)
    spot = probe.result.spot.height * (np.hypot(*(np.indices(TRUTH.shape).T - PLACE).T) <= 2)
    assert_close(probe.response, ncs.simulate(spot, MASK).zero_filled(), 1e-3)
    assert np.abs(ncs.split_measured(result).inferred).max() < 1e-3


def test_the_inferred_part_has_nothing_in_the_samples():
    inferred = ncs.split_measured(ncs.reconstruct(ncs.simulate(TRUTH, MASK), "tv")).inferred
    assert np.linalg.norm(to_image(to_kspace(inferred) * MASK)) < 0.01 * np.linalg.norm(inferred)


@pytest.mark.parametrize("method", METHODS)
def test_every_method(method):
    result = ncs.reconstruct(ncs.simulate(TRUTH, MASK, noise=0.02), method)
    assert ncs.estimate_error(result).snr == pytest.approx(ncs.snr(TRUTH, result.image), abs=4)


@pytest.mark.parametrize("joint", ["series", "volume"])
@pytest.mark.parametrize("way", ["sampled", "blurred"])
def test_slices_that_were_solved_together(way, joint):
    seen = ncs.degrade(frames(), blur=1, noise=0.02)
    measurement = ncs.simulate(frames(), MASK) if way == "sampled" else ncs.observe(seen, blur=1)
    result = ncs.reconstruct(measurement, "tv", joint=joint)
    assert ncs.estimate_error(result).snr == pytest.approx(ncs.snr(frames(), result.image), abs=5)
    probe = ncs.probe(result, (1, *PLACE), contrast=0.3)
    assert 0.4 < probe.recovered < 1.1
    beside = probe.response[2, *PLACE] / probe.response[1, *PLACE]
    assert (beside > 0.5) == (joint == "volume")
    least = (measurement.zero_filled(), 35) if way == "sampled" else (result.image, 15)
    assert ncs.snr(least[0], ncs.split_measured(result).measured) > least[1]


def test_a_guided_and_a_masked_image():
    guided = ncs.reconstruct(ncs.simulate(TRUTH, MASK), guide=1 - TRUTH, guide_weight=1)
    unguided = ncs.reconstruct(ncs.simulate(TRUTH, MASK))
    assert ncs.estimate_error(guided).snr > ncs.estimate_error(unguided).snr + 3
    seen = TRUTH + noise(TRUTH.shape)
    seen[:12] = np.nan
    result = ncs.reconstruct(ncs.observe(seen), "tv")
    for values in (ncs.estimate_error(result).map, ncs.split_measured(result).inferred):
        assert np.array_equal(np.isnan(values), np.isnan(seen))
    with pytest.raises(ValueError, match="NaN"):
        ncs.probe(result, (3, 3))


@pytest.mark.parametrize(
    ("place", "options", "words"),
    [
        ((1, 2, 3), {}, "row and column"),
        ("12", {}, "row and column"),
        ((48, 0), {}, "outside"),
        ((np.nan, 0), {}, "outside"),
        (PLACE, {"radius": 0}, "radius"),
        (PLACE, {"contrast": 0}, "contrast"),
    ],
)
def test_a_bad_probe_is_refused(place, options, words):
    with pytest.raises(ValueError, match=words):
        ncs.probe(ncs.reconstruct(ncs.simulate(TRUTH, MASK), "zero-filled"), place, **options)


def test_only_a_finished_result_is_checked():
    measurement = ncs.simulate(TRUTH, MASK)
    with pytest.raises(ValueError, match="unfinished"):
        ncs.estimate_error(next(ncs.iterate(measurement)))
    with pytest.raises(ValueError, match="Expected a Result"):
        ncs.estimate_error(measurement)


def test_the_command_adds_its_checks_to_a_saved_result(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    result = ncs.reconstruct(ncs.simulate(TRUTH, MASK), "tv")
    ncs.save("a.ncs", result, reference=TRUTH)
    assert not main(["trust", "a.ncs", "-o", "b.ncs", "--json"])
    estimate = ncs.estimate_error(result)
    assert json.loads(capsys.readouterr().out)["estimated_snr"] == pytest.approx(estimate.snr)
    assert not main(["trust", "b.ncs", "--probe", "24", "18", "--radius", "2", "-o", "c.ncs"])
    assert "kept" in capsys.readouterr().out
    saved, probe = ncs.load_result("c.ncs"), ncs.probe(result, PLACE, radius=2)
    assert saved.spot == probe.result.spot
    assert_close(saved.expected_error, estimate.map, 1e-5)
    assert_close(saved.measured_part + saved.inferred_part, result.image, 1e-5)
    assert not main(["trust", "a.ncs", "-o", "map.npy"])
    assert_close(np.load("map.npy"), estimate.map, 1e-5)
    assert main(["trust", "a.ncs", "--radius", "2"])
    assert "--probe" in capsys.readouterr().err
