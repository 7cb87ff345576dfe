"""Images as labs have them: with a camera's noise, smoothed noise, stripes and bad pixels."""

import numpy as np
import pytest
import skimage.data
import tifffile
from scipy import ndimage
from support import public

import napari_normal_cs as ncs
from napari_normal_cs.cli import main


def cells(seed=0, size=96):
    field = ndimage.gaussian_filter(np.random.default_rng(seed).standard_normal((size, size)), 6)
    return ndimage.gaussian_filter(1.0 * (field > np.quantile(field, 0.75)), 1.2)


def rms(error):
    return np.sqrt(np.nanmean(error**2))


NOISES = {
    "white": lambda clean, rng: clean + rng.normal(0, 10, clean.shape),
    "few photons": lambda clean, rng: 100 + 20.0 * rng.poisson((clean - 100) / 20),
    "camera": lambda clean, rng: (
        2.0 * rng.poisson((clean - 100) / 2) + rng.normal(100, 2, clean.shape)
    ),
    "photomultiplier": lambda clean, rng: 100 + rng.gamma(2 * rng.poisson((clean - 100) / 8), 4),
    "smoothed": lambda clean, rng: (
        clean + ndimage.gaussian_filter(rng.normal(0, 25, clean.shape), 0.8)
    ),
    "stripes": lambda clean, rng: (
        clean + rng.normal(0, 5, clean.shape) + rng.normal(0, 8, (len(clean), 1))
    ),
}
# Each is a place and a value, and the words of its note.
DEFECTS = {
    "none": (np.s_[:0], 0, ""),
    "hot": (([9, 40, 77], [70, 12, 55]), 4095, "3 hot or dead"),
    "border": (np.s_[:, :7], 0, "filled with zeros"),
    "mask": (np.s_[60:, 50:], np.nan, "stay NaN"),
}


@pytest.mark.parametrize("defect", DEFECTS)
@pytest.mark.parametrize("noise", NOISES)
@pytest.mark.parametrize("blur", [0, 1.5])
def test_a_default_result_is_nearer_the_truth_than_its_input(blur, noise, defect):
    seed = len(noise) + 7 * len(defect)
    truth, (place, value, words) = 110 + 150 * cells(seed), DEFECTS[defect]
    seen = NOISES[noise](ndimage.gaussian_filter(truth, blur), np.random.default_rng(seed))
    seen[place], good = value, np.ones(truth.shape, bool)
    good[place] = False
    result = ncs.reconstruct(ncs.observe(seen, blur=blur))
    assert rms((result.image - truth)[good]) < rms((seen - truth)[good])
    assert words in " ".join(result.notes)
    if defect in ("border", "mask"):
        np.testing.assert_array_equal(result.image[place], seen[place])
    assert np.isfinite(result.image[good]).all()


@pytest.mark.parametrize("width", [0.7, 1.2])
@pytest.mark.parametrize("ground", [0, 5])
def test_a_point_source_is_no_hot_pixel(width, ground):
    points = np.zeros((64, 64))
    points[[10, 30, 50], [40, 12, 33]] = 20_000
    seen = np.random.default_rng(0).poisson(ndimage.gaussian_filter(points, width) + ground)
    assert "hot" not in " ".join(ncs.observe(seen).notes)


def test_lone_photons_are_no_hot_pixels():
    seen = 50.0 * np.random.default_rng(0).poisson(0.001, (128, 128))
    assert "hot" not in " ".join(ncs.observe(seen).notes)


def test_hot_pixels_change_neither_the_scale_nor_the_noise():
    seen = NOISES["camera"](110 + 150 * cells(), np.random.default_rng(0))
    spoilt = seen.copy()
    spoilt[[9, 40, 77], [70, 12, 55]] = 4095, 0, 65535
    one, other = ncs.observe(seen), ncs.observe(spoilt)
    assert (other.intensity_scale(), other.gain) == pytest.approx(
        (one.intensity_scale(), one.gain), rel=0.02
    )
    assert ncs.reconstruct(ncs.observe(spoilt, repair=False, gain=0), "tv").image.max() > 60_000


@pytest.mark.parametrize("period", [2, 5, 8])
def test_a_grating_is_not_taken_for_stripes(period):
    grating = 100.0 * (np.arange(96)[:, None] % period == 0) + np.random.default_rng(0).normal(
        0, 3, (96, 96)
    )
    assert "Stripes" not in " ".join(ncs.observe(grating).notes)


