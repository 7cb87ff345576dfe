"""Whether an image is sharper than its stated blur allows."""

from itertools import product
from typing import Any

import numpy as np
import scipy
from scipy import fft

from .arrays import Array, Index, Mask, centre_window
from .padding import half_transfer
from .psf import gaussian

_LARGEST, _SMALLEST = 256, 24  # Pixels across the part that is looked at.
_MOST_SLICES = 16
_RING = 2  # The width of a ring, in steps of frequency.
_PASSED, _LOST = (0.05, 0.5), 0.01  # Shares of the scene's power that the blur lets through.
_ABOVE_NOISE, _ABOVE_SCENE = 2.0, 3.0
_LEAST_NOISE = 1e-3  # Of the image's range.
_FADE = 24  # Pixels, over which the window falls to zero toward those that are left out.
_FACTORS = np.arange(100, 4, -1) / 100


def blur_warning(
    image: Array, psf: Array, left_out: Mask | None = None, noise_std: float = 0.0
) -> tuple[str, ...]:
    """Return a note, with the widest blur that fits, if the image is too sharp for this one.

    A scene's power does not rise with frequency. So the frequencies that the blur lets through set
    a limit on the power at those that it nearly removes. If these hold more than that limit plus
    the noise, the blur is too wide.

    The rim of pixels that are `left_out`, such as saturated ones, is sharp under any blur, so the
    window fades out toward them. The noise is measured at the highest frequencies. Noise that
    neighbours share is stronger at lower ones: give its size there as `noise_std`.

    The width in the note is an upper limit, often 1.3 to 1.6 times the true one, and heavy noise
    hides the excess altogether. A volume is checked only within its most varied slice.
    """
    if psf.ndim == 3:  # Nothing in a slice is sharper than a point in focus.
        psf = psf[psf.max((1, 2)).argmax()]
    if psf.size == 1 or min(image.shape[-2:]) < _SMALLEST or not psf.sum() > 0:
        return ()
    psf, where = psf / psf.sum(), _most_varied(image)
    part = image[where].astype(float)
    window = _window(np.zeros(part.shape, bool) if left_out is None else left_out[where])
    if not (np.ptp(part) > 0 and window.any()):
        return ()
    power, transfer = _ring_powers(part, psf, window / np.linalg.norm(window))
    rings = np.arange(len(power))
    noise = max(power[-len(power) // 6 :].mean(), max(noise_std / np.ptp(part), _LEAST_NOISE) ** 2)

    def fits(factor: float) -> bool:
        return _allows(power, np.interp(factor * rings, rings, transfer), noise)

    if fits(1):
        return ()
    factor, width = next(filter(fits, _FACTORS), _FACTORS[-1]), _gaussian_width(psf)
    widest = f"{factor:.2f} times as wide as this PSF"
    if width is not None:
        widest = f"a Gaussian of {factor * width:.2g} pixels, not {width:.2g}"
    return (
        "The image is sharper than the stated blur allows, so edges in the result may ring. The "
        f"widest blur that fits is {widest}: try that, or a narrower one.",
    )


def _most_varied(image: Array) -> tuple[Any, ...]:
    """Return the index of the most varied square in a corner or the centre of such a slice."""
    plane: Index = ()
    if image.ndim == 3:
        every, step = -(-len(image) // _MOST_SLICES), -(-max(image.shape[1:]) // _LARGEST)
        plane = (every * int(image[::every, ::step, ::step].var((1, 2), dtype=float).argmax()),)
    size = min(*image.shape[-2:], _LARGEST)
    ends = slice(size), slice(-size, None)
    squares = [centre_window(image.shape, (size, size)), *product(ends, ends)]
    return max(((*plane, *each) for each in squares), key=lambda at: image[at].var(dtype=float))


def _window(left_out: Mask) -> Array:
    """Return weights that fall smoothly to zero at a square's sides, and at these pixels."""
    taper = np.hanning(len(left_out) + 2)[1:-1]
    window = np.outer(taper, taper)
    if left_out.any():
        distance = scipy.ndimage.distance_transform_edt(~left_out)
        window *= np.sin(np.pi / 2 * np.minimum(distance / _FADE, 1)) ** 2
    return window


def _ring_powers(part: Array, psf: Array, window: Array) -> tuple[Array, Array]:
    """Return each ring's power, in units of the squared range, and the most that the PSF passes."""
    size = len(part)
    values = (part - np.average(part, weights=window)) / np.ptp(part)
    power = np.abs(fft.rfft2(values * window)) ** 2
    # The window spreads each frequency's power over its neighbours.
    spectra = (np.abs(each) ** 2 for each in (half_transfer(psf, part.shape), fft.rfft2(window)))
    passed = fft.rfft2(np.prod([fft.irfft2(each, part.shape) for each in spectra], 0)).real
    radius = size * np.hypot(fft.fftfreq(size)[:, None], fft.rfftfreq(size))
    ring = np.minimum(np.rint(radius / _RING), int(0.6 * size / _RING)).astype(int).ravel()
    own, most = (np.bincount(ring, each.ravel()) / np.bincount(ring) for each in (power, passed))
    return own, np.maximum.accumulate(most[::-1])[::-1] / most.max()


def _allows(power: Array, transfer: Array, noise: float) -> bool:
    """Whether a scene whose power does not rise can give these rings, through this transfer."""
    is_lost = transfer < _LOST
    is_passed = (transfer > _PASSED[0]) & (transfer < _PASSED[1])
    if not (is_lost.any() and is_passed.any()):
        return True
    scene = np.max(power[is_passed] / transfer[is_passed])
    most = _ABOVE_NOISE * noise + _ABOVE_SCENE * scene * transfer
    # Noise can lift one ring, and so can a regular pattern in the scene.
    return bool(np.count_nonzero(is_lost & (power > most)) < 3)


def _gaussian_width(psf: Array) -> float | None:
    """Return the standard deviation of a PSF that is a round Gaussian."""
    row, middle = psf[len(psf) // 2], psf.shape[1] // 2
    if len(row) < 3 or not 0 < row[middle + 1] < row[middle]:
        return None
    width = float(2 * np.log(row[middle] / row[middle + 1])) ** -0.5
    if width > len(row):
        return None
    bell = gaussian(width)
    return width if bell.shape == psf.shape and np.allclose(bell, psf, 1e-3) else None
