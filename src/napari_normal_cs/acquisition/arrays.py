"""Array types, the size limit, and the checks that every input passes."""

from collections.abc import Iterable
from difflib import get_close_matches
from math import prod
from numbers import Real
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .memory import check_memory as check_memory

Array = NDArray[Any]
Floats = NDArray[np.float32]
Complexes = NDArray[np.complex64]
Mask = NDArray[np.bool_]
Shape = tuple[int, int]
Sizes = tuple[int, ...]  # Of an image's axes, or of a volume's.
Index = tuple[int, ...]  # Of a slice in a stack.

MAX_PIXELS = 4096 * 4096
# Float32 spans 1e±38; the margin is for sums over every pixel.
_SMALLEST_PEAK, _LARGEST_PEAK = 1e-30, 1e30
_LARGE = 1 << 20  # Values. More are checked a plane at a time, to spare memory.
LUMINANCE = np.array([0.2125, 0.7154, 0.0721])  # ITU-R BT.709, as scikit-image's rgb2gray


def describe(shape: tuple[int, ...]) -> str:
    """Write a shape as people do: ``256×256``."""
    return "×".join(str(size) for size in shape) or "a single number"


def check_plane(shape: tuple[int, ...], *, limit: int = MAX_PIXELS) -> Shape:
    """Return `shape` as (rows, columns), if it is that of an image we can reconstruct."""
    if len(shape) != 2 or not all(isinstance(size, int | np.integer) for size in shape):
        raise ValueError(f"Expected the shape of one 2-D image, not {shape}: pick a slice.")
    rows, columns = int(shape[0]), int(shape[1])
    if min(rows, columns) < 2:
        raise ValueError(f"An image of {describe(shape)} is too small: it needs at least 2×2.")
    if rows * columns > limit:
        raise ValueError(
            f"An image of {describe(shape)} is past the size limit of {MAX_PIXELS:,} pixels "
            "(4096×4096): crop or bin it."
        )
    return rows, columns


def check_values(values: Array, name: str) -> None:
    """Refuse anything but finite numbers that single precision can hold."""
    if values.dtype.kind not in "biufc":
        raise ValueError(f"The {name} holds {values.dtype} values: it must hold numbers.")
    if values.dtype.kind in "biu" or values.size == 0:
        return
    planes = np.ndindex(values.shape[:-2]) if values.size > _LARGE else [()]
    peak = float(np.max([np.abs(values[index]).max() for index in planes]))
    if not np.isfinite(peak) and (bad := np.count_nonzero(~np.isfinite(values))):
        raise ValueError(
            f"The {name} has {bad:,} NaN or infinite values: replace them, for instance with "
            "numpy.nan_to_num."
        )
    if peak > _LARGEST_PEAK or 0 < peak < _SMALLEST_PEAK:
        raise ValueError(
            f"The {name} peaks at {peak:.3g}, which is out of range for single precision: rescale "
            f"it so that its peak is between {_SMALLEST_PEAK:g} and {_LARGEST_PEAK:g}."
        )


def check_number(value: Any, name: str, low: float, high: float = np.inf) -> float:
    """Return `value` as a float, if it is a finite number from `low` to `high`."""
    if isinstance(value, bool) or not isinstance(value, Real):
        raise ValueError(f"{name} must be a number, not {value!r}.")
    if not (low <= float(value) <= high and np.isfinite(float(value))):
        bounds = f"from {low:g} to {high:g}" if high < np.inf else f"finite and at least {low:g}"
        raise ValueError(f"{name} must be {bounds}, not {value}.")
    return float(value)


def check_whole(value: Any, name: str, low: float, high: float = np.inf) -> int:
    """Return `value` as an int, if it is a whole number from `low` to `high`."""
    number = check_number(value, name, low, high)
    if not number.is_integer():
        raise ValueError(f"{name} must be a whole number, not {value}.")
    return int(value) if isinstance(value, int | np.integer) else int(number)


def check_axis(value: Any, name: str, ndim: int) -> int:
    """Return `value` as an axis counted from 0, if an array of `ndim` axes has it."""
    return check_whole(value, name, -ndim, ndim - 1) % ndim


def choose(name: Any, valid: Iterable[str], what: str) -> str:
    """Return `name` if it is among `valid`; otherwise raise, naming the nearest that is."""
    options = list(valid)
    if isinstance(name, str) and name in options:
        return str(name)
    nearest = get_close_matches(str(name).lower(), options, n=1, cutoff=0.4)
    hint = f" Did you mean {nearest[0]!r}?" if nearest else ""
    listing = f"Choose from: {', '.join(options)}." if options else "There are none."
    raise ValueError(f"Unknown {what}: {name!r}.{hint} {listing}")


