"""Siemens raw data is sorted as its headers say, or refused with the reason."""

import pickle

import numpy as np
import pytest
import twixtools
from support import public
from twix_files import lines, protocol, readout, write

import napari_normal_cs as ncs
from napari_normal_cs.cli import main
from napari_normal_cs.io.formats.table import read_contents

MATRIX = (32, 24)
HEADER = protocol(MATRIX)


def noise(*shape, seed=0):
    return np.random.default_rng(seed).normal(size=(*shape, 2)).astype("f4").view("c8")[..., 0]


def transform(array, axes, function=np.fft.ifftn):
    return np.fft.fftshift(function(np.fft.ifftshift(array, axes), axes=axes, norm="ortho"), axes)


KSPACE = noise(3, *MATRIX)


@pytest.fixture
def path(tmp_path):
    return tmp_path / "scan.dat"


def test_a_real_scan_matches_the_image_of_twixtools():
    file = public("kspace/siemens_gre.dat")
    scan = ncs.load(file)
    assert (scan.image_shape, scan.spacing) == ((160, 160), (1.25, 1.25))
    theirs = twixtools.map_twix(str(file), verbose=False)[-1]["image"]
    assert np.array_equal(scan.kspace, theirs[:].squeeze().transpose(1, 2, 0))
    theirs.flags["remove_os"] = True
    image = np.linalg.norm(transform(theirs[:].squeeze(), (0, 2)), axis=1).T
    assert np.corrcoef(image.ravel(), np.abs(scan.zero_filled()).ravel())[0, 1] > 0.999


def test_a_real_epi_scan_is_refused():
    with pytest.raises(ValueError, match="It is an EPI scan"):
        ncs.load(public("kspace/siemens_epi.dat"))


@pytest.mark.parametrize("vb", [True, False])
@pytest.mark.parametrize("first", [(0, 0), (6, 0), (0, 6), (6, 6)])
def test_whole_and_partial_kspace_is_centred(tmp_path, capsys, vb, first):
    path = write(tmp_path / "no suffix", (HEADER, lines(KSPACE, first=first, vb=vb)), vb=vb)
    scan, mask = ncs.load(path), np.zeros(MATRIX, bool)
    mask[first[0] :, first[1] :] = True
    assert np.array_equal(scan.mask, mask)
    assert np.array_equal(scan.kspace, KSPACE * mask)
    assert (scan.image_shape, scan.spacing) == ((16, 24), (2, 2))
    assert capsys.readouterr() == ("", "")


def test_a_vb_file_holds_what_twixtools_reads_in_it(path):
    write(path, (HEADER, lines(KSPACE, vb=True)), vb=True)
    (theirs,) = twixtools.read_twix(str(path), parse_pmu=False, parse_geometry=False, verbose=False)
    assert np.array_equal(ncs.load(path).kspace, np.dstack([each.data for each in theirs["mdb"]]))


@pytest.mark.parametrize(
    "stated",
    [
        {"config": '<ParamDouble."phaseOversampling"> { <Precision> 6 0.5 }'},
        {"changes": {"sKSpace.dPhaseOversamplingForDialog": 0.5}},
    ],
)
def test_phase_oversampling_is_cropped(path, stated):
    scan = ncs.load(write(path, (protocol(MATRIX, **stated), lines(KSPACE))))
    assert (scan.image_shape, scan.spacing) == ((16, 16), (2, 3))


def test_lines_beyond_the_protocols_matrix_are_kept(path):
    scan = ncs.load(write(path, (protocol((32, 21)), lines(KSPACE))))
    assert np.array_equal(scan.kspace, KSPACE)
    assert scan.spacing == (2, 42 / 24)


def test_averages_are_averaged_and_other_readouts_are_skipped(path):
    flags = ("PHASCOR", "RTFEEDBACK", "HPFEEDBACK", "PHASESTABSCAN", "RETRO_DUMMYSCAN")
    others = [each for flag in flags for each in lines(9 * KSPACE, [12], flag)]
    write(path, (HEADER, others + lines(KSPACE) + lines(3 * KSPACE, Ave=1)))
    assert np.allclose(ncs.load(path).kspace, 2 * KSPACE)


