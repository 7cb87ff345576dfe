"""Where a stack's results collect: in memory, or in a Zarr group that a later run can resume."""

import shutil
from collections.abc import Mapping
from math import prod
from pathlib import Path
from typing import Any

import numpy as np

from ..acquisition.arrays import Array, Sizes, check_memory, describe
from ..acquisition.slices import Index
from ..io.errors import RefusedError, reading
from ..io.files import check_version, draft_of, try_writing_in, writing
from ..io.formats.zarr_folders import STACK_FORMAT
from ..io.recipes import from_table, to_table
from .tiling import Tiling

VERSION = 2  # The checksums of version 1 leave out a scan's coil maps, crop and noise level.


class MemoryStore:
    """Arrays over the stack's axes, each made when a slice first needs it.

    `checksums` has that of each finished slice's input, and zero for the others. With a `tiling`,
    its blocks take the place of slices.
    """

    def __init__(self, shape: Index, tiling: Tiling | None = None) -> None:
        self.shape, self._tiling = shape, tiling
        self.version = VERSION
        self.scale: float | None = None
        self.arrays: dict[str, Any] = {}
        self.checksums = np.zeros(shape, np.uint32)

    def check_input(self, index: Index, checksum: int, image_shape: Sizes) -> None:
        """Raise unless a slice's input is what the results so far were made from."""
        stored = self.arrays["image"].shape[-2:] if "image" in self.arrays else image_shape
        if stored != image_shape:
            change = f"its images are {describe(stored)}, and would now be {describe(image_shape)}"
        elif self.checksums[index] not in (0, checksum):
            part = "block" if self._tiling else "slice"
            change = f"{part} {index} has changed, in its values, mask, coil maps or the like"
        else:
            return
        raise ValueError(
            f"The output was begun on other data: {change}. Restore the input to resume, or "
            "choose another output."
        )

    def begin(self, scale: float) -> None:
        """Get ready for the first slice."""
        self.scale = scale

    def put(self, index: Index, planes: Mapping[str, Array], checksum: int) -> None:
        """Store one slice's results, and only then mark it as done."""
        for name, plane in planes.items():
            if name not in self.arrays:
                self.arrays[name] = self._create(name, plane)
            self.arrays[name][
                self._tiling.place(index) if self._tiling and plane.ndim else index
            ] = plane
        self.checksums[index] = checksum

    def _create(self, name: str, plane: Array) -> Any:
        shape, _ = self._array_for(plane)
        what = f"A stack of {describe(self._tiling.stack if self._tiling else self.shape)} results"
        check_memory(prod(shape) * plane.itemsize, what, "give a Zarr output to stream to")
        return np.zeros(shape, plane.dtype)

    def _array_for(self, plane: Array) -> tuple[Sizes, Sizes]:
        """Return the shape and the chunks of the array that such a plane goes in."""
        # Checksums share one small chunk, and every chunk is replaced atomically.
        if not plane.ndim:
            return self.shape, self.shape
        if self._tiling:
            return self._tiling.array_for(plane)
        return self.shape + plane.shape, (1,) * len(self.shape) + plane.shape


