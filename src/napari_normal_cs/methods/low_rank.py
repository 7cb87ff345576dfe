"""Low rank: shrink groups of similar patches, restore the data, and repeat ever more gently.

A reference patch is taken every `group_patch` pixels, and grouped with the nearby patches most like
it. With those patches, less their mean, as the m columns of X, a round does this::

    X ← X − λ (XXᵀ + λI)⁻¹ X,  λ = m t²      for every group; z is the patches' average
    u ← argmin of ½‖u − z‖² + r/2 ‖Au − f‖²

A `defaults.Schedule` says how the rounds go:

- The threshold t falls to the parameter `threshold`, or to a share of the noise that `alpha`
  implies if that is more. An image whose outer samples are faint has little fine detail, and its
  `threshold` is lowered in proportion.
- The data's weight r is the schedule's trust times ``(t / noise)²``. Coils set a limit to it, as
  patterns that they barely see would otherwise magnify the errors of their maps.
- Patches and groups begin up to twice as large as they end. The reference patches move at each new
  match.
- To recover samples, patches are matched without the image's smooth shading, the rounds have
  momentum, and a real image is the mean of the last sixth of them.
- Denoising takes four rounds, with the sharper ``(XXᵀ)²/λ`` in place of ``XXᵀ``. Deblurring blends
  the two.

A guide is a further channel of every patch. It is matched and shrunk with the image, and is itself
put back unchanged for the next round.
"""

from collections.abc import Callable
from math import prod

import numpy as np
import scipy

from .. import defaults
from ..acquisition.arrays import Floats
from ..defaults import Schedule
from ..encodings.encoding import Encoding
from ..solvers.groups import find_groups
from ..solvers.layout import GroupLayout, scaled
from ..solvers.low_rank import shrink_groups
from .alpha import implied_noise
from .declarations import ALPHA, GROUP_PARAMETERS, GUIDE_PARAMETERS, STEPS
from .guiding import with_guide
from .method import Method
from .nltv import show_normals
from .parameters import Params
from .run import Run, Work
from .schedules import at, fine_detail, schedule_for

# Takes the shrunk image, the threshold and the share of the rounds that are done, and refines it.
Refinement = Callable[[Floats, float, float], Work[Floats]]


def shrink_and_fit(run: Run, refine: Refinement | None = None) -> Work[None]:
    """Alternate shrinkage with the data's proximal step, as the threshold falls."""
    params, schedule = run.params, schedule_for(run.encoding)
    noise = implied_noise(run.encoding, params["alpha"])
    rounds = params["rounds"]
    least = _least_threshold(run, schedule)
    fit = run.data.quadratic_step(1, np.ones(run.data.shape[-2:], np.float32), run.image)
    previous, steps = run.image, np.array_split(range(rounds), min(params["steps"], rounds))
    last_rounds, total = max(round(schedule.averaged * rounds), 1), np.zeros_like(run.image)
    for step in run.fixed_steps(len(steps)):
        shading = _shading(run, schedule.shading)
        for turn, count in enumerate(steps[step].tolist(), 1):
            progress = count / (rounds - 1) if rounds > 1 else 0.0
            threshold = _threshold(schedule, progress, noise, least)
            matches, since_match = divmod(count, schedule.rounds_a_match)
            if not since_match:
                layout, members = _layout(run, schedule, progress, matches)
                run.groups = groups = yield from find_groups(
                    with_guide(run, run.image) - shading, layout, members
                )
            ahead = run.image + np.float32(schedule.momentum) * (run.image - previous)
            shrunk = yield from shrink_groups(
                with_guide(run, ahead), groups, schedule.strength * threshold, schedule.sharpness
            )
            shrunk = shrunk[: len(ahead)]
            if refine is not None:
                shrunk = yield from refine(shrunk, schedule.graph * threshold, (count + 1) / rounds)
            trust = at(schedule.trust, progress) * (threshold / noise) ** 2
            fit.reweigh(min(trust, run.encoding.statistics.most_trust))
            for _ in range(1 if fit.is_exact else defaults.SOLVERS.split_steps):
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


def settle_rounds(encoding: Encoding, params: Params) -> tuple[Params, tuple[str, ...]]:
    """Write out the number of rounds, if it is left to the schedule."""
    return params | {"rounds": params["rounds"] or schedule_for(encoding).rounds}, ()


def _shading(run: Run, width: float) -> Floats | np.float32:
    """Return the image's smooth shading, which is left out when patches are compared."""
    if not width:
        return np.float32(0)
    return scipy.ndimage.gaussian_filter(with_guide(run, run.image), (0, width, width), truncate=3)


def _least_threshold(run: Run, schedule: Schedule) -> float:
    detail = fine_detail(run.encoding) if schedule.full_detail else None
    least = defaults.LEAST_DETAIL
    share = 1 if detail is None else np.clip(detail / schedule.full_detail, least, 1)
    return float(share * run.params["threshold"])


def _threshold(schedule: Schedule, progress: float, noise: float, least_last: float) -> float:
    thresholds = [max(each * noise, least_last) for each in schedule.thresholds]
    return at((max(thresholds[0], schedule.least_first), *thresholds[1:]), progress)


def _layout(run: Run, schedule: Schedule, progress: float, matches: int) -> tuple[GroupLayout, int]:
    """Return where the reference patches lie, which changes at every match, and the group size."""
    params = run.params
    width = params["group_patch"] * at(schedule.widths, progress)
    # Patches in thick slices are wider, and so keep their count of voxels.
    size = max(round(min(width / prod(run.axes) ** (1 / 3), width**1.5)), 2)
    members = max(round(params["group_size"] * at(schedule.members, progress) / 4), 1) * 4
    stride = min(params["group_patch"], size)
    turns = (matches // stride + matches // 2, matches, matches // stride + matches)
    strides = scaled(stride, run.axes)
    first = tuple(
        -(turn % step) for turn, step in zip(turns[-len(strides) :], strides, strict=True)
    )
    return GroupLayout(
        run.data.shape, size, stride, params["group_radius"], first, run.axes
    ), members


METHOD = Method(
    "low-rank",
    "Low rank: gathers similar patches (small squares of the image) into groups, keeps the few "
    "patterns that a group has in common, and removes the rest as noise or artefacts. It is "
    "slower than tv and normal, and good at texture.",
    shrink_and_fit,
    (ALPHA, *GUIDE_PARAMETERS, *GROUP_PARAMETERS, STEPS.but(default=10)),
    uses_graph=True,
    settle=settle_rounds,
)
