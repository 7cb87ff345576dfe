"""The geometry of a layer, which everything that is made from it carries."""

from collections.abc import Sequence
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from ...acquisition.arrays import Array
from ...acquisition.geometry import PLANE, SPACE, Axis, Geometry
from ...io.formats.planes import geometry_for
from ...io.formats.units import SECONDS, ratio, unit_named
from ...io.images import load_geometry
from .placement import Placement

_NAMES = {str(axis): axis for axis in (*SPACE, Axis.TIME, Axis.CHANNEL, Axis.STACK)}
_NAMES |= {"time": Axis.TIME, "c": Axis.CHANNEL}


class Stated(NamedTuple):
    """The geometry that a file states, and where our reader put its layer."""

    geometry: Geometry
    placement: Placement


def layer_geometry(
    placement: Placement, labels: Sequence[str], stated: Stated | None = None
) -> Geometry:
    """Return where a layer's pixels lie.

    Parameters
    ----------
    placement, labels
        The layer's transform, and the labels of its axes.
    stated
        What its file says. While the layer lies where it was put, this is the answer, with the
        file's own affine and header. After a move, it still gives the units that the layer lacks.
    """
    units = tuple(map(unit_named, placement.units))
    if stated is not None and stated.placement.ndim == placement.ndim:
        known = geometry_for((1,) * placement.ndim, stated.geometry)
        units = tuple(own or file for own, file in zip(units, known.units, strict=True))
        is_unmoved = np.allclose(placement.matrix, stated.placement.matrix, 1e-9, 1e-15)
        if is_unmoved and units[-2:] == known.units[-2:]:
            return known
        labels = [own if own in _NAMES else n for own, n in zip(labels, known.axes, strict=True)]
    axes, matrix = _axes(labels, units, placement), placement.matrix
    return Geometry(
        axes=axes,
        spacing=tuple(placement.steps),
        units=units,
        origin=tuple(matrix[:-1, -1]),
        affine=_affine(axes, units, placement),
    )


def _axes(labels: Sequence[str], units: Sequence[str | None], at: Placement) -> tuple[Axis, ...]:
    """Name the axes by their labels or units. The last one left of a placed layer is its depth."""
    names = [_NAMES.get(str(label).lower()) for label in labels]
    if any(names.count(name) > 1 for name in (*SPACE, Axis.TIME)):
        names = [None] * len(names)
    if not set(PLANE) <= set(names):
        names = [None if name in PLANE else name for name in names[:-2]] + list(PLANE)
    if Axis.TIME not in names:
        clocks = [n for n, unit in enumerate(units) if unit in SECONDS and names[n] is None]
        names = [Axis.TIME if n in clocks[:1] else name for n, name in enumerate(names)]
    is_placed = any(units) or not np.array_equal(at.matrix, np.eye(at.ndim + 1))
    if is_placed and Axis.DEPTH not in names and None in names:
        names[len(names) - 1 - names[::-1].index(None)] = Axis.DEPTH
    return tuple(name or Axis.STACK for name in names)


def _affine(axes: tuple[Axis, ...], units: Sequence[str | None], at: Placement) -> Array | None:
    """Return the map from (x, y, z) indices to the world, if steps and an origin cannot say it."""
    if np.allclose(at.matrix[:-1, :-1], np.diag(at.steps), 1e-9, 1e-12 * at.steps.max()):
        return None
    rows = [n for n, name in enumerate(SPACE) if name in axes]
    own = [axes.index(SPACE[n]) for n in rows]
    ratios = [[ratio(units[n], units[axes.index(Axis.COLUMN)])] for n in own]
    affine = np.eye(4)
    affine[np.ix_(rows, [*rows, 3])] = ratios * at.matrix[np.ix_(own, [*own, -1])]
    return affine


@lru_cache(8)
def stated_by(path: str, ndim: int, layer_key: str) -> Stated | None:
    """Return what a file states that another reader opened, once for each layer.

    Such a reader may ignore the spacing, so the file's holds while the layer has no transform.
    """
    try:
        geometry = load_geometry(path)
    except (ValueError, OSError):
        return None
    if geometry is None or len(geometry.axes) != ndim:
        return None
    return Stated(geometry, Placement.of_geometry(Geometry.unscaled(geometry.axes)))
