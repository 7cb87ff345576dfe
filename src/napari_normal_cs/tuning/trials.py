"""Trying one setting, and scoring it: what sweeps, comparisons and searches are made of."""

import time
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np

from ..acquisition.arrays import Array, Mask, Sizes, as_slices, describe
from ..acquisition.measurement import Measurement, problem_of
from ..methods.joining import as_joined
from ..methods.parameters import Params
from ..methods.registry import begin, find_method, lacks_strength, solved, solving, strength_for
from ..methods.result import Result
from ..methods.run import Cache, Run, Work, finish
from ..methods.strength import with_strength
from ..methods.validation import InlayValidator, PixelValidator, Validator
from .metrics import Scores, score_within


@dataclass(frozen=True, kw_only=True)
class Trial:
    """One method and its parameters, with the score that they got.

    Attributes
    ----------
    method, params
        What was tried.
    score
        In decibels, and higher is better: the SNR if there is a reference, else the held-out score.
    scores
        SNR, PSNR and SSIM, if there is a reference.
    image
        The reconstruction from all the samples, if one was made.
    seconds
        The time that it took.
    """

    method: str
    params: Params
    score: float
    scores: Scores | None = None
    image: Array | None = None
    seconds: float = 0.0


class Scorer:
    """Scores settings on one measurement: against `reference`, or else on held-out samples.

    If `within` is given, only its pixels count.
    """

    def __init__(
        self,
        measurement: Measurement,
        reference: Any = None,
        seed: int = 0,
        joint: str | None = None,
        within: Any = None,
    ) -> None:
        self.measurement, self.joint = as_joined(measurement, joint), joint
        self.shape = (*measurement.stack_shape, *measurement.image_shape)
        self.reference = None if reference is None else as_slices(reference, "reference")[0]
        if self.reference is not None and self.reference.shape != self.shape:
            raise ValueError(
                f"The reference is {describe(self.reference.shape)} but the image will be "
                f"{describe(self.shape)}: they must have the same shape."
            )
        self.within = None if within is None else _checked_pixels(within, self.shape)
        if lacks_strength(problem := problem_of(self.measurement)):
            self.measurement = with_strength(problem, finish(strength_for(problem, joint)))
        self._cache = Cache()
        self._validator = self._validator_for(seed) if reference is None else None

    def solve(self, method: str, params: Params, *, reuse: bool = True) -> Work[Result]:
        """Reconstruct from all the samples."""
        return (yield from solving(self._begin(method, params, self._cache if reuse else None)))

    def settle(self, method: str, params: Params) -> Params:
        """Return `params` with the values that follow the data written out."""
        return self._begin(method, params, self._cache).params

    def rate(self, method: str, params: Params) -> Work[Trial]:
        """Score a setting as cheaply as possible, and keep no image."""
        if self._validator is None:
            return replace((yield from self.examine(method, params)), image=None)
        params = self.settle(method, params)
        held_out = yield from self._validator.score(partial(solved, method, params))
        return Trial(method=method, params=params, score=held_out)

    def examine(self, method: str, params: Params, *, reuse: bool = True) -> Work[Trial]:
        """Reconstruct and score. With `reuse` off, the time is that of a whole solve."""
        started = time.perf_counter()
        result = yield from self.solve(method, params, reuse=reuse)
        seconds = time.perf_counter() - started
        if self.reference is None:
            trial = yield from self.rate(method, params)
        else:
            scores = score_within(self.reference, result.image, self.within)
            trial = Trial(method=method, params=result.params, score=scores.snr, scores=scores)
        return replace(trial, image=result.image, seconds=seconds)

    def _validator_for(self, seed: int) -> Validator:
        run = self._begin("tv", find_method("tv").settings(), self._cache)
        if self.within is None:
            return Validator(run.encoding, seed)
        if self.measurement.pixels is not None:
            return PixelValidator(run.encoding, seed, self.within)
        return InlayValidator(run.encoding, seed, self.within, partial(solved, "tv", run.params))

    def _begin(self, method: str, params: Params, cache: Cache | None) -> Run:
        return begin(self.measurement, find_method(method), params, cache, self.joint)


def _checked_pixels(within: Any, shape: Sizes) -> Mask:
    """Return a copy of the pixels to score. One plane stands for every slice."""
    pixels = np.asarray(within)
    if pixels.dtype != bool:
        raise ValueError(
            f"within must be booleans, true at the pixels to score, and not {pixels.dtype}: "
            "compare it with something, as in labels == 1."
        )
    if pixels.shape not in (shape, shape[-2:]):
        raise ValueError(
            f"The region to score within is {describe(pixels.shape)} but the image will be "
            f"{describe(shape)}: they must have the same shape."
        )
    if not pixels.any():
        raise ValueError("The region to score within is empty: it needs at least one pixel.")
    return np.broadcast_to(pixels, shape).copy()
