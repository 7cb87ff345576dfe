"""Every format, and which of them a file is in."""

from pathlib import Path

from ..errors import RefusedError, UnsupportedError
from . import (
    bart,
    dicom,
    fastmri,
    hdf5,
    ismrmrd,
    matlab,
    nifti,
    numpy_files,
    pillow,
    text,
    tiff,
    vendors,
    zarr_folders,
)
from .contents import Contents, Format, first_bytes

# The first that recognises a file reads it, so a flavour comes before what it is built on.
FORMATS = (
    bart.FORMAT,
    numpy_files.NPY,
    numpy_files.NPZ,
    matlab.FORMAT,
    hdf5.RESULT,
    fastmri.FORMAT,
    ismrmrd.FORMAT,
    zarr_folders.FORMAT,
    text.FORMAT,
    nifti.FORMAT,
    vendors.FORMAT,
    hdf5.FORMAT,
    dicom.FORMAT,
    tiff.FORMAT,
    pillow.FORMAT,
)
_FOREIGN = {
    b"# Created by Octave": "in Octave's text format: write it again with save -v7",
    b"Octave-1-": "in Octave's binary format: write it again with save -v7",
    b"version https://git-lfs": "a Git LFS pointer: fetch the data with git lfs pull",
    b"\x5c\x01\0\0": "an Analyze header: convert the image to NIfTI",
    b"\0\0\x01\x5c": "an Analyze header: convert the image to NIfTI",
    b"ENVI": "an ENVI header: convert the image to TIFF",
    b"NRRD": "in NRRD format: convert it to NIfTI",
    b"ZISRAWFILE": "in Zeiss's CZI format: convert it to OME-TIFF",
    b"\x1f\x8b": "compressed with gzip: unpack it first",
    b"PK\3\4": "a ZIP archive: unpack it first",
    b"\x80": "a Python pickle, and pickled objects are never loaded: save numeric arrays",
}
_SHORTEST = 8  # Bytes. No signature is longer.


def format_of(path: Path) -> Format:
    """Return the format of a file or a folder, by its content."""
    if found := next((each for each in FORMATS if each.sniff(path)), None):
        return found
    start = first_bytes(path, 32)
    if path.is_file() and len(start) < _SHORTEST:
        raise RefusedError(f"It is truncated to {len(start)} bytes: copy or export it again.")
    if what := next((what for mark, what in _FOREIGN.items() if start.startswith(mark)), None):
        raise UnsupportedError(f"It is {what}.")
    names = dict.fromkeys(each.name for each in FORMATS if each is not vendors.FORMAT)
    raise UnsupportedError(f"It is in none of the formats that we read: {', '.join(names)}.")


def read_contents(path: Path, variable: str | None = None) -> Contents:
    """Describe a file's arrays."""
    return format_of(path).read(path, variable)


def suffix_of(path: Path) -> str:
    """Return a path's suffix in lower case, with the one before it if that is ``.gz``."""
    return "".join(path.suffixes[-2 if path.suffix.lower() == ".gz" else -1 :]).lower()


def suffixes() -> tuple[str, ...]:
    """Return the formats' suffixes, each once."""
    return tuple(dict.fromkeys(suffix for each in FORMATS for suffix in each.suffixes))
