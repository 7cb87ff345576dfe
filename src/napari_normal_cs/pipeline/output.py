"""What a run returns, and writing it to a file."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from pathlib import Path
from typing import Any, Self

import numpy as np

from ..acquisition.arrays import Array, Index, Sizes
from ..acquisition.geometry import Geometry
from ..io.formats.table import suffix_of
from ..io.images import EXPORTS, export_image
from ..io.results import SUFFIX, save
from ..methods.parameters import Params
from ..methods.result import MAPS, Result
from ..tuning.metrics import snr
from .dataset import lazily_transposed
from .units import maps_of

STORE = ".zarr"
OUTPUTS = (SUFFIX, STORE, *EXPORTS)


@dataclass(frozen=True, kw_only=True)
class Output:
    """What `run` and `reconstruct_stack` return. The arrays of a Zarr output stay on disk.

    Attributes
    ----------
    maps
        The maps of `Result` by name, with the axes of the source; zero where a slice is not done.
        Vectors have their components before the last two axes. A run in several parts keeps only
        `image`, `normals` and `edge_weights`, which are attributes too.
    geometry
        The names, spacing, units and position of the axes.
    done, failures
        Whether each slice is done; and the message of each error, by the index of the slice that
        failed, or of the first of those that were solved with it.
    params, scale
        The parameters that ran, with None for one that differed from slice to slice; and the
        intensity that they are relative to.
    joint, axis
        How slices were solved together, if they were, and along which axis of `done`.
    whole, reference
        If there was one slice, or all were solved together: the full `Result`, and the true image
        if it is known. Otherwise None.
    notes
        Sentences on what was assumed or changed on the way.
    """

    maps: Mapping[str, Any]
    geometry: Geometry | None = None
    done: Array
    failures: dict[Index, str]
    params: Params
    scale: float | None
    joint: str | None = None
    axis: int = 0
    whole: Result | None = None
    reference: Array | None = None
    notes: tuple[str, ...] = ()

    @classmethod
    def of(cls, result: Result, reference: Array | None, stack: Sizes | None = None) -> Self:
        """Return one result as an output. `stack` may add axes of length 1 to its own."""
        own = result.image.shape[:-2]
        stack = own if stack is None else stack
        return cls(
            maps={n: m.reshape(*stack, *m.shape[len(own) :]) for n, m in maps_of(result).items()},
            geometry=result.measurement.geometry,
            done=np.full(stack, result.progress == 1),
            failures={},
            params=result.params,
            scale=result.measurement.scale,
            joint=result.joint,
            whole=result,
            reference=reference,
            notes=result.notes,
        )

    @property
    def image(self) -> Any:
        """The reconstruction; None before any of it is done."""
        return self.maps.get("image")

    @property
    def normals(self) -> Any:
        """The normals, if the method has them."""
        return self.maps.get("normals")

    @property
    def edge_weights(self) -> Any:
        """The edge weights, if the method has them."""
        return self.maps.get("edge_weights")

    @cached_property
    def snr(self) -> float | None:
        """The SNR of `whole` in decibels, if there is a reference."""
        if self.whole is None or self.reference is None:
            return None
        return snr(self.reference, self.whole.image)


def transposed(output: Output, order: Sizes) -> Output:
    """Return the output with the axes of its maps, and the components of vectors, in this order."""
    if order == tuple(sorted(order)):
        return output
    plane = len(order) - 2
    spanned = [output.axis] * (output.joint == "volume") + [plane, plane + 1]
    components = [spanned.index(axis) for axis in order if axis in spanned]
    around = [axis + (axis >= plane) for axis in order]
    maps = {
        name: lazily_transposed(values, (*around[:-2], plane, *around[-2:]))[..., components, :, :]
        if MAPS[name].is_vector
        else lazily_transposed(values, order)
        for name, values in output.maps.items()
    }
    return replace(
        output, maps=maps, geometry=output.geometry and output.geometry.transposed(order)
    )


def write_output(path: Path, output: Output) -> None:
    """Write a whole result to ``.ncs``, or the image in another format, atomically."""
    if suffix_of(path) != SUFFIX:
        export_image(path, output.image, geometry=output.geometry)
    elif output.whole is None:
        raise ValueError(
            f"A {SUFFIX} file holds one slice, or slices that were solved together, and this run "
            f"was solved in parts: write to {STORE} instead."
        )
    else:
        save(path, output.whole, reference=output.reference)
