"""What each command does."""

import os
import sys
from argparse import Namespace
from collections.abc import Callable, Generator
from contextlib import closing
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path
from typing import Any, TypeVar

from tqdm import tqdm

from ..acquisition.arrays import Array
from ..acquisition.geometry import Geometry
from ..acquisition.masks import make_mask
from ..figures.comparison import write_comparison
from ..figures.normals import regularised_normals, result_normals
from ..figures.page import FIGURES
from ..io.files import existing
from ..io.formats.bart import write_cfl
from ..io.images import EXPORTS, export_image
from ..io.masks import save_mask
from ..io.recipes import Recipe, save_recipe
from ..io.results import SUFFIX, save
from ..io.tables import NORMALS_FORMATS, export_normals, write_csv
from ..methods import registry
from ..methods.joining import as_joined
from ..methods.result import Result
from ..pipeline.dividing import tiling_for
from ..pipeline.joint import JointRun
from ..pipeline.stack import StackRun
from ..tuning.metrics import score
from ..tuning.search import Search
from ..tuning.sweep import comparing
from .settings import (
    Opened,
    check_output,
    fitted_to,
    given,
    measure_one,
    read_input,
    recipe_from,
    row_of,
)

State = TypeVar("State")


@dataclass(frozen=True)
class Report:
    """What happened: as `values` for JSON, as `lines` for people, and any partial `failure`."""

    values: dict[str, Any]
    lines: list[str]
    failure: str | None = None


def mask(options: Namespace) -> Report:
    """Draw a sampling mask."""
    check_output(options, options.output, EXPORTS)
    drawn = make_mask(options.kind, options.shape, **given(options, ("ratio", "seed", "centre")))
    save_mask(options.output, drawn)
    return _sampled(options, float(drawn.mean()))


def simulate(options: Namespace) -> Report:
    """Sample an image's k-space, or undersample a scan."""
    check_output(options, options.output, (SUFFIX, ".npy", ".cfl"))
    recipe = recipe_from(options)
    measurement, reference = measure_one(options, recipe, read_input(options, recipe))
    suffix = options.output.suffix.lower()
    if suffix == SUFFIX:
        result = registry.reconstruct(measurement, "zero-filled", joint=recipe.joint)
        save(options.output, result, reference=reference)
    elif measurement.psf is not None or measurement.trajectory is not None:
        raise ValueError(f"Only k-space on a grid is a plain array: write this to {SUFFIX}.")
    elif suffix == ".cfl":
        write_cfl(options.output, measurement.kspace, coils=measurement.coil_axis is not None)
    else:
        export_image(options.output, measurement.kspace)
    return _sampled(options, measurement.ratio)


def reconstruct(options: Namespace) -> Report:
    """Reconstruct, denoise or deblur one slice, or a whole stack."""
    recipe = recipe_from(options)
    check_output(options, getattr(options, "save_recipe", None))
    opened = read_input(options, recipe)
    is_zarr = options.output.suffix.lower() == ".zarr"
    if "all_slices" in options or (is_zarr and "slice" not in options):
        recipe = replace(recipe, slice=None)  # It remembers the slice that it was tuned on.
    if _is_in_parts(options, recipe, opened, is_zarr):
        if "normals" in options:
            raise ValueError("--normals is for one result. A stack's are in its .zarr output.")
        return _reconstruct_stack(options, recipe, opened, is_zarr)
    check_output(options, options.output, (SUFFIX, *EXPORTS))
    check_output(options, getattr(options, "normals", None), NORMALS_FORMATS)
    measurement, reference = measure_one(options, recipe, opened)
    method = registry.find_method(recipe.method)
    run = registry.begin(
        as_joined(measurement, recipe.joint), method, recipe.params, None, recipe.joint
    )
    _follow(method.loop(run), recipe.method, lambda _: run.progress)
    result = run.state(final=True)
    return _deliver(options, recipe, result, reference, opened.geometry_for(recipe))


def tune(options: Namespace) -> Report:
    """Search for the best parameters, and for the best method if none is named."""
    check_output(options, options.output, (SUFFIX, *EXPORTS))
    check_output(options, getattr(options, "save_recipe", None))
    recipe = recipe_from(options)
    opened = read_input(options, recipe)
    measurement, reference = measure_one(options, recipe, opened)
    search = Search(
        measurement,
        recipe.method if "method" in options or "recipe" in options else None,
        reference,
        getattr(options, "preset", None),
        options.budget,
        recipe.acquisition.seed,
        options.workers,
        given(options, registry.PARAMETERS),
        recipe.joint,
    )
    _follow(search.run(), "tuning", lambda _: len(search.trials) / search.budget)
    assert search.result is not None
    best = replace(recipe, method=search.result.method, params=search.result.params)
    report = _deliver(options, best, search.result, reference, opened.geometry_for(best))
    scored_on = "held-out samples" if reference is None else "the reference"
    return Report(
        report.values | {"trials": len(search.trials), "score": search.best.score},
        [f"Best of {len(search.trials)} settings, scored on {scored_on}:", *report.lines],
    )


def compare(options: Namespace) -> Report:
    """Run every method on one measurement, for a table and a figure."""
    check_output(options, options.output, FIGURES)
    check_output(options, getattr(options, "csv", None))
    recipe = recipe_from(options)
    measurement, reference = measure_one(options, recipe, read_input(options, recipe))
    methods = getattr(options, "methods", registry.methods_for(recipe.joint))
    preset = getattr(options, "preset", "natural")
    steps = comparing(measurement, methods, preset, reference, options.workers, recipe.joint)
    comparison = _follow(steps, "comparing", lambda grid: len(grid.trials) / len(methods))
    rows = comparison.rows()
    if options.output is not None:
        title = Path(options.input).name
        write_comparison(options.output, comparison, measurement, reference, title)
    if "csv" in options:
        write_csv(options.csv, rows)
    cells = [list(rows[0])] + [
        [value if isinstance(value, str) else f"{value:.3f}" for value in row.values()]
        for row in rows
    ]
    lines = [f"{line[0]:<12}" + "".join(f"{cell:>10}" for cell in line[1:]) for line in cells]
    return Report({"methods": rows, "notes": measurement.notes}, [*measurement.notes, *lines])