class ZarrStore(MemoryStore):
    """The same on disk, a chunk to a slice. Nothing on disk changes before the first slice.

    An existing store is resumed, and must have the same `settings`, unless it is to be overwritten.
    """

    def __init__(
        self,
        shape: Index,
        path: Path,
        settings: dict[str, Any],
        *,
        overwrite: bool = False,
        tiling: Tiling | None = None,
    ) -> None:
        super().__init__(shape, tiling)
        self._path, self._settings = path, settings
        self._group: Any = None
        with writing(path):
            has_stack = _holds_stack(path)
            first = path.resolve().parent if has_stack and overwrite else path
            try_writing_in(next(folder for folder in (first, *first.parents) if folder.exists()))
        self._overwrite = overwrite
        if has_stack and not overwrite:
            with reading(path):
                self._resume()

    def put(self, index: Index, planes: Mapping[str, Array], checksum: int) -> None:
        planes = {**planes, "checksums": np.array(checksum, np.uint32)}
        with writing(self._path):
            if self._group is None and self._overwrite and _holds_stack(self._path):
                self._replace_old_stack(index, planes, checksum)
                return
            if self._group is None:
                self._start(self._path)
            super().put(index, planes, checksum)

    def _replace_old_stack(self, index: Index, planes: Mapping[str, Array], checksum: int) -> None:
        """Write the first slice beside the old stack, which gives way only if that succeeds."""
        draft = draft_of(self._path)
        try:
            self._start(draft)
            super().put(index, planes, checksum)
            _replace_folder(self._path.resolve(), draft)
        finally:
            shutil.rmtree(draft, ignore_errors=True)
        self._open()

    def _start(self, folder: Path) -> None:
        import zarr

        stamp = {"format": STACK_FORMAT, "version": VERSION, "settings": self._settings}
        self._group = zarr.create_group(folder, attributes=stamp | {"scale": self.scale})

    def _open(self) -> None:
        import zarr

        self._group = zarr.open_group(self._path, mode="r+")
        # A full disk can leave an array's folder empty.
        names = (file.parent.name for file in self._path.glob("*/zarr.json"))
        self.arrays = {name: self._group[name] for name in names}

    def _resume(self) -> None:
        self._open()
        attributes: dict[str, Any] = dict(self._group.attrs)
        check_version(attributes["version"], VERSION)
        if changed := _differences(_with_defaults(attributes["settings"]), self._settings):
            raise RefusedError(
                f"It was begun with other settings ({'; '.join(changed)}). Restore them to "
                "resume, or choose another output."
            )
        self.version, self.scale = attributes["version"], attributes["scale"]
        if "checksums" in self.arrays:
            self.checksums = np.array(self.arrays["checksums"][...])

    def _create(self, name: str, plane: Array) -> Any:
        shape, chunks = self._array_for(plane)
        return self._group.create_array(name, shape=shape, chunks=chunks, dtype=plane.dtype)


def is_stack(path: Path) -> bool:
    """Whether `path` is a Zarr group that a stack run wrote."""
    import zarr

    try:
        return zarr.open_group(path, mode="r").attrs.get("format") == STACK_FORMAT
    except (OSError, ValueError):
        return False


def stored_block(path: Path) -> Sizes | None:
    """Return the size of the blocks that a stack was begun in, if there is one."""
    import zarr

    if not is_stack(path):
        return None
    attributes: dict[str, Any] = dict(zarr.open_group(path, mode="r").attrs)
    return tuple(attributes["settings"].get("block", ())) or None


def _holds_stack(path: Path) -> bool:
    """Whether there is a stack at `path`, as opposed to nothing. Anything else is refused."""
    if not path.exists() or (path.is_dir() and not any(path.iterdir())):
        return False
    if not is_stack(path):
        raise ValueError(f"{path} exists and is not a stack of results: choose another name.")
    return True


def _replace_folder(target: Path, draft: Path) -> None:
    """Put `draft` in the place of `target`, which is deleted only once that has succeeded."""
    old = draft_of(target)
    try:
        target.rename(old)
        draft.rename(target)
    except BaseException:
        if not target.exists():
            old.rename(target)
        raise
    shutil.rmtree(old, ignore_errors=True)


def _with_defaults(settings: dict[str, Any]) -> dict[str, Any]:
    own = {name: settings[name] for name in ("shape", "block") if name in settings}
    recipe = from_table({"version": 1} | {k: v for k, v in settings.items() if k not in own})
    return {k: v for k, v in to_table(recipe).items() if k != "version"} | own


def _differences(before: dict[str, Any], now: dict[str, Any]) -> list[str]:
    changed = []
    for key in sorted(before.keys() | now.keys()):
        old, new = before.get(key), now.get(key)
        if isinstance(old, dict) and isinstance(new, dict):
            changed += _differences(old, new)
        elif old != new:
            changed.append(f"{key} was {old}, and is now {new}")
    return changed
