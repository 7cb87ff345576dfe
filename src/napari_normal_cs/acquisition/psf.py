"""Point-spread functions: making a Gaussian one, and tidying a measured one."""

from typing import Any

import numpy as np
import scipy
from scipy import fft

from .arrays import Array, Shape, check_number, check_values, describe

_GAUSSIAN_REACH = 4  # Standard deviations, as in scipy.ndimage.
_SMALLEST_MEASURED = 9  # Pixels across. Anything smaller is a kernel that was written by hand.
_NEAR_CENTRE = 1.25  # Pixels.


def point_spread(blur: float, psf: Any, shape: Shape) -> tuple[Array, tuple[str, ...]]:
    """Return the kernel for an image of `shape`, summing to one, and notes on what was changed."""
    blur = check_number(blur, "blur", 0, min(shape) / _GAUSSIAN_REACH)
    if psf is None:
        return gaussian(blur), ()
    if blur:
        raise ValueError("Give either blur or psf, not both.")
    values, notes = _checked(psf, shape), []
    if _is_wrapped(values):
        values = fft.fftshift(values)
        notes.append("The PSF lay in the corners of its array, and was moved to the centre.")
    if (cleaned := _without_background(values)) is not None:
        notes.append("The PSF's background was removed.")
        values = cleaned
    down, along = _displacement(values)
    if down or along:
        values = np.pad(values, [(max(-2 * by, 0), max(2 * by, 0)) for by in (down, along)])
        notes.append(f"The PSF was ({down}, {along}) pixels off centre, and was centred.")
    return values / values.sum(), tuple(notes)


def gaussian(width: float) -> Array:
    """Return the Gaussian kernel of this standard deviation in pixels, summing to one."""
    reach = int(_GAUSSIAN_REACH * width + 0.5)
    bell = np.exp(-0.5 * (np.arange(-reach, reach + 1) / max(width, 1e-3)) ** 2)
    return np.outer(bell, bell) / bell.sum() ** 2


def _checked(psf: Any, shape: Shape) -> Array:
    size = tuple(np.shape(psf))
    if len(size) != 2 or size[0] > 2 * shape[0] + 1 or size[1] > 2 * shape[1] + 1:
        raise ValueError(
            f"The PSF is {describe(size)}: it must be 2-D and at most twice the size of the "
            f"{describe(shape)} image."
        )
    values = np.asarray(psf)
    check_values(values, "PSF")
    if np.iscomplexobj(values) or not values.sum(dtype=np.float64) > 0:
        raise ValueError("The PSF must be real, with a positive sum.")
    return values.astype(np.float64)


def _core(psf: Array) -> Array:
    """Return the bright part, which neither background nor noise reaches."""
    return np.maximum(psf - psf.min() - 0.3 * np.ptp(psf), 0)


def _from_centre(psf: Array) -> Array:
    """Return each pixel's row and column, counted from the centre."""
    return np.indices(psf.shape) - np.array(psf.shape)[:, None, None] // 2


def _is_wrapped(psf: Array) -> bool:
    """Whether the light is gathered far more closely around the corner than around the centre."""
    core, distance = _core(psf), np.sum(_from_centre(psf) ** 2, 0)
    is_compact = np.sum(fft.fftshift(core) * distance) < 0.25 * np.sum(core * distance)
    return bool(max(psf.shape) >= 5 and is_compact and core[0, 0] + core[-1, -1] > 0)


def _without_background(psf: Array) -> Array | None:
    """Return the PSF without the level and noise that its border shows; None if it has none."""
    if min(psf.shape) < _SMALLEST_MEASURED:
        return None
    border = np.ones(psf.shape, bool)
    border[1:-1, 1:-1] = False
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
    distance = np.hypot(*(at - top for at, top in zip(np.nonzero(border), peak, strict=True)))
    values = psf[border][np.argsort(distance, kind="stable")]
    middle, far = np.array_split(values, 3)[1:]
    error = np.diff(np.r_[middle, far]).std() / far.size**0.5
    return bool(middle.mean() - far.mean() > 0.1 * abs(level) + 3 * error)


def _displacement(psf: Array) -> Shape:
    """Return how far the light is from the centre; zero if its peak or its middle is near that."""
    core, position = _core(psf), _from_centre(psf)
    if max(psf.shape) < _SMALLEST_MEASURED or not core.any():
        return 0, 0
    middle = np.sum(position * core, (1, 2)) / core.sum()
    nearest_peak = np.abs(position[:, psf == psf.max()]).max(0).min()
    if min(np.abs(middle).max(), nearest_peak) <= _NEAR_CENTRE:
        return 0, 0
    return round(middle[0]), round(middle[1])
