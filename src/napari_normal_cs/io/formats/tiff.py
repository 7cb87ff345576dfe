"""TIFF, with its BigTIFF, ImageJ, OME and Zeiss LSM variants."""

import struct
from dataclasses import dataclass, replace
from functools import partial
from math import prod
from pathlib import Path
from typing import Any

import numpy as np

from ...acquisition.arrays import magnitude
from ...acquisition.geometry import PLANE, Axis, Geometry
from ..errors import RefusedError
from ..files import replacing
from .contents import Contents, Domain, Format, Variable, first_bytes
from .planes import PlaneStack, geometry_for, plane_last, planes_of
from .tiff_geometry import AXES, geometry_of, geometry_options
from .tiff_pages import Page, PageLayout, SampleKind, layout_of, pages_of, read_pages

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
    geometry: Geometry | None  # Without its position.


def _read(path: Path, variable: str | None) -> Contents:
    import tifffile

    alike: dict[_Stack, list[list[Page | None]]] = {}
    placed: dict[_Stack, Geometry | None] = {}
    with tifffile.TiffFile(path) as file:
        _check_complete(file)
        for series in [each for each in file.series if not _is_preview(each)] or file.series:
            layout, pages = layout_of(series), pages_of(series)
            shape, axes = _leading_axes(series, len(pages))
            geometry = geometry_of(series, axes + layout.axes)
            unplaced = geometry and replace(geometry, origin=(), affine=None)
            alike.setdefault(stack := _Stack(shape, axes, layout, unplaced), []).append(pages)
            # Series that lie in different places, as tiles do, have no one position.
            placed[stack] = geometry if placed.get(stack, geometry) == geometry else unplaced
    images = [_join(stack, series, placed[stack]) for stack, series in alike.items()]
    notes = []
    if any(stack.layout.samples is SampleKind.SLICES for stack in alike):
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


def _leading_axes(series: Any, count: int) -> tuple[tuple[int, ...], tuple[Axis, ...]]:
    """Return the sizes and names of the axes that run over a series' `count` pages."""
    ndim = max((n for n in range(series.ndim - 1) if prod(series.shape[:n]) == count), default=None)
    shape, letters = ((count,), "Q") if ndim is None else (series.shape[:ndim], series.axes[:ndim])
    return shape, tuple(AXES[letter] if letter in "TZC" else Axis.STACK for letter in letters)


def _join(stack: _Stack, series: list[list[Page | None]], geometry: Geometry | None) -> Variable:
    shape, axes, layout = stack.shape, stack.axes, stack.layout
    if len(series) > 1:
        shape, axes = (len(series), *shape), (Axis.STACK, *axes)
        geometry = geometry and geometry.inserting(0, Axis.STACK)
    read = partial(read_pages, [page for pages in series for page in pages], layout)
    return PlaneStack(read, shape, layout.shape, layout.dtype).variable(
        axes + layout.axes, geometry
    )


def _write(path: Path, array: Any, geometry: Geometry | None) -> None:
    """Write pages of y and x. If either was cut away, the pages are one pixel high or wide."""
    import tifffile

    named = geometry_for(array.shape, geometry)
    order, colour = plane_last(named), array.shape[len(named.axes) :]
    stack = [axis for axis in order if named.axes[axis] not in PLANE]
    sizes = dict(zip(named.axes, array.shape, strict=False))
    page = (*(sizes.get(name, 1) for name in PLANE), *colour)
    shape = (*(array.shape[axis] for axis in stack), *page)
    dtype = magnitude(np.empty(0, array.dtype)).dtype.newbyteorder("=")
    options: dict[str, Any] = {"ome": False}
    if geometry is not None or ".ome." in path.name.lower():
        options = geometry_options(named, [*(named.axes[axis] for axis in stack), *PLANE], shape)
        dtype = np.dtype(_OME_SUBSTITUTES.get(dtype.name, dtype))
    planes = (magnitude(each).astype(dtype) for each in planes_of(array, order))
    pages = (each for plane in planes for each in plane.reshape(-1, *page))
    with replacing(path) as (draft,):
        tifffile.imwrite(
            draft,
            np.reshape(list(pages), shape) if dtype.kind == "b" else pages,  # Bits do not stream.
            shape=shape,
            dtype=dtype,
            photometric="rgb" if colour else "minisblack",
            bigtiff=prod(shape) * dtype.itemsize > _CLASSIC_BYTES,
            **options,
        )


FORMAT = Format(
    name="TIFF",
    suffixes=(".tif", ".tiff", ".btf", ".lsm"),
    sniff=lambda path: first_bytes(path, 4) in _MAGIC,
    read=_read,
    domain=Domain.IMAGE,
    write=_write,
    written=(".tif", ".tiff"),
)
