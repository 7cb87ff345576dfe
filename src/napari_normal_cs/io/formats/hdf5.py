"""Telling HDF5 flavours apart by content, and reading datasets with care."""

from functools import partial
from math import prod
from pathlib import Path
from typing import Any

import h5py
import numpy as np

from ..acquisition.arrays import Array, describe
from .files import RefusedError
from .variables import Variable, check_size

RESULT_FORMAT = "napari-normal-cs result"
_COMPLEX_FIELDS = (("real", "imag"), ("re", "im"), ("r", "i"))


def flavour(path: Path) -> str:
    """Return ``result``, ``matlab``, ``fastmri``, ``ismrmrd`` or ``plain``."""
    with path.open("rb") as raw:
        if raw.read(6) == b"MATLAB":
            return "matlab"
    with h5py.File(path, "r") as file:
        if str(file.attrs.get("format")) == RESULT_FORMAT:
            return "result"
        if isinstance(kspace := file.get("kspace"), h5py.Dataset):
            marked = "ismrmrd_header" in file or "acquisition" in file.attrs
            if kspace.dtype.kind == "c" and (kspace.ndim == 4 or (kspace.ndim == 3 and marked)):
                return "fastmri"
        return "ismrmrd" if acquisition_groups(file) else "plain"


def acquisition_groups(file: h5py.File) -> list[str]:
    """Return the names of the groups that hold ISMRMRD acquisitions."""
    return [
        name.rpartition("/")[0]
        for name, dataset in _datasets(file).items()
        if name.rpartition("/")[2] == "data" and {"head", "data"} <= set(dataset.dtype.names or ())
    ]


def hdf5_variables(path: Path, *, matlab: bool = False) -> dict[str, Variable]:
    """Describe every numeric dataset. MATLAB's are given MATLAB's order of axes, and names."""
    variables = {}
    with h5py.File(path, "r") as file:
        for name, dataset in _datasets(file).items():
            is_pair = dataset.dtype.names in _COMPLEX_FIELDS
            if matlab and (name.startswith("#") or dataset.attrs.get("MATLAB_class") == b"char"):
                continue
            if dataset.shape and (is_pair or dataset.dtype.kind in "biufc"):
                variables[name.replace("/", ".") if matlab else name] = Variable(
                    dataset.shape[::-1] if matlab else dataset.shape,
                    np.dtype(np.complex128) if is_pair else dataset.dtype,
                    partial(_fetch, path, name, matlab),
                )
    return variables


def read_dataset(dataset: h5py.Dataset) -> Array:
    """Return a dataset's values, if they were all written and will fit in memory."""
    check_written(dataset)
    check_size(dataset.shape, dataset.dtype.itemsize)
    values = dataset[()]
    if dataset.dtype.names in _COMPLEX_FIELDS:
        real, imaginary = dataset.dtype.names
        return values[real] + 1j * values[imaginary]
    return values


def check_written(dataset: h5py.Dataset) -> None:
    """Refuse a dataset that was declared but not filled, which HDF5 would read as zeros."""
    if dataset.chunks is None:
        is_whole = dataset.id.get_storage_size() >= dataset.nbytes
    else:
        sides = zip(dataset.shape, dataset.chunks, strict=True)
        is_whole = dataset.id.get_num_chunks() >= prod(-(-size // chunk) for size, chunk in sides)
    if not is_whole:
        raise RefusedError(
            f"The header claims {describe(dataset.shape)} values for {dataset.name}, but the file "
            "does not hold them all: export it again."
        )


def _datasets(file: h5py.File) -> dict[str, h5py.Dataset]:
    found: dict[str, Any] = {}
    file.visititems(found.__setitem__)
    return {name: item for name, item in found.items() if isinstance(item, h5py.Dataset)}


def _fetch(path: Path, name: str, matlab: bool) -> Array:
    with h5py.File(path, "r") as file:
        values = read_dataset(file[name])
    return values.T if matlab else values
