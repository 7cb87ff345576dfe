"""How the rounds of low rank go, for each way of measuring."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from ..encodings.encoding import Degradation, Encoding


@dataclass(frozen=True, kw_only=True)
class Schedule:
    """How the rounds go. Tuples are values from the first round to the last, evenly spaced.

    Attributes
    ----------
    thresholds
        In standard deviations of the noise. They fall no lower than from `least_first` of the
        image's range to the parameter `threshold`.
    trust
        The weight of the data against the shrunk image, were the threshold equal to the noise.
    widths, members
        The size of patches and of groups, relative to the parameters.
    strength, graph
        What the threshold is multiplied by for the groups, and for the graph.
    shading
        The width in pixels of the smooth part of the image, which matching ignores.
    full_detail
        With less than this `fine_detail`, the parameter `threshold` is lowered in proportion.
    averaged
        The share of the rounds, at the end, whose images are averaged. Their groups differ, and
        so do their errors.
    """

    rounds: int
    rounds_a_match: int
    thresholds: tuple[float, ...]
    least_first: float
    trust: tuple[float, ...]
    widths: tuple[float, ...]
    members: tuple[float, ...]
    momentum: float
    sharpness: float
    averaged: float = 0.0
    shading: float = 0.0
    full_detail: float = 0.0
    strength: float = 1.0
    graph: float = 1.0


# Missing samples are filled in slowly, from large patches to small. Noise goes in a few sharp cuts.
_SCHEDULES = {
    Degradation.SAMPLES: Schedule(
        rounds=72,
        rounds_a_match=2,
        thresholds=(1.0, 0.22),
        least_first=0.11,
        trust=(1.0, 3.0),
        widths=(2, 1),
        members=(1.5, 1),
        momentum=0.87,
        sharpness=0.05,
        averaged=0.17,
        shading=6.0,
        full_detail=0.029,
    ),
    Degradation.DETAIL: Schedule(
        rounds=40,
        rounds_a_match=2,
        thresholds=(1.5, 1.7),
        least_first=0.15,
        trust=(2.4, 2.5),
        widths=(1.5, 1),
        members=(1.5, 1.15),
        momentum=0.75,
        sharpness=0.7,
        averaged=0.2,
    ),
    Degradation.NOTHING: Schedule(
        rounds=4,
        rounds_a_match=1,
        thresholds=(1.0, 0.65, 0.45, 0.35),
        least_first=0.0,
        trust=(0.06, 0.3, 0.6, 0.18),
        widths=(1.5,),
        members=(2, 2),
        momentum=0.0,
        sharpness=1.0,
    ),
}
# A complex patch holds twice the values, and twice the noise.
_COMPLEX = replace(
    _SCHEDULES[Degradation.SAMPLES],
    rounds=40,
    thresholds=(1.0, 0.7),
    least_first=0.14,
    trust=(1.0, 1.6),
    widths=(1.25, 1),
    members=(1.67, 1),
    momentum=0.85,
    sharpness=0.0,
    averaged=0.0,
)
# A scan's fine detail passes for noise, so that its estimated level runs high.
_SCAN = replace(_COMPLEX, trust=(1.5, 4.0))
# Off the grid, samples overlap and never quite agree. Fitting them early makes smooth ghosts.
_SHOTS = replace(_SCAN, trust=(0.01, 1.7), momentum=0.6)

# A patch through several slices holds more values, and so is narrower.
_IN_A_SERIES: dict[Degradation, dict[str, Any]] = {
    Degradation.SAMPLES: {
        "widths": (0.75,),
        "members": (2, 1.35),
        "sharpness": 0.3,
        "strength": 0.68,
        "graph": 0.15,
        "rounds": 48,
    },
    Degradation.DETAIL: {"widths": (0.75,), "strength": 1.15, "graph": 0.7},
    Degradation.NOTHING: {"widths": (1,), "strength": 1.0, "graph": 0.3},
}
_IN_A_VOLUME: dict[Degradation, dict[str, Any]] = {
    Degradation.SAMPLES: {
        "members": (1,),
        "sharpness": 0.25,
        "strength": 0.85,
        "graph": 0.4,
        "rounds": 40,
    },
    Degradation.DETAIL: {},
    Degradation.NOTHING: {"graph": 0.7},
}


def schedule_for(encoding: Encoding) -> Schedule:
    """Return the schedule that suits what was measured."""
    plain, loss = _for_a_slice(encoding), encoding.loss
    if encoding.joint == "volume":
        return replace(plain, widths=(0.75,), shading=0.0, **_IN_A_VOLUME[loss])
    if encoding.joint == "series":
        # The more frames a patch runs through, the weaker the noise's strongest component.
        strength = 0.42 + 0.5 * encoding.measurement.stack_shape[0] ** -0.5
        changes = _IN_A_SERIES[loss]
        return replace(plain, shading=0.0, **changes | {"strength": changes["strength"] * strength})
    return plain


def at(values: tuple[float, ...], progress: float) -> float:
    """Interpolate a schedule's values geometrically."""
    return float(np.exp(np.interp(progress, np.linspace(0, 1, len(values)), np.log(values))))


def _for_a_slice(encoding: Encoding) -> Schedule:
    measurement = encoding.measurement
    if encoding.loss is not Degradation.SAMPLES or measurement.real:
        return _SCHEDULES[encoding.loss]
    if measurement.noise_std is None and measurement.trajectory is not None:
        return _SHOTS
    # Several coils tell their noise from the signal that they share.
    return _SCAN if measurement.noise_std is None and measurement.coil_axis is None else _COMPLEX
