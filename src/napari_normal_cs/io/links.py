"""Naming a large file in place of holding it: finding it again, and noticing a change."""

import hashlib
import os
from contextlib import suppress
from dataclasses import dataclass
from math import ceil, prod
from pathlib import Path
from typing import Any, NoReturn, Self

import numpy as np

from .archives import size_of

_MOST_READ = 1 << 29  # Bytes. Of a larger array, evenly spaced parts stand for the whole.
_PART = 1 << 24


def fingerprint(values: Any) -> str:
    """Return a digest of an array's shape, type and values, however it is stored."""
    shape, dtype = tuple(map(int, values.shape)), np.dtype(values.dtype).newbyteorder("<")
    digest = hashlib.sha256(f"{shape} {dtype.str}".encode())
    # Parts are runs along the first axis whose entries are small enough, as files are laid out.
    sizes = [prod(shape[n + 1 :]) * dtype.itemsize for n in range(len(shape))]
    axis = next(n for n, size in enumerate(sizes) if size <= _PART)
    length = _PART // sizes[axis]
    grid = (*shape[:axis], ceil(shape[axis] / length))
    count = ceil(prod(grid) * min(1, _MOST_READ / size_of(values)))
    for number in np.linspace(0, prod(grid) - 1, count).round().astype(int):
        *index, run = map(int, np.unravel_index(number, grid))
        part = values[*index, run * length : (run + 1) * length]
        digest.update(np.asarray(part, dtype).tobytes())
    return digest.hexdigest()


@dataclass(frozen=True)
class Link:
    """Where a file was: in full and, if they share a drive, from the folder that names it."""

    path: str
    relative: str | None

    @classmethod
    def to(cls, path: str, folder: Path) -> Self:
        """Return the link to a file from a folder."""
        whole = Path(path).resolve()
        with suppress(ValueError):
            return cls(str(whole), Path(os.path.relpath(whole, folder)).as_posix())
        return cls(str(whole), None)

    def places(self, folder: Path) -> list[Path]:
        """Return those that exist of: where it lay from the folder, where it was, and in there."""
        name = self.path.replace("\\", "/").rpartition("/")[2]
        tried = folder / (self.relative or name), Path(self.path), folder / name
        return [*dict.fromkeys(each.resolve() for each in tried if _is_there(each))]


@dataclass(frozen=True, eq=False)
class Absent:
    """Stands for the pixels of a missing file, in the records that still name it."""

    name: str
    shape: tuple[int, ...]
    dtype = np.dtype(np.float32)

    def __getitem__(self, where: Any) -> NoReturn:
        raise ValueError(
            f"{self.name} was missing when the workspace was opened: put it beside the workspace, "
            "and open that again."
        )


def _is_there(path: Path) -> bool:
    """A folder that may not be entered, or a name from another system, holds nothing for us."""
    with suppress(OSError):
        return path.exists()
    return False
