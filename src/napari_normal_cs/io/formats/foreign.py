"""Files that we do not read, but can name, with what to do about each."""

import re
from pathlib import Path

from .contents import first_bytes

_SNIFFED_BYTES = 256
_STARTS = {
    b"# Created by Octave": "in Octave's text format: write it again with save -v7",
    b"Octave-1-": "in Octave's binary format: write it again with save -v7",
    b"version https://git-lfs": "a Git LFS pointer: fetch the data with git lfs pull",
    b"\x5c\x01\0\0": "an Analyze header: convert the image to NIfTI",
    b"\0\0\x01\x5c": "an Analyze header: convert the image to NIfTI",
    b"ENVI": "an ENVI header: convert the image to TIFF",
    b"NRRD": "in NRRD format: convert it to NIfTI",
    b"\x1f\x8b": "compressed with gzip: unpack it first",
    b"PK\3\4": "a ZIP archive: unpack it first",
    b"\x80": "a Python pickle, and pickled objects are never loaded: save numeric arrays",
}
_PLUGIN = (
    "in {} format: open it in napari with the plugin {}, or convert it to OME-TIFF with "
    "Bio-Formats' bfconvert"
).format
_IMAGES = (  # How each begins, its suffixes, and what it is.
    (rb"\xda\xce\xbe\x0a", (".nd2",), _PLUGIN("Nikon's ND2", "napari-nd2")),
    (rb"ZISRAWFILE", (".czi",), _PLUGIN("Zeiss's CZI", "napari-czifile2")),
    (rb"\x70\0\0\0.{4}\x2a.{4}<\0", (".lif",), _PLUGIN("Leica's LIF", "napari-bioformats")),
    (rb".{208}MAP[ \0][\x44\x11]", (".mrc", ".mrcs"), _PLUGIN("MRC", "napari-mrcfile-reader")),
    (
        rb"# === DATA DESCRIPTION FILE",
        (".par", ".rec"),
        "part of a Philips PAR/REC pair: convert the PAR file to NIfTI with nibabel's parrec2nii",
    ),
)


def foreign_image(path: Path) -> str | None:
    """Say which other program's image a file is, by its content or else by its suffix."""
    start, suffix = first_bytes(path, _SNIFFED_BYTES), path.suffix.lower()
    by_content = [what for mark, _, what in _IMAGES if re.match(mark, start, re.DOTALL)]
    by_suffix = [what for _, suffixes, what in _IMAGES if start and suffix in suffixes]
    return next(iter(by_content + by_suffix), None)


def foreign_kind(path: Path) -> str | None:
    """Say what a file is and what to do with it, in words that follow "It is"."""
    start = first_bytes(path, _SNIFFED_BYTES)
    others = (what for mark, what in _STARTS.items() if start.startswith(mark))
    return foreign_image(path) or next(others, None)  # Images' raw numbers can begin like anything.
