"""What a format says of a file: arrays, the names of their axes, and their geometry."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from enum import Enum, auto
from math import prod
from pathlib import Path
from typing import Any, Self

import numpy as np

from ...acquisition.arrays import Array, check_memory, check_plane, describe
from ...acquisition.geometry import PLANE, Axis, Geometry
from ..ambiguities import Ambiguity
from ..errors import RefusedError
from .channels import Channel

_IN_PLANE = (*PLANE, Axis.SHOT, Axis.SAMPLE)
_NARROWEST = 64  # Entries. A shorter axis beside a very long one is more likely coils or colour.


class Domain(Enum):
    """What an array's values are."""

    IMAGE = auto()
    KSPACE = auto()


class StoredArray(ABC):
    """An array that is read only where it is indexed, with one slice for each axis."""

    shape: tuple[int, ...]

    @property
    def ndim(self) -> int:
        """The number of axes."""
        return len(self.shape)

    def __array__(self, dtype: Any = None, copy: bool | None = None) -> Array:
        return np.asarray(self[(slice(None),) * self.ndim], dtype)

    @abstractmethod
    def __getitem__(self, where: tuple[slice, ...]) -> Array: ...


@dataclass(frozen=True, eq=False, kw_only=True)
class Variable:
    """One array of a file, described before it is read.

    Attributes
    ----------
    open
        Returns the values. If `is_lazy`, that is cheap, and can be pickled: what it returns reads
        only the part that is asked for, with a slice for each axis. If not, it is a new array.
    axes, domain, geometry
        What the file states, or None. A picture has its plane last, but for colour.
    frames_last
        Whether the format's users put the plane first and slices after it, as in MATLAB.
    style
        Keyword arguments of a napari layer, such as a colormap, and ``visible``.
    channels
        The name and colour of each channel, if the file states them.
    """

    shape: tuple[int, ...]
    dtype: np.dtype[Any]
    open: Callable[[], Any]
    is_lazy: bool = False
    axes: tuple[Axis, ...] | None = None
    domain: Domain | None = None
    geometry: Geometry | None = None
    frames_last: bool = False
    style: dict[str, Any] = field(default_factory=dict)
    channels: tuple[Channel, ...] = ()

    @classmethod
    def of(cls, array: Array, **stated: Any) -> Self:
        """Describe an array that is at hand."""
        return cls(shape=array.shape, dtype=array.dtype, open=array.copy, **stated)

    @property
    def long_axes(self) -> list[int]:
        """The axes that are not singletons."""
        return [axis for axis, size in enumerate(self.shape) if size != 1]

    @property
    def long_sizes(self) -> list[int]:
        """The sizes of those axes, in the file's order."""
        return [size for size in self.shape if size != 1]

    @property
    def plane(self) -> tuple[int, ...]:
        """The sizes of its plane: as the file names its axes, or else as their sizes suggest."""
        if self.axes is None or self.frames_last:
            return likely_plane(self.shape, self.frames_last)
        return tuple(n for n, name in zip(self.shape, self.axes, strict=True) if name in _IN_PLANE)

    def values(self) -> Any:
        """Return the values, unread where the format allows, unless they are past a limit."""
        check_size(self.shape, 0 if self.is_lazy else self.dtype.itemsize, self.plane)
        return self.open()

    def read(self) -> Array:
        """Return the values in memory, unless they are past a limit."""
        check_size(self.shape, self.dtype.itemsize, self.plane)
        values = self.open()
        if not hasattr(values, "dask"):
            return np.asarray(values)
        values.store(whole := np.empty(values.shape, values.dtype), lock=False)  # Dask's, in place.
        return whole


@dataclass(frozen=True, kw_only=True)
class ScanHeader:
    """What an MR format states of its k-space. Tuples run over its axes of space, in order.

    Attributes
    ----------
    mask
        Which samples were acquired: a line, a plane, or a plane for each slice.
    image_shape, spacing
        The size that images are cropped to, and a voxel's size in millimetres.
    slice_spacing
        The distance between the slices of a 2-D scan, in millimetres.
    noise_scan, calibration
        Samples of noise alone, ``(coils, N)``; and a separate scan of the centre of k-space.
    trajectory, trajectory_kind, density, matrix
        Off the grid: the points in any unit or else their kind, their weights, and the image size.
    """

    mask: Array | None = None
    image_shape: tuple[int, ...] | None = None
    spacing: tuple[float, ...] | None = None
    slice_spacing: float | None = None
    noise_scan: Array | None = None
    calibration: Array | None = None
    trajectory: Array | None = None
    trajectory_kind: str | None = None
    density: Array | None = None
    matrix: tuple[int, ...] | None = None


