"""fastMRI's HDF5: ``kspace`` is (slice, [coil,] readout, phase).

An optional ``mask`` says which samples were taken. The XML header gives the crop and the pixel
size.
"""

from pathlib import Path

import h5py

from ...acquisition.geometry import Axis
from ..errors import UnsupportedError
from .contents import Contents, Domain, Format, ScanHeader
from .hdf5 import SUFFIXES, read_dataset, sniffer, variable_of, variables_of
from .mr_header import read_header


def _is_fastmri(file: h5py.File) -> bool:
    kspace = file.get("kspace")
    is_marked = "ismrmrd_header" in file or "acquisition" in file.attrs
    if not isinstance(kspace, h5py.Dataset) or kspace.dtype.kind != "c":
        return False
    is_typical = kspace.ndim == 4 and max(kspace.shape[:2]) < min(kspace.shape[2:])
    return is_typical or (is_marked and kspace.ndim in (3, 4))


def _read(path: Path, name: str | None) -> Contents:
    """Describe the k-space, with the mask, crop and spacing that the file gives."""
    with h5py.File(path, "r") as file:
        variables, kspace = variables_of(file), file["kspace"]
        if name not in (None, "kspace"):
            return Contents(variables)
        axes = (Axis.STACK, *[Axis.COIL] * (kspace.ndim == 4), Axis.ROW, Axis.COLUMN)
        variables["kspace"] = variable_of(kspace, axes=axes, domain=Domain.KSPACE)
        mask = read_dataset(file["mask"]).squeeze() != 0 if "mask" in file else None
        if "ismrmrd_header" not in file:
            return Contents(variables, "kspace", ScanHeader(mask=mask))
        header, plane = read_header(file["ismrmrd_header"]), kspace.shape[-2:]
    if header.trajectory != "cartesian":
        raise UnsupportedError(
            f"Its trajectory is {header.trajectory!r}, which the file does not store. Save the "
            "samples as a NumPy file, and give trajectory."
        )
    wanted = zip(plane, header.matrix("reconSpace"), strict=False)
    crop = tuple(min(size, part or size) for size, part in wanted)
    stated = ScanHeader(mask=mask, image_shape=crop, spacing=header.spacing(plane))
    return Contents(variables, "kspace", stated)


FORMAT = Format(name="fastMRI", suffixes=SUFFIXES, sniff=sniffer(_is_fastmri), read=_read)
