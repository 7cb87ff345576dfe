"""Blurred photon counts: their data term, and the strength that is measured on them."""

from dataclasses import replace

import numpy as np
import pytest
from scipy import ndimage, optimize
from skimage.restoration import richardson_lucy
from support import assert_close, lit

import napari_normal_cs as ncs
from napari_normal_cs.acquisition.measurement import problem_of
from napari_normal_cs.acquisition.problem import Strength
from napari_normal_cs.acquisition.psf import gaussian
from napari_normal_cs.encodings.counts import BlurredCounts
from napari_normal_cs.methods import registry, strength
from napari_normal_cs.methods.run import finish
from napari_normal_cs.solvers.gradient import laplacian_spectrum


def spots(width, shape=(56, 56), seed=1):
    points = np.zeros(shape)
    points[tuple(np.random.default_rng(seed).integers(8, np.subtract(shape, 8), (7, 2)).T)] = 1
    return lit(ndimage.gaussian_filter(points, width))


def texture(shape=(56, 56)):
    return np.exp(3 * ndimage.gaussian_filter(np.random.default_rng(2).normal(size=shape), 2))


def counted(truth, photons=200, seed=0):
    seen = ncs.degrade(truth, blur=1.5, photons=photons, seed=seed)
    return ncs.observe(seen, blur=1.5, gain=truth.max() / photons, offset=0, noise_std=0)


@pytest.mark.parametrize("sieve", [0, 0.8])
def test_the_steps_minimise_the_likelihood_with_a_quadratic_prior(sieve):
    counts = np.random.default_rng(0).poisson(40 * texture((10, 12))) + 5.0
    seen = ncs.observe(counts, blur=0.8, gain=1, offset=5, noise_std=2)
    encoding = BlurredCounts(replace(problem_of(seen), strength=Strength(sieve, 1)))
    first, alpha = encoding.data.start(), 6.0
    curvature = laplacian_spectrum(encoding.data.shape)
    step = encoding.data.quadratic_step(alpha, curvature, first)
    for _ in range(3000):
        ours = step(np.zeros_like(first))

    def blurred(values):
        return ndimage.gaussian_filter(values, 0.8, mode="wrap")

    kernel = np.outer(*[ndimage.gaussian_filter1d(np.eye(15)[7], sieve or 1e-9)] * 2)
    inside = np.pad(
        np.ones(counts.shape, bool),
        [
            (n // 2 - m // 2, n - n // 2 - m + m // 2)
            for n, m in zip(first.shape[1:], counts.shape, strict=True)
        ],
    )
    above = (counts.ravel() - 1) / encoding.scale  # The variance is zero at 5 − 2².

    def cost(flat):
        root = flat.reshape(inside.shape)
        mean = blurred(ndimage.convolve(root**2, kernel, mode="wrap"))[inside] + 4 / encoding.scale
        slopes = [np.roll(root, -1, axis) - root for axis in (0, 1)]
        pull = np.zeros(root.shape)
        pull[inside] = 1 - above / mean
        gradient = alpha / 2 * root * ndimage.convolve(blurred(pull), kernel, mode="wrap")
        gradient += sum(np.roll(each, 1, axis) - each for axis, each in enumerate(slopes))
        value = alpha / 4 * np.sum(mean - above * np.log(mean)) + np.sum(np.square(slopes)) / 2
        return value, gradient.ravel()

    options = {"ftol": 1e-14, "gtol": 1e-9}
    best = optimize.minimize(cost, first.ravel(), jac=True, method="L-BFGS-B", options=options).x
    assert_close(ours[0][inside], best.reshape(inside.shape)[inside], 3e-3)


@pytest.mark.parametrize(
    "truth", [spots(2.0), spots(0.9), texture()], ids=["soft", "fine", "dense"]
)
def test_the_default_is_within_a_decibel_of_richardson_lucy_at_its_best(truth):
    measurement = counted(truth)
    padded = np.pad(measurement.pixels, 16, "symmetric")
    rivals = (
        richardson_lucy(padded, gaussian(1.5), n, clip=False) for n in (2, 5, 12, 30, 80, 200)
    )
    best = max(ncs.snr(truth, each[16:-16, 16:-16]) for each in rivals)
    cache = ncs.Cache()
    assert ncs.snr(truth, ncs.reconstruct(measurement, cache=cache).image) > best - 1
    result = ncs.reconstruct(measurement, "nl-normal", cache=cache)
    assert result.params["regulariser"] == "low-rank"
    assert ncs.snr(truth, result.image) > ncs.snr(truth, measurement.pixels) + 2


def test_soft_spots_get_a_wider_sieve_than_fine_ones():
    def sieves(width):  # So few photons leave the choice to chance in about one draw in five.
        problems = (problem_of(counted(spots(width), seed=seed)) for seed in range(3))
        return [finish(registry.strength_for(problem, None)).sieve for problem in problems]

    soft, fine = sieves(2), sieves(0.7)
    assert min(soft) > 1 > max(fine)
    assert np.median(soft) > 1.5


def test_the_measured_alpha_gives_the_same_image_again():
    measurement = counted(spots(2.0, (32, 32)))
    result = ncs.reconstruct(measurement, "tv")
    again = ncs.reconstruct(measurement, "tv", **result.params)
    assert np.array_equal(again.image, result.image)
    assert any("as soft as a Gaussian" in note for note in result.notes)


def test_the_crop_lies_where_the_scene_is():
    truth = np.full((400, 300), 1e-4)
    truth[320:376, 20:76] += spots(2.0)
    problem = problem_of(counted(truth))
    part = strength._most_varied_part(problem, None)
    assert part.data.shape == (128, 128)
    assert part.data.sum() > 0.95 * problem.data[320:376, 20:76].sum()


@pytest.mark.parametrize("stabilise", [True, False])
def test_richardson_lucy_has_no_sieve(stabilise):
    seen = ncs.degrade(spots(2.0), blur=1.5, photons=200)
    counts, white = (
        ncs.reconstruct(ncs.observe(seen, blur=1.5, offset=0, **noise), "richardson-lucy").image
        for noise in ({"gain": 1e-4, "stabilise": stabilise}, {"gain": 0})
    )
    assert_close(counts, white, 1e-3)


@pytest.mark.parametrize(
    "how", [{}, {"joint": "series"}, {"joint": "volume", "block": (4, 32, 32)}], ids=str
)
def test_a_stack_is_measured_once(how, monkeypatch, tmp_path):
    asked = []

    def measure(problem, joint, solve):
        asked.append(joint)
        yield
        return Strength(1.25, 2)

    monkeypatch.setattr(registry, "measure_strength", measure)
    seen = ncs.degrade(np.stack([spots(2.0, (32, 32))] * 20), blur=1, photons=200)
    # A slice this small can misjudge its offset, and would then be measured apart from the rest.
    camera = {"gain": float(seen.max()) / 200, "offset": 0, "noise_std": 0}
    acquisition = ncs.Acquisition(task="deblur", blur=1, **camera)
    options = {"acquisition": acquisition, "output": tmp_path / "a.zarr", "iterations": 2, **how}
    done = ncs.reconstruct_stack(seen, "tv", **options)
    assert any("1.25 pixels" in note for note in done.notes)
    ncs.reconstruct_stack(seen, "tv", **options)
    assert asked == [how.get("joint")]
