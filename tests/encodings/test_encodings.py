"""Every encoding passes the same tests: its adjoint, its minimiser, and all that is built on it."""

import cvxpy as cp
import numpy as np
import pytest
from scipy import ndimage
from support import METHODS, assert_close, coil_maps, complex_scene, scene

import napari_normal_cs as ncs
from napari_normal_cs.acquisition.fourier import to_kspace
from napari_normal_cs.encodings.choice import encoding_of
from napari_normal_cs.solvers.local import LocalSolver

KINDS = [
    "real",
    "complex",
    "coils",
    "blur",
    "blurred k-space",
    "real shots",
    "shots",
    "coils on shots",
    "bounded",
]


def measure(kind, image, shots, ratio=0.5, *, give_maps=True):
    shape, rng = image.shape, np.random.default_rng(0)
    if "blur" in kind:
        psf = np.array([[1, 2, 0], [0, 4, 1], [0, 1, 1]]) / 10
        return ncs.Measurement(
            to_kspace(ndimage.convolve(image, psf, mode="wrap")),
            rng.random(shape) < (1 if kind == "blur" else 0.7),
            real=True,
            psf=psf,
        )
    if kind not in ("real", "real shots", "bounded"):
        image = image * np.exp(1j * np.linspace(0, 1, shape[1]))
    maps = coil_maps(shape, 3)
    coils = {"coil_axis": 0, "coil_maps": maps if give_maps else None}
    if "shots" not in kind:
        mask = ncs.make_mask("poisson", shape, ratio, centre=0.25)
        if kind == "coils":
            return ncs.Measurement(to_kspace(maps * image), mask, **coils)
        return ncs.simulate(image - 0.3 * (kind == "bounded"), mask, nonnegative=kind == "bounded")
    points = ncs.make_trajectory("golden-angle", shape, shots, angles=(rng.random(), 111.2))
    if kind != "coils on shots":
        return ncs.simulate(image, trajectory=points)
    samples = [ncs.simulate(each * image, trajectory=points).kspace for each in maps]
    return ncs.Measurement.from_trajectory(samples, points, shape, **coils)


def tiny(kind):
    return encoding_of(
        measure(kind, ndimage.uniform_filter(np.random.default_rng(1).random((7, 6)), 2), 3)
    )


@pytest.mark.parametrize("kind", KINDS)
def test_the_adjoint(kind):
    encoding, rng = tiny(kind), np.random.default_rng(0)
    image = rng.normal(size=encoding.data.start().shape).astype(np.float32)
    samples = (rng.normal(size=(*encoding.samples.shape, 2)) @ [1, 1j]).astype(np.complex64)
    samples = samples if np.iscomplexobj(encoding.samples) else samples.real
    assert np.vdot(encoding.forward(image), samples).real == pytest.approx(
        np.vdot(image, encoding.adjoint(samples)), rel=1e-4
    )


@pytest.mark.parametrize("kind", KINDS)
def test_the_solver_reaches_the_minimiser(kind):
    encoding = tiny(kind)
    start = encoding.data.start()
    basis = np.eye(start.size, dtype=np.float32).reshape(-1, *start.shape)
    matrix = np.stack([(encoding.forward(each) * encoding.space.kept).ravel() for each in basis], 1)
    image, samples = cp.Variable(start.size, nonneg=kind == "bounded"), encoding.samples.ravel()
    slopes = [
        (np.roll(basis, -1, axis) - basis)[:, channel].reshape(start.size, -1).T @ image
        for axis in (2, 3)
        for channel in range(len(start))
    ]
    misfit = np.vstack([matrix.real, matrix.imag]) @ image - np.r_[samples.real, samples.imag]
    cost = 20 * cp.sum_squares(misfit) + cp.sum(cp.norm(cp.vstack(slopes), axis=0))
    cp.Problem(cp.Minimize(cost)).solve(cp.CLARABEL)
    solver = LocalSolver(encoding.data, 40, 20, start)
    for _ in range(2000):
        solver.step()
    assert_close(solver.image.ravel(), image.value, 2e-3)


@pytest.mark.parametrize("method", METHODS[1:])
@pytest.mark.parametrize("kind", ["real shots", "coils on shots"])
def test_every_method_beats_gridding(kind, method):
    measurement = measure(kind, scene(), 16, give_maps=False)
    gridding = ncs.snr(scene(), measurement.zero_filled())
    assert ncs.snr(scene(), ncs.reconstruct(measurement, method).image) > gridding + 1.5


def test_a_trajectory_is_tuned_with_no_reference():
    points = ncs.make_trajectory("radial", (64, 64), 20)
    image = complex_scene((64, 64))
    measurement, alphas = ncs.simulate(image, trajectory=points, noise=0.05), [2, 8, 32, 128, 512]
    blind = ncs.sweep(measurement, "tv", {"alpha": alphas}).scores
    true = ncs.sweep(measurement, "tv", {"alpha": alphas}, reference=image).scores
    assert true[np.argmax(blind)] > true.max() - 1 > true.min()


def test_a_result_on_a_trajectory_is_saved_whole(tmp_path):
    result = ncs.reconstruct(measure("coils on shots", scene(), 16), "tv")
    ncs.save(tmp_path / "a.ncs", result)
    again = ncs.reconstruct(ncs.load(tmp_path / "a.ncs"), "tv")
    assert np.array_equal(again.image, result.image)


def test_each_slice_of_a_stack_may_have_its_own_trajectory():
    points = ncs.make_trajectory("golden-angle", (48, 40), 32).reshape(2, 16, -1, 2)
    slices = [ncs.simulate(complex_scene(), trajectory=each) for each in points]
    stack = ncs.Measurement.from_trajectory([each.kspace for each in slices], points, (48, 40))
    done = ncs.reconstruct_stack(stack, "tv", alpha=1000)
    assert all(ncs.snr(complex_scene(), each) > 15 for each in done.image)


@pytest.mark.parametrize(("size", "is_widened"), [(48, True), (64, False)])
def test_an_object_beyond_the_field_of_view_gets_room(size, is_widened):
    image, margin = complex_scene((64, 64)), (64 - size) // 2
    made = ncs.simulate(image, trajectory=ncs.make_trajectory("radial", (64, 64), 40))
    scan = ncs.Measurement.from_trajectory(
        made.kspace * 64 / size, made.trajectory * size / 64, (size, size)
    )
    result = ncs.reconstruct(scan, "tv", alpha=1000)
    assert ("wider" in " ".join(result.notes)) == is_widened
    assert ncs.snr(image[margin : 64 - margin, margin : 64 - margin], result.image) > 18
