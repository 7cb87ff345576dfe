"""Where an image's pixels lie: the names, steps, units and position of its axes."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from enum import StrEnum
from typing import Any, Self

import numpy as np

from .arrays import Array

METRES = {"Å": 1e-10, "pm": 1e-12, "nm": 1e-9, "µm": 1e-6, "mm": 1e-3, "cm": 1e-2, "m": 1.0}
METRES |= {"km": 1e3, "inch": 0.0254}


class Axis(StrEnum):
    """What an axis runs over."""

    ROW = "y"
    COLUMN = "x"
    DEPTH = "z"
    TIME = "t"
    CHANNEL = "channel"  # Stains or echoes: images of their own.
    COLOUR = "colour"  # Red, green, blue and perhaps alpha.
    COIL = "coil"
    SHOT = "shot"  # Spokes or arms.
    SAMPLE = "sample"  # Along a shot.
    STACK = "stack"  # Slices of any other kind.


PLANE = (Axis.ROW, Axis.COLUMN)
SPACE = (Axis.COLUMN, Axis.ROW, Axis.DEPTH)  # In the order of an affine's columns.
_PER_AXIS = ("axes", "spacing", "units", "origin")


@dataclass(frozen=True, kw_only=True)
class Geometry:
    """Where an image's pixels lie: the names, spacing, units and position of its axes.

    `load_geometry` reads one from a file. For an array, make one and pass it to `run` or
    `export_image`, which write it to every output that can hold it. Each tuple has one entry for
    each axis of the array, apart from an axis of red, green and blue.

    Parameters
    ----------
    axes
        What each axis runs over: ``"t"``, ``"z"``, ``"y"``, ``"x"``, ``"channel"`` or ``"stack"``.
    spacing
        The step along each axis; 1 where none is stated.
    units
        Each step's unit, such as ``"mm"``, ``"µm"`` or ``"s"``; None where none is stated.
    origin
        The position of the first pixel along each axis, in those units. Zero by default.
    affine
        The 4×4 matrix from (x, y, z) indices to NIfTI's world coordinates (right, anterior,
        superior), in the unit of x. None if the image has no such position.
    header
        The header of a NIfTI file, which is copied to a NIfTI export.

    Examples
    --------
    >>> import napari_normal_cs as ncs
    >>> geometry = ncs.Geometry(axes=("y", "x"), spacing=(0.5, 0.5), units=("µm", "µm"))
    >>> geometry.cut([slice(10, 20)]).origin
    (5.0, 0.0)
    """

    axes: tuple[Axis, ...]
    spacing: tuple[float, ...]
    units: tuple[str | None, ...]
    origin: tuple[float, ...] = ()
    affine: Array | None = field(default=None, compare=False)
    header: Any = field(default=None, compare=False, repr=False)

    def __post_init__(self) -> None:
        vars(self).update(
            axes=tuple(map(Axis, self.axes)),
            spacing=tuple(map(float, self.spacing)),
            units=tuple(self.units),
            origin=tuple(map(float, self.origin)) or (0.0,) * len(self.axes),
            affine=None if self.affine is None else np.array(self.affine, float),
        )
        if len({len(getattr(self, name)) for name in _PER_AXIS}) > 1:
            counts = ", ".join(f"{name} has {len(getattr(self, name))}" for name in _PER_AXIS)
            raise ValueError(
                f"A geometry needs one name, step, unit and origin for each axis, but {counts}."
            )

    @classmethod
    def unscaled(cls, axes: Sequence[Axis]) -> Self:
        """Return the geometry of axes about which nothing is known but their names."""
        return cls(axes=tuple(axes), spacing=(1.0,) * len(axes), units=(None,) * len(axes))

    def as_values(self) -> dict[str, Any]:
        """Return the constructor's arguments, apart from the header, as values for JSON."""
        affine = None if self.affine is None else self.affine.tolist()
        return {name: list(getattr(self, name)) for name in _PER_AXIS} | {"affine": affine}

    @property
    def unit_of_length(self) -> str | None:
        """The unit of the x axis or, if there is no x axis, that of y or z."""
        return next((self.units[self.axes.index(n)] for n in SPACE if n in self.axes), None)

    def world(self) -> Array:
        """Return `affine` or, if there is none, the one that spacing and origin amount to."""
        if self.affine is not None:
            return self.affine
        affine, target = np.eye(4), METRES.get(self.unit_of_length or "")
        for at, name in enumerate(self.axes):
            if name in SPACE:
                own, n = METRES.get(self.units[at] or ""), SPACE.index(name)
                ratio = own / target if own and target else 1.0
                affine[n, [n, 3]] = ratio * self.spacing[at], ratio * self.origin[at]
        return affine

    def cut(self, key: Sequence[int | slice]) -> Self:
        """Return the geometry of ``image[key]``, whose slices have no step and no negative end."""
        key = [*key, *[slice(None)] * (len(self.axes) - len(key))]
        starts = [(each.start or 0) if isinstance(each, slice) else each for each in key]
        kept = [n for n, each in enumerate(key) if isinstance(each, slice)]
        # Only an affine can say where a slice lies along an axis that it no longer has.
        is_placed = self.affine is not None or any(
            name in SPACE and n not in kept and (self.units[n] or self.spacing[n] != 1)
            for n, name in enumerate(self.axes)
        )
        shift, by_name = np.eye(4), dict(zip(self.axes, starts, strict=True))
        shift[:3, 3] = [by_name.get(name, 0) for name in SPACE]
        origin = tuple(np.add(self.origin, np.multiply(starts, self.spacing)))
        moved = replace(self, origin=origin, affine=self.world() @ shift if is_placed else None)
        return moved.transposed(kept)

    def transposed(self, order: Sequence[int]) -> Self:
        """Return the geometry of these axes, in this order. Each keeps its name."""
        picked: dict[str, Any] = {n: [getattr(self, n)[at] for at in order] for n in _PER_AXIS}
        return replace(self, **picked)

    def inserting(self, at: int, name: Axis) -> Self:
        """Return the geometry with one more axis, which has no scale, before the axis `at`."""
        added = zip(_PER_AXIS, (name, 1.0, None, 0.0), strict=True)
        longer: dict[str, Any] = {
            n: (*getattr(self, n)[:at], new, *getattr(self, n)[at:]) for n, new in added
        }
        return replace(self, **longer)

    def pixel_in_millimetres(self) -> tuple[float, float] | None:
        """Return a pixel's height and width, if they are stated as lengths."""
        sizes = self._in_millimetres((-2, -1))
        return (sizes[0], sizes[1]) if sizes else None

    def voxel(self, axis: int) -> tuple[float, ...] | None:
        """Return the step along an axis, and a pixel's size: in millimetres, or else as stated."""
        own = self.transposed((axis, -2, -1))
        if own.axes[0] in SPACE and not any(own.units) and len(set(own.spacing)) > 1:
            return own.spacing
        return self._in_millimetres((axis, -2, -1)) or self.pixel_in_millimetres()

    def _in_millimetres(self, axes: Sequence[int]) -> tuple[float, ...]:
        if not all(self.units[n] in METRES for n in axes):
            return ()
        return tuple(self.spacing[n] * (METRES[self.units[n] or ""] / 1e-3) for n in axes)