def is_colour(shape: tuple[int, ...]) -> bool:
    """Whether `shape` is that of one RGB or RGBA image."""
    return len(shape) == 3 and shape[-1] in (3, 4)


def as_image(image: Any, name: str = "image") -> tuple[Array, tuple[str, ...]]:
    """Return one checked 2-D floating-point image, and notes on what was done to get it."""
    shape = tuple(np.shape(image))
    check_plane(shape[:2] if is_colour(shape) else shape)
    return as_slices(image, name)


def as_slices(
    image: Any, name: str = "image", *, colour: bool | None = None, masked: bool = False
) -> tuple[Array, tuple[str, ...]]:
    """Do as `as_image`, which here may also be a stack of images, ``(N, H, W)``.

    Colour becomes luminance, in the input's units. Unless `colour` says otherwise, a last axis of
    length 3 or 4 is taken for it. With `masked`, NaN may fill areas, as it does outside a mask.
    The size is checked before lazy data is read.
    """
    shape = tuple(np.shape(image))
    colour = is_colour(shape[-3:]) if colour is None else colour
    sizes = shape[:-1] if colour else shape
    check_plane(sizes[1:] if len(sizes) == 3 else sizes)
    if not sizes[0]:
        raise ValueError(f"The {name} is {describe(shape)}: it has no slices.")
    if len(sizes) == 3:
        remedy = "take a part of it, or use reconstruct_stack, which reads a slice at a time"
        check_memory(16 * prod(shape), f"A stack of {describe(sizes)}", remedy)
    values = np.asarray(image)
    check_values(
        np.nan_to_num(values, True, 0, np.inf, -np.inf)
        if masked and _is_masked(values)
        else values,
        name,
    )
    if colour:
        return values[..., :3] @ LUMINANCE, ("The colour image was converted to grey (luminance).",)
    return values.astype(np.result_type(values.dtype, np.float32), copy=False), ()


def _is_masked(values: Array) -> bool:
    """Whether there are areas of NaN. A stray one among good values is more likely damage."""
    if values.dtype.kind not in "fc" or not (blank := np.isnan(values)).any():
        return False
    return bool(
        (blank[..., 1:, :] & blank[..., :-1, :]).any() or (blank[..., 1:] & blank[..., :-1]).any()
    )


def darkened(image: Array) -> Array:
    """Return a real image with its least value in place of any NaN, to be looked at."""
    if image.dtype.kind != "f" or not (blank := np.isnan(image)).any():
        return image
    return np.where(blank, 0 if blank.all() else image[~blank].min(), image)


def same_values(one: Any, other: Any) -> bool:
    """Whether two arrays, or two Nones, are equal. NaN counts as equal to NaN."""
    return np.array_equal(one, other, equal_nan=one is not None and other is not None)


def intensity_range(image: Array) -> float:
    """Return the span of a real image's values, or the peak magnitude of a complex one."""
    if np.iscomplexobj(image):
        return float(np.abs(image).max())
    return float(image.max()) - float(image.min())


def centre_window(outer: Sizes, inner: Sizes) -> tuple[slice, ...]:
    """Return where the central `inner` part lies along the last axes of `outer`."""
    sizes = zip(outer[-len(inner) :], inner, strict=True)
    return tuple(slice((whole - part) // 2, (whole + part) // 2) for whole, part in sizes)


def mirrored(image: Array, shape: Sizes) -> Array:
    """Return the image in the centre of a larger one, with its mirror image around it."""
    window = zip(centre_window(shape, image.shape), shape, strict=True)
    return np.pad(image, [(part.start, size - part.stop) for part, size in window], "symmetric")


def middle_of(stack_shape: Sizes) -> Index:
    """Return the index of a stack's middle slice."""
    return tuple(size // 2 for size in stack_shape)


def crop(array: Array, shape: Sizes) -> Array:
    """Return a view of the centre of the last axes."""
    window: tuple[Any, ...] = ..., *centre_window(array.shape, shape)
    return array[window]


def read_only(array: Array) -> Array:
    """Mark an array that is about to be shared as read-only, and return it."""
    array.flags.writeable = False
    return array


def magnitude(values: Any) -> Array:
    """Return real values as they are, and the magnitude of complex ones."""
    array = np.asarray(values)
    return np.abs(array) if np.iscomplexobj(array) else array
