import numpy as np
import pytest
from support import assert_close, complex_scene, scene

import napari_normal_cs as ncs
from napari_normal_cs.acquisition.fourier import to_kspace
from napari_normal_cs.acquisition.trajectories import TRAJECTORY_KINDS, keep_shots
from napari_normal_cs.encodings.choice import encoding_of


@pytest.mark.parametrize("shape", [(12, 10), (9, 13)])
def test_the_transform_is_the_direct_sum(shape):
    rng = np.random.default_rng(0)
    image, points = (
        rng.normal(size=(*shape, 2)) @ [1, 1j],
        rng.uniform(-0.5, 0.5, (5, 7, 2)) * shape,
    )
    pixels = (np.indices(shape).reshape(2, -1).T - np.array(shape) // 2) / shape
    direct = np.exp(-2j * np.pi * points @ pixels.T) @ image.ravel() / image.size**0.5
    measurement = ncs.simulate(image, trajectory=points)
    assert_close(measurement.kspace, direct, 1e-6)
    assert_close(measurement.sampler.transform(image), direct, 1e-3)


@pytest.mark.parametrize("shape", [(48, 40), (47, 41)])
def test_whole_numbers_give_the_centred_fft_and_gridding_inverts_it(shape):
    points = np.moveaxis(np.indices(shape), 0, -1) - np.array(shape) // 2
    measurement = ncs.simulate(complex_scene(shape), trajectory=points)
    assert_close(measurement.kspace, to_kspace(complex_scene(shape)))
    assert_close(measurement.zero_filled(), complex_scene(shape), 1e-3)


@pytest.mark.parametrize("kind", TRAJECTORY_KINDS)
def test_enough_shots_grid_to_the_image_in_its_own_units(kind):
    points = ncs.make_trajectory(kind, (64, 64), 120)
    assert (np.abs(points) <= 32).all()
    measurement = ncs.simulate(scene((64, 64)), trajectory=points)
    assert measurement.is_full
    assert ncs.snr(scene((64, 64)), measurement.zero_filled()) > 16
    assert (
        0.1
        < ncs.simulate(np.eye(256), trajectory=ncs.make_trajectory(kind, (256, 256))).ratio
        < 0.3
    )


def test_noise_is_read_off_an_oversampled_readout():
    made = ncs.simulate(
        scene((64, 64)), trajectory=ncs.make_trajectory("radial", (64, 64), 40), noise=0.01
    )
    encoding = encoding_of(ncs.Measurement.from_trajectory(made.kspace, made.trajectory, (64, 64)))
    assert encoding.statistics.noise * encoding.scale == pytest.approx(made.noise_std, rel=0.15)


@pytest.mark.parametrize(
    ("kind", "kept"),
    [("golden-angle", range(20)), ("radial", range(0, 60, 3)), ("spiral", range(0, 60, 3))],
)
def test_the_shots_that_are_kept_spread_evenly(kind, kept):
    assert np.flatnonzero(keep_shots(ncs.make_trajectory(kind, (64, 64), 60), 20)).tolist() == list(
        kept
    )


@pytest.mark.parametrize(
    ("points", "cause"),
    [
        (np.zeros((4, 9, 2)), "must be 4×8×2"),
        (np.full((4, 8, 2), 0.5), "cycles per field of view"),
        (np.full((4, 8, 2), 99.0), "cycles per field of view"),
        (np.full((4, 8, 2), np.nan), "NaN"),
    ],
)
def test_a_trajectory_that_does_not_fit_is_refused(points, cause):
    with pytest.raises(ValueError, match=cause):
        ncs.Measurement.from_trajectory(np.ones((4, 8)), points, (64, 64))
