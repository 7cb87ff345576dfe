"""The weight of the data, from the noise level.

The constants are fitted to the alpha that gave the best SNR on photographs and brain images, over
noise from 2 to 10 %, sampling from 20 to 100 % and Gaussian blurs of up to 2 pixels.
"""

import numpy as np

from .declarations import ALPHA
from .method import Method
from .problem import Problem

_NOISELESS = 1e5
# Fine detail cannot be told from noise in k-space, so that an estimate made there runs high.
_TRUST_IN_SCANS = 1.5


def default_alpha(problem: Problem, method: Method) -> float:
    """Return an alpha that falls with the noise, and rises as fewer samples carry the data."""
    measurement = problem.measurement
    noise = problem.noise if measurement.real else problem.noise / 2**0.5
    if noise < 1e-9:
        return _NOISELESS
    alpha = 0.44 * method.alpha_factor * noise**-1.4 * measurement.ratio**-0.35
    if measurement.psf is not None:
        alpha *= float(np.sum(measurement.psf**2)) ** -0.45
    if measurement.noise_std is None:
        alpha *= _TRUST_IN_SCANS
    return ALPHA.nearest(min(alpha, _NOISELESS))
