"""The slices of a channel share one noise model."""

import numpy as np
import pytest
import tifffile
from scipy import ndimage

import napari_normal_cs as ncs
from napari_normal_cs.pipeline import units

DENOISE = ncs.Acquisition(task="denoise")


@pytest.fixture
def solved_with(monkeypatch):
    """Return a function that denoises a stack, and gives the measurement of each slice."""
    seen, measure = {}, units.Shared.measure

    def recording(self, unit, part):
        seen[unit.index] = measure(self, unit, part)
        return seen[unit.index]

    def solve(source):
        done = ncs.run(
            source, ncs.Recipe(method="tv", params={"iterations": 2}, acquisition=DENOISE)
        )
        return [seen[index] for index in sorted(seen)], done.notes

    monkeypatch.setattr(units.Shared, "measure", recording)
    return solve


def light(count):
    smooth = ndimage.gaussian_filter(
        np.random.default_rng(0).normal(size=(count, 96, 96)), (0, 8, 8)
    )
    return np.exp(smooth / smooth.std())


def test_dim_slices_take_the_gain_that_bright_ones_show(solved_with):
    photons = 40 * light(5)
    photons[:2] = 30  # Even light cannot be told from white noise.
    stack = 4.0 * np.random.default_rng(1).poisson(photons) + 100
    assert ncs.observe(stack[0]).gain is None
    measurements, notes = solved_with(stack)
    (gain,) = {each.gain for each in measurements}
    assert gain == pytest.approx(4, rel=0.15)
    assert sum("photon counts" in note for note in notes) == 1
    assert not any(note.startswith("At slice") and "photon" in note for note in notes)


def test_each_channel_has_its_own(solved_with, tmp_path):
    noise = np.random.default_rng(1).normal(size=(3, 2, 96, 96)) * np.c_[[1, 1.3]][:, :, None]
    stack = (10 * light(6).reshape(noise.shape) + noise).astype(np.float32)
    tifffile.imwrite(tmp_path / "a.tif", stack, imagej=True, metadata={"axes": "ZCYX"})
    measurements, _ = solved_with(tmp_path / "a.tif")
    for channel, level in enumerate((1, 1.3)):
        (found,) = {each.noise_std for each in measurements[channel::2]}
        assert found == pytest.approx(level, rel=0.08)


def test_a_slice_with_other_noise_keeps_its_own(solved_with):
    levels = np.array([1, 1, 5, 1])
    noise = np.random.default_rng(1).normal(size=(4, 96, 96)) * levels[:, None, None]
    measurements, notes = solved_with(10 * light(4) + noise)
    assert [each.noise_std for each in measurements] == pytest.approx(levels, rel=0.08)
    assert any(note.startswith("At slice 2: The noise is unlike") for note in notes)


def test_blocks_warn_of_too_wide_a_blur():
    scene = np.random.default_rng(0).uniform(size=(32, 64, 64)) > 0.97
    seen = ncs.degrade(scene, blur=0.8, noise=0.002)
    acquisition = ncs.Acquisition(task="deblur", blur=3)
    options = {"joint": "volume", "block": (4, 64, 64), "iterations": 1}
    done = ncs.reconstruct_stack(seen, "tv", acquisition=acquisition, **options)
    assert any("widest blur" in note for note in done.notes)
