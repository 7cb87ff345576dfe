"""Noisy and blurred images as measurements."""

from dataclasses import replace
from typing import Any

import numpy as np
from scipy import fft

from .arrays import (
    Array,
    as_slices,
    check_number,
    check_values,
    check_whole,
    crop,
    intensity_range,
    read_only,
)
from .blur_check import blur_warning
from .checks import as_spacing
from .measurement import Measurement, as_measurement, noting
from .noise_model import NoiseModel, noise_model
from .padding import half_transfer, padded_shape
from .problem import Convolution, Problem, Unknown
from .psf import point_spread
from .repairs import Repairs, repairs_of
from .simulation import add_noise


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
    correlation: float | None = None,
    repair: bool = True,
    stabilise: bool = True,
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
    correlation
        How much larger the noise is at low frequencies than its variance says: 1 if pixels have
        independent noise, and more after interpolation. By default it is estimated.
    repair
        Whether to look for hot, dead and saturated pixels, a border of zeros, and stripes. Areas
        of NaN are always left out.
    stabilise
        Whether photon counts are restored through their square root, whose noise is even. If not,
        they have the model of files from earlier versions, in which alpha has another meaning.

    Returns
    -------
    Measurement
        The image with its blur and its noise, ready for `reconstruct`.

    Examples
    --------
    >>> import napari_normal_cs as ncs
    >>> image = ncs.load_image("sample:phantom")[::4, ::4]
    >>> noisy = ncs.degrade(image, noise=0.1)
    >>> restored = ncs.reconstruct(ncs.observe(noisy, noise_std=0.1), "tv").image
    >>> ncs.snr(image, restored) > ncs.snr(image, noisy)
    True
    """
    values, notes = _as_real_image(image)
    camera: dict[str, Any] = {"gain": gain, "offset": offset, "correlation": correlation}
    camera |= {"noise_std": noise_std, "nonnegative": nonnegative, "repair": repair}
    camera["stabilise"] = stabilise
    return noting(observed(values, blur, psf, spacing=spacing, **camera), notes)


def observed(
    values: Array,
    blur: Any = 0.0,
    psf: Any = None,
    *,
    nonnegative: bool | None,
    repair: bool,
    stabilise: bool,
    spacing: tuple[float, ...] | None,
    **known: float | None,
) -> Measurement:
    """Do as `observe`, for checked grey `values`. What is `known` goes to `noise_model`."""
    spread, notes = point_spread(blur, psf, values.shape)
    repairs = repairs_of(values := read_only(values.copy()), search=repair)
    noise = replace(noise_model(repairs.trusted, **known), stabilise=stabilise)
    notes += repairs.notes + noise.notes
    if known.get("noise_std") == 0 and not noise.gain:
        notes += (f"No image is free of noise, so noise_std is {noise.noise_std:.3g}, not 0.",)
    notes += blur_notes(repairs, noise, spread)
    problem = restoring(values, spread, repairs, noise, nonnegative, spacing)
    return as_measurement(replace(problem, notes=notes))


def blur_notes(repairs: Repairs, noise: NoiseModel, psf: Array) -> tuple[str, ...]:
    """Return any warning of too wide a blur, unless shared noise or bad pixels could feign one."""
    is_plain = noise.correlation < 1.3 and not repairs.faults.any()
    return blur_warning(repairs.filled, psf) if is_plain else ()


def restoring(
    values: Array,
    psf: Array,
    repairs: Repairs,
    noise: NoiseModel,
    nonnegative: bool | None,
    spacing: Any,
) -> Problem[Convolution]:
    """Return the problem of an observed image, when its PSF and its noise are known."""
    shape = values.shape[-2], values.shape[-1]
    rows, columns = padded_shape(shape, psf.shape[-2:])
    unknown = Unknown(shape, True, bool(noise.gain if nonnegative is None else nonnegative))
    return Problem(
        values,
        Convolution((rows, columns), read_only(psf.copy()), repairs),
        noise,
        unknown.spaced(None if spacing is None else as_spacing(spacing)),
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

    Parameters
    ----------
    image, blur, psf
        The clean image and the blur to apply, in the forms that `observe` takes.
    noise, seed
        The Gaussian noise to add, as for `simulate`.
    photons
        The count expected at the clean image's peak. If given, photon noise is added first.

    Returns
    -------
    image
        The degraded image, in the units of the clean one.

    Examples
    --------
    >>> import napari_normal_cs as ncs
    >>> image = ncs.load_image("sample:phantom")[::4, ::4]
    >>> round(float((ncs.degrade(image, noise=0.1) - image).std()), 1)
    0.1
    """
    return degraded(_as_real_image(image)[0], blur, psf, noise=noise, seed=seed, photons=photons)


def degraded(
    values: Array, blur: Any = 0.0, psf: Any = None, *, noise: float, seed: int, photons: Any
) -> Array:
    """Do as `degrade`, for checked grey `values`."""
    check_values(values, "clean image")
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


def _as_real_image(image: Any) -> tuple[Array, tuple[str, ...]]:
    values, notes = as_slices(image, masked=True)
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
