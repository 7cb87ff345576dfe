"""Every format, and which of them a file is in.

The format is told by a file's content, and not by its name. A sound file of another format is
refused with what to convert it to. Every reader refuses data whose checksum fails, if its format
has checksums, and skips the parts of a file that are not needed, such as thumbnails, private tags
and pickled members. If a part is too damaged to describe, the user must name a sound array.
"""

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
    siemens,
    text,
    tiff,
    vendors,
    zarr_folders,
)
from .contents import Contents, Format, first_bytes
from .foreign import foreign_image, foreign_kind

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
    siemens.FORMAT,
    text.FORMAT,
    nifti.FORMAT,
    vendors.FORMAT,
    hdf5.FORMAT,
    dicom.FORMAT,
    tiff.FORMAT,
    pillow.FORMAT,
)
_SHORTEST = 8  # Bytes. No signature is longer.


def format_of(path: Path) -> Format:
    """Return the format of a file or a folder, by its content."""
    found = next((each for each in FORMATS if each.sniff(path)), None)
    # Early ND2 files begin as JPEG 2000 does.
    if found and not (found is pillow.FORMAT and foreign_image(path)):
        return found
    start = first_bytes(path, _SHORTEST)
    if path.is_file() and len(start) < _SHORTEST:
        raise RefusedError(f"It is truncated to {len(start)} bytes: copy or export it again.")
    if what := foreign_kind(path):
        raise UnsupportedError(f"It is {what}.")
    names = dict.fromkeys(each.name for each in FORMATS if each is not vendors.FORMAT)
    raise UnsupportedError(
        "It is in none of the formats that we read. Convert it to one of these: "
        f"{', '.join(names)}."
    )


def read_contents(path: Path, variable: str | None = None) -> Contents:
    """Describe a file's arrays. They may be read later, from another working directory."""
    return format_of(path).read(path.absolute(), variable)


def suffix_of(path: Path) -> str:
    """Return a path's suffix in lower case, with the one before it if that is ``.gz``."""
    return "".join(path.suffixes[-2 if path.suffix.lower() == ".gz" else -1 :]).lower()


def suffixes() -> tuple[str, ...]:
    """Return the formats' suffixes, each once."""
    return tuple(dict.fromkeys(suffix for each in FORMATS for suffix in each.suffixes))
