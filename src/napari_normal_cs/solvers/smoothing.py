"""Gaussian smoothing of fields, quick enough to repeat within a solve."""

from math import prod

import numpy as np

from ..acquisition.arrays import Floats
from ..acquisition.compiled import kernel
from .gradient import AxisWeights

_REACH = 2.7  # Standard deviations.
_LARGE = 1 << 19  # Pixels. More are smoothed a channel at a time, to spare memory.


def smoothed(field: Floats, width: float, axes: AxisWeights) -> Floats:
    """Smooth ``(channels, ...)`` by a Gaussian whose `width` is in pixels of the finest axis.

    Rows and columns wrap around, as the gradient does. A volume's end slices are repeated.
    """
    if len(field) > 1 and field[0].size > _LARGE:
        result = np.empty(field.shape, np.float32)
        for n in range(len(field)):
            result[n] = smoothed(field[n : n + 1], width, axes)[0]
        return result
    given = field
    for axis, weight in enumerate(axes, 1):
        if not (reach := int(_REACH * width * weight + 0.5)):
            continue
        taps = np.exp(-0.5 * (np.arange(reach + 1, dtype=np.float32) / (width * weight)) ** 2)
        taps /= 2 * taps.sum() - 1
        source, field = np.ascontiguousarray(field), np.empty(field.shape, np.float32)
        if axis == len(axes):
            rows = -1, np.size(field, -1)
            _along_rows(source.reshape(rows), taps, field.reshape(rows))
        else:
            shape = prod(field.shape[:axis]), np.size(field, axis), -1
            _across_rows(source.reshape(shape), taps, axis == len(axes) - 1, field.reshape(shape))
    return field.copy() if field is given else field


@kernel
def _along_rows(source: Floats, taps: Floats, out: Floats) -> None:
    width, reach = source.shape[1], len(taps) - 1
    line = np.empty(width + 2 * reach, np.float32)
    middle = line[reach : reach + width]
    for i in range(len(source)):
        row, result = source[i], out[i]
        for j in range(width):
            middle[j] = row[j]
            result[j] = taps[0] * row[j]
        for j in range(reach):
            line[j], line[reach + width + j] = row[(j - reach) % width], row[j % width]
        for n in range(1, reach + 1):
            _add_pair(line[reach - n :], line[reach + n :], taps[n], result)


@kernel
def _across_rows(source: Floats, taps: Floats, wraps: bool, out: Floats) -> None:
    count = source.shape[1]
    for plane in range(len(source)):
        for i in range(count):
            row, result = source[plane, i], out[plane, i]
            for j in range(len(result)):
                result[j] = taps[0] * row[j]
            for n in range(1, len(taps)):
                before = (i - n) % count if wraps else max(i - n, 0)
                after = (i + n) % count if wraps else min(i + n, count - 1)
                _add_pair(source[plane, before], source[plane, after], taps[n], result)


@kernel
def _add_pair(one: Floats, other: Floats, factor: np.float32, out: Floats) -> None:
    for j in range(len(out)):
        out[j] += factor * (one[j] + other[j])
