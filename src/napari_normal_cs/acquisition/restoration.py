"""Noisy and blurred images as measurements."""

from typing import Any

import numpy as np
import scipy
from scipy import fft

from .arrays import (
    Array,
    Shape,
    as_image,
    centre_window,
    check_number,
    check_whole,
    crop,
    intensity_range,
)
from .fourier import frequency_radius, to_image, to_kspace
from .measurement import Measurement
from .noise_model import noise_model
from .psf import point_spread
from .simulation import add_noise

_MARGIN = 8  # Pixels of padding beyond the reach of the point-spread function.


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
        to sum to one. A measured one is centred and freed of its background, with a note.
    noise_std
        The standard deviation of white noise in the image's units; with a `gain`, that of the
        read noise. By default it is estimated, as it is if it is 0 and there is no gain.
    gain
        How much one photon adds to a pixel, or 0 for white noise. By default the image decides,
        unless `noise_std` is given, which then means white noise.
    offset
        The value of a pixel that gets no light. By default it is estimated for photon counts.
    nonnegative
        Whether to keep the result from falling below `offset`, or below zero if there is none.
        By default, photon counts are kept so.
    """
    values, notes = _as_real_image(image)
    shape = (values.shape[0], values.shape[1])
    spread, psf_notes = point_spread(blur, psf, shape)
    noise = noise_model(values, noise_std, gain, offset)
    padded = _mirror(values, spread) if noise.gain else _pad(values, spread, noise.noise_std)
    return Measurement(
        to_kspace(padded),
        np.ones(padded.shape, bool),
        real=True,
        noise_std=noise.noise_std,
        image_shape=shape,
        psf=spread,
        gain=noise.gain,
        offset=noise.offset,
        nonnegative=bool(noise.gain) if nonnegative is None else nonnegative,
        notes=notes + psf_notes + noise.notes,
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

    `blur` and `psf` are as in `observe`; `noise` and `seed` are as in `simulate`. With
    `photons`, the count expected at the clean image's peak, photon noise comes before `noise`.
    The result stays in the image's units.
    """
    values, _ = _as_real_image(image)
    spread, _ = point_spread(blur, psf, (values.shape[0], values.shape[1]))
    noise_std = check_number(noise, "noise", 0) * intensity_range(values)
    per_unit = None if photons is None else _photons_per_unit(values, photons)
    if spread.size > 1:
        mirrored = np.pad(values, [(n // 2, n // 2) for n in spread.shape], "symmetric")
        blurred = to_image(to_kspace(mirrored) * transfer_function(spread, mirrored.shape)).real
        values = crop(blurred, values.shape)
    if per_unit is not None:
        values = _count_photons(values, per_unit, seed)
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


def _count_photons(image: Array, per_unit: float, seed: int) -> Array:
    # A stream of its own keeps these draws independent of the Gaussian noise.
    rng = np.random.default_rng([check_whole(seed, "seed", 0), 1])
    return rng.poisson(np.maximum(image, 0) * per_unit) / per_unit


def _photons_per_unit(image: Array, photons: float) -> float:
    if not image.max() > 0:
        raise ValueError("Counting photons needs an image with values above zero.")
    return check_number(photons, "photons", 1e-3, 1e12) / float(image.max())


def _mirror(image: Array, psf: Array) -> Array:
    """Pad the image with its mirror image, beyond the reach of the point-spread function."""
    rows, columns = (
        fft.next_fast_len(size + width + 2 * _MARGIN - 1, real=True)
        for size, width in zip(image.shape, psf.shape, strict=True)
    )
    window = centre_window((rows, columns), (image.shape[0], image.shape[1]))
    widths = [(window[0].start, rows - window[0].stop), (window[1].start, columns - window[1].stop)]
    return np.pad(image, widths, "symmetric")


def _pad(image: Array, psf: Array, noise_std: float) -> Array:
    """Extend the image so that it wraps around, as the Fourier transform assumes, seamlessly.

    A mirror image will do for denoising. Deblurring would ring on anything that does not itself
    look blurred, so there the margin takes its most likely values, given the image, the blur and
    a scene whose power falls with the square of the frequency.
    """
    padded = _mirror(image, psf)
    rows, columns = padded.shape
    span = intensity_range(image)
    if psf.size == 1 or span == 0:
        return padded

    scene = 1e-3 / (frequency_radius((rows, columns)) ** 2 + 1e-3)
    power = np.abs(transfer_function(psf, (rows, columns))) ** 2 * scene
    power += max(noise_std / span, 1e-3) ** 2
    power = fft.ifftshift(power)[:, : columns // 2 + 1]
    margin = np.ones((rows, columns), bool)
    margin[centre_window(padded.shape, (image.shape[0], image.shape[1]))] = False

    def filtered(plane: Array, gain: Array) -> Array:
        return fft.irfft2(fft.rfft2(plane) * gain, (rows, columns))[margin]

    def on_margin(gain: Array) -> scipy.sparse.linalg.LinearOperator:
        def apply(values: Array) -> Array:
            plane = np.zeros((rows, columns))
            plane[margin] = values
            return filtered(plane, gain)

        return scipy.sparse.linalg.LinearOperator((margin.sum(),) * 2, apply, dtype=float)

    surprise = filtered((padded - image.mean()) / span, 1 / power)
    correction, _ = scipy.sparse.linalg.cg(on_margin(1 / power), surprise, rtol=1e-4, maxiter=100)
    padded[margin] -= span * correction
    return padded
