"""Choosing how the rounds of low rank go, for each way of measuring."""

from dataclasses import replace

import numpy as np

from .. import defaults
from ..defaults import Schedule
from ..encodings.encoding import Degradation, Encoding
from ..encodings.stack import StackEncoding
from .counts import count_factors

_OUTER, _FEWEST_OUTER = 0.7, 32  # A share of the Nyquist limit, and a count of samples.


def schedule_for(encoding: Encoding) -> Schedule:
    """Return the schedule that suits what was measured."""
    counts = count_factors(encoding)
    plain = defaults.SCHEDULES[counts.schedule or _kind_of_slice(encoding)]
    plain = replace(plain, trust=tuple(counts.trust * each for each in plain.trust))
    lost = encoding.statistics.degradation.name.lower()
    if encoding.joint == "volume":
        changes = defaults.IN_A_VOLUME[lost]
        return replace(plain, widths=defaults.VOLUME_WIDTHS, shading=0.0, **changes)
    if encoding.joint == "series":
        changes, (least, more) = defaults.IN_A_SERIES[lost], defaults.SERIES_STRENGTH
        strength = changes["strength"] * (least + more * encoding.problem.stack_shape[0] ** -0.5)
        return replace(plain, shading=0.0, **changes | {"strength": strength})
    return plain


def at(values: tuple[float, ...], progress: float) -> float:
    """Interpolate a schedule's evenly spaced values geometrically."""
    return float(np.exp(np.interp(progress, np.linspace(0, 1, len(values)), np.log(values))))


def fine_detail(encoding: Encoding) -> float | None:
    """Return the root mean square of the outermost samples, if there are enough to tell."""
    if isinstance(encoding, StackEncoding):
        known = [each for each in map(fine_detail, encoding.parts) if each is not None]
        return float(np.median(known)) if known else None
    outer = encoding.samples[:, encoding.space.kept & (encoding.problem.sampler.radius > _OUTER)]
    if outer.shape[1] < _FEWEST_OUTER:
        return None
    return float(np.mean(np.sum(np.abs(outer) ** 2, 0)) ** 0.5)


def _kind_of_slice(encoding: Encoding) -> str:
    problem, lost = encoding.problem, encoding.statistics.degradation
    if lost is not Degradation.SAMPLES or problem.unknown.real:
        return lost.name.lower()
    if problem.is_scan and problem.operator.trajectory is not None:
        return "shots"
    # Several coils tell their noise from the signal that they share.
    return "scan" if problem.is_scan and not problem.operator.has_coils else "complex"
