"""The structure tensor ``∇u∇uᵀ``, which holds a normal without its sign.

A field of symmetric matrices is stored as its diagonal and then the rest: (yy, xx, yx) in a plane,
and (zz, yy, xx, zy, zx, yx) in a volume. Each product is the mean over the forward and the backward
difference along each axis, so that no direction is favoured.
"""

from collections.abc import Sequence
from typing import Any

import numpy as np

from ..acquisition.arrays import Array, Floats
from ..acquisition.compiled import kernel
from .gradient import AxisWeights
from .smoothing import smoothed

# Where each entry of the matrix is stored.
_PLACES = {2: np.array([[0, 2], [2, 1]]), 3: np.array([[0, 3, 4], [3, 1, 5], [4, 5, 2]])}
_FAINT_EDGE = 0.02  # A slope, as a share of the image's range, that counts as half an edge.
_RUN = 1024  # Pixels that are worked on together.


def structure_tensor(image: Floats, axes: AxisWeights) -> Floats:
    """Return the unsmoothed tensor of ``(channels, ...)``, summed over the channels."""
    tensor = np.zeros((3 * len(axes) - 3, *image.shape[1:]), np.float32)
    _add_products(as_volume(image, axes), np.array(axes, np.float32), as_volume(tensor, axes))
    return tensor


def as_volume(field: Floats, axes: AxisWeights) -> Floats:
    """Return a view in which a plane is a volume of one slice, as the kernels want it."""
    return field if len(axes) == 3 else field[..., None, :, :]


def metric(tensors: Sequence[Floats], flat: float, isotropy: float) -> Floats:
    """Return the sum over the tensors J of ``(tr J + flat²)^⅛ · (J + flat² I)⁻¹``.

    As M in ``∇uᵀM∇u``, it makes a slope cheap across the level sets and dear along them. A share
    `isotropy` of each J is first spread evenly over all directions.
    """
    total = np.zeros_like(tensors[0])
    add = _add_inverse_2d if len(total) == 3 else _add_inverse_3d
    for tensor in tensors:
        flattened = (each.reshape(len(total), -1) for each in (tensor, total))
        add(np.float32(flat**2), np.float32(isotropy), *flattened)
    return total


@kernel
def _add_products(image: Floats, axes: Floats, tensor: Floats) -> None:
    channels, depth, height, width = image.shape
    count, half = len(axes), np.float32(0.5)
    line, slopes = np.empty(width + 2, np.float32), np.empty((count, width), np.float32)
    for k, i, c in np.ndindex(depth, height, channels):
        row = image[c, k, i]
        for axis in range(count):
            behind, ahead = neighbours(image[c], k, i, count - 1 - axis, line)
            weight, slope, square = axes[axis], slopes[axis], tensor[axis, k, i]
            for j in range(width):
                forth, back = weight * (ahead[j] - row[j]), weight * (row[j] - behind[j])
                slope[j] = half * (forth + back)
                square[j] += half * (forth * forth + back * back)
        at = count
        for one in range(count):
            for other in range(one + 1, count):
                first, second, mixed = slopes[one], slopes[other], tensor[at, k, i]
                for j in range(width):
                    mixed[j] += first[j] * second[j]
                at += 1


@kernel
def neighbours(
    volume: Floats, k: int, i: int, from_last: int, line: Floats
) -> tuple[Floats, Floats]:
    """Return the pixels before and after a row's along an axis, counted from the last.

    Rows and columns wrap around, and the end slices repeat. `line` is room for a row and two more.
    """
    depth, height, width = volume.shape
    if from_last == 2:
        return volume[max(k - 1, 0), i], volume[min(k + 1, depth - 1), i]
    if from_last == 1:
        return volume[k, (i - 1) % height], volume[k, (i + 1) % height]
    row, middle = volume[k, i], line[1:]
    for j in range(width):
        middle[j] = row[j]
    line[0], line[width + 1] = row[width - 1], row[0]
    return line[:width], line[2:]


@kernel
def _eighth_root(value: np.float32) -> np.float32:
    return np.sqrt(np.sqrt(np.sqrt(value)))


@kernel
def _add_inverse_2d(least: np.float32, isotropy: np.float32, tensor: Floats, total: Floats) -> None:
    yy, xx, yx, rest = tensor[0], tensor[1], tensor[2], np.float32(1) - isotropy
    out_yy, out_xx, out_yx = total[0], total[1], total[2]
    for j in range(len(yy)):
        trace = yy[j] + xx[j]
        ridge = least + np.float32(0.5) * isotropy * trace
        a, b, mixed = rest * yy[j] + ridge, rest * xx[j] + ridge, rest * yx[j]
        gain = _eighth_root(trace + least) / (a * b - mixed * mixed)
        out_yy[j] += gain * b
        out_xx[j] += gain * a
        out_yx[j] -= gain * mixed


