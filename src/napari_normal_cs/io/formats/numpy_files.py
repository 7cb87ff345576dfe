"""NumPy's ``.npy`` and ``.npz``. Nothing is ever unpickled."""

import struct
import zipfile
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial
from math import prod
from pathlib import Path
from typing import IO, Any

from numpy.lib import format as npy

from ...acquisition.arrays import Array
from ...acquisition.geometry import Geometry
from ..errors import UnsupportedError
from ..files import replacing
from .contents import Contents, Format, Unreadable, Variable, check_stored, first_bytes
from .planes import planes_of
from .raw import RawArray

_PICKLED = "It holds pickled Python objects, which are never loaded: save numeric arrays."
_MEMBER_HEADER = 30  # Bytes, before a ZIP member's name and extra field.
_PIECE = 1 << 18  # Bytes.


@dataclass
class _Member:
    """An array of an ``.npz``. `zipfile` compares its checksum only on reaching its end."""

    path: Path
    name: str
    is_verified: bool = False

    def inflate(self) -> Array:
        with zipfile.ZipFile(self.path) as archive, archive.open(self.name) as file:
            values: Array = npy.read_array(file, allow_pickle=False)
            _read_to_end(file)
        return values

    def in_place(self, values: Callable[[], RawArray]) -> RawArray:
        """Return an uncompressed array unread, after one pass over it for its checksum."""
        if not self.is_verified:
            with zipfile.ZipFile(self.path) as archive, archive.open(self.name) as file:
                _read_to_end(file)
            self.is_verified = True
        return values()


def _read_npy(path: Path, _: str | None) -> Contents:
    with path.open("rb") as file:
        variable = _describe(path, file, path.stat().st_size, 0)
    if variable.dtype.hasobject:
        raise UnsupportedError(_PICKLED)
    return Contents({path.stem: variable} if variable.dtype.kind in "biufc" else {})


def _read_npz(path: Path, variable: str | None) -> Contents:
    variables, unreadable = {}, Unreadable()
    with zipfile.ZipFile(path) as archive:
        for member in archive.infolist():
            if (name := member.filename.removesuffix(".npy")) == member.filename:
                continue
            with unreadable.noting(repr(name)), archive.open(member) as file:
                found = _describe(path, file, member.file_size, _start_of(path, member))
                source = _Member(path, member.filename)
                if member.compress_type == zipfile.ZIP_STORED:
                    variables[name] = replace(found, open=partial(source.in_place, found.open))
                else:
                    variables[name] = replace(found, open=source.inflate, is_lazy=False)
    numeric = {name: each for name, each in variables.items() if each.dtype.kind in "biufc"}
    notes = unreadable.notes(numeric, variable)
    if not numeric and any(each.dtype.hasobject for each in variables.values()):
        raise UnsupportedError(_PICKLED)
    return Contents(numeric, notes=notes)


def _describe(path: Path, file: IO[bytes], size: int, start: int) -> Variable:
    is_first_version = npy.read_magic(file) == (1, 0)
    read_header = npy.read_array_header_1_0 if is_first_version else npy.read_array_header_2_0
    shape, is_fortran, dtype = read_header(file)
    if not dtype.hasobject:
        check_stored(shape, prod(shape) * dtype.itemsize, size - file.tell())
    values = partial(RawArray, path, start + file.tell(), shape, dtype, "F" if is_fortran else "C")
    return Variable(shape=shape, dtype=dtype, open=values, is_lazy=True)


def _start_of(path: Path, member: zipfile.ZipInfo) -> int:
    with path.open("rb") as file:
        file.seek(member.header_offset + _MEMBER_HEADER - 4)
        return member.header_offset + _MEMBER_HEADER + sum(struct.unpack("<HH", file.read(4)))


def _read_to_end(file: IO[bytes]) -> None:
    while file.read(_PIECE):
        pass


def _write(path: Path, image: Any, _: Geometry | None) -> None:
    with replacing(path) as (draft,), draft.open("wb") as file:
        header = {"descr": npy.dtype_to_descr(image.dtype), "fortran_order": False}
        npy.write_array_header_1_0(file, header | {"shape": tuple(image.shape)})
        file.writelines(plane.tobytes() for plane in planes_of(image))


NPY = Format(
    name="NumPy",
    suffixes=(".npy",),
    sniff=lambda path: first_bytes(path, 6) == npy.MAGIC_PREFIX,
    read=_read_npy,
    write=_write,
)
NPZ = Format(
    name="NumPy",
    suffixes=(".npz",),
    sniff=lambda path: path.suffix.lower() in (".npz", ".npy") and first_bytes(path, 2) == b"PK",
    read=_read_npz,
)
