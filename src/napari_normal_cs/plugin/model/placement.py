"""Where a layer lies in the world."""

from dataclasses import asdict, dataclass, replace
from typing import Any, Self

import numpy as np
from scipy.linalg import block_diag

from ...acquisition.arrays import Array, Shape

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
        """Copy a layer's transform."""
        return cls(
            np.asarray(layer.scale).tolist(),
            np.asarray(layer.translate).tolist(),
            np.asarray(layer.rotate).tolist(),
            np.asarray(layer.shear).tolist(),
            np.asarray(layer.affine.affine_matrix).tolist(),
            [str(unit) for unit in layer.units],
        )

    @classmethod
    def of_scan(
        cls, leading: int, spacing: tuple[float, float] | None, step: float | None = None
    ) -> Self:
        """Place a scan's image at the origin, with pixels of `spacing` and slices `step` apart."""
        ndim, steps = leading + 2, [1.0] * leading
        steps[-1:] = [step or 1.0] * bool(leading)
        return cls(
            scale=steps + list(spacing or (1.0, 1.0)),
            translate=[0.0] * ndim,
            rotate=np.eye(ndim).tolist(),
            shear=[0.0] * (ndim * (ndim - 1) // 2),
            affine=np.eye(ndim + 1).tolist(),
            units=["pixel"] * ndim,
        )

    @property
    def ndim(self) -> int:
        """The number of axes."""
        return len(self.scale)

    @property
    def matrix(self) -> Array:
        """The homogeneous map from data coordinates to the world."""
        inner = block_diag(self._linear(), 1.0)
        inner[:-1, -1] = self.translate
        return np.array(self.affine) @ inner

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
