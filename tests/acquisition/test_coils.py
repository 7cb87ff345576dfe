import shutil
import subprocess

import numpy as np
import pytest
from support import assert_close, coil_kspace, coil_maps, public, public_mask, scene

import napari_normal_cs as ncs
from napari_normal_cs.acquisition.fourier import to_kspace
from napari_normal_cs.encodings.choice import encoding_of
from napari_normal_cs.io.formats.bart import write_cfl

SHAPE = (64, 64)


def agreement(maps, others):
    return np.abs((maps.conj() * others).sum(0))


def undersampled(kspace, **options):
    mask = ncs.make_mask("poisson", kspace.shape[1:], 0.4, centre=0.4)
    return ncs.Measurement(kspace, mask, coil_axis=0, **options)


@pytest.mark.parametrize("shape", [(48, 40), (51, 45)])
@pytest.mark.parametrize("scale", [1e-4, 1e13])
def test_espirit_finds_the_true_maps(shape, scale):
    found = undersampled(scale * coil_kspace(shape)).sensitivities
    assert agreement(found, coil_maps(shape))[scene(shape) > 0.05].min() > 0.995


@pytest.mark.skipif(not shutil.which("bart"), reason="BART is not installed")
def test_espirit_agrees_with_bart(tmp_path):
    scan = ncs.load(public("kspace/espirit_full.cfl"))
    write_cfl(tmp_path / "k.cfl", scan.kspace, coils=True)
    subprocess.run(["bart", "ecalib", "-m1", "k", "maps"], cwd=tmp_path, check=True)
    theirs = ncs.load(tmp_path / "k.cfl", coil_maps=tmp_path / "maps.cfl").coil_maps
    head = scan.zero_filled() > 0.1 * scan.zero_filled().max()
    assert agreement(scan.sensitivities, theirs)[head].min() > 0.995


def test_given_maps_set_the_units():
    result = ncs.reconstruct(
        undersampled(coil_kspace(), coil_maps=4 * coil_maps()), "tv", alpha=1e4
    )
    assert ncs.snr(scene().astype(complex) / 4, result.image) > 25


def test_without_calibration_coils_are_reconstructed_apart():
    scan = ncs.Measurement(coil_kspace(), ncs.make_mask("random", (48, 40), 0.4), coil_axis=0)
    result = ncs.reconstruct(scan, "normal")
    assert scan.sensitivities is None
    assert "root sum of squares" in result.notes[-1]
    assert ncs.snr(scene(), result.image) > ncs.snr(scene(), scan.zero_filled()) + 3


def test_maps_must_fit():
    with pytest.raises(ValueError, match="shaped like the k-space"):
        undersampled(coil_kspace(), coil_maps=coil_maps(coils=3))


def noise(shape, std, seed=0):
    parts = np.random.default_rng(seed).normal(0, std / 2**0.5, (*shape, 2))
    return parts.view(complex)[..., 0]


def seen_by(coils=8, shape=SHAPE):
    return coil_maps(shape, coils) * scene(shape)


def folded():
    wide = coil_maps((64, 80), 8) * scene((64, 120))[:, 20:100]
    images = wide[..., 12:68].copy()
    images[..., :12] += wide[..., 68:]
    images[..., -12:] += wide[..., :12]
    return images


