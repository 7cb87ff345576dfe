"""Zarr folders: a bare array, a group of arrays, OME-Zarr, or the output of a stack run.

Of an OME-Zarr pyramid, the full resolution is read.
"""

import re
from collections.abc import Iterator
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from ...acquisition.geometry import PLANE, Axis, Geometry
from ...methods.result import MAPS
from ..errors import RefusedError, UnsupportedError
from .channels import omero_channels
from .contents import Contents, Domain, Format, Unreadable, Variable
from .units import step_of, unit_named

STACK_FORMAT = "napari-normal-cs stack"

_MARKERS = ("zarr.json", ".zarray", ".zgroup")
_AXIS_TYPES = {"time": Axis.TIME, "channel": Axis.CHANNEL, "space": Axis.DEPTH}
_AXIS_NAMES = {"t": Axis.TIME, "c": Axis.CHANNEL} | dict.fromkeys("zyx", Axis.DEPTH)


def _sniff(path: Path) -> bool:
    return path.is_dir() and any((path / marker).is_file() for marker in _MARKERS)


def _read(path: Path, variable: str | None) -> Contents:
    if not _sniff(path):
        raise UnsupportedError(
            "It is not a Zarr folder, as it has no zarr.json, .zarray or .zgroup."
        )
    try:
        return _contents(path, variable)
    except (ValueError, KeyError) as error:
        if "codec" not in f"{type(error).__name__} {error}".lower():
            raise
        raise UnsupportedError(f"It needs a Zarr codec that is not installed ({error}).") from None


def _contents(path: Path, variable: str | None) -> Contents:
    import zarr

    try:
        # Consolidated metadata is parsed whole, so one odd array would bar the rest.
        root: Any = zarr.open_group(path, mode="r", use_consolidated=False)
    except (ValueError, FileNotFoundError):
        root = zarr.open(path, mode="r")
    if isinstance(root, zarr.Array):
        return Contents({"image": _array(root)}, "image")
    if root.attrs.get("format") == STACK_FORMAT:
        return _stack_output(root)
    variables = dict(_images(path, root, unreadable := Unreadable()))
    if variable and variable not in variables and variable in root:
        named = root[variable]  # Such as a coarser level, or labels.
        is_array = isinstance(named, zarr.Array)
        variables |= {variable: _array(named)} if is_array else _images(path, named, unreadable)
    notes = unreadable.notes(variables, variable)
    if not variables:
        raise UnsupportedError("It is a Zarr group with no arrays of numbers.")
    main = next(iter(variables)) if len(variables) == 1 else "image"
    return Contents(variables, main if main in variables else None, notes=notes)


def _array(array: Any, **stated: Any) -> Variable:
    from .zarr_anchor import anchored

    read = partial(anchored, array)
    return Variable(
        shape=array.shape, dtype=np.dtype(array.dtype), open=read, is_lazy=True, **stated
    )


def _images(root: Path, group: Any, unreadable: Unreadable) -> Iterator[tuple[str, Variable]]:
    """Yield the arrays under a group by their paths, with each OME pyramid as one."""
    import zarr

    attributes = group.attrs.get("ome", group.attrs)
    if "multiscales" in attributes:
        yield group.path or "image", _full_resolution(group, attributes)
        return
    names = (each.name for each in (root / group.path).iterdir() if _sniff(each))
    for name in sorted(names, key=lambda name: (len(name), name)):
        with unreadable.noting(repr(f"{group.path}/{name}".lstrip("/"))):
            member = _member(group, name)
            if isinstance(member, zarr.Group):
                yield from _images(root, member, unreadable)
            elif member is not None and member.dtype.kind in "biufc":
                yield member.path, _array(member)


def _member(group: Any, name: str) -> Any:
    """Return a group's member; None if its data type is unknown, as that of pickled objects is."""
    try:
        return group.get(name)
    except ValueError as error:
        if re.search("data.?type|dtype", str(error), re.IGNORECASE):
            return None
        raise


def _full_resolution(group: Any, attributes: Any) -> Variable:
    multiscale, channels = attributes["multiscales"][0], omero_channels(attributes)
    level = multiscale["datasets"][0]
    array = group[level["path"]]
    stated = multiscale.get("axes", "tczyx"[-array.ndim :])  # Before 0.4, names or nothing.
    stated = [axis if isinstance(axis, dict) else {"name": axis} for axis in stated]
    axes = [
        _AXIS_TYPES.get(axis.get("type")) or _AXIS_NAMES.get(axis["name"], Axis.STACK)
        for axis in stated
    ]
    if len(axes) != array.ndim or axes[-2:] != [Axis.DEPTH] * 2:
        raise UnsupportedError(
            "Its last two axes are not axes of space, as OME-Zarr requires: export it again, "
            "with y and x last."
        )
    scale, origin = np.ones(array.ndim), np.zeros(array.ndim)
    for owner in (level, multiscale):
        for transformation in owner.get("coordinateTransformations", []):
            scale *= transformation.get("scale", 1)
            origin = origin * transformation.get("scale", 1) + transformation.get("translation", 0)
    geometry = Geometry(
        axes=(*axes[:-2], *PLANE),
        spacing=tuple(map(step_of, scale)),
        origin=tuple(origin),
        units=tuple(unit_named(axis.get("unit")) for axis in stated),
    )
    return _array(
        array, axes=geometry.axes, domain=Domain.IMAGE, geometry=geometry, channels=channels
    )


def _stack_output(group: Any) -> Contents:
    if "image" not in group:
        raise RefusedError("No slice of this stack is done yet: run it again to resume.")
    variables, stated = {}, group.attrs.get("geometry")
    for name in filter(group.__contains__, MAPS):
        declared, array = MAPS[name], group[name]
        geometry = stated and Geometry(**stated)
        if geometry and declared.is_vector:
            geometry = geometry.inserting(len(geometry.axes) - 2, Axis.CHANNEL)
        look = {"colormap": declared.colormap, "contrast_limits": declared.limits}
        variables[name] = _array(
            array,
            axes=geometry.axes if geometry else (Axis.STACK,) * (array.ndim - 2) + PLANE,
            domain=Domain.IMAGE,
            geometry=geometry,
            style=look | {"visible": False} if declared.limits else {},
        )
    done = np.asarray(group["checksums"][...] if "checksums" in group else 0) != 0
    count, parts = np.prod(variables["image"].shape[:-2], dtype=int), "slices"
    if "joint" in group.attrs.get("settings", {}):
        count, parts = done.size, "blocks"
    note = (
        f"Only {done.sum()} of {count} {parts} are done, and the rest are zero: run the stack "
        "again to resume."
    )
    return Contents(variables, "image", notes=() if done.all() else (note,))


FORMAT = Format(name="Zarr", suffixes=(".zarr",), sniff=_sniff, read=_read)
