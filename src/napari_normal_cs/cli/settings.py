"""From parsed flags to a recipe, an input and checked output paths."""

import sys
from argparse import Namespace
from collections.abc import Iterable
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from ..acquisition.arrays import Array, Mask, as_image, as_slices
from ..acquisition.masks import MASK_KINDS
from ..acquisition.protocol import SETTINGS, Acquisition
from ..acquisition.psf_sampling import in_micrometres
from ..acquisition.tasks import LENS, TASKS, Measured
from ..io.files import check_writable
from ..io.formats.bart import partner
from ..io.formats.table import suffix_of
from ..io.images import load_image, read_image
from ..io.masks import load_mask
from ..io.recipes import LOAD_OPTIONS, Recipe, load_recipe
from ..io.scans import holds_kspace, with_bart_suffix
from ..methods.registry import PARAMETERS, find_method
from ..pipeline.dataset import open_dataset
from ..pipeline.output import STORE
from ..pipeline.plan import Plan
from .arguments import ALONE
from .flags import FLAGS, flag_of

_OUTPUT_FLAGS = ("output", "normals", "csv", "save_recipe", "screenshot")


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

    measuring = {name: getattr(options, flag) for name, flag in FLAGS.items() if flag in options}
    reading = given(options, set(LOAD_OPTIONS) - {"mask"})
    if "trajectory" in options:  # A scan has one already, and an image is sampled along it.
        is_own = holds_kspace(with_bart_suffix(options.input), reading.get("variable"))
        del (measuring if is_own else reading)["trajectory"]
    joint = getattr(options, "joint", recipe.joint)
    has_microscope = measuring.get("microscope", recipe.acquisition.microscope) is not None
    of_volumes = ("axial_blur", "block") if has_microscope else ("axial_blur", "voxel", "block")
    for flag in given(options, of_volumes) if joint != "volume" else ():
        raise ValueError(f"{flag_of(flag)} is for a volume: add --joint volume.")
    placing = given(options, ("slice", "scale", "by_channel", "axis"))
    if "guide" in options:
        placing["guide"] = None if options.guide == ALONE else options.guide
    if "region" in options:
        placing["region"] = [options.region[n : n + 2] for n in range(0, len(options.region), 2)]
    return replace(
        recipe,
        joint=None if joint == ALONE else joint,
        method=method.name,
        params=params,
        acquisition=_laid_over(recipe.acquisition, measuring),
        input=recipe.input | reading,
        **placing,
    )


def _laid_over(acquisition: Acquisition, flags: dict[str, Any]) -> Acquisition:
    """Apply the flags. One that takes the place of other settings clears those of the recipe."""
    changes = dict(flags)
    if flags.keys() & {"ratio", "centre"} and not flags.keys() & {"mask", "trajectory"}:
        changes.setdefault("kind", acquisition.kind or "radial")
    for name in list(changes):
        for other in SETTINGS[name].excludes:
            if other in flags and name in flags and name in SETTINGS[other].excludes:
                one, two = (flag_of(FLAGS[each]) for each in (name, other))
                raise ValueError(f"Give either {one} or {two}, not both.")
            changes.setdefault(other, getattr(Acquisition, other))
        # A setting that only one task has asks for that task, unless it is the usual one.
        tasks = [key for key, task in TASKS.items() if name in task.settings]
        if len(tasks) == 1 and tasks[0] != Acquisition.task:
            changes.setdefault("task", tasks[0])
    if "mask" in flags:
        if (kind := flags["mask"]) in MASK_KINDS and not Path(kind).exists():
            raise ValueError(f"--mask takes a file. To draw that pattern, give --kind {kind}.")
        changes["mask"] = np.asarray(load_mask(flags["mask"]))
    if "psf" in flags:
        file = read_image(flags["psf"])
        changes["psf"] = psf = np.asarray(file.data)
        has_depth = psf.ndim == 3 and file.geometry is not None and len(file.geometry.axes) == 3
        changes.setdefault("psf_spacing", in_micrometres(file.geometry, 0 if has_depth else None))
    changed = replace(acquisition, **changes)
    for name in flags.keys() & LENS:
        if not changed.has_microscope:
            raise ValueError(f"{flag_of(name)} describes an objective: add --microscope.")
    if "noise" in flags and not changed.uses("noise"):
        raise ValueError(
            "--noise adds noise to a clean image, so it needs --degrade. The noise that an image "
            "already has is estimated, or you can give it with --noise-std."
        )
    if "photons" in flags and not changed.uses("photons"):
        raise ValueError(
            "--photons adds noise to a clean image, so it needs --degrade, with denoising or "
            "deblurring. To describe the photon noise that an image already has, give --gain."
        )
    return changed


