"""The weight of the data, from the noise level."""

from .. import defaults
from ..encodings.encoding import Encoding
from .declarations import ALPHA

_NOISELESS = 1e5


def default_alpha(encoding: Encoding, factor: float) -> float:
    """Return the usual alpha, times a method's `factor` and any that was measured."""
    strength = encoding.problem.strength
    alpha = usual_alpha(encoding) * factor * (strength.factor if strength else 1)
    return ALPHA.nearest(min(alpha, _NOISELESS))


def usual_alpha(encoding: Encoding) -> float:
    """Return TV's alpha, which falls with the noise, and rises as fewer samples carry the data."""
    rule, problem, statistics = defaults.ALPHA, encoding.problem, encoding.statistics
    noise = statistics.noise if problem.unknown.real else statistics.noise / 2**0.5
    alpha = rule.at_unit_noise * max(noise, 1e-9) ** -rule.noise_power * statistics.alpha_factor
    return float(alpha * (rule.trust_in_scans if problem.is_scan else 1))


def implied_noise(encoding: Encoding, alpha: float) -> float:
    """Return the noise on each channel for which TV would have this alpha."""
    rule, factor = defaults.ALPHA, encoding.statistics.alpha_factor
    return float((rule.at_unit_noise * factor / alpha) ** (1 / rule.noise_power))
