from itertools import product

import numpy as np
import pytest
from scipy import fft
from support import assert_close

from napari_normal_cs.methods.run import finish
from napari_normal_cs.solvers.gradient import divergence, gradient, laplacian_spectrum
from napari_normal_cs.solvers.linking import build_graph
from napari_normal_cs.solvers.normals import edge_weights
from napari_normal_cs.solvers.patches import match_patches
from napari_normal_cs.solvers.spectral import shrink_spectra
from napari_normal_cs.solvers.weights import symmetrise, weigh

shapes = pytest.mark.parametrize("shape", [(1, 9, 12), (2, 13, 7), (1, 2, 2)])


def random(shape, seed=0):
    return np.random.default_rng(seed).normal(size=shape).astype(np.float32)


def graph_of(image):
    options = {"search_radius": 3, "patch_radius": 1, "neighbours": 8}
    return finish(build_graph(image, **options, bandwidth=1, least_bandwidth=0.01))


@shapes
@pytest.mark.parametrize("on_graph", [False, True])
def test_divergence_is_the_negative_adjoint_of_gradient(shape, on_graph):
    image = random(shape)
    graph = graph_of(random(shape, 1))
    forward, back = (graph.gradient, graph.divergence) if on_graph else (gradient, divergence)
    field = random(forward(image).shape, 2)
    assert np.vdot(forward(image), field) == pytest.approx(-np.vdot(image, back(field)), abs=1e-4)


@shapes
def test_a_graph_gradient_in_the_plane_is_the_forward_difference(shape):
    image, graph = random(shape), graph_of(random(shape, 1))
    expected = [np.diff(image, axis=axis, append=image.take([-1], axis)) for axis in (1, 2)]
    assert_close(graph.on_grid(graph.gradient(image)), np.stack(expected, 1))


def test_any_field_in_the_plane_is_a_least_squares_fit_to_the_adjacent_links():
    graph, field = graph_of(random((1, 5, 6))), random((5, 1, 8, 6), 1)
    for axis, other in enumerate([(3, 3), (2, 4)]):
        links = [
            (sign * graph.roots[i, k, j], field[i, 0, k, j])
            for sign, (i, j), end in [(1, (2, 3), other), (-1, other, (2, 3))]
            for k in np.flatnonzero(graph.links[i, :, j] == 6 * end[0] + end[1])
        ]
        roots, values = np.transpose(links)
        expected = np.linalg.lstsq(roots[:, None], values, rcond=None)[0][0]
        assert graph.on_grid(field)[0, axis, 2, 3] == pytest.approx(expected, rel=1e-5)


@shapes
def test_the_laplacian_is_diagonal_in_the_fourier_domain(shape):
    image = random(shape)
    expected = fft.ifft2(fft.fft2(image) * laplacian_spectrum(shape[1:])).real
    assert_close(-divergence(gradient(image)), expected)


@pytest.mark.parametrize(
    ("search", "patch", "neighbours"), [(3, 2, 9), (1, 0, 4), (1, 3, 12), (15, 10, 40), (7, 1, 15)]
)
def test_patch_matches_equal_a_brute_force_search(search, patch, neighbours):
    image = random((2, 37, 140))  # Four tiles, which meet at (32, 128).
    options = {"search_radius": search, "patch_radius": patch, "neighbours": neighbours}
    links, distances = finish(match_patches(image, **options))
    padded, size = np.pad(image, ((0, 0), (patch, patch), (patch, patch)), "reflect"), 2 * patch + 1
    taps = np.exp(-2 * (np.arange(-patch, patch + 1) / (patch + 0.5)) ** 2)
    window = np.outer(taps, taps) / taps.sum() ** 2
    for row, column in product([0, 17, 31, 32, 36], [0, 1, 127, 128, 139]):
        here, own = padded[:, row : row + size, column : column + size], row * 140 + column
        adjacent, others = {}, {}
        for i, j in np.ndindex(37, 140):
            if 0 < max(abs(i - row), abs(j - column)) <= search:
                group = adjacent if abs(i - row) + abs(j - column) == 1 else others
                there = padded[:, i : i + size, j : j + size]
                group[i * 140 + j] = (window * (here - there) ** 2).sum()
        linked = links[row, :, column] != own
        found = links[row, linked, column]
        assert list(found[: len(adjacent)]) == list(adjacent)
        assert len(set(found)) == len(found)
        # Distances are ranked on their leading bits, so that near ties may fall either way.
        best = [*adjacent.values(), *sorted(others.values())[: neighbours - 4]]
        np.testing.assert_allclose([(adjacent | others)[each] for each in found], best, 3e-4)
        np.testing.assert_allclose(distances[row, linked, column], best, 3e-4)


@pytest.mark.parametrize(
    ("shape", "radius", "neighbours"), [((130, 9), 15, 9), ((61, 12), 3, 14), ((3, 2), 2, 8)]
)
def test_symmetrising_keeps_the_heaviest_of_a_matrix_plus_its_transpose(
    monkeypatch, shape, radius, neighbours
):
    monkeypatch.setattr("napari_normal_cs.solvers.weights._BAND_PIXELS", 1)  # The thinnest bands.
    options = {"search_radius": radius, "patch_radius": 1, "neighbours": neighbours}
    links, weights = finish(match_patches(random((1, *shape)), **options))
    list(weigh(links, weights, 0.8, 0.03))

    def matrix(slots=slice(None)):
        own = np.arange(links[:, 0].size).reshape(shape[0], 1, shape[1])
        dense = np.zeros((own.size, own.size))
        np.add.at(dense, (own, links[:, slots]), weights[:, slots])
        return dense

    adjacent, others = (each + each.T for each in (matrix(slice(4)), matrix(slice(4, None))))
    np.put_along_axis(others, np.argsort(-others)[:, neighbours - 4 :], 0, 1)
    list(symmetrise(links, weights, radius))
    assert_close(matrix(), 2 * (adjacent + others) / (adjacent + others).sum(1, keepdims=True))


def test_links_do_not_cross_a_clean_edge():
    image = np.zeros((1, 16, 16), np.float32)
    image[..., 8:] = 1
    graph = graph_of(image)
    assert_close((graph.roots**2).sum(1), np.full((16, 16), 2))
    assert np.abs(graph.gradient(image)).max() < 1e-6


@pytest.mark.parametrize("shape", [(1, 64, 64), (2, 37, 50), (1, 2, 3)])
def test_spectral_windows_add_up_to_the_image(shape):
    for turn in range(4):
        assert_close(shrink_spectra(random(shape), 1e-9, turn), random(shape))


def test_spectral_shrinkage_keeps_a_wave_and_drops_noise():
    wave = np.sin(np.add.outer(0.5 * np.arange(96), 0.8 * np.arange(96)), dtype=np.float32)[None]
    assert np.std(shrink_spectra(wave + 0.3 * random(wave.shape), 0.8) - wave) < 0.15


def test_edge_weights_are_tukeys_biweight():
    slope = np.abs(random((30, 30)))
    sigma = 2 * 1.4826 * np.median(np.abs(slope - np.median(slope)))
    expected = np.where(slope <= sigma, 0.5 * (1 - (slope / sigma) ** 2) ** 2, 0)
    assert_close(edge_weights(slope, 2), expected)
    assert (edge_weights(np.zeros((4, 4), np.float32), 1) == 0.5).all()
