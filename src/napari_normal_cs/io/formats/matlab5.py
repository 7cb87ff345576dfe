"""The MAT-file format of MATLAB 5 to 7: nested elements, each a tag and its data.

SciPy cannot size what is inside a struct or a cell without loading it, and takes twice a complex
array's memory to load one. Here the file is walked, and only the array that is wanted is kept.
"""

import struct
import zlib
from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from functools import partial
from math import prod
from pathlib import Path
from typing import IO, Any, TypeAlias

import numpy as np

from ...acquisition.arrays import Array
from .contents import Unreadable, Variable, check_stored

# An array, a struct's fields, a cell's entries, or None for what is not numeric.
Tree: TypeAlias = "Variable | dict[str, Tree] | list[Tree] | None"

_HEADER = 128
_MATRIX, _COMPRESSED = 14, 15
_CELL, _STRUCT, _SPARSE = 1, 2, 5
_CLASSES = dict(enumerate(["f8", "f4", "i1", "u1", "i2", "u2", "i4", "u4", "i8", "u8"], 6))
_TYPES = dict(enumerate(["i1", "u1", "i2", "u2", "i4", "u4", "f4"], 1))
_TYPES |= {9: "f8", 12: "i8", 13: "u8"}
_IS_COMPLEX = 0x800
_PIECE = 1 << 18  # Bytes.
_LONGEST_LABEL = 1 << 20  # Bytes of flags, sizes or names.


@dataclass(frozen=True)
class _Place:
    """Where a top-level element's content starts in the file, and an `offset` into it.

    The places in one element share `verified`, which holds `start` once its checksum has passed.
    """

    path: Path
    start: int
    is_compressed: bool
    byte_order: str
    offset: int = 0
    verified: set[int] = field(default_factory=set)


