"""Measuring how an image's noise is shared among neighbouring pixels.

Registration, interpolation and slow amplifiers smooth the noise. Its finest detail then says far
too little of it, and what a method must remove is its power at low frequencies. Such noise
is recognised in the image's flattest blocks; see `NoiseSpectrum.is_smoothed_noise`.
"""

from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy import fft

from .arrays import Array

_SIDE = 12  # Of a block, in pixels.
_MOST_BLOCKS, _FEWEST_BLOCKS = 3000, 60
_ROWS, _COLUMNS = np.indices((_SIDE, _SIDE))
_RADIUS = np.hypot(_ROWS, _COLUMNS)
# Blocks are ranked by some of their cosines and measured on the others, so ranking adds no bias.
_RANKING = ((_ROWS + _COLUMNS) % 2 == 1) & (_RADIUS < 5)
_BANDS = np.digitize(_RADIUS, (1, 2.1, 3.7, 6, 9, 12)) - 1  # DC is in none.


class NoiseSpectrum(NamedTuple):
    """The power of an image's flattest blocks in six bands of frequency, lowest first.

    `spread` is how much more the next flattest blocks have in the middle bands. It is about 1 for
    noise, which is alike everywhere, and more for a scene. `kurtosis` is that of their pixels'
    differences: 3 for Gaussian noise, and more for edges.
    """

    power: Array
    spread: float
    kurtosis: float

    @property
    def is_smoothed_noise(self) -> bool:
        """Whether it is alike everywhere, level at low frequencies, and has no white floor."""
        lowest, low, middle, _, high, highest = self.power
        is_level = 0.85 * low < lowest < 2.3 * low
        return bool(
            self.spread < 1.5
            and self.kurtosis < 3.3
            and is_level
            and middle > 3 * highest
            and high > 1.35 * highest
        )

    @property
    def variance(self) -> float:
        """That of a pixel, if all this is noise."""
        return float(np.minimum(self.power, self.power[1])[_BANDS[_BANDS >= 0]].mean())

    @property
    def correlation(self) -> float:
        """Its size at low frequencies, over that of white noise with the same variance."""
        return max(float(1.1 * self.power[1] / self.variance) ** 0.5, 1.0)

    @property
    def tilt(self) -> float:
        """How much more power nearly white noise has in the middle band than in the highest.

        It is 1 if the power rises steeply toward low frequencies, as a scene's does.
        """
        return float(self.power[3] / self.power[5]) if self.power[2] < 1.5 * self.power[3] else 1.0


def noise_spectrum(image: Array) -> NoiseSpectrum | None:
    """Return the spectrum of a plane's flattest parts; None if too little of it varies."""
    if min(image.shape) < 4 * _SIDE:
        return None
    stride = max(int((image.size / _MOST_BLOCKS) ** 0.5), 3)
    blocks = sliding_window_view(image, (_SIDE, _SIDE))[::stride, ::stride].reshape(
        -1, _SIDE, _SIDE
    )
    is_flat = np.mean(blocks[:, 1:] == blocks[:, :-1], (1, 2)) > 0.5
    blocks = blocks[~is_flat & np.isfinite(blocks).all((1, 2))]
    if len(blocks) < _FEWEST_BLOCKS:
        return None
    power = fft.dctn(blocks, axes=(1, 2), norm="ortho") ** 2
    order = np.argsort(power[:, _RANKING].mean(1), kind="stable")
    ranked, steps = power[order], np.diff(blocks[order[: len(order) // 5]], axis=2) ** 2
    flattest, more = (
        np.array([part.mean(0)[(band == _BANDS) & ~_RANKING].mean() for band in range(6)])
        for part in np.split(ranked, [len(ranked) // 5, len(ranked) // 2])[:2]
    )
    if not (flattest.all() and steps.any((1, 2)).all()):
        return None
    kurtosis = np.median(np.mean(steps**2, (1, 2)) / np.mean(steps, (1, 2)) ** 2)
    return NoiseSpectrum(flattest, float(np.mean(more[2:4] / flattest[2:4])), float(kurtosis))
