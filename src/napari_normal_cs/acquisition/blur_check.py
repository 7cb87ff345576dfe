"""Whether an image is sharper than its stated blur allows."""

import numpy as np
from scipy import fft

from .arrays import Array, crop
from .padding import half_transfer
from .psf import gaussian

_LARGEST, _SMALLEST = 256, 24  # Pixels across the part that is looked at.
_MOST_SLICES = 16
_RING = 2  # The width of a ring, in steps of frequency.
_PASSED, _LOST = (0.05, 0.5), 0.01  # Shares of the scene's power that the blur lets through.
_ABOVE_NOISE, _ABOVE_SCENE = 2.0, 3.0
_LEAST_NOISE = 1e-3  # Of the image's range.
_FACTORS = np.arange(100, 4, -1) / 100


def blur_warning(image: Array, psf: Array) -> tuple[str, ...]:
    """Return a note, with the widest blur that fits, if the image is too sharp for this one.

    A scene's power does not rise with frequency. So the frequencies that the blur lets through set
    a limit on the power at those that it nearly removes. If these hold more than that limit plus
    the noise, the blur is too wide.

    The width in the note is an upper limit, often 1.3 to 1.6 times the true one, and heavy noise
    hides the excess altogether. A volume is checked only within its most varied slice.
    """
    if psf.ndim == 3:  # Nothing in a slice is sharper than a point in focus.
        psf = psf[psf.max((1, 2)).argmax()]
    if psf.size == 1 or min(image.shape[-2:]) < _SMALLEST or not psf.sum() > 0:
        return ()
    psf, part = psf / psf.sum(), _most_varied(image)
    if not np.ptp(part) > 0:
        return ()
    power, transfer = _ring_powers(part, psf)
    rings = np.arange(len(power))

    def fits(factor: float) -> bool:
        return _allows(power, np.interp(factor * rings, rings, transfer))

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


def _most_varied(image: Array) -> Array:
    """Return the most varied of the squares in the corners and the centre of such a slice."""
    if image.ndim == 3:
        planes = image[:: -(-len(image) // _MOST_SLICES)]
        step = -(-max(image.shape[1:]) // _LARGEST)
        image = planes[planes[:, ::step, ::step].var((1, 2), dtype=float).argmax()]
    size = min(*image.shape, _LARGEST)
    ends = slice(size), slice(-size, None)
    parts = [crop(image, (size, size)), *(image[rows, cols] for rows in ends for cols in ends)]
    return max((part.astype(float) for part in parts), key=np.var)


def _ring_powers(part: Array, psf: Array) -> tuple[Array, Array]:
    """Return each ring's power, in units of the squared range, and the most that the PSF passes."""
    size = len(part)
    taper = np.hanning(size + 2)[1:-1]
    window = np.outer(taper, taper) / np.sum(taper**2)
    values = (part - np.average(part, weights=window)) / np.ptp(part)
    power = np.abs(fft.rfft2(values * window)) ** 2
    # The window spreads each frequency's power over its neighbours.
    spectra = (np.abs(each) ** 2 for each in (half_transfer(psf, part.shape), fft.rfft2(window)))
    passed = fft.rfft2(np.prod([fft.irfft2(each, part.shape) for each in spectra], 0)).real
    radius = size * np.hypot(fft.fftfreq(size)[:, None], fft.rfftfreq(size))
    ring = np.minimum(np.rint(radius / _RING), int(0.6 * size / _RING)).astype(int).ravel()
    own, most = (np.bincount(ring, each.ravel()) / np.bincount(ring) for each in (power, passed))
    return own, np.maximum.accumulate(most[::-1])[::-1] / most.max()


def _allows(power: Array, transfer: Array) -> bool:
    """Whether a scene whose power does not rise can give these rings, through this transfer."""
    is_lost = transfer < _LOST
    is_passed = (transfer > _PASSED[0]) & (transfer < _PASSED[1])
    if not (is_lost.any() and is_passed.any()):
        return True
    noise = max(power[-len(power) // 6 :].mean(), _LEAST_NOISE**2)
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
