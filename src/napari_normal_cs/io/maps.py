"""Reading coil sensitivities. They are images, so nothing is transformed or moved."""

import re
from dataclasses import dataclass
from itertools import permutations
from pathlib import Path
from typing import Any

import numpy as np

from ..acquisition.arrays import Array, describe
from .axes import AxisRoles, stated_layout
from .errors import AmbiguousError, RefusedError, reading
from .formats.contents import Variable
from .formats.table import read_contents
from .slicing import Slicer
from .variables import listing, with_parts_joined

_MAPS_NAME = re.compile("sens|map|csm|smap|b1", re.IGNORECASE)


@dataclass(frozen=True)
class _StoredMaps:
    slicer: Slicer

    def __getitem__(self, index: tuple[int, ...]) -> Array:
        return (
            self.slicer.read(index)
            if index
            else self.slicer.holding(self.slicer.variable.values()).read_all()
        )


@dataclass(frozen=True)
class _SharedMaps:
    maps: Array
    shape: tuple[int, ...]

    def __getitem__(self, index: tuple[int, ...]) -> Array:
        return np.broadcast_to(self.maps, self.shape)[index]


def read_maps(path: Path, shape: tuple[int, ...]) -> Any:
    """Return the maps for k-space of `shape`, to be indexed with a slice's index, or with ``()``.

    One set of maps may serve every slice.
    """
    with reading(path):
        variables = with_parts_joined(read_contents(path).variables)
        for wanted in dict.fromkeys([shape, shape[-3:]]):
            fitting = {
                name: each for name, each in variables.items() if _sizes(each) == sorted(wanted)
            }
            if len(fitting) > 1:
                fitting = {name: each for name, each in fitting.items() if _MAPS_NAME.search(name)}
            if len(fitting) == 1:
                (variable,) = fitting.values()
                maps = _StoredMaps(Slicer(variable, _layout(variable, wanted)))
                return maps if wanted == shape else _SharedMaps(maps[()], shape)
        raise RefusedError(
            f"Expected one set of coil maps of {describe(shape)}, and found {listing(variables)}. "
            "From BART, use 'ecalib -m1'."
        )


def _sizes(variable: Variable) -> list[int]:
    return sorted(variable.shape[axis] for axis in variable.long_axes)


def _layout(variable: Variable, shape: tuple[int, ...]) -> AxisRoles:
    """Match the axes by their sizes. Rows come before columns, and the plane is at one end."""
    if variable.axes is not None:
        return stated_layout(variable)
    axes = variable.long_axes
    orders = [
        order
        for order in permutations(axes)
        if tuple(variable.shape[axis] for axis in order) == shape
        and (order[-2] < order[-1] or shape[-2] != shape[-1])
    ]
    usual = [*axes[2:], *axes[:2]] if variable.frames_last else axes
    if len(orders) > 1 and tuple(usual) not in orders:
        raise AmbiguousError(
            f"It is ambiguous how {describe(variable.shape)} matches the k-space: save the maps "
            f"as {describe(shape)}."
        )
    order = orders[0] if len(orders) == 1 else tuple(usual)
    return AxisRoles(order[:-3], order[-3], (order[-2], order[-1]))
