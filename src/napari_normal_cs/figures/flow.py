"""A flow picture of level sets, by line integral convolution (Cabral and Leedom, 1993).

Noise is averaged along the level sets, which leaves streaks that follow them. Only the normals'
orientation counts, so the opposite normals on the two sides of a thin line do not cancel.
"""

from functools import lru_cache

import numpy as np
from scipy import ndimage

from ..acquisition.arrays import Array, Floats, Shape
from ..acquisition.compiled import kernel
from .normals import on_screen
from .picture import Limits

_SIDES = (640, 1024)  # The least and the most pixels on the picture's longer side.
_GRAIN = 0.7  # The noise's blur, in the picture's pixels. Finer streaks vanish in a small pane.
_STEP, _STEPS = 1.5, 10  # A streak is followed this many pixels at a time, so often each way.
_QUIET = 0.1  # Where normals are shorter, there are no streaks.
_TINT = (1.0, 0.86, 0.62)
_BACKDROP = 0.4  # The brightness of the image behind the streaks.


def flow_picture(normals: Floats, image: Array, limits: Limits, matrix: Array) -> Array:
    """Return an 8-bit RGB picture: streaks where the normals are long, and elsewhere the image.

    It covers the image's plane, with pixels that `matrix` makes square on screen.
    """
    streaks, lengths = level_set_streaks(normals, matrix)
    grey = np.clip((image - limits[0]) / (limits[1] - limits[0]), 0, 1).astype(np.float32)
    grey = _resampled(grey, streaks.shape, 0)
    weight = np.clip((lengths - _QUIET) / (1 - _QUIET), 0, 1)
    lit = weight * np.clip(0.5 + 0.27 * streaks, 0, 1) * (0.7 + 0.3 * grey)
    behind = (1 - weight) * _BACKDROP * grey
    return np.dstack([(255 * (behind + lit * tint)).astype(np.uint8) for tint in _TINT])


def level_set_streaks(normals: Floats, matrix: Array) -> tuple[Floats, Floats]:
    """Return streaks, with a mean of 0 and a spread near 1, and the normals' length at each."""
    size = np.array(normals.shape[1:])
    extent = size * np.linalg.norm(matrix, axis=0)
    fine = np.maximum(np.round(extent / extent.max() * np.clip(size.max(), *_SIDES)), 1)
    shape = int(fine[0]), int(fine[1])
    down, right = on_screen(normals, np.diag(fine / size)).astype(np.float32)
    # Doubling the angle makes opposite normals equal. Forward differences lie half a pixel on.
    cosine, sine, power = (
        _resampled(each, shape, 0.5)
        for each in (right**2 - down**2, 2 * down * right, right**2 + down**2)
    )
    angle, lengths = np.arctan2(sine, cosine) / 2, np.sqrt(np.maximum(power, 0))
    tangents = np.dstack([np.cos(angle), -np.sin(angle)]) * (lengths > _QUIET)[..., None]
    streaks = np.zeros(shape, np.float32)
    _convolve(_noise(shape), tangents, streaks)
    return streaks, lengths


def compile_flow() -> None:
    """Compile or load the kernel now, so that a later picture does not wait for it."""
    pixel = np.zeros((1, 1), np.float32)
    _convolve(pixel, np.zeros((1, 1, 2), np.float32), pixel.copy())


@lru_cache(2)
def _noise(shape: Shape) -> Floats:
    """Return the same noise at every call, so that only the normals make two pictures differ."""
    white = np.random.default_rng(0).standard_normal(shape, np.float32)
    noise = ndimage.gaussian_filter(white, _GRAIN)
    return noise / noise.std()


def _resampled(plane: Floats, shape: Shape, offset: float) -> Floats:
    """Stretch a plane to a shape. Its values lie `offset` pixels beyond their pixels' middles."""
    for axis, (old, new) in enumerate(zip(plane.shape, shape, strict=True)):
        if old > new:
            plane = ndimage.uniform_filter1d(plane, old // new | 1, axis)
        places = np.clip((np.arange(new) + 0.5) * old / new - 0.5 - offset, 0, old - 1)
        before = places.astype(int)
        share = np.expand_dims(places - before, 1 - axis).astype(np.float32)
        first, second = plane.take(before, axis), plane.take(before + 1, axis, mode="clip")
        plane = first + share * (second - first)
    return plane


@kernel
def _convolve(noise: Floats, tangents: Floats, streaks: Floats) -> None:
    """Sum the noise along the curve through each pixel, until it ends at a flat part or an edge."""
    rows, columns = noise.shape
    for row in range(rows):
        for column in range(columns):
            total, count = noise[row, column], 1
            for sense in (-_STEP, _STEP):
                y, x = row + 0.5, column + 0.5
                down, right = sense * tangents[row, column, 0], sense * tangents[row, column, 1]
                for _ in range(_STEPS):
                    y, x = y + down, x + right
                    if (down == 0 and right == 0) or not (0 <= y < rows and 0 <= x < columns):
                        break
                    i, j = int(y), int(x)
                    total, count = total + noise[i, j], count + 1
                    # A tangent has no sign, so the curve carries on the way that it was going.
                    is_ahead = tangents[i, j, 0] * down + tangents[i, j, 1] * right >= 0
                    step = _STEP if is_ahead else -_STEP
                    down, right = step * tangents[i, j, 0], step * tangents[i, j, 1]
            streaks[row, column] = total / np.sqrt(_STEP * count)
