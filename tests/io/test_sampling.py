"""What a bare array shows of how it was sampled."""

import numpy as np
import pytest
from scipy.io import savemat
from support import coil_kspace, coil_maps, scene, varied_masks

import napari_normal_cs as ncs
from napari_normal_cs.acquisition.fourier import to_image, to_kspace

SHAPE = (64, 64)
ROWS, COLUMNS = np.mgrid[-32:32, -32:32]
CENTRE = (abs(ROWS) < 8) & (abs(COLUMNS) < 8)
MASKS = {kind: ncs.make_mask(kind, SHAPE, 0.3) for kind in ("cartesian", "random", "radial")}
MASKS["two by two"] = (ROWS % 2 == 0) & (COLUMNS % 2 == 0) | CENTRE
MASKS["partial"] = ROWS > -17


def noisy(kspace, level=1e-3):
    noise = np.random.default_rng(0).normal(0, level, (*kspace.shape, 2))
    return kspace + noise.view(complex)[..., 0]


def there_and_back(kspace, dtype=np.complex64):
    return to_kspace(to_image(kspace.astype(dtype)))


def load(tmp_path, kspace, **options):
    np.save(tmp_path / "k.npy", kspace)
    return ncs.load(tmp_path / "k.npy", **options)


@pytest.mark.parametrize("dtype", [np.complex64, np.complex128])
@pytest.mark.parametrize("kind", MASKS)
def test_gaps_that_hold_rounding_error_are_not_samples(tmp_path, kind, dtype):
    for kspace in (noisy(coil_kspace(SHAPE)), 1e9 * to_kspace(scene(SHAPE))):
        rounded = there_and_back(kspace * MASKS[kind], dtype)
        given = ncs.Measurement(rounded, coil_axis=0 if rounded.ndim == 3 else None)
        for scan in (load(tmp_path, rounded), given):
            assert np.array_equal(scan.mask, MASKS[kind])
            assert "rounding error" in scan.notes[-1]


def test_rounding_error_does_not_hide_a_volumes_full_axis(tmp_path):
    depth = np.exp(-(np.linspace(-4, 4, 32) ** 2))[:, None, None]
    volume = noisy(
        np.fft.fftshift(np.fft.fft(np.fft.ifftshift(depth, 0), axis=0), 0) * to_kspace(scene(SHAPE))
    )
    kspace = (volume * MASKS["random"]).transpose(1, 2, 0).astype(np.complex64)
    scan = load(tmp_path, there_and_back(kspace), volume=True)
    assert scan.stack_shape == (32,)
    assert (scan.mask == MASKS["random"]).all()


FULL = {
    "gaussian": np.exp(-(ROWS**2 + COLUMNS**2) / 18),
    "wide gaussian": np.exp(-(ROWS**2 + COLUMNS**2) / 50),
    "scene": scene(SHAPE),
    "square": (abs(ROWS - 0.5) < 8) & (abs(COLUMNS - 0.5) < 16),
    "enlarged": np.kron(scene((16, 16)), np.ones((4, 4))),
}


@pytest.mark.parametrize("dtype", [np.complex64, np.complex128])
@pytest.mark.parametrize("name", FULL)
def test_tiny_samples_of_a_noiseless_simulation_are_samples(name, dtype):
    kspace = there_and_back(to_kspace(FULL[name].astype(float)), dtype)
    scan = ncs.Measurement(kspace)
    assert scan.mask[kspace != 0].all()
    assert not scan.notes


@pytest.mark.parametrize("level", [1e-3, 1e-6, 1e-9])
def test_faint_noise_is_not_rounding_error(level):
    assert ncs.Measurement(noisy(to_kspace(FULL["gaussian"]), level)).is_full


@pytest.mark.parametrize("store", [np.asarray, there_and_back])
@pytest.mark.parametrize("kind", ["cartesian", "random"])
@pytest.mark.parametrize("count", [2, 130])
def test_frames_with_their_own_masks_are_not_coils(tmp_path, count, kind, store):
    masks = np.resize(varied_masks(2, SHAPE, kind), (count, *SHAPE))
    scan = load(tmp_path, store(noisy(to_kspace(scene(SHAPE))) * masks))
    assert scan.coil_axis is None
    assert np.array_equal(scan.mask, masks)
    assert scan.notes[0].overrides == {"They are coils": {"coil_axis": 0}}


@pytest.mark.parametrize("order", [(0, 1, 2, 3), (2, 3, 1, 0)])
def test_masks_tell_frames_from_coils_in_one_array(tmp_path, order):
    masks = varied_masks(4, SHAPE)
    scan = load(tmp_path, (coil_kspace(SHAPE) * masks[:, None]).transpose(order))
    assert scan.coil_axis == 1
    assert np.array_equal(scan.mask, masks)


def test_coils_that_are_dead_or_rounded_to_integers_stay_coils(tmp_path):
    gains = np.array([2000, 100, 20, 0])[:, None, None]
    kspace = np.round(noisy(coil_kspace(SHAPE)) * gains) * MASKS["cartesian"]
    assert load(tmp_path, kspace).coil_axis == 0


STRENGTHS = {
    "steady": lambda shot: 1 + 0 * shot,
    "fading": lambda shot: 1 + 1.5 * np.exp(-shot / 6),
    "recovering": lambda shot: 1 - 2 * np.exp(-shot / 5),
}


@pytest.mark.parametrize("strength", STRENGTHS)
@pytest.mark.parametrize(
    ("kind", "shots"), [("spiral", 24), ("spiral", 6), ("radial", 40), ("golden-angle", 21)]
)
def test_shots_with_no_trajectory_are_asked_about(tmp_path, kind, shots, strength):
    points = ncs.make_trajectory(kind, (32, 32), shots, samples=200)
    down, along = (np.exp(-2j * np.pi * points[..., [at]] * np.r_[-16:16] / 32) for at in (0, 1))
    images = scene((32, 32)) * coil_maps((32, 32), 3)
    samples = np.einsum("sty,cyx,stx->cst", down, images, along, optimize=True)
    samples = noisy(samples * STRENGTHS[strength](np.arange(shots)[:, None]), 0.1)
    for stored in (samples.T, samples[0].T):
        savemat(tmp_path / "a.mat", {"data": stored})
        if (shots, strength, stored.ndim) == (6, "recovering", 2):  # As unlike as lines may be.
            assert any("give trajectory" in note for note in ncs.load(tmp_path / "a.mat").notes)
            continue
        with pytest.raises(ValueError, match="give trajectory"):
            ncs.load(tmp_path / "a.mat")


@pytest.mark.parametrize("lines", [8, 16, 24])
def test_a_few_cartesian_lines_are_not_shots(tmp_path, lines):
    kspace = noisy(to_kspace(scene((128, 128))))[64 - lines // 2 : 64 + lines // 2]
    assert load(tmp_path, kspace).shape == (lines, 128)
