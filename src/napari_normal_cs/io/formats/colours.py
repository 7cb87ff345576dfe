"""Turning stored pixels into the picture that they show."""

import numpy as np

from ...acquisition.arrays import Array

ORIENTATION_TAG = 274


def is_sideways(orientation: int) -> bool:
    """Whether a TIFF or EXIF orientation swaps rows and columns."""
    return orientation in (5, 6, 7, 8)


def upright(picture: Array, orientation: int) -> Array:
    """Return a view of a picture, rows and columns first, as its orientation says to show it."""
    if is_sideways(orientation):
        picture = picture.swapaxes(0, 1)
    if orientation in (3, 4, 7, 8):
        picture = picture[::-1]
    return picture[:, ::-1] if orientation in (2, 3, 6, 7) else picture


def is_grey(palette: Array) -> bool:
    """Whether every row of a palette has equal red, green and blue."""
    return bool((palette[:, :3] == palette[:, :1]).all())


def inverted(values: Array, bits: int) -> Array:
    """Swap black and white within the range of `bits` bits, or of 0 to 1 for floats."""
    if values.dtype.kind == "f":
        return np.subtract(1, values, out=values)
    if values.dtype.kind == "u":
        return np.subtract(2**bits - 1, values, out=values)
    return np.invert(values, out=values)


def cmyk_to_rgb(inks: Array, white: float) -> Array:
    """Convert without a colour profile, as Pillow does. Colour is last."""
    rgb = np.empty((*inks.shape[:-1], 3), inks.dtype)
    for source, target in zip(inks, rgb, strict=True):
        paper = white - source.astype(np.float32)
        row = paper[..., :3] * paper[..., 3:4] / white
        target[...] = row if inks.dtype.kind == "f" else row.round()
    return rgb


def ycbcr_to_rgb(values: Array, white: float) -> Array:
    """Convert full-range ITU-R BT.601 integers in place. Colour is last."""
    matrix = np.array([[1, 0, 1.402], [1, -0.344136, -0.714136], [1, 1.772, 0]])
    middle = (white + 1) / 2
    for row in values[..., :3]:
        row[...] = ((row - np.array([0, middle, middle])) @ matrix.T).round().clip(0, white)
    return values[..., :3]
