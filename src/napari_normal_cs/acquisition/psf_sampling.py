"""Bringing a point-spread function to the pixels of the image that it blurred."""

from dataclasses import replace

import numpy as np
import scipy

from .arrays import Array
from .geometry import Geometry
from .protocol import Acquisition
from .psf import point_spread

_SAME = 0.01  # Sizes that agree to this fraction count as equal, since files round them.
_MOST_RATIO = 20  # Beyond it, a file more likely states a printer's resolution, or a wrong unit.


def in_micrometres(geometry: Geometry | None, depth: int | None) -> tuple[float, ...] | None:
    """Return a pixel's size, after the step along the axis `depth`, as far as they are lengths."""
    if geometry is None or (sizes := geometry.pixel_in_millimetres()) is None:
        return None
    voxel = None if depth is None else geometry.voxel(depth)
    return tuple(float(f"{1000 * size:.9g}") for size in voxel or sizes)


def on_pixels_of(
    given: Acquisition, geometry: Geometry, depth: int | None
) -> tuple[Acquisition, tuple[str, ...]]:
    """Return the settings with a PSF for these pixels, and notes. A volume's z is axis `depth`."""
    sizes = in_micrometres(geometry, depth)
    if given.has_microscope:
        # A spacing that an earlier plan copied from the source is not in micrometres.
        is_copied = depth is not None and given.spacing == geometry.voxel(depth)
        sizes = ((sizes or given.psf_spacing) if is_copied else None) or given.spacing or sizes
        if sizes is None or (depth is not None and len(sizes) < 3):
            sizes = given.psf_spacing or sizes
        if sizes is not None and depth is not None and len(sizes) < 3:
            raise ValueError(
                "The PSF of a volume needs the step between its slices, which the source does not "
                "state: give spacing (--voxel Z Y X), in micrometres."
            )
        given = replace(given, psf_spacing=sizes and (sizes[-2:] if depth is None else sizes))
        given.blur_options(is_stack=True)  # What cannot be made is refused before any work.
    elif given.uses("psf_spacing") and given.psf_spacing and sizes:
        return _with_resampled_psf(given, given.psf_spacing, sizes)
    return given, ()


def resampled(psf: Array, ratios: tuple[float, ...]) -> Array:
    """Return a PSF on pixels that are `ratios` times as large along its last axes.

    Each new pixel gets the light that falls on it, which keeps the sum and prevents aliasing.
    """
    for axis, ratio in enumerate(ratios, psf.ndim - len(ratios)):
        size = psf.shape[axis]
        if size == 1 or abs(ratio - 1) <= _SAME:
            continue
        edges = np.arange(size + 1) - size // 2 - 0.5
        half = int(np.ceil(-edges[0] / ratio - 0.5))
        new_edges = np.clip((np.arange(-half, half + 2) - 0.5) * ratio, edges[0], edges[-1])
        light = np.insert(np.cumsum(psf, axis), 0, 0, axis)
        psf = np.diff(scipy.interpolate.PchipInterpolator(edges, light, axis)(new_edges), axis=axis)
    return psf


def _with_resampled_psf(
    given: Acquisition, own: tuple[float, ...], wanted: tuple[float, ...]
) -> tuple[Acquisition, tuple[str, ...]]:
    count = min(len(own), len(wanted), np.ndim(given.psf))
    ratios = np.divide(wanted[-count:], own[-count:]) if count > 1 else np.ones(1)
    if np.all(abs(ratios - 1) <= _SAME):
        return given, ()
    old, new = (" × ".join(f"{size:.4g}" for size in each[-count:]) for each in (own, wanted))
    note = f"The PSF's pixel size is {old} µm and the image's is {new} µm"
    if max(*ratios, *1 / ratios) > _MOST_RATIO:
        return given, (
            f"{note}. One of them must be wrong, so the PSF was used as it is. Check both sizes.",
        )
    psf, notes = point_spread(0, given.psf, np.shape(given.psf)[-3:])
    spacing = (*own[:-count], *wanted[-count:])
    fitted = replace(given, psf=resampled(psf, tuple(ratios)), psf_spacing=spacing)
    return fitted, (*notes, f"{note}, so the PSF was resampled.")
