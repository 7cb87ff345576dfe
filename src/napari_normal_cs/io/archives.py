"""A ``.ncsw`` file is a ZIP of ``workspace.json`` and of arrays of numbers, ``arrays/N.npy``.

Equal arrays are stored once, and nothing is pickled. In ``workspace.json``, the key ``format`` is
``napari-normal-cs workspace``, and ``version`` is 1.
"""

import hashlib
import json
import zipfile
from collections.abc import Iterator
from contextlib import contextmanager
from math import prod
from pathlib import Path
from typing import IO, Any

import numpy as np
from numpy.lib import format as npy

from ..acquisition.arrays import Array, check_memory, describe
from .errors import RefusedError
from .files import PathLike, check_version, replacing

FORMAT, VERSION, SUFFIX = "napari-normal-cs workspace", 1, ".ncsw"
DOCUMENT = "workspace.json"
_LONGEST_DOCUMENT = 256 << 20  # Bytes. A run takes a few thousand.
_NUMBERS = "biufc"


class ArchiveWriter:
    """Takes arrays one at a time, each only once, and then the `document` that names them."""

    def __init__(self, archive: zipfile.ZipFile) -> None:
        self.document: dict[str, Any] = {}
        self._archive = archive
        self._names: dict[tuple[Any, ...], str] = {}

    def add(self, values: Any) -> str:
        """Store an array, which may be a lazy one, and return its name."""
        if np.dtype(values.dtype).kind not in _NUMBERS:
            raise ValueError(
                f"A workspace holds arrays of numbers, and not of {values.dtype}: convert or "
                "remove it."
            )
        if not isinstance(values, np.ndarray):
            check_memory(
                size_of(values),
                "An array of the workspace",
                "export its layer to a file, and remove the layer",
            )
        array = np.asarray(values, order="C")
        digest = hashlib.sha256(array.reshape(-1).view("u1").data).digest()
        key = array.dtype.str, array.shape, digest
        if key not in self._names:
            self._names[key] = f"arrays/{len(self._names)}.npy"
            with self._archive.open(self._names[key], "w", force_zip64=True) as member:
                npy.write_array(member, array, (1, 0), allow_pickle=False)
        return self._names[key]


def size_of(values: Any) -> int:
    """Return the bytes that an array of any kind takes in memory."""
    return prod(values.shape) * np.dtype(values.dtype).itemsize


@contextmanager
def writing_archive(path: PathLike) -> Iterator[ArchiveWriter]:
    """Yield a writer. The file replaces any other at the end, and only if all went well."""
    with (
        replacing(path) as (draft,),
        zipfile.ZipFile(draft, "w", zipfile.ZIP_DEFLATED, compresslevel=1) as archive,
    ):
        yield (writer := ArchiveWriter(archive))
        document = {"format": FORMAT, "version": VERSION} | writer.document
        archive.writestr(DOCUMENT, json.dumps(document))


def read_archive(path: Path) -> tuple[dict[str, Any], dict[str, Array]]:
    """Return the document, and the arrays by name. Sizes are checked before anything is read."""
    with path.open("rb") as file:
        if file.read(2) != b"PK":
            raise RefusedError(
                f"It is not a workspace: choose a {SUFFIX} file that Save workspace wrote."
            )
    with zipfile.ZipFile(path) as archive:
        members = {each.filename: each for each in archive.infolist() if not each.is_dir()}
        if (listed := members.pop(DOCUMENT, None)) is None:
            raise RefusedError(f"It is not a workspace: it has no {DOCUMENT}.")
        if listed.file_size > _LONGEST_DOCUMENT:
            raise RefusedError(
                f"Its {DOCUMENT} is larger than the {_LONGEST_DOCUMENT:,} bytes that it can have, "
                "so the file is probably damaged: copy or save it again."
            )
        with archive.open(listed) as member:
            document = json.loads(member.read(listed.file_size))
        if not isinstance(document, dict) or document.get("format") != FORMAT:
            raise RefusedError(
                f"It is not a workspace: choose a {SUFFIX} file that Save workspace wrote."
            )
        check_version(document.get("version"), VERSION)
        size = sum(each.file_size for each in members.values())
        check_memory(size, "The workspace", "close other programs, or open it on a larger machine")
        arrays = {}
        for name, each in members.items():
            with archive.open(each) as member:
                arrays[name] = _read_array(member, each)
    return document, arrays


def _read_array(member: IO[bytes], listed: zipfile.ZipInfo) -> Array:
    npy.read_magic(member)
    shape, _, dtype = npy.read_array_header_1_0(member)
    if dtype.kind not in _NUMBERS:
        raise RefusedError(
            f"Its {listed.filename} is not an array of numbers: copy or save the workspace again."
        )
    if member.tell() + prod(shape) * dtype.itemsize != listed.file_size:
        raise RefusedError(
            f"Its {listed.filename} claims {describe(shape)} values, which is not what it holds: "
            "copy or save the workspace again."
        )
    member.seek(0)
    return npy.read_array(member, allow_pickle=False)
