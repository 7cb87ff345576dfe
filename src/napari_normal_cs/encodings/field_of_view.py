"""Making room for an object that reaches beyond the field of view.

On a grid, such an object folds over. Off it, no image in the field of view fits the samples, and
the attempt ruins all of it.
"""

from dataclasses import replace
from weakref import WeakKeyDictionary

import numpy as np

from ..acquisition.measurement import Measurement
from ..acquisition.non_cartesian import NonCartesianSampler

_WIDENING = 1.4
_POOR_FIT = 0.03  # A share of the centre of k-space.
_MOST_COILS = 8  # That are looked at.
_NOTE = "The object reaches beyond the field of view, so a wider one is reconstructed and cropped."
_widened: WeakKeyDictionary[Measurement, Measurement | None] = WeakKeyDictionary()


def with_room(measurement: Measurement) -> Measurement:
    """Return the measurement, or the same samples of a wider field of view if they need one."""
    if measurement not in _widened:
        _widened[measurement] = _widen(measurement) if _needs_room(measurement) else None
    return _widened[measurement] or measurement


def _needs_room(measurement: Measurement) -> bool:
    sampler, is_given = measurement.sampler, measurement.coil_maps is not None
    is_fixed = is_given or measurement.calibration is not None or _NOTE in measurement.notes
    if (
        not isinstance(sampler, NonCartesianSampler)
        or is_fixed
        or measurement.noise_std is not None
    ):
        return False
    coils = measurement.middle().kspace.reshape(-1, *sampler.mask.shape)
    coils = coils[:: -(-len(coils) // _MOST_COILS)]
    misfit = sampler.unexplained(coils)
    return misfit > _POOR_FIT and sampler.unexplained(coils, _WIDENING) < misfit / 2


def _widen(measurement: Measurement) -> Measurement:
    rows, columns = (n + 2 * round(n * (_WIDENING - 1) / 2) for n in measurement.shape)
    factors = np.divide((rows, columns), measurement.shape)
    return replace(
        measurement,
        kspace=measurement.kspace / np.float32(factors.prod() ** 0.5),
        trajectory=measurement.trajectory * factors,
        matrix=(rows, columns),
        density=None,
        scale=measurement.intensity_scale(),
        notes=(*measurement.notes, _NOTE),
    )
