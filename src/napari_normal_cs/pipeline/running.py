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
        the work goes on, and a later run with the same settings resumes it.
    geometry
        The names, spacing and position of the source's axes. By default, what its file states.
    overwrite
        Whether to start a ``.zarr`` folder again, and not resume it.
    workers
        The number of threads for several slices or blocks; by default one for each core.
    scheduler
        The address of a dask scheduler to run on instead, such as ``"tcp://host:8786"``.
    block
        The size of the blocks in which a volume is denoised or deblurred: one number, or the most
        slices, rows and columns. By default a volume is divided only for a cluster, or if it would
        not fit in memory.

    Returns
    -------
    Output
        It has the `image` and its `geometry`. A slice that fails is left at zero and listed in
        `failures`. What was solved in one piece is also there as a `Result`, in `whole`.

    Notes
    -----
    **Axes.** The names, spacing, units and position of the axes go from the source to every output
    that can hold them, whichever part is solved. For an array, state them as `geometry`. With none,
    a last axis of length 3 or 4 is colour, unless it is the recipe's `axis`. The `image` has the
    source's order of axes.

    **Stacks.** If a slice fails, the others still run. All slices of a channel share one intensity
    scale, the largest of any. A slice that is solved alone uses its own, unless its `Measurement`
    is given the output's `scale`. Slices that are denoised or deblurred also share their channel's
    noise model, the median of their own estimates. One whose noise differs from that by more than
    1.4 times keeps its own, and a note names it. Each slice decides for itself how far to follow a
    guide.

    **Large data.** The source is read twice, first to find what the slices share. A chunk that
    holds many slices is read once in each pass, if it is under 1 GB. With a ``.zarr`` output, only
    two slices for each worker are being solved or waiting at a time.

    **Resuming.** A ``.zarr`` output is refused if the settings have changed, if the data of a
    finished slice has changed, or if another run is still writing to it.

    **Blocks.** The blocks of a volume share one noise model, one scale, and the weight of any
    guide, which is chosen on the brightest block. Each is solved with a rim of 12 voxels plus the
    reach of the PSF, which is then dropped. A resumed run keeps the size of block that it began
    with. K-space is never divided.

    **Clusters.** A `scheduler` needs the ``distributed`` extra, and this package on the workers.
    Only the calling process writes the output. A cluster with no workers gets a warning, and after
    30 seconds an error. The dask setting ``normal_cs.worker_wait`` changes that time.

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
        A multi-slice `Measurement`, or images ``(..., H, W)`` in a NumPy, dask or Zarr array with
        any leading axes. A last axis of length 3 or 4 is taken as colour.
    method, preset, **params
        As for `reconstruct`.
    mask
        The samples to keep: one mask, or one for each slice.
    acquisition
        Another way to measure the slices, such as ``Acquisition(task="deblur", blur=2)``.
    joint, axis
        With `joint`, the slices along `axis` are solved together as a ``series`` or a ``volume``,
        once for each place along any other axes. `axis` may be one of the last two, to take the
        slices along that one.
    by_channel, scale, guide
        As in `Recipe`. With `by_channel`, `joint` may join the colours.
    output
        A Zarr folder to write each slice to as it is done. Run the same call again to resume.
    workers, scheduler, block
        As for `run`.

    Returns
    -------
    Output
        As from `run`, whose Notes apply here too. The components of the normals come after the
        stack's axes: ``(N, 2, H, W)``, or ``(N, 3, H, W)`` for a volume.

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
