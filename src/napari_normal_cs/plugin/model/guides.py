"""The second image that guides an input: one of the user's layers, or what a file gave."""

import os
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any, Self

import numpy as np

from ...methods.declarations import GUIDE_PARAMETERS
from ...methods.registry import METHODS
from ...pipeline.dataset import Dataset
from ...pipeline.guides import guide_for
from .resampling import resampled
from .sources import Source

NEED_A_GUIDE = frozenset(each.name for each in GUIDE_PARAMETERS)


def takes_a_guide(method: str) -> bool:
    """Whether a method can use one."""
    return any(each.name in NEED_A_GUIDE for each in METHODS[method].parameters)


@dataclass(frozen=True, eq=False)
class Guide:
    """A guide at one moment.

    Attributes
    ----------
    layer, given
        The layer that it is; or else a `Recipe.guide` for the input's axes in their own order.
    edit
        How often its layer has been changed or moved since it was chosen.
    """

    name: str
    layer: Source | None = None
    given: Any = None
    edit: int = 0

    @classmethod
    def from_layer(cls, layer: Source, edit: int = 0) -> Self:
        """Take a layer as it is now. Labels are copied, as painting changes them in place."""
        if layer.is_labels and isinstance(layer.data, np.ndarray):
            layer = replace(layer, data=layer.data.copy())
        return cls(layer.name, layer, edit=edit)

    @classmethod
    def from_file(cls, given: Any, name: str) -> Self | None:
        """Take the guide of a recipe or of a result, if it has one. Pixels get this name."""
        is_path = isinstance(given, str | os.PathLike)
        return None if given is None else cls(Path(given).name if is_path else name, given=given)

    def __eq__(self, other: object) -> bool:
        if not isinstance(other, Guide):
            return NotImplemented
        if self.layer is None or other.layer is None:
            return self.given is other.given
        return _version(self.layer) == _version(other.layer)

    def position_beyond(self, source: Source) -> tuple[int, ...]:
        """Return where the sliders are along those of its axes that the source lacks."""
        return self.layer.position[: -source.placement.ndim] if self.layer else ()

    def following(self, sources: dict[str, Source]) -> "Guide | None":
        """Return it as its layer is now; None if that is gone."""
        if self.layer is None:
            return self
        if (layer := sources.get(self.layer.key)) is None:
            return None
        if _version(layer) != _version(self.layer):
            return self.from_layer(layer, self.edit + 1)
        return replace(self, name=layer.name, layer=replace(layer, data=self.layer.data))

    def on(self, source: Source) -> Any:
        """Return it as the `Recipe.guide` of a source's dataset; None if nothing is drawn yet."""
        if self.layer is not None:
            is_blank = self.layer.is_shapes and not self.layer.data
            return None if is_blank else resampled(self.layer, source)
        if not source.is_rolled:
            return self.given
        return guide_for(Dataset(source.data, source.geometry), self.given).transpose(source.order)


def _version(layer: Source) -> tuple[Any, ...]:
    return layer.key, layer.revision, layer.placement
