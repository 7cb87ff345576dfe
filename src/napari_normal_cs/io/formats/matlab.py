"""MATLAB files of versions 4 to 7.3, with MATLAB's order of axes.

A struct's fields are named ``struct.field``, and a cell's entries ``cell{1}``. A cell whose
entries are alike is one array, with the entries along its last axis.
"""

from collections.abc import Iterator
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

import h5py
import numpy as np

from ...acquisition.arrays import Array
from .contents import Contents, Format, Unreadable, Variable, check_stored, first_bytes
from .hdf5 import is_numeric, members_of, read_dataset, variable_of
from .matlab5 import Tree, dense, read_trees

_MOST_ENTRIES = 4096  # Of a cell in version 7.3, where each is a dataset to look up.


def _version(path: Path) -> int | None:
    """Return 4, 5 (which serves up to 7) or 7 (for 7.3); None if it is not a MATLAB file."""
    start = first_bytes(path, 128)
    if start[124:] in (b"\0\2IM", b"\2\0MI"):
        return 7
    if start[126:] in (b"IM", b"MI") or start.startswith(b"MATLAB"):
        return 5
    # Version 4 has no signature, but begins with a small number that encodes the type.
    is_typed = any(int.from_bytes(start[:4], order) < 1053 for order in ("little", "big"))
    return 4 if path.suffix.lower() == ".mat" and len(start) > 20 and is_typed else None


def _read(path: Path, variable: str | None) -> Contents:
    version, unreadable = _version(path), Unreadable()
    if version == 7:
        with h5py.File(path, "r") as file:
            trees = _fields(file, unreadable, 0)
    else:
        trees = read_trees(path, unreadable) if version == 5 else _version_4(path)
    found = (each for name, tree in trees.items() for each in _flatten(name, tree))
    variables = {name: replace(each, frames_last=True) for name, each in found}
    return Contents(variables, notes=unreadable.notes(variables, variable))


def _flatten(name: str, tree: Tree) -> Iterator[tuple[str, Variable]]:
    if isinstance(tree, Variable):
        yield name, tree
    elif isinstance(tree, dict):
        for field, branch in tree.items():
            yield from _flatten(f"{name}.{field}", branch)
    elif tree:
        arrays = [each for each in tree if isinstance(each, Variable)]
        if len(arrays) == len(tree) and len({each.shape for each in arrays}) == 1:
            dtype = np.result_type(*{each.dtype for each in arrays})
            shape = (*arrays[0].shape, len(arrays))
            yield name, Variable(shape=shape, dtype=dtype, open=partial(_stack, arrays, dtype))
            return
        for number, branch in enumerate(tree, 1):
            yield from _flatten(f"{name}{{{number}}}", branch)


def _stack(entries: list[Variable], dtype: np.dtype[Any]) -> Array:
    stacked = np.empty((*entries[0].shape, len(entries)), dtype, "F")
    for at, entry in enumerate(entries):
        stacked[..., at] = entry.read()
    return stacked


def _fields(group: h5py.Group, unreadable: Unreadable, depth: int) -> dict[str, Tree]:
    """Describe the variables of version 7.3, or the fields of one of its structs."""
    trees = {}
    for name, item in members_of(group, unreadable):
        if not name.startswith("#"):  # MATLAB's own groups, which cells and objects point into.
            with unreadable.noting(repr(name)):
                trees[name] = _tree_of(item, unreadable, depth)
    return trees


def _tree_of(item: h5py.Group | h5py.Dataset, unreadable: Unreadable, depth: int) -> Tree:
    """Describe an item of version 7.3, which is HDF5 with the axes reversed."""
    is_text = item.attrs.get("MATLAB_class") == b"char"
    if depth > 16 or is_text or "MATLAB_empty" in item.attrs or _is_object(item):
        return None
    if isinstance(item, h5py.Dataset):
        if h5py.check_ref_dtype(item.dtype) and item.size <= _MOST_ENTRIES:
            entries = item[()].ravel()
            return [
                _tree_of(item.file[at], unreadable, depth + 1) if at else None for at in entries
            ]
        return variable_of(item, transposed=True) if is_numeric(item) else None
    if "MATLAB_sparse" not in item.attrs:
        return _fields(item, unreadable, depth + 1)
    shape = int(item.attrs["MATLAB_sparse"]), len(item["jc"]) - 1
    dtype = variable_of(item["data"]).dtype if "data" in item else np.dtype(bool)
    values = partial(_sparse, item.file.filename, item.name, shape)
    return Variable(shape=shape, dtype=dtype, open=values)


def _is_object(item: h5py.Group | h5py.Dataset) -> bool:
    """Whether it is a function handle, or the numbers that stand for a string, a table or such."""
    is_handle = item.attrs.get("MATLAB_class") == b"function_handle"
    return is_handle or ("MATLAB_object_decode" in item.attrs and isinstance(item, h5py.Dataset))


def _sparse(path: str, name: str, shape: tuple[int, int]) -> Array:
    with h5py.File(path, "r") as file:
        if "data" not in file[name]:
            return np.zeros(shape, bool)
        return dense(shape, *(read_dataset(file[name][part]) for part in ("ir", "jc", "data")))


def _version_4(path: Path) -> dict[str, Tree]:
    from scipy.io import loadmat, whosmat

    for _, shape, kind in whosmat(path):
        if kind != "sparse":
            check_stored(shape, int(np.prod(shape)), path.stat().st_size)
    return {
        name: Variable(shape=each.shape, dtype=each.dtype, open=getattr(each, "toarray", each.copy))
        for name, each in loadmat(path).items()
        if each.dtype.kind in "biufc"
    }


FORMAT = Format(
    name="MATLAB", suffixes=(".mat",), sniff=lambda path: _version(path) is not None, read=_read
)
