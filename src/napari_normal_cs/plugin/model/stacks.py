"""A run over all slices, as work for a runner and as layer data."""

from contextlib import closing
from dataclasses import dataclass
from typing import Any

import numpy as np

from ...acquisition.arrays import Array
from ...figures.picture import magnitude
from ...io.recipes import Recipe
from ...pipeline.joint import JointRun
from ...pipeline.stack import StackResult, StackRun
from .reslice import zero_filled_stack
from .runner import Work
from .sources import Source


@dataclass(frozen=True)
class StackOptions:
    """How a stack is run. The fields are as in `reconstruct_stack`; an empty one is not given."""

    by_channel: bool = True
    output: str = ""
    scheduler: str = ""


def solve_stack(source: Any, recipe: Recipe, options: StackOptions) -> Work:
    """Reconstruct every slice, offering the results so far and the share that is done."""
    output, scheduler = options.output.strip() or None, options.scheduler.strip() or None
    run = (JointRun if recipe.joint else StackRun)(source, recipe, output, scheduler=scheduler)

    def progress() -> tuple[StackResult, float]:
        return run.result(), run.progress

    with closing(run.run()) as pauses:
        for _ in pauses:
            yield progress
    return progress()


def scored(work: Work) -> Work:
    """Score the result of a stack's work on the worker's thread, so that the main one need not."""
    stack, share = yield from work
    if stack.whole is not None:
        _ = stack.snr, zero_filled_stack(stack.whole.measurement)
    return stack, share


class StackView:
    """A stack's magnitudes, in the order of its source's axes, read a slice at a time."""

    def __init__(self, stored: Any, source: Source) -> None:
        self.stored = stored
        self._order = source.order[: source.placement.ndim]
        self.is_rgb = len(stored.shape) > len(self._order)
        sizes = (*stored.shape[:-3], *stored.shape[-2:]) if self.is_rgb else stored.shape
        self.shape = (*(sizes[at] for at in np.argsort(self._order)), *[3] * self.is_rgb)
        self.dtype, self.ndim = np.dtype(np.float32), len(self.shape)
        self.size = int(np.prod(self.shape))

    def __len__(self) -> int:
        return self.shape[0]

    def __array__(self, dtype: Any = None, copy: Any = None) -> Array:
        return np.asarray(self[()], dtype)

    def __getitem__(self, key: Any) -> Array:
        key = key if isinstance(key, tuple) else (key,)
        if not all(isinstance(part, int | np.integer | slice) for part in key):
            return np.asarray(self)[key]
        key += (slice(None),) * (self.ndim - len(key))
        # Every axis is kept until they are back in order.
        wanted = [key[n] if isinstance(key[n], slice) else _one(key[n]) for n in self._order]
        planes = magnitude(np.asarray(self.stored[*wanted[:-2], ..., *wanted[-2:]]))
        planes = np.moveaxis(planes, -3, -1) if self.is_rgb else planes
        planes = np.moveaxis(planes, range(len(self._order)), self._order)
        rest = [slice(None) if isinstance(part, slice) else 0 for part in key[: len(wanted)]]
        return planes[(*rest, *key[len(wanted) :])]


def _one(index: int) -> slice:
    return slice(index, index + 1 or None)
