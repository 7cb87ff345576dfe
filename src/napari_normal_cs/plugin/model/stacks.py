"""A run over all slices, as work for a runner and as layer data."""

from contextlib import closing
from dataclasses import dataclass
from typing import Any

import numpy as np

from ...acquisition.arrays import Array, as_image
from ...acquisition.slices import Index
from ...batch.stack import StackResult, StackRun
from ...figures.picture import magnitude
from ...io.recipes import Recipe
from ...methods.result import Result
from .frames import Frame
from .inputs import Measured
from .runner import Work
from .runs import Run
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
    run = StackRun(source, recipe, output, scheduler=scheduler)

    def progress() -> tuple[StackResult, float]:
        return run.result(), run.progress

    with closing(run.run()) as pauses:
        for _ in pauses:
            yield progress
    return progress()


def slice_frame(run: Run, index: Index, measured: Measured) -> Frame | None:
    """Return one slice of a stack's run, if it is done. Colour channels are averaged."""
    stack = run.stack
    if stack is None or not stack.done[index].all():
        return None
    image, normals, weights = (
        None if stored is None else np.asarray(stored[index or ...])
        for stored in (stack.image, stack.normals, stack.edge_weights)
    )
    assert image is not None
    colour = np.moveaxis(image, 0, -1) if image.ndim == 3 else None
    if colour is not None:
        image = as_image(colour)[0]
        normals, weights = (None if each is None else each.mean(0) for each in (normals, weights))
    result = Result(
        image=image,
        normals=normals,
        edge_weights=weights,
        method=run.method,
        params=run.asked,
        measurement=measured.measurement,
    )
    return Frame(result, measured, colour=colour)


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
        # Only whole slices are read, and every axis is kept until they are back in order.
        leading = self._order[:-2]
        wanted = [
            key[axis] if isinstance(key[axis], slice) else _one(key[axis]) for axis in leading
        ]
        planes = magnitude(np.asarray(self.stored[tuple(wanted) or ...]))
        planes = np.moveaxis(planes, -3, -1) if self.is_rgb else planes
        planes = np.moveaxis(planes, range(len(self._order)), self._order)
        rest = [
            part if axis not in leading else slice(None) if isinstance(part, slice) else 0
            for axis, part in enumerate(key)
        ]
        return planes[tuple(rest)]


def _one(index: int) -> slice:
    return slice(index, index + 1 or None)
