import codecs
import shutil
import subprocess

import h5py
import numpy as np
import pytest
from scipy.io import savemat
from support import assert_close, coil_kspace, coil_maps, complex_scene, public, scene
from writers import write_bart, write_hdf5, write_matlab73

import napari_normal_cs as ncs
from napari_normal_cs.acquisition.fourier import to_kspace
from napari_normal_cs.io.scans import holds_kspace

ONE, COILS = to_kspace(complex_scene()), coil_kspace()


WRITERS = {
    "v5.mat": lambda path, array: savemat(path, {"data": array, "te": 3.0, "who": "me"}),
    "struct.mat": lambda path, array: savemat(path, {"scan": {"k": array}}, do_compression=True),
    "v73.mat": lambda path, array: write_matlab73(path, data=array),
    "plain.npy": np.save,
    "fortran.npy": lambda path, array: np.save(path, np.asfortranarray(array, ">c16")),
    "several.npz": lambda path, array: np.savez(path, kspace=array, sens=array * 0 + 1),
    "plain.h5": lambda path, array: write_hdf5(path, scan=array),
}
LAYOUTS = {
    "one coil": (ONE, ONE),
    "coils first": (COILS, COILS),
    "coils last": (COILS.transpose(1, 2, 0), COILS),
    "coils between": (COILS.transpose(1, 0, 2), COILS),
    "singletons": (COILS.transpose(1, 2, 0)[None, :, :, None], COILS),
    "dc at the corner": (np.fft.ifftshift(COILS, (1, 2)), COILS),
}


@pytest.mark.parametrize("name", WRITERS)
@pytest.mark.parametrize("layout", LAYOUTS)
def test_arrays_open_with_no_options(tmp_path, name, layout):
    stored, expected = LAYOUTS[layout]
    WRITERS[name](tmp_path / name, stored)
    path = (tmp_path / name).rename(tmp_path / f"tête à tête {name.upper()}")
    assert holds_kspace(path)
    assert_close(ncs.load(path).kspace, expected)


@pytest.mark.parametrize("axis", [0, -1])
@pytest.mark.parametrize("scale", [1e-4, 1e13])
def test_real_and_imaginary_parts_are_joined(tmp_path, axis, scale):
    np.save(tmp_path / "k.npy", scale * np.stack([COILS.real, COILS.imag], axis))
    scan = ncs.load(tmp_path / "k.npy")
    assert_close(scan.zero_filled(), scale * scene())
    assert "real and imaginary" in scan.notes[0]


@pytest.mark.parametrize("shift", [np.fft.fftshift, np.asarray])
@pytest.mark.parametrize("image", [scene((47, 40)), ncs.load_image("sample:photograph")])
def test_a_plain_fft_gives_the_image_unwrapped(tmp_path, shift, image):
    np.save(tmp_path / "k.npy", shift(np.fft.fft2(image, norm="ortho")))
    scan = ncs.load(tmp_path / "k.npy")
    assert_close(scan.zero_filled(), image)
    assert "give origin" in scan.notes[-1]
    assert ncs.snr(image, ncs.load(tmp_path / "k.npy", origin="centre").zero_filled()) < 10


def test_a_peak_off_centre_is_not_taken_for_the_corner(tmp_path):
    np.save(tmp_path / "k.npy", np.roll(ONE, (4, -3), (0, 1)))
    scan = ncs.load(tmp_path / "k.npy")
    assert_close(np.abs(scan.zero_filled()), scene())
    assert "off centre" in scan.notes[0]


def test_ambiguity_names_the_choices_and_an_argument_settles_it(tmp_path):
    path = tmp_path / "k.npz"
    np.savez(path, first=ONE, second=2 * ONE)
    with pytest.raises(ValueError, match=r"ambiguous.*'first' \(48×40\), 'second'"):
        ncs.load(path)
    assert_close(ncs.load(path, variable="second").kspace, 2 * ONE)
    with pytest.raises(ValueError, match="no variable 'third'"):
        ncs.load(path, variable="third")
    np.savez(path, **{"t\xeate": ONE, "pied": ONE})
    assert ncs.load(path, variable="te\u0302te").shape == (48, 40)

    np.savez(path, np.stack([COILS] * 3))
    with pytest.raises(ValueError, match=r"coil_axis=0 \(3 coils\), coil_axis=1 \(4 coils\)"):
        ncs.load(path)
    assert ncs.load(path, coil_axis=1).stack_shape == (3,)
    assert ncs.load(path, coil_axis="none").stack_shape == (3, 4)

    np.savez(path, np.stack([COILS[:2].real, COILS[:2].imag], -1))
    with pytest.raises(ValueError, match="complex_axis=0 or complex_axis=3"):
        ncs.load(path)
    assert_close(ncs.load(path, complex_axis=3).kspace, COILS[:2])


