"""Named arrays in a file, described before they are read."""

from collections.abc import Callable
from dataclasses import dataclass
from math import prod
from typing import Any, Self
from unicodedata import normalize

import numpy as np

from ..acquisition.arrays import Array, check_memory, check_plane, describe
from .files import RefusedError


@dataclass(frozen=True)
class Variable:
    """An array's shape and type, and how to get its values."""

    shape: tuple[int, ...]
    dtype: np.dtype[Any]
    fetch: Callable[[], Array]

    @classmethod
    def of(cls, array: Array) -> Self:
        """Describe an array that is at hand."""
        return cls(array.shape, array.dtype, lambda: array)

    @property
    def long_axes(self) -> list[int]:
        """The axes that are not singletons."""
        return [axis for axis, size in enumerate(self.shape) if size != 1]

    def read(self) -> Array:
        """Return the values, unless there are too many."""
        check_size(self.shape, self.dtype.itemsize)
        return self.fetch()


def check_size(shape: tuple[int, ...], itemsize: int = 8) -> None:
    """Refuse an array whose planes, or whole, are too large, before it is allocated."""
    largest = tuple(sorted(shape)[-2:])
    if len(largest) == 2 and largest[0] > 1:
        check_plane(largest)
    check_memory(prod(shape) * itemsize, f"An array of {describe(shape)}", "split the file")


def check_stored(shape: tuple[int, ...], claimed: int, stored: int) -> None:
    """Refuse an array whose header claims more bytes than the file can hold."""
    if claimed > stored:
        raise RefusedError(
            f"The header claims an array of {describe(shape)} ({claimed:,} bytes), but there is "
            f"data for only {stored:,}. The file is truncated, or the header is wrong."
        )


def listing(variables: dict[str, Variable]) -> str:
    """Name the variables, with their shapes, for a message."""
    names = [f"{name!r} ({describe(each.shape)})" for name, each in variables.items()]
    return ", ".join(names) or "no numeric array"


def pick(variables: dict[str, Variable], name: str) -> Variable:
    """Return the variable that the user named."""
    for stored, variable in variables.items():
        if normalize("NFC", stored) == normalize("NFC", name):
            return variable
    raise RefusedError(f"There is no variable {name!r}. The file has {listing(variables)}.")
