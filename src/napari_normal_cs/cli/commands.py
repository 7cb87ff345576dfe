"""What each command does."""

import os
import sys
from argparse import Namespace
from collections.abc import Callable, Generator
from contextlib import closing
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any, TypeVar

from tqdm import tqdm

from ..acquisition.masks import make_mask
from ..figures.comparison import write_comparison
from ..figures.normals import regularised_normals, result_normals
from ..figures.page import FIGURES
from ..io.files import existing
from ..io.formats.bart import write_cfl
from ..io.formats.table import suffix_of
from ..io.images import EXPORTS, export_image
from ..io.masks import save_mask
from ..io.recipes import Recipe, save_recipe
from ..io.results import SUFFIX, read_saved, save, write_saved
from ..io.tables import NORMALS_FORMATS, export_normals, write_csv
from ..methods import registry
from ..methods.run import Work
from ..pipeline.output import OUTPUTS, STORE, Output, transposed, write_output
from ..pipeline.running import execution_to
from ..trust.assessing import assessing, describe_estimate, describe_spot
from ..trust.probing import probing
from ..trust.repeats import Repeats
from ..tuning.metrics import score
from ..tuning.search import Search
from ..tuning.sweep import comparing
from .settings import check_outputs, given, measure_one, pixels_to_score, plan_from, recipe_from

State = TypeVar("State")


@dataclass(frozen=True)
class Report:
    """What happened: as `values` for JSON, as `lines` for people, and any partial `failure`."""

    values: dict[str, Any]
    lines: list[str]
    failure: str | None = None


def mask(options: Namespace) -> Report:
    """Draw a sampling mask."""
    check_outputs(options, output=EXPORTS)
    drawn = make_mask(options.kind, options.shape, **given(options, ("ratio", "seed", "centre")))
    save_mask(options.output, drawn)
    return _sampled(options, float(drawn.mean()))


def simulate(options: Namespace) -> Report:
    """Sample an image's k-space, or undersample a scan."""
    check_outputs(options, output=(SUFFIX, ".npy", ".cfl"))
    recipe = recipe_from(options)
    measurement, reference = measure_one(options, plan_from(options, recipe))
    suffix = options.output.suffix.lower()
    if suffix == SUFFIX:
        result = registry.reconstruct(measurement, "zero-filled", joint=recipe.joint)
        save(options.output, result, reference=reference)
    elif measurement.psf is not None or measurement.trajectory is not None:
        raise ValueError(
            f"A {suffix} file holds only k-space on a grid, with no trajectory and no image to "
            f"restore: give an output that ends in {SUFFIX}."
        )
    elif suffix == ".cfl":
        write_cfl(options.output, measurement.kspace, coils=measurement.coil_axis is not None)
    else:
        export_image(options.output, measurement.kspace)
    return _sampled(options, measurement.ratio)


def reconstruct(options: Namespace) -> Report:
    """Reconstruct, denoise or deblur one slice, or a whole stack."""
    recipe = recipe_from(options)
    check_outputs(options, output=OUTPUTS, normals=NORMALS_FORMATS)
    if "all_slices" in options or (suffix_of(options.output) == STORE and "slice" not in options):
        recipe = replace(recipe, slice=None, region=recipe.region if "region" in options else None)
    plan, sizes = plan_from(options, recipe), getattr(options, "block", [None])
    execution = execution_to(
        options.output,
        plan,
        options.input,
        overwrite=options.force,
        block=sizes[0] if len(sizes) == 1 else sizes,
        measured=measure_one(options, plan) if "reference" in options and plan.is_single else None,
        **given(options, ("workers", "scheduler")),
    )
    if "normals" in options and not execution.is_in_one_piece:
        raise ValueError(
            "--normals is for one result, and this stack is solved in parts. Pick one with "
            "--slice, or write to a .zarr output, which holds the normals of all."
        )
    _follow(execution.steps(), recipe.method, lambda _: execution.progress)
    return _deliver(options, recipe, execution.result())


def tune(options: Namespace) -> Report:
    """Search for the best parameters, and for the best method if none is named."""
    check_outputs(options, output=(SUFFIX, *EXPORTS))
    plan = plan_from(options, recipe := recipe_from(options))
    measurement, reference = measure_one(options, plan)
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
        pixels_to_score(options, plan),
    )
    _follow(search.run(), "tuning", lambda _: len(search.trials) / search.budget)
    assert search.result is not None
    best = replace(recipe, method=search.result.method, params=search.result.params)
    done = replace(Output.of(search.result, reference, plan.tiling.stack), geometry=plan.geometry)
    report = _deliver(options, best, transposed(done, plan.source_order))
    scored_on = "an estimate of the error" if reference is None else "the reference"
    scored_on += f" within {options.within}" if "within" in options else ""
    return Report(
        report.values | {"trials": len(search.trials), "score": search.best.score},
        [f"Best of {len(search.trials)} settings, scored on {scored_on}:", *report.lines],
    )


