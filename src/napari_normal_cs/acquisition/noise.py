"""Estimating the noise level from the data alone."""

import numpy as np
import scipy

from .arrays import Array

MAD_TO_STD = 1.4826
_RINGS = 12


def kspace_noise(samples: Array, radius: Array) -> float:
    """Estimate the standard deviation of the noise on ``(..., N)`` samples at these radii.

    An image's power falls with frequency while that of noise is flat. The median power in rings
    is therefore fitted with a power law plus a constant, and the constant is the noise.
    """
    outer = np.argsort(radius, kind="stable")[radius.size // 5 :]
    magnitude = np.abs(samples).astype(np.float64)
    if outer.size < 4 * _RINGS:
        return 0.0
    rings = np.array_split(outer, _RINGS)
    radii = np.array([radius[ring].mean() for ring in rings])
    # The power of a complex Gaussian has its median at ln 2 of its mean.
    power = np.array([np.median(magnitude[..., ring]) ** 2 for ring in rings]) / np.log(2)
    lowest = power.min()
    if lowest == 0:
        return 0.0
    fits = [
        scipy.optimize.nnls(
            np.c_[radii**-decay, np.ones(_RINGS)] * (lowest / power)[:, None], np.ones(_RINGS)
        )
        for decay in np.arange(2, 5.1, 0.5)
    ]
    (_, floor), _ = min(fits, key=lambda fit: fit[1])
    return float(np.sqrt(min(floor, 1.2) * lowest))


def image_noise(image: Array) -> float:
    """Estimate the standard deviation of white noise on an image.

    Third differences along both axes cancel most structure, and their median ignores the rest.
    Pixels that are NaN are left out.
    """
    detail, gain = image.astype(np.result_type(image.dtype, np.float64)), 1.0
    for axis in (0, 1):
        if image.shape[axis] > 3:
            detail, gain = np.diff(detail, 3, axis), gain * 20**0.5
    detail = detail[np.isfinite(detail)]
    if gain == 1 or not detail.size:
        return 0.0
    median_to_std = np.log(2) ** -0.5 if np.iscomplexobj(image) else MAD_TO_STD
    return float(np.median(np.abs(detail)) * median_to_std / gain)
