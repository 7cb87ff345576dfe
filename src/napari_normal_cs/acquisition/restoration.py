"""Noisy and blurred images as measurements."""

from typing import Any

import numpy as np
from scipy import fft
from scipy.sparse.linalg import LinearOperator, cg

from .arrays import (
    Array,
    Shape,
    as_image,
    centre_window,
    check_number,
    check_values,
    crop,
    describe,
    intensity_range,
)
from .fourier import frequency_radius, to_image, to_kspace
from .measurement import Measurement
from .noise import image_noise
from .simulation import add_noise

_MARGIN = 8  # Pixels of padding beyond the reach of the point-spread function.
_GAUSSIAN_REACH = 4  # Standard deviations, as in scipy.ndimage.


def observe(
    image: Any,
    *,
    blur: float = 0.0,
    psf: Any = None,
    noise_std: float | None = None,
    gain: float | None = None,
    offset: float | None = None,
    nonnegative: bool | None = None,
) -> Measurement:
    """Treat a noisy or blurred image as a measurement, so that any method restores it.

    Parameters
    ----------
    image
        One real 2-D image; RGB is converted to luminance.
    blur
        The standard deviation, in pixels, of the Gaussian blur to remove. Zero only denoises.
    psf
        A point-spread function to remove instead, centred on ``[h // 2, w // 2]``. It is scaled
        to sum to one.
    noise_std
        The noise's standard deviation in the image's units. By default it is estimated.
    """
    values, notes = _as_real_image(image)
    shape = (values.shape[0], values.shape[1])
    spread = _point_spread(blur, psf, shape)
    noise_std = image_noise(values) if noise_std is None else noise_std
    padded = _pad(values, spread, check_number(noise_std, "noise_std", 0))
    return Measurement(
        to_kspace(padded),
        np.ones(padded.shape, bool),
        real=True,
        noise_std=noise_std,
        image_shape=shape,
        psf=spread,
        gain=gain or None,
        offset=offset,
        nonnegative=bool(gain) if nonnegative is None else nonnegative,
        notes=notes,
    )


def degrade(
    image: Any,
    *,
    blur: float = 0.0,
    psf: Any = None,
    noise: float = 0.0,
    seed: int = 0,
    photons: float | None = None,
) -> Array:
    """Blur a clean image, mirrored at its borders, and add noise: an input for `observe`.

    `blur` and `psf` are as in `observe`; `noise` and `seed` are as in `simulate`.
    """
    values, _ = _as_real_image(image)
    spread = _point_spread(blur, psf, (values.shape[0], values.shape[1]))
    noise_std = check_number(noise, "noise", 0) * intensity_range(values)
    if spread.size > 1:
        mirrored = np.pad(values, [(n // 2, n // 2) for n in spread.shape], "symmetric")
        blurred = to_image(to_kspace(mirrored) * transfer_function(spread, mirrored.shape)).real
        values = crop(blurred, values.shape)
    return add_noise(values, noise_std, seed)


def transfer_function(psf: Array, shape: Shape) -> Array:
    """Return the centred factor by which convolving with `psf` multiplies k-space."""
    before = [size // 2 - width // 2 for size, width in zip(shape, psf.shape, strict=True)]
    plane = np.zeros(shape)
    plane[before[0] : before[0] + psf.shape[0], before[1] : before[1] + psf.shape[1]] = psf
    return to_kspace(plane) * plane.size**0.5


def _as_real_image(image: Any) -> tuple[Array, tuple[str, ...]]:
    values, notes = as_image(image)
    if np.iscomplexobj(values):
        raise ValueError("Denoising and deblurring take a real image: pass its magnitude.")
    return values.astype(np.float64), notes


def _point_spread(blur: float, psf: Any, shape: Shape) -> Array:
    blur = check_number(blur, "blur", 0, min(shape) / _GAUSSIAN_REACH)
    if psf is None:
        reach = int(_GAUSSIAN_REACH * blur + 0.5)
        bell = np.exp(-0.5 * (np.arange(-reach, reach + 1) / max(blur, 1e-3)) ** 2)
        return np.outer(bell, bell) / bell.sum() ** 2
    if blur:
        raise ValueError("Give either blur or psf, not both.")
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
    return values / values.sum(dtype=np.float64)


def _pad(image: Array, psf: Array, noise_std: float) -> Array:
    """Extend the image so that it wraps around, as the Fourier transform assumes, seamlessly.

    A mirror image will do for denoising. Deblurring would ring on anything that does not itself
    look blurred, so there the margin takes its most likely values, given the image, the blur and
    a scene whose power falls with the square of the frequency.
    """
    rows, columns = (
        fft.next_fast_len(size + width + 2 * _MARGIN - 1, real=True)
        for size, width in zip(image.shape, psf.shape, strict=True)
    )
    window = centre_window((rows, columns), (image.shape[0], image.shape[1]))
    widths = [(window[0].start, rows - window[0].stop), (window[1].start, columns - window[1].stop)]
    padded = np.pad(image, widths, "symmetric")
    span = intensity_range(image)
    if psf.size == 1 or span == 0:
        return padded

    scene = 1e-3 / (frequency_radius((rows, columns)) ** 2 + 1e-3)
    power = np.abs(transfer_function(psf, (rows, columns))) ** 2 * scene
    power += max(noise_std / span, 1e-3) ** 2
    power = fft.ifftshift(power)[:, : columns // 2 + 1]
    margin = np.ones((rows, columns), bool)
    margin[window] = False

    def filtered(plane: Array, gain: Array) -> Array:
        return fft.irfft2(fft.rfft2(plane) * gain, (rows, columns))[margin]

    def on_margin(gain: Array) -> LinearOperator:
        def apply(values: Array) -> Array:
            plane = np.zeros((rows, columns))
            plane[margin] = values
            return filtered(plane, gain)

        return LinearOperator((margin.sum(),) * 2, apply, dtype=float)

    surprise = filtered((padded - image.mean()) / span, 1 / power)
    correction, _ = cg(on_margin(1 / power), surprise, rtol=1e-4, maxiter=100)
    padded[margin] -= span * correction
    return padded
