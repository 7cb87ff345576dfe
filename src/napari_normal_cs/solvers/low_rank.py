"""Shrinking groups of similar patches toward low rank.

With a group's patches, less their mean, as the columns of X, and ``G = XXᵀ``, the part that is
removed is ``λ (M + λI)⁻¹ X``. M is G or, for a sharper cut, ``G²/λ``. That takes one small
factorisation and no singular values.
"""

from collections.abc import Generator
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..acquisition.arrays import Floats, Sizes
from ..acquisition.compiled import kernel
from .groups import PIECES_A_THREAD, Groups
from .layout import Integers, box, flat_steps
from .simd import LANES, aligned, filled, higher, load, lower, store
from .threads import spread

_BLOCK = 4  # Rows or columns that are worked on together. Matrices are padded to a multiple.
_SHARPEST = 2e-3  # The least λ over G's trace at which single precision can square G.


def shrink_groups(
    image: Floats, groups: Groups, threshold: float, sharpness: float = 0.0
) -> Generator[None, None, Floats]:
    """Return the image with what its groups do not share removed, yielding now and then.

    A component of a group is halved if its size in each patch is `threshold`. `sharpness` goes
    from 0 to 1. The result does not depend on the number of threads.
    """
    layout = groups.layout
    padded, strides = layout.pad(image), (layout.strides[-2], layout.strides[-1])
    corners = layout.offsets + np.array(layout.reaches, np.int32)
    patch, column = box((len(image), *layout.sizes)), box((1, *layout.sizes[:-2], 1, 1))
    penalty = np.float32(groups.members.shape[2] * threshold**2)

    def shrink(piece: range) -> tuple[tuple[slice, ...], Floats]:
        part, members = layout.band(piece), groups.members[piece.start : piece.stop]
        band = np.ascontiguousarray(padded[:, *part])
        starts = flat_steps(corners, band.shape[1:])
        pixels, tally = (flat_steps(each, band.shape).astype(np.uint64) for each in (patch, column))
        tall = band.reshape(len(band), -1, band.shape[-1])
        sums = _shrink(tall, members, starts, pixels, tally, strides, penalty, sharpness)
        return part, sums.reshape(-1, *band.shape[1:])

    sums = np.zeros((len(image) + 1, *padded.shape[1:]), np.float32)
    for bands in spread(shrink, layout.pieces, PIECES_A_THREAD):
        for part, band in bands:
            sums[:, *part] += band
        yield
    *slices, rows, columns = layout.window
    volume, sums = (each if slices else each[:, None] for each in (image, sums))
    corner = slices[0].start if slices else 0, rows.start, columns.start
    return _subtract_mean(volume, sums, corner, layout.sizes[-2:]).reshape(image.shape)


@kernel
def _subtract_mean(
    image: Floats, sums: Floats, corner: tuple[int, int, int], sizes: Sizes
) -> Floats:
    """Subtract the mean removal. The last of `sums` counts the patches' corners in each slice."""
    channels, depth, height, width = image.shape
    (front, top, left), (tall, wide) = corner, sizes
    result = np.empty_like(image)
    column, weight = np.empty(width + wide, np.float32), np.empty(width, np.float32)
    first = max(left - wide + 1, 0)
    for k, i in np.ndindex(depth, height):
        column[:] = 0
        out = column[first - left + wide - 1 :]
        for above in range(max(top + i - tall + 1, 0), top + i + 1):
            corners = sums[channels, front + k, above, first : left + width]
            for j in range(len(corners)):
                out[j] += corners[j]
        weight[:] = 0
        for shift in range(wide):
            shifted = column[shift:]
            for j in range(width):
                weight[j] += shifted[j]
        for c in range(channels):
            removed = sums[c, front + k, top + i, left:]
            for j in range(width):
                result[c, k, i, j] = image[c, k, i, j] - removed[j] / weight[j]
    return result


@kernel
def _shrink(
    band: Floats,
    members: NDArray[np.uint16],
    corners: Integers,
    pixels: NDArray[np.uint64],
    tally: NDArray[np.uint64],
    strides: tuple[int, int],
    penalty: np.float32,
    sharpness: float,
) -> Floats:
    """Return the sums of what is removed from a band's patches, and how many start where.

    From a patch's start, `pixels` leads to all its values, and `tally` to its corner in each slice.
    """
    channels, height, width = band.shape
    rows, blocks, count, _ = members.shape
    # X or its transpose gives the same result, so the shorter side is the one that is factorised.
    order, longer = min(len(pixels), count), max(len(pixels), count)
    side, length = order + -order % _BLOCK, longer + -longer % _BLOCK
    pixel_step, member_step = (
        (length * LANES, LANES) if len(pixels) <= count else (LANES, length * LANES)
    )
    matrix = aligned(side * length * LANES)
    gram, square = aligned(side * side * LANES), aligned(side * side * LANES)
    starts = np.empty((count, LANES), np.uint64)
    sums = np.zeros((channels + 1, height, width), np.float32)
    flat, removed, counted = band.ravel(), sums.ravel(), sums[channels].ravel()
    for row in range(rows):
        for block in range(blocks):
            for member in range(count):
                for lane in range(LANES):
                    leader = row * strides[0] * width + (block * LANES + lane) * strides[1]
                    starts[member, lane] = leader + corners[members[row, block, member, lane]]
            for pixel in range(len(pixels)):
                for member in range(count):
                    at = np.uint64(pixel * pixel_step + member * member_step)
                    for lane in range(LANES):
                        matrix[at + np.uint64(lane)] = flat[starts[member, lane] + pixels[pixel]]
                _centre(matrix, pixel * pixel_step, member_step, count)
            _times_transpose(matrix, side, length, gram)
            if sharpness:
                _sharpen(gram, side, square, penalty, sharpness)
            _factorise(gram, side, order, penalty)
            _solve(gram, side, order, matrix, length, filled(penalty))
            for member in range(count):
                for lane in range(LANES):
                    start, place = starts[member, lane], member * member_step + lane
                    for layer in tally:
                        counted[start + layer] += 1
                    for pixel in range(len(pixels)):
                        removed[start + pixels[pixel]] += matrix[
                            np.uint64(place + pixel * pixel_step)
                        ]
    return sums


