import numpy as np
import pytest
from support import METHODS, assert_close, coil_kspace, complex_scene, disc, sampled, scene

import napari_normal_cs as ncs
from napari_normal_cs.methods import nltv, tv
from napari_normal_cs.methods.registry import METHODS as REGISTRY

methods = pytest.mark.parametrize("method", METHODS)


def measured(kind):
    if kind == "coils":
        mask = ncs.make_mask("poisson", (48, 40), 0.3, centre=0.3)
        return ncs.Measurement(coil_kspace(), mask, coil_axis=0)
    return sampled(scene() if kind == "real" else complex_scene())


@pytest.mark.parametrize("method", METHODS[1:])
@pytest.mark.parametrize("kind", ["real", "complex", "coils"])
def test_every_method_beats_zero_filling(method, kind):
    measurement = measured(kind)
    result = ncs.reconstruct(measurement, method)
    assert result.image.dtype == (np.float32 if kind == "real" else np.complex64)
    assert ncs.snr(scene(), result.image) > ncs.snr(scene(), measurement.zero_filled()) + 2
    assert (result.normals is None) == (method in ("tv", "bregman", "edge", "wavelet"))
    assert (result.raw_normals is None) == (method not in ("normal", "nl-normal"))
    assert (result.guiding_normals is None) == (method != "nl-normal")
    if result.normals is not None:
        assert result.normals.shape == (2, 48, 40)
        assert np.hypot(*result.normals).max() <= 1 + 1e-5
        assert method == "low-rank" or result.edge_weights.shape == (48, 40)


@methods
def test_states_stay_as_yielded_and_end_at_the_result(method):
    def arrays(state):
        return [value for value in vars(state).values() if isinstance(value, np.ndarray)]

    measurement = sampled(noise=0.02)
    seen = [
        (state, [a.copy() for a in arrays(state)]) for state in ncs.iterate(measurement, method)
    ]
    for state, copies in seen:
        assert all(map(np.array_equal, arrays(state), copies))
    progress = [state.progress for state, _ in seen]
    assert progress == sorted(progress)
    assert progress.index(1) == len(seen) - 1
    last = seen[-1][0]
    again = ncs.reconstruct(measurement, last.method, **last.params)
    assert np.array_equal(again.image, last.image)
    assert again.history == last.history


@methods
@pytest.mark.parametrize("kind", ["real", "coils"])
@pytest.mark.parametrize("factor", [1e-6, 1e12])
def test_the_scale_of_the_input_does_not_matter(method, kind, factor):
    plain = measured(kind)
    scaled = sampled(scene() * factor)
    if kind == "coils":
        scaled = ncs.Measurement(plain.kspace * factor, plain.mask, coil_axis=0)
    expected = ncs.reconstruct(plain, method).image
    # On a graph, rounding can swap two equally good neighbours.
    least = 45 if REGISTRY[method].uses_graph else 80
    assert ncs.snr(expected, ncs.reconstruct(scaled, method).image / factor) > least


@methods
@pytest.mark.parametrize("value", [0, -3.5, 1e12])
@pytest.mark.parametrize("shape", [(2, 2), (17, 20)])
def test_a_constant_image_comes_back(method, value, shape):
    result = ncs.reconstruct(sampled(np.full(shape, value)), method)
    np.testing.assert_allclose(result.image, value, rtol=1e-3)
    assert all(np.isfinite(a).all() for a in vars(result).values() if isinstance(a, np.ndarray))


@pytest.mark.parametrize("dtype", [np.uint8, np.uint16, np.int16, bool, np.float16, ">f8"])
def test_any_number_type_will_do(dtype):
    image = (200 * (scene() - 0.1)).clip(0 if np.dtype(dtype).kind in "ub" else None).astype(dtype)
    expected = ncs.reconstruct(sampled(image.astype(float))).image
    assert_close(ncs.reconstruct(sampled(image)).image, expected, 1e-3)


@methods
def test_an_unsampled_dc_leaves_the_result_finite(method):
    mask = ncs.make_mask("radial", (48, 40), 0.4)
    mask[24, 20] = False
    assert np.abs(ncs.reconstruct(ncs.simulate(scene(), mask), method).image).max() < 2


@pytest.mark.parametrize("regulariser", ["spectral", "local-rof", "nonlocal-rof"])
def test_the_strongest_guidance_stays_bounded(regulariser):
    options = {"gamma": 1, "floor": 1e-6, "mu": 0.3, "steps": 3, "iterations": 600}
    result = ncs.reconstruct(sampled(), "nl-normal", regulariser=regulariser, **options)
    assert np.abs(result.image).max() < 2
    assert result.divergence.shape == (48, 40)


@pytest.mark.parametrize("method", ["normal", "nl-normal"])
def test_normals_point_up_the_magnitude_whatever_the_phase(method):
    rows, columns = np.mgrid[:64, :64] - 31.5
    result = ncs.reconstruct(sampled(disc() * np.exp(1j * (2 + 0.03 * columns))), method)
    rim = np.abs(np.hypot(rows, columns) - 20) < 2
    inward = -(result.normals * [rows, columns]).sum(0) / np.hypot(rows, columns)
    assert (inward / np.maximum(np.hypot(*result.normals), 1e-9))[rim].min() > 0.95


