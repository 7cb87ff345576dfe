"""The orientation regulariser: what it gains, and that each of its parameters tells."""

import numpy as np
import pytest
from scipy import ndimage
from support import IMAGES, ball, coil_maps, frames, public, public_mask

import napari_normal_cs as ncs
from napari_normal_cs.acquisition.fourier import to_kspace
from napari_normal_cs.figures.normals import angle_between, mean_angle, normals_of
from napari_normal_cs.methods.registry import METHODS

HEAD = ncs.load_image("sample:mri")[64:192, 64:192].astype(np.float32)
SAMPLED = ncs.simulate(HEAD, ncs.make_mask("radial", HEAD.shape, 0.25))


def angle(normals, truth):
    return mean_angle(angle_between(normals, normals_of(truth)))


def test_each_preset_has_its_regulariser():
    for preset, regulariser in {"natural": "orientation", "piecewise-constant": "vectors"}.items():
        result = ncs.reconstruct(SAMPLED, preset=preset, steps=1, iterations=2)
        assert result.params["regulariser"] == regulariser
        assert (result.coherence is None) == (regulariser == "vectors")


def test_the_image_and_its_normals_improve_on_tv_s_and_do_not_fall_back():
    tv, ends = ncs.reconstruct(SAMPLED, "tv"), {}
    for state in ncs.iterate(SAMPLED):
        ends[state.history[-1].step] = ncs.snr(HEAD, state.image)
    assert min(np.diff(list(ends.values()))) > -0.01
    assert ends[5] > ncs.snr(HEAD, ncs.reconstruct(SAMPLED, regulariser="vectors").image) + 1
    assert angle(state.normals, HEAD) < angle(normals_of(tv.image), HEAD) - 5
    assert np.hypot(*state.normals).max() < 1.001
    assert 0 <= state.coherence.min() < state.coherence.max() <= 1
    assert 0 <= state.edge_weights.min() < state.edge_weights.max() <= 0.5


@pytest.mark.parametrize(
    "change", [{"gamma": 0}, {"mu": 0.1}, {"mu": 30}, {"floor": 1}, {"alpha": 30}, {"wavelet": 3}]
)
def test_each_slider_changes_the_image_visibly(change):
    usual, changed = ncs.reconstruct(SAMPLED).image, ncs.reconstruct(SAMPLED, **change).image
    assert abs(changed - usual).max() > 0.04 * np.ptp(HEAD)
    assert ncs.snr(HEAD, changed) < ncs.snr(HEAD, usual) + 0.3


@pytest.mark.parametrize("extreme", ["low", "high"])
@pytest.mark.parametrize("name", ["alpha", "gamma", "mu", "floor", "penalty", "wavelet"])
@pytest.mark.parametrize("joint", [None, "volume"])
def test_any_valid_value_gives_a_finite_image(name, extreme, joint):
    value = getattr(METHODS["normal"].parameter(name), extreme)
    image = frames(3, (24, 20)) if joint else HEAD[:24, :20]
    params = {name: value} if not joint or name != "wavelet" else {}
    measurement = ncs.simulate(image, ncs.make_mask("radial", (24, 20), 0.4))
    result = ncs.reconstruct(measurement, joint=joint, steps=2, **params)
    assert abs(result.image).max() < 3 * image.max()
    assert np.isfinite(result.normals).all()


@pytest.mark.parametrize("seed", range(3))
def test_flat_shapes_with_sharp_edges_are_recovered_as_well_as_by_vectors(seed):
    blobs = ndimage.gaussian_filter(np.random.default_rng(seed).standard_normal((96, 96)), 9)
    image = np.digitize(blobs, np.quantile(blobs, [0.4, 0.8])) / 2
    for noise in (0, 0.05):
        measurement = ncs.simulate(image, ncs.make_mask("radial", image.shape, 0.25), noise=noise)
        results = (
            ncs.reconstruct(measurement, regulariser=each) for each in ("orientation", "vectors")
        )
        ours, papers = (ncs.snr(image, each.image) for each in results)
        assert ours > min(papers - 0.5, 50)


def test_a_ball_s_normals_point_at_its_centre():
    truth = ball()
    result = ncs.reconstruct(
        ncs.observe(ncs.degrade(truth, noise=0.1), spacing=(3, 1, 1)), joint="volume"
    )
    outward = (np.indices(truth.shape).T - (np.array(truth.shape) - 2) / 2).T * np.reshape(
        [3, 1, 1], (3, 1, 1, 1)
    )
    rim = abs(truth - 0.5) < 0.2
    cosines = -(result.normals * outward).sum(0)[rim] / np.linalg.norm(outward, axis=0)[rim]
    assert np.mean(cosines / np.linalg.norm(result.normals, axis=0)[rim]) > 0.97
    assert result.coherence[rim].mean() > 0.7


def test_the_public_images_reach_their_figures():
    scores = []
    for name in IMAGES:
        image = ncs.load_image(public(f"images/{name}.png")) / 255
        scores.append(
            ncs.snr(image, ncs.reconstruct(ncs.simulate(image, public_mask("radial20_256"))).image)
        )
    assert np.mean(scores) > 20.9


def test_poor_coil_maps_are_not_fitted_as_if_they_were_exact():
    image = ncs.load_image("sample:follow-up")[32:224:2, 32:224:2]
    mask = ncs.make_mask("poisson", (96, 96), 0.12, centre=0.15)
    scan = ncs.Measurement(to_kspace(coil_maps((96, 96)) * image), mask, coil_axis=0)
    ours, papers = (ncs.reconstruct(scan, regulariser=each) for each in ("orientation", "vectors"))
    assert ncs.snr(image, ours.image) > ncs.snr(image, papers.image)
