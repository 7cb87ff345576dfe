"""Slices that are solved together, as a series or as a volume."""

from dataclasses import replace

import numpy as np
import pytest
from scipy.io import loadmat
from support import METHODS, assert_close, ball, coil_maps, frames, lit, public, scene, varied_masks

import napari_normal_cs as ncs
from napari_normal_cs.acquisition import memory
from napari_normal_cs.acquisition.fourier import to_kspace
from napari_normal_cs.encodings.choice import encoding_of
from napari_normal_cs.solvers.threads import single_threaded

MAIN = ("tv", "normal", "low-rank", "nl-normal")
SPACING = (3, 1, 1)
SMALL = ball((8, 24, 20), (2, 1, 1), 6)


def gain(measurement, truth, method, joint, **params):
    """Return the decibels that joining the slices wins."""
    together = ncs.reconstruct(measurement, method, joint=joint, **params).image
    alone = ncs.reconstruct_stack(measurement, method, **params).image
    return ncs.snr(truth, together) - ncs.snr(truth, alone)


def spokes(count=4):
    return np.stack([ncs.make_trajectory("radial", (48, 40), 9, seed=n) for n in range(count)])


def coil_series(**options):
    kspace = to_kspace(frames()[:, None] * coil_maps())
    return ncs.Measurement(kspace, varied_masks(**options), coil_axis=1)


STACKS = {
    "real": lambda: ncs.simulate(frames(), varied_masks(), noise=0.01),
    "complex": lambda: ncs.Measurement(to_kspace(frames() * 1j), varied_masks()),
    "coils": lambda: coil_series(kind="random", centre=0.3),
    "spokes": lambda: ncs.simulate(frames(), trajectory=spokes()),
    "noisy": lambda: ncs.observe(ncs.degrade(frames(), noise=0.05)),
    "blurred": lambda: ncs.observe(ncs.degrade(frames(), blur=1, noise=0.01), blur=1),
    "counts": lambda: ncs.observe(
        ncs.degrade(lit(frames()), blur=1, photons=50), blur=1, gain=0.02
    ),
}


@pytest.mark.parametrize("joint", ["series", "volume"])
@pytest.mark.parametrize("kind", STACKS)
def test_every_way_of_measuring(kind, joint, tmp_path):
    measurement, rng = STACKS[kind](), np.random.default_rng(0)
    encoding = encoding_of(measurement, joint=joint)
    image = rng.standard_normal(encoding.linear().data.start().shape, np.float32)
    samples = encoding.samples + encoding.space.draw_noise(encoding.samples, rng)
    there, back = (
        np.vdot(encoding.linear().forward(image), samples),
        np.vdot(image, encoding.linear().adjoint(samples)),
    )
    assert there.real == pytest.approx(back, rel=2e-3)

    before = ncs.snr(frames(), measurement.zero_filled())
    for method, quick in (("normal", {}), ("nl-normal", {"rounds": 12, "steps": 4})):
        result = ncs.reconstruct(measurement, method, joint=joint, **quick)
        assert ncs.snr(frames(), result.image) > before + 1
        assert result.normals.shape == (2 + (joint == "volume"), 4, 48, 40)
        assert result.edge_weights.shape == (4, 48, 40)
        assert np.linalg.norm(result.normals, axis=0).max() < 1.001

    ncs.save(tmp_path / "a.ncs", result, reference=frames())
    saved = ncs.load_result(tmp_path / "a.ncs")
    assert np.array_equal(saved.guiding_normals, result.guiding_normals)
    again = ncs.reconstruct(saved.measurement, saved.method, joint=saved.joint, **saved.params)
    assert np.array_equal(again.image, result.image)

    best = ncs.tune(measurement, "tv", joint=joint, budget=3, preset="natural")
    assert ncs.snr(frames(), best.image) > before + 0.5


@pytest.mark.parametrize("method", MAIN)
def test_frames_fill_each_others_gaps(method):
    assert gain(ncs.simulate(frames(), varied_masks()), frames(), method, "series") > 1


def test_frames_with_no_centre_of_their_own_share_their_coil_maps():
    masks = np.zeros((4, 48, 40), bool)
    for n in range(4):
        masks[n, :, n::4] = True
    scan = ncs.Measurement(to_kspace(frames()[:, None] * coil_maps()), masks, coil_axis=1)
    assert scan.slice(0).sensitivities is None
    assert gain(scan, frames(), "tv", "series") > 5


