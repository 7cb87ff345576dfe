"""Scoring parameters with no reference image, from the samples alone."""

from collections.abc import Callable, Sequence

import numpy as np

from ..acquisition.arrays import Array, Floats, Mask, crop
from ..encodings.encoding import Encoding
from ..encodings.stack import StackEncoding
from .run import Cache, Run, T, Work, finish
from .stein import ADDED_NOISE, NEGLIGIBLE_NOISE, optimism

Solve = Callable[[Encoding, Cache], Work[Run]]


class Validator:
    """Estimates the squared error that a way of solving would leave, in two parts.

    *Where nothing was sampled*: about a tenth of the samples are held out and predicted from the
    rest. The encoding's `space` chooses them, and weighs each one's error by the gaps that it
    stands for.

    *Where noisy samples were fitted*: Stein's unbiased risk estimate, from a second solve with a
    little more noise. This part alone scores denoising and deblurring.

    The estimate includes the noise's own energy, so a score ranks settings and is not an SNR.
    """

    def __init__(self, encoding: Encoding, seed: int) -> None:
        held, self._weights = encoding.space.hold_out(np.random.default_rng(seed))
        self._samples, kept = encoding.samples, encoding.space.kept & ~held
        self._training = encoding.altered(kept, self._samples)
        self._caches = Cache(), Cache()
        self._noisier: Encoding | None = None
        if encoding.statistics.noise > NEGLIGIBLE_NOISE:
            self._added = ADDED_NOISE * encoding.space.draw_noise(
                self._samples, np.random.default_rng(seed + 1)
            )
            self._noisier = encoding.altered(kept, self._samples + self._added)

    def score(self, solve: Solve) -> Work[float]:
        """Return the data's energy over the estimated error plus noise, in decibels."""
        error = self._error((yield from self._runs(solve)))
        return float(10 * np.log10((self._energy() + 1e-20) / max(error, 1e-20)))

    def _runs(self, solve: Solve) -> Work[list[Run]]:
        """Solve without the held-out samples and, if they are noisy, again with more noise."""
        runs = [(yield from solve(self._training, self._caches[0]))]
        if self._noisier is not None:
            runs.append((yield from solve(self._noisier, self._caches[1])))
        return runs

    def _error(self, runs: list[Run]) -> float:
        return self._risk(*(run.predicted() for run in runs))

    def _risk(self, predicted: Array, moved: Array | None = None) -> float:
        effect = self._effect
        error = np.sum(self._weights * np.abs(predicted - self._samples) ** 2)
        error += np.sum(np.abs(effect(predicted - self._samples)) ** 2)
        if moved is not None:
            error += optimism(effect, self._added, ADDED_NOISE, moved - predicted)
        return float(error)

    def _effect(self, change: Array) -> Array:
        return self._training.space.effect(change)

    def _energy(self) -> float:
        return float(np.sum(self._training.space.areas * np.abs(self._samples) ** 2))


class PixelValidator(Validator):
    """Scores some pixels of an observed image. Stein's estimate is summed over those alone."""

    def __init__(self, encoding: Encoding, seed: int, within: Mask) -> None:
        super().__init__(encoding, seed)
        self._within = within

    def _effect(self, change: Array) -> Array:
        return self._inside(super()._effect(change))

    def _energy(self) -> float:
        return float(np.sum(self._inside(self._samples) ** 2))

    def _inside(self, planes: Array) -> Array:
        return crop(planes, self._within.shape)[..., self._within]


class InlayValidator(Validator):
    """Scores some pixels of an image from k-space, where every sample mixes all pixels.

    Those pixels are laid into a `surround`, a reconstruction that is the same for every setting,
    and the whole predicts the samples. What a setting does elsewhere then has no part in its
    score. The surround's own error is taken to be spread evenly, and what lies outside is taken
    off. That sets the scale of the scores, and never their order.
    """

    def __init__(self, encoding: Encoding, seed: int, within: Mask, surround: Solve) -> None:
        super().__init__(encoding, seed)
        runs = finish(self._runs(surround))
        self._surrounds = [run.image for run in runs]
        self._inside = _on_channels(within, encoding, runs[0].image)
        self._surround_error = max(self._inlaid_risk(runs), 1e-20)

    def _error(self, runs: list[Run]) -> float:
        share = float(self._inside.mean())
        factor = 1 + (self._inlaid_risk(runs) / self._surround_error - 1) / share
        if factor < 0.5:  # The region had more than its share. This curve joins on, and stays > 0.
            factor = 0.25 / (1 - factor)
        return share * factor * self._surround_error

    def _inlaid_risk(self, runs: list[Run]) -> float:
        pairs = zip(runs, self._surrounds, strict=True)
        images = (np.where(self._inside, run.image, surround) for run, surround in pairs)
        return self._risk(*map(self._training.forward, images))

    def _energy(self) -> float:
        power = self._surrounds[0] ** 2
        return super()._energy() * float(power[self._inside].sum() / (power.sum() or 1))


def climb(score: Callable[[T], Work[float]], ladder: Sequence[T], at: int) -> Work[T]:
    """Return the best value in `ladder`, stepping from index `at` for as long as scores rise."""
    best, start = (yield from score(ladder[at])), at
    for step in (-1, 1):
        while (
            0 <= at + step < len(ladder) and (value := (yield from score(ladder[at + step]))) > best
        ):
            best, at = value, at + step
        if at != start:
            break
    return ladder[at]


def _on_channels(within: Mask, encoding: Encoding, image: Floats) -> Mask:
    """Return which values of a solver's image belong to these pixels of the user's."""
    if isinstance(encoding, StackEncoding) and encoding.joint == "series":
        within = np.repeat(within, [len(part.data.start()) for part in encoding.parts], axis=0)
    inside = np.zeros(image.shape, bool)
    crop(inside, within.shape)[:] = within
    return inside
