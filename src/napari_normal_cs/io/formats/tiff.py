"""TIFF, with its BigTIFF, ImageJ, OME and Zeiss LSM variants."""

import struct
from dataclasses import dataclass, replace
from functools import partial
from math import prod
from pathlib import Path
from typing import Any

import numpy as np

from ...acquisition.geometry import Axis, Geometry
from ..errors import RefusedError
from ..files import replacing
from .contents import Contents, Format, Variable, first_bytes
from .planes import axis_steps, has_colour, magnitude, picture_stack
from .tiff_geometry import AXES, geometry_of, geometry_options
from .tiff_pages import Page, PageLayout, Samples, layout_of, pages_of, read_pages

_MAGIC = (b"II*\0", b"MM\0*", b"II+\0", b"MM\0+")
_PREVIEWS = ("thumbnail", "macro")
_CLASSIC_BYTES = 2**32 - 2**25  # Leaves room for the tags.
_OME_SUBSTITUTES = {"int64": "float64", "uint64": "float64", "float16": "float32"}


@dataclass(frozen=True)
class _Stack:
    """How a series arranges its pages. Series that are alike in this are joined."""

    shape: tuple[int, ...]
    axes: tuple[Axis, ...]
    layout: PageLayout
    geometry: Geometry | None


def _read(path: Path, variable: str | None) -> Contents:
    import tifffile

    alike: dict[_Stack, list[list[Page | None]]] = {}
    with tifffile.TiffFile(path) as file:
        _check_complete(file)
        for series in [each for each in file.series if not _is_preview(each)] or file.series:
            layout, pages = layout_of(series), pages_of(series)
            alike.setdefault(_stack_of(series, layout, len(pages)), []).append(pages)
    images = [_join(stack, series) for stack, series in alike.items()]
    notes = []
    if any(stack.layout.samples is Samples.SLICES for stack in alike):
        notes.append("Its planes are tagged as colours, as tifffile does unasked: read as slices.")
    if missing := sum(pages.count(None) for series in alike.values() for pages in series):
        notes.append(f"{missing} of its planes are missing, and are read as zeros.")
    if len(images) == 1:
        return Contents({"image": images[0]}, "image", notes=tuple(notes))
    return Contents({f"series{n}": image for n, image in enumerate(images)}, notes=tuple(notes))


def _check_complete(file: Any) -> None:
    """Refuse a list of pages that leads out of the file, which tifffile would quietly end."""
    if len(file.pages):
        file.filehandle.seek(file.pages.next_page_offset)
        (link,) = struct.unpack(file.tiff.offsetformat, file.filehandle.read(file.tiff.offsetsize))
        if link < file.filehandle.size:
            return
    raise RefusedError("It is truncated, as pages lie past its end: copy or export it again.")


def _is_preview(series: Any) -> bool:
    return series.keyframe.is_reduced or series.name.lower() in _PREVIEWS


def _stack_of(series: Any, layout: PageLayout, count: int) -> _Stack:
    """Find the leading axes of a series, which run over its `count` pages."""
    ndim = max((n for n in range(series.ndim - 1) if prod(series.shape[:n]) == count), default=None)
    shape, letters = ((count,), "Q") if ndim is None else (series.shape[:ndim], series.axes[:ndim])
    axes = tuple(AXES[letter] if letter in "TZC" else Axis.STACK for letter in letters)
    return _Stack(shape, axes, layout, geometry_of(series, axes + layout.axes))


def _join(stack: _Stack, series: list[list[Page | None]]) -> Variable:
    shape, axes, layout, geometry = stack.shape, stack.axes, stack.layout, stack.geometry
    if len(series) > 1:
        shape, axes = (len(series), *shape), (Axis.STACK, *axes)
        geometry = geometry and replace(
            geometry,
            axes=(Axis.STACK, *geometry.axes),
            spacing=(1.0, *geometry.spacing),
            units=(None, *geometry.units),
        )
    read = partial(read_pages, [page for pages in series for page in pages], layout)
    return picture_stack(read, shape, layout.shape, layout.dtype, axes + layout.axes, geometry)


def _write(path: Path, array: Any, geometry: Geometry | None) -> None:
    import tifffile

    shape, is_rgb = tuple(array.shape), has_colour(array.shape, geometry)
    steps = axis_steps(geometry, len(shape) - is_rgb)
    dtype = magnitude(np.empty(0, array.dtype)).dtype.newbyteorder("=")
    options: dict[str, Any] = {"ome": False}
    if geometry is not None or ".ome." in path.name.lower():
        options = geometry_options(steps, is_rgb)
        dtype = np.dtype(_OME_SUBSTITUTES.get(dtype.name, dtype))
    planes = (magnitude(array[at]).astype(dtype) for at in np.ndindex(shape[: len(steps) - 2]))
    with replacing(path) as (draft,):
        tifffile.imwrite(
            draft,
            np.asarray(array) if dtype.kind == "b" else planes,  # tifffile cannot stream bits.
            shape=shape,
            dtype=dtype,
            photometric="rgb" if is_rgb else "minisblack",
            bigtiff=prod(shape) * dtype.itemsize > _CLASSIC_BYTES,
            **options,
        )


FORMAT = Format(
    name="TIFF",
    suffixes=(".tif", ".tiff", ".btf", ".lsm"),
    sniff=lambda path: first_bytes(path, 4) in _MAGIC,
    read=_read,
    write=_write,
    written=(".tif", ".tiff"),
)