@pytest.mark.parametrize("joint", [None, "series", "volume"])
def test_low_rank_does_not_magnify_the_errors_of_coil_maps(joint):
    scan, truth = STACKS["coils"](), frames()
    scan, truth = (scan, truth) if joint else (scan.slice(0), truth[0])
    assert ncs.snr(truth, ncs.reconstruct(scan, "nl-normal", joint=joint).image) > 28


def test_estimated_coil_maps_keep_their_phase_from_slice_to_slice():
    turns = np.exp(2j * np.arange(4))[:, None, None, None] ** (
        (np.arange(4)[:, None, None] - 1.5) / 20
    )
    kspace = to_kspace(frames()[:, None] * coil_maps() * turns)
    scan = ncs.Measurement(kspace, varied_masks(kind="random", centre=0.3), coil_axis=1)
    image = ncs.reconstruct(scan, "tv", joint="volume").image
    assert np.abs(np.angle((image[1:] * image[:-1].conj()).sum((1, 2)))).max() < 0.1


@pytest.mark.parametrize("method", [*MAIN, "nltv"])
def test_a_volume_is_denoised_better_than_its_slices(method):
    truth = ball((20, 32, 32), (1, 1, 1), 9)
    assert gain(ncs.observe(ncs.degrade(truth, noise=0.1)), truth, method, "volume") > 0.5


@pytest.mark.parametrize("photons", [None, 100])
def test_blur_along_z_is_removed(photons):
    truth, blur = ball((20, 28, 28), (1, 1, 1), 6), (3, 1, 1)
    seen = ncs.degrade(truth, blur=blur, noise=0.01, photons=photons)
    assert gain(ncs.observe(seen, blur=blur), truth, "normal", "volume") > 1


