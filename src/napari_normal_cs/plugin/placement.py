"""Where a layer lies in the world."""

from dataclasses import asdict, dataclass, replace
from typing import Any, Self

import numpy as np
from scipy.linalg import block_diag

from ..acquisition.arrays import Array, Shape

_GAP = 1.06  # Neighbouring pictures start this many widths apart.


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
        shear = np.asarray(layer.shear)
        return cls(
            np.asarray(layer.scale).tolist(),
            np.asarray(layer.translate).tolist(),
            np.asarray(layer.rotate).tolist(),
            shear.tolist(),
            np.asarray(layer.affine.affine_matrix).tolist(),
            [str(unit) for unit in layer.units],
        )

    @classmethod
    def plain(cls, scale: list[float], translate: list[float], units: list[str]) -> Self:
        """Make a placement that neither turns nor shears."""
        ndim = len(scale)
        shear = [0.0] * (ndim * (ndim - 1) // 2)
        return cls(scale, translate, np.eye(ndim).tolist(), shear, np.eye(ndim + 1).tolist(), units)

    @classmethod
    def of_scan(cls, leading: int, spacing: tuple[float, float] | None) -> Self:
        """Place a scan's image at the origin, a pixel being `spacing` in size."""
        ndim = leading + 2
        return cls.plain(
            [1.0] * leading + list(spacing or (1.0, 1.0)), [0.0] * ndim, ["pixel"] * ndim
        )

    @property
    def leading(self) -> int:
        """The number of axes before the image plane."""
        return len(self.scale) - 2

    def options(self) -> dict[str, Any]:
        """Return the keyword arguments that place a new layer here."""
        return asdict(self)

    def at(self, index: tuple[int, ...]) -> Self:
        """Return the placement of a one-slice layer that lies on this slice of a stack."""
        offset = np.zeros(len(self.scale))
        offset[: len(index)] = index
        return replace(self, translate=(self.translate + self._linear() @ offset).tolist())

    def behind(self, count: int) -> "Placement":
        """Return the placement with `count` more axes in front, each counting from 0 in ones."""
        linear = block_diag(np.eye(count), self._linear())
        plain = self.plain([1.0] * len(linear), [0.0] * len(linear), ["pixel"] * count + self.units)
        inner = np.eye(len(linear) + 1)
        inner[:-1, :-1], inner[count:-1, -1] = linear, self.translate
        return replace(plain, affine=(block_diag(np.eye(count), self.affine) @ inner).tolist())

    def plane_matrix(self) -> Array:
        """Return the 2×2 map from steps in the image plane to steps on the screen."""
        return (np.array(self.affine)[:-1, :-1] @ self._linear())[-2:, -2:]

    def beside(self, shape: Shape, *, below: bool = False) -> "Placement":
        """Return an upright 2-D placement right of an image of this shape, or below it."""
        origin = (np.array(self.affine) @ [*self.translate, 1])[-3:-1]
        corners = self.plane_matrix() @ [[0, 0, shape[0], shape[0]], [0, shape[1], 0, shape[1]]]
        start, axis = origin + corners.min(1), 0 if below else 1
        start[axis] += _GAP * np.ptp(corners[axis])
        scale = np.linalg.norm(self.plane_matrix(), axis=0)
        return self.plain(scale.tolist(), start.tolist(), self.units[-2:])

    def _linear(self) -> Array:
        shear = np.array(self.shear)
        if shear.ndim == 1:
            upper, shear = shear, np.eye(len(self.scale))
            shear[np.triu_indices(len(self.scale), 1)] = upper
        return np.array(self.rotate) @ shear @ np.diag(self.scale)