class _Stream:
    """Reads forward through one top-level element, inflating it if need be."""

    def __init__(self, file: IO[bytes], place: _Place) -> None:
        file.seek(place.start)
        self._file, self._place, self.offset = file, place, 0
        self._inflater = zlib.decompressobj() if place.is_compressed else None
        self.skip_to(place.offset)

    @property
    def place(self) -> _Place:
        return replace(self._place, offset=self.offset)

    def read(self, count: int) -> bytes:
        data = self._take(count)
        if len(data) < count:
            raise EOFError("it ends inside an array")
        self.offset += count
        return data

    def verify(self) -> None:
        """Go on to the end of a compressed element, where zlib compares its checksum."""
        if self._inflater is None or self._place.start in self._place.verified:
            return
        while self._take(_PIECE):
            pass
        if not self._inflater.eof:
            raise EOFError("it ends before an array's checksum")
        self._place.verified.add(self._place.start)

    def _take(self, count: int) -> bytes:
        data = self._file.read(count) if self._inflater is None else b""
        while self._inflater and len(data) < count and not self._inflater.eof:
            packed = self._inflater.unconsumed_tail or self._file.read(1 << 15)
            more = self._inflater.decompress(packed, count - len(data))
            if not (packed or more):
                break
            data += more
        return data

    def skip_to(self, offset: int) -> None:
        if self._inflater is None:
            self._file.seek(offset - self.offset, 1)
            self.offset = offset
        while self.offset < offset:
            self.read(min(offset - self.offset, _PIECE))

    def tag(self) -> tuple[int, int, int]:
        """Return an element's type, its size, and where the next one starts."""
        (word,) = struct.unpack(self._place.byte_order + "I", self.read(4))
        if word >> 16:  # Up to four bytes share the tag's space.
            return word & 0xFFFF, word >> 16, self.offset + 4
        (size,) = struct.unpack(self._place.byte_order + "I", self.read(4))
        return word, size, self.offset + size + -size % 8

    def numbers(self, into: Array | None = None, limit: int = _LONGEST_LABEL) -> Array:
        """Read a numeric element, a piece at a time."""
        kind, size, end = self.tag()
        dtype = np.dtype(self._place.byte_order + _TYPES.get(kind, "u1"))
        count = size // dtype.itemsize
        if (size > limit) if into is None else (count != into.size):
            raise EOFError("an array is not as long as its header says")
        values = np.empty(count, dtype) if into is None else into
        for at in range(0, count, step := _PIECE // dtype.itemsize):
            piece = self.read(min(step, count - at) * dtype.itemsize)
            values[at : at + step] = np.frombuffer(piece, dtype)
        self.skip_to(end)
        return values


def read_trees(path: Path, unreadable: Unreadable) -> dict[str, Tree]:
    """Describe the file's variables."""
    trees = {}
    with path.open("rb") as file, unreadable.noting("The end of the file"):
        for number, place in enumerate(_top_level(path, file), 1):
            with unreadable.noting(f"Variable number {number}"):
                name, tree = _matrix(_Stream(file, place), is_last=True)
                if name:
                    trees[name] = tree
    return trees


def dense(shape: tuple[int, ...], rows: Array, starts: Array, values: Array) -> Array:
    """Return a sparse matrix in full, from its compressed columns."""
    count, full = int(starts[-1]), np.zeros(shape, values.dtype)
    columns = np.repeat(np.arange(shape[1]), np.diff(starts.astype(int)))
    full[rows[:count].astype(int), columns] = values[:count]
    return full


def _top_level(path: Path, file: IO[bytes]) -> Iterator[_Place]:
    header, start, total = file.read(_HEADER), _HEADER, path.stat().st_size
    if len(header) < _HEADER:
        raise EOFError("it ends inside its header")
    order = "<" if header.endswith(b"IM") else ">"
    while start < total:
        file.seek(start)
        kind, size = struct.unpack(order + "II", file.read(8))
        if start + 8 + size > total:
            raise EOFError("it ends inside an array")
        yield _Place(path, start + 8 * (kind == _COMPRESSED), kind == _COMPRESSED, order)
        start += 8 + size


def _matrix(stream: _Stream, *, is_last: bool) -> tuple[str, Tree]:
    """Describe the array that starts here. Unless it `is_last`, go on to its end."""
    element, size, end = stream.tag()
    if size == 0:
        return "", None
    if element != _MATRIX:
        raise EOFError("an array has no header")
    flags = int(stream.numbers()[0])
    kind, is_complex = flags & 0xFF, bool(flags & _IS_COMPLEX)
    name, tree = "", None
    if kind <= max(_CLASSES):  # Objects, such as tables and strings, are laid out otherwise.
        shape, name = tuple(stream.numbers().tolist()), _text(stream.numbers())
        tree = _content(stream, kind, is_complex, shape, size, is_last)
    if not is_last:
        stream.skip_to(end)
    return name, tree


def _content(
    stream: _Stream, kind: int, is_complex: bool, shape: tuple[int, ...], size: int, is_last: bool
) -> Tree:
    if kind == _CELL or kind in _CLASSES:
        check_stored(shape, prod(shape), size)
    if kind in (_CELL, _STRUCT):
        fields = []
        if kind == _STRUCT:
            length = int(stream.numbers()[0])
            fields = [_text(each) for each in stream.numbers().reshape(-1, length or 1)]
        count = prod(shape) * (len(fields) if kind == _STRUCT else 1)
        parts = [_matrix(stream, is_last=is_last and at == count - 1)[1] for at in range(count)]
        if kind == _CELL:
            return parts
        columns = {name: parts[at :: len(fields)] for at, name in enumerate(fields)}
        return {name: each[0] if len(each) == 1 else each for name, each in columns.items()}
    if (kind != _SPARSE and kind not in _CLASSES) or 0 in shape:
        return None
    dtype = np.result_type(_CLASSES.get(kind, "f8"), *[np.complex64] * is_complex)
    read = _sparse if kind == _SPARSE else _full
    return Variable(shape=shape, dtype=dtype, open=partial(read, stream.place, shape, dtype))


def _full(place: _Place, shape: tuple[int, ...], dtype: np.dtype[Any]) -> Array:
    values = np.empty(prod(shape), dtype)
    with place.path.open("rb") as file:
        stream = _Stream(file, place)
        for part in (values.real, values.imag) if dtype.kind == "c" else (values,):
            stream.numbers(part)
        stream.verify()
    return values.reshape(shape, order="F")


def _sparse(place: _Place, shape: tuple[int, ...], dtype: np.dtype[Any]) -> Array:
    with place.path.open("rb") as file:
        stream = _Stream(file, place)
        read = partial(stream.numbers, limit=8 * (prod(shape) + 1))
        rows, starts, values = read(), read(), read()
        if len(values) < starts[-1]:  # MATLAB tags a logical array's bytes as doubles.
            values = np.ones(starts[-1])
        if dtype.kind == "c":
            values = values + 1j * read()
        stream.verify()
    return dense(shape, rows, starts, values)


def _text(codes: Array) -> str:
    return codes.tobytes().partition(b"\0")[0].decode("utf-8", "replace")