@kernel
def _centre(matrix: Floats, start: int, step: int, count: int) -> None:
    total = filled(0)
    for n in range(count):
        total = total + load(matrix, start + n * step)
    mean = total / filled(count)
    for n in range(count):
        store(matrix, start + n * step, load(matrix, start + n * step) - mean)


@kernel
def _times_transpose(matrix: Floats, side: int, length: int, product: Floats) -> None:
    """Fill the lower triangle of ``XXᵀ``, in blocks of 4×2 sums that stay in registers."""
    row, down = length * LANES, side * LANES
    for i in range(0, side, 4):
        for j in range(0, i + 4, 2):
            a0 = a1 = a2 = a3 = b0 = b1 = b2 = b3 = filled(0)
            for k in range(0, row, LANES):
                a, b, at = load(matrix, j * row + k), load(matrix, (j + 1) * row + k), i * row + k
                x0, x1 = load(matrix, at), load(matrix, at + row)
                x2, x3 = load(matrix, at + 2 * row), load(matrix, at + 3 * row)
                a0, a1, a2, a3 = a0 + a * x0, a1 + a * x1, a2 + a * x2, a3 + a * x3
                b0, b1, b2, b3 = b0 + b * x0, b1 + b * x1, b2 + b * x2, b3 + b * x3
            at = i * down + j * LANES
            for left, right in ((a0, b0), (a1, b1), (a2, b2), (a3, b3)):
                store(product, at, left)
                store(product, at + LANES, right)
                at += down


@kernel
def _sharpen(
    gram: Floats, side: int, square: Floats, penalty: np.float32, sharpness: float
) -> None:
    """Blend ``G²/λ`` into G, as far as single precision allows."""
    trace = filled(1e-30)
    for i in range(side):
        trace = trace + load(gram, (i * side + i) * LANES)
        for j in range(i):
            store(gram, (j * side + i) * LANES, load(gram, (i * side + j) * LANES))
    _times_transpose(gram, side, side, square)
    safe = lower(filled(penalty / _SHARPEST) / trace, filled(1))
    share = filled(sharpness) * safe * safe
    plain, squared = filled(1) - share, share / filled(penalty)
    for i in range(side):
        for at in range(i * side * LANES, (i * side + i + 1) * LANES, LANES):
            store(gram, at, plain * load(gram, at) + squared * load(square, at))


@kernel
def _factorise(gram: Floats, side: int, order: int, penalty: np.float32) -> None:
    """Overwrite M with the ``LDLᵀ`` factors of ``M + λI``: L below, Lᵀ above, and 1/D between."""
    down, least = side * LANES, filled(penalty)
    for j in range(order):
        row = j * down
        # Row j still holds L·D, from which its part of L and its pivot follow.
        pivot = load(gram, row + j * LANES) + least
        for k in range(j):
            scaled = load(gram, row + k * LANES)
            factor = scaled * load(gram, k * down + k * LANES)
            pivot = pivot - factor * scaled
            store(gram, row + k * LANES, factor)
            store(gram, k * down + j * LANES, factor)
        inverse = filled(1) / higher(pivot, least)
        store(gram, row + j * LANES, inverse)
        for i in range(j + 1, order):
            total = load(gram, i * down + j * LANES)
            for k in range(0, j * LANES, LANES):
                total = total - load(gram, i * down + k) * load(gram, row + k)
            store(gram, i * down + j * LANES, total)


@kernel
def _solve(factors: Floats, side: int, order: int, matrix: Floats, length: int, gain: Any) -> None:
    """Overwrite X with ``gain · (LDLᵀ)⁻¹ X``, four columns at a time."""
    down, row = side * LANES, length * LANES
    for first in range(0, row, 4 * LANES):
        for turn in range(2 * order):
            is_forward = turn < order
            i = turn if is_forward else 2 * order - 1 - turn
            at = first + i * row
            scale = filled(1) if is_forward else gain * load(factors, i * down + i * LANES)
            a, b = scale * load(matrix, at), scale * load(matrix, at + LANES)
            c, d = scale * load(matrix, at + 2 * LANES), scale * load(matrix, at + 3 * LANES)
            for k in range(0 if is_forward else i + 1, i if is_forward else order):
                factor, known = load(factors, i * down + k * LANES), first + k * row
                a = a - factor * load(matrix, known)
                b = b - factor * load(matrix, known + LANES)
                c = c - factor * load(matrix, known + 2 * LANES)
                d = d - factor * load(matrix, known + 3 * LANES)
            for lanes in (a, b, c, d):
                store(matrix, at, lanes)
                at += LANES
