"""One recipe on every slice of a stack."""

from collections.abc import Callable, Generator, Iterator
from dataclasses import replace
from functools import partial
from math import prod
from pathlib import Path
from typing import Any

import numpy as np

from ..acquisition.arrays import Array, Mask, Shape
from ..acquisition.protocol import Acquisition
from ..acquisition.slices import Index, Slices
from ..io.files import PathLike
from ..io.recipes import Recipe
from ..methods.parameters import Params
from ..methods.registry import begin, find_method
from ..methods.run import Work
from ..tuning.pool import finish
from .checksums import checksum
from .jobs import SliceWork, slice_jobs, values_of
from .joint import JointRun
from .results import MAPS, settings_of
from .results import StackResult as StackResult
from .stores import MemoryStore, ZarrStore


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
    block: int | tuple[int, int, int] | None = None,
    **params: Any,
) -> StackResult:
    """Reconstruct every slice. One that fails is listed in `failures`, and costs no other.

    Parameters
    ----------
    source
        A multi-slice `Measurement`, or images ``(..., H, W)`` in a NumPy, dask or Zarr array.
    method, preset, **params
        As for `reconstruct`.
    mask
        The samples to keep: one mask, or one for each slice.
    acquisition
        Other ways to measure the slices: a drawn mask, noise, denoising or deblurring.
    by_channel
        Whether RGB is reconstructed channel by channel, and not as luminance.
    scale
        The intensity that parameters are relative to. By default, the largest of any slice.
    output
        A Zarr folder to stream to. Given again with the same settings, the run resumes.
    workers
        Threads to use; by default one a core.
    scheduler
        The address of a `distributed` scheduler to run on instead.
    joint, axis
        Solve the slices along one axis together, as in `reconstruct`. By default it is the last of
        a volume's stack axes, and the first of a series'. `by_channel` joins the colours.
    block
        The most slices, rows and columns to denoise or deblur at once. By default a volume is
        divided only for a cluster, or if it would not fit in memory.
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
    )
    if joint is not None:
        return finish(JointRun(source, recipe, output, workers, scheduler, block=block).run())
    if axis is not None or block is not None:
        raise ValueError("axis and block are for slices that are solved together: give joint too.")
    return finish(StackRun(source, recipe, output, workers, scheduler).run())


class StackRun:
    """A run over a stack that can be watched and stopped. Arguments are as in `reconstruct_stack`.

    A first pass finds the scale, and checks a resumed run's input. A second one reconstructs.
    With `overwrite`, a stack already at `output` is not resumed, but replaced once the first slice
    is solved. It must not be what `source` reads from.
    """

    def __init__(
        self,
        source: Any,
        recipe: Recipe,
        output: PathLike | None = None,
        workers: int | None = None,
        scheduler: str | None = None,
        *,
        overwrite: bool = False,
    ) -> None:
        source = source if hasattr(source, "shape") else np.asarray(source)
        self._slices = Slices(source, recipe.by_channel)
        self.shape = self._slices.shape
        if not self.shape or 0 in self.shape:
            raise ValueError("This is not a stack of slices: for one image, use reconstruct.")
        self._recipe = recipe
        self._acquisition = self._slices.with_mask_drawn(recipe.acquisition)
        self._acquisition.for_slice((0,) * len(self.shape), self.shape)  # Checks the masks' axes.
        self._workers, self._scheduler = workers, scheduler
        self._failures: dict[Index, str] = {}
        self._store = MemoryStore(self.shape)
        if output is not None:
            path = Path(output).expanduser().absolute()
            settings = settings_of(recipe, (*self.shape, *self._slices.plane))
            self._store = ZarrStore(self.shape, path, settings, overwrite=overwrite)

    @property
    def progress(self) -> float:
        """The share of the slices that are done, or have failed."""
        return (np.count_nonzero(self._store.checksums) + len(self._failures)) / prod(self.shape)

    def result(self) -> StackResult:
        """Return the results so far. The arrays are shared with the run, and go on filling."""
        maps: dict[str, Any] = {name: self._store.arrays.get(name) for name in MAPS}
        return StackResult(
            **maps,
            done=self._store.checksums != 0,
            failures=dict(sorted(self._failures.items())),
            scale=self._store.scale,
        )

    def run(self) -> Generator["StackRun", None, StackResult]:
        """Work through the stack, yielding this object often."""
        store, recipe = self._store, self._recipe
        checksums, largest = np.zeros(self.shape, np.uint32), 0.0
        for done in self._each(np.ones(self.shape, bool), partial(_survey, store.version)):
            if done is not None:
                index, (checksums[done[0]], scale, image_shape) = done
                store.check_input(index, checksums[index], image_shape)
                largest = max(largest, scale)
            yield self
        self._require_a_slice()
        store.begin(store.scale or recipe.scale or largest or 1.0)

        waiting = (checksums != 0) & (store.checksums == 0)
        for done in self._each(waiting, partial(_solve, recipe.method, recipe.params, store.scale)):
            if done is not None:
                store.put(*done, int(checksums[done[0]]))
            yield self
        self._require_a_slice()
        return self.result()

    def _each(
        self, wanted: Mask, work: Callable[[Acquisition, Any], Work[Any]]
    ) -> Iterator[tuple[Index, Any] | None]:
        """Yield each slice's index and value, or None while waiting. Failures are recorded."""

        def work_for(index: Index) -> SliceWork:
            return partial(work, self._acquisition.for_slice(index, self.shape))

        jobs = slice_jobs(self._slices, wanted, work_for, on_cluster=self._scheduler is not None)
        return values_of(jobs, self._failures, self._workers, self._scheduler)

    def _require_a_slice(self) -> None:
        if len(self._failures) == prod(self.shape):
            raise ValueError(f"Every slice failed. The first: {min(self._failures.items())[1]}")


def _survey(version: int, acquisition: Acquisition, source: Any) -> Work[tuple[int, float, Shape]]:
    """Return one slice's checksum, its intensity scale, and the shape that its image will have."""
    yield
    measurement, _ = acquisition.measure(source)
    scale = measurement.intensity_scale() if measurement.kspace.any() else 0.0
    return checksum(source, measurement.mask, version), scale, measurement.image_shape


def _solve(
    name: str, params: Params, scale: float | None, acquisition: Acquisition, source: Any
) -> Work[dict[str, Array]]:
    method = find_method(name)
    run = begin(replace(acquisition.measure(source)[0], scale=scale), method, params, None)
    yield from method.loop(run)
    result = run.state(final=True)
    return {name: plane for name in MAPS if (plane := getattr(result, name)) is not None}
