"""The series of one TIFF file, and how series that are alike join into one stack."""

import struct
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import partial
from math import prod
from pathlib import Path
from typing import Any

from ...acquisition.geometry import Axis, Geometry
from ..errors import RefusedError
from .channels import Channel, ome_channels
from .contents import Contents, Variable
from .planes import PlaneStack
from .tiff_geometry import AXES, geometry_of, ome_pixels
from .tiff_pages import Page, PageLayout, SampleKind, layout_of, pages_of, read_pages

SUFFIXES = (".tif", ".tiff", ".btf", ".lsm")

_PREVIEWS = ("thumbnail", "macro")


@dataclass(frozen=True)
class Series:
    """Pages of one `layout`, arranged as `shape` along `axes`."""

    pages: list[Page | None]
    shape: tuple[int, ...]
    axes: tuple[Axis, ...]
    layout: PageLayout
    geometry: Geometry | None
    channels: tuple[Channel, ...]
    has_bad_description: bool

    @property
    def unplaced(self) -> Geometry | None:
        """Its geometry without its position."""
        return self.geometry and replace(self.geometry, origin=(), affine=None)


def read_file(path: Path) -> Contents:
    """Describe a file's images. Series that differ only in their position are one stack."""
    found, alike = series_of(path), dict[object, list[Series]]()
    for each in found:
        alike.setdefault((each.shape, each.axes, each.layout, each.unplaced), []).append(each)
    images = []
    for group in alike.values():
        outer, geometry = {}, shared_geometry(group)
        if len(group) > 1:
            outer, geometry = (
                {Axis.STACK: len(group)},
                geometry and geometry.inserting(0, Axis.STACK),
            )
        images.append(join(group, outer, geometry))
    if len(images) == 1:
        return Contents({"image": images[0]}, "image", notes=notes_on(found))
    return Contents({f"series{n}": image for n, image in enumerate(images)}, notes=notes_on(found))


def series_of(path: Path, outer: tuple[Axis, ...] = ()) -> list[Series]:
    """Describe all but a file's previews. Each geometry starts with the axes `outer`."""
    import tifffile

    found = []
    with tifffile.TiffFile(path) as file:
        _check_complete(file)
        is_bad = _drop_bad_description(file)
        for series in [each for each in file.series if not _is_preview(each)] or file.series:
            layout, pages, pixels = layout_of(series), pages_of(series), ome_pixels(series)
            shape, axes = _leading_axes(series, len(pages))
            geometry = geometry_of(series, pixels, outer + axes + layout.axes)
            channels = () if pixels is None else ome_channels(pixels)
            found.append(Series(pages, shape, axes, layout, geometry, channels, is_bad))
    return found


def shared_geometry(group: Sequence[Series], outer: int = 0) -> Geometry | None:
    """Return the geometry of series that follow each other along its first `outer` axes.

    Series that lie apart along any other axis, as tiles do, have no one position.
    """
    places = {each.geometry and each.geometry.origin[outer:] for each in group}
    return group[0].geometry if len(places) == 1 else group[0].unplaced


def join(group: Sequence[Series], outer: dict[Axis, int], geometry: Geometry | None) -> Variable:
    """Stack series that are alike along `outer` axes, which are given with their sizes."""
    first, layout, sizes = group[0], group[0].layout, tuple(outer.values())
    read = partial(read_pages, [page for each in group for page in each.pages], layout)
    planes = PlaneStack(read, sizes + first.shape, layout.shape, layout.dtype)
    channels = first.channels if len({each.channels for each in group}) == 1 else ()
    if Axis.CHANNEL in outer:  # Each series then describes its own channel.
        step = prod(sizes[[*outer].index(Axis.CHANNEL) + 1 :])
        channels = sum((each.channels for each in group[::step][: outer[Axis.CHANNEL]]), ())
    return replace(
        planes.variable((*outer, *first.axes, *layout.axes), geometry), channels=channels
    )


def notes_on(group: Sequence[Series]) -> tuple[str, ...]:
    """Say what was guessed or is missing in some series."""
    notes = []
    if any(each.layout.samples is SampleKind.SLICES for each in group):
        notes.append(
            "Its planes are read as slices. They are tagged as colours, but tifffile does that "
            "by default to any three or four planes."
        )
    if any(each.has_bad_description for each in group):
        notes.append("Its description of its axes is broken or incomplete, and is not used.")
    if missing := sum(each.pages.count(None) for each in group):
        notes.append(f"{missing} of its planes are missing, and are read as zeros.")
    return tuple(notes)


def _check_complete(file: Any) -> None:
    """Refuse a list of pages that leads out of the file, which tifffile would quietly end."""
    if len(file.pages):
        file.filehandle.seek(file.pages.next_page_offset)
        (link,) = struct.unpack(file.tiff.offsetformat, file.filehandle.read(file.tiff.offsetsize))
        if link < file.filehandle.size:
            return
    raise RefusedError("It is truncated, as pages lie past its end: copy or export it again.")


def _drop_bad_description(file: Any) -> bool:
    """Go by the pages alone if a description cannot arrange them, and return whether that is so."""
    try:
        kinds = {each.kind for each in file.series}
    except (TypeError, ValueError):
        file.is_shaped = file.is_imagej = file.is_ome = False
        return True
    return file.is_ome and "generic" in kinds


def _is_preview(series: Any) -> bool:
    return series.keyframe.is_reduced or series.name.lower() in _PREVIEWS


def _leading_axes(series: Any, count: int) -> tuple[tuple[int, ...], tuple[Axis, ...]]:
    """Return the sizes and names of the axes that run over a series' `count` pages."""
    ndim = max((n for n in range(series.ndim - 1) if prod(series.shape[:n]) == count), default=None)
    shape, letters = ((count,), "Q") if ndim is None else (series.shape[:ndim], series.axes[:ndim])
    return shape, tuple(AXES[letter] if letter in "TZC" else Axis.STACK for letter in letters)
