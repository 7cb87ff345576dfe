"""What a reader finds, before it becomes a `Measurement`."""

from dataclasses import dataclass, field

from ..acquisition.arrays import Array, Shape


@dataclass
class Scan:
    """K-space as ``(..., [coils,] H, W)``, with what else the file says and what was assumed."""

    kspace: Array
    has_coils: bool
    mask: Array | None = None
    image_shape: Shape | None = None
    spacing: tuple[float, float] | None = None
    notes: list[str] = field(default_factory=list)
