"""HDF5 of no particular flavour, and what the formats that are built on it share."""

import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from functools import partial
from math import prod
from pathlib import Path
from typing import Any

import h5py
import numpy as np

from ...acquisition.arrays import Array, describe
from ..errors import RefusedError
from .contents import Contents, Format, StoredArray, Unreadable, Variable, check_size

RESULT_FORMAT = "napari-normal-cs result"
SUFFIXES = (".h5", ".hdf5")
_COMPLEX_FIELDS = (("real", "imag"), ("re", "im"), ("r", "i"))
_ONE_READER = threading.RLock()


@dataclass(frozen=True)
class StoredDataset(StoredArray):
    """A dataset that is read only where it is indexed, and holds no file open."""

    path: Path
    name: str
    shape: tuple[int, ...]
    dtype: np.dtype[Any]
    chunks: tuple[int, ...] | None
    is_transposed: bool

    def __getitem__(self, where: tuple[Any, ...]) -> Array:
        with h5py.File(self.path, "r") as file:
            check_written(dataset := file[self.name])
            values = _joined(dataset[where[::-1] if self.is_transposed else where])
        return values.T if self.is_transposed else values


@contextmanager
def opened(path: Path) -> Iterator[h5py.File]:
    """Open a file, for one thread at a time.

    HDF5 can crash on reading arrays of varying length while another thread closes the same file.
    """
    with _ONE_READER, h5py.File(path, "r") as file:
        yield file


def is_hdf5(path: Path) -> bool:
    """Whether a file has HDF5's signature."""
    return path.is_file() and h5py.is_hdf5(path)


def sniffer(test: Callable[[h5py.File], object]) -> Callable[[Path], bool]:
    """Return a format's `sniff`, which accepts the HDF5 files that pass a test."""

    def sniff(path: Path) -> bool:
        if not is_hdf5(path):
            return False
        with opened(path) as file:
            return bool(test(file))

    return sniff


def is_numeric(dataset: h5py.Dataset) -> bool:
    """Whether a dataset is an array of numbers. A pair of fields may make a complex one."""
    is_pair = dataset.dtype.names in _COMPLEX_FIELDS
    return bool(dataset.shape) and (is_pair or dataset.dtype.kind in "biufc")


def variable_of(dataset: h5py.Dataset, *, transposed: bool = False, **stated: Any) -> Variable:
    """Describe a numeric dataset."""
    order = slice(None, None, -1 if transposed else 1)
    shape, dtype = dataset.shape[order], _joined(np.empty(0, dataset.dtype)).dtype
    chunks = dataset.chunks and dataset.chunks[order]
    path = Path(dataset.file.filename)
    values = partial(StoredDataset, path, dataset.name, shape, dtype, chunks, transposed)
    return Variable(shape=shape, dtype=dtype, open=values, is_lazy=True, **stated)


def read_dataset(dataset: h5py.Dataset) -> Array:
    """Return a dataset's values, if they were all written and will fit in memory."""
    check_written(dataset)
    check_size(dataset.shape, dataset.dtype.itemsize)
    return _joined(dataset[()])


def check_written(dataset: h5py.Dataset) -> None:
    """Refuse a dataset that was declared but not filled, which HDF5 would read as zeros."""
    if dataset.chunks is None:
        is_whole = dataset.is_virtual or dataset.id.get_storage_size() >= dataset.nbytes
    else:
        sides = zip(dataset.shape, dataset.chunks, strict=True)
        is_whole = dataset.id.get_num_chunks() >= prod(-(-size // chunk) for size, chunk in sides)
    if not is_whole:
        raise RefusedError(
            f"The header claims {describe(dataset.shape)} values for {dataset.name}, but the file "
            "does not hold them all: export it again."
        )


def members_of(
    group: h5py.Group, unreadable: Unreadable
) -> Iterator[tuple[str, h5py.Group | h5py.Dataset]]:
    """Yield a group's own groups and datasets, but no links and no types that NumPy lacks."""
    for name in sorted(group, key=str):
        with unreadable.noting(repr(f"{group.name}/{name}".lstrip("/"))):
            if not isinstance(group.get(name, getlink=True), h5py.HardLink):
                continue
            if isinstance(item := group[name], h5py.Group) or _has_dtype(item):
                yield name, item


def datasets_of(file: h5py.Group, unreadable: Unreadable | None = None) -> dict[str, h5py.Dataset]:
    """Return every dataset that can be opened, by its path."""
    found, seen, passed_over = {}, {file}, unreadable or Unreadable()

    def visit(group: h5py.Group, prefix: str) -> None:
        for name, item in list(members_of(group, passed_over)):
            if item in seen:  # It has a second name, which may even make a loop.
                continue
            seen.add(item)
            if isinstance(item, h5py.Dataset):
                found[f"{prefix}{name}"] = item
                continue
            with passed_over.noting(repr(f"{prefix}{name}")):
                visit(item, f"{prefix}{name}/")

    visit(file, "")
    return found


def variables_of(file: h5py.File, unreadable: Unreadable | None = None) -> dict[str, Variable]:
    """Describe every numeric dataset."""
    datasets = datasets_of(file, unreadable)
    return {name: variable_of(each) for name, each in datasets.items() if is_numeric(each)}


def _has_dtype(item: Any) -> bool:
    try:
        return isinstance(item, h5py.Dataset) and item.dtype is not None
    except (TypeError, ValueError):
        return False


def _joined(values: Array) -> Array:
    """Turn a compound of real and imaginary parts into complex numbers, in place if it can be."""
    if (names := values.dtype.names) not in _COMPLEX_FIELDS:
        return values
    dtype = np.result_type(values.dtype[0], np.complex64)
    if values.dtype == np.dtype([(name, np.empty(0, dtype).real.dtype) for name in names]):
        return values.view(dtype)
    joined = values[names[0]].astype(dtype)
    joined.imag = values[names[1]]
    return joined


def _read(path: Path, variable: str | None, main: str | None = None) -> Contents:
    with h5py.File(path, "r") as file:
        variables = variables_of(file, unreadable := Unreadable())
    return Contents(variables, main, notes=unreadable.notes(variables, variable or main))


FORMAT = Format(name="HDF5", suffixes=SUFFIXES, sniff=is_hdf5, read=_read)
RESULT = Format(
    name="saved result",
    suffixes=(".ncs",),
    sniff=sniffer(lambda file: str(file.attrs.get("format")) == RESULT_FORMAT),
    read=partial(_read, main="result/image"),
)