def test_a_measured_3d_psf_is_centred_and_cleaned():
    bead = ncs.degrade(np.pad([[[1.0]]], ((9, 5), (7, 7), (5, 9))), blur=(1.5, 1, 1)) + 0.002
    measurement = ncs.observe(SMALL, psf=bead)
    psf = measurement.psf
    assert np.unravel_index(psf.argmax(), psf.shape) == tuple(n // 2 for n in psf.shape)
    assert "background" in " ".join(measurement.notes)
    assert_close(measurement.slice(0).psf, psf.sum(0))


@pytest.mark.parametrize("method", ["normal", "nl-normal"])
def test_the_normals_of_a_ball_are_its_radii_at_any_spacing(method):
    measurement = ncs.observe(ncs.degrade(ball(), noise=0.01), spacing=SPACING)
    result = ncs.reconstruct(measurement, method, joint="volume")
    inward = (
        (np.array(ball().shape) - 2) / 2 - np.moveaxis(np.indices(ball().shape), 0, -1)
    ) * SPACING
    rim = np.abs(ball() - 0.5) < 0.2
    normals, radii = np.moveaxis(result.normals, 0, -1)[rim], inward[rim]
    cosines = (
        (normals * radii).sum(1) / np.linalg.norm(normals, axis=1) / np.linalg.norm(radii, axis=1)
    )
    assert np.degrees(np.arccos(cosines.clip(-1, 1))).mean() < 8
    assert not any("not known" in note for note in result.notes)


@pytest.mark.parametrize("joint", ["series", "volume"])
def test_iterating_on_one_thread_ends_in_the_same_result(joint):
    measurement, options = STACKS["real"](), {"joint": joint, "rounds": 6}
    with single_threaded():
        states = list(ncs.iterate(measurement, "nl-normal", **options))
    assert {state.image.shape for state in states} == {(4, 48, 40)}
    assert np.array_equal(
        states[-1].image, ncs.reconstruct(measurement, "nl-normal", **options).image
    )


@pytest.mark.parametrize("joint", ["series", "volume"])
def test_every_method_is_compared_even_on_a_stack_of_one(joint):
    measurement = ncs.simulate(scene((20, 18))[None], ncs.make_mask("radial", (20, 18), 0.5))
    grid = ncs.compare(measurement, joint=joint, reference=scene((20, 18))[None])
    assert grid.axes["method"] == [m for m in METHODS if (m, joint) != ("wavelet", "volume")]
    assert (grid.scores[1:] > grid.scores[0]).all()


@pytest.mark.parametrize(
    ("make", "options", "reason"),
    [
        (lambda: ncs.observe(SMALL), {}, "joint='volume'"),
        (lambda: ncs.observe(SMALL), {"joint": "volumes"}, "Did you mean 'volume'"),
        (lambda: ncs.observe(SMALL[0]), {"joint": "series"}, "one slice"),
        (lambda: ncs.Measurement(np.ones((2, 2, 8, 8))), {"joint": "volume"}, "one axis"),
        (lambda: ncs.observe(SMALL, blur=(1, 1, 1)), {"joint": "series"}, "along z"),
        (lambda: ncs.observe(SMALL), {"joint": "volume", "wavelet": 0.3}, "Wavelets are 2-D"),
        (lambda: ncs.observe(SMALL[0], blur=(1, 1, 1)), {}, "each axis"),
        (lambda: ncs.observe(SMALL[0], psf=SMALL), {}, "must be 2-D"),
        (lambda: ncs.observe(SMALL, spacing=(1, 0, 1)), {}, "spacing"),
    ],
)
def test_what_cannot_be_joined_is_refused(make, options, reason):
    with pytest.raises(ValueError, match=reason):
        ncs.reconstruct(make(), **options)


def test_memory_is_checked_before_starting(monkeypatch):
    measurement = ncs.observe(SMALL)
    monkeypatch.setattr(memory, "available_memory", lambda: 100 * SMALL.size)
    with pytest.raises(ValueError, match=r"A volume of .* needs .* in blocks"):
        ncs.reconstruct(measurement, joint="volume")


def test_an_unknown_spacing_is_noted_and_a_known_one_is_saved(tmp_path):
    measurement = ncs.observe(SMALL)
    assert "not known" in ncs.reconstruct(measurement, "tv", joint="volume").notes[-1]
    result = ncs.reconstruct(replace(measurement, spacing=(2, 1, 1)), joint="volume")
    ncs.save(tmp_path / "a.ncs", result)
    assert ncs.load_result(tmp_path / "a.ncs").measurement.slice_spacing == 2
    ncs.export_normals(tmp_path / "a.csv", result.normals)
    table = np.genfromtxt(tmp_path / "a.csv", delimiter=",", names=True)
    assert np.array_equal(table["normal_slice"].astype(np.float32), result.normals[0].ravel())
    assert table["slice"].max() == len(SMALL) - 1


def test_the_cine_and_the_slab():
    cine = np.moveaxis(np.abs(loadmat(public("volumes/dataCine8fr.mat"))["image0"]), -1, 0)
    series = ncs.simulate(cine, np.load(public("volumes/cine_masks.npz"))["mask"])
    assert ncs.snr(cine, ncs.reconstruct(series, "nl-normal", joint="series").image) >= 23.5
    slab = np.load(public("volumes/head_slab.npz"))
    volume = ncs.simulate(slab["image"], slab["mask"])
    assert ncs.snr(slab["image"], ncs.reconstruct(volume, joint="volume").image) >= 27.5


def test_a_volume_has_patches_and_neighbours_in_three_dimensions():
    volume = ncs.degrade(ball(spacing=(1, 1, 1), radius=6), noise=0.05)
    result = ncs.reconstruct(ncs.observe(volume), "nl-normal", joint="volume")
    group, (voxels, weights) = result.group(20, 12, depth=7), result.neighbours(20, 12, depth=7)
    assert np.abs(group[0] - (7, 20, 12)).max() <= result.groups.layout.stride / 2
    assert len(np.unique(group[:, 0])) > 1
    assert {(6, 20, 12), (8, 20, 12), (7, 20, 13)} <= set(map(tuple, voxels.tolist()))
    assert (weights > 0).all()
    with pytest.raises(ValueError, match="outside"):
        result.group(20, 12, depth=14)


@pytest.mark.parametrize(
    ("joint", "camera", "expected"),
    [
        ("volume", {"gain": 1 / 200, "offset": 0, "stabilise": False}, "vectors"),
        ("volume", {"gain": 1 / 200, "offset": 0}, "orientation"),
        ("volume", {"gain": 0}, "orientation"),
        ("series", {"gain": 1 / 200, "offset": 0, "stabilise": False}, "orientation"),
    ],
)
def test_only_a_volume_of_unstabilised_counts_falls_back_on_vectors(joint, camera, expected):
    light = np.random.default_rng(0).uniform(0.2, 1, (6, 24, 24))
    seen = ncs.observe(ncs.degrade(light, blur=1, photons=200), blur=1, **camera)
    result = ncs.reconstruct(seen, joint=joint, steps=1, iterations=2)
    assert result.params["regulariser"] == expected
    assert any("'vectors'" in note for note in result.notes) == (expected == "vectors")
