"""Each solver against cvxpy, with every operator written out as a matrix."""

import cvxpy as cp
import numpy as np
import pytest
from scipy import ndimage
from support import assert_close, coil_maps

import napari_normal_cs as ncs
from napari_normal_cs.encodings.choice import encoding_of
from napari_normal_cs.methods.run import finish
from napari_normal_cs.solvers.graph_solver import GraphSolver
from napari_normal_cs.solvers.linking import build_graph

TIGHT = {"iterations": 6000, "tolerance": 1e-8}
ALPHA = 40.0


def matrix_of(operator, shape):
    return np.stack([operator(basis.reshape(shape)).ravel() for basis in np.eye(np.prod(shape))], 1)


def differences(shape):
    return [matrix_of(lambda u, axis=axis: np.roll(u, -1, axis) - u, shape) for axis in (0, 1)]


def centred_fft(image):
    axes = (-2, -1)
    return np.fft.fftshift(np.fft.fft2(np.fft.ifftshift(image, axes), norm="ortho"), axes)


def make(kind, shape):
    """Return a measurement of scale 1 with an asymmetric mask, and its matrix."""
    rng = np.random.default_rng(1)
    image = ndimage.uniform_filter(rng.random(shape), 2)
    image = image if kind == "real" else image * np.exp(1j * rng.random(shape))
    mask = rng.random(shape) < 0.5
    mask[shape[0] // 2, shape[1] // 2] = True
    maps = coil_maps(shape, 3) * np.linspace(0.5, 1, shape[1]) if kind == "coils" else 1
    coils = {"coil_axis": 0, "coil_maps": maps} if kind == "coils" else {}
    measurement = ncs.Measurement(
        centred_fft(maps * image), mask, real=kind == "real", scale=1, **coils
    )
    return measurement, matrix_of(lambda u: mask * centred_fft(maps * u), shape)


def minimise(measurement, matrix, derivatives, pull=None):
    channels = [cp.Variable(matrix.shape[1]) for _ in range(1 if measurement.real else 2)]
    image = channels[0] if measurement.real else channels[0] + 1j * channels[1]
    misfit = matrix @ image - measurement.kspace.ravel()
    cost = ALPHA / 2 * (cp.sum_squares(cp.real(misfit)) + cp.sum_squares(cp.imag(misfit)))
    cost += cp.sum(cp.norm(cp.vstack([d @ u for d in derivatives for u in channels]), axis=0))
    if pull is not None:
        cost -= sum(each.ravel() @ u for each, u in zip(pull, channels, strict=True))
    cp.Problem(cp.Minimize(cost)).solve(cp.CLARABEL)
    return image.value.reshape(measurement.shape)


@pytest.mark.parametrize("kind", ["real", "complex", "coils"])
@pytest.mark.parametrize("shape", [(8, 8), (7, 9), (6, 5)])
def test_tv(kind, shape):
    measurement, matrix = make(kind, shape)
    result = ncs.reconstruct(measurement, "tv", alpha=ALPHA, **TIGHT)
    assert_close(result.image, minimise(measurement, matrix, differences(shape)), 1e-3)


@pytest.mark.parametrize("shape", [(8, 8), (7, 9)])
def test_both_steps_of_the_normal_method(shape):
    measurement, matrix = make("real", shape)
    options = {
        "alpha": ALPHA,
        "gamma": 0.7,
        "mu": 3,
        "edge_scale": 4,
        "steps": 1,
        "regulariser": "vectors",
    }
    result = ncs.reconstruct(measurement, "normal", **options, **TIGHT)

    normals, (down, across) = cp.Variable((2, matrix.shape[1])), differences(shape)
    variation = cp.norm(cp.vstack([normals @ down.T, normals @ across.T]), axis=0)
    cost = result.edge_weights.ravel() @ variation
    cost += 3 / 2 * cp.sum_squares(normals - result.raw_normals.reshape(2, -1))
    cp.Problem(cp.Minimize(cost), [cp.norm(normals, axis=0) <= 1]).solve(cp.CLARABEL)
    assert np.ptp(result.edge_weights) > 0.4
    assert_close(result.normals.reshape(2, -1), normals.value, 1e-3)

    pull = 0.7 * (down.T @ normals.value[0] + across.T @ normals.value[1])
    assert_close(result.image, minimise(measurement, matrix, [down, across], [pull]), 1e-3)


def test_bregman_adds_the_residual_back():
    measurement, matrix = make("complex", (7, 6))
    first = minimise(measurement, matrix, differences((7, 6)))
    kspace = 2 * measurement.kspace - (matrix @ first.ravel()).reshape(7, 6)
    second = minimise(ncs.Measurement(kspace, measurement.mask), matrix, differences((7, 6)))
    result = ncs.reconstruct(measurement, "bregman", alpha=ALPHA, steps=1, **TIGHT)
    assert_close(result.image, second, 1e-3)


def test_edge_guidance_weights_tv():
    measurement, matrix = make("real", (7, 6))
    result = ncs.reconstruct(measurement, "edge", alpha=ALPHA, steps=1, edge_scale=9, **TIGHT)
    weighted = [2 * result.edge_weights.reshape(-1, 1) * d for d in differences((7, 6))]
    assert_close(result.image, minimise(measurement, matrix, weighted), 1e-3)


def test_deblurring():
    psf = np.array([[1, 2, 0], [0, 4, 1], [0, 1, 1]]) / 10
    kspace = centred_fft(np.random.default_rng(0).random((7, 8)))
    measurement = ncs.Measurement(kspace, real=True, scale=1, psf=psf)
    matrix = matrix_of(lambda u: centred_fft(ndimage.convolve(u, psf, mode="wrap")), (7, 8))
    result = ncs.reconstruct(measurement, "tv", alpha=ALPHA, **TIGHT)
    assert_close(result.image, minimise(measurement, matrix, differences((7, 8))), 1e-3)


@pytest.mark.parametrize("kind", ["real", "complex", "coils"])
def test_the_graph_solver(kind):
    measurement, matrix = make(kind, (7, 6))
    problem = encoding_of(measurement)
    start = problem.data.start()
    options = {"search_radius": 2, "patch_radius": 1, "neighbours": 7}
    graph = finish(build_graph(start, **options, bandwidth=1, least_bandwidth=0.01))
    solver = GraphSolver(problem.data, ALPHA, 20, start)
    solver.use_graph(graph, 0 * graph.gradient(start))
    solver.pull = -0.5 * graph.divergence(graph.gradient(start))
    for _ in range(6000):
        solver.step()
    identity = np.eye(42)
    derivatives = [
        graph.roots[:, k].reshape(-1, 1) * (identity[graph.links[:, k].ravel()] - identity)
        for k in range(7)
    ]
    expected = minimise(measurement, matrix, derivatives, solver.pull)
    assert_close(problem.to_image(solver.image), expected, 1e-3)