def test_physiological_records_are_stepped_over(path):
    stored = write(path, (HEADER, lines(KSPACE, [0]) + lines(KSPACE))).read_bytes()
    record = twixtools.mdh_def.Scan_header.from_buffer_copy(stored, at := 10240 + len(HEADER))
    twixtools.mdh_def.add_flag(record, "SYNCDATA")
    record.UsedChannels = record.SamplesInScan = 0
    path.write_bytes(stored[:at] + bytes(record) + stored[at + 192 :])
    assert np.array_equal(ncs.load(path).kspace, KSPACE)


def test_bipolar_echoes_are_turned_and_stacked(path):
    write(path, (HEADER, lines(KSPACE) + lines(2 * KSPACE[:, ::-1], None, "REFLECT", Eco=1)))
    assert np.array_equal(ncs.load(path).kspace, [KSPACE, 2 * KSPACE])


def test_slices_are_in_anatomical_order(path):
    sagittal, order = (0.5, 0.5, 0.5, 0.5), (1, 3, 0, 2)
    blocks = [
        each
        for number, at in enumerate(order)
        for each in lines((at + 1) * KSPACE, Sli=number, place=((5 * at, 7, -9 * at), sagittal))
    ]
    scan = ncs.load(write(path, (HEADER, blocks)))
    assert np.array_equal(scan.kspace, [n * KSPACE for n in (1, 2, 3, 4)])
    assert scan.slice_spacing == 5
    (variable,) = read_contents(path).variables.values()
    assert np.array_equal(pickle.loads(pickle.dumps(variable.open))()[2:3,][0], 3 * KSPACE)


def test_partitions_make_a_volume(path):
    kspace = noise(3, *MATRIX, 18)
    kspace[..., :2] = 0
    blocks = [
        each
        for at in range(2, 18)
        for each in lines(kspace[..., at], Par=at - 2, centre=(16, 12, 7))
    ]
    header = protocol((*MATRIX, 18), {"sKSpace.dSliceOversamplingForDialog": 0.5})
    scan = ncs.load(write(path, (header, blocks)))
    assert np.allclose(scan.kspace, transform(kspace, (1,)).swapaxes(0, 1)[8:24], atol=1e-5)
    assert (scan.image_shape, scan.spacing, scan.slice_spacing) == ((24, 12), (2, 1), 2)


def test_integrated_calibration_lines_are_data(path):
    blocks = lines(KSPACE, [0, 4, 8, 16, 20]) + lines(KSPACE, [10, 11, 13], "PATREFSCAN")
    blocks += lines(KSPACE, [12], "PATREFSCAN", "PATREFANDIMASCAN")
    scan = ncs.load(write(path, (protocol(MATRIX, {"sPat.ucRefScanMode": 2}), blocks)))
    assert np.flatnonzero(scan.mask[0]).tolist() == [0, 4, 8, 10, 11, 12, 13, 16, 20]
    assert scan.calibration is None


@pytest.mark.parametrize("first", [0, 6])
def test_a_separate_calibration_scan_is_kept_apart(path, first):
    other, expected = noise(3, 16, 24, seed=1), np.zeros_like(KSPACE)
    expected[:, 8:24, 6:18] = other[..., 6:18]
    blocks = lines(other, range(6, 18), "PATREFSCAN", first=(0, first))
    blocks += lines(9 * other, [12], "PATREFSCAN", "PHASCOR") + lines(KSPACE, range(0, 24, 2))
    scan = ncs.load(write(path, (protocol(MATRIX, {"sPat.ucRefScanMode": 4}), blocks)))
    assert np.array_equal(scan.kspace, KSPACE * (np.arange(24) % 2 == 0))
    assert np.array_equal(scan.calibration, expected)


