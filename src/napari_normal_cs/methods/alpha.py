"""The weight of the data, from the noise level."""

from .. import defaults
from ..encodings.encoding import Encoding
from .declarations import ALPHA
from .method import Method

_NOISELESS = 1e5


def default_alpha(encoding: Encoding, method: Method) -> float:
    """Return an alpha that falls with the noise, and rises as fewer samples carry the data."""
    rule, problem, statistics = defaults.ALPHA, encoding.problem, encoding.statistics
    noise = statistics.noise if problem.unknown.real else statistics.noise / 2**0.5
    if noise < 1e-9:
        return _NOISELESS
    alpha = rule.at_unit_noise * method.alpha_factor * noise**-rule.noise_power
    alpha *= statistics.alpha_factor * (rule.trust_in_scans if problem.is_scan else 1)
    return ALPHA.nearest(min(alpha, _NOISELESS))


def implied_noise(encoding: Encoding, alpha: float) -> float:
    """Return the noise on each channel for which TV would have this alpha."""
    rule, factor = defaults.ALPHA, encoding.statistics.alpha_factor
    return float((rule.at_unit_noise * factor / alpha) ** (1 / rule.noise_power))
