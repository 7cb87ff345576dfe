"""What a user can say about a scan's file."""

from dataclasses import dataclass
from typing import Any


@dataclass(frozen=True)
class LoadOptions:
    """The arguments of `load` that decide how its array is read. None is for us to work out."""

    variable: str | None
    coil_axis: int | str | None
    complex_axis: int | None
    volume: bool | None
    dc: str | None
    origin: str | None
    trajectory: Any
    coordinate_axis: int | None
    angles: Any
    matrix: Any
    crop: bool
