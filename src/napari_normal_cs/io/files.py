"""What every format shares: opening, decoding text, and writing atomically."""

import codecs
import os
import secrets
import shutil
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from .errors import NotKSpaceError as NotKSpaceError
from .errors import RefusedError as RefusedError
from .errors import reading as reading

PathLike = str | os.PathLike[str]

_MARKS = (  # UTF-32 comes first, as its little-endian mark begins with that of UTF-16.
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)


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
        raise RefusedError(f"It is larger than the {limit:,} bytes that such a file can have.")
    raw = path.read_bytes()
    encoding = next((name for mark, name in _MARKS if raw.startswith(mark)), "utf-8")
    if encoding == "utf-8" and 0 in raw[:2]:
        encoding = "utf-16-be" if raw[0] == 0 else "utf-16-le"
    text = raw.decode(encoding, "replace").lstrip("\ufeff").rstrip("\x1a\0")
    return text.replace("\r\n", "\n").replace("\r", "\n")


@contextmanager
def replacing(*paths: PathLike) -> Iterator[list[Path]]:
    """Yield a draft for each path. All replace their paths at the end, or on failure none does."""
    targets = [Path(path).expanduser().resolve() for path in paths]
    for target in targets:
        check_writable(target)
    token = secrets.token_hex(4)
    drafts = [target.with_name(f".{token}{target.suffix.lower()}") for target in targets]
    backups = {target: target.with_name(f".{token}{target.suffix}.old") for target in targets[:-1]}
    placed: list[Path] = []
    try:
        yield drafts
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
        for leftover in (*drafts, *backups.values()):
            leftover.unlink(missing_ok=True)


def check_writable(path: Path) -> None:
    """Raise if a file could plainly not be written at `path`."""
    if not path.parent.is_dir():
        raise ValueError(f"There is no folder {path.parent}: create it first.")
    if path.is_dir():
        raise ValueError(f"{path} is a folder: give the name of a file.")


def check_version(found: object, newest: int) -> None:
    """Raise unless a stored format's version is one that this release reads."""
    if isinstance(found, bool) or not isinstance(found, int) or found < 1:
        raise RefusedError(f"Its format version must be a number such as {newest}, not {found!r}.")
    if found > newest:
        raise RefusedError(
            f"It has format version {found}, and this release reads up to {newest}: upgrade "
            "napari-normal-cs."
        )
