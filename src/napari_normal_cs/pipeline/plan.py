"""Cutting a dataset into units, as a recipe says."""

from copy import copy
from dataclasses import replace
from functools import cached_property
from math import prod
from typing import Any, Self

import numpy as np

from ..acquisition.arrays import Index, Sizes, check_plane, check_whole, describe
from ..acquisition.geometry import PLANE, Axis, Geometry
from ..acquisition.problem import observed_scale
from ..acquisition.protocol import Acquisition
from ..acquisition.psf_sampling import on_pixels_of
from ..acquisition.tasks import Measured
from ..io.recipes import Recipe
from ..methods.parameters import Params
from .dataset import Dataset
from .guides import guide_for
from .tiling import Key, Tiling
from .units import Unit, indices_in


class Plan:
    """What a recipe solves of a dataset, and in which units. Making one reads no pixels.

    Attributes
    ----------
    dataset
        The source, with the recipe's `axis` moved out of the plane if it was one of the last two.
    recipe
        The recipe, with the axis and the spacing that the source states written out, and with
        any PSF on the source's pixels.
    stack
        The dataset's stack axes, followed by its colours if they are solved as slices.
    selection
        What picks the recipe's slice and region out of ``(*stack, rows, columns)``.
    tiling
        The units of that selection.
    """

    def __init__(self, dataset: Dataset, recipe: Recipe) -> None:
        self._source = dataset
        dataset, self._order = _with_axis_in_the_stack(dataset, recipe)
        self.dataset, is_moved = dataset, self._order != tuple(sorted(self._order))
        if not dataset.is_scan:
            check_plane(dataset.shape[-2:] if recipe.region is None else (2, 2))
        if recipe.by_channel and not dataset.has_colour:
            raise ValueError("Working by channel needs an RGB image, with colour as its last axis.")
        self.stack: Sizes = (*dataset.stack_shape, *[3] * recipe.by_channel)
        if 0 in self.stack:
            raise ValueError(f"The stack is {describe(dataset.shape)}: it has no slices.")
        self._geometry = dataset.geometry
        if recipe.by_channel:
            self._geometry = dataset.geometry.inserting(len(dataset.stack_shape), Axis.CHANNEL)

        self._axis = None
        if recipe.joint is not None:
            recipe = recipe if is_moved else _with_named_axis(recipe, dataset)
            self._axis = len(self.stack) - 1 if is_moved else recipe.joined_axis(self.stack)
        depth = self._axis if recipe.joint == "volume" else None
        acquisition, notes = on_pixels_of(recipe.acquisition, self._geometry, depth)
        if notes:
            self.dataset = replace(dataset, notes=dataset.notes + notes)
        if depth is not None:
            self.own_spacing = self._geometry.voxel(depth)
            acquisition = replace(acquisition, spacing=acquisition.spacing or self.own_spacing)
        recipe = replace(recipe, acquisition=acquisition)
        has_choice = prod(self.stack) > (1 if self._axis is None else self.stack[self._axis])
        is_one_of_one = self._axis is None and bool(self.stack)
        self.recipe = recipe if has_choice or is_one_of_one else replace(recipe, slice=None)

        self.selection = self._select()
        self._kept = [n for n, at in enumerate(self.selection) if isinstance(at, slice)]
        shape = tuple(at.stop - at.start for at in self.selection if isinstance(at, slice))
        axis = None if self._axis is None else self._kept.index(self._axis)
        self.tiling = Tiling.whole(shape[:-2], shape[-2:], axis)

    own_spacing: tuple[float, ...] | None = None
    """The size of a volume's voxels as the source states it."""

    @property
    def joined_axis(self) -> int | None:
        """The axis of `stack` that slices are joined along, if they are."""
        return self._axis

    def with_method(self, method: str, params: Params) -> Self:
        """Return the plan of another method. Its mask and its scale are not worked out again."""
        plan = copy(self)
        plan.recipe = replace(self.recipe, method=method, params=params)
        return plan

    def revise(self, recipe: Recipe) -> None:
        """Go on with other parameters or noise settings, which leave the units where they are."""
        self.recipe = recipe
        vars(self).pop("_acquisition", None)

    @property
    def is_single(self) -> bool:
        """Whether all is solved in one piece."""
        return prod(self.tiling.grid) == 1

    @cached_property
    def geometry(self) -> Geometry:
        """That of the results, whose axes are the tiling's."""
        return self._geometry.cut(self.selection)

    @cached_property
    def source_order(self) -> Sizes:
        """The order of the results' axes that is that of the source."""
        ranks: list[float] = [*self._order]
        if self.recipe.by_channel:
            ranks.insert(-2, len(ranks) - 2.5)
        return tuple(np.argsort([ranks[n] for n in self._kept]).tolist())

    @cached_property
    def scale(self) -> float | None:
        """The intensity that parameters are relative to, if it is known before anything is solved.

        A region of an observed image has the range of the whole, so that parameters carry over.
        """
        recipe, data = self.recipe, self.dataset.data
        is_observed = recipe.region is not None and not recipe.acquisition.uses("noise")
        if recipe.scale is None and is_observed and isinstance(data, np.ndarray):
            known = data if np.isfinite(data).all() else data[np.isfinite(data)]
            return observed_scale(known, recipe.acquisition.repair) if known.any() else None
        return recipe.scale

    def unit(self, index: Index | None = None) -> Unit:
        """Return the unit with this index in the tiling's grid; by default the first."""
        index = (0,) * len(self.tiling.grid) if index is None else index
        key = self.locate(index)
        indices, acquisition = indices_in(key[:-2]), self._acquisition
        is_joined, by_channel = self._axis is not None, self.recipe.by_channel
        own = key[:-3] + key[-2:] if by_channel else key
        guide = None if self.recipe.guide is None else np.asarray(self._guide[own])
        if guide is not None and guide.ndim == 3 and (guide == guide[0]).all():
            guide = guide[0]
        return Unit(
            index=index,
            key=own,
            colours=key[-3] if by_channel else None,
            is_luminance=self.dataset.has_colour and not by_channel,
            core=self.tiling.core_within(index),
            acquisition=(
                acquisition.for_slices(indices, self.stack)
                if is_joined
                else acquisition.for_slice(indices[0], self.stack)
            ),
            geometry=self._geometry.cut(key),
            notes=self.dataset.notes,
            scale=self.scale,
            guide=guide,
        )

    def locate(self, index: Index) -> Key:
        """Return what picks a unit, with its halo, out of ``(*stack, rows, columns)``."""
        key = list(self.selection)
        for n, at in zip(self._kept, self.tiling.key(index, with_halo=True), strict=True):
            start = key[n].start
            key[n] = (
                slice(start + at.start, start + at.stop) if isinstance(at, slice) else start + at
            )
        return tuple(key)

    def measure(self, part: Any = None) -> Measured:
        """Return the only unit's measurement and any reference. `part` is its data, if read."""
        if not self.is_single:
            raise ValueError(
                f"The input is a stack of {describe(self.stack)} slices: pick one with --slice."
            )
        unit = self.unit()
        measurement, reference = unit.measure(
            unit.read(self.dataset.data) if part is None else part
        )
        if reference is None and (saved := self.dataset.reference) is not None:
            reference = saved[unit.key[:-2]] if unit.key[:-2] else saved
        return measurement, reference

    @cached_property
    def _guide(self) -> Any:
        """The recipe's guide, with the dataset's axes."""
        source = replace(
            self._source, stated=self.dataset.geometry.transposed(np.argsort(self._order).tolist())
        )
        return guide_for(source, self.recipe.guide).transpose(self._order)

    @cached_property
    def _acquisition(self) -> Acquisition:
        """The settings with the mask drawn, so that all slices share it although seeds differ."""
        recipe = self.recipe
        acquisition = recipe.joint_acquisition if recipe.joint else recipe.acquisition
        if acquisition.vary_mask:
            return acquisition
        rows, columns = self.dataset.plane if self.dataset.is_scan else self.tiling.plane
        return replace(acquisition, mask=acquisition.mask_for((rows, columns)))

    def _select(self) -> Key:
        recipe, shape = self.recipe, (*self.stack, *self.dataset.shape[-2:])
        key: list[Any] = [slice(0, size) for size in shape]
        if (index := recipe.slice) is not None:
            fits = len(index) in (len(self.stack), len(self.dataset.stack_shape))
            if not fits or any(at >= size for at, size in zip(index, self.stack, strict=False)):
                raise ValueError(f"There is no slice {index} in a stack shaped {self.stack}.")
            key[: len(index)] = (key[n] if n == self._axis else at for n, at in enumerate(index))
        region = recipe.region or ()
        axes = [self._axis] * (len(region) % 2) + [-2, -1] * (len(region) > 1)
        for axis, (start, stop) in zip(axes, region, strict=True):
            if axis is None or stop > shape[axis]:
                raise ValueError(
                    f"The region {region} does not lie in the {describe(shape)} input. Give a "
                    "start and a stop for the slices if they are joined, and for rows and columns."
                )
            if axis < 0 and self.dataset.is_scan and stop - start < shape[axis]:
                raise ValueError(
                    "A scan's rows and columns cannot be cropped, as each k-space sample covers "
                    "the whole plane: give a region of slices only, or none."
                )
            key[axis] = slice(start, stop)
        return tuple(key)