def compare(options: Namespace) -> Report:
    """Run several methods on one input, for a table and a figure."""
    check_outputs(options, output=FIGURES)
    plan = plan_from(options, recipe := recipe_from(options))
    measurement, reference = measure_one(options, plan)
    within = pixels_to_score(options, plan)
    methods = getattr(options, "methods", registry.methods_for(recipe.joint, measurement))
    preset = getattr(options, "preset", "natural")
    steps = comparing(
        measurement, methods, preset, reference, options.workers, recipe.joint, within
    )
    comparison = _follow(steps, "comparing", lambda grid: len(grid.trials) / len(methods))
    rows = comparison.rows()
    if options.output is not None:
        title = Path(options.input).name
        title += "" if within is None else f", scored within {Path(options.within).name}"
        write_comparison(options.output, comparison, measurement, reference, title)
    if "csv" in options:
        write_csv(options.csv, rows)
    cells = [list(rows[0])] + [
        [value if isinstance(value, str) else f"{value:.3f}" for value in row.values()]
        for row in rows
    ]
    lines = [f"{line[0]:<16}" + "".join(f"{cell:>10}" for cell in line[1:]) for line in cells]
    return Report({"methods": rows, "notes": measurement.notes}, [*measurement.notes, *lines])


def trust(options: Namespace) -> Report:
    """Estimate a saved result's error with no reference, or probe it with a faint spot."""
    check_outputs(options, output=(SUFFIX, *EXPORTS))
    spot = given(options, ("radius", "contrast"))
    if spot and "probe" not in options:
        raise ValueError(f"--{next(iter(spot))} is for a probe: add --probe ROW COLUMN.")
    try:
        saved = read_saved(options.input)
    except ValueError as error:
        if suffix_of(options.input) == SUFFIX or not options.input.exists():
            raise
        raise ValueError(
            f"{options.input} is not a saved result ({SUFFIX}). Make one with: "
            f"normal-cs reconstruct INPUT -o result{SUFFIX}"
        ) from error
    repeats, values = Repeats(saved.result), dict[str, Any]()
    if "probe" in options:
        work = probing(repeats, options.probe, **spot)
        result = _finish(work, "probing", lambda: repeats.progress).result
        shown, values, lines = (
            result.probe_response,
            result.spot._asdict(),
            [describe_spot(result.spot)],
        )
    else:
        result = _finish(assessing(repeats, options.seed), "estimating", lambda: repeats.progress)
        shown, values["estimated_snr"] = result.expected_error, result.estimated_snr
        lines = [describe_estimate(result.estimated_snr)]
    if (output := options.output) is not None:
        if suffix_of(output) == SUFFIX:
            write_saved(output, replace(saved, result=result))
        else:
            export_image(output, shown, geometry=result.measurement.geometry)
        values["output"] = str(output)
        lines.append(f"Wrote {output}")
    return Report(values, lines)


def gui(options: Namespace) -> Report:
    """Open napari with the workbench, and start a reconstruction."""
    screenshot = getattr(options, "screenshot", None)
    check_outputs(options, screenshot=(".png",))
    if sys.platform == "linux" and not os.environ.keys() & {"DISPLAY", "WAYLAND_DISPLAY"}:
        raise ValueError(
            "There is no display to open napari on. Run this on a desktop, or under xvfb-run with "
            "--screenshot. The other commands need no display."
        )
    try:
        from ..plugin.demo import launch
    except ImportError as error:
        raise ValueError(f"napari cannot start ({error}): install the 'gui' extra.") from error
    status = launch([str(existing(path)) for path in options.files], screenshot)
    lines = [] if status is None else [status, f"Wrote {screenshot}"]
    return Report({"status": status}, lines)


def _deliver(options: Namespace, recipe: Recipe, done: Output) -> Report:
    """Write what was asked for, and report on it."""
    values: dict[str, Any] = {"method": recipe.method, "params": done.params, "notes": done.notes}
    settings = (
        f"{name} {'auto' if value is None else value}" for name, value in done.params.items()
    )
    lines = [*done.notes, f"{recipe.method}: {', '.join(settings)}".rstrip(": ")]
    if recipe.slice is not None and recipe.joint is None:
        lines.append(
            f"This is slice {recipe.slice} alone. For the whole stack, use reconstruct with "
            "--all-slices."
        )
    if done.whole is not None:
        values["converged"] = done.whole.converged
        if done.reference is not None:
            values |= (scores := score(done.reference, done.whole.image))._asdict()
            lines.append(str(scores))
    count, failures = "", done.failures
    if done.done.ndim:
        failed = [{"slice": index, "error": why} for index, why in failures.items()]
        values |= {"scale": done.scale, "done": int(done.done.sum()), "failures": failed}
        lines += [f"Slice {index} failed: {why}" for index, why in failures.items()]
        count = f"{done.done.sum()} of {done.done.size} slices to "
    if (output := options.output) is not None:
        if suffix_of(output) != STORE:
            write_output(output, done)
        values["output"] = str(output)
        lines.append(f"Wrote {count}{output}")
    if "normals" in options:
        if done.whole is None:
            raise ValueError(
                f"{output} was finished already, so {options.normals} was not written. Read the "
                "normals from the .zarr folder, or solve again with --force."
            )
        fitted = regularised_normals(done.whole)
        export_normals(options.normals, result_normals(done.whole) if fitted is None else fitted)
        kind = "the image's own" if fitted is None else "the regularised"
        lines.append(f"Wrote {kind} normals to {options.normals}")
    if "save_recipe" in options:
        save_recipe(options.save_recipe, recipe)
    failure = f"Not all was solved: slices {', '.join(map(str, failures))} failed."
    return Report(values, lines, failure if failures else None)


def _sampled(options: Namespace, ratio: float) -> Report:
    values = {"ratio": ratio, "output": str(options.output)}
    return Report(values, [f"Wrote {options.output}, with {ratio:.1%} of k-space sampled"])


def _finish(work: Work[Any], label: str, share: Callable[[], float]) -> Any:
    """Do as `_follow`, and return what the work does."""

    def states() -> Generator[Any, None, None]:
        yield (yield from work)

    return _follow(states(), label, lambda _: share())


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
