"""fastMRI's HDF5: ``kspace`` is (slice, [coil,] readout, phase)."""

from pathlib import Path

import h5py

from .hdf5 import read_dataset
from .mr_header import Header
from .scan import Scan


def read_fastmri(path: Path) -> Scan:
    """Read every slice, with the mask, crop and spacing that the file gives."""
    with h5py.File(path, "r") as file:
        header = Header(file["ismrmrd_header"][()]) if "ismrmrd_header" in file else None
        kspace = read_dataset(file["kspace"])
        mask = read_dataset(file["mask"]).squeeze() if "mask" in file else None
    scan = Scan(kspace[0] if len(kspace) == 1 else kspace, kspace.ndim == 4, mask)
    if header is not None:
        plane = kspace.shape[-2:]
        wanted = zip(plane, header.matrix("reconSpace"), strict=False)
        rows, columns = (min(size, crop or size) for size, crop in wanted)
        scan.image_shape = rows, columns
        scan.spacing = header.spacing(slice(2), plane)
    return scan
