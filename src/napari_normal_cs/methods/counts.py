"""What the methods do differently for photon counts.

Blurred counts are solved for the square root of the light, behind a Gaussian sieve. Each data step
is one Richardson-Lucy iteration with momentum, which needs another pace than a least-squares step.
"""

from dataclasses import dataclass

from .. import defaults
from ..encodings.encoding import Encoding
from .alpha import usual_alpha


@dataclass(frozen=True)
class CountFactors:
    """Changes to the methods' constants. The defaults change nothing, and suit all other data.

    Attributes
    ----------
    pacing_alpha
        The alpha that the solvers' penalty is tied to, if it is. A data step with momentum is
        stable only with a penalty near the usual alpha.
    precision
        What the parameter `tolerance` is divided by. Counts sharpen by many small changes.
    is_sieved
        Whether the result is smoothed by a sieve.
    data_weight, least_flat
        For the orientation model: the factor on the data's weight, and the least factor on the
        slope that counts as flat.
    schedule, trust
        For low rank: the name of a schedule of their own, and the factor on its trust.
    """

    pacing_alpha: float | None = None
    precision: float = 1.0
    is_sieved: bool = False
    data_weight: float = 1.0
    least_flat: float = 0.0
    schedule: str | None = None
    trust: float = 1.0


def count_factors(encoding: Encoding) -> CountFactors:
    """Return the changes that an encoding needs."""
    if encoding.problem.has_former_counts:
        return CountFactors(is_sieved=True, data_weight=defaults.ORIENTATION.weight_with_sieve)
    if not encoding.problem.is_blurred_counts:
        return CountFactors()
    noise, (most_noise, power) = encoding.statistics.noise, defaults.FEW_PHOTONS
    return CountFactors(
        pacing_alpha=usual_alpha(encoding),
        precision=defaults.SOLVERS.precision_for_counts,
        is_sieved=True,
        data_weight=defaults.ORIENTATION.weight_for_counts,
        least_flat=defaults.ORIENTATION.flat_per_noise * noise,
        schedule="counts",
        trust=min(most_noise / noise, 1) ** power,
    )
