"""The accuracy that the manual claims. BART's figures are its best, tuned against the truth."""

import numpy as np
import pytest
from support import public, public_mask

import napari_normal_cs as ncs

BART = {
    "brain_axial": 20.74,
    "brain_sagittal": 17.57,
    "cameraman": 22.36,
    "house": 28.62,
    "barbara": 20.31,
    "baboon": 17.96,
    "fingerprint": 13.21,
}


def snrs(image, mask, methods, **options):
    measurement = ncs.simulate(image, mask)
    return [ncs.snr(image, ncs.reconstruct(measurement, m, **options).image) for m in methods]


@pytest.mark.parametrize(
    ("mask", "least"),
    [
        ("radial08_128", (50, 28.28, 33.13)),
        ("radial12_128", (60, 61.84, 74.57)),
        (None, (60, 60, 60)),
    ],
)
def test_the_phantom_is_recovered(mask, least):
    mask = public_mask(mask) if mask else ncs.make_mask("radial", (128, 128), 0.1)
    methods = "normal", "nltv", "nl-normal"
    found = snrs(ncs.load_image("sample:phantom"), mask, methods, preset="piecewise-constant")
    assert np.greater_equal(found, least).all()
    assert found[2] > found[1]


def test_normals_help_on_the_brain():
    brain = ncs.load_image(public("images/brain_axial.png"))
    tv, normal = snrs(brain, public_mask("radial20_256"), ("tv", "normal"))
    assert tv >= 20.4
    assert normal >= tv + 0.8


@pytest.mark.parametrize("sample", ["mri", "photograph"])
def test_each_refinement_helps_on_the_samples(sample):
    image, mask = ncs.load_image(f"sample:{sample}"), ncs.make_mask("radial", (256, 256))
    tv, *between, best = snrs(image, mask, ("tv", "normal", "nltv", "nl-normal"))
    assert tv + 0.2 < min(between) < max(between) < best - 0.2


@pytest.mark.parametrize("options", [{"noise": 0.05}, {"noise": 0.15}, {"blur": 2, "noise": 0.01}])
def test_steps_made_of_noise_are_not_taken_for_edges(options):
    image = ncs.load_image("sample:mri")
    if "blur" in options:
        measurement = ncs.observe(ncs.degrade(image, **options), blur=options["blur"])
    else:
        measurement = ncs.simulate(image, ncs.make_mask("radial", image.shape), **options)
    tv = ncs.snr(image, ncs.reconstruct(measurement, "tv").image)
    for method in ("edge", "normal"):
        result = ncs.reconstruct(measurement, method)
        assert np.mean(result.edge_weights == 0) < 0.001
        assert ncs.snr(image, result.image) > tv - 0.2


def test_nl_normal_is_three_decibels_above_bart():
    mask = public_mask("radial20_256")
    found = [snrs(ncs.load_image(public(f"images/{n}.png")), mask, ["nl-normal"]) for n in BART]
    assert np.mean(found) >= np.mean(list(BART.values())) + 3


@pytest.mark.parametrize(
    ("file", "mask", "bart"),
    [
        ("larson_se_t1_sag_data.mat", "poisson25_256", 17.90),
        ("larson_se_t1_sag_data.mat", "lines33_256", 18.71),
        ("espirit_full.cfl", "poisson17_230x180", 26.22),
    ],
)
def test_nl_normal_beats_bart_on_scans(file, mask, bart):
    full = ncs.load(public(f"kspace/{file}"))
    result = ncs.reconstruct(full.undersample(public_mask(mask)), "nl-normal")
    truth = np.abs(full.zero_filled())
    scored = truth > (0 if full.coil_axis is None else 0.1 * truth.max())  # Coils' noise adds up.
    assert ncs.snr(truth[scored], result.image[scored]) >= bart + 1
