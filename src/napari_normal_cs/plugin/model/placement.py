"""Where a layer lies in the world."""

from dataclasses import asdict, dataclass, replace
from functools import cached_property, partial
from typing import Any, Self

import numpy as np
from scipy.linalg import block_diag

from ...acquisition.arrays import Array, Shape
from ...acquisition.geometry import Geometry

Axes = tuple[int, int]


@dataclass(frozen=True)
class Placement:
    """A layer's transform as plain lists, so that it can be compared, copied and saved."""

    scale: list[float]
    translate: list[float]
    rotate: list[list[float]]
    shear: list[float]
    affine: list[list[float]]
    units: list[str]

    @classmethod
    def of(cls, layer: Any) -> Self:
        """Copy the transform of a layer, or of the options that napari gives a writer."""
        read = layer.__getitem__ if isinstance(layer, dict) else partial(getattr, layer)
        parts = [read(name) for name in ("scale", "translate", "rotate", "shear", "affine")]
        lists = [np.asarray(each).tolist() for each in parts]
        return cls(*lists, [str(unit) for unit in read("units")])  # type: ignore[call-arg]

    @classmethod
    def of_geometry(cls, geometry: Geometry) -> Self:
        """Place a layer by a file's spacing, origin and units. It stays upright."""
        ndim = len(geometry.axes)
        return cls(
            scale=list(geometry.spacing),
            translate=list(geometry.origin),
            rotate=np.eye(ndim).tolist(),
            shear=[0.0] * (ndim * (ndim - 1) // 2),
            affine=np.eye(ndim + 1).tolist(),
            units=[unit or "pixel" for unit in geometry.units],
        )

    @property
    def ndim(self) -> int:
        """The number of axes."""
        return len(self.scale)

    @cached_property
    def matrix(self) -> Array:
        """The homogeneous map from data coordinates to the world."""
        inner = block_diag(self._linear(), 1.0)
        inner[:-1, -1] = self.translate
        return np.array(self.affine) @ inner

    @property
    def steps(self) -> Array:
        """The distance in the world from one pixel to the next, along each axis."""
        return np.linalg.norm(self.matrix[:-1, :-1], axis=0)

    def options(self) -> dict[str, Any]:
        """Return the keyword arguments that place a new layer here."""
        return asdict(self)

    def shifted(self, offset: Any) -> Self:
        """Return the placement of a layer whose first pixel lies on this one's pixel `offset`."""
        return replace(self, translate=(self.translate + self._linear() @ offset).tolist())

    def stretched(self, axes: Axes, shape: Shape, over: Shape) -> Self:
        """Return the placement at which a plane of `shape` covers one of another shape."""
        factors = np.ones(self.ndim)
        factors[list(axes)] = np.divide(over, shape)
        return replace(self.shifted((factors - 1) / 2), scale=(self.scale * factors).tolist())

    def _linear(self) -> Array:
        shear = np.array(self.shear)
        if shear.ndim == 1:
            upper, shear = shear, np.eye(self.ndim)
            shear[np.triu_indices(self.ndim, 1)] = upper
        return np.array(self.rotate) @ shear @ np.diag(self.scale)


@dataclass(frozen=True)
class Plane:
    """One slice of a layer: a `placement` of its own, and the two `axes` that it spans."""

    placement: Placement
    axes: Axes

    @property
    def matrix(self) -> Array:
        """The 2×2 map from steps in the plane to steps along the same axes of the world."""
        return self.placement.matrix[np.ix_(self.axes, self.axes)]

    def embed(self, image: Array) -> Array:
        """Give an image, colour or not, the other axes of its layer, each of length one."""
        others = [axis for axis in range(self.placement.ndim) if axis not in self.axes]
        return np.expand_dims(image, others)

    def embed_points(self, points: Array) -> Array:
        """Give (row, column) pairs, in the last axis, a zero for each other axis of the layer."""
        embedded = np.zeros((*points.shape[:-1], self.placement.ndim))
        embedded[..., list(self.axes)] = points
        return embedded

    def locate(self, position: Any) -> Array:
        """Return the (row, column) under a position in the world."""
        world = [*np.asarray(position)[-self.placement.ndim :], 1]
        return np.linalg.solve(self.placement.matrix, world)[list(self.axes)]
