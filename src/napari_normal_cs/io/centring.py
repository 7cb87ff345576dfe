"""Finding whether DC, and the image, lie at the centre or at the corner."""

import numpy as np
from scipy import fft

from ..acquisition.arrays import Array, choose
from ..acquisition.fourier import peak_offset, to_image, wave
from .files import RefusedError
from .scan import Scan

PLACES = ("centre", "corner")
_CLEAR = 3  # A ratio of energies that leaves no doubt.


def peak_contrast(power: Array, axis: int) -> float:
    """Return the energy in the middle quarter of an axis over that in the quarter at its ends."""
    profile = _profile(power, axis)
    size = len(profile)
    near = np.arange(-(size // 8), size // 8 + 1)
    least = 1e-12 * profile.sum() + 1e-300
    return float((profile[size // 2 + near].sum() + least) / (profile[near].sum() + least))


def check_place(place: str, name: str) -> bool:
    """Return whether the user said the corner."""
    return choose("centre" if place == "center" else place, PLACES, name) == "corner"


def centre_dc(scan: Scan, dc: str | None) -> None:
    """Move DC to the centre, if it was said or is found to be at the corner."""
    if dc is not None:
        axes = [-2, -1] if check_place(dc, "dc") else []
    else:
        power = np.square(np.abs(scan.kspace), dtype=np.float64)
        contrasts = {axis: peak_contrast(power, axis) for axis in (-2, -1)}
        axes = [axis for axis, contrast in contrasts.items() if contrast < 1 / _CLEAR]
        weaker, stronger = sorted(max(each, 1 / each) for each in contrasts.values())
        if weaker < 1.2 and stronger > 30 and min(power.shape[-2:]) >= 8:
            raise RefusedError(
                "The energy peaks along one axis only, as in radial spokes or spiral arms. "
                "Non-Cartesian data is not supported; if it is Cartesian, give dc='centre'."
            )
        if weaker < _CLEAR:
            scan.notes.append(
                "There is no clear DC peak, so this may be an image and not k-space. DC is taken "
                "to be at the centre; otherwise give dc='corner'."
            )
    if axes:
        scan.kspace = fft.fftshift(scan.kspace, axes)
        scan.mask = None if scan.mask is None else fft.fftshift(np.atleast_2d(scan.mask), axes)
        scan.notes.append(f"DC was at the {_ends(axes)}, and was moved to the centre (dc).")


def centre_image(scan: Scan, origin: str | None) -> None:
    """Undo the half-field shift of data from a plain FFT, whose origin is the first pixel."""
    if origin is not None:
        axes = [-2, -1] if check_place(origin, "origin") else []
    else:
        magnitude = np.abs(to_image(scan.kspace)).astype(np.float64)
        axes = [axis for axis in (-2, -1) if _is_wrapped(magnitude, axis)]
        if axes:
            # Both axes share a convention, so a clear sign on one counts unless the other objects.
            other = -3 - axes[0]
            if not _is_wrapped(fft.fftshift(magnitude, other), other):
                axes = [-2, -1]
    for axis in axes:
        size = scan.kspace.shape[axis]
        scan.kspace = scan.kspace * wave(size, size // 2).reshape(-1, *[1] * (-1 - axis))
    if axes:
        scan.notes.append(
            f"The image's middle lay at the {_ends(axes)}, and was moved to the centre (origin)."
        )


def note_peak(scan: Scan) -> None:
    """Say so if the peak is off centre. The samples stay where they are, to match their masks."""
    if any(offset := peak_offset(scan.kspace)):
        scan.notes.append(
            f"The peak is ({offset[0]:+}, {offset[1]:+}) samples off centre, which only tilts the "
            "image's phase."
        )


def _is_wrapped(magnitude: Array, axis: int) -> bool:
    """Whether the middle of an axis is empty, as background is, or a seam, as a border is."""
    if magnitude.shape[axis] < 16:
        return False
    jumps = _profile(np.abs(magnitude - np.roll(magnitude, 1, axis)), axis)
    middle = len(jumps) // 2
    seam = jumps[middle] > 2 * max(jumps[0], np.sort(jumps)[-4])
    power = _profile(magnitude**2, axis)
    near = np.arange(-(len(power) // 32), len(power) // 32 + 1)
    return bool(seam or power[near].sum() > _CLEAR**2 * power[middle + near].sum())


def _profile(values: Array, axis: int) -> Array:
    return np.moveaxis(values, axis, 0).sum(tuple(range(1, values.ndim)))


def _ends(axes: list[int]) -> str:
    return "corner" if len(axes) == 2 else "first row" if axes == [-2] else "first column"
