"""Regions of interest: the user's shapes and points, on the pixels of the slice in view.

The user reads "region". In the code that word means a recipe's crop, and so these are `Roi`s.
"""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import islice
from typing import NamedTuple

import numpy as np

from ...acquisition.arrays import Array, Mask, Shape
from .drawings import paths_in, pixels_of
from .extents import Extent
from .resampling import index_map
from .sources import Source

MOST_LISTED = 100  # A Points layer may hold a million.


class RoiKey(NamedTuple):
    """A layer's key, and the index of one of its shapes or points. None stands for them all."""

    layer: str
    number: int | None = None


@dataclass(frozen=True, eq=False)
class Roi:
    """One shape or point, as a `path` in the rows and columns of a plane of this `shape`."""

    key: RoiKey
    name: str
    path: Array
    shape: Shape

    @cached_property
    def pixels(self) -> tuple[Array, Array]:
        """The rows and the columns of its pixels."""
        return pixels_of(self.path, self.shape)


def rois_on(source: Source, layers: Iterable[Source]) -> Iterator[Roi]:
    """Yield the shapes and points of these layers that reach a source's slice in view."""
    for layer in layers:
        if not (layer.is_shapes and layer.data):
            continue
        matrix = index_map(source, layer)
        plane = np.c_[matrix[:, -3:-1], matrix @ [*source.index, 0, 0, 1]]
        for number, path in paths_in(layer.data, plane):
            if (path.max(0) >= -0.5).all() and (path.min(0) + 0.5 < source.shape).all():
                key = RoiKey(layer.key, number)
                yield Roi(key, name_of(key, layer), path, source.shape)


def listed_rois(source: Source | None, layers: Iterable[Source]) -> list[Roi]:
    """Return the first of them, as many as a list has room for."""
    return [] if source is None else list(islice(rois_on(source, layers), MOST_LISTED))


def name_of(key: RoiKey, layer: Source) -> str:
    """Return what a region is called. Shapes are counted from one, in the order of drawing."""
    return f"all of {layer.name}" if key.number is None else f"{layer.name} #{key.number + 1}"


def pixels_within(key: RoiKey, layer: Source, source: Source, extent: Extent) -> Mask:
    """Return a region on the slices of an extent, shaped as the image that is solved there."""
    window = tuple(extent.key[axis] for axis in source.axes)
    slices = [source]
    if (axis := extent.joined) is not None:
        before, after = source.position[:axis], source.position[axis + 1 :]
        places = np.arange(source.data.shape[axis])[extent.key[axis]].tolist()
        slices = [replace(source, position=(*before, at, *after)) for at in places]
    planes = []
    for each in slices:
        plane = np.zeros(source.shape, bool)
        for roi in rois_on(each, [layer]):
            if key.number in (None, roi.key.number):
                plane[roi.pixels] = True
        planes.append(plane[window].copy())
    if not np.any(planes):
        raise ValueError(
            f"The region, {name_of(key, layer)}, has no pixel in the part that is solved: go to "
            "its slice and centre the view on it, or score the whole image."
        )
    return planes[0] if extent.joined is None else np.stack(planes)
