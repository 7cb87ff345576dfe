"""The point-spread function that a microscope has in theory."""

from functools import lru_cache
from typing import Any

import numpy as np
import scipy

from .arrays import Array, check_number, choose
from .checks import as_spacing

# How often the objective's own PSF is a factor: a confocal both excites and detects through it.
MICROSCOPES = {"widefield": 1, "confocal": 2}
WAVELENGTHS = 100, 2000  # Nanometres.
INDICES = 1, 2.5
LEAST_APERTURE = 0.01

_RINGS, _LOBES = 8, 4  # How far it is worked out, in distances to the first zero across and along.
_MOST_PIXELS, _MOST_SLICES = 64, 32  # On each side of the centre.
_LIGHT_LOST = 0.005  # By cropping, along each axis.
_ANGLES = 256


def make_psf(
    kind: str,
    *,
    aperture: float,
    wavelength: float,
    refractive_index: float,
    spacing: tuple[float, ...],
) -> Array:
    """Compute the point-spread function (PSF) of a microscope that has no aberrations.

    Use it as the `psf` of `observe` if you have no measured one. It is the scalar Debye integral,
    in its form for high apertures. If the pixels are too large to sample it, each gets the light
    that falls anywhere on it.

    Parameters
    ----------
    kind
        ``widefield`` or ``confocal``. The second is the product of the PSFs of excitation and
        detection, both at `wavelength`, which holds for a pinhole well under one Airy unit.
    aperture
        The objective's numerical aperture. It cannot exceed `refractive_index`.
    wavelength
        The wavelength of the emitted light in vacuum, in nanometres. For a confocal, the mean of
        the excitation and emission wavelengths is more accurate.
    refractive_index
        The refractive index of the immersion medium, which the sample is taken to share: 1 for
        air, 1.33 for water and 1.515 for oil.
    spacing
        In micrometres: a pixel's height and width, for the 2-D PSF in focus, or a voxel's depth,
        height and width, for the 3-D one. Deblurring a slice with the 2-D PSF leaves the haze from
        other depths in the image.

    Returns
    -------
    psf
        It sums to one, is centred on ``shape // 2``, and is cropped where its light ends: to at
        most 65 slices of 129×129. A widefield's cone of light is cut at four times the distance
        to its first zero along z.

    Examples
    --------
    >>> import napari_normal_cs as ncs
    >>> lens = {"aperture": 1.4, "wavelength": 520, "refractive_index": 1.515}
    >>> psf = ncs.make_psf("confocal", **lens, spacing=(0.2, 0.05, 0.05))
    >>> psf.ndim, round(float(psf.sum()), 6)
    (3, 1.0)
    """
    power = MICROSCOPES[choose(kind, MICROSCOPES, "kind of microscope")]
    lens = checked_lens(aperture, wavelength, refractive_index)
    return _psf(power, *lens, as_spacing(spacing)).copy()


def checked_lens(aperture: Any, wavelength: Any, refractive_index: Any) -> tuple[float, ...]:
    """Return the three as floats, if an objective can have them."""
    index = check_number(refractive_index, "refractive_index", *INDICES)
    if (aperture := check_number(aperture, "aperture", LEAST_APERTURE)) > index:
        raise ValueError(
            f"The numerical aperture, {aperture:g}, cannot exceed the refractive index of the "
            f"immersion medium, {index:g}. Water has 1.33, and oil 1.515."
        )
    return aperture, check_number(wavelength, "wavelength, in nanometres,", *WAVELENGTHS), index


@lru_cache(4)  # Every slice of a stack asks for the same one.
def _psf(
    power: int, aperture: float, nanometres: float, index: float, spacing: tuple[float, ...]
) -> Array:
    wavelength, angle = nanometres / 1000, float(np.arcsin(aperture / index))
    across, along = 0.61 * wavelength / aperture, wavelength / (index * (1 - np.cos(angle)))
    if across > _MOST_PIXELS * min(spacing[-2:]):
        raise ValueError(
            f"Pixels of {min(spacing[-2:]):g} µm are far too small for a PSF whose radius is "
            f"{across:.2g} µm. Check the pixel size, which is in micrometres."
        )
    depths, to_slices = np.zeros(1), np.ones((1, 1))
    if len(spacing) == 3:
        depths, to_slices = _samples(spacing[0], _LOBES * along, along / 2 / power, _MOST_SLICES)
    # The cone of light widens with depth, and without bound as it nears a half space.
    reach = max(_RINGS * across, min(depths[-1] * np.tan(angle), 4 * _RINGS * across))
    nyquist = wavelength / (4 * aperture * power)
    (rows, to_rows), (columns, to_columns) = (
        _samples(size, reach, nyquist, _MOST_PIXELS) for size in spacing[-2:]
    )
    distance = np.hypot(rows[:, None], columns)
    radii = np.arange(0, distance.max() + across / 16, across / 32)
    profiles = _intensity(radii, depths, 2 * np.pi * index / wavelength, angle) ** power
    planes = scipy.interpolate.CubicSpline(radii, to_slices @ profiles, axis=1)(distance)
    psf = _cropped(to_rows @ np.maximum(planes, 0) @ to_columns.T)
    return (psf if len(spacing) == 3 else psf[0]) / psf.sum()


def _intensity(radii: Array, depths: Array, wavenumber: float, half_angle: float) -> Array:
    """Return ``|∫ √cos θ · J₀(k r sin θ) · exp(i k z cos θ) · sin θ dθ|²``, by depth and radius."""
    angles = (np.arange(_ANGLES) + 0.5) * half_angle / _ANGLES
    sine, cosine = np.sin(angles), np.cos(angles)
    defocus = np.exp(1j * wavenumber * np.outer(depths, cosine)) * np.sqrt(cosine) * sine
    return np.abs(defocus @ scipy.special.j0(wavenumber * np.outer(sine, radii))) ** 2


def _samples(pixel: float, reach: float, nyquist: float, most: int) -> tuple[Array, Array]:
    """Return where to sample an axis, and the matrix that adds the samples up in its pixels."""
    each = 1 if pixel <= nyquist else 2 * int(np.ceil(pixel / nyquist)) + 1
    half = min(int(np.ceil(reach / pixel * each)), most * each + each // 2)
    steps = np.arange(-half, half + 1)
    pixels = np.rint(steps / each)
    return steps * pixel / each, (np.unique(pixels)[:, None] == pixels).astype(float)


def _cropped(psf: Array) -> Array:
    """Return a symmetric PSF without the ends that hold next to none of its light."""
    window = []
    for axis, size in enumerate(psf.shape):
        light = np.moveaxis(psf, axis, 0).sum((1, 2))
        dark = np.count_nonzero(np.cumsum(light) < _LIGHT_LOST / 2 * light.sum())
        window.append(slice(dark, size - dark))
    return psf[tuple(window)]