def plan_from(options: Namespace, recipe: Recipe) -> Plan:
    """Open the input and plan the recipe on it. Warn of flags that the task does not read."""
    plan = Plan(open_dataset(options.input, recipe.input), recipe)
    if "noise" in options and plan.dataset.is_scan:
        raise ValueError("--noise adds noise to an image, and this input is k-space: leave it out.")
    if "slice" in options and not plan.stack:
        raise ValueError("The input is a single image, with no slices: leave out --slice.")
    settings, task = recipe.acquisition, TASKS[recipe.acquisition.task]
    has_pattern = settings.kind or settings.trajectory or settings.mask is not None
    if task.samples_kspace and not plan.dataset.is_scan and not has_pattern:
        raise ValueError(
            f"{options.input} is an image, not k-space. To restore it, give --task denoise, or a "
            "blur to remove (--blur, --psf or --microscope). To be undersampled, it needs a mask "
            "(--kind or --mask) or a --trajectory."
        )
    for name, flag in FLAGS.items():
        if flag in options and name not in ("task", *task.settings):
            warning = f"{flag_of(flag)} has no effect, as the task is {settings.task}."
            print("normal-cs: warning:", warning, file=sys.stderr)
    return plan


def measure_one(options: Namespace, plan: Plan) -> Measured:
    """Return the measurement of one slice, or of a row to join, and any reference for it."""
    measurement, reference = plan.measure()
    if "reference" in options:
        reference = _image_for(plan, options.reference, "reference")
    return measurement, None if "held_out" in options else reference


def pixels_to_score(options: Namespace, plan: Plan) -> Mask | None:
    """Return the pixels that --within marks, if it is given."""
    return _image_for(plan, options.within, "region") != 0 if "within" in options else None


def _image_for(plan: Plan, path: str, name: str) -> Array:
    """Read a file that lies on the image, with its axes in the order that they are solved in."""
    image, order = load_image(path), plan.source_order
    has_colour = None if np.ndim(image) > len(plan.tiling.size) else False
    grey = (
        as_slices(image, name, colour=has_colour) if plan.recipe.joint else as_image(image, name)
    )[0]
    return grey.transpose(np.argsort(order)) if grey.ndim == len(order) else grey


def check_outputs(options: Namespace, **suffixes: Iterable[str]) -> None:
    """Refuse, before any work, files that cannot be written or must not be replaced."""
    taken: dict[Path, str] = {}
    for flag, path in given(options, _OUTPUT_FLAGS).items():
        if path is None:
            continue
        if (allowed := list(suffixes.get(flag, ()))) and suffix_of(path) not in allowed:
            raise ValueError(
                f"Cannot write {path.name}: its extension must be one of {', '.join(allowed)}."
            )
        is_store = flag == "output" and suffix_of(path) == STORE  # It is resumed.
        if not is_store:
            check_writable(path)
        for each in (path, partner(path, ".hdr")) if suffix_of(path) == ".cfl" else (path,):
            if (first := taken.setdefault(each.resolve(), flag)) != flag:
                names = " and ".join(map(flag_of, (first, flag)))
                raise ValueError(f"{names} would both write {each}: give each its own name.")
            if each.exists() and not options.force and not is_store:
                raise ValueError(
                    f"{each} exists: choose another name, or overwrite it with --force."
                )
