"""A ``.zarr`` output is an OME-Zarr 0.5 image that a later run can resume.

It has the image's scale and translation, and napari-ome-zarr opens it. OME allows at most five
axes, so a result with more is plain Zarr.

``image``, ``normals``, ``edge_weights``
    The maps, with the stack's axes first. A chunk is one slice, or one slice of a block.
``view``
    The image's magnitude in OME's order of axes, (t, c, z, y, x). It is there only if the image is
    complex or has another order. The attribute `shown` names the array that OME readers get.
``checksums``
    The CRC-32 of the input of each finished slice or block, and 0 for the others.
attributes ``format`` and ``version``
    ``napari-normal-cs stack``, and 3. Versions 1 and 2 resume too, and stay plain Zarr. The
    checksums of version 1 do not cover coil maps.
attribute ``settings``
    The recipe, with the `shape` and any `block` size.
attributes ``scale`` and ``channel_scales``
    The intensity scale, and that of each channel. A resumed run keeps them.
attribute ``model``
    The noise model and the strength that blocks, or each channel's slices, share. A resumed run
    keeps it.
attribute ``geometry``
    The same as in a ``.ncs`` file. It keeps a rotation, which OME cannot.

While a run writes, it holds a lock on ``.NAME.zarr.lock`` beside the store, and any other run is
refused. When a store is overwritten, as with ``--force``, the old one stays until the first new
slice is solved.
"""

import os
import shutil
from collections.abc import Iterator, Mapping
from contextlib import contextmanager, suppress
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from ..acquisition.arrays import Array, Index, Sizes, magnitude
from ..acquisition.protocol import FORMER_SETTINGS, Acquisition
from ..io.errors import RefusedError, reading
from ..io.files import check_version, draft_of, try_writing_in, writing
from ..io.formats.ome_zarr import OmeImage
from ..io.formats.zarr_folders import STACK_FORMAT
from ..io.recipes import Recipe, from_table, to_table
from ..methods.parameters import Unchosen
from .plan import Plan
from .stores import VERSION, MemoryStore

_OWN_SETTINGS = ("shape", "block")
_VIEW = "view"  # The image's magnitude with OME's order of axes, where the image is not that.


class ZarrStore(MemoryStore):
    """The maps on disk, a chunk to a slice or tile. Nothing changes before the first unit is done.

    An existing store is resumed, and must have the same settings, unless it is to be overwritten.
    """

    def __init__(self, plan: Plan, path: Path, overwrite: bool) -> None:
        super().__init__(plan.tiling)
        self._plan, self._path, self._overwrite = plan, path, overwrite
        self._ome = OmeImage.of(plan.geometry, is_series=plan.recipe.joint == "series")
        self._group: Any = None
        self._others: dict[str, Any] = {}
        with writing(path):
            first = path.resolve().parent if _holds_stack(path) and overwrite else path
            try_writing_in(next(folder for folder in (first, *first.parents) if folder.exists()))

    @contextmanager
    def opened(self) -> Iterator[None]:
        with _only_writer(self._path):
            if _holds_stack(self._path) and not self._overwrite:
                with reading(self._path):
                    self._resume()
            yield

    def put(self, index: Index, maps: Mapping[str, Array], checksum: int) -> None:
        with writing(self._path):
            if self._group is not None:
                self._add(index, maps, checksum)
            elif not _holds_stack(self._path):
                self._start(self._path, maps["image"])
                self._add(index, maps, checksum)
            else:  # The old stack gives way only once the first unit is safely written beside it.
                draft = draft_of(self._path)
                try:
                    self._start(draft, maps["image"])
                    self._add(index, maps, checksum)
                    _replace_folder(self._path.resolve(), draft)
                finally:
                    shutil.rmtree(draft, ignore_errors=True)
                self._open()
        self.checksums[index] = checksum

    def _add(self, index: Index, maps: Mapping[str, Array], checksum: int) -> None:
        self._write(index, maps)
        if self._ome is not None and self._group.attrs.get("shown") == _VIEW:
            self._write_view(index, maps["image"], self._ome)
        # Checksums share one small chunk, and every chunk is replaced atomically.
        grid = self.tiling.grid
        self._other("checksums", shape=grid, chunks=grid, dtype=np.uint32)[index] = checksum

    def _write_view(self, index: Index, image: Array, ome: OmeImage) -> None:
        whole = self.tiling.stack + self.tiling.plane
        spans = [
            at if isinstance(at, slice) else slice(at, at + 1) for at in self.tiling.key(index)
        ]
        shape, chunks, key = (
            tuple(each[n] for n in ome.order) for each in (whole, self._chunks(whole), spans)
        )
        view = self._other(_VIEW, shape=shape, chunks=chunks, dtype="f4", dimension_names=ome.names)
        view[key] = (
            magnitude(image).reshape([at.stop - at.start for at in spans]).transpose(ome.order)
        )

    def _other(self, name: str, **layout: Any) -> Any:
        """Return an array that is no map, creating it if need be."""
        if name not in self._others:
            self._others[name] = self._group.create_array(name, **layout)
        return self._others[name]

    def _create(self, name: str, shape: Sizes, dtype: np.dtype[Any]) -> Any:
        names = self._ome.names if self._ome and self._group.attrs.get("shown") == name else None
        options = {"chunks": self._chunks(shape), "dtype": dtype, "dimension_names": names}
        return self._group.create_array(name, shape=shape, **options)

    def _chunks(self, shape: Sizes) -> Sizes:
        depth = len(self.tiling.stack)
        return *[1] * depth, *shape[depth:-2], *self.tiling.core[-2:]

    def _start(self, folder: Path, image: Array) -> None:
        import zarr

        stamp = {"format": STACK_FORMAT, "version": VERSION, "settings": self._settings()}
        stamp |= {"scale": self.scale, "channel_scales": self.channel_scales, "model": self.model}
        stamp["geometry"] = self._plan.geometry.as_values()
        if (ome := self._ome) is not None:
            stamp["shown"] = shown = "image" if ome.is_in_order and np.isrealobj(image) else _VIEW
            stamp["ome"] = ome.metadata(shown)
        self._group = zarr.create_group(folder, attributes=stamp, zarr_format=3)

    def _open(self) -> None:
        import zarr

        self._group = zarr.open_group(self._path, mode="r+")
        # A full disk can leave an array's folder empty.
        files = [*self._path.glob("*/zarr.json"), *self._path.glob("*/.zarray")]
        self.maps = {file.parent.name: self._group[file.parent.name] for file in files}
        self._others = {n: self.maps.pop(n) for n in (_VIEW, "checksums") if n in self.maps}

    def _resume(self) -> None:
        self._open()
        attributes: dict[str, Any] = dict(self._group.attrs)
        check_version(attributes["version"], VERSION)
        self.version, self.scale = attributes["version"], attributes["scale"]
        stored = self._restated(attributes["settings"])
        if self.version < 3:
            self._keep_model(stored)
        if changed := _differences(stored, self._settings()):
            raise RefusedError(
                f"It was begun with other settings ({'; '.join(changed)}). Restore them to "
                "resume, or choose another output."
            )
        self.model, self.channel_scales = map(attributes.get, ("model", "channel_scales"))
        if "checksums" in self._others:
            self.checksums = np.array(self._others["checksums"][...])

    def _keep_model(self, stored: dict[str, Any]) -> None:
        """Go on with the model that an old store began with, unless another was asked for."""
        recipe, before = self._plan.recipe, stored.get("parameters", {})
        given = recipe.acquisition
        former = {
            n: v for n, v in FORMER_SETTINGS.items() if getattr(given, n) == getattr(Acquisition, n)
        }
        self._plan.revise(recipe := replace(recipe, acquisition=replace(given, **former)))
        kept = {
            n: before[n]
            for n, value in recipe.params.items()
            if isinstance(value, Unchosen) and n in before
        }
        if kept and stored["method"] == recipe.method:
            self._plan.revise(replace(recipe, params=recipe.params | kept))
            self.notes = tuple(
                f"The output was resumed with the {n} that it began with, {kept[n]}." for n in kept
            )

    def _settings(self) -> dict[str, Any]:
        """Return what must not change on resuming. Masks count through each unit's checksum."""
        plan = self._plan
        own = {"shape": [*plan.stack, *plan.dataset.plane]}
        return (
            _table(plan.recipe, plan.stack)
            | own
            | ({"block": [*self.tiling.core]} if plan.recipe.joint else {})
        )

    def _restated(self, stored: dict[str, Any]) -> dict[str, Any]:
        """Return the settings of a store of any version as they would be written today."""
        table = {key: value for key, value in stored.items() if key not in _OWN_SETTINGS}
        if self.version < 3:  # A spacing that the source stated was not always written.
            table["acquisition"] = (
                FORMER_SETTINGS | {"spacing": self._plan.own_spacing} | table["acquisition"]
            )
        recipe = from_table(table | {"version": self.version})
        own = {key: stored[key] for key in _OWN_SETTINGS if key in stored}
        return _table(recipe, tuple(stored["shape"][:-2])) | own


