"""Reading and writing sampling masks."""

import warnings
from contextlib import suppress
from typing import Any

import numpy as np

from ..acquisition.arrays import Array, Mask, check_values, describe, middle_of
from ..acquisition.geometry import Axis
from ..acquisition.patterns import as_mask
from ..acquisition.rounding import is_measured
from .ambiguities import Ambiguity
from .axes import frames_come_last, stated_roles
from .axis_heuristics import peak_contrast, profile
from .centring import axes_at_ends
from .errors import RefusedError, reading
from .files import PathLike, existing
from .formats.contents import Contents, Variable
from .formats.table import read_contents
from .images import export_image
from .slicing import Slicer
from .variables import likeliest, pick

_DENSER = 1.25
_EVEN = Ambiguity(
    "The mask is as dense at the corner as at the centre, so DC is taken to be at the centre; if "
    "it is not, use load_mask(path, dc='corner').",
    {"DC at the corner": {"dc": "corner"}},
)


def load_mask(path: PathLike, *, variable: str | None = None, dc: str | None = None) -> Mask:
    """Read a mask from a picture, a table of text or a file of arrays, with DC at the centre.

    Parameters
    ----------
    path
        A file of zero and one other value, such as 1 or 255. It holds a plane, or a plane for each
        slice, with the slices first, last, or in BART's dimension 13. A row of ``(1, W)`` chooses
        columns, and a column of ``(H, 1)`` chooses rows. A line that fits the k-space only the
        other way round is transposed when it is used.

        Text may have any separator, encoding and line end. Lines that start with ``#``, ``%`` or
        ``//`` are comments, but a spreadsheet's error cell, such as ``#N/A``, is refused.
    variable
        The array to use, if there are several.
    dc
        Where the file has DC, as in `load`. By default it is the centre or the corner, whichever
        has denser samples. If the two are alike, the centre is taken, with a warning.

    Returns
    -------
    mask
        Booleans, true where a sample is taken.

    Examples
    --------
    >>> import napari_normal_cs as ncs
    >>> mask = ncs.make_mask("radial", (64, 64), 0.3)
    >>> ncs.export_image("mask.png", mask)
    >>> bool((ncs.load_mask("mask.png") == mask).all())
    True
    """
    mask, notes = read_mask(path, variable=variable, dc=dc)
    for note in notes:
        warnings.warn(str(note), stacklevel=2)
    return mask


def read_mask(
    path: PathLike, *, variable: str | None = None, dc: str | None = None
) -> tuple[Mask, list[str]]:
    """Return what `load_mask` does, with notes in place of its warnings."""
    file, notes = existing(path), list[str]()
    with reading(file):
        values = _planes(_mask_variable(read_contents(file, variable), variable))
        check_values(values, "mask")
        sampled = values != 0
        if not sampled.any():
            raise RefusedError(
                f"The mask, of {describe(values.shape)}, is empty: set the samples to keep to a "
                "value other than zero."
            )
        if np.count_nonzero(values == values.flat[sampled.argmax()]) < np.count_nonzero(sampled):
            raise RefusedError(
                f"A mask has zero and one other value, and this has several, from {values.min()} "
                f"to {values.max()}: threshold it, and save it without lossy compression."
            )
        axes = _dc_axes(sampled, notes) if dc is None else axes_at_ends(dc, "dc")
        return np.roll(sampled, _halves(sampled, axes), (-2, -1)), notes


def save_mask(path: PathLike, mask: Mask) -> None:
    """Write a mask as 0 and 255 in a picture, and as 0 and 1 elsewhere."""
    is_picture = str(path).lower().endswith((".png", ".tif", ".tiff"))
    export_image(path, mask.astype(np.uint8) * np.uint8(255) if is_picture else mask)


def mask_beside(contents: Contents, slicer: Slicer, notes: list[str]) -> Mask | None:
    """Return the mask that the header or a variable called ``mask`` gives a file's k-space.

    It may be laid out and centred as the k-space is stored, or not. The reading that agrees best
    with the k-space's zeros is taken.
    """
    plane, fitting = slicer.stored_plane, []
    names = [name for name in contents.variables if name.lower().rpartition(".")[2] == "mask"]
    if contents.scan.mask is not None:
        fitting.append(as_mask(contents.scan.mask, slicer.stack_shape, plane))
    elif not names:
        return None
    else:
        for name in names:
            if readings := _readings(contents.variables[name], slicer):
                break
        for mask in readings:
            with suppress(ValueError):
                fitting.append(as_mask(mask, slicer.stack_shape, plane))
        if not fitting:
            notes.append(
                Ambiguity(
                    f"The file's {name!r} does not fit its k-space, and is unused; the nonzero "
                    "samples serve as the mask."
                )
            )
            return None
        notes.append(f"The mask is the file's {name!r}.")
    centring = slicer.centring
    moved = [centring.move(mask) for mask in fitting]
    choices = [np.roll(mask, _halves(mask, _dc_axes(mask, [])), (-2, -1)) for mask in moved] + moved
    middle = middle_of(slicer.stack_shape)
    measured = centring.move(is_measured(np.abs(slicer.stored(middle)).reshape(-1, *plane).max(0)))
    errors = [np.count_nonzero((m[middle] if m.ndim > 2 else m) != measured) for m in choices]
    return choices[int(np.argmin(errors))]


