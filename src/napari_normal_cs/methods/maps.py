"""What declares a map of a result. Saved files, stores, panes and exports go by the declaration."""

from dataclasses import dataclass, field
from typing import Any


@dataclass(frozen=True)
class Map:
    """A value, or a vector, for each pixel of a result. A method makes it with `Run.show`.

    Attributes
    ----------
    label, units
        What a pane and its colour bar call it.
    colormap, limits
        How it is drawn. Without limits, it is drawn like the image.
    is_vector
        Whether it has a first axis of components.
    in_stacks
        Whether a run in many parts keeps it. Each map that is kept costs memory or disk.
    is_a_check
        Whether it is made by checking a finished result, and not by a method.
    """

    label: str
    units: str = ""
    colormap: str = "gray"
    limits: tuple[float, float] | None = None
    is_vector: bool = False
    in_stacks: bool = False
    is_a_check: bool = False


def declare_map(*description: Any, **more: Any) -> Any:
    """Declare a field of `Result` as a `Map`. It is None where the method does not make it."""
    return field(default=None, metadata={"map": Map(*description, **more)})
