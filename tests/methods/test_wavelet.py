from functools import partial

import cvxpy as cp
import numpy as np
import pytest
import pywt
import zarr
from support import assert_close, complex_scene, sampled, scene

import napari_normal_cs as ncs
from napari_normal_cs.solvers.identity import IdentityTerm
from napari_normal_cs.solvers.local import LocalSolver
from napari_normal_cs.solvers.wavelets import (
    LEVEL_WEIGHTS,
    WaveletSolver,
    WaveletSparse,
    analyse,
    synthesise,
)

wavelets = pytest.mark.parametrize("wavelet", ["haar", "db2"])


def random(*shape):
    return np.random.default_rng(0).random(shape, np.float32)


@wavelets
@pytest.mark.parametrize("shape", [(1, 2, 2), (2, 3, 7), (1, 33, 20)])
def test_the_frame_is_tight_and_synthesis_is_its_adjoint(wavelet, shape):
    image = random(*shape)
    bands = analyse(image, wavelet)
    other = random(*bands.shape)
    assert np.vdot(bands, other) == pytest.approx(np.vdot(image, synthesise(other, wavelet)), 1e-4)
    assert_close(synthesise(bands, wavelet), image)


@wavelets
def test_the_bands_are_those_of_pywavelets_up_to_a_shift(wavelet):
    image = random(1, 16, 24)
    smooth, *levels = pywt.swt2(image[0], wavelet, len(LEVEL_WEIGHTS), trim_approx=True, norm=True)
    theirs = [band for down, along, both in levels[::-1] for band in (both, down, along)]
    for ours, band in zip(analyse(image, wavelet), [*theirs, smooth], strict=True):
        assert_close(np.sort(ours, axis=None), np.sort(band, axis=None))


@pytest.mark.parametrize("channels", [1, 2])
@pytest.mark.parametrize("with_tv", [False, True])
def test_the_minimiser_is_that_of_cvxpy(channels, with_tv):
    noisy, alpha = random(channels, 5, 4), 12
    data, (wavelet, weight) = IdentityTerm(noisy), ("db2", 0.5) if with_tv else ("haar", 1)
    if with_tv:
        solver = LocalSolver(WaveletSparse(data, wavelet, weight, 10), alpha, 20, noisy)
    else:
        solver = WaveletSolver(data, alpha, 20, noisy)
    for _ in range(1000):
        solver.step()

    u, pixels = cp.Variable((channels, 20)), np.eye(20, dtype=np.float32).reshape(20, 5, 4)
    cost = alpha / 2 * cp.sum_squares(u - noisy.reshape(channels, 20))
    for band, share in zip(analyse(pixels, wavelet)[:-1], np.repeat(LEVEL_WEIGHTS, 3), strict=True):
        cost += weight * share * cp.sum(cp.norm(u @ band.reshape(20, 20), axis=0))
    if with_tv:
        slopes = [u @ (np.roll(pixels, -1, axis) - pixels).reshape(20, 20) for axis in (1, 2)]
        cost += cp.sum(cp.norm(cp.vstack(slopes), axis=0))
    cp.Problem(cp.Minimize(cost)).solve(cp.CLARABEL)
    assert_close(solver.image, u.value.reshape(noisy.shape), 1e-3)


def test_a_fork_leaves_its_solver_undisturbed():
    noisy = random(1, 8, 8)
    solver = LocalSolver(WaveletSparse(IdentityTerm(noisy), "db2", 1, 20), 10, 20, noisy)
    twin = solver.fork()
    for each in (twin, twin, solver, solver):
        each.step()
    np.testing.assert_array_equal(solver.image, twin.image)


def test_a_weight_of_zero_does_no_wavelet_work(monkeypatch):
    expected = ncs.reconstruct(sampled()).image
    monkeypatch.delattr("napari_normal_cs.methods.normal.WaveletSparse")
    np.testing.assert_array_equal(ncs.reconstruct(sampled(), wavelet=0).image, expected)


@pytest.mark.parametrize(("regulariser", "weight"), [("vectors", 0.5), ("orientation", 2)])
@pytest.mark.parametrize("image", [scene(), complex_scene()])
def test_a_weight_changes_the_result_alike_with_and_without_a_cache(image, regulariser, weight):
    solve, cache = partial(ncs.reconstruct, sampled(image), regulariser=regulariser), ncs.Cache()
    plain, weighted = solve(cache=cache).image, solve(cache=cache, wavelet=weight).image
    assert np.abs(weighted - plain).max() > 0.01
    np.testing.assert_array_equal(weighted, solve(wavelet=weight).image)
    np.testing.assert_array_equal(plain, solve(cache=cache).image)


def test_a_stack_does_not_resume_with_a_new_parameter_off_its_default(tmp_path):
    def run(**params):
        stack = scene()[None]
        return ncs.reconstruct_stack(stack, mask=stack[0] > -1, output=output, steps=1, **params)

    output = tmp_path / "stack.zarr"
    run()
    group = zarr.open_group(output, mode="r+")
    settings = group.attrs["settings"]
    del settings["parameters"]["wavelet"]
    group.attrs["settings"] = settings
    assert run().done.all()
    with pytest.raises(ValueError, match=r"wavelet was 0\.0, and is now 0\.5"):
        run(wavelet=0.5)


@pytest.mark.parametrize(
    ("method", "params", "advice"),
    [("wavelet", {}, "use tv or normal"), ("normal", {"wavelet": 0.3}, "wavelet to 0")],
)
def test_a_volume_is_refused_with_advice_that_suits_the_method(method, params, advice):
    volume = ncs.simulate(np.ones((2, 8, 8)), np.ones((8, 8)))
    with pytest.raises(ValueError, match=advice):
        ncs.reconstruct(volume, method, joint="volume", **params)
