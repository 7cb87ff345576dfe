"""Telling samples from the rounding error that a transform leaves where k-space was zero.

Being tiny is no proof, as the outer samples of a noiseless simulation are tiny too. But those
fade by degrees, whereas rounding error lies apart from the samples, with next to nothing between.
"""

import numpy as np

from .arrays import Array, Complexes, Mask

_LARGEST_ERROR = 3e-7  # Of the peak: a few roundings in single precision.
_STEPS = 10 ** (np.arange(-18, 3) / 2)  # Times that error, in half decades, to double precision's.
_FEWEST_GAPS = 0.1  # Shares of the values. A symmetric object has a few true zeros,
_FEWEST_SAMPLES = 0.02  # and a constant or a wave has nothing else.
_STRAGGLERS = 0.01  # The share of either group that may lie between the two.


def is_measured(size: Array, peak: float | None = None) -> Mask:
    """Return where magnitudes of k-space are neither zero nor rounding error.

    `peak` is the largest magnitude of the scan, if these are only a part of it.
    """
    nonzero = size > 0
    error = _LARGEST_ERROR * float(size.max() if peak is None else peak)
    total = np.count_nonzero(nonzero)
    if np.count_nonzero(nonzero & (size <= error)) <= _FEWEST_GAPS * total:
        return nonzero
    levels = error * _STEPS
    counts = np.searchsorted(np.sort(size[nonzero]), levels, side="right")
    # Each decade in turn is tried as the space between the two groups.
    below, between, above = counts[:-2], counts[2:] - counts[:-2], total - counts[2:]
    parts = (below > _FEWEST_GAPS * total) & (above > _FEWEST_SAMPLES * total)
    parts &= between <= _STRAGGLERS * np.minimum(below, above)
    if not parts.any():
        return nonzero
    emptiest = min(np.flatnonzero(parts)[::-1], key=between.__getitem__)
    measured: Mask = size > levels[emptiest + 1]
    return nonzero if _is_a_rectangles(measured) else measured


def drop_rounding_error(nonzero: Mask, samples: Complexes, notes: list[str]) -> None:
    """Clear `nonzero`, ``(..., H, W)``, where all coils of `samples` hold only rounding error."""

    def size_of(index: tuple[int, ...]) -> Array:
        return np.abs(samples[index]).reshape(-1, *nonzero.shape[-2:]).max(0)

    slices, before = list(np.ndindex(nonzero.shape[:-2])), np.count_nonzero(nonzero)
    peak = max(size_of(index).max() for index in slices) if len(slices) > 1 else None
    for index in slices:
        nonzero[index] = is_measured(size_of(index), peak)
    if dropped := before - np.count_nonzero(nonzero):
        notes.append(
            f"{dropped / nonzero.size:.0%} of k-space holds only rounding error, and is taken as "
            "not sampled."
        )


def _is_a_rectangles(measured: Mask) -> bool:
    """Whether the gaps are a lattice of whole lines, as the true zeros of a rectangle are."""
    axes = range(measured.ndim)
    lines = [measured.any(tuple(other for other in axes if other != axis)) for axis in axes]
    is_ruled = [np.count_nonzero(each & ~np.roll(each, 1)) > 1 for each in lines]
    return bool(sum(is_ruled) > 1 and measured.sum() > 0.9 * np.prod([*map(np.sum, lines)]))
