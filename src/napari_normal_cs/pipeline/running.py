"""Running a recipe on a source: the library's way into the pipeline."""

import os
from dataclasses import replace
from pathlib import Path
from typing import Any

from ..acquisition.arrays import choose
from ..acquisition.geometry import Geometry
from ..acquisition.protocol import Acquisition
from ..io.files import PathLike, check_writable
from ..io.formats.table import suffix_of
from ..io.recipes import Recipe, load_recipe
from ..io.results import SUFFIX
from ..methods.registry import find_method
from ..methods.run import finish
from .dataset import Dataset, open_dataset
from .execution import Execution
from .output import OUTPUTS, STORE, Output, write_output
from .plan import Plan


def run(
    source: Any,
    recipe: Recipe | PathLike,
    output: PathLike | None = None,
    *,
    geometry: Geometry | None = None,
    overwrite: bool = False,
    workers: int | None = None,
    scheduler: str | None = None,
    block: int | tuple[int, int, int] | None = None,
) -> Output:
    """Run a recipe on an image, a scan or a stack, as the command line and the widgets do.

    Parameters
    ----------
    source
        A file, a `Measurement`, or images ``(..., H, W)`` in a NumPy, dask or Zarr array.
    recipe
        A `Recipe`, or its file.
    output
        A file to write: ``.ncs``, or a format of `export_image`. A ``.zarr`` folder is written as
        the work goes on, and a run with the same settings resumes it.
    geometry
        The names, spacing and position of the source's axes. By default, what its file states.
    overwrite
        Whether to begin a ``.zarr`` folder anew.
    workers
        Threads to use for several slices or blocks; by default one a core.
    scheduler
        The address of a `distributed` scheduler to run on instead.
    block
        The most slices, rows and columns to denoise or deblur at once. By default a volume is
        divided only for a cluster, or if it would not fit in memory.

    Returns
    -------
    Output
        It has the `image` and its `geometry`. A slice that fails is left at zero and listed in
        `failures`. What was solved in one piece is also there as a `Result`, in `whole`.

    Examples
    --------
    >>> import napari_normal_cs as ncs
    >>> recipe = ncs.Recipe(method="tv", acquisition=ncs.Acquisition(kind="radial"), slice=16)
    >>> done = ncs.run("sample:nuclei", recipe, "slice.tif")
    >>> done.image.shape, done.geometry.spacing, done.snr > 20
    ((96, 96), (0.5, 0.5), True)
    """
    recipe = recipe if isinstance(recipe, Recipe) else load_recipe(recipe)
    is_file = isinstance(source, str | os.PathLike)
    dataset = open_dataset(source, recipe.input) if is_file else Dataset(source)
    plan = Plan(replace(dataset, stated=geometry or dataset.stated), recipe)
    path = None if output is None else Path(output)
    options: dict[str, Any] = {"overwrite": overwrite, "workers": workers, "scheduler": scheduler}
    execution = execution_to(path, plan, source if is_file else None, block=block, **options)
    done = finish(execution.steps())
    if path is not None and suffix_of(path) != STORE:
        write_output(path, done)
    return done


def execution_to(
    path: Path | None, plan: Plan, source: PathLike | None, **options: Any
) -> Execution:
    """Return the execution for an output of any format, having checked that it can be written."""
    if path is None:
        return Execution(plan, **options)
    if (suffix := choose(suffix_of(path), OUTPUTS, "output format")) == STORE:
        if source is not None and Path(source).resolve().is_relative_to(path.resolve()):
            raise ValueError("The output is also the input: choose another output.")
        return Execution(plan, path, **options)
    check_writable(path)
    execution = Execution(plan, may_divide=suffix != SUFFIX, **options)
    is_stack = suffix == ".png" and bool(plan.tiling.stack)
    if is_stack or (suffix == SUFFIX and not execution.is_in_one_piece):
        others = ", ".join(each for each in OUTPUTS if each not in (SUFFIX, ".png"))
        raise ValueError(
            f"Cannot write this stack to {path.name}: its extension must be one of {others}."
        )
    return execution


def reconstruct_stack(
    source: Any,
    method: str = "normal",
    *,
    mask: Any = None,
    acquisition: Acquisition | None = None,
    by_channel: bool = False,
    scale: float | None = None,
    output: PathLike | None = None,
    workers: int | None = None,
    scheduler: str | None = None,
    preset: str = "natural",
    joint: str | None = None,
    axis: int | None = None,
    guide: Any = None,
    block: int | tuple[int, int, int] | None = None,
    **params: Any,
) -> Output:
    """Reconstruct every slice: `run`, with the recipe spelled out as arguments.

    Parameters
    ----------
    source
        A multi-slice `Measurement`, or images ``(..., H, W)`` in a NumPy, dask or Zarr array.
    method, preset, **params
        As for `reconstruct`.
    mask
        The samples to keep: one mask, or one for each slice.
    acquisition, by_channel, scale, joint, axis, guide
        As in `Recipe`.
    output
        A Zarr folder to stream to. Given again with the same settings, the run resumes.
    workers, scheduler, block
        As for `run`.

    Returns
    -------
    Output
        As from `run`.

    Examples
    --------
    >>> import napari_normal_cs as ncs
    >>> stack = ncs.load_image("sample:nuclei")[14:17]
    >>> done = ncs.reconstruct_stack(stack, "tv", mask=ncs.make_mask("radial", (96, 96)))
    >>> done.image.shape, done.failures
    ((3, 96, 96), {})
    """
    acquisition = acquisition or Acquisition()
    recipe = Recipe(
        method=method,
        params=find_method(method).settings(preset, params),
        acquisition=acquisition if mask is None else replace(acquisition, mask=mask),
        scale=scale,
        by_channel=by_channel,
        joint=joint,
        axis=axis,
        guide=guide,
    )
    if not (plan := Plan(Dataset(source), recipe)).stack:
        raise ValueError("This is not a stack of slices: for one image, use reconstruct.")
    return finish(
        Execution(plan, output, workers=workers, scheduler=scheduler, block=block).steps()
    )
