"""One page of a TIFF: where it is, and how its samples become a picture."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from enum import Enum, auto
from itertools import groupby
from pathlib import Path
from typing import Any

import numpy as np

from ...acquisition.arrays import Array
from ...acquisition.geometry import PLANE, Axis
from ..errors import UnsupportedError, reading
from . import colours
from .contents import check_stored

_WHITE_IS_ZERO, _RGB, _PALETTE, _CMYK, _YCBCR = 0, 2, 3, 5, 6
_GREYS = (_WHITE_IS_ZERO, 1, 4, 32803, 34892)  # Also masks and raw camera values.
_JPEGS = (6, 7, 33007, 34892)
_ALPHAS = ((1,), (2,))


class SampleKind(Enum):
    """What the samples of a pixel are."""

    GREY = auto()  # Perhaps with alpha, which is dropped.
    CHANNELS = auto()
    SLICES = auto()
    RGB = auto()
    GREY_PALETTE = auto()
    COLOUR_PALETTE = auto()
    CMYK = auto()
    YCBCR = auto()


@dataclass(frozen=True)
class Page:
    """Where a page's tags and its strips or tiles are."""

    path: Path
    tags_offset: int
    offsets: tuple[int, ...]
    byte_counts: tuple[int, ...]


@dataclass(frozen=True)
class PageLayout:
    """What each page of a series decodes to."""

    samples: SampleKind
    shape: tuple[int, ...]
    axes: tuple[Axis, ...]
    dtype: np.dtype[Any]


def pages_of(series: Any) -> list[Page | None]:
    """Locate the pages of a tifffile series. Those that were never acquired are None."""
    if series.dataoffset is None:
        return [None if page is None else _locate(page, series.shape) for page in series]
    first = series.keyframe  # ImageJ may write tags for only the first of many planes.
    handle = first.parent.filehandle
    check_stored(series.shape, series.nbytes, handle.size - series.dataoffset)
    path, counts = Path(handle.path), first.databytecounts
    return [
        Page(path, first.offset, tuple(start + shift for start in first.dataoffsets), counts)
        for shift in range(0, series.nbytes, first.nbytes)
    ]


def _locate(page: Any, shape: tuple[int, ...]) -> Page:
    handle = page.parent.filehandle
    ends = map(sum, zip(page.dataoffsets, page.databytecounts, strict=False))
    check_stored(shape, max(ends, default=0), handle.size)
    tags_offset = page.keyframe.offset if page.is_virtual else page.offset
    return Page(Path(handle.path), tags_offset, page.dataoffsets, page.databytecounts)


def layout_of(series: Any) -> PageLayout:
    """Work out from a series' tags what its pages decode to."""
    page = series.keyframe
    _check_decodable(page)
    samples, dtype = _samples_of(series), page.dtype
    sizes = {Axis.DEPTH: page.imagedepth} if page.imagedepth > 1 else {}
    if samples in (SampleKind.CHANNELS, SampleKind.SLICES):
        axis = Axis.CHANNEL if samples is SampleKind.CHANNELS else Axis.STACK
        sizes = {axis: page.samplesperpixel} | sizes
    plane = (page.imagelength, page.imagewidth)
    sizes |= zip(PLANE, plane[::-1] if is_sideways(page) else plane, strict=True)
    if samples is SampleKind.RGB:
        sizes[Axis.COLOUR] = min(page.samplesperpixel, 4)
    elif samples in (SampleKind.COLOUR_PALETTE, SampleKind.CMYK, SampleKind.YCBCR):
        sizes[Axis.COLOUR] = 3
    if samples in (SampleKind.GREY_PALETTE, SampleKind.COLOUR_PALETTE):
        dtype = _palette(page).dtype
    return PageLayout(samples, tuple(sizes.values()), tuple(sizes), dtype)


def is_sideways(page: Any) -> bool:
    """Whether a page is shown with its rows and columns swapped."""
    return colours.is_sideways(page.tags.valueof(colours.ORIENTATION_TAG, 1))


def _check_decodable(page: Any) -> None:
    from tifffile import TIFF

    if page.compression not in TIFF.DECOMPRESSORS:
        lacking = f"{getattr(page.compression, 'name', page.compression)} compression"
    elif page.dtype is None:
        lacking = f"{page.bitspersample}-bit samples of this type"
    elif page.photometric not in (*_GREYS, _RGB, _PALETTE, _CMYK, _YCBCR):
        lacking = f"{getattr(page.photometric, 'name', page.photometric)} colour"
    elif page.photometric == _YCBCR and page.is_subsampled and page.compression not in _JPEGS:
        lacking = "subsampled YCbCr colour outside JPEG"
    else:
        return
    raise UnsupportedError(
        f"This TIFF uses {lacking}, which we cannot read: save it as plain TIFF."
    )


