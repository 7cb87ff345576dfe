"""What a restored image leaves unexplained of the observed one."""

import numpy as np

from ..acquisition.arrays import Array, Floats
from ..acquisition.measurement import Measurement, problem_of
from ..acquisition.padding import blurred
from ..acquisition.repairs import Fault


def residual_in_noise_units(measurement: Measurement, image: Array) -> Floats:
    """Return the observed image less the blurred result, over the noise's standard deviation.

    A good result leaves noise of size 1 with no structure. Bad pixels are NaN.
    """
    problem = problem_of(measurement)
    repairs = problem.operator.repairs
    predicted = blurred(np.where(repairs.blank, repairs.filled, image), problem.operator.psf)
    # Where next to no photons are expected, one would otherwise count as a gross error.
    std = np.maximum(problem.noise.std_at(predicted), (problem.noise.gain or 0) / 2)
    size = (repairs.filled - predicted) / np.where(std > 0, std, np.nan)
    return np.where(repairs.faults == Fault.NONE, size, np.nan).astype(np.float32)
