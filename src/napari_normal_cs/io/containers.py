"""Which module lists the arrays of which file."""

from pathlib import Path

import h5py

from .bart import bart_variables
from .files import NotKSpaceError
from .hdf5 import hdf5_variables
from .matlab import matlab_variables
from .numpy_files import npy_variables, npz_variables
from .variables import Variable

CONTAINERS = {
    ".cfl": bart_variables,
    ".hdr": bart_variables,
    ".mat": matlab_variables,
    ".npy": npy_variables,
    ".npz": npz_variables,
    ".h5": hdf5_variables,
    ".hdf5": hdf5_variables,
    ".mrd": hdf5_variables,
    ".ncs": hdf5_variables,
}


def is_hdf5(path: Path) -> bool:
    """Whether the file is, or by its extension ought to be, HDF5."""
    return CONTAINERS.get(path.suffix.lower()) is hdf5_variables or h5py.is_hdf5(path)


def variables_of(path: Path) -> dict[str, Variable]:
    """Describe a file's numeric arrays."""
    if path.suffix.lower() not in CONTAINERS:
        raise NotKSpaceError(f"K-space is read from {', '.join(CONTAINERS)} files only.")
    return CONTAINERS[path.suffix.lower()](path)
