"""From parsed flags to a recipe, an input and checked output paths."""

from argparse import Namespace
from collections.abc import Iterable
from dataclasses import dataclass, fields, replace
from math import prod
from pathlib import Path
from typing import Any

import numpy as np

from ..acquisition.arrays import Array, as_image, as_slices, describe
from ..acquisition.geometry import Axis, Geometry
from ..acquisition.measurement import Measurement
from ..acquisition.protocol import Acquisition
from ..acquisition.slices import Row, Slices
from ..io.files import check_writable
from ..io.formats.bart import partner
from ..io.formats.table import suffix_of
from ..io.images import SAMPLE_PREFIX, load_image, read_image, scan_geometry, slice_geometry
from ..io.masks import load_mask
from ..io.recipes import LOAD_OPTIONS, Recipe, load_recipe
from ..io.results import SUFFIX, read_saved
from ..io.scans import holds_kspace, load, with_bart_suffix
from ..methods.registry import PARAMETERS, find_method
from .flags import ALONE


@dataclass(frozen=True)
class Opened:
    """The input, with where it lies and what was assumed in reading it."""

    slices: Slices
    geometry: Geometry | None
    notes: tuple[str, ...]

    def geometry_for(self, recipe: Recipe) -> Geometry | None:
        """Return the geometry of a recipe's one result. A row's is kept only if it is all."""
        if recipe.joint is None:
            return self.geometry_of(recipe.slice)
        return self.geometry_of(None) if len(self.slices.shape) == 1 else None

    def geometry_of(self, index: tuple[int, ...] | None) -> Geometry | None:
        """Return the geometry of one slice's result or, with None, of the whole stack's."""
        if self.geometry is None or self.slices.by_channel:
            return None
        is_one_of_many = index is not None and self.slices.shape
        return slice_geometry(self.geometry, index or ()) if is_one_of_many else self.geometry


def given(options: Namespace, names: Iterable[str]) -> dict[str, Any]:
    """Return those of the named flags that are on the command line."""
    return {name: getattr(options, name) for name in names if name in options}


def recipe_from(options: Namespace) -> Recipe:
    """Return the recipe file's settings, if there is one, with the flags laid over them."""
    recipe = load_recipe(options.recipe) if "recipe" in options else Recipe()
    method = find_method(getattr(options, "method", recipe.method))
    kept = recipe.params if method.name == recipe.method and "preset" not in options else {}
    params = method.settings(
        getattr(options, "preset", "natural"), kept | given(options, PARAMETERS)
    )

    measuring = given(options, {each.name for each in fields(Acquisition)} - {"spacing"})
    measuring |= {"spacing": options.voxel} if "voxel" in options else {}
    reading = given(options, set(LOAD_OPTIONS) - {"mask"})
    if "trajectory" in options:  # A scan has one already, and an image is sampled along it.
        is_own = holds_kspace(with_bart_suffix(options.input), reading.get("variable"))
        del (measuring if is_own else reading)["trajectory"]
    if "trajectory" in measuring:
        if measuring.keys() & {"mask", "kind"}:
            raise ValueError("Give either --trajectory or a mask, not both.")
        recipe = replace(recipe, acquisition=replace(recipe.acquisition, mask=None))
    elif measuring.keys() & {"mask", "kind", "ratio", "centre"}:
        measuring |= {"trajectory": None, "shots": measuring.get("shots")}
    for one, other in (("mask", "kind"), ("psf", "blur"), ("psf", "axial_blur")):
        if one in measuring and other in measuring:
            raise ValueError(f"Give either --{one} or --{other.replace('_', '-')}, not both.")
    if "mask" in measuring:
        measuring["mask"] = load_mask(measuring["mask"])
    elif measuring.keys() & {"kind", "ratio", "centre"}:
        measuring = {"mask": None, "kind": recipe.acquisition.kind or "radial"} | measuring
    if "psf" in measuring:
        measuring = {"task": "deblur", "blur": 0.0} | measuring
        measuring["psf"] = np.asarray(load_image(options.psf))
    elif measuring.keys() & {"blur", "axial_blur"}:
        measuring = {"task": "deblur", "psf": None} | measuring
    acquisition = replace(recipe.acquisition, **measuring)
    if "noise" in options and acquisition.task != "sample" and not acquisition.degrade:
        raise ValueError("--noise adds noise, so it needs --degrade. An image's own is estimated.")
    if "photons" in options and not acquisition.degrade:
        raise ValueError("--photons adds noise, so it needs --degrade. For a camera, give --gain.")
    joint = getattr(options, "joint", recipe.joint)
    for flag in given(options, ("axial_blur", "voxel", "block")) if joint != "volume" else ():
        raise ValueError(f"--{flag.replace('_', '-')} is for a volume: add --joint volume.")
    return replace(
        recipe,
        joint=None if joint == ALONE else joint,
        method=method.name,
        params=params,
        acquisition=acquisition,
        input=recipe.input | reading,
        **given(options, ("slice", "scale", "by_channel", "axis")),
    )


