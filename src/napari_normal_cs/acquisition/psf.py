"""Point-spread functions: making a Gaussian one, and tidying a measured one."""

from functools import reduce
from typing import Any

import numpy as np
import scipy
from scipy import fft

from .arrays import Array, Sizes, check_number, check_values, describe, is_colour

_GAUSSIAN_REACH = 4  # Standard deviations, as in scipy.ndimage.
_SMALLEST_MEASURED = (
    9  # Pixels across. A smaller kernel was typed in: it is not cleaned or centred.
)
_NEAR_CENTRE = 1.25  # Pixels. A PSF whose peak or middle is this near the centre is not moved.


def point_spread(blur: Any, psf: Any, shape: Sizes) -> tuple[Array, tuple[str, ...]]:
    """Return the kernel for an image of `shape`, summing to one, and notes on what was changed.

    A measured PSF is moved out of the corners of its array, freed of an even background, and
    centred to the nearest pixel.
    """
    widths = _checked_widths(blur, shape)
    if psf is None:
        return gaussian(*widths), ()
    if any(widths):
        raise ValueError("Give either blur or psf, not both.")
    values, notes = _checked(psf, shape), []
    if _is_wrapped(values):
        values = fft.fftshift(values)
        notes.append("The PSF lay in the corners of its array, and was moved to the centre.")
    if (cleaned := _without_background(values)) is not None:
        notes.append("The PSF's background was removed.")
        values = cleaned
    if any(shift := _displacement(values)):
        values = np.pad(values, [(max(-2 * by, 0), max(2 * by, 0)) for by in shift])
        notes.append(f"The PSF was {shift} pixels off centre, and was centred.")
    return values / values.sum(), tuple(notes)


def gaussian(*widths: float) -> Array:
    """Return the Gaussian kernel, summing to one, with these standard deviations in pixels.

    There is one for each axis, or one for both axes of a plane.
    """
    bells = []
    for width in widths * 2 if len(widths) == 1 else widths:
        reach = int(_GAUSSIAN_REACH * width + 0.5)
        bell = np.exp(-0.5 * (np.arange(-reach, reach + 1) / max(width, 1e-3)) ** 2)
        bells.append(bell / bell.sum())
    return reduce(np.multiply.outer, bells)


def in_plane(psf: Array) -> Array:
    """Return the blur that a slice shows of a scene that does not change with depth."""
    return psf.sum(0) if psf.ndim == 3 else psf


def refuse_colour(psf: Any) -> None:
    """Raise if a PSF is a colour picture, which would pass for a volume."""
    if is_colour(shape := np.shape(psf)) and min(shape[:2]) > shape[2] + 1:
        raise ValueError(f"The PSF is {describe(shape)}, which looks like colour: make it grey.")


def _checked_widths(blur: Any, shape: Sizes) -> list[float]:
    if np.ndim(blur) == 0:
        return [check_number(blur, "blur", 0, min(shape[-2:]) / _GAUSSIAN_REACH)]
    if np.shape(blur) not in ((2,), (len(shape),)):
        raise ValueError(
            f"blur must be one width, or one for each axis of the {describe(shape)} image, "
            f"not {blur!r}."
        )
    # A stack is often only a few widths deep.
    limits = [shape[0], *(size / _GAUSSIAN_REACH for size in shape[-2:])][-len(blur) :]
    return [check_number(width, "blur", 0, most) for width, most in zip(blur, limits, strict=True)]


def _checked(psf: Any, shape: Sizes) -> Array:
    refuse_colour(psf)
    size = tuple(np.shape(psf))
    if len(size) not in (2, len(shape)) or any(size[n] > 2 * shape[n] + 1 for n in (-2, -1)):
        raise ValueError(
            f"The PSF is {describe(size)}: it must be {'2-D or 3-D' if shape[2:] else '2-D'} and "
            f"at most twice the size of the {describe(shape)} image."
        )
    values = np.asarray(psf)
    check_values(values, "PSF")
    if np.iscomplexobj(values) or not values.sum(dtype=np.float64) > 0:
        raise ValueError(
            "The PSF must be real, with a positive sum: check that it is the image of a point."
        )
    return values.astype(np.float64)


def _core(psf: Array) -> Array:
    """Return the bright part, which neither background nor noise reaches."""
    return np.maximum(psf - psf.min() - 0.3 * np.ptp(psf), 0)


def _from_centre(psf: Array) -> Array:
    """Return each pixel's place along each axis, counted from the centre."""
    return np.stack([at - psf.shape[n] // 2 for n, at in enumerate(np.indices(psf.shape))])


def _is_wrapped(psf: Array) -> bool:
    """Whether the light is gathered far more closely around the corner than around the centre."""
    core, distance = _core(psf), np.sum(_from_centre(psf) ** 2, 0)
    is_compact = np.sum(fft.fftshift(core) * distance) < 0.25 * np.sum(core * distance)
    return bool(max(psf.shape) >= 5 and is_compact and core.flat[0] + core.flat[-1] > 0)


def _without_background(psf: Array) -> Array | None:
    """Return the PSF without the level and noise that its border shows; None if it has none."""
    if min(psf.shape[-2:]) < _SMALLEST_MEASURED:
        return None
    border = np.ones(psf.shape, bool)
    border[..., 1:-1, 1:-1] = False  # The first and last slices hold the cone of light.
    level, upper = np.percentile(psf[border], [50, 84])
    noise, height = upper - level, psf.max() - level
    is_negligible = (abs(level) + noise) * psf.size < 0.01 * psf.sum()
    if is_negligible or height <= 8 * noise or _has_tails(psf, border, level):
        return None
    above = psf - level
    regions, _ = scipy.ndimage.label(scipy.ndimage.uniform_filter(above, 3) > noise)
    light = scipy.ndimage.sum_labels(above, regions, np.arange(1, regions.max() + 1))
    if not light.size or light.max() <= 0:
        return None
    spots = np.isin(regions, 1 + np.flatnonzero(light > 0.1 * light.max()))
    return np.maximum(above, 0) * scipy.ndimage.binary_dilation(spots)


def _has_tails(psf: Array, border: Array, level: float) -> bool:
    """Whether the border fades away from the peak, as the PSF's own light does."""
    peak = np.unravel_index(psf.argmax(), psf.shape)
    distance = np.linalg.norm(np.argwhere(border) - peak, axis=1)
    values = psf[border][np.argsort(distance, kind="stable")]
    middle, far = np.array_split(values, 3)[1:]
    error = np.diff(np.r_[middle, far]).std() / far.size**0.5
    return bool(middle.mean() - far.mean() > 0.1 * abs(level) + 3 * error)


def _displacement(psf: Array) -> Sizes:
    """Return how far the light is from the centre, unless its peak or its middle is near that."""
    core, position = _core(psf), _from_centre(psf)
    if max(psf.shape) < _SMALLEST_MEASURED or not core.any():
        return ()
    middle = np.tensordot(position, core, core.ndim) / core.sum()
    nearest_peak = np.abs(position[:, psf == psf.max()]).max(0).min()
    if min(np.abs(middle).max(), nearest_peak) <= _NEAR_CENTRE:
        return ()
    return tuple(map(round, middle))
