"""The checks that need no choice of the user's, done together, and what they say in words."""

from ..methods.result import Result, Spot
from ..methods.run import Work
from .error import estimating
from .parts import splitting
from .repeats import Repeats


def assessing(repeats: Repeats, seed: int = 0) -> Work[Result]:
    """Return the result with its expected error, and with its measured and inferred parts."""
    repeats.result = (yield from estimating(repeats, seed)).result
    return (yield from splitting(repeats)).result


def describe_estimate(snr: float) -> str:
    """Say what an estimate of the error found, and what it cannot."""
    return (
        f"The SNR is about {snr:.1f} dB. This is an estimate, and cannot see a small feature that "
        "the samples missed altogether. Use a probe to test whether one would show."
    )


def describe_spot(spot: Spot) -> str:
    """Say what became of a probe."""
    return f"A spot at {spot.place} kept {spot.recovered:.0%} of its contrast."
