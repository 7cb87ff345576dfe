"""The units of napari's camera, sliders and mouse, which need not be those of the input.

If all layers are in lengths, napari works in the smallest unit among them. A scan in millimetres is
then a thousand times larger in the world once a layer in micrometres has been opened.
"""

from functools import cache
from typing import Any

import numpy as np

from ...acquisition.arrays import Array
from ..model.placement import Placement


def world_scale(viewer: Any, placement: Placement) -> Array:
    """Return how many of the world's units make one of a layer's, along each of its axes."""
    world = (viewer.dims.units or ())[-placement.ndim :]
    if len(world) != placement.ndim:
        return np.ones(placement.ndim)
    return np.array([_ratio(*pair) for pair in zip(placement.units, world, strict=True)])


def in_layer_units(viewer: Any, placement: Placement, position: Any) -> Array:
    """Return a position in the world along a layer's axes, in that layer's units."""
    padded = [0.0] * placement.ndim + list(position)
    return np.array(padded[-placement.ndim :]) / world_scale(viewer, placement)


@cache
def _ratio(unit: str, world: Any) -> float:
    return 1 / float((1 * world).m_as(unit)) if world.is_compatible_with(unit) else 1.0
