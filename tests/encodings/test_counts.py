from functools import cache

import cvxpy as cp
import numpy as np
import pytest
from scipy import ndimage
from support import METHODS, assert_close, lit

import napari_normal_cs as ncs
from napari_normal_cs.acquisition.arrays import crop
from napari_normal_cs.acquisition.edge_width import edge_width
from napari_normal_cs.acquisition.fourier import to_kspace
from napari_normal_cs.acquisition.psf import gaussian
from napari_normal_cs.encodings.choice import encoding_of
from napari_normal_cs.solvers.local import LocalSolver

ALPHA = 30.0
STAGES = ncs.Cache()  # The strength is measured once.
PSF = np.tri(3) / 6


def beads(width=2.0):
    points = np.zeros((64, 64))
    points[tuple(np.random.default_rng(0).integers(8, 56, (2, 6)))] = 1
    return lit(ndimage.gaussian_filter(points, width))


@cache
def counted(**options):
    return ncs.observe(ncs.degrade(beads(), blur=2, photons=100), blur=2, **options)


def matrix_of(operator, shape):
    return np.stack([operator(basis.reshape(shape)).ravel() for basis in np.eye(np.prod(shape))], 1)


def total_variation(image, shape):
    steps = [matrix_of(lambda u, axis=axis: np.roll(u, -1, axis) - u, shape) for axis in (0, 1)]
    return cp.sum(cp.norm(cp.vstack([step @ image for step in steps]), axis=0))


def solve(encoding):
    solver = LocalSolver(encoding.data, ALPHA, 10, encoding.data.start())
    for _ in range(4000):
        solver.step()
    return solver.image[0]


@pytest.mark.parametrize(("gain", "nonnegative"), [(0.1, False), (0.1, True), (None, True)])
def test_minimisers(gain, nonnegative):
    shape, inside, offset, read = (9, 10), (7, 8) if gain else (9, 10), 0.2, 0.1
    seen = offset + 0.1 * np.random.default_rng(0).poisson(8 * np.tri(*shape, -2) + 0.1)
    known = {"gain": gain, "offset": offset, "noise_std": read, "nonnegative": nonnegative}
    known |= {"real": True, "scale": 1, "psf": PSF, "image_shape": inside}
    encoding = encoding_of(ncs.Measurement(to_kspace(seen), np.ones(shape), **known))
    blur = matrix_of(lambda u: encoding.forward(u[None]), shape)
    image, samples = cp.Variable(seen.size), crop(seen, inside).ravel()
    if gain:
        zero = offset - read**2 / gain
        mean = blur @ image - zero
        cost = (
            encoding.statistics.noise**2 / gain * (cp.sum(mean) - (samples - zero) @ cp.log(mean))
        )
    else:
        cost = cp.sum_squares(blur @ image - samples) / 2
    objective = cp.Minimize(ALPHA * cost + total_variation(image, shape))
    cp.Problem(objective, [image >= offset] if nonnegative else []).solve(cp.CLARABEL)
    assert_close(crop(solve(encoding), inside), crop(image.value.reshape(shape), inside), 3e-3)


def test_the_adjoint_includes_the_sieve():
    encoding, rng = encoding_of(counted(stabilise=False)), np.random.default_rng(0)
    shapes = encoding.data.start().shape, encoding.samples.shape
    image, samples = (rng.random(shape, np.float32) - 0.5 for shape in shapes)
    assert np.vdot(encoding.forward(image), samples).real == pytest.approx(
        np.vdot(image, encoding.adjoint(samples)), rel=1e-3
    )


@pytest.mark.parametrize("method", METHODS[1:])
def test_every_method_restores_counts(method):
    measurement = counted()
    result = ncs.reconstruct(measurement, method, cache=STAGES)
    assert ncs.snr(beads(), result.image) > ncs.snr(beads(), measurement.zero_filled()) + 8
    assert result.image.min() >= measurement.offset - 1e-9


def test_a_camera_s_units_do_not_matter():
    counts = np.random.default_rng(0).poisson(2000 * beads())
    plain, camera = (
        ncs.reconstruct(ncs.observe(gain * counts + offset, gain=gain, offset=offset, noise_std=0))
        for gain, offset in ((1, 0), (2.5, 100))
    )
    assert_close((camera.image - 100) / 2.5, plain.image, 1e-2)


def test_drawn_noise_follows_the_light():
    encoding = encoding_of(counted())
    noise = encoding.space.draw_noise(encoding.samples, np.random.default_rng(0))
    variance = counted().gain / encoding.scale * encoding.samples
    assert np.sum(noise**2) == pytest.approx(variance.sum(), rel=0.2)
    assert np.abs(noise[variance < 1e-6]).max() < 0.01


def test_the_margin_has_no_misfit():
    encoding = encoding_of(counted())
    assert encoding.samples.shape == (1, 64, 64) != encoding.data.start().shape
    assert encoding.residual(encoding.data.start())[0].shape == (64, 64)


@pytest.mark.parametrize("width", [1, 2.5])
def test_softness_is_the_width_of_beads(width):
    seen = ncs.degrade(beads(width), blur=1.5, photons=1000)
    assert edge_width(seen, gaussian(1.5)) == pytest.approx(width, rel=0.3)


@pytest.mark.parametrize("photons", [0.5, 3, 30])
def test_denoising_counts_keeps_their_mean(photons):
    counts = 20.0 * np.random.default_rng(0).poisson(photons, (64, 64)) + 7
    result = ncs.reconstruct(ncs.observe(counts, gain=20, offset=7, noise_std=0), "nl-normal")
    assert result.params["regulariser"] == "low-rank"
    assert result.image.mean() - 7 == pytest.approx(20 * photons, rel=0.03, abs=1.5)
    assert result.image.std() < 0.5 * counts.std()


def test_nl_normal_keeps_to_its_spectral_regulariser_without_stabilise():
    seen = np.random.default_rng(0).poisson(20 * np.eye(24) + 1)
    counts = ncs.observe(seen, blur=1, gain=1, stabilise=False)
    result = ncs.reconstruct(counts, "nl-normal", steps=2)
    spectral = ncs.reconstruct(counts, "nl-normal", steps=2, regulariser="spectral")
    assert np.array_equal(result.image, spectral.image)
    assert "'spectral'" in result.notes[-1]