@pytest.mark.parametrize("shift", [(0.5, 0.5), (0.3, 0.3)])
def test_interpolated_noise_is_measured_at_low_frequencies(shift):
    seen = 150 * cells(size=160) + np.random.default_rng(0).normal(0, 10, (160, 160))
    found = ncs.observe(ndimage.shift(seen, shift, order=1, mode="nearest"))
    assert found.noise_std * found.correlation == pytest.approx(10, rel=0.25)
    assert ncs.observe(seen).correlation == 1


def test_saturated_pixels_give_only_a_bound():
    truth = 20 + 3000 * cells()
    seen = np.minimum(
        ndimage.gaussian_filter(truth, 2) + np.random.default_rng(0).normal(0, 20, truth.shape),
        2047,
    )
    bounded, plain = (
        ncs.reconstruct(ncs.observe(seen, blur=2, repair=each)) for each in (True, False)
    )
    assert "saturated" in " ".join(bounded.notes)
    assert rms(bounded.image - truth) < rms(plain.image - truth)


def test_a_masked_result_is_saved_whole_and_can_be_made_again(tmp_path):
    seen = NOISES["smoothed"](110 + 150 * cells(), np.random.default_rng(0))
    seen[:20], seen[50, 50] = np.nan, 4095
    ncs.save(tmp_path / "a.ncs", result := ncs.reconstruct(ncs.observe(seen), "tv"))
    np.testing.assert_array_equal(
        ncs.reconstruct(ncs.load(tmp_path / "a.ncs"), "tv").image, result.image
    )


@pytest.mark.parametrize("output", [None, "out.zarr"])
def test_each_channel_of_a_file_has_its_own_scale(output, tmp_path):
    seen = np.stack([3000 * cells(), 60 * cells(1)]) + np.random.default_rng(0).normal(
        100, 10, (2, 96, 96)
    )
    tifffile.imwrite(tmp_path / "in.tif", seen.astype("f4"), imagej=True, metadata={"axes": "CYX"})
    recipe = ncs.Recipe(acquisition=ncs.Acquisition(task="denoise"))
    done = ncs.run(tmp_path / "in.tif", recipe, output and tmp_path / output)
    np.testing.assert_allclose(
        done.image[1], ncs.run(seen[1].astype("f4"), recipe).image, atol=1e-3
    )


def test_the_public_confocal_frames_reach_their_figure():
    scores = []
    for name in ("BPAE_G", "fish", "mice"):
        seen, truth = (
            ncs.load_image(public(f"confocal/{name}_{each}.tif")) for each in ("noisy", "clean")
        )
        scores.append(20 * np.log10(255 / rms(ncs.reconstruct(ncs.observe(seen)).image - truth)))
    assert np.mean(scores) > 34.8


@pytest.mark.parametrize("name", ["brick", "grass", "gravel", "camera", "coins", "text"])
@pytest.mark.parametrize("size", [40, 96, 160])
def test_a_texture_is_not_taken_for_smoothed_noise(name, size):
    for noise in (0, 0.02):
        seen = ncs.degrade(getattr(skimage.data, name)()[:size, :size], noise=noise)
        assert ncs.observe(seen).correlation <= 1.3


@pytest.mark.parametrize(
    "words",
    [
        "reconstruct -o out.png --normals n.npy --method tv",
        "reconstruct -o out.zarr",
        "tune -o out.tif --method tv --budget 2",
        "compare -o out.png --methods zero-filled tv",
    ],
)
def test_every_command_takes_a_masked_image(words, tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    seen = NOISES["white"](110 + 150 * cells(size=48), np.random.default_rng(0))
    seen[:10] = np.nan
    np.save("in.npy", seen)
    assert main([words.split()[0], "in.npy", *words.split()[1:], "--task", "denoise"]) == 0
    assert " nan" not in capsys.readouterr().out
    assert np.nanstd(np.asarray(ncs.load_image(words.split()[2]))) > 10
    assert main(["reconstruct", "in.npy", "--task", "denoise", "--degrade", "-o", "a.npy"]) == 1


def test_without_repair_the_scale_is_the_whole_range():
    seen = NOISES["white"](cells(), np.random.default_rng(0))
    whole, robust = (ncs.observe(seen, repair=each).intensity_scale() for each in (False, True))
    assert whole == pytest.approx(np.ptp(seen))
    assert 0.7 * whole < robust < whole
