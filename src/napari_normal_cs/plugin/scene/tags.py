"""The mark on our layers, which lives in their metadata so that their names are the user's."""

from collections.abc import Mapping
from dataclasses import dataclass
from enum import Enum, auto
from typing import Any, Self

from ...io.results import Saved
from ..model.sources import ScanFile

TAG = "normal_cs"
SAMPLE = "normal_cs_sample"  # What `load_image` calls a layer that is one of the samples.
LayerData = list[tuple[Any, dict[str, Any], str]]


class Role(Enum):
    """What a layer is."""

    SCAN = auto()  # The image of a scan, which stands for its k-space.
    REFERENCE = auto()
    RESULT = auto()
    MASK = auto()
    MAP = auto()  # Anything that it makes no sense to reconstruct.


@dataclass(frozen=True, eq=False)
class Tag:
    """A layer's role, the scan behind it, and the result that saving it writes."""

    role: Role
    file: ScanFile | None = None
    saved: Saved | None = None

    def __deepcopy__(self, _: object) -> Self:
        """A duplicated layer shares the arrays, which never change."""
        return self


def tag_in(metadata: Mapping[str, Any]) -> Tag | None:
    """Return the tag in a layer's metadata, if the layer is one of ours."""
    tag = metadata.get(TAG)
    return tag if isinstance(tag, Tag) else None
