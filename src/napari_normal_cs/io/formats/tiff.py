"""TIFF, with its BigTIFF, ImageJ, OME and Zeiss LSM variants, as a file or a folder of them.

- Any compression is read. Pages and series of one shape form a stack.
- Palettes, white-is-zero, CMYK and the orientation tag are applied.
- Each axis takes its step and position from OME's XML, or else from ImageJ's description. Failing
  both, the pixel size comes from the resolution tags.
- OME's channels keep their names and colours.
- Three or four planes that tifffile wrote are slices, unless they are 8-bit, because tifffile tags
  such planes as colours by default.

An image, or the magnitude of a complex one, is written as float32 OME-TIFF, with its axis names,
spacing and position. The pages are of y and x, whatever the array's order of axes, and a slice
that lacks y or x gets an axis of length one in its place. TIFF cannot hold a rotation, and keeps
only the position along each axis. If OME has no names for the axes, as for two plain stack axes,
the same facts go into tifffile's own description.
"""

from math import prod
from pathlib import Path
from typing import Any

import numpy as np

from ...acquisition.arrays import magnitude
from ...acquisition.geometry import PLANE, Geometry
from ..files import replacing
from .contents import Contents, Domain, Format, first_bytes
from .planes import geometry_for, plane_last, planes_of
from .tiff_folders import read_folder, stacks_in
from .tiff_geometry import geometry_options
from .tiff_series import SUFFIXES, read_file

_MAGIC = (b"II*\0", b"MM\0*", b"II+\0", b"MM\0+")
_CLASSIC_BYTES = 2**32 - 2**25  # Leaves room for the tags.
_OME_SUBSTITUTES = {"int64": "float64", "uint64": "float64", "float16": "float32"}


def _sniff(path: Path) -> bool:
    return bool(stacks_in(path)[0]) if path.is_dir() else first_bytes(path, 4) in _MAGIC


def _read(path: Path, variable: str | None) -> Contents:
    return read_folder(path, variable) if path.is_dir() else read_file(path)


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
    suffixes=SUFFIXES,
    sniff=_sniff,
    read=_read,
    domain=Domain.IMAGE,
    write=_write,
    written=(".tif", ".tiff"),
)