def scanned(images, levels=0.01, kind="grid", **options):
    """Every second column and a centre, or 40 spokes, with this much noise on each coil."""
    shape, levels = images.shape[1:], np.reshape(levels, (-1, 1, 1))
    if kind == "grid":
        mask = np.arange(shape[1]) % 2 == 0
        mask[shape[1] // 2 - 10 : shape[1] // 2 + 10] = True
        kspace = to_kspace(images) + levels * noise(images.shape, 1)
        return ncs.Measurement(kspace, mask, coil_axis=0, **options)
    angles, along = np.arange(40)[:, None] * np.pi / 40, np.arange(-64, 64) / 128
    points = np.stack([along * np.sin(angles), along * np.cos(angles)], -1) * shape
    sampler = ncs.Measurement.from_trajectory(np.ones((40, 128), complex), points, shape).sampler
    kspace = sampler.transform(images.astype(np.complex64))
    kspace = kspace + levels * noise(kspace.shape, 1)
    return ncs.Measurement.from_trajectory(kspace, points, shape, 0, **options)


def solved(images, scan):
    """Return the SNR in the object, against the plain root sum of squares, and the notes."""
    truth, result = np.linalg.norm(images, axis=0), ncs.reconstruct(scan, "tv")
    inside = truth > 0.1 * truth.max()
    return ncs.snr(truth[inside], result.image[inside]), " ".join(result.notes)


ONE_NOISY = np.array([0.3] + [0.01] * 7)


@pytest.mark.parametrize("levels", [0.003, ONE_NOISY / 2])
def test_a_folded_object_gets_a_second_set(levels):
    scan = scanned(folded(), levels)
    score, notes = solved(folded(), scan)
    assert score > 26
    assert "Two sets" in notes
    assert scan.sensitivities.shape == scan.kspace.shape


@pytest.mark.parametrize("kind", ["grid", "radial"])
@pytest.mark.parametrize("level", [0, 0.002, 0.02, 0.2])
def test_plain_coils_are_left_as_they_are(kind, level):
    assert encoding_of(scanned(seen_by(), level, kind)).notes == ()


def test_a_fine_texture_does_not_pass_for_noise():
    maps = coil_maps(SHAPE, 8)
    scan = scanned(maps * np.random.default_rng(0).random(SHAPE), 0, coil_maps=maps)
    assert encoding_of(scan).notes == ()


@pytest.mark.parametrize("kind", ["grid", "radial"])
@pytest.mark.parametrize("source", ["samples", "noise_scan", "coil_maps"])
def test_a_noisy_coil_costs_little(kind, source):
    options = {
        "noise_scan": {"noise_scan": 1e4 * ONE_NOISY[:, None] * noise((8, 200), 1, seed=1)},
        "coil_maps": {"coil_maps": coil_maps(SHAPE, 8)},
    }.get(source, {})
    score, notes = solved(seen_by(), scanned(seen_by(), ONE_NOISY, kind, **options))
    assert score > 24
    assert "prewhitened" in notes


def test_a_given_noise_level_is_restated_for_the_virtual_coils():
    hiss = ONE_NOISY[:, None] * noise((8, 4000), 1, seed=1)
    scan = scanned(seen_by(), ONE_NOISY, noise_scan=50 * hiss, noise_std=float(hiss.std()))
    encoding = encoding_of(scan)
    mixed = scan.coil_model.mixing.mix(hiss).std(1)
    np.testing.assert_allclose(mixed, encoding.statistics.noise * encoding.scale, rtol=0.05)


@pytest.mark.parametrize("has_scan", [False, True])
@pytest.mark.parametrize("copied", [0, 1], ids=["dead", "duplicated"])
def test_coils_that_add_nothing_do_no_harm(copied, has_scan):
    images, plain, hiss = seen_by(), scanned(seen_by()), noise((8, 200), 1)
    kspace = plain.kspace.copy()
    for each in (images, kspace, hiss):
        each[2] = copied * each[1]
    scan = ncs.Measurement(kspace, coil_axis=0, noise_scan=hiss if has_scan else None)
    assert solved(images, scan)[0] > solved(seen_by(), plain)[0] - 2


def test_maps_come_from_a_separate_calibration_scan():
    kspace, calibration = to_kspace(seen_by()), np.zeros((8, 41, 32), complex)
    calibration[..., 6:26] = 1e3j * kspace[:, 12:53, 22:42]
    scan = ncs.Measurement(kspace, np.arange(64) % 2 == 0, coil_axis=0, calibration=calibration)
    assert solved(seen_by(), scan)[0] > 30


@pytest.mark.parametrize("kind", ["grid", "radial"])
def test_many_coils_are_compressed(kind):
    scan = scanned(seen_by(40), kind=kind)
    score, notes = solved(seen_by(40), scan)
    assert score > solved(seen_by(), scanned(seen_by(), kind=kind))[0] - 0.5
    assert "40 coils are compressed" in notes
    assert len(encoding_of(scan).samples) <= 16
    assert agreement(scan.sensitivities, coil_maps(SHAPE, 40))[scene(SHAPE) > 0.1].min() > 0.99


@pytest.mark.parametrize("kind", ["grid", "radial"])
def test_the_adjoint_is_exact_with_two_sets_of_mixed_coils(kind):
    encoding = encoding_of(scanned(folded(), ONE_NOISY, kind))
    encoding = encoding.altered(encoding.sampler.mask, 2 * encoding.samples)
    image = noise(encoding.data.start().shape, 1).real.astype(np.float32)
    samples = noise(encoding.samples.shape, 1, seed=1).astype(np.complex64)
    assert len(image) == 4 or kind == "radial"
    product = np.vdot(encoding.forward(image), samples).real
    assert_close(np.vdot(image, encoding.adjoint(samples)), product, 1e-3)


def test_of_the_public_scans_only_the_folded_one_gets_two_sets():
    assert len(ncs.load(public("kspace/smallfov.cfl")).coil_model.maps) == 2
    full = ncs.load(public("kspace/espirit_full.cfl"))
    assert len(full.undersample(public_mask("poisson17_230x180")).coil_model.maps) == 1
