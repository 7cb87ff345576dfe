"""One scan, however it is written, gives one picture; and what is guessed is said."""

import numpy as np
import pytest
from mrd import line, write
from scipy.io import savemat
from support import assert_close, coil_kspace, coil_maps, complex_scene, public, scene
from writers import write_bart, write_hdf5, write_matlab73

import napari_normal_cs as ncs
from napari_normal_cs.acquisition.fourier import to_kspace
from napari_normal_cs.io.ambiguities import Ambiguity
from napari_normal_cs.io.scans import holds_kspace

CONTAINERS = {
    "k.npz": lambda path, arrays: np.savez(path, **arrays),
    "packed.npz": lambda path, arrays: np.savez_compressed(path, **arrays),
    "k.mat": savemat,
    "struct.mat": lambda path, arrays: savemat(path, {"scan": arrays}, do_compression=True),
    "v73.mat": lambda path, arrays: write_matlab73(path, **arrays),
    "k.h5": lambda path, arrays: write_hdf5(path, **arrays),
}


def ball(shape=(20, 40, 32)):
    z, y, x = np.meshgrid(*(np.linspace(-1, 1, n) for n in shape), indexing="ij")
    inner = (z - 0.2) ** 2 + y**2 + (x + 0.2) ** 2 < 0.1
    return (z**2 + y**2 + x**2 < 0.7) + 0.5 * inner


def fft3(volume):
    axes = (-3, -2, -1)
    return np.fft.fftshift(
        np.fft.fftn(np.fft.ifftshift(volume, axes), axes=axes, norm="ortho"), axes
    )


def ambiguities(scan):
    return [note for note in scan.notes if isinstance(note, Ambiguity)]


