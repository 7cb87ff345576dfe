"""Deciding whether an image has white noise or photon noise, and how much."""

from dataclasses import dataclass
from itertools import combinations

import numpy as np
import scipy

from .arrays import Array, check_number, crop, intensity_range
from .noise import image_noise
from .noise_curve import NoiseCurve, noise_curve

_LEAST_NOISE = 1 / (255 * 12**0.5)  # Of the range: what rounding to 8 bits leaves.
_LEAST_WHITE_NOISE = 1e-4  # Of the range, where the noise can be seen to be white.
_FEWEST_BINS = 4
_FEWEST_GREY_LEVELS = 8  # With fewer, an image is a drawing, and was not rounded.
# The most texture that a bin may have, and how far the variance must then rise from dark to bright.
_EVIDENCE = ((1.3, 1.8), (2.0, 3.0), (4.0, 8.0), (np.inf, 40.0))
_BACKGROUND_WINDOW = 16  # Pixels.
_MOST_VOXELS = 1 << 20  # Of a stack, that are looked at.


@dataclass(frozen=True)
class NoiseModel:
    """Noise of variance ``gain · (value − offset) + noise_std²``. With no gain, it is white.

    Without a `noise_std`, that is estimated when solving. Noise that was `simulated` is exact.
    """

    noise_std: float | None
    gain: float | None = None
    offset: float | None = None
    notes: tuple[str, ...] = ()
    simulated: bool = False


def noise_model(
    image: Array, noise_std: float | None, gain: float | None, offset: float | None
) -> NoiseModel:
    """Return an image's noise, estimating whatever is None. The arguments are as in `observe`."""
    noise_std = None if noise_std is None else check_number(noise_std, "noise_std", 0)
    gain = None if gain is None else check_number(gain, "gain", 0)
    offset = None if offset is None else check_number(offset, "offset", -np.inf)
    if noise_std and not gain:
        return NoiseModel(noise_std, offset=offset)
    image = _as_one_plane(image)
    curve = noise_curve(image)
    if gain:
        return _counts(image, gain, _zero_level(image, curve, gain), offset, noise_std)
    if gain is None and noise_std is None and (line := _photon_line(image, curve)):
        return _counts(image, *_in_whole_photons(image, *line), offset, None)
    estimate = _white_noise(image, curve)
    note = f"No image is free of noise, so noise_std was taken to be {estimate:.3g}, not 0."
    return NoiseModel(estimate, offset=offset, notes=(note,) if noise_std == 0 else ())


def _as_one_plane(image: Array) -> Array:
    """Lay evenly spaced slices of a stack end to end, every other one turned to meet the last."""
    if image.ndim == 3:
        step = min(-(-image.size // _MOST_VOXELS), len(image))
        slices = enumerate(image[step // 2 :: step])
        image = np.concatenate([each[::-1] if n % 2 else each for n, each in slices])
    return image.astype(np.float64)


def _white_noise(image: Array, curve: NoiseCurve) -> float:
    """Return the noise's standard deviation, which flat and clipped parts must not lower."""
    span = intensity_range(image) or float(np.abs(image).max()) or 1.0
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
    gaps = np.diff(np.unique(image))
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
    is_sparse = curve.is_clipped & (curve.texture < 2)  # Lone photons look a little like texture.
    least = float(image.min())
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
    step, least = _grey_step(image), float(image.min())
    if not _is_one_photon(step, gain):
        return gain, zero
    mean = float(image.mean())
    for exact in (min(least, 0.0), least):
        variance = step * (mean - exact)
        if abs(variance - gain * (mean - zero)) < 0.25 * variance + 0.1 * step**2:
            return step, exact
    return gain, zero


def _zero_level(image: Array, curve: NoiseCurve, gain: float) -> float:
    """Return the level at which the variance would be zero, given the gain."""
    bins = curve.where(curve.is_white)
    if not len(bins):
        return min(float(image.min()), 0.0)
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
    note = (
        f"The noise grows with the signal, so the image is taken as photon counts, with gain "
        f"{gain:.3g}, offset {offset:.4g} and read noise {noise_std:.3g}. For white noise, set "
        "the gain to 0."
    )
    return NoiseModel(noise_std, gain, offset, (note,))


def _dark_level(image: Array, gain: float, zero: float, noise_std: float | None) -> float:
    """Return the offset. An even background cannot be told from an offset with read noise."""
    if zero == image.min():
        return zero
    smooth = scipy.ndimage.uniform_filter(image, _BACKGROUND_WINDOW)
    rows, columns = (max(size - _BACKGROUND_WINDOW, 1) for size in image.shape)
    darkest, background = np.percentile(crop(smooth, (rows, columns)), [0.1, 20])
    if noise_std is not None:
        return float(min(zero + noise_std**2 / gain, background))
    error = (gain * max(background - zero, 0)) ** 0.5 / _BACKGROUND_WINDOW
    return float(background if background - darkest < 4.5 * error else min(zero, darkest))