def test_noise_comes_from_the_scan_or_else_from_an_adjustment_of_the_same_coils(tmp_path):
    own, adjusted = noise(3, 64, seed=1), noise(3, 64, seed=2)
    blocks = [readout(adjusted, "NOISEADJSCAN"), readout(own, "NOISEADJSCAN", channels=(4, 5, 6))]
    adjustment = HEADER, blocks + lines(2 * KSPACE)
    write(tmp_path / "a.dat", adjustment, (HEADER, [readout(own, "NOISEADJSCAN"), *lines(KSPACE)]))
    assert np.array_equal(ncs.load(tmp_path / "a.dat").noise_scan, own)
    scan = ncs.load(write(tmp_path / "b.dat", adjustment, (HEADER, lines(KSPACE))))
    assert np.array_equal(scan.noise_scan, adjusted)
    assert np.array_equal(scan.kspace, KSPACE)


def test_any_measurement_is_read_whatever_state_the_others_are_in(path):
    stored = write(path, (HEADER, lines(2 * KSPACE)), (HEADER, lines(KSPACE))).read_bytes()
    assert "measurement2" in ncs.load(path).notes[0]
    with pytest.raises(ValueError, match="variable='measurement1' or"):
        ncs.load(path, variable="other")
    path.write_bytes(stored[:-5000])
    assert np.array_equal(ncs.load(path, variable="measurement1").kspace, 2 * KSPACE)
    path.write_bytes(stored[:10240] + bytes(5000) + stored[15240:])
    assert np.array_equal(ncs.load(path).kspace, KSPACE)


@pytest.mark.parametrize(
    ("header", "blocks", "words"),
    [
        (HEADER, lines(KSPACE, [0, 2]) + lines(KSPACE, [1, 3], "REFLECT"), "an EPI scan"),
        (protocol(MATRIX, meas='<ParamLong."alRegridMode"> { 2 1 }'), None, "ramps"),
        (protocol(MATRIX, {"sKSpace.ucTrajectory": "0x2"}), None, "radial.*trajectory"),
        (protocol(MATRIX, {"sKSpace.ucTrajectory": 4}), None, "spiral.*trajectory"),
        (protocol(MATRIX, {"sSliceAcceleration.lMultiBandFactor": 2}), None, "multi-slice"),
        (protocol((0, 0)), None, "size of k-space"),
        (HEADER, lines(KSPACE, [0] * 4), "same line number"),
        (HEADER, lines(KSPACE, None, "NOISEADJSCAN"), "no image lines"),
    ],
)
def test_other_kinds_of_scan_are_refused(path, header, blocks, words):
    with pytest.raises(ValueError, match=words):
        ncs.load(write(path, (header, blocks or lines(KSPACE))))


@pytest.mark.parametrize("vb", [True, False])
def test_a_truncated_or_damaged_file_is_refused(tmp_path, capsys, vb):
    path = tmp_path / "meas_MID12_gre.dat"
    stored = write(path, (HEADER, lines(KSPACE, vb=vb)), vb=vb).read_bytes()
    start, line = (0 if vb else 10240) + len(HEADER), int(lines(KSPACE, [0], vb=vb)[0].dma_len)
    for end in (30, start - 9, start, start + 50, start + 5 * line, start + 24 * line - 1):
        path.write_bytes(stored[:end])
        with pytest.raises(ValueError, match="It is truncated"):
            ncs.load(path)
    for damaged in (stored[: start + line].ljust(len(stored), b"\0"), bytes(64) + stored[64:]):
        path.write_bytes(damaged)
        with pytest.raises(ValueError, match="export it again"):
            ncs.load(path)
    assert capsys.readouterr() == ("", "")


def test_the_command_line_reconstructs_it(path):
    output = path.with_suffix(".npy")
    write(path, (HEADER, lines(KSPACE[:1])))
    assert not main(["reconstruct", str(path), "--method", "zero-filled", "-o", str(output)])
    assert np.allclose(np.abs(np.load(output)), np.abs(transform(KSPACE[0], (0, 1)))[8:24], 0, 1e-4)