def is_stack(path: Path) -> bool:
    """Whether `path` is a Zarr group that a run wrote."""
    return _attributes(path).get("format") == STACK_FORMAT


def stored_block(path: Path) -> Sizes | None:
    """Return the size of the blocks that a stack was begun in, if there is one."""
    return tuple(_attributes(path)["settings"].get("block", ())) or None if is_stack(path) else None


def _attributes(path: Path) -> dict[str, Any]:
    import zarr

    try:
        return dict(zarr.open_group(path, mode="r").attrs)
    except (OSError, ValueError):
        return {}


def _table(recipe: Recipe, stack: Sizes) -> dict[str, Any]:
    if recipe.joint and recipe.axis == (plain := replace(recipe, axis=None)).joined_axis(stack):
        recipe = plain
    table = to_table(
        replace(recipe, acquisition=replace(recipe.acquisition, mask=None), input={}, guide=None)
    )
    return {key: value for key, value in table.items() if key != "version"}


@contextmanager
def _only_writer(path: Path) -> Iterator[None]:
    """Hold a lock that the system frees if this process dies. It lies beside the store."""
    from filelock import FileLock, Timeout

    path = path.resolve()
    folder = path if path.exists() and not os.access(path.parent, os.W_OK) else path.parent
    lock = FileLock(file := folder / f".{path.name}.lock", blocking=False, thread_local=False)
    with writing(path), suppress(Timeout):
        lock.acquire()
    if not lock.is_locked:
        raise ValueError(f"Another run is writing {path}: wait for it, or choose another output.")
    try:
        yield
    finally:
        with suppress(OSError):  # Windows deletes it on release.
            file.unlink()
        lock.release()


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


def _differences(before: dict[str, Any], now: dict[str, Any]) -> list[str]:
    changed = []
    for key in sorted(before.keys() | now.keys()):
        old, new = before.get(key), now.get(key)
        if isinstance(old, dict) and isinstance(new, dict):
            changed += _differences(old, new)
        elif old != new and not (key == "spacing" and _is_close(old, new)):
            changed.append(f"{key} was {old}, and is now {new}")
    return changed


def _is_close(old: Any, new: Any) -> bool:
    """Whether two spacings differ by no more than a conversion of units does."""
    return np.shape(old) == np.shape(new) and np.allclose(old, new, rtol=1e-6, atol=0)