def _with_axis_in_the_stack(dataset: Dataset, recipe: Recipe) -> tuple[Dataset, Sizes]:
    """Return the dataset with the recipe's axis before the plane, and the order of its axes."""
    axis = None if recipe.by_channel and recipe.joint else recipe.axis
    is_plain = dataset.stated is None and not dataset.is_scan
    count = len(dataset.shape) + (is_plain and dataset.has_colour and axis == len(dataset.shape))
    if axis is None or axis < count - 2:
        return dataset, tuple(range(len(dataset.shape)))
    if count < 3:
        raise ValueError(
            f"The input is one image of {describe(dataset.shape)}, with no axis of slices: leave "
            "axis out."
        )
    *others, rows, columns = (
        n for n in range(count) if n != check_whole(axis, "axis", 0, count - 1)
    )
    order = (*others, axis, rows, columns)
    if is_plain:  # The plane is what remains.
        names = Geometry.unscaled((Axis.STACK,) * (count - 2) + PLANE)
        dataset = replace(dataset, stated=names.transposed(np.argsort(order).tolist()))
    return dataset.transposed(order), order


def _with_named_axis(recipe: Recipe, dataset: Dataset) -> Recipe:
    """Join a volume along the axis that the source calls z, and a series along time."""
    name, axes = Axis.DEPTH if recipe.joint == "volume" else Axis.TIME, dataset.geometry.axes[:-2]
    is_open = recipe.axis is None and len(axes) > 1 and name in axes
    return replace(recipe, axis=axes.index(name)) if is_open else recipe
