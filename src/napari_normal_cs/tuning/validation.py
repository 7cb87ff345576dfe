"""Scoring parameters with no reference image, from the samples alone."""

import numpy as np

from ..acquisition.arrays import Array
from ..encodings.encoding import Encoding
from ..methods.parameters import Params
from ..methods.registry import begin_with, find_method, solving
from ..methods.run import Cache, Work

_PROBE = 0.3  # Of the noise's standard deviation.
_NEGLIGIBLE_NOISE = 1e-3


class Validator:
    """Estimates the squared error that given parameters would leave, in two parts.

    *Where nothing was sampled*: some samples are held out and predicted from the rest.

    *Where noisy samples were fitted*: Stein's unbiased risk estimate, whose divergence comes from
    a second solve with a little more noise.
    """

    def __init__(self, encoding: Encoding, seed: int) -> None:
        held, self._weights = encoding.space.hold_out(np.random.default_rng(seed))
        self._samples, kept = encoding.samples, encoding.space.kept & ~held
        self._training = encoding.altered(kept, self._samples)
        self._caches = Cache(), Cache()
        self._probed: Encoding | None = None
        if encoding.statistics.noise > _NEGLIGIBLE_NOISE:
            self._probe = _PROBE * encoding.space.draw_noise(
                self._samples, np.random.default_rng(seed + 1)
            )
            self._probed = encoding.altered(kept, self._samples + self._probe)

    def score(self, method: str, params: Params) -> Work[float]:
        """Return the data's energy over the estimated error plus noise, in decibels."""
        effect = self._training.space.effect
        predicted = yield from _predict(self._training, method, params, self._caches[0])
        error = np.sum(self._weights * np.abs(predicted - self._samples) ** 2)
        error += np.sum(np.abs(effect(predicted - self._samples)) ** 2)
        if self._probed is not None:
            moved = yield from _predict(self._probed, method, params, self._caches[1])
            error += 2 * np.vdot(effect(self._probe), effect(moved - predicted)).real / _PROBE**2
        energy = np.sum(self._training.space.areas * np.abs(self._samples) ** 2)
        return float(10 * np.log10((energy + 1e-20) / max(error, 1e-20)))


def _predict(encoding: Encoding, name: str, params: Params, cache: Cache) -> Work[Array]:
    run = begin_with(encoding, find_method(name), params, cache)
    yield from solving(run)
    return encoding.forward(run.image) if run.history else encoding.unprocessed()
