"""Where the units' results collect in memory."""

from collections.abc import Mapping
from contextlib import AbstractContextManager, nullcontext
from math import prod
from typing import Any

import numpy as np

from ..acquisition.arrays import Array, Index, Sizes, check_memory, describe
from .tiling import Tiling

# Version 1's checksums leave out a scan's coil maps, crop and noise level. Version 2 has no
# geometry, and estimates the noise of blocks again when it resumes.
VERSION = 3


class MemoryStore:
    """An array for each map, made when a unit first needs it.

    Attributes
    ----------
    checksums
        That of each finished unit's input, and zero for the others.
    scale, channel_scales, model
        What units share: an intensity, or one for each channel; and the values of a `BlockModel`,
        or of each `ChannelModel`.
    """

    def __init__(self, tiling: Tiling) -> None:
        self.tiling, self.version = tiling, VERSION
        self.unit_name = "slice" if tiling.axis is None else "block"
        self.scale: float | None = None
        self.channel_scales: list[float] | None = None
        self.model: dict[str, Any] | None = None
        self.notes: tuple[str, ...] = ()
        self.maps: dict[str, Any] = {}
        self.checksums = np.zeros(tiling.grid, np.uint32)

    def opened(self) -> AbstractContextManager[None]:
        """Return the context in which it may be written."""
        size = 20 * prod(self.tiling.stack + self.tiling.plane)
        if self.tiling.axis is not None and prod(self.tiling.grid) > 1:
            self._check_room(size)
        return nullcontext()

    def check_input(self, index: Index, checksum: int) -> None:
        """Raise unless a unit's input is what the results so far were made from."""
        plane = self.tiling.plane
        if (stored := self.maps["image"].shape[-2:] if "image" in self.maps else plane) != plane:
            change = f"its images are {describe(stored)}, and would now be {describe(plane)}"
        elif self.checksums[index] not in (0, checksum):
            change = (
                f"{self.unit_name} {index} has changed, in its values, mask, coil maps or the like"
            )
        else:
            return
        raise ValueError(
            f"The output was begun on other data: {change}. Restore the input to resume, or "
            "choose another output."
        )

    def put(self, index: Index, maps: Mapping[str, Array], checksum: int) -> None:
        """Store one unit's results, and only then mark it as done."""
        self._write(index, maps)
        self.checksums[index] = checksum

    def _write(self, index: Index, maps: Mapping[str, Array]) -> None:
        tiling, key = self.tiling, self.tiling.key(index)
        for name, values in maps.items():
            if name not in self.maps:
                components = values.shape[len(tiling.size) - 2 : -2]
                shape = (*tiling.stack, *components, *tiling.plane)
                self.maps[name] = self._create(name, shape, values.dtype)
            self.maps[name][*key[:-2], ..., *key[-2:]] = values

    def _create(self, name: str, shape: Sizes, dtype: np.dtype[Any]) -> Any:
        self._check_room(prod(shape) * dtype.itemsize)
        return np.zeros(shape, dtype)

    def _check_room(self, size: int) -> None:
        what = f"A stack of {describe(self.tiling.stack)} results"
        check_memory(size, what, "write them to a .zarr output instead")
