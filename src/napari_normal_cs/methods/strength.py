"""Measuring how strongly blurred counts are to be regularised, which no formula predicts.

A strength is a width for the sieve and a factor on alpha. About six are tried, in a few seconds,
once for each input or each channel of a stack. An `alpha` that is given replaces the measured one.
"""

from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
import scipy

from .. import defaults
from ..acquisition.arrays import Array, Sizes
from ..acquisition.edge_width import scene_width
from ..acquisition.measurement import Measurement, as_measurement
from ..acquisition.padding import padded_shape
from ..acquisition.problem import Convolution, Problem, Strength
from ..encodings.counts import BlurredCounts
from ..encodings.encoding import Encoding
from .run import Cache, Run, Work
from .validation import Validator, climb

_SEED = 0


def measure_strength(
    problem: Problem[Any], joint: str | None, solve: Callable[[Encoding, Cache], Work[Run]]
) -> Work[Strength]:
    """Return the strength with which `solve` has the least estimated risk, on a crop.

    The image's spectrum suggests a width for the sieve. A dense scene does best with the usual
    alpha and a narrower sieve. A sparse scene does best with that width and a higher alpha.
    The better of the two is refined: first its alpha, then its sieve.
    """
    rule, part = defaults.STRENGTH, _most_varied_part(problem, joint)
    own = scene_width(problem.operator.repairs.filled, problem.operator.psf)
    width = float(np.clip(rule.share_of_edges * own, *rule.width_between))
    sieves = {share: round(share * width, 2) for share in rule.sieves}
    scores: dict[Strength, float] = {}

    def score(strength: Strength) -> Work[float]:
        if strength not in scores:
            encoding = BlurredCounts(replace(part, strength=strength))
            decibels = yield from Validator(encoding, _SEED).score(solve)
            # The risk hardly sees noise at the frequencies that the blur removes.
            scores[strength] = decibels - rule.cost_of_no_sieve * (not strength.sieve)
        return scores[strength]

    yield from score(Strength(sieves[rule.dense_sieve], 1))
    yield from score(Strength(sieves[1], rule.sparse_factor))
    best = max(scores, key=scores.__getitem__)
    for name, values in (("factor", rule.factors), ("sieve", sieves.values())):
        ladder = [replace(best, **{name: each}) for each in values]
        best = yield from climb(score, ladder, ladder.index(best))
    return best


def with_strength(problem: Problem[Any], strength: Strength | None) -> Measurement:
    """Return the measurement of a problem that is to be solved with this strength."""
    return as_measurement(replace(problem, strength=strength))


def _most_varied_part(problem: Problem[Convolution], joint: str | None) -> Problem[Convolution]:
    """Return the crop with the most contrast. Of a series, it lies in one frame."""
    problem = problem.knowing(scale=problem.intensity_scale())
    if joint == "series":
        problem = problem.at((int(problem.operator.repairs.filled.var((1, 2)).argmax()),))
    operator, rule = problem.operator, defaults.STRENGTH
    window = _window(operator.repairs.filled, rule.volume_crop if joint == "volume" else rule.crop)
    data = problem.data[window]
    plane = data.shape[-2], data.shape[-1]
    rows, columns = padded_shape(plane, operator.psf.shape[-2:])
    operator = replace(operator, shape=(rows, columns), repairs=operator.repairs.at(window))
    return replace(problem.knowing(image_shape=plane), data=data, operator=operator, guide=None)


def _window(values: Array, largest: Sizes) -> tuple[slice, ...]:
    sizes = np.minimum(largest, values.shape)
    coarse = values[(slice(None, None, 2),) * values.ndim].astype(np.float32)
    coarse = scipy.ndimage.uniform_filter(coarse - coarse.mean(), 3)  # Noise is no contrast.
    mean_over = partial(scipy.ndimage.uniform_filter, size=-(-sizes // 2), mode="constant")
    variance = mean_over(coarse**2) - mean_over(coarse) ** 2
    centre = 2 * np.array(np.unravel_index(variance.argmax(), variance.shape))
    starts = np.clip(centre - sizes // 2, 0, values.shape - sizes)
    return tuple(slice(int(start), int(start + n)) for start, n in zip(starts, sizes, strict=True))
