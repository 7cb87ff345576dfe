"""Finding what in an observed image is neither the scene nor its noise.

Each slice is looked at alone, so that it is treated alike in a stack and out of it.
"""

from dataclasses import dataclass, replace
from enum import IntEnum
from typing import Any, Self

import numpy as np
import scipy

from .arrays import Array, Mask, read_only
from .noise import MAD_TO_STD, image_noise

_LOOKED_AT = 50_000  # Pixels that a percentile is taken over.
_MOST_LONE = 0.002  # A share of the pixels. More that stand out alone are the scene, or its noise.
_MOST_SPILL = 0.1  # Of a hot pixel's height, in its neighbours. A point source spills more.
_FEWEST_SATURATED = 8
_SMALLEST_STRIPED = 32  # Pixels across.


class Fault(IntEnum):
    """What is wrong with a pixel."""

    NONE = 0
    LONE = 1  # Hot or dead.
    SATURATED = 2
    BORDER = 3
    NAN = 4


_NOTES = {
    Fault.LONE: "{:,} hot or dead pixels were replaced by the median around them.",
    Fault.SATURATED: "{:,} pixels are saturated, so the scene may be brighter there than it looks.",
    Fault.BORDER: "A border of {:,} pixels is filled with zeros. It was left out, and stays zero.",
    Fault.NAN: "{:,} pixels are NaN. They were left out of the fit, and stay NaN.",
}


@dataclass(frozen=True, eq=False)
class Repairs:
    """An image with likely values in place of its bad pixels, and the `Fault` of each pixel."""

    filled: Array
    faults: Array
    was_searched: bool
    has_stripes: bool

    def at(self, index: tuple[Any, ...]) -> Self:
        """Return those of a slice, or of any part."""
        return replace(self, filled=self.filled[index], faults=self.faults[index])

    @property
    def blank(self) -> Mask:
        """The pixels that lie outside the image proper."""
        return self.faults >= Fault.BORDER

    @property
    def trusted(self) -> Array:
        """The filled image with NaN where it is blank, to estimate its noise from."""
        return np.where(self.blank, np.nan, self.filled) if self.blank.any() else self.filled

    @property
    def notes(self) -> tuple[str, ...]:
        """What was found."""
        counts = {fault: np.count_nonzero(self.faults == fault) for fault in _NOTES}
        found = tuple(_NOTES[fault].format(count) for fault, count in counts.items() if count)
        return found + ("Stripes along the rows or columns were removed.",) * self.has_stripes


def repairs_of(image: Array, *, search: bool = True) -> Repairs:
    """Find the bad pixels and stripes of an image or a stack. Without `search`, only NaN is bad."""
    filled, faults, has_stripes = image, np.zeros(image.shape, np.uint8), False
    for index in np.ndindex(image.shape[:-2]):
        plane, own = image[index], faults[index]
        own[np.isnan(plane)] = Fault.NAN
        if search and min(plane.shape) >= 5 and not own.all():
            own[_zero_border(plane)] = Fault.BORDER
        plane = _filled_in(plane, own > 0) if own.any() else plane
        if search and min(plane.shape) >= 5:
            plane = _without_lone_pixels(plane, own)
            own[_saturated(plane) & (own == 0)] = Fault.SATURATED
            for view in np.asarray, np.transpose:
                if (offsets := _row_offsets(view(plane), view(own) > Fault.LONE)) is not None:
                    plane, has_stripes = view(view(plane) - offsets[:, None]), True
        if not np.shares_memory(plane, image):
            filled = image.copy() if filled is image else filled
            filled[index] = plane
    return Repairs(read_only(filled), read_only(faults), search, has_stripes)


def _filled_in(plane: Array, blank: Mask) -> Array:
    """Give each blank pixel the value of its mirror image in the nearest good one."""
    if blank.all():
        return np.zeros_like(plane)
    nearest = scipy.ndimage.distance_transform_edt(
        blank, return_distances=False, return_indices=True
    )
    ends = np.reshape(plane.shape, (2, 1, 1)) - 1
    mirror = tuple(np.clip(2 * nearest - np.indices(plane.shape), 0, ends))
    return np.where(blank[mirror], plane[tuple(nearest)], plane[mirror])


