"""DICOM images: a file of one or many frames, or a folder of series.

Each series is a variable, whose frames are sorted by position as (t, z, y, x). Pixels may be
compressed with RLE, JPEG, JPEG-LS or JPEG 2000, and are rescaled by their slope and intercept.
Windowing and lookup tables are not applied, and mosaics are not unpacked.

A frame's own functional groups take precedence over the shared ones, and those over the file's
tags. The slice step comes from the positions, or else SpacingBetweenSlices, or else SliceThickness.
The pixel size comes from PixelSpacing, or else from the spacing of the imager, the RT plane, the
scanned film or the ultrasound region. A nuclear medicine volume is placed by its detector.
"""

import os
from collections.abc import Iterator
from itertools import islice
from pathlib import Path

from ..errors import UnsupportedError, reading
from .contents import Contents, Domain, Format, Variable, first_bytes
from .dicom_frames import DicomFrame, frames_of
from .dicom_series import split_series, stack_series

_INDEX = "DICOMDIR"
_SNIFFED_ENTRIES = 200
_FIRST_GROUPS = (b"\2\0", b"\x08\0", b"\0\x08")
_STANDARD_UID = b"1.2.840.10008."


def _sniff(path: Path) -> bool:
    entries = islice(_walk(path), _SNIFFED_ENTRIES) if path.is_dir() else [path]
    return any(map(_is_dicom, entries))


def _walk(folder: Path) -> Iterator[Path]:
    """Yield a folder and all that is under it and not hidden."""
    for parent, folders, files in os.walk(folder):
        folders[:] = sorted(name for name in folders if not name.startswith("."))
        yield Path(parent)
        yield from (Path(parent, name) for name in sorted(files) if not name.startswith("."))


def _is_dicom(path: Path) -> bool:
    start = first_bytes(path, 512) if path.is_file() and os.access(path, os.R_OK) else b""
    return start[128:132] == b"DICM" or (start[:2] in _FIRST_GROUPS and _STANDARD_UID in start)


def _read(path: Path, variable: str | None) -> Contents:
    if path.is_dir() or path.name.upper() == _INDEX:
        frames, notes = _folder_frames(path if path.is_dir() else path.parent)
    else:
        frames, notes = frames_of(path), []
    groups = split_series(frames)
    if len(groups) == 1:
        image, remarks = stack_series(groups[0])
        return Contents({"image": image}, "image", notes=(*notes, *remarks))
    variables: dict[str, Variable] = {}
    for group in groups:
        name, copies = group[0].name, 1
        while name in variables:
            copies += 1
            name = f"{group[0].name} ({copies})"
        variables[name], remarks = stack_series(group)
        notes += [f"{name}: {remark}" for remark in remarks if variable in (None, name)]
    return Contents(variables, notes=tuple(notes))


def _folder_frames(folder: Path) -> tuple[list[DicomFrame], list[str]]:
    """Return the frames of every image under a folder, and a note of DICOM files left out."""
    frames: list[DicomFrame] = []
    skipped: list[str] = []
    for path in _walk(folder):
        if path.name.upper() != _INDEX and _is_dicom(path):
            try:
                with reading(path):
                    frames += frames_of(path)
            except UnsupportedError as error:
                skipped.append(str(error))
    if not frames:
        raise UnsupportedError(" ".join(["It holds no DICOM image that we read.", *skipped[:1]]))
    return frames, [f"Left out {len(skipped)} DICOM file(s), such as {s}" for s in skipped[:1]]


FORMAT = Format(
    name="DICOM", suffixes=(".dcm", ".dicom", ".ima"), sniff=_sniff, read=_read, domain=Domain.IMAGE
)
