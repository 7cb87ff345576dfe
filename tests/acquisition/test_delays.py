"""Gradient delays of spokes are found and corrected, and nothing else is taken for them."""

import shutil
import subprocess

import numpy as np
import pytest
from scipy.io import savemat
from support import assert_close, coil_maps, complex_scene, public, scene

import napari_normal_cs as ncs
from napari_normal_cs.acquisition.delays import estimate_delays
from napari_normal_cs.cli import main

SHAPE = 48, 48
ORDERS = {"full circle": (0, 360 / 25), "half circle": (0, 180 / 25), "golden": (90, 111.246)}
COILS = coil_maps(SHAPE, 3) * scene(SHAPE)


def spokes(order="golden", shape=SHAPE):
    return ncs.make_trajectory("radial", shape, 25, angles=ORDERS[order])


def late(points, rows, columns, cross):
    directions = points[:, -1:] / np.linalg.norm(points[:, -1:], axis=-1, keepdims=True)
    return points + directions @ [[rows, cross], [cross, columns]]


def measure(images, points, noise=0.005):
    return np.stack(
        [
            ncs.simulate(image, trajectory=points, noise=noise, seed=seed).kspace
            for seed, image in enumerate(images)
        ]
    )


def estimate(samples, points, shape=SHAPE):
    return estimate_delays(samples, points, np.ones(points.shape[:2], bool), shape)


@pytest.mark.parametrize("order", ORDERS)
@pytest.mark.parametrize(
    ("images", "delays"),
    [([scene(SHAPE)], (2, 2, 0)), ([complex_scene(SHAPE)], (-2, 1, 0.4)), (COILS, (0.1, 0, 0))],
)
def test_delays_are_found_in_any_order_of_spokes(order, images, delays):
    found = estimate(measure(images, late(spokes(order), *delays)), spokes(order))
    np.testing.assert_allclose(found, delays, atol=0.005)


def test_an_echo_that_the_images_phase_moves_is_no_delay():
    image, points = scene(SHAPE) * np.exp(0.22j * np.arange(48)), spokes("half circle")
    found = estimate(measure([image], late(points, 2, 2, 0)), points)
    np.testing.assert_allclose(found, (2, 2, 0), atol=0.005)


def test_a_late_echo_in_an_oblong_image_is_a_whole_number_of_samples():
    points = spokes(shape=(48, 32))
    samples = measure([scene((48, 32))], points)
    found = estimate(samples[..., 2:], points[:, :-2], (48, 32))
    np.testing.assert_allclose(found, (1, 1, 0), atol=0.005)


@pytest.mark.parametrize("noise", [0, 0.01, 0.3])
@pytest.mark.parametrize("count", [5, 25])
def test_no_delay_is_found_where_there_is_none(noise, count):
    points = spokes()[:count]
    assert estimate(measure(COILS[:1], points, noise), points) is None


def test_a_phase_that_follows_the_spokes_does_not_bias_the_delays():
    eddy = np.exp(0.2j * np.cos(np.radians(360 / 25 * np.arange(25))))[:, None]
    points = spokes("full circle")
    found = estimate(measure(COILS, late(points, 0.6, 0.3, 0)) * eddy, points)
    np.testing.assert_allclose(found, (0.6, 0.3, 0), atol=0.005)


def test_other_faults_are_not_taken_for_delays():
    samples = measure(COILS, spokes())
    fading = 1 + 0.3 * np.exp(-np.arange(25) / 6)[:, None]
    assert estimate(samples * fading, spokes()) is None
    assert estimate(samples, spokes("half circle")) is None
    assert estimate(0 * samples, spokes()) is None


@pytest.mark.parametrize(
    "points",
    [
        ncs.make_trajectory("spiral", SHAPE, 8),
        spokes()[:, 48:],
        np.moveaxis(np.indices(SHAPE), 0, -1) - 24.0,
    ],
)
def test_shots_that_are_not_whole_spokes_are_left_alone(points):
    assert estimate(np.roll(measure(COILS, points), 1, -1), points) is None


def test_a_delay_of_two_cycles_costs_under_half_a_decibel(tmp_path):
    scores = []
    for delays in ((0, 0, 0), (2, 1.4, -0.3)):
        samples = measure([complex_scene(SHAPE)], late(spokes(), *delays))[0]
        savemat(tmp_path / "a.mat", {"data": samples, "traj": spokes()})
        result = ncs.reconstruct(ncs.load(tmp_path / "a.mat"), "tv")
        assert ("gradient delay" in " ".join(result.notes)) == any(delays)
        scores.append(ncs.snr(scene(SHAPE), np.abs(result.image)))
    assert scores[1] > scores[0] - 0.5 > 15