@dataclass(frozen=True)
class Contents:
    """A file's arrays by name, the `main` one if the format has one, and notes on the reading."""

    variables: dict[str, Variable]
    main: str | None = None
    scan: ScanHeader = field(default_factory=ScanHeader)
    notes: tuple[str, ...] = ()


class Unreadable:
    """The parts of a file that could not even be described, which need not bar the others."""

    def __init__(self) -> None:
        self._errors: dict[str, Exception] = {}

    @contextmanager
    def noting(self, part: str) -> Iterator[None]:
        """Pass over a part, named as in a message, if describing it fails."""
        try:
            yield
        except MemoryError:
            raise
        except Exception as error:
            self._errors[part] = error

    def notes(self, sound: dict[str, Variable], wanted: str | None) -> tuple[str, ...]:
        """Return a note on each part. Raise unless a sound variable is `wanted` by name.

        Otherwise the array that was meant may be the lost one, and another would take its place.
        """
        if not self._errors or (wanted or "").partition("+")[0] in sound:
            return tuple(
                Ambiguity(f"{part} cannot be read, and is unused.") for part in self._errors
            )
        part, error = next(iter(self._errors.items()))
        if not sound:
            raise error
        raise RefusedError(
            f"{part} is truncated, damaged or of an unknown kind ({error}). To read another "
            f"array, give variable: {', '.join(map(repr, sound))}."
        )


Writer = Callable[[Path, Any, Geometry | None], None]


@dataclass(frozen=True, kw_only=True)
class Format:
    """A kind of file.

    Attributes
    ----------
    suffixes
        In lower case. File dialogs and napari go by them, and we by `sniff`.
    sniff
        Whether a file or a folder is of this format, by its content. It reads little.
    read
        Describes a file's arrays, without reading them where it can. Its second argument is the
        variable that the user named, or None, for formats that can describe only one at a time.
    write
        Writes an image or a stack atomically, with what it can hold of a geometry. The array may
        be lazy.
    written
        The suffixes that `write` serves, if not all.
    domain
        What every file of the format holds, if that is always the same.
    """

    name: str
    suffixes: tuple[str, ...]
    sniff: Callable[[Path], bool]
    read: Callable[[Path, str | None], Contents]
    write: Writer | None = None
    written: tuple[str, ...] = ()
    domain: Domain | None = None


def likely_plane(shape: tuple[int, ...], frames_last: bool = False) -> tuple[int, ...]:
    """Return the sizes of the smallest plane that an array with unnamed axes may well have.

    That is the two axes where its format usually has the plane, or else the two longest. If the
    second and third longest are more alike than those, the longest runs over frames.
    """
    sizes = tuple(size for size in shape if size != 1)
    if len(sizes) < 3:
        return sizes
    third, second, longest = sorted(sizes)[-3:]
    alike = (third, second) if second**2 < third * longest else (second, longest)
    usual = sizes[:2] if frames_last else sizes[-2:]
    return min(usual, alike, key=prod) if min(usual) >= _NARROWEST else alike


def check_size(shape: tuple[int, ...], itemsize: int = 8, plane: tuple[int, ...] = ()) -> None:
    """Refuse an array whose `plane`, or whole, is too large, before it is allocated."""
    plane = plane or likely_plane(shape)
    if len(plane) == 2 and min(plane) > 1:
        check_plane(plane)
    check_memory(prod(shape) * itemsize, f"An array of {describe(shape)}", "split the file")


def check_stored(shape: tuple[int, ...], claimed: int, stored: int) -> None:
    """Refuse an array whose header claims more bytes than the file can hold."""
    if claimed > stored:
        raise RefusedError(
            f"The header claims an array of {describe(shape)} ({claimed:,} bytes), but there is "
            f"data for only {stored:,}. The file is truncated, or the header is wrong: copy or "
            "export it again."
        )


def first_bytes(path: Path, count: int) -> bytes:
    """Return the start of a file; nothing, of a folder."""
    if path.is_dir():
        return b""
    with path.open("rb") as file:
        return file.read(count)
