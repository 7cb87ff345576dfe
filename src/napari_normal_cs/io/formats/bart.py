"""BART's pairs of a text ``.hdr`` and column-major complex64 in a ``.cfl``."""

import re
from math import prod
from pathlib import Path

import numpy as np

from ..acquisition.arrays import Array, describe
from .files import NotKSpaceError, RefusedError, read_text, replacing
from .variables import Variable, check_stored

COIL_DIMENSION = 3
_SLICE_DIMENSION = 13
_DIMENSIONS = 16
_LONGEST_HEADER = 1 << 20
_TITLE = re.compile(r"^\s*#\s*dimensions\s*$", re.IGNORECASE | re.MULTILINE)


def bart_variables(path: Path) -> dict[str, Variable]:
    """Describe the pair that either file belongs to, with all 16 of BART's dimensions."""
    header = partner(path, ".hdr")
    if not header.is_file():
        raise RefusedError(f"Its partner {header.name} is missing: keep the two files together.")
    data = partner(path, ".cfl")
    shape = _dimensions(header, has_data=data.is_file())
    if not data.is_file():
        raise RefusedError(f"Its partner {data.name} is missing: keep the two files together.")
    claimed, stored = 8 * prod(shape), data.stat().st_size
    check_stored(_trimmed(shape), claimed, stored)
    if stored > claimed:
        raise RefusedError(
            f"The header describes {describe(_trimmed(shape))} values ({claimed:,} bytes), but "
            f"{data.name} has {stored:,}: the two files do not belong together."
        )

    def fetch() -> Array:
        return np.fromfile(data, "<c8").reshape(shape, order="F")

    return {path.stem: Variable(shape, np.dtype(np.complex64), fetch)}


def write_cfl(path: Path, array: Array, *, coils: bool = False) -> None:
    """Write ``(..., [coils,] H, W)``: the plane to dimensions 0 and 1, and slices to 13."""
    height, width = array.shape[-2:]
    planes = np.asarray(array).reshape(-1, array.shape[-3] if coils else 1, height, width)
    shape = [height, width] + [1] * (_DIMENSIONS - 2)
    shape[_SLICE_DIMENSION], shape[COIL_DIMENSION] = planes.shape[:2]
    with replacing(partner(path, ".hdr"), partner(path, ".cfl")) as (header, data):
        planes.swapaxes(-2, -1).astype("<c8", order="C").tofile(data)
        header.write_bytes(f"# Dimensions\n{' '.join(map(str, shape))}\n".encode())


def as_planes(array: Array) -> Array:
    """Undo `write_cfl`'s layout: drop singletons, and put the first two dimensions last."""
    long = array.squeeze()
    return long if long.ndim < 3 else long.T.swapaxes(-2, -1)


def partner(path: Path, suffix: str) -> Path:
    """Return the pair's file with this suffix, in whichever letter case it exists."""
    if path.suffix.lower() == suffix:
        return path
    cases = [path.with_suffix(each) for each in (suffix, suffix.upper(), suffix.title())]
    return next((each for each in cases if each.exists()), cases[0])


def _dimensions(header: Path, *, has_data: bool) -> tuple[int, ...]:
    text = read_text(header, _LONGEST_HEADER)
    if title := _TITLE.search(text):
        text = text[title.end() :]
    elif not has_data:  # Analyze, ENVI and Radiance files share the extension.
        raise NotKSpaceError("It is not a BART header: it has no '# Dimensions' line.")
    lines = (line.split() for line in text.splitlines() if not line.lstrip().startswith("#"))
    sizes = next(filter(None, lines), [])
    if not sizes or not all(size.isascii() and size.isdigit() and int(size) for size in sizes):
        raise RefusedError(
            "The line after '# Dimensions' must hold positive whole numbers, apart by spaces, "
            f"not {' '.join(sizes)[:60]!r}."
        )
    shape = _trimmed(tuple(map(int, sizes)))
    if len(shape) > _DIMENSIONS:
        raise RefusedError(f"The header has {len(shape)} dimensions, and BART has {_DIMENSIONS}.")
    return shape + (1,) * (_DIMENSIONS - len(shape))


def _trimmed(shape: tuple[int, ...]) -> tuple[int, ...]:
    while len(shape) > 2 and shape[-1] == 1:
        shape = shape[:-1]
    return shape
