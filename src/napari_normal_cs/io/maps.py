"""Reading coil sensitivities. They are images, so nothing is transformed or moved."""

import re
from collections.abc import Callable
from functools import partial
from itertools import permutations
from pathlib import Path

import numpy as np

from ..acquisition.arrays import Array, describe
from .axes import AxisRoles, stated_roles
from .errors import AmbiguousError, RefusedError, reading
from .formats.contents import Variable
from .formats.table import read_contents
from .slicing import Slicer
from .variables import listing, with_parts_joined

_MAPS_NAME = re.compile("sens|map|csm|smap|b1", re.IGNORECASE)


def read_maps(path: Path, shape: tuple[int, ...]) -> Callable[[tuple[int, ...]], Array]:
    """Return a function that gives the maps of one slice of k-space of `shape`, or with ``()`` all.

    One set of maps may serve every slice.
    """
    with reading(path):
        variables = with_parts_joined(read_contents(path).variables)
        for wanted in dict.fromkeys([shape, shape[-3:]]):
            names = [n for n, v in variables.items() if sorted(v.long_sizes) == sorted(wanted)]
            names = names if len(names) == 1 else list(filter(_MAPS_NAME.search, names))
            if len(names) == 1:
                slicer = Slicer(variables[names[0]], _roles(variables[names[0]], wanted))
                if wanted == shape:
                    return slicer.read
                return partial(_shared, slicer.read(()), shape)
        raise RefusedError(
            f"Expected one set of coil maps of {describe(shape)}, and found {listing(variables)}. "
            "In BART, 'ecalib -m1' makes a single set."
        )


def _shared(maps: Array, shape: tuple[int, ...], index: tuple[int, ...]) -> Array:
    return np.broadcast_to(maps, shape)[index]


def _roles(variable: Variable, shape: tuple[int, ...]) -> AxisRoles:
    """Match the axes by their sizes. Rows come before columns, and the plane is at one end."""
    if variable.axes is not None:
        return stated_roles(variable)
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
