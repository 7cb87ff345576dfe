"""fastMRI and ISMRMRD. The latter is written with its own package."""

import h5py
import numpy as np
import pytest
from mrd import header, line
from mrd import write as ismrmrd
from support import assert_close, coil_kspace, scene

import napari_normal_cs as ncs

COILS = coil_kspace()


def all_lines(kspace=COILS, **values):
    return [line(kspace[..., y], y, **values) for y in range(40)]


def test_only_image_lines_are_placed_and_about_their_centre(tmp_path):
    junk = [line(np.ones((4, 48)), 3, flag) for flag in (19, 23, 24, 27)]
    lines = [line(COILS[..., y], y - 6, 20 if y == 21 else None) for y in (*range(6, 40, 2), 21)]
    scan = ncs.load(ismrmrd(tmp_path, junk + lines, centre=14))
    assert np.flatnonzero(scan.mask[0]).tolist() == sorted([*range(6, 40, 2), 21])
    assert_close(scan.kspace, COILS * scan.mask)
    assert "Skipped 4" in scan.notes[0]


def test_noise_and_calibration_scans_are_kept_for_the_coils(tmp_path):
    noise = np.random.default_rng(0).normal(size=(4, 48)).astype(np.complex64)
    lines = [line(noise, 0, 19)]
    for number in (0, 1):
        lines += (
            all_lines(slice=number)[::2]
            + all_lines(3**number * COILS, slice=number, flag=20)[12:28]
        )
    scan = ncs.load(ismrmrd(tmp_path, lines, calibration="separate")).slice(1)
    assert np.array_equal(scan.noise_scan, noise)
    assert_close(scan.calibration[..., 8:24], 3 * COILS[:, 8:40, 12:28])
    assert ncs.snr(scene(), ncs.reconstruct(scan, "tv").image) > 20


def test_separate_calibration_lines_stay_out_of_the_image(tmp_path):
    path = ismrmrd(tmp_path, [line(np.ones((4, 48)), 20, 20), *all_lines()], calibration="separate")
    assert_close(ncs.load(path).kspace, COILS)


def test_a_partial_echo_is_placed_by_its_centre_without_discards(tmp_path):
    padded = np.pad(COILS[:, 10:], ((0, 0), (3, 2), (0, 0)), constant_values=99)
    scan = ncs.load(
        ismrmrd(tmp_path, all_lines(padded, center_sample=17, discard_pre=3, discard_post=2))
    )
    assert scan.mask.all(1).tolist() == [False] * 10 + [True] * 38
    assert_close(scan.kspace, COILS * scan.mask)


def test_counters_make_a_stack_and_averages_a_mean(tmp_path):
    lines = []
    for repetition, slice_, average in np.ndindex(2, 3, 2):
        factor = 10 * repetition + slice_ + 2 * average
        lines += all_lines(factor * COILS, repetition=repetition, slice=slice_, average=average)
    scan = ncs.load(ismrmrd(tmp_path, lines[::-1]))
    assert scan.stack_shape == (2, 3)
    assert_close(scan.slice((1, 2)).kspace, 13 * COILS)


def test_a_volume_becomes_slices_along_the_readout(tmp_path):
    volume = np.stack([scene((40, 6)) * (1 + x) for x in range(48)])
    kspace = np.fft.fftshift(np.fft.fftn(np.fft.ifftshift(volume), norm="ortho"))
    lines = [line(kspace[None, :, y, z], y, kspace_encode_step_2=z) for y, z in np.ndindex(40, 6)]
    assert_close(ncs.load(ismrmrd(tmp_path, lines, encoded=(48, 40, 6))).zero_filled(), volume)


def test_oversampling_is_cropped_and_spacing_read(tmp_path):
    path = ismrmrd(tmp_path, all_lines(), recon=(24, 40, 1))
    scan = ncs.load(path)
    assert scan.spacing == (2, 2)
    assert_close(scan.zero_filled(), scene()[12:36])
    assert ncs.reconstruct(scan).normals.shape == (2, 24, 40)
    assert ncs.load(path, crop=False).image_shape == (48, 40)