def test_as_many_coils_as_rows_are_told_apart_by_the_peak(tmp_path):
    kspace = coil_kspace((32, 32), 32)
    np.save(tmp_path / "k.npy", kspace.transpose(1, 2, 0))
    assert_close(ncs.load(tmp_path / "k.npy").kspace, kspace)


def test_masks_and_maps_come_from_the_file_or_from_arguments(tmp_path):
    mask = ncs.make_mask("cartesian", (48, 40), 0.5)
    savemat(
        tmp_path / "k.mat",
        {"kspace": COILS, "mask": mask[0], "maps": coil_maps().transpose(1, 2, 0)},
    )
    other = ncs.make_mask("radial", (48, 40), 0.5)
    scan = ncs.load(tmp_path / "k.mat", mask=other, coil_maps=tmp_path / "k.mat", spacing=(1, 2))
    assert np.array_equal(scan.mask, mask & other)
    assert_close(scan.coil_maps, coil_maps())
    assert scan.spacing == (1, 2)


@pytest.mark.parametrize("plane", [(48, 40, 1), (48, 1, 40), (1, 48, 40)])
@pytest.mark.parametrize("name", ["k.cfl", "k.hdr", "k"])
def test_bart_planes_open_from_either_file(tmp_path, plane, name):
    write_bart(tmp_path / "k.cfl", COILS.transpose(1, 2, 0).reshape(*plane, 4))
    assert_close(ncs.load(tmp_path / name).kspace, COILS)


def test_bart_slices_and_volumes_are_stacks(tmp_path):
    slices = np.stack([ONE, 2 * ONE], -1).reshape(48, 40, *[1] * 11, 2)
    assert_close(ncs.load(write_bart(tmp_path / "k.cfl", slices)).kspace, [ONE, 2 * ONE])
    volume = np.stack([scene() * n for n in (1, 2, 4, 3, 1)])
    kspace = np.fft.fftshift(np.fft.fftn(np.fft.ifftshift(volume), norm="ortho"))
    assert_close(ncs.load(write_bart(tmp_path / "k.cfl", kspace)).zero_filled(), volume)


@pytest.mark.parametrize(
    "header",
    [
        codecs.BOM_UTF8 + b"# Dimensions\r\n48 40 \r\n",
        "# Dimensions\r\n48\t40".encode("utf-16"),
        "# Dimensions\n48 40\n".encode("utf-16-le"),
        b"# Command\ncaf\xe9 1 2\n#dimensions\r\r48 40 1 1\r",
    ],
)
def test_a_bart_header_survives_any_editor(tmp_path, header):
    write_bart(tmp_path / "k.cfl", ONE, header)
    for path in list(tmp_path.iterdir()):
        path.rename(path.with_suffix(path.suffix.upper()))
    assert_close(ncs.load(tmp_path / "k.CFL").kspace, ONE)


@pytest.mark.parametrize(
    ("header", "cause"),
    [
        (b"# Dimensions\n48000 40000 64\n", "header claims"),
        (b"# Dimensions\n48 20\n", "do not belong together"),
        (b"# Dimensions\n48 -40\n", "positive whole numbers"),
        (b"# Dimensions\n", "positive whole numbers"),
        (b"# Dimensions\n1920\n", "no k-space"),
        (b"# Dimensions\n480 1 1 4\n", "no Cartesian plane"),
    ],
)
def test_a_wrong_bart_header_is_refused(tmp_path, header, cause):
    with pytest.raises(ValueError, match=cause):
        ncs.load(write_bart(tmp_path / "k.cfl", ONE, header))


@pytest.mark.parametrize(("gone", "opened"), [("k.hdr", "k.cfl"), ("k.cfl", "k.hdr")])
def test_a_missing_partner_is_named(tmp_path, gone, opened):
    write_bart(tmp_path / "k.cfl", ONE)
    (tmp_path / gone).unlink()
    with pytest.raises(ValueError, match=f"{gone} is missing"):
        ncs.load(tmp_path / opened)


