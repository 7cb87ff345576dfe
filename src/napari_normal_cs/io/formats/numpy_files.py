"""NumPy's ``.npy`` and ``.npz``. Nothing is ever unpickled."""

import zipfile
from collections.abc import Callable
from functools import partial
from math import prod
from pathlib import Path
from typing import IO

import numpy as np
from numpy.lib import format as npy

from ..acquisition.arrays import Array
from .files import NotKSpaceError
from .variables import Variable, check_stored


def npy_variables(path: Path) -> dict[str, Variable]:
    """Describe the one array of a ``.npy`` file. Its values are mapped, not read."""
    with path.open("rb") as file:
        variable = _describe(file, path.stat().st_size, partial(np.load, path, mmap_mode="r"))
    if variable.dtype.hasobject:
        raise NotKSpaceError(
            "It holds pickled Python objects, which are never loaded: save a numeric array."
        )
    return {path.stem: variable}


def npz_variables(path: Path) -> dict[str, Variable]:
    """Describe the numeric arrays of a ``.npz`` archive."""
    variables = {}
    with zipfile.ZipFile(path) as archive:
        for member in archive.infolist():
            if member.filename.endswith(".npy"):
                name = member.filename.removesuffix(".npy")
                with archive.open(member) as file:
                    variables[name] = _describe(
                        file, member.file_size, partial(_member, path, name)
                    )
    numeric = {name: each for name, each in variables.items() if each.dtype.kind in "biufc"}
    if not numeric and any(each.dtype.hasobject for each in variables.values()):
        raise NotKSpaceError(
            "It holds pickled Python objects, which are never loaded: save numeric arrays."
        )
    return numeric


def _describe(file: IO[bytes], size: int, fetch: Callable[[], Array]) -> Variable:
    is_first_version = npy.read_magic(file) == (1, 0)
    read_header = npy.read_array_header_1_0 if is_first_version else npy.read_array_header_2_0
    shape, _, dtype = read_header(file)
    if not dtype.hasobject:
        check_stored(shape, prod(shape) * dtype.itemsize, size - file.tell())
    return Variable(shape, dtype, fetch)


def _member(path: Path, name: str) -> Array:
    with np.load(path, allow_pickle=False) as archive:
        return archive[name]
