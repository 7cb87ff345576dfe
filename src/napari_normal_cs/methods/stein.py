"""Stein's unbiased risk estimate: the error at noisy samples that a solve has fitted.

The misfit to those samples understates the error, because the result has followed their noise::

    squared error = misfit − the noise's energy + optimism

The optimism is measured by solving again with a little more noise, and seeing how far the result
follows that. The noise's energy is the same for every setting, so tuning need not take it off.
"""

from collections.abc import Callable

import numpy as np

from ..acquisition.arrays import Array

ADDED_NOISE = 0.3  # In the second solve, as a share of the noise's standard deviation.
NEGLIGIBLE_NOISE = 1e-3  # Of the image's range. Samples with less count as exact.


def optimism(effect: Callable[[Array], Array], noise: Array, size: float, change: Array) -> float:
    """Return the energy by which the misfit understates the error.

    Parameters
    ----------
    effect
        Takes a change of the samples to values that have its energy in the image.
    noise, size
        The noise that was drawn for the second solve, at `size` times the samples' own level.
    change
        How the predicted samples changed when that noise was added, at `ADDED_NOISE` times it.
    """
    return 2 * np.vdot(effect(noise), effect(change)).real / (size * ADDED_NOISE)