def gui(options: Namespace) -> Report:
    """Open napari with the widgets docked and a reconstruction under way."""
    screenshot = getattr(options, "screenshot", None)
    check_output(options, screenshot, (".png",))
    if sys.platform == "linux" and not os.environ.keys() & {"DISPLAY", "WAYLAND_DISPLAY"}:
        raise ValueError("There is no display: use a desktop, or xvfb-run with --screenshot.")
    try:
        from ..plugin.demo import launch
    except ImportError as error:
        raise ValueError(f"napari cannot start ({error}): install the 'gui' extra.") from error
    status = launch([str(existing(path)) for path in options.files], screenshot)
    lines = [] if status is None else [status, f"Wrote {screenshot}"]
    return Report({"status": status}, lines)


def _is_in_parts(options: Namespace, recipe: Recipe, opened: Opened, is_zarr: bool) -> bool:
    """Whether there is more than one result to make, or it goes to Zarr or to a cluster."""
    if recipe.joint is None:
        return bool(opened.slices.shape) and recipe.slice is None
    recipe, block = fitted_to(recipe, opened), _block(options)
    if is_zarr or "scheduler" in options or row_of(recipe, opened.slices) is None:
        return True
    is_whole = tiling_for(opened.slices, recipe, block, options.workers).is_whole
    return not is_whole and (block is not None or options.output.suffix.lower() != SUFFIX)


def _block(options: Namespace) -> Any:
    sizes = getattr(options, "block", [None])
    return sizes[0] if len(sizes) == 1 else sizes


def _reconstruct_stack(options: Namespace, recipe: Recipe, opened: Opened, is_zarr: bool) -> Report:
    output = options.output
    if not is_zarr:
        check_output(options, output, (".zarr", *(each for each in EXPORTS if each != ".png")))
    elif Path(options.input).resolve().is_relative_to(output.resolve()):
        raise ValueError("The output is also the input: choose another.")
    scheduler = getattr(options, "scheduler", None)
    start = StackRun if recipe.joint is None else partial(JointRun, block=_block(options))
    run = start(
        opened.slices.source,
        fitted_to(recipe, opened),
        output if is_zarr else None,
        options.workers,
        scheduler,
        overwrite=options.force,
    )
    _follow(run.run(), recipe.method, lambda _: run.progress)
    result = run.result()
    if not is_zarr:
        export_image(output, result.image, geometry=opened.geometry_of(None))
    if "save_recipe" in options:
        save_recipe(options.save_recipe, recipe)
    done, failures = int(result.done.sum()), result.failures
    values = {"method": recipe.method, "params": recipe.params, "scale": result.scale, "done": done}
    failed = [{"slice": index, "error": why} for index, why in failures.items()]
    notes = (*opened.notes, *result.notes)
    lines = [
        *dict.fromkeys(notes),
        *(f"Slice {index} failed: {why}" for index, why in failures.items()),
    ]
    return Report(
        {**values, "notes": notes, "failures": failed, "output": str(output)},
        [*lines, f"Wrote {done} of {result.done.size} slices to {output}"],
        f"{len(failures)} failed: slices {', '.join(map(str, failures))}" if failures else None,
    )


def _deliver(
    options: Namespace,
    recipe: Recipe,
    result: Result,
    reference: Array | None,
    geometry: Geometry | None,
) -> Report:
    """Write what was asked for of one result, and report on it."""
    values = {name: getattr(result, name) for name in ("method", "params", "converged", "notes")}
    settings = ", ".join(f"{name} {value}" for name, value in result.params.items())
    lines = [*result.notes, f"{result.method}: {settings}".rstrip(": ")]
    if recipe.slice is not None and recipe.joint is None:
        lines.append(f"This is slice {recipe.slice} alone; reconstruct --all-slices does them all.")
    if reference is not None:
        scores = score(reference, result.image)
        values |= scores._asdict()
        lines.append(str(scores))
    if (output := options.output) is not None:
        if output.suffix.lower() == SUFFIX:
            save(output, result, reference=reference)
        else:
            export_image(output, result.image, geometry=geometry)
        values["output"] = str(output)
        lines.append(f"Wrote {output}")
    if "normals" in options:
        fitted = regularised_normals(result)
        export_normals(options.normals, result_normals(result) if fitted is None else fitted)
        kind = "the image's own" if fitted is None else "the regularised"
        lines.append(f"Wrote {kind} normals to {options.normals}")
    if "save_recipe" in options:
        save_recipe(options.save_recipe, recipe)
    return Report(values, lines)


def _sampled(options: Namespace, ratio: float) -> Report:
    values = {"ratio": ratio, "output": str(options.output)}
    return Report(values, [f"Wrote {options.output}, with {ratio:.1%} of k-space sampled"])


def _follow(
    states: Generator[State, None, Any], label: str, share: Callable[[State], float]
) -> Any:
    """Run to the last state, with a progress bar if stderr is a terminal."""
    state, layout = None, "{l_bar}{bar}| {elapsed}<{remaining}"
    with (
        closing(states),
        tqdm(None, label, 1000, leave=False, disable=None, bar_format=layout) as bar,
    ):
        for state in states:
            bar.update(round(1000 * share(state)) - bar.n)
    return state