@kernel
def _add_inverse_3d(least: np.float32, isotropy: np.float32, tensor: Floats, total: Floats) -> None:
    for j in range(tensor.shape[1]):
        trace = tensor[0, j] + tensor[1, j] + tensor[2, j]
        inverse = inverse_3d(tensor, j, 1 - isotropy, least + isotropy * trace / 3)
        gain = _eighth_root(trace + least)
        for n in range(6):
            total[n, j] += gain * inverse[n]


@kernel
def inverse_3d(field: Floats, j: int, factor: Any, ridge: Any) -> tuple[float, ...]:
    """Invert `factor` times a matrix, plus `ridge` on its diagonal. It takes double precision."""
    scale = np.float64(factor)
    a, b, c = scale * field[0, j] + ridge, scale * field[1, j] + ridge, scale * field[2, j] + ridge
    d, e, f = scale * field[3, j], scale * field[4, j], scale * field[5, j]
    first, second, third = b * c - f * f, e * f - d * c, d * f - e * b
    gain = 1 / (a * first + d * second + e * third)
    return (
        gain * first,
        gain * (a * c - e * e),
        gain * (a * b - d * d),
        gain * second,
        gain * third,
        gain * (d * e - a * f),
    )


def normal_tensor(image: Floats, axes: AxisWeights) -> Floats:
    """Return ``nnᵀ`` for the normals n of an image that spans about 1, fading where it is flat."""
    tensor = smoothed(structure_tensor(smoothed(image, 0.7, axes), axes), 1, axes)
    tensor /= tensor[: len(axes)].sum(0) + np.float32(_FAINT_EDGE**2)
    return tensor


def disagreement(image: Floats, other: Floats, axes: AxisWeights) -> Floats:
    """Return 0 where two images have the same normals, and 1 where they cross or one has none."""
    difference = normal_tensor(image, axes) - normal_tensor(other, axes)
    return np.minimum(np.sqrt(_squared_norm(difference)), 1)


def coherence(tensor: Floats, flat: float) -> Floats:
    """Return 1 where a tensor has one direction, and 0 where it has all alike, or is `flat`."""
    count = 2 if len(tensor) == 3 else 3
    trace = tensor[:count].sum(0)
    spread = np.maximum(count * _squared_norm(tensor) - trace**2, 0) / np.float32(count - 1)
    return np.sqrt(spread) / (trace + np.float32(flat**2))


def turned_toward(field: Floats, tensor: Floats, share: float) -> Floats:
    """Turn ``(channels, axes, ...)`` vectors toward a tensor's normal, in place.

    Each v becomes ``(1 − share) v + share · Jv / tr J``, and is then stretched back to its length.
    """
    count = field.shape[1]
    flat = field.reshape(len(field), count, -1)
    _turn(flat, tensor.reshape(len(tensor), -1), _PLACES[count], np.float32(share))
    return field


def _squared_norm(tensor: Floats) -> Floats:
    diagonal, mixed = np.split(tensor, [2 if len(tensor) == 3 else 3])
    return np.einsum("c...,c...->...", diagonal, diagonal) + 2 * np.einsum(
        "c...,c...->...", mixed, mixed
    )


@kernel
def _turn(field: Floats, tensor: Floats, places: Array, share: np.float32) -> None:
    channels, count, size = field.shape
    turned, sums = np.empty((count, _RUN), np.float32), np.empty((3, _RUN), np.float32)
    for c in range(channels):
        for start in range(0, size, _RUN):
            stop = min(start + _RUN, size)
            trace, before, after = sums[0], sums[1], sums[2]
            sums[:] = 1e-30
            for n in range(count):
                own, part = tensor[n, start:stop], field[c, n, start:stop]
                for j in range(len(part)):
                    trace[j] += own[j]
                    before[j] += part[j] * part[j]
            for n in range(count):
                out, part = turned[n], field[c, n, start:stop]
                for j in range(len(part)):
                    out[j] = (np.float32(1) - share) * part[j]
                for m in range(count):
                    entry, other = tensor[places[n, m], start:stop], field[c, m, start:stop]
                    for j in range(len(part)):
                        out[j] += share * entry[j] * other[j] / trace[j]
                for j in range(len(part)):
                    after[j] += out[j] * out[j]
            for n in range(count):
                out, part = turned[n], field[c, n, start:stop]
                for j in range(len(part)):
                    part[j] = out[j] * np.sqrt(before[j] / after[j])
