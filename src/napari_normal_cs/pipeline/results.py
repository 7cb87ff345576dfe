"""What a run over a stack returns, and what it must keep to if it is resumed."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from ..acquisition.arrays import Array, Sizes
from ..acquisition.slices import Index
from ..io.recipes import Recipe, to_table
from ..methods.result import Result
from ..tuning.metrics import snr

MAPS = ("image", "normals", "edge_weights")


@dataclass(frozen=True, kw_only=True)
class StackResult:
    """A stack's reconstructions, as NumPy arrays or, with an output, as Zarr arrays.

    Attributes
    ----------
    image, normals, edge_weights
        Those of `Result`, behind the stack's axes; zero where a slice is not done.
    done
        Whether each slice is.
    failures
        What went wrong, by slice index.
    scale
        The intensity that all slices' parameters are relative to; see `Measurement`.
    joint, axis
        How slices were solved together, if they were, and along which axis of the stack.
    whole, reference
        If all were solved in one piece: that result as far as it has come, and any true image.
    notes
        What was assumed in solving slices together.
    """

    image: Any
    normals: Any
    edge_weights: Any
    done: Array
    failures: dict[Index, str]
    scale: float | None
    joint: str | None = None
    axis: int = 0
    whole: Result | None = None
    reference: Array | None = None
    notes: tuple[str, ...] = ()

    @cached_property
    def snr(self) -> float | None:
        """The score of `whole` in decibels, if there is a reference."""
        if self.whole is None or self.reference is None:
            return None
        return snr(self.reference, self.whole.image)


def maps_of(result: Result) -> dict[str, Array]:
    """Return views of the maps of slices that were solved together, with the slices first."""
    maps = {name: values for name in MAPS if (values := getattr(result, name)) is not None}
    return {name: each.swapaxes(0, 1) if name == "normals" else each for name, each in maps.items()}


def stack_of(result: Result, reference: Array | None, shape: Sizes, axis: int) -> StackResult:
    """Return such a result as a stack of `shape`, whose axes but one have a length of 1."""
    maps = {name: each.reshape(*shape, *each.shape[1:]) for name, each in maps_of(result).items()}
    return StackResult(
        **dict.fromkeys(MAPS) | maps,
        done=np.full(shape, result.progress == 1),
        failures={},
        scale=result.measurement.scale,
        joint=result.joint,
        axis=axis,
        whole=result,
        reference=reference,
        notes=result.notes,
    )


def settings_of(recipe: Recipe, shape: Sizes) -> dict[str, Any]:
    """Return what must not change on resuming. Masks count through each slice's checksum."""
    acquisition = replace(recipe.acquisition, mask=None)
    table = to_table(replace(recipe, acquisition=acquisition, input={}, slice=None))
    del table["version"]
    return table | {"shape": list(shape)}
