"""The weight of the data, from the noise level.

The constants are fitted to the alpha that gave the best SNR on photographs and brain images, over
noise from 2 to 10 %, sampling from 20 to 100 % and Gaussian blurs of up to 2 pixels.
"""

from ..encodings.encoding import Encoding
from .declarations import ALPHA
from .method import Method

_NOISELESS = 1e5
_AT_UNIT_NOISE, _POWER = 0.44, 1.4
# Fine detail cannot be told from noise in k-space, so that an estimate made there runs high.
_TRUST_IN_SCANS = 1.5


def default_alpha(encoding: Encoding, method: Method) -> float:
    """Return an alpha that falls with the noise, and rises as fewer samples carry the data."""
    measurement = encoding.measurement
    noise = encoding.noise if measurement.real else encoding.noise / 2**0.5
    if noise < 1e-9:
        return _NOISELESS
    alpha = _AT_UNIT_NOISE * method.alpha_factor * noise**-_POWER * encoding.alpha_factor
    if measurement.noise_std is None:
        alpha *= _TRUST_IN_SCANS
    return ALPHA.nearest(min(alpha, _NOISELESS))


def implied_noise(encoding: Encoding, alpha: float) -> float:
    """Return the noise on each channel for which TV would have this alpha."""
    return float((_AT_UNIT_NOISE * encoding.alpha_factor / alpha) ** (1 / _POWER))
