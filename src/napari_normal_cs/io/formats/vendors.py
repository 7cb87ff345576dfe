"""Scanners' own raw files, which we recognise only to name the converter that reads them."""

import re
from pathlib import Path

import h5py

from ..errors import UnsupportedError
from .contents import Contents, Format, first_bytes

_GE_LOGOS = (b"GE_MED_NMR", b"INVALIDNMR")
_BRUKER_DATA = re.compile(r"fid|ser|rawdata\.job\d+")
_BRUKER_PARAMETERS = ("acqp", "method")
_PHILIPS_PARTNERS = {
    ".raw": (".lab", ".sin"),
    ".lab": (".raw", ".sin"),
    ".sin": (".raw", ".lab"),
    ".data": (".list",),
    ".list": (".data",),
}


def _is_p_file(path: Path) -> bool:
    start = first_bytes(path, 256)
    is_named = re.fullmatch(r"P\d{5}\.7(\.\d+)?", path.name, re.IGNORECASE)
    return 0 in start and (bool(is_named) or any(logo in start for logo in _GE_LOGOS))


def _is_scan_archive(path: Path) -> bool:
    if first_bytes(path, 4) != b"\x89HDF":
        return False
    try:
        with h5py.File(path, "r", locking=False) as file:
            if path.name.startswith("ScanArchive"):  # Converted copies often keep the name.
                return "kspace" not in file and "dataset" not in file
            return "Header/DownloadMetaData.xml" in file or "Header/DownloadData.xml" in file
    except (OSError, KeyError, RuntimeError):
        return False


def _is_bruker(path: Path) -> bool:
    if not path.is_dir():
        is_part = _BRUKER_DATA.fullmatch(path.name) or path.name in _BRUKER_PARAMETERS
        return bool(is_part) and _is_bruker_scan(path.parent)
    is_study = (path / "subject").is_file() and any(map(_is_bruker_scan, path.glob("[0-9]*")))
    return is_study or _is_bruker_scan(path)


def _is_bruker_scan(folder: Path) -> bool:
    files = (folder / name for name in _BRUKER_PARAMETERS)
    return any(file.is_file() and first_bytes(file, 2) == b"##" for file in files)


def _is_philips(path: Path) -> bool:
    partners = _PHILIPS_PARTNERS.get(path.suffix.lower(), ())
    return any(path.with_suffix(s).is_file() for each in partners for s in (each, each.upper()))


_KINDS = (
    (_is_p_file, "a GE P-file", "ge_to_ismrmrd"),
    (_is_scan_archive, "a GE ScanArchive", "ge_to_ismrmrd"),
    (_is_bruker, "Bruker ParaVision raw data", "bruker_to_ismrmrd"),
    (_is_philips, "Philips raw data", "philips_to_ismrmrd"),
)


def _read(path: Path, _: str | None) -> Contents:
    kind, converter = next(names for matches, *names in _KINDS if matches(path))
    raise UnsupportedError(
        f"It is {kind}, which we do not read: convert it to ISMRMRD with {converter}, and open "
        "the result."
    )


FORMAT = Format(
    name="scanner raw data",
    suffixes=(),
    sniff=lambda path: any(matches(path) for matches, _, _ in _KINDS),
    read=_read,
)
