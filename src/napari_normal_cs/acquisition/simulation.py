"""Measuring a known image."""

from typing import Any

import numpy as np

from .arrays import Array, as_image, check_number, check_whole, intensity_range
from .fourier import to_kspace
from .measurement import Measurement


def simulate(image: Any, mask: Any, *, noise: float = 0.0, seed: int = 0) -> Measurement:
    """Sample an image's k-space. The measurement keeps no copy of the image.

    Parameters
    ----------
    image
        One 2-D image. A real image stays a real unknown; RGB is converted to luminance.
    mask
        Nonzero where k-space is sampled, with DC at ``[H // 2, W // 2]``.
    noise
        The standard deviation of Gaussian noise added to the image, as a share of its range.
    seed
        The same seed gives the same noise.
    """
    values, notes = as_image(image)
    noise_std = check_number(noise, "noise", 0) * intensity_range(values)
    kspace = to_kspace(add_noise(values, noise_std, seed))
    return Measurement(kspace, mask, real=np.isrealobj(values), noise_std=noise_std, notes=notes)


def add_noise(image: Array, noise_std: float, seed: int) -> Array:
    """Return the image plus white Gaussian noise, which is complex if the image is."""
    rng = np.random.default_rng(check_whole(seed, "seed", 0))
    if noise_std == 0:
        return image
    noise = rng.standard_normal(image.shape)
    if np.iscomplexobj(image):
        return image + noise_std * (noise + 1j * rng.standard_normal(image.shape)) / 2**0.5
    return image + noise_std * noise