@pytest.mark.parametrize("offset", [(0, 0), (4, -3)])
def test_an_echo_off_centre_costs_nothing(offset):
    plain = sampled(complex_scene())
    kspace, mask = (np.roll(each, offset, (0, 1)) for each in (plain.kspace, plain.mask))
    result = ncs.reconstruct(ncs.Measurement(kspace, mask, noise_std=0), "tv")
    assert_close(np.abs(result.image), np.abs(ncs.reconstruct(plain, "tv").image), 1e-3)
    assert_close(ncs.simulate(result.image, mask).kspace, kspace, 1e-3)


def test_convergence_is_reported():
    assert ncs.reconstruct(sampled(), "tv").converged
    stopped = ncs.reconstruct(sampled(), "tv", iterations=7)
    assert not stopped.converged
    assert stopped.history[-1].iteration == 7


@pytest.mark.parametrize("method", ["tv", "normal", "nl-normal"])
def test_alpha_follows_the_noise(method):
    noisy = sampled(scene((96, 96)), noise=0.08)
    chosen = ncs.reconstruct(noisy, method)
    for factor in (0.2, 5):
        other = ncs.reconstruct(noisy, method, alpha=factor * chosen.params["alpha"])
        assert ncs.snr(scene((96, 96)), chosen.image) > ncs.snr(scene((96, 96)), other.image)


@pytest.mark.parametrize("kind", ["real", "coils"])
def test_a_cache_never_changes_a_result(kind):
    """Each parameter of each method moves in turn, so that a key that lacks one is found out."""
    measurement, cache = measured(kind), ncs.Cache()
    for method in (REGISTRY[name] for name in METHODS[1:]):
        short = {"alpha": 300, "iterations": 6, "steps": 1, "rounds": 2, "guide_weight": 1}
        params = {name: short.get(name, value) for name, value in method.settings().items()}
        for parameter in method.parameters:
            value = params[parameter.name]
            others = [choice for choice in parameter.choices if choice != value]
            params[parameter.name] = others[0] if others else parameter.nearest(1.6 * value)
            cached = ncs.reconstruct(measurement, method.name, cache=cache, **params)
            fresh = ncs.reconstruct(measurement, method.name, **params)
            assert np.array_equal(cached.image, fresh.image), (method.name, parameter.name)
            assert cached.history == fresh.history


def test_a_cache_spares_the_tv_start_and_the_first_graph(monkeypatch):
    measurement, cache = sampled(), ncs.Cache()
    options = {"cache": cache, "steps": 1, "start": "tv", "regulariser": "spectral"}
    first = ncs.reconstruct(measurement, "nl-normal", **options)
    monkeypatch.setattr(tv, "LocalSolver", None)
    monkeypatch.delattr(nltv, "weigh_matches")
    assert ncs.reconstruct(measurement, "nl-normal", gamma=0.1, **options).graph is first.graph


@pytest.mark.parametrize(
    ("change", "spared"),
    [
        ({"bandwidth": 2}, ["shrink_spectra", "find_matches"]),
        ({"least_bandwidth": 0.5}, ["shrink_spectra", "find_matches"]),
        ({"patch_radius": 1}, ["shrink_spectra"]),
    ],
)
def test_a_cache_spares_the_stages_before_a_changed_parameter(monkeypatch, change, spared):
    measurement, cache = sampled(), ncs.Cache()
    expected = ncs.reconstruct(measurement, "nl-normal", steps=1, **change)
    ncs.reconstruct(measurement, "nl-normal", steps=1, cache=cache)
    for name in spared:
        monkeypatch.delattr(nltv, name)
    result = ncs.reconstruct(measurement, "nl-normal", steps=1, cache=cache, **change)
    assert np.array_equal(result.image, expected.image)


def test_a_huge_graph_is_not_cached(monkeypatch):
    monkeypatch.setattr(nltv, "_MOST_LINKS_KEPT", 1000)
    measurement, cache = sampled(), ncs.Cache()
    one, other = (ncs.reconstruct(measurement, "nltv", steps=1, cache=cache) for _ in range(2))
    assert one.graph is not other.graph
    assert np.array_equal(one.image, other.image)


def test_neighbours_lie_in_the_search_window_of_a_cropped_result():
    result = ncs.reconstruct(ncs.observe(scene()), "nltv", search_radius=3, steps=1)
    pixels, weights = result.neighbours(20, 10)
    assert np.abs(pixels - (20, 10)).max() <= 3
    assert {(19, 10), (21, 10), (20, 9), (20, 11)} <= set(map(tuple, pixels))
    assert weights.sum() == pytest.approx(2)


@pytest.mark.parametrize(
    ("method", "options", "cause"),
    [
        ("norml", {}, "Did you mean 'normal'"),
        ("normal", {"preset": "cartoon"}, "piecewise-constant"),
        ("normal", {"gama": 1}, "Did you mean 'gamma'"),
        ("tv", {"gamma": 1}, "parameter of tv"),
        ("normal", {"gamma": 1.01}, "gamma must be from 0 to 1"),
        ("normal", {"mu": float("nan")}, "mu must be"),
        ("normal", {"mu": None}, "mu must be a number"),
        ("normal", {"alpha": "high"}, "alpha must be a number"),
        ("normal", {"steps": 2.5}, "whole number"),
        ("nl-normal", {"regulariser": "rof"}, "local-rof"),
    ],
)
def test_bad_settings_are_refused_before_any_work(method, options, cause):
    with pytest.raises(ValueError, match=cause):
        ncs.iterate(sampled(), method, **options)
