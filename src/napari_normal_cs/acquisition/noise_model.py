"""Deciding whether an image has white noise or photon noise, and how much.

`noise_curve` measures the finest detail of small blocks at each brightness. If that detail is white
and its variance rises along a line, the image is taken as photon counts. Otherwise the noise is
white, and its estimate is never zero: an image with no visible noise has that of its rounding.
"""

from dataclasses import dataclass, replace
from itertools import combinations
from typing import Any

import numpy as np
import scipy

from .arrays import Array, check_number, crop
from .noise import image_noise
from .noise_curve import NoiseCurve, noise_curve
from .noise_spectrum import noise_spectrum

_LEAST_NOISE = 1 / (255 * 12**0.5)  # Of the range: what rounding to 8 bits leaves.
_LEAST_WHITE_NOISE = 1e-4  # Of the range, where the noise can be seen to be white.
_FEWEST_BINS = 4
_FEWEST_GREY_LEVELS = 8  # With fewer, an image is a drawing, and was not rounded.
# The most texture that a bin may have, and how far the variance must then rise from dark to bright.
_EVIDENCE = ((1.3, 1.8), (2.0, 3.0), (4.0, 8.0), (np.inf, 40.0))
_BACKGROUND_WINDOW = 16  # Pixels.
_APART = 3  # Pixels at which smoothed noise is taken to be independent again.
_MOST_TILT = 1.3  # The most correlation that a detector is taken to add to photon counts.
_TILT_ERROR = 35  # Three standard errors of a tilt, times the root of the number of pixels.
_MOST_VOXELS = 1 << 20  # Of a stack, that are looked at.


@dataclass(frozen=True)
class NoiseModel:
    """Noise of variance ``gain · (value − offset) + noise_std²``. With no gain, it is even.

    `correlation` is its size at low frequencies over that of white noise with the same variance.
    Without a `noise_std`, that is estimated when solving. Noise that was `simulated` is exact.
    With `stabilise`, counts that are not blurred are made white before they are denoised.
    """

    noise_std: float | None
    gain: float | None = None
    offset: float | None = None
    correlation: float = 1.0
    simulated: bool = False
    stabilise: bool = False

    @property
    def zero(self) -> float:
        """The value at which photon counts would have no variance."""
        return (self.offset or 0.0) - (self.noise_std or 0.0) ** 2 / (self.gain or np.inf)

    @property
    def is_correlated(self) -> bool:
        """Whether neighbouring pixels share enough of the noise for that to be worth a note."""
        return self.correlation >= 1.3

    def std_at(self, level: Any) -> Any:
        """Return the noise's standard deviation where the image has these values."""
        if not self.gain:
            return np.full(np.shape(level), self.noise_std or 0.0)
        return np.sqrt(self.gain * np.maximum(level - self.zero, 0))

    @property
    def notes(self) -> tuple[str, ...]:
        """What is unusual about it, and how to override that."""
        counts = (
            f"The noise grows with the signal, so the image is taken as photon counts, with gain "
            f"{self.gain or 0:.3g}, offset {self.offset or 0:.4g} and read noise "
            f"{self.noise_std or 0:.3g}. If the noise is even, set the gain to 0."
        )
        shared = (
            "The noise is correlated between neighbouring pixels, so it is treated as "
            f"{self.correlation:.2g} times as strong. If it is not, set the correlation to 1."
        )
        return (counts,) * bool(self.gain) + (shared,) * self.is_correlated


def noise_model(
    image: Array,
    noise_std: float | None = None,
    gain: float | None = None,
    offset: float | None = None,
    correlation: float | None = None,
) -> NoiseModel:
    """Return an image's noise, estimating whatever is None. Pixels that are NaN are left out."""
    noise_std = None if noise_std is None else check_number(noise_std, "noise_std", 0)
    gain = None if gain is None else check_number(gain, "gain", 0)
    offset = None if offset is None else check_number(offset, "offset", -np.inf)
    correlation = None if correlation is None else check_number(correlation, "correlation", 1, 100)
    if correlation and (None not in (noise_std, offset) if gain else noise_std):
        return NoiseModel(noise_std, gain or None, offset, correlation)
    image = _as_one_plane(image)
    image = image if np.isfinite(image).any() else np.zeros_like(image)

    # A square root evens out the noise of counts enough to tell whether it was smoothed.
    spectra = map(noise_spectrum, (image, np.sqrt(image - np.nanmin(image))))
    plain, rooted = (each if each and each.is_smoothed_noise else None for each in spectra)
    smoothed = plain or rooted
    apart = image[::_APART, ::_APART] if smoothed else image
    model = NoiseModel(noise_std, offset=offset)
    if gain or not noise_std:
        curve = noise_curve(apart)
        if gain:
            model = _counts(apart, gain, _zero_level(apart, curve, gain), offset, noise_std)
        elif gain is None and noise_std is None and (line := _photon_line(apart, curve)):
            model = _counts(apart, *_in_whole_photons(apart, *line), offset, None)
        else:
            level = plain.variance**0.5 if plain else _white_noise(apart, curve)
            model = NoiseModel(level, offset=offset)
    if correlation is None:
        correlation = smoothed.correlation if smoothed else _slight_correlation(image, model)
    return replace(model, correlation=round(correlation, 2))


