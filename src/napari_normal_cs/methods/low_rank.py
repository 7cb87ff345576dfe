"""Low rank: shrink groups of similar patches, restore the data, and repeat ever more gently."""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from ..acquisition.arrays import Floats
from ..encodings.encoding import Encoding, Loss
from ..solvers.groups import find_groups
from ..solvers.layout import Layout, scaled
from ..solvers.low_rank import shrink_groups
from .alpha import implied_noise
from .declarations import ALPHA, GROUP_PARAMETERS, STEPS
from .method import Method
from .nltv import show_normals
from .run import Run, Work

# Takes the shrunk image, the threshold and the share of the rounds that are done, and refines it.
Refinement = Callable[[Floats, float, float], Work[Floats]]

_SPLIT_STEPS = 3  # Of a data term that has no exact step.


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


# Missing samples are filled in slowly, from large patches to small. Noise goes in a few sharp cuts.
_SCHEDULES = {
    Loss.SAMPLES: Schedule(
        rounds=66,
        rounds_a_match=2,
        thresholds=(1.0, 0.22),
        least_first=0.11,
        trust=(1.0, 3.0),
        widths=(2, 1),
        members=(1.5, 1),
        momentum=0.87,
        sharpness=0.05,
        averaged=0.17,
    ),
    Loss.DETAIL: Schedule(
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
    Loss.NOTHING: Schedule(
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
    _SCHEDULES[Loss.SAMPLES],
    rounds=40,
    thresholds=(1.0, 0.7),
    least_first=0.14,
    trust=(1.0, 1.6),
    widths=(1.25, 1),
    momentum=0.85,
    sharpness=0.0,
)
# A scan's fine detail passes for noise, so that its estimated level runs high.
_SCAN = replace(_COMPLEX, trust=(1.5, 4.0))
# Off the grid, samples overlap and never quite agree. Fitting them early makes smooth ghosts.
_SHOTS = replace(_SCAN, trust=(0.01, 1.7), momentum=0.6)


def shrink_and_fit(run: Run, refine: Refinement | None = None) -> Work[None]:
    """Alternate shrinkage with the data's proximal step, as the threshold falls."""
    params, schedule = run.params, _schedule(run.encoding)
    noise = implied_noise(run.encoding, params["alpha"])
    rounds = params["rounds"] or schedule.rounds
    fit = run.data.quadratic_step(1, np.ones(run.data.shape[-2:], np.float32), run.image)
    previous, steps = run.image, np.array_split(range(rounds), min(params["steps"], rounds))
    last_rounds, total = max(round(schedule.averaged * rounds), 1), np.zeros_like(run.image)
    for step in run.fixed_steps(len(steps)):
        for turn, count in enumerate(steps[step].tolist(), 1):
            progress = count / (rounds - 1) if rounds > 1 else 0.0
            threshold = _threshold(schedule, progress, noise, params["threshold"])
            matches, since_match = divmod(count, schedule.rounds_a_match)
            if not since_match:
                layout, members = _layout(run, schedule, progress, matches)
                run.groups = groups = yield from find_groups(run.image, layout, members)
            ahead = run.image + np.float32(schedule.momentum) * (run.image - previous)
            shrunk = yield from shrink_groups(ahead, groups, threshold, schedule.sharpness)
            if refine is not None:
                shrunk = yield from refine(shrunk, threshold, (count + 1) / rounds)
            fit.reweigh(_at(schedule.trust, progress) * (threshold / noise) ** 2)
            for _ in range(1 if fit.is_exact else _SPLIT_STEPS):
                image = fit(shrunk)
                yield
            previous = run.image
            if count >= rounds - last_rounds:
                total += image
            if count == rounds - 1:
                image = total / np.float32(last_rounds)
            if count == 0 or turn == len(steps[step]):
                show_normals(run, image)
            yield from run.advance(image, turn / len(steps[step]))


def _schedule(encoding: Encoding) -> Schedule:
    if encoding.loss is not Loss.SAMPLES or encoding.measurement.real:
        return _SCHEDULES[encoding.loss]
    if encoding.measurement.noise_std is not None:
        return _COMPLEX
    return _SCAN if encoding.measurement.trajectory is None else _SHOTS


def _at(values: tuple[float, ...], progress: float) -> float:
    """Interpolate geometrically."""
    return float(np.exp(np.interp(progress, np.linspace(0, 1, len(values)), np.log(values))))


def _threshold(schedule: Schedule, progress: float, noise: float, least_last: float) -> float:
    thresholds = [max(each * noise, least_last) for each in schedule.thresholds]
    return _at((max(thresholds[0], schedule.least_first), *thresholds[1:]), progress)


def _layout(run: Run, schedule: Schedule, progress: float, matches: int) -> tuple[Layout, int]:
    """Return where groups lead from, which is elsewhere at every match, and their size."""
    params = run.params
    size = round(params["group_patch"] * _at(schedule.widths, progress))
    members = round(params["group_size"] * _at(schedule.members, progress) / 4) * 4
    stride = min(params["group_patch"], size)
    turns = (matches // stride + matches // 2, matches, matches // stride + matches)
    strides = scaled(stride, run.axes)
    first = tuple(
        -(turn % step) for turn, step in zip(turns[-len(strides) :], strides, strict=True)
    )
    return Layout(run.data.shape, size, stride, params["group_radius"], first, run.axes), members


METHOD = Method(
    "low-rank",
    "Low rank: removes what groups of similar patches do not have in common.",
    shrink_and_fit,
    (ALPHA, *GROUP_PARAMETERS, STEPS.but(default=10)),
    uses_graph=True,
)
