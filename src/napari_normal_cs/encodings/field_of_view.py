"""Making room for an object that reaches beyond the field of view.

On a grid, such an object folds over. Off it, no image in the field of view fits the samples, and
the attempt ruins all of it.
"""

from dataclasses import replace
from typing import Any
from weakref import WeakKeyDictionary

import numpy as np

from ..acquisition.arrays import middle_of
from ..acquisition.non_cartesian import NonCartesianSampler
from ..acquisition.problem import Problem

# The field of view is widened by this factor if the stated one leaves more than `_POOR_FIT` of the
# centre of k-space unexplained, and the wider one halves that.
_WIDENING = 1.4
_POOR_FIT = 0.03
_MOST_COILS = 8  # That are looked at.
# Saved results hold this text, and it is how we know that they are widened already. Keep it as is.
_NOTE = "The object reaches beyond the field of view, so a wider one is reconstructed and cropped."
_widened: WeakKeyDictionary[Problem[Any], Problem[Any] | None] = WeakKeyDictionary()


def with_room(problem: Problem[Any]) -> Problem[Any]:
    """Return the problem, or the same samples of a wider field of view if they need one."""
    if problem not in _widened:
        _widened[problem] = _widen(problem) if _needs_room(problem) else None
    return _widened[problem] or problem


def _needs_room(problem: Problem[Any]) -> bool:
    sampler, operator = problem.sampler, problem.operator
    if not isinstance(sampler, NonCartesianSampler) or not problem.is_scan:
        return False
    # Given maps and calibration scans cover only the stated field of view.
    if operator.coil_maps is not None or operator.calibration is not None or _NOTE in problem.notes:
        return False
    middle = problem.data[middle_of(problem.stack_shape)]
    coils = middle.reshape(-1, *sampler.mask.shape)
    coils = coils[:: -(-len(coils) // _MOST_COILS)]
    misfit = sampler.unexplained(coils)
    return misfit > _POOR_FIT and sampler.unexplained(coils, _WIDENING) < misfit / 2


def _widen(problem: Problem[Any]) -> Problem[Any]:
    operator, noise = problem.operator, problem.noise
    shape = tuple(n + 2 * round(n * (_WIDENING - 1) / 2) for n in operator.shape)
    factors = np.divide(shape, operator.shape)
    gain = float(factors.prod() ** -0.5)
    return replace(
        problem.knowing(scale=problem.intensity_scale()),
        data=problem.data * np.float32(gain),
        operator=replace(
            operator, shape=shape, trajectory=operator.trajectory * factors, density=None
        ),
        noise=replace(noise, noise_std=noise.noise_std and noise.noise_std * gain),
        notes=(*problem.notes, _NOTE),
    )