def _samples_of(series: Any) -> SampleKind:
    page = series.keyframe
    file, count, is_planar = page.parent, page.samplesperpixel, page.planarconfig == 2
    if file.is_lsm:
        return SampleKind.CHANNELS if count > 1 else SampleKind.GREY
    if page.photometric == _PALETTE and not (file.is_imagej or file.is_ome):
        return SampleKind.GREY_PALETTE if _palette(page).ndim == 1 else SampleKind.COLOUR_PALETTE
    if page.photometric == _RGB and count >= 3:
        return SampleKind.SLICES if is_planar and _colour_was_guessed(series) else SampleKind.RGB
    if page.photometric == _CMYK and count >= 4:
        return SampleKind.CMYK
    if page.photometric == _YCBCR and count >= 3:
        is_converted = page.compression in _JPEGS and not is_planar
        return SampleKind.RGB if is_converted else SampleKind.YCBCR
    has_alpha = count == 2 and tuple(page.extrasamples) in _ALPHAS
    return SampleKind.GREY if count == 1 or has_alpha else SampleKind.CHANNELS


def _colour_was_guessed(series: Any) -> bool:
    """Whether planar RGB is just how tifffile tags any array of three or four slices."""
    page = series.keyframe
    return (
        series.kind in ("shaped", "ome")
        and page.software == "tifffile.py"
        and page.dtype != np.uint8
        and 'SYX"' not in page.description
    )


def _palette(page: Any) -> Array:
    """Return a grey level or a colour for each index, in 8 bits if the indices are."""
    palette = page.colormap.T
    if page.bitspersample <= 8:
        palette = (palette >> 8 if palette.max() > 255 else palette).astype(np.uint8)
    return palette[:, 0] if colours.is_grey(palette) else palette


def read_pages(
    pages: Sequence[Page | None], layout: PageLayout, numbers: Iterable[int]
) -> Iterator[Array]:
    """Decode the pages with the given numbers, without walking the file's list of pages."""
    import tifffile

    wanted = (pages[number] for number in numbers)
    for path, group in groupby(wanted, lambda page: page.path if page else None):
        if path is None:
            yield from (np.zeros(layout.shape, layout.dtype) for _ in group)
            continue
        with reading(path), tifffile.TiffFile(path, is_lsm=False, is_scanimage=False) as file:
            for place in filter(None, group):
                file.filehandle.seek(place.tags_offset)
                page = tifffile.TiffPage(file, index=0)
                page.dataoffsets, page.databytecounts = place.offsets, place.byte_counts
                yield _decode(page, layout)


def _decode(page: Any, layout: PageLayout) -> Array:
    separate, depth, rows, columns, interleaved = page.shaped
    values = page.asarray(squeeze=False, maxworkers=1).transpose(2, 3, 1, 0, 4)
    values = values.reshape(rows, columns, depth, separate * interleaved)
    if page.photometric == _WHITE_IS_ZERO:
        values = colours.inverted(values, page.bitspersample)
    values = _convert(values, page, layout.samples)
    values = colours.upright(values, page.tags.valueof(colours.ORIENTATION_TAG, 1))
    order = (2, 0, 1, 3) if Axis.COLOUR in layout.axes else (3, 2, 0, 1)
    return values.transpose(order).reshape(layout.shape)


def _convert(values: Array, page: Any, samples: SampleKind) -> Array:
    """Turn the samples along the last axis into grey, channels or RGB."""
    match samples:
        case SampleKind.GREY:
            return values[..., :1]
        case SampleKind.RGB:
            return values[..., :4]
        case SampleKind.GREY_PALETTE | SampleKind.COLOUR_PALETTE:
            palette = _palette(page)
            indices = values.view(np.uint8) if values.dtype == bool else values
            return palette.reshape(len(palette), -1)[indices[..., 0]]
        case SampleKind.CMYK | SampleKind.YCBCR:
            convert = colours.cmyk_to_rgb if samples is SampleKind.CMYK else colours.ycbcr_to_rgb
            return convert(values, 1 if values.dtype.kind == "f" else 2**page.bitspersample - 1)
    return values
