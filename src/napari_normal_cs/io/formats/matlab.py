"""MATLAB files: version 5 and older through SciPy, and version 7.3 as HDF5."""

from collections.abc import Iterator
from math import prod
from pathlib import Path
from typing import Any

import numpy as np
from scipy.io import loadmat, whosmat
from scipy.io.matlab import matfile_version

from .hdf5 import hdf5_variables
from .variables import Variable, check_size, check_stored

_BEST_COMPRESSION = 1032  # Deflate's limit.


def matlab_variables(path: Path) -> dict[str, Variable]:
    """Describe the numeric arrays. Those in structs are named ``struct.field``."""
    with path.open("rb") as file:
        if matfile_version(file)[0] == 2:
            return hdf5_variables(path, matlab=True)
        for _, shape, kind in whosmat(file):
            if kind != "sparse":
                check_stored(shape, prod(shape), path.stat().st_size * _BEST_COMPRESSION)
                check_size(shape)
        contents = loadmat(file)
    return dict(
        found
        for name, value in contents.items()
        if not name.startswith("__")
        for found in _numeric(name, value)
    )


def _numeric(name: str, value: Any) -> Iterator[tuple[str, Variable]]:
    if not isinstance(value, np.ndarray):
        return
    if value.dtype.kind in "biufc":
        yield name, Variable.of(value)
    elif value.dtype.names and value.size == 1:
        for field in value.dtype.names:
            yield from _numeric(f"{name}.{field}", value[field].item())
