"""Noisy and blurred images as measurements."""

from dataclasses import replace
from typing import Any

import numpy as np

from .arrays import (
    Array,
    as_slices,
    check_number,
    check_values,
    check_whole,
    intensity_range,
    read_only,
)
from .blur_check import blur_warning
from .checks import as_spacing
from .measurement import Measurement, as_measurement, noting
from .noise_model import NoiseModel, noise_model
from .padding import blurred, padded_shape
from .problem import Convolution, Problem, Unknown
from .psf import point_spread
from .repairs import Fault, Repairs, repairs_of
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
    """Make a measurement of a noisy or blurred image, for `reconstruct` to denoise or deblur.

    Parameters
    ----------
    image
        One real image, or a stack ``(N, H, W)``. A last axis of length 3 or 4 is taken as colour,
        and is converted to grey (luminance).
    blur
        The standard deviation, in pixels, of the Gaussian blur to remove. Zero only denoises.
        One number blurs within each slice. Three are the widths along z, y and x, and need
        ``joint="volume"``.
    psf
        A point-spread function to remove instead: 2-D, or 3-D for a volume, and centred on
        ``shape // 2``. It is scaled to sum to one. A measured one, of 9 pixels or more across, is
        centred and freed of its background, with a note.
    noise_std
        The standard deviation of white noise in the image's units; with a `gain`, that of the
        read noise. By default it is estimated. Without a gain, 0 also means to estimate it.
    gain
        How much one photon adds to a pixel, or 0 for white noise. By default it is estimated,
        unless `noise_std` is given, which then means white noise.
    offset
        The value of a pixel that gets no light. By default it is estimated for photon counts.
    nonnegative
        Whether to keep the result from falling below `offset`, or below zero if there is none.
        By default this is done only for photon counts.
    spacing
        A voxel's depth, height and width, for ``joint="volume"``. By default voxels are cubes.
    correlation
        How many times stronger the noise is at low frequencies than white noise of the same
        variance: 1 if each pixel's noise is independent, and more after interpolation. By default
        it is estimated, in images of at least 48×48.
    repair
        Whether to look for hot, dead and saturated pixels, a border of zeros, and stripes. Areas
        of NaN, as outside a mask, are always left out, and are NaN in the result. An image whose
        only NaN values are stray single pixels is refused, as it is probably damaged.
    stabilise
        Whether to work on the square root of photon counts, whose noise is the same at every
        brightness. False selects the model of files in format versions 1 and 2, in which `alpha`
        has another meaning.

    Returns
    -------
    Measurement
        The image with its blur and its noise, ready for `reconstruct`. Its `notes` say what was
        found, and warn if the image is sharper than the stated blur allows.

    Notes
    -----
    If the noise grows with the brightness, the image is taken as photon counts, with
    ``variance = gain * (value - offset) + noise_std**2``. Any of the three can be given, and the
    others are estimated. Give the `gain` if the brightness hardly varies, or if the texture is
    stronger than the noise: such an image is otherwise taken to have white noise. An even
    background cannot be told from an offset with read noise, and is taken as that.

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
    notes += blur_notes(repairs, noise, spread) + repairs.notes + noise.notes
    if known.get("noise_std") == 0 and not noise.gain:
        notes += (
            f"A noise_std of 0 cannot be used, so the estimate, {noise.noise_std:.3g}, is used.",
        )
    problem = restoring(values, spread, repairs, noise, nonnegative, spacing)
    return as_measurement(replace(problem, notes=notes))


def blur_notes(repairs: Repairs, noise: NoiseModel, psf: Array) -> tuple[str, ...]:
    """Return any warning of too wide a blur, allowing for bad pixels and for shared noise."""
    level = repairs.filled.mean(dtype=float)
    shared = float(noise.std_at(level)) * noise.correlation if noise.is_correlated else 0.0
    return blur_warning(repairs.filled, psf, repairs.faults > Fault.LONE, shared)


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
    """Blur a clean image and add noise, to make a test input for `observe`.

    The image is mirrored at its borders before it is blurred.

    Parameters
    ----------
    image, blur, psf
        The clean image and the blur to apply, in the forms that `observe` takes.
    noise, seed
        The standard deviation of the Gaussian noise to add, as a fraction of the image's range,
        and the seed that draws it.
    photons
        The number of photons expected at the clean image's brightest pixel. If it is given, photon
        noise is added before the Gaussian noise. If a blurred image has black parts, rounding
        there can make the same seed draw other counts on another kind of processor.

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
    values = blurred(values, spread)
    if per_unit is not None:
        values = _count_photons(values, per_unit, seed)
    return add_noise(values, noise_std, seed)


def _as_real_image(image: Any) -> tuple[Array, tuple[str, ...]]:
    values, notes = as_slices(image, masked=True)
    if np.iscomplexobj(values):
        raise ValueError(
            "Denoising and deblurring take a real image, not a complex one: pass its magnitude."
        )
    return values, notes


def _count_photons(image: Array, per_unit: float, seed: int) -> Array:
    # A stream of its own keeps these draws independent of the Gaussian noise.
    rng = np.random.default_rng([check_whole(seed, "seed", 0), 1])
    return rng.poisson(np.maximum(image, 0) * per_unit) / per_unit


def _photons_per_unit(image: Array, photons: float) -> float:
    if not image.max() > 0:
        raise ValueError("Photon noise cannot be added, as the image has no values above zero.")
    return check_number(photons, "photons", 1e-3, 1e12) / float(image.max())
