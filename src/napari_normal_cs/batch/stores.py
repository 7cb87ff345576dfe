"""Where a stack's results collect: in memory, or in a Zarr group that a later run can resume."""

from collections.abc import Mapping
from math import prod
from pathlib import Path
from typing import Any

import numpy as np

from ..acquisition.arrays import Array, check_memory, describe
from ..acquisition.slices import Index
from ..io.files import RefusedError, check_version, reading

FORMAT = "napari-normal-cs stack"
VERSION = 1


class MemoryStore:
    """Arrays over the stack's axes, each made when a slice first needs it.

    `checksums` has that of each finished slice's input, and zero for the others.
    """

    def __init__(self, shape: Index) -> None:
        self.shape = shape
        self.scale: float | None = None
        self.arrays: dict[str, Any] = {}
        self.checksums = np.zeros(shape, np.uint32)

    def begin(self, scale: float) -> None:
        """Get ready for the first slice."""
        self.scale = scale

    def put(self, index: Index, planes: Mapping[str, Array], checksum: int) -> None:
        """Store one slice's results, and only then mark it as done."""
        for name, plane in planes.items():
            if name not in self.arrays:
                self.arrays[name] = self._create(name, plane)
            self.arrays[name][index] = plane
        self.checksums[index] = checksum

    def _create(self, name: str, plane: Array) -> Any:
        what = f"A stack of {describe(self.shape)} results"
        check_memory(prod(self.shape) * plane.nbytes, what, "give a Zarr output to stream to")
        return np.zeros(self.shape + plane.shape, plane.dtype)


class ZarrStore(MemoryStore):
    """The same on disk, a chunk to a slice. An existing store must have the same `settings`."""

    def __init__(self, shape: Index, path: Path, settings: dict[str, Any]) -> None:
        import zarr

        super().__init__(shape)
        self._path, self._settings = path, settings
        if not path.exists() or (path.is_dir() and not any(path.iterdir())):
            return
        if not is_stack(path):
            raise ValueError(f"{path} exists and is not a stack of results: choose another name.")
        self._group = zarr.open_group(path, mode="r+")
        attributes: dict[str, Any] = dict(self._group.attrs)
        with reading(path):
            check_version(attributes["version"], VERSION)
            if changed := _differences(attributes["settings"], settings):
                raise RefusedError(
                    f"It was begun with other settings ({'; '.join(changed)}). Restore them to "
                    "resume, or choose another output."
                )
        self.scale = attributes["scale"]
        self.arrays = dict(self._group.arrays())
        if "checksums" in self.arrays:
            self.checksums = np.array(self.arrays["checksums"][...])

    def begin(self, scale: float) -> None:
        import zarr

        if self.scale is None:
            stamp = {"format": FORMAT, "version": VERSION, "settings": self._settings}
            self._group = zarr.create_group(self._path, attributes=stamp | {"scale": scale})
        super().begin(scale)

    def put(self, index: Index, planes: Mapping[str, Array], checksum: int) -> None:
        super().put(index, {**planes, "checksums": np.array(checksum, np.uint32)}, checksum)

    def _create(self, name: str, plane: Array) -> Any:
        # Checksums share one small chunk, and every chunk is replaced atomically.
        chunks = (1,) * len(self.shape) + plane.shape if plane.ndim else self.shape
        shape = self.shape + plane.shape
        return self._group.create_array(name, shape=shape, chunks=chunks, dtype=plane.dtype)


def is_stack(path: Path) -> bool:
    """Whether `path` is a Zarr group that a stack run wrote."""
    import zarr

    try:
        return zarr.open_group(path, mode="r").attrs.get("format") == FORMAT
    except (OSError, ValueError):
        return False


def _differences(before: dict[str, Any], now: dict[str, Any]) -> list[str]:
    changed = []
    for key in sorted(before.keys() | now.keys()):
        old, new = before.get(key), now.get(key)
        if isinstance(old, dict) and isinstance(new, dict):
            changed += _differences(old, new)
        elif old != new:
            changed.append(f"{key} was {old}, and is now {new}")
    return changed