@pytest.mark.parametrize("name", WRITERS)
@pytest.mark.parametrize("kept", [0, 0.001, 0.6])
def test_a_truncated_file_is_refused(tmp_path, name, kept):
    path = tmp_path / name
    WRITERS[name](path, COILS)
    path.write_bytes(path.read_bytes()[: int(kept * path.stat().st_size)])
    with pytest.raises(ValueError, match=f"{name}.*truncated"):
        ncs.load(path)


@pytest.mark.parametrize("chunks", [None, (1, 1, 64, 64)])
def test_a_dataset_that_was_never_written_is_refused(tmp_path, chunks):
    with h5py.File(tmp_path / "k.h5", "w") as file:
        file.create_dataset("kspace", (9000, 32, 640, 640), "c8", chunks=chunks)
    with pytest.raises(ValueError, match="header claims"):
        ncs.load(tmp_path / "k.h5")


def test_samples_off_the_grid_are_never_taken_for_cartesian(tmp_path):
    np.savez(tmp_path / "k.npz", ksp=ONE, coord=np.zeros((48, 40, 2)))
    spokes = np.tile(ONE[:, 20:21], (1, 1, 30))
    for path in (tmp_path / "k.npz", write_bart(tmp_path / "k.cfl", spokes)):
        with pytest.raises(ValueError, match="trajectory"):
            ncs.load(path)


def test_nothing_is_unpickled(tmp_path):
    class Trap:
        def __reduce__(self):
            return open, (str(tmp_path / "sprung"), "w")

    np.save(tmp_path / "k.npy", np.array([Trap()]))
    np.savez(tmp_path / "k.npz", np.array([Trap()]))
    for read in (ncs.load, ncs.load_mask, ncs.load_image):
        for name in ("k.npy", "k.npz"):
            with pytest.raises(ValueError, match="pickled"):
                read(tmp_path / name)
    assert not (tmp_path / "sprung").exists()


def test_other_files_are_not_taken_for_scans(tmp_path):
    np.save(tmp_path / "image.npy", scene())
    np.save(tmp_path / "channels.npy", np.stack([scene(), scene()]))
    write_hdf5(tmp_path / "cells.h5", cells=scene())
    savemat(tmp_path / "image.mat", {"image": scene()})
    (tmp_path / "envi.hdr").write_text("ENVI\nsamples = 4\n")
    assert [path.name for path in tmp_path.iterdir() if holds_kspace(path)] == []


@pytest.mark.parametrize(
    ("name", "shape", "ratio"),
    [
        ("sparsemri_brain512.mat", (512, 512), 0.39),
        ("larson_se_t1_sag_data.mat", (256, 256), 1),
        ("chiew_brain16ch_v73.mat", (16, 96, 96), 1),
        ("sigpy_cartesian_ksp.npy", (8, 230, 180), 0.12),
        ("sirf_grappa2_1rep.h5", (4, 256, 256), 0.55),
        ("fau_partial_fourier.mat", (512, 512), 0.56),
    ],
)
def test_public_scans_show_a_head_in_the_middle(name, shape, ratio):
    scan = ncs.load(public(f"kspace/{name}"))
    assert (scan.kspace.shape, round(scan.ratio, 2)) == (shape, ratio)
    image, eighth = np.abs(scan.zero_filled()), shape[-1] // 8
    assert (
        image[3 * eighth : -3 * eighth, 3 * eighth : -3 * eighth].mean()
        > 1.5 * image[:eighth, :eighth].mean()
    )


def test_three_containers_of_one_scan_agree():
    names = "espirit_full.hdr", "ismrmrd_brain_8ch.h5", "fastmri_style_multicoil_brain.h5"
    first, *others = (ncs.load(public(f"kspace/{name}")).kspace for name in names)
    assert all(np.array_equal(first, other) for other in others)


@pytest.mark.skipif(not shutil.which("bart"), reason="BART is not installed")
@pytest.mark.parametrize("is_public", [False, True])
def test_zero_filling_is_barts_and_bart_reads_our_export(tmp_path, is_public):
    path = write_bart(tmp_path / "k.cfl", COILS.transpose(1, 2, 0)[None])
    path = public("kspace/espirit_full.cfl") if is_public else path
    scan = ncs.load(path)
    ncs.export_image(tmp_path / "ours.cfl", ncs.reconstruct(scan, "zero-filled").image)
    for command in (
        ["fft", "-u", "-i", "7", path.with_suffix(""), "coils"],
        ["rss", "8", "coils", "rss"],
        ["squeeze", "rss", "theirs"],
        ["nrmse", "-t", "1e-5", "theirs", "ours"],
    ):
        assert subprocess.run(["bart", *command], cwd=tmp_path, check=False).returncode == 0
