"""Sample images, drawn here or shipped with our dependencies, so that none needs a network."""

import gzip
from collections.abc import Callable
from importlib.resources import files

import numpy as np
import scipy

from .arrays import Array

NUCLEI_SPACING = (1.0, 0.5, 0.5)  # In micrometres.

# The modified Shepp-Logan phantom (Toft, 1996): contrast, half-axes, centre, angle in degrees.
_ELLIPSES = (
    (1.0, 0.69, 0.92, 0.0, 0.0, 0),
    (-0.8, 0.6624, 0.874, 0.0, -0.0184, 0),
    (-0.2, 0.11, 0.31, 0.22, 0.0, -18),
    (-0.2, 0.16, 0.41, -0.22, 0.0, 18),
    (0.1, 0.21, 0.25, 0.0, 0.35, 0),
    (0.1, 0.046, 0.046, 0.0, 0.1, 0),
    (0.1, 0.046, 0.046, 0.0, -0.1, 0),
    (0.1, 0.046, 0.023, -0.08, -0.605, 0),
    (0.1, 0.023, 0.023, 0.0, -0.606, 0),
    (0.1, 0.023, 0.046, 0.06, -0.605, 0),
)


def phantom(size: int = 128) -> Array:
    """Draw the modified Shepp-Logan phantom, unsmoothed, in 0..1."""
    axis = np.linspace(-1, 1, size)
    points = axis[None, :] - 1j * axis[:, None]
    image = np.zeros((size, size))
    for contrast, width, height, x, y, degrees in _ELLIPSES:
        turned = (points - complex(x, y)) * np.exp(-1j * np.radians(degrees))
        image += contrast * ((turned.real / width) ** 2 + (turned.imag / height) ** 2 <= 1)
    return np.abs(image.round(6)).astype(np.float32)


def nuclei() -> Array:
    """Draw a z-stack of soft nuclei with bright spots in them, in 0..1. See `NUCLEI_SPACING`."""
    rng, shape = np.random.default_rng(0), (32, 96, 96)
    places = np.moveaxis(np.indices(shape), 0, -1) * NUCLEI_SPACING
    volume = np.full(shape, 0.02)
    for row, column in np.ndindex(2, 3):
        centre = np.array([16, 13 + 22 * row, 9 + 15 * column]) + rng.uniform(-1, 1, 3) * (6, 3, 1)
        radii = rng.uniform(0.8, 1, 3) * (7, 9, 6.5)
        depth = (1 - np.linalg.norm((places - centre) / radii, axis=-1)) * radii.min()
        volume += rng.uniform(0.3, 0.5) * (1 + np.tanh(2 * depth)) / 2
        for spot in centre + rng.uniform(-0.45, 0.45, (3, 3)) * radii:
            volume += 0.45 * np.exp(-np.sum((places - spot) ** 2, -1) / 2)
    return (volume / volume.max()).astype(np.float32)


def _head() -> Array:
    packed = files("matplotlib").joinpath("mpl-data/sample_data/s1045.ima.gz").read_bytes()
    return np.frombuffer(gzip.decompress(packed), ">u2").reshape(256, 256).astype(np.uint16)


def _follow_up() -> Array:
    """Draw a later scan of the head in another contrast, with a lesion that the first lacks."""
    head = _head() / np.float32(_head().max())
    inside = scipy.ndimage.binary_fill_holes(scipy.ndimage.gaussian_filter(head, 1) > 0.12)
    rows, columns = np.indices(head.shape)
    lesion = 0.3 / (1 + np.exp(np.minimum(np.hypot(rows - 88, columns - 150) - 4, 20) / 0.5))
    tissue = 0.15 + 0.85 * (1 - head) ** 1.5
    return ((tissue + lesion) * scipy.ndimage.gaussian_filter(1.0 * inside, 0.8)).astype(np.float32)


def _binned(name: str) -> Array:
    import skimage.data

    return getattr(skimage.data, name)().reshape(256, 2, 256, 2).mean((1, 3), dtype=np.float32)


SAMPLES: dict[str, Callable[[], Array]] = {
    "phantom": phantom,
    "mri": _head,
    "photograph": lambda: _binned("camera"),
    "texture": lambda: _binned("brick"),
    "nuclei": nuclei,
    "follow-up": _follow_up,
}