def test_a_volume_is_cropped_and_spaced_along_all_three_axes(tmp_path):
    volume = np.stack([scene((40, 8)) * (1 + x) for x in range(48)])
    kspace = np.fft.fftshift(np.fft.fftn(np.fft.ifftshift(volume), norm="ortho"))
    lines = [line(kspace[None, :, y, z], y, kspace_encode_step_2=z) for y, z in np.ndindex(40, 8)]
    scan = ncs.load(ismrmrd(tmp_path, lines, encoded=(48, 40, 8), recon=(24, 30, 6), mm=(1, 2, 3)))
    assert_close(scan.zero_filled(), volume[12:36, 5:35, 1:7])
    assert (scan.slice_spacing, scan.spacing) == (1, (2, 3))


def test_a_centre_left_at_zero_means_that_steps_are_indices(tmp_path):
    assert_close(ncs.load(ismrmrd(tmp_path, all_lines(), centre=0)).kspace, COILS)


def test_slices_are_in_order_of_position_not_of_excitation(tmp_path):
    lines = []
    for number, depth in enumerate([0, 10, 5, 15]):
        where = {"position": (7, -depth, 0), "slice_dir": (0, -1, 0)}
        lines += all_lines((1 + depth) * COILS, slice=number, **where)
    scan = ncs.load(ismrmrd(tmp_path, lines))
    assert_close(scan.kspace, [factor * COILS for factor in (1, 6, 11, 16)])
    assert scan.slice_spacing == 5


@pytest.mark.parametrize(
    ("missing", "centre", "vendor"),
    [(0, 23, None), (0, 24, None), (9, 23, None), (9, 24, "SIEMENS")],
)
def test_a_reversed_readout_counts_its_centre_as_stored(tmp_path, missing, centre, vendor):
    lines = all_lines(COILS[:, missing:], center_sample=24 - missing)
    lines[1::2] = all_lines(COILS[:, missing:][:, ::-1], center_sample=centre, flag=22)[1::2]
    scan = ncs.load(ismrmrd(tmp_path, lines, vendor=vendor))
    assert_close(scan.kspace[:, missing:], COILS[:, missing:])
    assert "ghosts" in scan.notes[0]


@pytest.mark.parametrize(
    ("lines", "options", "cause"),
    [
        (all_lines(), {"trajectory": "spiral"}, "spiral trajectory is not stored"),
        (all_lines(), {"encoded": (60000, 60000, 1)}, "size limit"),
        (all_lines(), {"encoded": (4000, 4000, 1)}, "header claims"),
        (all_lines(), {"centre": 1}, "outside"),
        (all_lines(), {"trajectory": "epi"}, "EPI"),
        (all_lines(center_sample=4000), {}, "do not fit"),
        (all_lines(flag=19), {}, "no imaging"),
    ],
)
def test_inconsistent_ismrmrd_is_refused(tmp_path, lines, options, cause):
    with pytest.raises(ValueError, match=cause):
        ncs.load(ismrmrd(tmp_path, lines, **options))


@pytest.mark.parametrize("kspace", [COILS, COILS[0]])
def test_fastmri_has_slices_a_mask_and_a_crop(tmp_path, kspace):
    columns = np.arange(40) % 3 != 0
    with h5py.File(tmp_path / "file.h5", "w") as file:
        file["kspace"], file["mask"] = np.stack([kspace, 2 * kspace]), columns.astype("f4")
        file["ismrmrd_header"] = header(recon=(31, 30, 1))
    scan = ncs.load(tmp_path / "file.h5")
    assert scan.stack_shape == (2,)
    assert_close(scan.slice(1).kspace, 2 * kspace * columns)
    whole = ncs.load(tmp_path / "file.h5", crop=False).zero_filled()
    assert np.array_equal(scan.zero_filled(), whole[:, 8:39, 5:35])
