"""Scoring parameters with no reference image, from the samples alone."""

from collections.abc import Callable, Sequence

import numpy as np

from ..acquisition.arrays import Array
from ..encodings.encoding import Encoding
from .run import Cache, Run, T, Work

Solve = Callable[[Encoding, Cache], Work[Run]]

PROBE = 0.3  # Of the noise's standard deviation.
NEGLIGIBLE_NOISE = 1e-3


class Validator:
    """Estimates the squared error that a way of solving would leave, in two parts.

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
        if encoding.statistics.noise > NEGLIGIBLE_NOISE:
            self._probe = PROBE * encoding.space.draw_noise(
                self._samples, np.random.default_rng(seed + 1)
            )
            self._probed = encoding.altered(kept, self._samples + self._probe)

    def score(self, solve: Solve) -> Work[float]:
        """Return the data's energy over the estimated error plus noise, in decibels."""
        effect = self._training.space.effect
        predicted = yield from _predict(solve, self._training, self._caches[0])
        error = np.sum(self._weights * np.abs(predicted - self._samples) ** 2)
        error += np.sum(np.abs(effect(predicted - self._samples)) ** 2)
        if self._probed is not None:
            moved = yield from _predict(solve, self._probed, self._caches[1])
            error += 2 * np.vdot(effect(self._probe), effect(moved - predicted)).real / PROBE**2
        energy = np.sum(self._training.space.areas * np.abs(self._samples) ** 2)
        return float(10 * np.log10((energy + 1e-20) / max(error, 1e-20)))


def climb(score: Callable[[T], Work[float]], ladder: Sequence[T], at: int) -> Work[T]:
    """Return the rung with the best score, which has one peak, by stepping from rung `at`."""
    best, start = (yield from score(ladder[at])), at
    for step in (-1, 1):
        while (
            0 <= at + step < len(ladder) and (value := (yield from score(ladder[at + step]))) > best
        ):
            best, at = value, at + step
        if at != start:
            break
    return ladder[at]


def _predict(solve: Solve, encoding: Encoding, cache: Cache) -> Work[Array]:
    run = yield from solve(encoding, cache)
    return run.predicted()
