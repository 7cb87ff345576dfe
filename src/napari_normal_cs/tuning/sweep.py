"""Sweeping one or two parameters over a grid, and comparing the methods."""

from collections.abc import Generator, Iterable, Mapping, Sequence
from contextlib import closing
from dataclasses import dataclass, replace
from functools import partial
from math import prod
from typing import Any

import numpy as np

from ..acquisition.arrays import Array, check_memory
from ..acquisition.measurement import Measurement
from ..methods.joining import as_joined
from ..methods.registry import METHODS, find_method, methods_for
from ..methods.run import finish
from .pool import Job, run_jobs
from .trials import Scorer, Trial

Index = tuple[int, ...]
MAX_POINTS = 10_000


@dataclass(frozen=True)
class Sweep:
    """What `sweep` and `compare` return: a grid of trials, each one reconstruction and its score.

    Attributes
    ----------
    axes
        What varies along each leading axis, and its values. A comparison has one, ``method``.
    images
        ``(*grid, H, W)``, or with `joint` ``(*grid, N, H, W)``; zero where not done.
    trials
        The finished trials, by their index in the grid.
    """

    axes: dict[str, list[Any]]
    images: Array
    trials: dict[Index, Trial]

    @property
    def scores(self) -> Array:
        """Each trial's score on the grid; NaN where not done."""
        scores = np.full(self.images.shape[: len(self.axes)], np.nan)
        for index, trial in list(self.trials.items()):
            scores[index] = trial.score
        return scores

    @property
    def best(self) -> Trial:
        """The trial with the highest score so far."""
        return max((trial for _, trial in sorted(self.trials.items())), key=lambda t: t.score)

    def rows(self) -> list[dict[str, Any]]:
        """Return a table, with a dictionary for each finished trial.

        Each has the values that were tried, and the `seconds` that it took. With a reference it has
        `snr`, `psnr` and `ssim`, and without one the score `held_out`.
        """
        return [
            {name: values[at] for (name, values), at in zip(self.axes.items(), index, strict=True)}
            | (trial.scores._asdict() if trial.scores else {"held_out": trial.score})
            | {"seconds": trial.seconds}
            for index, trial in sorted(self.trials.items())
        ]


Progress = Generator[Sweep, None, Sweep]


def sweep(
    measurement: Measurement,
    method: str,
    axes: Mapping[str, Iterable[Any]],
    *,
    reference: Any = None,
    preset: str = "natural",
    workers: int | None = None,
    scheduler: str | None = None,
    joint: str | None = None,
    guide: Any = None,
    within: Any = None,
    **params: Any,
) -> Sweep:
    """Reconstruct with every combination of one or two parameters' values.

    Parameters
    ----------
    measurement, method, preset, joint, guide, **params
        As for `reconstruct`.
    axes
        The values to try, by the name of their parameter, as in ``{"gamma": [0.5, 1]}``.
    reference
        The true image, to score by SNR against. Without it, the error is estimated: see Notes.
    workers
        The number of threads; by default one for each core.
    scheduler
        The address of a dask scheduler to run on instead, as for `run`.
    within
        Booleans of the image's shape, true at the pixels to score; by default all. The whole image
        is still reconstructed. With `joint`, one plane stands for every slice.

    Returns
    -------
    Sweep
        Its `scores` and `images` have a leading axis for each parameter. `best` is the top trial.

    Notes
    -----
    With no reference, about a tenth of the k-space samples are held out, and the score says how
    well the reconstruction from the rest predicts them. Where there is noise, a second
    reconstruction with a little more noise shows how far the result follows it (Stein's unbiased
    risk estimate). That part alone scores denoising and deblurring. The score is in decibels and
    higher is better, but it only ranks settings: it is not an SNR.

    Examples
    --------
    >>> import napari_normal_cs as ncs
    >>> image = ncs.load_image("sample:phantom")[::4, ::4]
    >>> measurement = ncs.simulate(image, ncs.make_mask("radial", image.shape, 0.4))
    >>> axes = {"gamma": [0.5, 1], "mu": [1, 2, 4]}
    >>> grid = ncs.sweep(measurement, "normal", axes, reference=image, iterations=10)
    >>> grid.scores.shape, grid.images.shape
    ((2, 3), (2, 3, 32, 32))
    """
    base = find_method(method).settings(preset, params)
    measurement = as_joined(measurement, joint, guide)
    return finish(
        sweeping(measurement, method, axes, base, reference, workers, scheduler, joint, within)
    )