def read_input(options: Namespace, recipe: Recipe) -> Opened:
    """Open the input, as a scan if it holds k-space and otherwise as an image."""
    path, variable = options.input, recipe.input.get("variable")
    path = path if path.startswith(SAMPLE_PREFIX) else with_bart_suffix(path)
    if holds_kspace(path, variable) or recipe.input.keys() - {"variable"}:
        if "noise" in options:
            raise ValueError("--noise applies to images, and this input is k-space.")
        scan = load(path, **recipe.input)
        return Opened(Slices(scan), scan_geometry(scan), scan.notes)
    image = read_image(path, variable)
    notes = image.notes + ("It is a complex image, not k-space.",) * np.iscomplexobj(image.data)
    return Opened(Slices(image.data, recipe.by_channel), image.geometry, notes)


def fitted_to(recipe: Recipe, opened: Opened) -> Recipe:
    """Return a joint recipe with the axis and the spacing that the input's file states."""
    if recipe.joint is None:
        return recipe
    geometry, shape = opened.geometry, opened.slices.shape
    named = Axis.DEPTH if recipe.joint == "volume" else Axis.TIME
    if recipe.axis is None and geometry and len(shape) > 1 and named in geometry.axes[:-2]:
        recipe = replace(recipe, axis=geometry.axes.index(named))
    axis = recipe.joined_axis(shape)
    if geometry and recipe.joint == "volume" and recipe.acquisition.spacing is None:
        spacing = geometry.voxel(axis)
        recipe = replace(recipe, acquisition=replace(recipe.acquisition, spacing=spacing))
    return recipe


def row_of(recipe: Recipe, slices: Slices) -> Row | None:
    """Return the slices that a joint recipe is for, unless they are several rows."""
    axis = recipe.joined_axis(slices.shape)
    if prod(slices.shape) == slices.shape[axis]:
        return Row.through((0,) * len(slices.shape), axis, slices.shape)
    if recipe.slice is None:
        return None
    slices.at(recipe.slice)  # Checks it.
    return Row.through(recipe.slice, axis, slices.shape)


def measure_one(
    options: Namespace, recipe: Recipe, opened: Opened
) -> tuple[Measurement, Array | None]:
    """Return the measurement of one slice, or of a row to join, and any reference for it."""
    slices, geometry, recipe = opened.slices, opened.geometry, fitted_to(recipe, opened)
    if recipe.joint and (row := row_of(recipe, slices)):
        measurement, reference = slices.measure_row(row, recipe.joint_acquisition)
    elif slices.shape and recipe.slice is None:
        raise ValueError(
            f"The input is a stack of {describe(slices.shape)}: pick one with --slice."
        )
    else:
        index = recipe.slice if slices.shape or "slice" in options else ()
        measurement, reference = slices.measure(index or (), recipe.acquisition)
    if "reference" in options:
        read = as_slices if recipe.joint else as_image
        reference, _ = read(load_image(options.reference), "reference")
    elif options.input.lower().endswith(SUFFIX) and reference is None:
        reference = read_saved(options.input).reference
        if reference is not None and slices.shape and not recipe.joint:
            reference = reference[recipe.slice]
    if not isinstance(slices.source, Measurement):
        spacing = measurement.spacing or (geometry.pixel_in_millimetres() if geometry else None)
        measurement = replace(measurement, spacing=spacing, notes=opened.notes + measurement.notes)
    if recipe.scale is not None:
        measurement = replace(measurement, scale=recipe.scale)
    return measurement, None if "held_out" in options else reference


def check_output(options: Namespace, path: Path | None, suffixes: Iterable[str] = ()) -> None:
    """Refuse, before any work, a file that cannot be written or must not be replaced."""
    if path is None:
        return
    if (allowed := list(suffixes)) and suffix_of(path) not in allowed:
        raise ValueError(f"Cannot write {path.name}: its extension must be {', '.join(allowed)}.")
    check_writable(path)
    for each in (path, partner(path, ".hdr")) if path.suffix.lower() == ".cfl" else (path,):
        if each.exists() and not options.force:
            raise ValueError(f"{each} exists: choose another name, or overwrite it with --force.")
