"""Noisy and blurred images as measurements."""

from typing import Any

import numpy as np
import scipy
from scipy import fft

from .arrays import (
    Array,
    Sizes,
    as_slices,
    centre_window,
    check_number,
    check_whole,
    crop,
    intensity_range,
    mirrored,
)
from .fourier import frequency_radius, to_kspace
from .measurement import Measurement, noting
from .noise_model import NoiseModel, noise_model
from .psf import in_plane, point_spread
from .simulation import add_noise

_MARGIN = 8  # Pixels of padding beyond the reach of the point-spread function.


def observe(
    image: Any,
    *,
    blur: float | tuple[float, ...] = 0.0,
    psf: Any = None,
    noise_std: float | None = None,
    gain: float | None = None,
    offset: float | None = None,
    nonnegative: bool | None = None,
    spacing: tuple[float, ...] | None = None,
) -> Measurement:
    """Treat a noisy or blurred image as a measurement, so that any method restores it.

    Parameters
    ----------
    image
        One real image, or a stack ``(N, H, W)``; RGB is converted to luminance.
    blur
        The standard deviation, in pixels, of the Gaussian blur to remove. Zero only denoises.
        One number blurs within each slice. Three are the widths along z, y and x.
    psf
        A point-spread function to remove instead, 2-D or 3-D, centred on ``shape // 2``. It is
        scaled to sum to one. A measured one is centred and freed of its background, with a note.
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
    spacing
        A voxel's depth, height and width, for ``joint="volume"``.
    """
    values, notes = _as_real_image(image)
    camera: dict[str, Any] = {"gain": gain, "offset": offset, "nonnegative": nonnegative}
    return noting(observed(values, blur, psf, noise_std, **camera, spacing=spacing), notes)


def observed(
    values: Array,
    blur: Any = 0.0,
    psf: Any = None,
    noise_std: float | None = None,
    *,
    gain: float | None,
    offset: float | None,
    nonnegative: bool | None,
    spacing: tuple[float, ...] | None,
) -> Measurement:
    """Do as `observe`, for checked grey `values`."""
    spread, notes = point_spread(blur, psf, values.shape)
    noise = noise_model(values, noise_std, gain, offset)
    return padded_kspace(
        values, spread, noise, nonnegative, spacing=spacing, notes=notes + noise.notes
    )


def padded_kspace(
    values: Array, psf: Array, noise: NoiseModel, nonnegative: bool | None, **fields: Any
) -> Measurement:
    """Do as `observe`, with all that it checks and estimates known. `fields` are passed on."""
    shape, flat = (values.shape[-2], values.shape[-1]), in_plane(psf)
    room = padded_shape(shape, flat.shape)
    kspace = np.empty((*values.shape[:-2], *room), np.complex64)
    for index in np.ndindex(values.shape[:-2]):
        padded = mirrored(values[index].astype(np.float64), room)
        if not noise.gain:
            _fill_margin(padded, shape, flat, noise.noise_std)
        kspace[index] = to_kspace(padded)
    return Measurement(
        kspace,
        np.ones(room, bool),
        real=True,
        noise_std=noise.noise_std,
        image_shape=shape,
        psf=psf,
        gain=noise.gain,
        offset=noise.offset,
        nonnegative=bool(noise.gain) if nonnegative is None else nonnegative,
        copy=False,
        **fields,
    )


def degrade(
    image: Any,
    *,
    blur: float | tuple[float, ...] = 0.0,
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
    return degraded(_as_real_image(image)[0], blur, psf, noise=noise, seed=seed, photons=photons)


def degraded(
    values: Array, blur: Any = 0.0, psf: Any = None, *, noise: float, seed: int, photons: Any
) -> Array:
    """Do as `degrade`, for checked grey `values`."""
    values = values.astype(np.float64)
    spread, _ = point_spread(blur, psf, values.shape)
    noise_std = check_number(noise, "noise", 0) * intensity_range(values)
    per_unit = None if photons is None else _photons_per_unit(values, photons)
    if spread.size > 1:
        spread = np.array(spread, ndmin=values.ndim)
        padded = np.pad(values, [(n // 2, n // 2) for n in spread.shape], "symmetric")
        blurred = fft.rfftn(padded) * half_transfer(spread, padded.shape)
        values = crop(fft.irfftn(blurred, padded.shape), values.shape)
    if per_unit is not None:
        values = _count_photons(values, per_unit, seed)
    return add_noise(values, noise_std, seed)


def transfer_function(psf: Array, shape: Sizes) -> Array:
    """Return the centred factor by which convolving with `psf` multiplies k-space."""
    return fft.fftshift(fft.fftn(_around_origin(psf, shape)))


def half_transfer(psf: Array, shape: Sizes) -> Array:
    """Return the factor by which convolving with `psf` multiplies what `rfftn` returns."""
    return fft.rfftn(_around_origin(psf, shape))


def padded_shape(shape: Sizes, psf_shape: Sizes, margin: int = _MARGIN) -> Sizes:
    """Return a shape that is quick to transform, with a margin beyond the reach of the PSF."""
    sizes = zip(shape, psf_shape, strict=True)
    return tuple(fft.next_fast_len(n + width - 1 + 2 * margin, real=True) for n, width in sizes)


def _around_origin(psf: Array, shape: Sizes) -> Array:
    padded = np.zeros(shape, np.result_type(psf, np.float32))
    padded[np.ix_(*(np.arange(width) - width // 2 for width in psf.shape))] = psf
    return padded


def _as_real_image(image: Any) -> tuple[Array, tuple[str, ...]]:
    values, notes = as_slices(image)
    if np.iscomplexobj(values):
        raise ValueError("Denoising and deblurring take a real image: pass its magnitude.")
    return values, notes


def _count_photons(image: Array, per_unit: float, seed: int) -> Array:
    # A stream of its own keeps these draws independent of the Gaussian noise.
    rng = np.random.default_rng([check_whole(seed, "seed", 0), 1])
    return rng.poisson(np.maximum(image, 0) * per_unit) / per_unit


def _photons_per_unit(image: Array, photons: float) -> float:
    if not image.max() > 0:
        raise ValueError("Counting photons needs an image with values above zero.")
    return check_number(photons, "photons", 1e-3, 1e12) / float(image.max())


def _fill_margin(padded: Array, shape: Sizes, psf: Array, noise_std: float) -> None:
    """Make a mirrored image wrap around, as the Fourier transform assumes, seamlessly.

    A mirror image will do for denoising. Deblurring would ring on anything that does not itself
    look blurred, so there the margin takes its most likely values, given the image, the blur and
    a scene whose power falls with the square of the frequency.
    """
    image, (rows, columns) = crop(padded, shape), padded.shape
    span = intensity_range(image)
    if psf.size == 1 or span == 0:
        return

    scene = 1e-3 / (frequency_radius((rows, columns)) ** 2 + 1e-3)
    power = np.abs(transfer_function(psf, (rows, columns))) ** 2 * scene
    power += max(noise_std / span, 1e-3) ** 2
    power = fft.ifftshift(power)[:, : columns // 2 + 1]
    margin = np.ones((rows, columns), bool)
    margin[centre_window(padded.shape, shape)] = False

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
