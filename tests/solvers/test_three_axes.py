"""The solvers on volumes and series, against cvxpy and plain NumPy."""

import cvxpy as cp
import numpy as np
import pytest
from scipy import ndimage
from support import assert_close

import napari_normal_cs as ncs
from napari_normal_cs.acquisition.fourier import to_kspace
from napari_normal_cs.methods.run import finish
from napari_normal_cs.solvers import threads
from napari_normal_cs.solvers.convolution import BlurTerm, CroppedBlur
from napari_normal_cs.solvers.gradient import divergence, gradient
from napari_normal_cs.solvers.groups import find_groups
from napari_normal_cs.solvers.layout import GroupLayout
from napari_normal_cs.solvers.linking import build_graph
from napari_normal_cs.solvers.local import LocalSolver
from napari_normal_cs.solvers.low_rank import shrink_groups
from napari_normal_cs.solvers.splitting import LeastSquares

SHAPE, ALPHA = (5, 6, 5), 40.0
TIGHT = {"alpha": ALPHA, "iterations": 4000, "tolerance": 1e-8}


def random(shape):
    return np.random.default_rng(0).random(shape, np.float32)


def matrix_of(operator, shape=SHAPE):
    return np.stack([operator(basis.reshape(shape)).ravel() for basis in np.eye(np.prod(shape))], 1)


def differences(spacing):
    across = matrix_of(lambda u: np.diff(u, axis=0, append=u[-1:]))
    within = [matrix_of(lambda u, axis=axis: np.roll(u, -1, axis) - u) for axis in (1, 2)]
    return [d * min(spacing) / step for d, step in zip([across, *within], spacing, strict=True)]


def sampled_stack(real, spacing=None):
    image = ndimage.uniform_filter(random(SHAPE), 2)
    image = image if real else image * np.exp(1j * random(SHAPE)[::-1])
    masks = np.random.default_rng(1).random(SHAPE) < 0.5
    masks[:, 3, 2] = True
    measurement = ncs.Measurement(to_kspace(image), masks, real=real, scale=1, spacing=spacing)
    parts = [cp.Variable(image.size) for _ in range(1 if real else 2)]
    unknown = parts[0] if real else parts[0] + 1j * parts[1]
    misfit = matrix_of(lambda u: masks * to_kspace(u)) @ unknown - measurement.kspace.ravel()
    return (
        measurement,
        parts,
        unknown,
        cp.sum_squares(cp.real(misfit)) + cp.sum_squares(cp.imag(misfit)),
    )


@pytest.mark.parametrize(
    ("real", "spacing"), [(True, (1, 1, 1)), (True, (1, 2, 1.5)), (False, (3, 1, 1))]
)
def test_tv_in_a_volume(real, spacing, monkeypatch):
    monkeypatch.setattr(threads, "_SLAB_VOXELS", 1)  # So that slabs meet.
    measurement, parts, unknown, misfit = sampled_stack(real, spacing)
    slopes = cp.vstack([d @ u for d in differences(spacing) for u in parts])
    cp.Problem(cp.Minimize(cp.sum(cp.norm(slopes, axis=0)) + ALPHA / 2 * misfit)).solve(cp.CLARABEL)
    with threads.single_threaded():
        result = ncs.reconstruct(measurement, "tv", joint="volume", **TIGHT)
    assert_close(result.image, unknown.value.reshape(SHAPE), 1e-3)


def test_tv_in_a_series_takes_the_root_mean_square_of_the_frames():
    measurement, (image,), _, misfit = sampled_stack(real=True)
    slopes = [cp.reshape(d @ image, (5, 30), "C") for d in differences((1, 1, 1))[1:]]
    cost = cp.sum(cp.norm(cp.vstack(slopes), axis=0)) / 5**0.5 + ALPHA / 2 * misfit / 5
    cp.Problem(cp.Minimize(cost)).solve(cp.CLARABEL)
    with threads.single_threaded():
        result = ncs.reconstruct(measurement, "tv", joint="series", **TIGHT)
    assert_close(result.image, image.value.reshape(SHAPE), 1e-3)


