"""Reading and writing sampling masks."""

import re
import warnings

import numpy as np
from scipy import fft

from ..acquisition.arrays import Array, Mask, check_values, describe, is_colour
from .centring import check_place, peak_contrast
from .containers import CONTAINERS, variables_of
from .files import PathLike, RefusedError, existing, reading
from .images import export_image, read_picture
from .variables import Variable, listing, pick

_DENSER = 1.25


def load_mask(path: PathLike, *, variable: str | None = None, dc: str | None = None) -> Mask:
    """Read a mask from a PNG, TIFF, MATLAB, NumPy or BART file, with DC at the centre.

    Parameters
    ----------
    path
        A file of two values, such as 0 and 1 or 0 and 255. It holds a plane, a plane for each
        slice, or one line of columns, which is returned as ``(1, W)``.
    variable
        The array to use, if there are several.
    dc
        Where the file has DC: ``"centre"`` or ``"corner"``. By default, where samples are densest.
    """
    file = existing(path)
    with reading(file):
        if file.suffix.lower() in CONTAINERS:
            values = _mask_variable(variables_of(file), variable).read()
        else:
            values = read_picture(file)
        values = np.asarray(values).squeeze()
        if is_colour(values.shape):
            values = values[..., :3].max(-1)
        check_values(values, "mask")
        levels = np.unique(values)
        if len(levels) > 2 or (len(levels) == 2 and 0 not in levels):
            raise RefusedError(
                f"A mask has zero and one other value, and this has {len(levels)}, from "
                f"{levels[0]} to {levels[-1]}: threshold it, and save it without lossy compression."
            )
        if values.ndim == 0 or not values.any():
            raise RefusedError(f"The mask, of {describe(values.shape)}, is empty.")
        return centre_mask(np.atleast_2d(values != 0), dc)


def save_mask(path: PathLike, mask: Mask) -> None:
    """Write a mask as 0 and 255 in a picture, and as 0 and 1 elsewhere."""
    is_picture = str(path).lower().endswith((".png", ".tif", ".tiff"))
    export_image(path, mask.astype(np.uint8) * np.uint8(255) if is_picture else mask)


def centre_mask(mask: Array, dc: str | None) -> Mask:
    """Move DC to the centre, if it is said to be at the corner or samples are denser there."""
    if dc is not None:
        return fft.fftshift(mask, (-2, -1)) if check_place(dc, "dc") else mask
    contrasts = [peak_contrast(mask, axis) for axis in (-2, -1)]
    if max(contrasts) > _DENSER**2 and min(contrasts) < _DENSER**-2:
        return fft.fftshift(mask, int(np.argmin(contrasts)) - 2)
    bias = _centre_bias(mask)
    if 1 / _DENSER <= bias <= _DENSER and not mask.all():
        warnings.warn(
            "The mask is as dense at the corner as at the centre, so DC is taken to be at the "
            "centre. If it is not, use load_mask(path, dc='corner').",
            stacklevel=2,
        )
    return fft.fftshift(mask, (-2, -1)) if bias < 1 / _DENSER else mask


def _centre_bias(mask: Array) -> float:
    """Return how much denser the centre is than the corner, in the window where they differ most.

    The largest window sees a falling density, and the smallest a calibration block.
    """
    planes = mask.reshape(-1, *mask.shape[-2:])
    biases = []
    for share in (8, 16, 32):
        rows, columns = (
            np.arange(-max(n // share, 2), max(n // share, 2) + 1) for n in mask.shape[-2:]
        )
        height, width = mask.shape[-2:]
        centre, corner = (
            planes[:, (rows[:, None] + top) % height, (columns + left) % width].mean() + 0.05
            for top, left in ((height // 2, width // 2), (0, 0))
        )
        # Samples of even density differ by chance, but do not fill a small window.
        if share == 8 or max(centre, corner) > 1:
            biases.append(centre / corner)
    return max(biases, key=lambda bias: abs(np.log(bias)))


def _mask_variable(variables: dict[str, Variable], given: str | None) -> Variable:
    if given is not None:
        return pick(variables, given)
    arrays = {name: each for name, each in variables.items() if each.long_axes}
    named = [name for name in arrays if re.search("mask", name, re.IGNORECASE)]
    for likely in (list(arrays), named):
        if len(likely) == 1:
            return arrays[likely[0]]
    raise RefusedError(f"It is ambiguous which is the mask. Give variable: {listing(arrays)}.")
