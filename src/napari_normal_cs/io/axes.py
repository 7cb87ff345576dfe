"""Working out which axis of a bare array is which."""

import numpy as np

from ..acquisition.arrays import Array, check_values, check_whole, describe
from ..acquisition.fourier import to_image
from .bart import COIL_DIMENSION
from .centring import peak_contrast
from .files import RefusedError
from .scan import Scan

NO_COILS = "none"
_MOST_COILS = 128
_PEAKED = 3


def arrange(array: Array, coil_axis: int | str | None, complex_axis: int | None) -> Scan:
    """Join real and imaginary parts, drop singleton axes, and put coils and the plane last.

    Axes are numbered as in the file, in arguments and in messages alike.
    """
    shape, notes = array.shape, []
    if not np.iscomplexobj(array):
        axis = _complex_axis(shape, complex_axis)
        array = array.take([0], axis) + 1j * array.take([1], axis)
        notes.append(f"Axis {axis} holds real and imaginary parts (complex_axis).")
    elif complex_axis is not None:
        raise RefusedError("The array is complex already: omit complex_axis.")
    check_values(array, "k-space")
    coils = _given_coils(coil_axis, array.ndim)
    axes = [axis for axis, size in enumerate(array.shape) if size != 1 and axis != coils]
    if len(axes) < 2:
        raise RefusedError(f"An array of {describe(shape)} has no two axes left for a plane.")
    plane = _plane(array, axes)
    if plane is None and coil_axis is not None:
        plane = axes[-2:]
        notes.append(f"Axes {plane[0]} and {plane[1]} are taken as the image plane.")
    others = [axis for axis in axes if plane is None or axis not in plane]
    if coil_axis is None and others:
        if plane is None or len(others) > 1 or shape[others[0]] > _MOST_COILS:
            choices = ", ".join(f"coil_axis={axis} ({shape[axis]} coils)" for axis in others)
            raise RefusedError(
                f"It is ambiguous which axis of {describe(shape)} holds the coils. Give {choices}, "
                f"or coil_axis='{NO_COILS}' if there are only slices."
            )
        coils = others.pop()
        notes.append(
            f"Axis {coils} is taken as {shape[coils]} coils; for slices, give "
            f"coil_axis='{NO_COILS}'."
        )
    assert plane is not None
    return _ordered(array, others, coils, plane, notes)


def arrange_bart(array: Array, coil_axis: int | str | None) -> Scan:
    """Arrange an array with BART's 16 dimensions: three of space, and then the coils."""
    check_values(array, "k-space")
    coils = _given_coils(COIL_DIMENSION if coil_axis is None else coil_axis, array.ndim)
    axes = [axis for axis, size in enumerate(array.shape) if size != 1 and axis != coils]
    space = [axis for axis in axes if axis < COIL_DIMENSION]
    if len(space) < 2 or (array.shape[0] == 3 and not array.imag.any()):
        raise RefusedError(
            "Dimensions 0 to 2 hold no Cartesian plane. Non-Cartesian data and trajectories are "
            "not supported: grid the samples first."
        )
    others = [axis for axis in reversed(axes) if axis not in space]
    if len(space) == 2:
        return _ordered(array, others, coils, space, [])
    return _ordered(readout_to_slices(array, 0), [*others, 0], coils, [1, 2], [VOLUME_NOTE])


VOLUME_NOTE = "The 3-D scan was transformed along its readout, into a stack of 2-D slices."


def readout_to_slices(volume: Array, axis: int) -> Array:
    """Take a volume's fully sampled readout axis to the image domain."""
    return np.moveaxis(to_image(np.moveaxis(volume, axis, -1)[..., None, :])[..., 0, :], -1, axis)


def _ordered(
    array: Array, stack: list[int], coils: int | None, plane: list[int], notes: list[str]
) -> Scan:
    has_coils = coils is not None and array.shape[coils] > 1
    order = [*stack, *([coils] if coils is not None and has_coils else []), *plane]
    kept = np.moveaxis(array, order, range(len(order)))
    return Scan(kept.reshape(kept.shape[: len(order)]), has_coils, notes=notes)


def _given_coils(coil_axis: int | str | None, ndim: int) -> int | None:
    if coil_axis is None or coil_axis == NO_COILS:
        return None
    return check_whole(coil_axis, "coil_axis", -ndim, ndim - 1) % ndim


def _complex_axis(shape: tuple[int, ...], given: int | None) -> int:
    pairs = [axis for axis, size in enumerate(shape) if size == 2]
    if given is not None:
        axis = check_whole(given, "complex_axis", -len(shape), len(shape) - 1) % len(shape)
        if axis in pairs:
            return axis
        raise RefusedError(f"complex_axis must have length 2, and the array is {describe(shape)}.")
    if len(pairs) != 1:
        choices = " or ".join(f"complex_axis={axis}" for axis in pairs)
        raise RefusedError(
            f"It is ambiguous which axis of {describe(shape)} holds the real and imaginary "
            f"parts. Give {choices}."
        )
    return pairs[0]


def _plane(array: Array, axes: list[int]) -> list[int] | None:
    """Return the two axes that are far longer than the rest, or else alone have a DC peak."""
    by_size = sorted(axes, key=lambda axis: array.shape[axis])
    if len(axes) == 2 or 2 * array.shape[by_size[-3]] <= array.shape[by_size[-2]]:
        return sorted(by_size[-2:])
    power = np.square(np.abs(array), dtype=np.float64)
    contrasts = {axis: peak_contrast(power, axis) for axis in axes}
    peaked = [axis for axis in axes if not 1 / _PEAKED < contrasts[axis] < _PEAKED]
    return peaked if len(peaked) == 2 else None
