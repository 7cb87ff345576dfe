"""fastMRI and ISMRMRD."""

import h5py
import numpy as np
import pytest
from support import assert_close, coil_kspace, scene

import napari_normal_cs as ncs

COILS = coil_kspace()
COUNTERS = "kspace_encode_step_1 kspace_encode_step_2 average slice contrast phase repetition set"
FIELDS = (
    "number_of_samples active_channels discard_pre discard_post center_sample encoding_space_ref"
)
HEAD = np.dtype(
    [("flags", "<u8"), ("idx", [(name, "<u2") for name in COUNTERS.split()])]
    + [(name, "<u2") for name in FIELDS.split()]
)


def header(encoded=(48, 40, 1), recon=None, centre=20, trajectory="cartesian", extra=""):
    def space(name, size):
        matrix, field = (
            "".join(f"<{axis}>{n * mm}</{axis}>" for axis, n in zip("xyz", size, strict=True))
            for mm in (1, 2)
        )
        inside = f"<matrixSize>{matrix}</matrixSize><fieldOfView_mm>{field}</fieldOfView_mm>"
        return f"<{name}>{inside}</{name}>"

    return (
        '<?xml version="1.0"?><ismrmrdHeader xmlns="http://www.ismrm.org/ISMRMRD"><encoding>'
        f"{space('encodedSpace', encoded)}{space('reconSpace', recon or encoded)}"
        f"<encodingLimits><kspace_encoding_step_1><center>{centre}</center>"
        f"</kspace_encoding_step_1></encodingLimits><trajectory>{trajectory}</trajectory>{extra}"
        "</encoding></ismrmrdHeader>"
    )


def line(samples, step, flag=None, **values):
    head = np.zeros((), HEAD)
    head["active_channels"], head["number_of_samples"] = samples.shape
    head["flags"] = 1 << (flag - 1) if flag else 0
    for name, value in ({"kspace_encode_step_1": step, "center_sample": 24} | values).items():
        (head["idx"] if name in COUNTERS.split() else head)[name] = value
    return head, np.ascontiguousarray(samples, np.complex64).view(np.float32).ravel()


def ismrmrd(tmp_path, lines, **options):
    records = np.empty(len(lines), [("head", HEAD), ("data", h5py.vlen_dtype(np.float32))])
    for at, record in enumerate(lines):
        records[at] = record
    with h5py.File(tmp_path / "scan.h5", "w") as file:
        file["my scan/data"], file["my scan/xml"] = records, [header(**options)]
    return tmp_path / "scan.h5"


def all_lines(kspace=COILS, **values):
    return [line(kspace[..., y], y, **values) for y in range(40)]


def test_only_image_lines_are_placed_and_about_their_centre(tmp_path):
    junk = [line(np.ones((4, 48)), 3, flag) for flag in (19, 23, 24, 27)]
    lines = [line(COILS[..., y], y - 6, 20 if y == 21 else None) for y in (*range(6, 40, 2), 21)]
    scan = ncs.load(ismrmrd(tmp_path, junk + lines, centre=14))
    assert np.flatnonzero(scan.mask[0]).tolist() == sorted([*range(6, 40, 2), 21])
    assert_close(scan.kspace, COILS * scan.mask)
    assert "Skipped 4" in scan.notes[0]


def test_separate_calibration_lines_stay_out_of_the_image(tmp_path):
    mode = "<parallelImaging><calibrationMode>separate</calibrationMode></parallelImaging>"
    path = ismrmrd(tmp_path, [line(np.ones((4, 48)), 20, 20), *all_lines()], extra=mode)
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


@pytest.mark.parametrize(
    ("lines", "options", "cause"),
    [
        (all_lines(), {"trajectory": "spiral"}, "'spiral'. Non-Cartesian"),
        (all_lines(), {"encoded": (60000, 60000, 1)}, "size limit"),
        (all_lines(), {"encoded": (4000, 4000, 1)}, "header claims"),
        (all_lines(), {"centre": 0}, "outside"),
        (all_lines(number_of_samples=4000), {}, "claims other numbers"),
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
