"""From parsed flags to a recipe, an input and checked output paths."""

from argparse import Namespace
from collections.abc import Iterable
from dataclasses import fields, replace
from pathlib import Path
from typing import Any

import numpy as np

from ..acquisition.arrays import Array, as_image, describe
from ..acquisition.measurement import Measurement
from ..acquisition.protocol import Acquisition
from ..acquisition.slices import Slices
from ..io.bart import partner
from ..io.files import check_writable
from ..io.images import load_image
from ..io.masks import load_mask
from ..io.recipes import LOAD_OPTIONS, Recipe, load_recipe
from ..io.results import SUFFIX, read_saved
from ..io.scans import holds_kspace, load, with_bart_suffix
from ..methods.registry import PARAMETERS, find_method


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

    measuring = given(options, (each.name for each in fields(Acquisition)))
    for one, other in (("mask", "kind"), ("psf", "blur")):
        if one in measuring and other in measuring:
            raise ValueError(f"Give either --{one} or --{other}, not both.")
    if "mask" in measuring:
        measuring["mask"] = load_mask(measuring["mask"])
    elif measuring.keys() & {"kind", "ratio", "centre"}:
        measuring = {"mask": None, "kind": recipe.acquisition.kind or "radial"} | measuring
    if "psf" in measuring:
        measuring = {"task": "deblur", "blur": 0.0} | measuring
        measuring["psf"] = np.asarray(load_image(options.psf))
    elif "blur" in measuring:
        measuring = {"task": "deblur", "psf": None} | measuring
    acquisition = replace(recipe.acquisition, **measuring)
    if "noise" in options and acquisition.task != "sample" and not acquisition.degrade:
        raise ValueError("--noise adds noise, so it needs --degrade. An image's own is estimated.")
    return replace(
        recipe,
        method=method.name,
        params=params,
        acquisition=acquisition,
        input=recipe.input | given(options, set(LOAD_OPTIONS) - {"mask"}),
        **given(options, ("slice", "scale", "by_channel")),
    )


def read_input(options: Namespace, recipe: Recipe) -> Slices:
    """Open the input, as a scan if it holds k-space and otherwise as an image."""
    is_scan = holds_kspace(with_bart_suffix(options.input))
    if is_scan or recipe.input.keys() - {"variable"}:
        if "noise" in options:
            raise ValueError("--noise applies to images, and this input is k-space.")
        return Slices(load(options.input, **recipe.input))
    return Slices(
        load_image(options.input, variable=recipe.input.get("variable")), recipe.by_channel
    )


def measure_one(
    options: Namespace, recipe: Recipe, slices: Slices
) -> tuple[Measurement, Array | None]:
    """Return one slice's measurement, and the reference to score it against, if there is one."""
    if slices.shape and recipe.slice is None:
        raise ValueError(
            f"The input is a stack of {describe(slices.shape)}: pick one with --slice."
        )
    index = recipe.slice if slices.shape or "slice" in options else ()
    measurement, reference = slices.measure(index or (), recipe.acquisition)
    if "reference" in options:
        reference, _ = as_image(load_image(options.reference), "reference")
    elif options.input.lower().endswith(SUFFIX) and reference is None:
        reference = read_saved(options.input).reference
    if recipe.scale is not None:
        measurement = replace(measurement, scale=recipe.scale)
    return measurement, None if "held_out" in options else reference


def check_output(options: Namespace, path: Path | None, suffixes: Iterable[str] = ()) -> None:
    """Refuse, before any work, a file that cannot be written or must not be replaced."""
    if path is None:
        return
    if (allowed := list(suffixes)) and path.suffix.lower() not in allowed:
        raise ValueError(f"Cannot write {path.name}: its extension must be {', '.join(allowed)}.")
    check_writable(path)
    for each in (path, partner(path, ".hdr")) if path.suffix.lower() == ".cfl" else (path,):
        if each.exists() and not options.force:
            raise ValueError(f"{each} exists: choose another name, or overwrite it with --force.")
