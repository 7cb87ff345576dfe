"""What a user can say about a scan's file."""

from dataclasses import dataclass
from typing import Any


@dataclass(frozen=True, kw_only=True)
class Options:
    """The arguments of `load` that decide how its array is read. None is for us to work out."""

    variable: str | None = None
    coil_axis: int | str | None = None
    complex_axis: int | None = None
    volume: bool | None = None
    dc: str | None = None
    origin: str | None = None
    trajectory: Any = None
    angles: Any = None
    matrix: Any = None
    crop: bool = True