def test_deblurring_a_volume_whose_margin_is_not_seen():
    psf, seen = random((3, 3, 3)) ** 4, random((1, 3, 4, 3))
    psf /= psf.sum()
    point = np.zeros(SHAPE)
    point[0, 0, 0] = 1
    transfer = np.fft.rfftn(ndimage.convolve(point, psf, mode="wrap"))
    term = BlurTerm(
        CroppedBlur(transfer, SHAPE, (3, 4, 3)), LeastSquares(seen), random((1, *SHAPE))
    )
    solver = LocalSolver(term, ALPHA, 2, term.start(), (0.5, 1, 1))
    for _ in range(4000):
        solver.step()
    blur = matrix_of(lambda u: ndimage.convolve(u, psf, mode="wrap")[1:-1, 1:-1, 1:-1])
    image = cp.Variable(blur.shape[1])
    cost = cp.sum(cp.norm(cp.vstack([d @ image for d in differences((2, 1, 1))]), axis=0))
    cost += ALPHA / 2 * cp.sum_squares(blur @ image - seen.ravel())
    least = cp.Problem(cp.Minimize(cost)).solve(cp.CLARABEL)
    image.value = solver.image.ravel().astype(float)
    assert cost.value == pytest.approx(least, rel=1e-3)


def test_divergence_is_the_negative_adjoint_on_the_grid_and_on_the_graph():
    volume, axes = random((2, 4, 7, 9)), (0.4, 1, 0.8)
    field = random((2, 3, 4, 7, 9))[::-1]
    assert np.vdot(gradient(volume, axes), field) == pytest.approx(
        -np.vdot(volume, divergence(field, axes)), abs=1e-3
    )
    options = {"search_radius": 2, "patch_radius": 1, "neighbours": 6}
    graph = finish(build_graph(volume, axes, **options, bandwidth=1, least_bandwidth=0.1))
    slopes = graph.gradient(volume)
    assert np.vdot(slopes, slopes) == pytest.approx(
        -np.vdot(volume, graph.divergence(slopes)), rel=1e-4
    )
    assert_close(graph.on_grid(slopes, axes)[..., :-1, :-1], gradient(volume, axes)[..., :-1, :-1])


def test_groups_in_a_volume_are_the_closest_boxes_and_shrink_as_singular_values():
    volume = random((1, 5, 7, 6))
    layout = GroupLayout((5, 7, 6), 3, 3, 2, (-1, 0, -2), (0.6, 1, 1))
    assert layout.sizes == (2, 3, 3)
    assert layout.reaches == (1, 2, 2)
    groups, padded = finish(find_groups(volume, layout, 8)), layout.pad(volume)[0]
    total, cover = np.zeros(padded.shape), np.zeros(padded.shape)

    def box(corner):
        return tuple(map(slice, corner, corner + layout.sizes))

    for k, i, j in np.ndindex(layout.counts):
        leader = np.array([k, i, j]) * layout.strides + layout.reaches
        members = groups.members[k * layout.counts[1] + i, j // 16, :, j % 16]
        every = np.array([padded[box(each)].ravel() for each in leader + layout.offsets], float)
        distances = ((every - every[0]) ** 2).sum(1)
        assert np.allclose(distances[members], np.sort(distances)[:8], rtol=1e-3, atol=1e-6)
        mean = every[members].mean(0)
        left, values, right = np.linalg.svd(every[members] - mean, full_matrices=False)
        kept = left * (values**3 / (values**2 + 8 * 0.3**2)) @ right + mean
        for corner, patch in zip(leader + layout.offsets[members], kept, strict=True):
            total[box(corner)] += patch.reshape(layout.sizes)
            cover[box(corner)] += 1
    expected = total[layout.window] / cover[layout.window]
    assert_close(finish(shrink_groups(volume, groups, 0.3))[0], expected, 1e-4)
