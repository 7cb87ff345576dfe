"""Describing an image as OME-Zarr 0.5, which has the axes t, c, z, y and x, in that order."""

from dataclasses import dataclass
from itertools import permutations
from typing import Any, Self

from ...acquisition.geometry import Axis, Geometry

_TYPES = {"t": "time", "c": "channel", "z": "space", "y": "space", "x": "space"}
_LENGTHS = {"Å": "angstrom", "inch": "inch"} | {
    f"{symbol}m": f"{prefix}meter"
    for symbol, prefix in zip(
        [*"pnµmck", ""], ("pico", "nano", "micro", "milli", "centi", "kilo", ""), strict=True
    )
}
_TIMES = {"ns": "nanosecond", "µs": "microsecond", "ms": "millisecond", "s": "second"}
_UNITS = {"space": _LENGTHS, "time": _TIMES | {"min": "minute", "h": "hour"}, "channel": {}}


@dataclass(frozen=True)
class OmeImage:
    """An image's axes as OME wants them: their `order`, and then their `names` and `geometry`."""

    order: tuple[int, ...]
    names: tuple[str, ...]
    geometry: Geometry

    @classmethod
    def of(cls, geometry: Geometry, *, is_series: bool) -> Self | None:
        """Name the axes that have no name, so that few must move. None if OME cannot hold them."""
        stated = [None if axis is Axis.STACK else axis.value[0] for axis in geometry.axes]
        free = [name for name in ("tzc" if is_series else "ztc") if name not in stated]
        choices = []
        for given in map(iter, permutations(free, stated.count(None))):
            names = [name or next(given) for name in stated]
            order = sorted(range(len(names)), key=lambda n: [*_TYPES].index(names[n]))
            if len(set(names)) == len(names) and sum(name in "zyx" for name in names) >= 2:
                choices.append(
                    cls(tuple(order), tuple(names[n] for n in order), geometry.transposed(order))
                )
        return max(choices, key=lambda each: each.is_in_order, default=None)

    @property
    def is_in_order(self) -> bool:
        """Whether the image needs no transposing."""
        return self.order == tuple(sorted(self.order))

    def metadata(self, path: str) -> dict[str, Any]:
        """Return the ``ome`` attribute of a group whose array at `path` is the image."""
        axes = [{"name": name, "type": _TYPES[name]} for name in self.names]
        for axis, unit in zip(axes, self.geometry.units, strict=True):
            if unit in (known := _UNITS[axis["type"]]):
                axis["unit"] = known[unit]
        transforms = [
            {"type": "scale", "scale": list(self.geometry.spacing)},
            {"type": "translation", "translation": list(self.geometry.origin)},
        ]
        level = {"path": path, "coordinateTransformations": transforms}
        return {
            "version": "0.5",
            "multiscales": [{"name": "image", "axes": axes, "datasets": [level]}],
        }
