"""Data that the tests make, and the way to the public data that they cannot."""

import os
from contextlib import closing
from pathlib import Path

import numpy as np
import pytest
from scipy.ndimage import gaussian_filter

import napari_normal_cs as ncs
from napari_normal_cs.acquisition.fourier import to_kspace
from napari_normal_cs.acquisition.samples import phantom
from napari_normal_cs.pipeline.dataset import Dataset
from napari_normal_cs.pipeline.execution import Execution
from napari_normal_cs.pipeline.plan import Plan

ROOT = Path(__file__).parents[1]
DATA = Path(os.environ.get("NORMAL_CS_DATA", ROOT.parent / "shared" / "data"))
IMAGES = ("brain_axial", "brain_sagittal", "cameraman", "house", "barbara", "baboon", "fingerprint")
METHODS = (
    "zero-filled",
    "tv",
    "bregman",
    "edge",
    "wavelet",
    "normal",
    "nltv",
    "low-rank",
    "nl-normal",
)


def public(name):
    if not (DATA / name).exists():
        pytest.skip(f"{name} cannot be redistributed: set NORMAL_CS_DATA to a folder that has it")
    return DATA / name


def public_mask(name):
    return ncs.load_mask(public(f"bench_masks/{name}.png"))


def scene(shape=(48, 40)):
    """A soft-edged, off-centre head on a dark ground."""
    big = gaussian_filter(phantom(192), 1.5)
    rows, columns = (np.linspace(0, 191, size).astype(int) for size in shape)
    return big[np.ix_(rows, columns)] * np.linspace(0.7, 1, shape[1], dtype=np.float32)


def complex_scene(shape=(48, 40)):
    rows, columns = np.mgrid[-1 : 1 : shape[0] * 1j, -1 : 1 : shape[1] * 1j]
    return (scene(shape) * np.exp(1j * (rows + columns**2))).astype(np.complex64)


def coil_maps(shape=(48, 40), coils=4):
    rows, columns = np.mgrid[-1 : 1 : shape[0] * 1j, -1 : 1 : shape[1] * 1j]
    angles = 2 * np.pi * np.arange(coils)[:, None, None] / coils
    along = rows * np.sin(angles) + columns * np.cos(angles)
    maps = np.exp(along + 1j * (angles + along))
    return (maps / np.linalg.norm(maps, axis=0)).astype(np.complex64)


def coil_kspace(shape=(48, 40), coils=4):
    return to_kspace(coil_maps(shape, coils) * scene(shape))


def sampled(image=None, noise=0.0):
    image = scene() if image is None else image
    return ncs.simulate(image, ncs.make_mask("radial", image.shape[:2], 0.35), noise=noise)


def disc(shape=(64, 64), pixel=(1, 1), radius=20):
    """A bright disc with a soft rim, round in a world whose pixels have this size."""
    offsets = [(np.arange(n) - n / 2) * size for n, size in zip(shape, pixel, strict=True)]
    distance = np.hypot(offsets[0][:, None], offsets[1])
    return (1 / (1 + np.exp((distance - radius) / 2))).astype(np.float32)


def assert_close(actual, expected, tolerance=1e-5):
    """Compare relative to the largest expected value."""
    assert np.shape(actual) == np.shape(expected)
    np.testing.assert_allclose(actual, expected, rtol=0, atol=tolerance * np.abs(expected).max())


def expected(image=None, method="normal", **params):
    """What a widget should give with its first mask."""
    image = scene() if image is None else image
    measurement = ncs.simulate(image, ncs.make_mask("radial", image.shape[:2]))
    return ncs.reconstruct(measurement, method, **params)


def ball(shape=(14, 40, 36), spacing=(3, 1, 1), radius=13):
    """A bright ball with a soft rim, round in a world whose voxels have this size."""
    offsets = (np.moveaxis(np.indices(shape), 0, -1) - (np.array(shape) - 1) / 2) * spacing
    return (1 / (1 + np.exp((np.linalg.norm(offsets, axis=-1) - radius) / 2))).astype(np.float32)


def frames(count=4, shape=(48, 40)):
    """One scene whose contrast changes from frame to frame, as in echoes."""
    return np.stack([scene(shape) ** (1 + n / 4) for n in range(count)])


def lit(image):
    """Add a trace of light, so that a seed draws the same photon counts on every processor.

    On true black, a blur leaves rounding error, whose sign decides if a random number is used up.
    """
    return image + 1e-9 * image.max()


def varied_masks(count=4, shape=(48, 40), kind="cartesian", **options):
    return np.stack([ncs.make_mask(kind, shape, 0.25, seed=n, **options) for n in range(count)])


def watched(source, recipe, output=None, **options):
    """Yield the execution of a recipe at each of its pauses."""
    execution = Execution(Plan(Dataset(source), recipe), output, **options)
    with closing(execution.steps()) as pauses:
        for _ in pauses:
            yield execution
