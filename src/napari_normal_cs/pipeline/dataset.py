"""A source of any kind as data with named axes. Nothing is read until a part is asked for."""

import os
from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from pathlib import Path
from typing import Any, Self

import numpy as np

from ..acquisition.arrays import Array, Index, Sizes, describe, is_colour
from ..acquisition.geometry import PLANE, Axis, Geometry
from ..acquisition.measurement import Measurement
from ..io.files import PathLike
from ..io.formats.table import suffix_of
from ..io.images import is_sample, read_image, scan_geometry
from ..io.results import SUFFIX, read_saved
from ..io.scans import holds_kspace, load, with_bart_suffix


@dataclass(frozen=True, eq=False)
class Dataset:
    """A scan, or images in an array of any kind, with the plane last but for colour.

    Attributes
    ----------
    stated
        The geometry that the source states. With none, a last axis of length 3 or 4 is colour.
    notes
        What was assumed in reading it.
    reference
        The true image, if one was saved with it.
    """

    data: Any
    stated: Geometry | None = None
    notes: tuple[str, ...] = ()
    reference: Array | None = None

    def __post_init__(self) -> None:
        if not hasattr(self.data, "shape"):
            vars(self)["data"] = np.asarray(self.data)
        elif type(self.data).__module__.startswith("zarr."):
            from ..io.formats.zarr_anchor import anchored

            vars(self)["data"] = anchored(self.data)
        if self.stated is not None and len(self.stated.axes) != len(self.shape):
            raise ValueError(
                f"The geometry has {len(self.stated.axes)} axes, and the data is "
                f"{describe(self.shape)}: it needs one for each axis but colour."
            )

    @property
    def is_scan(self) -> bool:
        """Whether the data is a `Measurement`."""
        return isinstance(self.data, Measurement)

    @property
    def has_colour(self) -> bool:
        """Whether the last axis is RGB or RGBA. An axis that the geometry names never is."""
        shape = () if self.is_scan else tuple(self.data.shape)
        return is_colour(shape[-3:]) and (self.stated is None or len(self.stated.axes) < len(shape))

    @property
    def shape(self) -> Sizes:
        """That of the grey images."""
        if self.is_scan:
            return *self.data.stack_shape, *self.data.image_shape
        return tuple(self.data.shape)[: -1 if self.has_colour else None]

    @property
    def stack_shape(self) -> Sizes:
        """The axes before the plane; empty for a single slice."""
        return self.shape[:-2]

    @property
    def plane(self) -> Sizes:
        """The rows and columns of a slice's field of view, and so of its mask."""
        return self.data.shape if self.is_scan else self.shape[-2:]

    @cached_property
    def geometry(self) -> Geometry:
        """What is known of the axes."""
        stated = self.stated or (scan_geometry(self.data) if self.is_scan else None)
        return stated or Geometry.unscaled((Axis.STACK,) * len(self.stack_shape) + PLANE)

    def at(self, index: Index) -> Any:
        """Return one slice, as lazy as the data is."""
        if not index:
            return self.data
        return self.data.slice(index) if self.is_scan else self.data[index]

    def transposed(self, order: Sizes) -> Self:
        """Return the images with their axes in another order. Colour stays last."""
        if order == tuple(sorted(order)):
            return self
        if self.is_scan:
            raise ValueError(
                "A scan can only be reconstructed in the plane that it was measured in: choose an "
                "axis that runs over its slices."
            )
        data = lazily_transposed(self.data, (*order, *[len(order)] * self.has_colour))
        return replace(self, data=data, stated=self.geometry.transposed(order), reference=None)


def open_dataset(path: PathLike, options: Mapping[str, Any]) -> Dataset:
    """Open a file: as a scan if it holds k-space or `options` of `load` say so, or as images."""
    variable = options.get("variable")
    path = path if is_sample(path) else with_bart_suffix(os.fspath(path))
    if holds_kspace(path, variable) or options.keys() - {"variable"}:
        reference = read_saved(path).reference if suffix_of(Path(path)) == SUFFIX else None
        return Dataset(scan := load(path, **options), None, scan.notes, reference)
    image = read_image(path, variable)
    notes = image.notes + ("It was read as a complex image, not k-space.",) * np.iscomplexobj(
        image.data
    )
    return Dataset(image.data, image.geometry or image.named_axes, notes)


def lazily_transposed(data: Any, order: Sizes) -> Any:
    """Transpose an array of any kind without reading it."""
    if not isinstance(data, np.ndarray):
        import dask.array

        data = dask.array.asarray(data)
    return data.transpose(order)