def _zero_border(plane: Array) -> Mask:
    """Return zeros that reach the edge, and that the noisy image beside them stands clear of."""
    zeros = plane == 0
    edge = np.r_[zeros[0], zeros[-1], zeros[:, 0], zeros[:, -1]]
    if edge.sum() < min(plane.shape) / 2:
        return np.zeros_like(zeros)
    parts, _ = scipy.ndimage.label(zeros)
    outer = np.unique(np.r_[parts[0], parts[-1], parts[:, 0], parts[:, -1]])
    border = np.isin(parts, outer[outer > 0])
    beside = plane[scipy.ndimage.binary_dilation(border) & ~border & ~np.isnan(plane)]
    noise = image_noise(np.where(border, np.nan, plane))
    is_clear = (
        beside.size
        and noise > 1e-4 * abs(beside).max()
        and np.percentile(abs(beside), 10) > 2 * noise
    )
    return border & bool(is_clear and np.count_nonzero(zeros & ~border) < 0.01 * border.sum())


def _without_lone_pixels(plane: Array, faults: Array) -> Array:
    """Replace pixels that stand far out from all their neighbours, and mark them in `faults`."""
    padded = np.pad(plane, 1, "reflect")
    sides = padded[:-2, 1:-1], padded[2:, 1:-1], padded[1:-1, :-2], padded[1:-1, 2:]
    high, low, mean = np.maximum.reduce(sides), np.minimum.reduce(sides), np.add.reduce(sides) / 4
    step = plane.size // _LOOKED_AT | 1
    usual, large = np.percentile(abs(plane - mean).ravel()[::step], [50, 99])
    least = 3 * large
    if not usual:  # On a ground with no noise, a lone photon stands out too.
        lit = abs(plane - np.median(plane.ravel()[::step]))
        least = max(least, 12 * np.median(lit[lit > 0])) if lit.any() else np.inf
    excess = np.maximum(plane - high, low - plane)
    places = np.argwhere((excess > np.maximum(least, 2 * (high - low))) & (faults == 0))
    if not 0 < len(places) <= max(_MOST_LONE * plane.size, 4):
        return plane
    plane, wider = plane.copy(), np.pad(plane, 2, "reflect")
    for row, column in places:
        window = wider[row : row + 5, column : column + 5]
        ground = np.median(window)
        if (mean[row, column] - ground) / (plane[row, column] - ground) < _MOST_SPILL:
            plane[row, column], faults[row, column] = np.median(window[1:4, 1:4]), Fault.LONE
    return plane


def _saturated(plane: Array) -> Mask:
    """Return the pixels at the highest value, if a noisy image has far too many of them there."""
    top = plane == plane.max()
    if (count := np.count_nonzero(top)) < _FEWEST_SATURATED or top.all():
        return np.zeros_like(top)
    levels, counts = np.unique(plane[~top], return_counts=True)
    return top & bool(len(levels) >= 32 and count > 4 * counts[-8:].mean())


def _row_offsets(plane: Array, bad: Mask) -> Array | None:
    """Return an offset for each row, if rows have random ones that run their whole length."""
    columns = np.flatnonzero(bad.mean(0) < 0.5)[:: max(plane.shape[1] // 256, 1)]
    if min(len(plane), len(columns)) < _SMALLEST_STRIPED:
        return None
    steps = np.diff(np.where(bad[:, columns], np.nan, plane[:, columns]), axis=0)
    shared = _row_medians(steps, np.zeros(len(steps)))
    quarters = np.array([_row_medians(part, shared) for part in np.array_split(steps, 4, 1)])
    size, scatter = (
        MAD_TO_STD * np.median(abs(each)) for each in (np.diff(shared), np.diff(quarters - shared))
    )
    if not size > 1.3 * scatter > 0:
        return None
    # The steps of random offsets undo each other at once, and have no period, as a grating has.
    clipped = np.clip(shared - np.median(shared), -2 * size, 2 * size)
    power = np.abs(np.fft.rfft(clipped)) ** 2
    if (
        clipped[1:] @ clipped[:-1] > -0.2 * clipped @ clipped
        or np.sort(power)[-2:].sum() > 0.5 * power.sum()
    ):
        return None
    # A larger step is an edge of the scene, as slow changes are its shading.
    offsets = np.r_[0, np.cumsum(np.where(abs(shared) < 3 * size, shared, 0))]
    return (offsets - scipy.ndimage.gaussian_filter1d(offsets, 6, mode="nearest")).astype(
        plane.dtype
    )


def _row_medians(values: Array, otherwise: Array) -> Array:
    """Return each row's median without its NaN, or `otherwise` where it has nothing else."""
    ordered, count = np.sort(values, 1), np.isfinite(values).sum(1)
    middle = np.take_along_axis(ordered, np.c_[np.maximum(count - 1, 0) // 2, count // 2], 1)
    return np.where(count, middle.mean(1), otherwise)
