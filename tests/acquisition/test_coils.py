import shutil
import subprocess

import numpy as np
import pytest
from support import assert_close, coil_kspace, coil_maps, public, scene

import napari_normal_cs as ncs
from napari_normal_cs.acquisition.fourier import to_kspace
from napari_normal_cs.io.formats.bart import write_cfl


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


def test_signal_that_the_maps_cannot_explain_is_kept():
    folded = coil_maps() * scene() + np.roll(coil_maps() * scene(), 24, axis=1)
    scan = ncs.Measurement(to_kspace(folded), coil_axis=0)
    assert_close(np.abs(ncs.reconstruct(scan, "tv", alpha=1e5).image), scan.zero_filled(), 0.01)


def test_without_calibration_coils_are_reconstructed_apart():
    scan = ncs.Measurement(coil_kspace(), ncs.make_mask("random", (48, 40), 0.4), coil_axis=0)
    result = ncs.reconstruct(scan, "normal")
    assert scan.sensitivities is None
    assert "root sum of squares" in result.notes[-1]
    assert ncs.snr(scene(), result.image) > ncs.snr(scene(), scan.zero_filled()) + 3


def test_maps_must_fit():
    with pytest.raises(ValueError, match="shaped like the k-space"):
        undersampled(coil_kspace(), coil_maps=coil_maps(coils=3))
