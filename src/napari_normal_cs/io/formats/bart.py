"""BART's pairs of a text ``.hdr`` and column-major complex64 in a ``.cfl``.

Either file of a pair opens it. Dimensions 0 to 2 are space, 3 is the coils, and any others make a
stack. An image is written with its plane in dimensions 0 and 1, and its slices in dimension 13.
"""

import re
from functools import partial
from math import prod
from pathlib import Path
from typing import Any

import numpy as np

from ...acquisition.arrays import describe
from ...acquisition.geometry import Axis, Geometry
from ..errors import RefusedError
from ..files import read_text, replacing
from .contents import Contents, Format, Variable, check_stored
from .planes import plane_last, planes_of
from .raw import RawArray

_SUFFIXES = (".cfl", ".hdr")
_COIL_DIMENSION, _SLICE_DIMENSION = 3, 13
_DIMENSIONS = 16
_LONGEST_HEADER = 1 << 20
_TITLE = re.compile(r"^\s*#\s*dimensions\s*$", re.IGNORECASE | re.MULTILINE)


def _is_bart(path: Path) -> bool:
    """Analyze, ENVI and Radiance files share the extension of the header."""
    if path.suffix.lower() not in _SUFFIXES or path.is_dir():
        return False
    if partner(path, ".cfl").exists():
        return True
    is_small = path.stat().st_size <= _LONGEST_HEADER
    return is_small and bool(_TITLE.search(read_text(path, _LONGEST_HEADER)))


def _read(path: Path, _: str | None) -> Contents:
    """Describe the pair that either file belongs to, with all 16 of BART's dimensions."""
    header, data = partner(path, ".hdr"), partner(path, ".cfl")
    for file in (header, data):
        if not file.is_file():
            raise RefusedError(f"Its partner {file.name} is missing: keep the two files together.")
    shape = _dimensions(header)
    claimed, stored = 8 * prod(shape), data.stat().st_size
    check_stored(_trimmed(shape), claimed, stored)
    if stored > claimed:
        raise RefusedError(
            f"The header describes {describe(_trimmed(shape))} values ({claimed:,} bytes), but "
            f"{data.name} has {stored:,}: the two files do not belong together."
        )
    dtype = np.dtype("<c8")
    variable = Variable(
        shape=shape,
        dtype=dtype,
        open=partial(RawArray, data, 0, shape, dtype, "F"),
        is_lazy=True,
        axes=_axes(shape),
        frames_last=True,
    )
    return Contents({path.stem: variable})


def _axes(shape: tuple[int, ...]) -> tuple[Axis, ...]:
    """Name the dimensions. A plane is any two of the first three; the readout comes first."""
    axes = [Axis.STACK] * _DIMENSIONS
    axes[_COIL_DIMENSION] = Axis.COIL
    space = [axis for axis in range(_COIL_DIMENSION) if shape[axis] > 1]
    if len(space) < 2:
        space = [1, 2] if space == [2] else [0, 1]
    for axis, name in zip(reversed(space), (Axis.COLUMN, Axis.ROW, Axis.DEPTH), strict=False):
        axes[axis] = name
    return tuple(axes)


def write_cfl(
    path: Path, array: Any, geometry: Geometry | None = None, *, coils: bool = False
) -> None:
    """Write ``(..., [coils,] H, W)``: the plane to dimensions 0 and 1, and slices to 13."""
    is_named = geometry is not None and len(geometry.axes) == array.ndim
    order = plane_last(geometry) if geometry and is_named else range(array.ndim)
    sizes = [array.shape[axis] for axis in order]
    shape = sizes[-2:] + [1] * (_DIMENSIONS - 2)
    shape[_COIL_DIMENSION] = sizes[-3] if coils else 1
    shape[_SLICE_DIMENSION] = prod(sizes[: -3 if coils else -2])
    with replacing(partner(path, ".hdr"), partner(path, ".cfl")) as (header, data):
        with data.open("wb") as file:
            file.writelines(each.astype("<c8").tobytes("F") for each in planes_of(array, order))
        header.write_bytes(f"# Dimensions\n{' '.join(map(str, shape))}\n".encode())


def partner(path: Path, suffix: str) -> Path:
    """Return the pair's file with this suffix, in whichever letter case it exists."""
    if path.suffix.lower() == suffix:
        return path
    cases = [path.with_suffix(each) for each in (suffix, suffix.upper(), suffix.title())]
    return next((each for each in cases if each.exists()), cases[0])


def _dimensions(header: Path) -> tuple[int, ...]:
    text = read_text(header, _LONGEST_HEADER)
    if title := _TITLE.search(text):
        text = text[title.end() :]
    lines = (line.split() for line in text.splitlines() if not line.lstrip().startswith("#"))
    sizes = next(filter(None, lines), [])
    if not sizes or not all(size.isascii() and size.isdigit() and int(size) for size in sizes):
        raise RefusedError(
            "The line after '# Dimensions' must hold positive whole numbers, separated by "
            f"spaces, not {' '.join(sizes)[:60]!r}."
        )
    shape = _trimmed(tuple(map(int, sizes)))
    if len(shape) > _DIMENSIONS:
        raise RefusedError(
            f"The header has {len(shape)} dimensions, and BART has at most {_DIMENSIONS}: write "
            "it again with BART."
        )
    return shape + (1,) * (_DIMENSIONS - len(shape))


def _trimmed(shape: tuple[int, ...]) -> tuple[int, ...]:
    while len(shape) > 2 and shape[-1] == 1:
        shape = shape[:-1]
    return shape


FORMAT = Format(
    name="BART", suffixes=_SUFFIXES, sniff=_is_bart, read=_read, write=write_cfl, written=(".cfl",)
)
