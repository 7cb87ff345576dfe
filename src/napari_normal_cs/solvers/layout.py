"""Where the groups' reference patches (their leaders) lie, and where matches are sought."""

from dataclasses import dataclass
from functools import cached_property, lru_cache
from math import prod

import numpy as np
from numpy.typing import NDArray

from ..acquisition.arrays import Floats, Sizes, read_only
from .gradient import PLANE, AxisWeights
from .simd import LANES

Integers = NDArray[np.int32]

_GROUPS_A_PIECE = 320  # A millisecond or two of work.


@dataclass(frozen=True)
class GroupLayout:
    """Patches that are `size` wide, with corners `stride` apart from `first` on.

    That is just outside the image, which is mirrored as far as their matches can reach. In a
    volume, sizes and strides are multiplied by `axes`, so that patches are as deep as they are
    wide. Matches are then sought in a ball of as many voxels as the square of `reach` has pixels.
    """

    shape: Sizes
    size: int
    stride: int
    reach: int
    first: Sizes = (0, 0)
    axes: AxisWeights = PLANE

    @cached_property
    def sizes(self) -> Sizes:
        """A patch's extent along each axis."""
        return scaled(self.size, self.axes)

    @cached_property
    def strides(self) -> Sizes:
        """The step between leading patches along each axis."""
        return scaled(self.stride, self.axes)

    @cached_property
    def counts(self) -> Sizes:
        """How many patches lead along each axis. Columns come in whole vectors."""
        spans = zip(self.shape, self.sizes, self.strides, self.first, strict=True)
        *counts, columns = (max(-((size + at - n) // step), 0) + 1 for n, size, step, at in spans)
        return *counts, columns + -columns % LANES

    @property
    def offsets(self) -> Integers:
        """The steps to every candidate, nearest first, so that ties go to the nearer."""
        return _nearest_steps(self.reach, self.axes, self.shape[0] if self.shape[2:] else 0)

    @cached_property
    def reaches(self) -> Sizes:
        """The longest of those steps along each axis."""
        return tuple(np.abs(self.offsets).max(0).tolist())

    @property
    def pieces(self) -> list[range]:
        """Rows of groups that are worked on together. They do not depend on the threads.

        A volume's rows are counted on from one layer of groups to the next.
        """
        *layers, rows, columns = self.counts
        step = max(_GROUPS_A_PIECE * (3 if layers else 1) // columns, 2)
        return [
            range(first + top, first + min(top + step, rows))
            for first in range(0, prod(layers) * rows, rows)
            for top in range(0, rows, step)
        ]

    @property
    def window(self) -> tuple[slice, ...]:
        """Where the image lies in what `pad` returns."""
        spans = zip(self.shape, self.reaches, self.first, strict=True)
        return tuple(slice(reach - at, reach - at + n) for n, reach, at in spans)

    def band(self, piece: range) -> tuple[slice, ...]:
        """Return the part of what `pad` returns that a piece's groups may lie in."""
        first, last = (np.unravel_index(at, self.counts[:-1]) for at in (piece[0], piece[-1]))
        spans = zip(first, last, self.strides, self.sizes, self.reaches, strict=False)
        return tuple(slice(a * step, b * step + size + 2 * far) for a, b, step, size, far in spans)

    def pad(self, image: Floats) -> Floats:
        """Mirror the image. The first leading patch then has its corner at `reaches`."""
        spans = zip(self.counts, self.strides, self.sizes, self.reaches, self.window, strict=True)
        widths = [
            (part.start, (count - 1) * stride + size + 2 * reach - part.stop)
            for count, stride, size, reach, part in spans
        ]
        return np.pad(image, [(0, 0), *widths], "symmetric")


def scaled(length: int, axes: AxisWeights) -> Sizes:
    """Return how many pixels a length covers along each axis, in units of the finest."""
    return tuple(max(round(length * weight), 1) for weight in axes)


def flat_steps(steps: Integers, shape: Sizes) -> Integers:
    """Return ``(n, axes)`` steps as steps through the flat values of an array of this shape."""
    return steps @ np.array([prod(shape[axis + 1 :]) for axis in range(len(shape))], np.int32)


def box(sizes: Sizes) -> Integers:
    """Return the ``(n, axes)`` steps from a box's corner to each of its pixels."""
    return np.indices(sizes, np.int32).reshape(len(sizes), -1).T


@lru_cache(16)
def _nearest_steps(reach: int, axes: AxisWeights, depth: int) -> Integers:
    side = 2 * reach + 1
    reaches = np.array([min(reach, depth - 1)] * bool(depth) + [reach, reach], np.int32)
    steps = box(tuple(2 * reaches + 1)) - reaches
    return read_only(steps[np.argsort(((steps / axes) ** 2).sum(1), kind="stable")[: side**2]])