@pytest.mark.parametrize("seed", range(150))
def test_any_format_order_and_convention_gives_the_picture_or_names_the_choice(tmp_path, seed):
    rng = np.random.default_rng(seed)
    shape, count = tuple(rng.choice([40, 47, 48, 64], 2).tolist()), rng.choice([1, 3, 4, 8])
    images = coil_maps(shape, count) * complex_scene(shape)
    images += 0.003 * rng.normal(size=images.shape)
    expected, name = np.linalg.norm(images, axis=0), rng.choice([*CONTAINERS, "k.cfl", "mrd"])
    if name == "mrd":
        kspace = to_kspace(images)
        lines = [line(kspace[..., y], y, center_sample=shape[0] // 2) for y in range(shape[1])]
        path = write(tmp_path, lines, encoded=(*shape, 1), centre=seed % 2 * (shape[1] // 2))
        assert_close(np.abs(ncs.load(path).zero_filled()), expected)
        return
    origin, dc = ([axis for axis in (1, 2) if rng.random() < 0.3] for _ in range(2))
    kspace = to_kspace(np.fft.fftshift(images, origin) if origin and name != "k.cfl" else images)
    kspace = np.fft.ifftshift(kspace, dc) if dc else kspace
    path = tmp_path / name
    if name == "k.cfl":
        write_bart(path, np.expand_dims(np.moveaxis(kspace, 0, -1), rng.integers(3)))
    else:
        kspace = np.moveaxis(kspace, 0, coil_axis := int(rng.integers(3)))
        pair = np.stack([kspace.real, kspace.imag], coil_axis + 1)
        ways = [
            {"data": kspace},
            {"data": kspace.astype(np.complex64)},
            {"k_re": kspace.real, "k_im": kspace.imag},
            {"RealPart": kspace.real, "ImagPart": kspace.imag},
            {"data": pair},
            {"data": pair.reshape(*kspace.shape[:coil_axis], -1, *kspace.shape[coil_axis + 1 :])},
            {"data": np.concatenate([kspace.real, kspace.imag], coil_axis)},
        ]
        CONTAINERS[name](path, ways[rng.integers(len(ways))])
    scan = ncs.load(path)
    if any("give origin" in note for note in ambiguities(scan)):
        places = {(): "centre", (1,): "first-row", (2,): "first-column", (1, 2): "corner"}
        scan = ncs.load(path, origin=places[tuple(origin)])
    assert_close(np.abs(scan.zero_filled()), expected, 1e-4)


@pytest.mark.parametrize("compressed", [False, True])
def test_a_matlab_cell_of_coils_is_one_array(tmp_path, compressed):
    cell = np.empty((1, 4), object)
    cell[0] = list(coil_kspace())
    savemat(tmp_path / "k.mat", {"coils": cell, "about": ["a", "b"]}, do_compression=compressed)
    assert_close(ncs.load(tmp_path / "k.mat").kspace, coil_kspace())


@pytest.mark.parametrize("depth", [12, 40])
def test_matlabs_slices_come_last(tmp_path, depth):
    volume = ball((depth, 40, 40))[depth // 8 :] + 0.01 * np.random.default_rng(0).random((40, 40))
    savemat(tmp_path / "k.mat", {"k": np.moveaxis(to_kspace(volume), 0, -1)})
    for options in ({}, {"coil_axis": "none"}):
        assert_close(np.abs(ncs.load(tmp_path / "k.mat", **options).zero_filled()), volume)
    savemat(tmp_path / "image.mat", {"image": np.moveaxis(volume, 0, -1)})
    assert_close(ncs.load_image(tmp_path / "image.mat"), volume)


@pytest.mark.parametrize("shift", [np.asarray, np.fft.ifftshift])
@pytest.mark.parametrize("plain", [False, True])
def test_a_volume_is_recognised_and_can_be_overridden(tmp_path, shift, plain):
    np.save(path := tmp_path / "k.npy", shift(fft3(np.fft.ifftshift(ball()) if plain else ball())))
    scan = ncs.load(path)
    assert_close(np.abs(scan.zero_filled()), ball())
    assert ambiguities(scan)[0].overrides == {"It is 2-D": {"volume": False}}
    assert "3-D" not in " ".join(ncs.load(path, volume=False, coil_axis="none").notes)


def test_a_volume_with_coils_is_cut_along_its_full_axis(tmp_path):
    kspace = fft3(coil_maps((40, 32))[:, None] * ball())
    mask = ncs.make_mask("poisson", (20, 32), 0.5)[:, None]
    np.save(tmp_path / "k.npy", kspace * mask)
    scan = ncs.load(tmp_path / "k.npy")
    assert (scan.stack_shape, scan.kspace.shape[1:]) == ((40,), (4, 20, 32))


def test_a_thin_volume_can_be_declared(tmp_path):
    volume = np.stack([scene(), 3 * scene(), scene()[::-1]])
    np.save(tmp_path / "k.npy", fft3(volume))
    assert_close(np.abs(ncs.load(tmp_path / "k.npy", volume=True).zero_filled()), volume)


def test_compressed_coils_are_not_a_volume(tmp_path):
    kspace = coil_kspace(coils=12).reshape(12, -1)
    virtual = np.linalg.svd(kspace, full_matrices=False)[0].conj().T @ kspace
    np.save(tmp_path / "k.npy", virtual.reshape(12, 48, 40))
    assert_close(ncs.load(tmp_path / "k.npy").zero_filled(), scene())


@pytest.mark.parametrize("name", ["a.npy", "a.cfl"])
def test_a_complex_image_is_an_image(tmp_path, name):
    ncs.export_image(path := tmp_path / name, complex_scene())
    with pytest.raises(ValueError, match="complex image, not k-space"):
        ncs.load(path)
    assert not holds_kspace(path)
    assert_close(ncs.load_image(path), complex_scene())
    assert_close(ncs.load(path, dc="centre", origin="centre").kspace, complex_scene())


@pytest.mark.parametrize("image", [scene((64, 64)), ncs.load_image("sample:photograph")])
@pytest.mark.parametrize("axis", [0, 1])
def test_lines_of_alternating_sign_shift_one_axis(tmp_path, image, axis):
    signs = np.expand_dims((-1.0) ** np.arange(len(image)), 1 - axis)
    np.save(tmp_path / "k.npy", to_kspace(image) * signs)
    assert_close(np.abs(ncs.load(tmp_path / "k.npy").zero_filled()), image)


@pytest.mark.parametrize("where", [(0, 0), (1, 38), (20, 17), (24, 2)])
def test_a_spike_is_not_dc(tmp_path, where):
    kspace = to_kspace(complex_scene())
    kspace[where] = 30 * np.abs(kspace).max()
    np.save(tmp_path / "k.npy", kspace)
    scan = ncs.load(tmp_path / "k.npy")
    assert_close(scan.kspace, kspace)
    assert ["spike" in note for note in scan.notes] == [True]


@pytest.mark.parametrize("kept", [np.s_[:, :54], np.s_[:, 36:], np.s_[:72], np.s_[16:]])
def test_partial_fourier_is_padded_on_the_side_that_is_missing(tmp_path, kept):
    kspace, expected = to_kspace(scene((96, 96))), np.zeros((96, 96), complex)
    expected[kept] = kspace[kept]
    np.save(tmp_path / "k.npy", kspace[kept])
    scan = ncs.load(tmp_path / "k.npy")
    assert_close(scan.kspace, expected)
    assert "partial Fourier" in ambiguities(scan)[0]
    assert ncs.load(tmp_path / "k.npy", dc="centre").shape == kspace[kept].shape


def test_barts_maps_of_a_volume_are_not_transformed(tmp_path):
    maps = coil_maps((40, 32))[:, None] * np.exp(1j * np.linspace(0, 1, 20))[:, None, None]
    write_bart(tmp_path / "k.cfl", np.moveaxis(fft3(maps * ball()), 0, -1))
    write_bart(tmp_path / "maps.cfl", np.moveaxis(maps, 0, -1))
    scan = ncs.load(tmp_path / "k.cfl", coil_maps=tmp_path / "maps.cfl")
    assert_close(scan.coil_maps, maps.swapaxes(0, 1))


@pytest.mark.parametrize(
    "name",
    ["chiew_brain16ch_v73.mat", "sigpy_cartesian_ksp.npy", "espirit_full.cfl", "smallfov.cfl"],
)
def test_public_coils_are_taken_as_coils(tmp_path, name):
    kspace = ncs.load(public(f"kspace/{name}")).kspace
    np.save(tmp_path / "k.npy", kspace)
    assert_close(ncs.load(tmp_path / "k.npy").kspace, kspace)
