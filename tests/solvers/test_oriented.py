"""Structure tensors, and the image that is smooth along them, against plain linear algebra."""

from itertools import product

import numpy as np
import pytest
from scipy import ndimage
from support import assert_close, ball, disc

from napari_normal_cs.solvers import threads
from napari_normal_cs.solvers.alignment import find_shift
from napari_normal_cs.solvers.identity import IdentityTerm
from napari_normal_cs.solvers.oriented import OrientedSolver
from napari_normal_cs.solvers.smoothing import smoothed
from napari_normal_cs.solvers.tensors import (
    coherence,
    disagreement,
    metric,
    structure_tensor,
    turned_toward,
)

GRIDS = [((2, 6, 5), (1.0, 1.0)), ((1, 9, 4, 3), (0.5, 1.0, 0.8))]
grids = pytest.mark.parametrize(("shape", "axes"), GRIDS)


def random(shape, seed=0):
    return np.random.default_rng(seed).random(shape, np.float32)


def stencils(image, axes):
    """Yield the gradient, (axes, channels, ...), by each mix of one-sided differences."""
    modes = ["clip"] * (len(axes) - 2) + ["wrap"] * 2
    for ways in product((1, -1), repeat=len(axes)):
        yield np.stack(
            [
                way * weight * (image.take(np.arange(image.shape[n]) + way, n, mode=mode) - image)
                for n, (way, weight, mode) in enumerate(zip(ways, axes, modes, strict=True), 1)
            ]
        )


def matrices(tensor):
    places = [[0, 2], [2, 1]] if len(tensor) == 3 else [[0, 3, 4], [3, 1, 5], [4, 5, 2]]
    return np.moveaxis(tensor[np.array(places)], (0, 1), (-2, -1)).astype(float)


@grids
@pytest.mark.parametrize("width", [0, 0.7, 3])
def test_smoothing_is_scipy_s_gaussian(shape, axes, width):
    image, modes = random(shape), ["nearest"] * (len(shape) - 2) + ["wrap"] * 2
    widths = [0, *(width * weight for weight in axes)]
    result = smoothed(image, width, axes)
    assert_close(result, ndimage.gaussian_filter(image, widths, mode=modes, truncate=2.7))
    assert not np.shares_memory(result, image)


@grids
def test_the_tensor_is_the_mean_over_the_stencils(shape, axes):
    image = random(shape)
    products = [np.einsum("ac...,bc...->...ab", each, each) for each in stencils(image, axes)]
    assert_close(matrices(structure_tensor(image, axes)), np.mean(products, 0))


@grids
@pytest.mark.parametrize("isotropy", [0.001, 0.3, 1])
def test_the_metric_is_the_scaled_inverse(shape, axes, isotropy):
    tensor = structure_tensor(random(shape), axes)
    plain, identity = matrices(tensor), np.eye(len(axes))
    trace = np.trace(plain, axis1=-2, axis2=-1)[..., None, None]
    spread = (1 - isotropy) * plain + (isotropy * trace / len(axes) + 0.01) * identity
    expected = 2 * (trace + 0.01) ** (1 / 8) * np.linalg.inv(spread)
    assert_close(matrices(metric([tensor, tensor], 0.1, isotropy)), expected, 1e-4)


@grids
def test_the_solver_reaches_the_minimiser(shape, axes, monkeypatch):
    monkeypatch.setattr(threads, "_SLAB_VOXELS", 1)  # Several slabs.
    seen, form = random(shape), metric([structure_tensor(random(shape, 1), axes)], 0.2, 0.01)
    basis = np.eye(seen.size).reshape(-1, *shape)
    slopes = np.array([list(stencils(each, axes)) for each in basis]).reshape(
        seen.size, 2 ** len(axes), len(axes), shape[0], -1
    )
    weights = matrices(form).reshape(-1, len(axes), len(axes))
    hessian = np.einsum("isacp,pab,jsbcp->ij", slopes, weights, slopes, optimize=True) / 2 ** len(
        axes
    )
    expected = np.linalg.solve(hessian + 20 * np.eye(seen.size), 20 * seen.ravel())
    solver = OrientedSolver(IdentityTerm(seen), 20, 5, seen, axes)
    solver.use_metric(form)
    for _ in range(300):
        solver.step()
    assert_close(solver.image.ravel(), expected, 1e-4)


def test_a_thin_line_keeps_its_orientation_where_its_normals_cancel():
    line = np.zeros((1, 32, 32), np.float32)
    line[0, 16] = 1
    tensor = smoothed(structure_tensor(line, (1, 1)), 2, (1, 1))
    assert coherence(tensor, 0.01)[16].min() > 0.99
    assert coherence(tensor, 0.01)[0].max() == 0
    field = np.full((1, 2, 32, 32), -0.5, np.float32)
    assert_close(turned_toward(field, tensor, 1)[0, :, 16, 0], np.array([-(0.5**0.5), 0]))


@grids
def test_coherence_is_the_spread_of_the_eigenvalues(shape, axes):
    tensor = structure_tensor(random(shape), axes)
    values = np.linalg.eigvalsh(matrices(tensor))
    assert_close(
        coherence(tensor, 0), values.std(-1, ddof=1) * len(axes) ** 0.5 / values.sum(-1), 1e-3
    )


def test_opposite_contrast_agrees_and_a_new_edge_does_not():
    image, spot = disc()[None], 0.3 * disc(radius=3)[None]
    assert disagreement(image, 1 - image, (1, 1)).max() < 1e-3
    differing = disagreement(image + spot, 1 - image, (1, 1))
    assert differing[26:38, 26:38].max() > 0.5 > 0.05 > differing[8:16].max()


@pytest.mark.parametrize("shift", [(0, 0), (2, 0), (-3, 1.5), (1, -2, 3)])
def test_a_shift_is_found_whatever_the_contrast(shift):
    image = ndimage.gaussian_filter(1.0 * (ndimage.gaussian_filter(random((64, 64)), 3) > 0.5), 1)
    image = image if len(shift) == 2 else ball((24, 40, 36), (1, 1, 1), 7)
    guide = ndimage.shift(1 - image**2, np.negative(shift), mode="nearest")
    pair = (each[None].astype(np.float32) for each in (image, guide))
    assert find_shift(*pair, 4, (1,) * len(shift)) == pytest.approx(shift, abs=0.3)
