import numpy as np
import pytest
from support import assert_close, coil_kspace, disc, public, public_mask, sampled, scene

import napari_normal_cs as ncs

regularisers = pytest.mark.parametrize("regulariser", ["spectral", "local-rof", "nonlocal-rof"])


def differences(image):
    return np.stack([np.roll(image, -1, axis) - image for axis in (0, 1)])


def degrees_between(one, other):
    return np.abs(np.angle((one[0] + 1j * one[1]) * (other[0] - 1j * other[1]), deg=True))


@regularisers
@pytest.mark.parametrize("is_complex", [False, True])
def test_on_a_disc_they_point_to_the_centre(regulariser, is_complex):
    outward = np.mgrid[:64, :64] - 31.5
    image = disc() * np.exp(1j * (2 + 0.03 * outward[1])) if is_complex else disc()
    normals = ncs.reconstruct(sampled(image), "nl-normal", regulariser=regulariser).guiding_normals
    radius, length = np.hypot(*outward), np.hypot(*normals)
    rim = np.abs(radius - 20) < 2
    assert normals.dtype == np.float32
    assert degrees_between(normals, -outward)[rim].mean() < 5
    assert 0.8 < length[rim].mean() <= length.max() <= 1 + 1e-5
    assert length[radius > 35].mean() < 0.1


@regularisers
def test_on_the_brain_they_are_near_the_true_normals(regulariser):
    image = ncs.load_image(public("images/brain_axial.png")) / np.float32(255)
    measurement = ncs.simulate(image, public_mask("radial20_256"))
    result = ncs.reconstruct(measurement, "nl-normal", regulariser=regulariser)
    edges = np.hypot(*differences(image)) > 0.04
    assert degrees_between(result.guiding_normals, differences(image))[edges].mean() < 28


def test_regularising_brings_noisy_normals_nearer_the_truth():
    noisy = ncs.observe(ncs.degrade(disc(), noise=0.1))
    result = ncs.reconstruct(noisy, "nl-normal", steps=1, mu=0.3)
    truth = differences(disc())
    raw, guiding = (
        degrees_between(each, truth)[np.hypot(*truth) > 0.08].mean()
        for each in (result.raw_normals, result.guiding_normals)
    )
    assert guiding < raw / 2


@regularisers
def test_every_state_of_a_step_has_that_steps_normals(regulariser):
    measurement = sampled(scene())
    options = {"regulariser": regulariser, "steps": 2, "floor": 0.1, "tolerance": 1e-9}
    steps = {1: [], 2: []}
    seen = 0
    for state in ncs.iterate(measurement, "nl-normal", **options):
        if len(state.history) > seen:
            steps[state.history[-1].step].append(state)
        seen = len(state.history)
    for states in steps.values():
        assert all(np.array_equal(s.guiding_normals, states[0].guiding_normals) for s in states)
    assert np.abs(steps[1][0].guiding_normals - steps[2][0].guiding_normals).max() > 0.1
    slope = differences(steps[1][-1].image / measurement.intensity_scale())
    assert_close(steps[2][0].raw_normals, slope / np.maximum(np.hypot(*slope), 0.1), 1e-4)


@pytest.mark.parametrize("centre", [0.3, 0.05])  # With and without room to estimate coil maps.
def test_with_coils_they_follow_the_magnitude(centre):
    mask = ncs.make_mask("poisson", (48, 40), 0.5, centre=centre)
    result = ncs.reconstruct(ncs.Measurement(coil_kspace(), mask, coil_axis=0), "nl-normal")
    truth = differences(scene())
    assert degrees_between(result.guiding_normals, truth)[np.hypot(*truth) > 0.1].mean() < 20
    assert np.hypot(*result.guiding_normals).max() <= 1 + 1e-5