def compare(
    measurement: Measurement,
    methods: Sequence[str] = tuple(METHODS),
    *,
    reference: Any = None,
    preset: str = "natural",
    workers: int | None = None,
    joint: str | None = None,
    guide: Any = None,
    within: Any = None,
) -> Sweep:
    """Run several methods with their presets, and score each.

    Parameters
    ----------
    measurement, reference, preset, workers, joint, guide, within
        As for `sweep`.
    methods
        The names of the methods to run. By default, all that apply to the measurement.

    Returns
    -------
    Sweep
        As from `sweep`, with one axis that runs over the methods.

    Examples
    --------
    >>> import napari_normal_cs as ncs
    >>> image = ncs.load_image("sample:phantom")[::4, ::4]
    >>> measurement = ncs.simulate(image, ncs.make_mask("radial", image.shape, 0.4))
    >>> ncs.compare(measurement, ["zero-filled", "tv"], reference=image).best.method
    'tv'
    """
    measurement = as_joined(measurement, joint, guide)
    methods = methods_for(joint, measurement) if methods == tuple(METHODS) else methods
    return finish(comparing(measurement, methods, preset, reference, workers, joint, within))


def sweeping(
    measurement: Measurement,
    method: str,
    axes: Mapping[str, Iterable[Any]],
    base: Mapping[str, Any],
    reference: Any = None,
    workers: int | None = None,
    scheduler: str | None = None,
    joint: str | None = None,
    within: Any = None,
) -> Progress:
    """Do `sweep`, yielding the grid as it fills."""
    if len(axes) not in (1, 2):
        raise ValueError(f"A sweep varies one or two parameters, not {len(axes)}.")
    chosen = find_method(method)
    scorer = Scorer(measurement, reference, joint=joint, within=within)
    grid = _empty_grid(scorer, {name: list(values) for name, values in axes.items()})
    for name, values in grid.axes.items():
        values[:] = map(chosen.parameter(name).check, values)

    def job(index: Index) -> Job[Index]:
        point = {name: grid.axes[name][at] for name, at in zip(axes, index, strict=True)}
        return Job(index, partial(scorer.examine, method, chosen.settings(given={**base, **point})))

    jobs = map(job, np.ndindex(grid.scores.shape))
    return (yield from _fill(grid, jobs, workers, scheduler))


def comparing(
    measurement: Measurement,
    methods: Sequence[str],
    preset: str,
    reference: Any = None,
    workers: int | None = None,
    joint: str | None = None,
    within: Any = None,
) -> Progress:
    """Do `compare`, yielding the row as it fills."""
    scorer = Scorer(measurement, reference, joint=joint, within=within)
    grid = _empty_grid(scorer, {"method": list(methods)})
    jobs: list[Job[Index]] = [
        Job((at,), partial(scorer.examine, name, find_method(name).settings(preset), reuse=False))
        for at, name in enumerate(methods)
    ]
    return (yield from _fill(grid, jobs, workers, None))


def _empty_grid(scorer: Scorer, axes: dict[str, list[Any]]) -> Sweep:
    counts = [len(values) for values in axes.values()]
    if 0 in counts:
        raise ValueError(f"There is no value to try for {list(axes)[counts.index(0)]}.")
    dtype = np.dtype(np.float32 if scorer.measurement.real else np.complex64)
    size = prod(counts) * prod(scorer.shape) * dtype.itemsize
    check_memory(size, f"A sweep of {prod(counts):,} images", "try fewer values")
    if prod(counts) > MAX_POINTS:
        raise ValueError(
            f"A sweep of {prod(counts):,} images is past the limit of {MAX_POINTS:,}: try fewer "
            "values."
        )
    return Sweep(axes, np.zeros((*counts, *scorer.shape), dtype), {})


def _fill(
    grid: Sweep, jobs: Iterable[Job[Index]], workers: int | None, scheduler: str | None
) -> Progress:
    yield grid
    with closing(run_jobs(jobs, workers=workers, scheduler=scheduler)) as outcomes:
        for outcome in outcomes:
            if outcome is not None:
                trial = outcome.unwrap()
                grid.images[outcome.key] = trial.image
                grid.trials[outcome.key] = replace(trial, image=grid.images[outcome.key])
            yield grid
    return grid
