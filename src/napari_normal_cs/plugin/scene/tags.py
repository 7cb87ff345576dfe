"""The mark on our layers, which lives in their metadata so that their names are the user's."""

from collections.abc import Mapping
from dataclasses import dataclass
from enum import Enum, auto
from typing import Any, Self

from ...io.results import Saved
from ..model.locating import Stated
from ..model.screen import PaneView
from ..model.sources import ImageOrigin, ScanFile

TAG = "normal_cs"
SAMPLE = "normal_cs_sample"  # What `load_image` calls a layer that is one of the samples.
GUIDED_BY = "normal_cs_guided_by"  # What it calls the sample that is this one's guide.
LayerData = list[tuple[Any, dict[str, Any], str]]


class Role(Enum):
    """What a layer is."""

    SCAN = auto()  # The image of a scan, which stands for its k-space.
    IMAGE = auto()  # An ordinary one, from our reader.
    REFERENCE = auto()
    RESULT = auto()
    MASK = auto()
    MAP = auto()  # Anything that it makes no sense to reconstruct.


@dataclass(frozen=True, eq=False)
class Tag:
    """What one of our layers is.

    Attributes
    ----------
    file, origin, saved, stated
        If our reader opened it: the scan, the image or the result that it found, and its geometry.
    shown
        If the scene made it: what it shows.
    """

    role: Role
    file: ScanFile | None = None
    saved: Saved | None = None
    origin: ImageOrigin | None = None
    stated: Stated | None = None
    shown: PaneView | None = None

    @property
    def path(self) -> str | None:
        """The file that the layer was read from."""
        return self.file.path if self.file else self.origin.path if self.origin else None

    def __deepcopy__(self, _: object) -> Self:
        """A duplicated layer shares the arrays, which never change."""
        return self


def tag_in(metadata: Mapping[str, Any]) -> Tag | None:
    """Return the tag in a layer's metadata, if the layer is one of ours."""
    tag = metadata.get(TAG)
    return tag if isinstance(tag, Tag) else None