def measured_curve(image: Array, model: NoiseModel) -> NoiseCurve:
    """Return the variance at each brightness, measured as it was for a model of this image."""
    step = _APART if model.correlation > _MOST_TILT else 1
    return noise_curve(_as_one_plane(image)[::step, ::step])


def _slight_correlation(image: Array, model: NoiseModel) -> float:
    """Return what a detector adds to counts. In white noise it could not be told from texture."""
    spectrum = (
        noise_spectrum(np.sqrt(np.maximum(image - model.zero, 0) / model.gain + 3 / 8))
        if model.gain
        else None
    )
    is_clear = spectrum is not None and spectrum.tilt > 1 + _TILT_ERROR / image.size**0.5
    return min(spectrum.tilt, _MOST_TILT) if spectrum and is_clear else 1.0


def _as_one_plane(image: Array) -> Array:
    """Lay evenly spaced slices of a stack end to end, every other one turned to meet the last."""
    if image.ndim == 3:
        step = min(-(-image.size // _MOST_VOXELS), len(image))
        slices = enumerate(image[step // 2 :: step])
        image = np.concatenate([each[::-1] if n % 2 else each for n, each in slices])
    return image.astype(np.float64)


def _white_noise(image: Array, curve: NoiseCurve) -> float:
    """Return the noise's standard deviation, which flat and clipped parts must not lower."""
    span = float(np.nanmax(image) - np.nanmin(image)) or float(np.nanmax(abs(image))) or 1.0
    estimate, white = image_noise(image), curve.where(curve.is_white)
    rounding = _grey_step(image, _FEWEST_GREY_LEVELS) / 12**0.5
    if white.share.sum() < 0.5:
        return max(estimate, rounding, _LEAST_NOISE * span)
    has_flat_parts = np.mean(image[1:] == image[:-1]) > 0.1
    if has_flat_parts and len(np.unique(image)) >= _FEWEST_GREY_LEVELS:
        unclipped = white if white.is_clipped.all() else white.where(~white.is_clipped)
        seen = float(np.median(unclipped.variance)) ** 0.5
        estimate = seen if estimate < 0.7 * seen else estimate
    return max(estimate, rounding, _LEAST_WHITE_NOISE * span)


def _grey_step(image: Array, fewest_levels: int = 2) -> float:
    """Return the step that the image's values are rounded to, or 0."""
    gaps = np.diff(np.unique(image[np.isfinite(image)]))
    if len(gaps) + 1 < fewest_levels:
        return 0.0
    steps = gaps / gaps.min()
    is_regular = np.median(steps) < 1.5 and np.abs(steps - steps.round()).max() < 0.05
    return float(gaps.min()) if is_regular else 0.0


def _photon_line(image: Array, curve: NoiseCurve) -> tuple[float, float] | None:
    """Return the gain and the level of zero variance, if the noise is that of photons.

    Most of the image must then be white noise or black, and the variance must follow a rising line.
    Texture and clipping can pass for such a rise, so with them the line must be steeper.
    """
    if np.count_nonzero(image == (most := np.nanmax(image))) > 1e-4 * image.size + 8:
        curve = curve.where(curve.level + 3 * curve.variance**0.5 < most)  # Saturation flattens it.
    is_sparse = curve.is_clipped & (curve.texture < 2)  # Lone photons look a little like texture.
    least = float(np.nanmin(image))
    if max(curve.share[curve.is_white | is_sparse].sum(), np.mean(image == least)) < 0.5:
        return None
    for most_texture, least_rise in _EVIDENCE:
        bins = curve.where(curve.texture < most_texture)
        trusted = _without_clipping(bins, least)
        line = _rising_line(trusted, least_rise)
        if line and trusted.is_clipped.any() and not _is_one_photon(_grey_step(image), line[0]):
            line = _rising_line(trusted, 3 * least_rise)
        if line and not _falls_short(curve, *line):
            return _rising_line(bins, least_rise) or line  # The darkest bins fix its root best.
    return None


def _falls_short(curve: NoiseCurve, gain: float, zero: float) -> bool:
    """Whether a bright bin has far less variance than the line. Texture could only add to it."""
    bright = curve.where(curve.level > np.median(curve.level))
    most = bright.variance * np.exp(3 * bright.error) * 1.3
    return bool(np.any(most < gain * (bright.level - zero)))


def _without_clipping(curve: NoiseCurve, least: float) -> NoiseCurve:
    """Leave out the clipped bins, which bend the line, if the rest span enough of it."""
    rest = curve.where(~curve.is_clipped)
    is_enough = len(rest) >= _FEWEST_BINS and rest.level[-1] - least > 3 * (rest.level[0] - least)
    return rest if is_enough else curve


def _rising_line(curve: NoiseCurve, least_rise: float) -> tuple[float, float] | None:
    """Return the slope and the root of the line that most bins lie on, if it rises enough."""
    if len(curve) < _FEWEST_BINS:
        return None
    fitted = _on_one_line(curve)
    if len(fitted) < max(_FEWEST_BINS, 0.7 * len(curve)):
        return None
    position = (fitted.level - fitted.level[0]) / np.ptp(fitted.level)
    weights = 1 / (fitted.error * fitted.variance)
    (rise, dark), spread = np.polyfit(position, fitted.variance, 1, w=weights, cov="unscaled")
    if rise < max((least_rise - 1) * dark, 4 * spread[0, 0] ** 0.5):
        return None
    gain = float(rise / np.ptp(fitted.level))
    return gain, float(fitted.level[0] - dark / gain)


def _on_one_line(curve: NoiseCurve) -> NoiseCurve:
    """Return the bins that agree with the best of the lines through any two."""
    level, variance = curve.level, curve.variance
    lines = [
        variance[i] + (variance[j] - variance[i]) * (level - level[i]) / (level[j] - level[i])
        for i, j in combinations(range(len(curve)), 2)
        if level[i] != level[j]
    ]
    misses = np.abs(np.array(lines) / variance - 1) / (2.5 * curve.error)
    return curve.where(misses[np.sum(np.minimum(misses, 1) ** 2, 1).argmin()] < 1)


def _is_one_photon(step: float, gain: float) -> bool:
    return 0.75 * gain < step < 1.33 * gain


def _in_whole_photons(image: Array, gain: float, zero: float) -> tuple[float, float]:
    """Return the exact gain and zero level if each grey level is a photon; else those given."""
    step, least = _grey_step(image), float(np.nanmin(image))
    if not _is_one_photon(step, gain):
        return gain, zero
    mean = float(np.nanmean(image))
    for exact in (min(least, 0.0), least):
        variance = step * (mean - exact)
        if abs(variance - gain * (mean - zero)) < 0.25 * variance + 0.1 * step**2:
            return step, exact
    return gain, zero


def _zero_level(image: Array, curve: NoiseCurve, gain: float) -> float:
    """Return the level at which the variance would be zero, given the gain."""
    bins = curve.where(curve.is_white)
    if not len(bins):
        return min(float(np.nanmin(image)), 0.0)
    weights = (bins.error * bins.variance) ** -2.0
    zero = float(np.average(bins.level - bins.variance / gain, weights=weights))
    step, exact = _in_whole_photons(image, gain, zero)
    return exact if np.isclose(step, gain, rtol=0.01, atol=0) else zero


def _counts(
    image: Array, gain: float, zero: float, offset: float | None, noise_std: float | None
) -> NoiseModel:
    """Complete a model whose variance is ``gain · (value − zero)``, keeping what was given."""
    if offset is None:
        offset = _dark_level(image, gain, zero, noise_std)
    if noise_std is None:
        noise_std = (gain * max(offset - zero, 0)) ** 0.5
    return NoiseModel(noise_std, gain, offset)


def _dark_level(image: Array, gain: float, zero: float, noise_std: float | None) -> float:
    """Return the offset. An even background cannot be told from an offset with read noise."""
    if zero == np.nanmin(image):
        return zero
    smooth = scipy.ndimage.uniform_filter(
        np.nan_to_num(image, nan=np.nanmedian(image)), _BACKGROUND_WINDOW
    )
    rows, columns = (max(size - _BACKGROUND_WINDOW, 1) for size in image.shape)
    darkest, background = np.percentile(crop(smooth, (rows, columns)), [0.1, 20])
    if noise_std is not None:
        return float(min(zero + noise_std**2 / gain, background))
    error = (gain * max(background - zero, 0)) ** 0.5 / _BACKGROUND_WINDOW
    return float(background if background - darkest < 4.5 * error else min(zero, darkest))
