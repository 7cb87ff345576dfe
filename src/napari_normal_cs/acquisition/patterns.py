"""Checking a mask against its k-space, and finding the one that k-space's zeros show."""

from typing import Any

import numpy as np

from .arrays import Complexes, Mask, check_values, describe
from .rounding import drop_rounding_error

# Rounding to integers leaves stray zeros in real scans. Below this share they count as samples.
_STRAY_ZEROS = 0.01


def infer_mask(samples: Complexes, has_coils: bool, notes: list[str]) -> Mask:
    """Return where ``(..., [coils,] H, W)`` k-space was sampled, adding to `notes` if need be."""
    nonzero = np.asarray(samples.any(-3) if has_coils else samples != 0)
    if not nonzero.any():
        raise ValueError("The k-space is all zero, so it shows no sampling pattern: give a mask.")
    drop_rounding_error(nonzero, samples, notes)
    for index in np.ndindex(nonzero.shape[:-2]):
        plane = nonzero[index]
        lines = plane.any(1, keepdims=True) & plane.any(0, keepdims=True)
        if not (total := np.count_nonzero(lines)):
            plane[:] = True  # A blank slice in a stack is a blank image.
        elif total - np.count_nonzero(plane) < _STRAY_ZEROS * total:
            plane[:] = lines
    return nonzero


def as_mask(mask: Any, stack: tuple[int, ...], plane: tuple[int, ...]) -> Mask:
    """Return a boolean copy: one plane, or one for each slice if they differ.

    A row chooses columns and a column chooses rows, unless only the other way fits.
    """
    given = tuple(np.shape(mask))
    shape = (1, *given) if len(given) == 1 else given
    lines = (1, plane[1]), (plane[0], 1)
    is_turned = shape[-2:] not in lines and shape[:-3:-1] in lines
    if shape[:-2] not in ((), stack) or not (is_turned or shape[-2:] in (plane, *lines)):
        raise ValueError(
            f"The mask is {describe(given)} but the data is {describe((*stack, *plane))}: "
            "use a mask of the same shape."
        )
    values = np.asarray(mask).reshape(shape)
    check_values(values, "mask")
    values = values.swapaxes(-2, -1) if is_turned else values
    planes = np.broadcast_to(values != 0, (*shape[:-2], *plane))
    if not planes.any((-2, -1)).all():
        raise ValueError("The mask is empty: it must sample at least one point of every slice.")
    first = planes[(0,) * (planes.ndim - 2)]
    return np.array(first if (planes == first).all() else planes, order="C")
