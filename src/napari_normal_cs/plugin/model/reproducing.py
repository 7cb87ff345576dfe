"""Recipes and scripts that give the widgets' results from a layer's file, whatever is in view."""

from dataclasses import replace
from typing import Any

import numpy as np

from ...acquisition.arrays import Array, check_memory, check_whole, same_values
from ...io import scripts
from ...io.images import load_image
from ...io.recipes import Recipe
from .inputs import Input, outline_plan
from .placement import Axes
from .resampling import lies_on
from .sources import Source


def plane_of(recipe: Recipe, source: Source) -> Axes:
    """Return the layer's axes that a recipe solves in. With no `axis`, they are those in view."""
    if recipe.axis is None:
        return source.axes
    axes = sorted(source.stack_axes)
    del axes[check_whole(recipe.axis, "axis", 0, len(axes) - 1)]
    if len(axes) < 2:
        raise ValueError(
            "The recipe is for a stack, but the input is a single image. Choose a stack as "
            "the Input, or remove axis from the recipe."
        )
    return axes[-2], axes[-1]


def portable(recipe: Recipe, source: Source) -> Recipe:
    """Return the recipe for the layer's data in its own order, with a spacing that it cannot know.

    A spacing that the file states is left out, so that other files keep their own.
    """
    if (unrolled := _unrolled(recipe, source)) is None:
        raise ValueError(
            "A recipe cannot describe the axes in this order. Restore the original axis order "
            "in napari, then save again. Copy as Python works in any order."
        )
    if recipe.joint != "volume" or source.is_as_stated:
        return unrolled
    return replace(unrolled, acquisition=outline_plan(source, recipe).recipe.acquisition)


def with_portable_guide(recipe: Recipe, chosen: Input) -> Recipe:
    """Return the recipe with its guide as a file, or as pixels in the layer's own order."""
    guide, source = chosen.sampling.guide, chosen.source
    if guide is None or recipe.guide is None:
        return recipe
    if (layer := guide.layer) is None:
        return replace(recipe, guide=guide.given)
    is_placed = layer.is_as_stated and source.is_as_stated
    if not layer.is_drawing and (is_placed or lies_on(source, layer)) and _is_unchanged(layer):
        return replace(recipe, guide=layer.path)
    if not source.is_rolled:
        return replace(recipe, guide=_read(recipe.guide))
    whole = _read(np.broadcast_to(recipe.guide, source.dataset.shape))
    return replace(recipe, guide=whole.transpose(np.argsort(source.order)))


def script_of(recipe: Recipe, chosen: Input, name: str) -> str:
    """Return a script that runs a recipe on an input's file or, if that differs, on its layer."""
    source = chosen.source
    path, is_scan = source.path or "", source.scan is not None
    is_in_file, unrolled = is_scan or _is_unchanged(source), _unrolled(recipe, source)
    if unrolled is not None:
        recipe = with_portable_guide(recipe, chosen)
        unrolled = replace(unrolled, guide=recipe.guide)
    elif recipe.guide is not None:
        recipe = replace(recipe, guide=_read(recipe.guide))
    if is_in_file and unrolled and source.is_as_stated:
        return scripts.write_script(unrolled, scripts.from_file(path, recipe, is_scan=is_scan))
    if is_scan:
        reading = scripts.from_file(path, recipe, is_scan=True)
    elif is_in_file:
        reading = f"source = ncs.load_image({path!r})"
    else:
        reading = scripts.from_layer(name, "data[0]" if source.is_multiscale else "data")
    if unrolled is not None and not is_scan:
        return scripts.write_script(unrolled, reading, source.geometry)
    if source.is_rolled:
        order = (*source.order, *[len(source.order)] * source.is_rgb)
        reading = "import numpy\n" + "\n" * (not reading.startswith("import")) + reading
        reading += f"\nsource = numpy.transpose(source, {order})"
    return scripts.write_script(recipe, reading, source.dataset.geometry)


def _read(guide: Any) -> Array:
    check_memory(8 * guide.size, "The guide", "save it as a file on the input's pixels")
    return np.asarray(guide)


def _unrolled(recipe: Recipe, source: Source) -> Recipe | None:
    """Return the recipe with the `axis` that stands for rolled axes, if one does."""
    if not source.is_rolled:
        return recipe
    *others, moved, rows, columns = source.order
    joined = outline_plan(source, recipe).joined_axis
    is_said = [*others, rows, columns] == sorted([*others, rows, columns])
    return replace(recipe, axis=moved) if is_said and joined in (None, len(others)) else None


def _is_unchanged(source: Source) -> bool:
    """Whether reading the source's file gives the pixels that its layer has."""
    if source.path is None:
        return False
    try:
        stored = load_image(source.path)
    except (ValueError, OSError):
        return False
    if np.shape(stored) != source.data.shape:
        return False
    # If the layer is on disk and was never replaced, the plane in view stands for all.
    is_lazy = not (source.revision or isinstance(source.data, np.ndarray))
    where = source.in_view if is_lazy else ...
    return same_values(stored[where], source.data[where])