def test_one_option_gives_the_delays_or_turns_them_off(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    savemat("a.mat", {"data": measure(COILS, late(spokes(), 1, 1, 0)), "traj": spokes()})
    assert np.array_equal(ncs.load("a.mat", delays=0).trajectory, spokes())
    for given, meant in ((-5, (-5, -5, 0)), ((1, 2), (1, 2, 0)), ([1, 2, 3], (1, 2, 3))):
        assert_close(ncs.load("a.mat", delays=given).trajectory, late(spokes(), *meant))
    words = "reconstruct a.mat --delays 0.5 -1 --method zero-filled -o a.ncs --save-recipe r.toml"
    assert main(words.split()) == 0
    assert main(["reconstruct", "a.mat", "--recipe", "r.toml", "-o", "b.ncs"]) == 0
    saved = ncs.load("b.ncs")
    assert_close(saved.trajectory, late(spokes(), 0.5, -1, 0))
    assert "delay of 0.5 down the rows and -1 along" in " ".join(saved.notes)


@pytest.mark.parametrize(
    ("trajectory", "delays", "cause"),
    [
        ("radial", "late", "up to three numbers"),
        ("radial", (1, 2, 3, 4), "up to three numbers"),
        ("radial", 5.1, "from -5 to 5"),
        ("radial", np.nan, "from -5 to 5"),
        ("spiral", 1, "other shots"),
        (None, 1, "give trajectory"),
    ],
)
def test_delays_that_cannot_apply_are_refused(tmp_path, trajectory, delays, cause):
    on_grid = ncs.simulate(scene(), np.ones((48, 40))).kspace
    np.save(tmp_path / "a.npy", measure(COILS, spokes()) if trajectory else on_grid)
    with pytest.raises(ValueError, match=cause):
        ncs.load(tmp_path / "a.npy", trajectory=trajectory, delays=delays)


def test_arrays_are_corrected_only_on_request():
    samples = np.stack([measure(COILS, late(spokes(), 1, 0.5, 0))] * 2)
    assert_close(ncs.Measurement.from_trajectory(samples, spokes(), SHAPE, 1).trajectory, spokes())
    scan = ncs.Measurement.from_trajectory(samples, spokes(), SHAPE, 1, delays="auto")
    assert_close(scan.trajectory, late(spokes(), 1, 0.5, 0), 2e-4)
    assert "estimated gradient delay" in scan.notes[-1]


def test_frames_with_their_own_spokes_share_one_estimate(tmp_path):
    points = np.stack([ncs.make_trajectory("golden-angle", SHAPE, 9, seed=n) for n in range(4)])
    actual = np.stack([late(each, 1, -0.5, 0.2) for each in points])
    samples = np.stack([measure(COILS, each) for each in actual])
    np.savez(tmp_path / "a.npz", data=samples, traj=points)
    kept = np.arange(9)[:, None] != 4
    assert_close(ncs.load(tmp_path / "a.npz", mask=kept).trajectory, actual, 2e-4)


@pytest.mark.skipif(not shutil.which("bart"), reason="BART is not installed")
def test_delays_that_bart_simulates_are_undone(tmp_path):
    drawing = "traj -r -x 32 -y 21"
    for words in (f"{drawing} t", f"{drawing} -O -q 1.2:0.6:0.2 late", "phantom -k -t late k"):
        subprocess.run(["bart", *words.split()], cwd=tmp_path, check=True)
    found = ncs.load(tmp_path / "k.cfl", trajectory="t")
    actual = ncs.load(tmp_path / "k.cfl", trajectory="late", matrix=32, delays=0)
    assert_close(found.trajectory, actual.trajectory, 2e-4)


@pytest.mark.parametrize(
    ("name", "trajectory"),
    [("radial48_brain.npz", None), ("goettingen_radial.cfl", "goettingen_traj")],
)
def test_a_public_scan_whose_trajectory_is_right_is_left_alone(name, trajectory):
    scan = ncs.load(public(f"noncartesian/{name}"), trajectory=trajectory)
    assert "delay" not in " ".join(scan.notes)