def _halves(mask: Array, axes: tuple[int, ...]) -> list[int]:
    return [mask.shape[axis] // 2 * (axis in axes) for axis in (-2, -1)]


def _readings(variable: Variable, slicer: Slicer) -> list[Array]:
    """Return the ways in which a variable might be the mask of the k-space beside it."""
    roles, shape = slicer.roles, slicer.variable.shape
    if np.prod(variable.shape) > np.prod(shape) or not variable.long_axes:
        return []
    planes, readings = _planes(variable) != 0, list[Any]()
    if len(variable.shape) == len(shape) and roles.depth is None:
        arranged = roles.arrange(variable.read() != 0)
        readings.append(arranged if roles.coil is None else arranged.any(-3))
    if len(variable.long_axes) == 1:  # A bare line may be of either.
        return [*readings, planes, planes.T]
    return [*readings, planes]


def _planes(variable: Variable) -> Array:
    """Return a variable as a line, a plane or a stack of them. A line keeps its direction."""
    values = variable.read()
    if variable.axes is not None:
        if variable.axes[-1] is Axis.COLOUR:
            return values[..., :3].max(-1)
        roles = stated_roles(variable)
        if roles.depth is not None and variable.frames_last:  # BART's third dimension.
            roles = roles.sliced_last()
        values = roles.arrange(values)
        return values if roles.coil is None else np.asarray(values.any(-3))
    long = variable.long_axes
    if len(long) == 1:
        is_column = long[0] == (0 if variable.frames_last else values.ndim - 2) and values.ndim > 1
        return values.reshape((-1, 1) if is_column else (1, -1))
    has_lines = len(long) == 2 and values.ndim == 3 and long != [0, 1]
    if has_lines and (long[0] == 0 or variable.frames_last):
        return np.moveaxis(values, -1, 0) if variable.frames_last else values  # A line a frame.
    values = np.atleast_2d(values.squeeze())
    if not frames_come_last(variable):
        return values
    is_grey = values.shape[2:] == (3,) and (values == values[..., :1]).all()
    return values[..., 0] if is_grey else np.moveaxis(values, (0, 1), (-2, -1))


def _dc_axes(mask: Array, notes: list[str]) -> tuple[int, ...]:
    """Return the axes along which samples are denser at the ends than in the middle."""
    contrasts = [peak_contrast(profile(mask, axis)) for axis in (-2, -1)]
    if max(contrasts) > _DENSER**2 and min(contrasts) < _DENSER**-2:
        return (int(np.argmin(contrasts)) - 2,)
    bias = _centre_bias(mask)
    if 1 / _DENSER <= bias <= _DENSER and not mask.all():
        notes.append(_EVEN)
    return (-2, -1) if bias < 1 / _DENSER else ()


def _centre_bias(mask: Array) -> float:
    """Return how much denser the centre is than the corner, in the window where they differ most.

    The largest window sees a falling density, and the smallest a calibration block.
    """
    height, width = mask.shape[-2:]
    planes, biases = mask.reshape(-1, height, width), []
    for share in (8, 16, 32):
        reaches = max(height // share, 2), max(width // share, 2)
        rows, columns = (np.arange(-reach, reach + 1) for reach in reaches)
        centre, corner = (
            planes[:, (rows[:, None] + top) % height, (columns + left) % width].mean() + 0.05
            for top, left in ((height // 2, width // 2), (0, 0))
        )
        # Samples of even density differ by chance, but do not fill a small window.
        if share == 8 or max(centre, corner) > 1:
            biases.append(centre / corner)
    return max(biases, key=lambda bias: abs(np.log(bias)))


def _mask_variable(contents: Contents, given: str | None) -> Variable:
    if name := given or contents.main:
        return pick(contents.variables, name)
    arrays = {name: each for name, each in contents.variables.items() if each.long_axes}
    return arrays[likeliest(arrays, "mask", lambda name: "mask" in name.lower())]
