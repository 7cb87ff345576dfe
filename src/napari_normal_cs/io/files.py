"""What every format shares: opening, decoding text, and writing atomically."""

import codecs
import errno
import os
import re
import secrets
import shutil
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from .errors import RefusedError

PathLike = str | os.PathLike[str]

_MARKS = (  # UTF-32 comes first, as its little-endian mark begins with that of UTF-16.
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_SUFFIXES = re.compile(r"(\.\w{1,8}){0,2}$")  # Such as .tif, or .nii.gz.
_CAUSES: dict[int | None, str] = {
    errno.ENOSPC: "the disk is full. Free some space, or choose another disk",
    errno.EDQUOT: "your disk quota is full. Free some space, or choose another disk",
    errno.EFBIG: "the file is too large for this disk, or for your limit on file size",
    errno.EROFS: "its folder is read-only. Choose another folder",
    errno.EACCES: "you have no permission to write there. Choose another folder",
    errno.EPERM: "you have no permission to write there. Choose another folder or name",
    errno.ENAMETOOLONG: "the name is too long. Choose a shorter one",
}


class UnwritableError(OSError, ValueError):
    """An output that cannot be written, with the cause."""


def existing(path: PathLike) -> Path:
    """Return the path, if something is there."""
    found = Path(path).expanduser()
    if not found.exists():
        raise ValueError(f"There is no file {found}: check the path.")
    return found


def read_text(path: Path, limit: int) -> str:
    """Read text of at most `limit` bytes as any common editor saves it, with plain newlines.

    Bytes that are not UTF-8 become U+FFFD: harmless in a comment, and for the caller to refuse
    in a value.
    """
    if path.stat().st_size > limit:
        raise RefusedError(
            f"It is larger than the {limit:,} bytes that such a file can have: check that it is "
            "the right file."
        )
    raw = path.read_bytes()
    encoding = next((name for mark, name in _MARKS if raw.startswith(mark)), "utf-8")
    if encoding == "utf-8" and 0 in raw[:2]:
        encoding = "utf-16-be" if raw[0] == 0 else "utf-16-le"
    text = raw.decode(encoding, "replace").lstrip("\ufeff").rstrip("\x1a\0")
    return text.replace("\r\n", "\n").replace("\r", "\n")


@contextmanager
def writing(path: Path) -> Iterator[None]:
    """Turn the system's refusal to write into an error that names `path` and the cause."""
    try:
        yield
    except UnwritableError:
        raise
    except OSError as error:
        cause = _CAUSES.get(error.errno) or error.strerror or error
        refusal = UnwritableError(f"Cannot write {path}: {cause}.")
        refusal.errno = error.errno
        raise refusal from error


@contextmanager
def replacing(*paths: PathLike) -> Iterator[list[Path]]:
    """Yield a draft for each path. All replace their paths at the end, or on failure none does."""
    named = [Path(path).expanduser() for path in paths]
    for path in named:
        check_writable(path)
    drafts = [draft_of(path) for path in named]
    try:
        with writing(named[-1]):
            try:
                yield drafts
            except Exception:
                _check_room(drafts)
                raise
            _check_room(drafts)
            _move_all(drafts, [path.resolve() for path in named])
    finally:
        _remove(drafts)


def draft_of(path: Path) -> Path:
    """Return an unused hidden name, with the same suffixes, beside what `path` leads to."""
    suffixes = _SUFFIXES.search(path.name.lower())
    return path.resolve().with_name(f".{secrets.token_hex(4)}{suffixes[0] if suffixes else ''}")


def check_writable(path: Path) -> None:
    """Raise unless a file can be written at `path`, which is left as it is."""
    with writing(path):
        if not path.parent.is_dir():
            raise ValueError(f"There is no folder {path.parent}: create it first.")
        if path.is_dir():
            raise ValueError(f"{path} is a folder: give the name of a file.")
        with suppress(FileNotFoundError):
            path.stat()  # Finds a name that is too long, or a loop of links.
        if path.exists() and not path.is_file():
            raise ValueError(f"{path} is a device or a pipe: give the name of a file.")
        try_writing_in(path.resolve().parent)


def try_writing_in(folder: Path) -> None:
    """Write a byte to a temporary file. Permissions alone miss full and read-only disks."""
    with tempfile.TemporaryFile(dir=folder, buffering=0) as file:
        file.write(b"\0")


def _check_room(drafts: list[Path]) -> None:
    """Raise the system's own error if a draft has no room for one more byte.

    NumPy reports a full disk with no cause, and not at all if only the last bytes were lost.
    """
    for draft in filter(Path.is_file, drafts):
        with draft.open("r+b", buffering=0) as file:
            size = file.seek(0, os.SEEK_END)
            file.write(b"\0")
            file.truncate(size)


def _move_all(drafts: list[Path], targets: list[Path]) -> None:
    """Move the drafts onto their targets. If one cannot be moved, put the old files back."""
    backups = {target: draft_of(target) for target in targets[:-1]}
    placed: list[Path] = []
    try:
        for draft, target in zip(drafts, targets, strict=True):
            with draft.open("r+b") as file:
                os.fsync(file.fileno())
            if target.exists():
                shutil.copymode(target, draft)
                if target in backups:
                    shutil.copy2(target, backups[target])
        for draft, target in zip(drafts, targets, strict=True):
            draft.replace(target)
            placed.append(target)
    except BaseException:
        for target in backups.keys() & placed:
            if backups[target].exists():
                backups[target].replace(target)
            else:
                target.unlink()
        raise
    finally:
        _remove(list(backups.values()))


def _remove(leftovers: list[Path]) -> None:
    for leftover in leftovers:
        with suppress(OSError):
            leftover.unlink()


def check_version(found: object, newest: int) -> None:
    """Raise unless a stored format's version is one that this release reads."""
    if isinstance(found, bool) or not isinstance(found, int) or found < 1:
        raise RefusedError(f"Its format version must be a number such as {newest}, not {found!r}.")
    if found > newest:
        raise RefusedError(
            f"It has format version {found}, and this release reads up to {newest}: upgrade "
            "napari-normal-cs."
        )
