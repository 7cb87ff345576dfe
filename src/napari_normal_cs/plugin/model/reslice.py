"""The plane in view, cut out of a run over a stack."""

from typing import Any
from weakref import WeakKeyDictionary

import numpy as np

from ...acquisition.arrays import Array, Floats, as_image
from ...acquisition.fourier import to_kspace
from ...acquisition.measurement import Measurement
from ...figures.picture import magnitude
from ...methods.result import Result
from ...pipeline.results import StackResult
from .inputs import InputPreview
from .runs import RunRecord
from .snapshots import ResultSnapshot
from .sources import Source

_OF_A_WHOLE = ("raw_normals", "guiding_normals", "divergence")  # A stack does not store them.
_zero_filled: WeakKeyDictionary[Measurement, Array] = WeakKeyDictionary()


def cut_snapshot(
    run: RunRecord, source: Source, preview: InputPreview | None
) -> ResultSnapshot | None:
    """Return the plane in view, if it is done. Colour channels are averaged.

    `preview` is that of the plane alone, which a run that has its own input does not need.
    """
    stack, cut = run.stack, _Cut(run, source)
    assert stack is not None
    preview = cut.own_input() if run.has_own_input else preview
    if preview is None or (stack.whole is None and not cut.is_done):
        return None
    maps = {name: cut.of(name) for name in ("image", "normals", "edge_weights", *_OF_A_WHOLE)}
    image = maps.pop("image")
    if run.region is not None and run.region.window is not None:
        pixels = run.region.pixels
        around = np.asarray(source.slices.at(source.index))
        around = np.moveaxis(around[..., :3], -1, 0) if image.ndim == 3 else preview.zero_filled
        maps = {name: _laid_on(0, each, pixels, source) for name, each in maps.items()}
        image = _laid_on(around, image, pixels, source)
    colour = np.moveaxis(image, 0, -1) if image.ndim == 3 else None
    if colour is not None:
        image = as_image(colour)[0]
        maps = {name: None if each is None else each.mean(0) for name, each in maps.items()}
    result = Result(
        image=image,
        **maps,
        method=run.method,
        params=run.asked if stack.whole is None else stack.whole.params,
        measurement=preview.measurement,
        notes=stack.notes,
    )
    return ResultSnapshot(result, preview, colour=colour)


def zero_filled_stack(measurement: Measurement) -> Array:
    """Return a stack's zero-filled magnitudes, working them out only once."""
    if measurement not in _zero_filled:
        _zero_filled[measurement] = magnitude(measurement.zero_filled())
    return _zero_filled[measurement]


class _Cut:
    """Where the plane in view lies in a run's arrays, whose axes are those of its own source."""

    def __init__(self, run: RunRecord, source: Source) -> None:
        assert run.stack is not None
        self._stack: StackResult = run.stack
        then = run.input.source
        self._is_across, self._view, self._steps = (
            source.axes != then.axes,
            source.axes,
            then.placement.steps,
        )
        self._key: tuple[Any, ...] = (*source.index, slice(None), slice(None))
        if run.region is not None:
            self._key = (*(run.region.locate(source.index) or ()), slice(None), slice(None))
        elif self._is_across:
            at = source.position
            self._key = tuple(slice(None) if n in source.axes else at[n] for n in then.stack_axes)
        self._is_turned = [n for n in then.stack_axes if n in source.axes] != list(source.axes)
        self._normal_axes = list(then.axes)
        if self._stack.joint == "volume":
            axis = self._stack.axis if run.region is None else run.region.row.axis
            self._normal_axes.insert(0, then.stack_axes[axis])

    @property
    def is_done(self) -> bool:
        """Whether there is anything to show. From the side, slices fill in as they are done."""
        done = self._stack.done[self._key[:-2]]
        return bool(done.any() if self._is_across else done.all())

    def of(self, name: str) -> Any:
        """Return one of the result's maps, if it has that one."""
        values = self._whole(name) if name in _OF_A_WHOLE else getattr(self._stack, name)
        if values is None or not name.endswith("normals"):
            return None if values is None else self._plane(values)
        if self._stack.joint != "volume":
            return None if self._is_across else self._plane(values)
        if not set(self._view) <= set(self._normal_axes):
            return None
        parts = np.stack([self._plane(values, self._normal_axes.index(n)) for n in self._view])
        return _along_pixels(parts, self._steps[list(self._view)])

    def own_input(self) -> InputPreview:
        """Return this plane of the measurement that the slices were solved from."""
        stack = self._stack
        assert stack.whole is not None
        measurement, shape = stack.whole.measurement, stack.image.shape
        truth = None if stack.reference is None else self._plane(stack.reference.reshape(shape))
        if not self._is_across:
            return InputPreview(measurement.slice(sum(self._key[:-2])), truth)
        plane = self._plane(zero_filled_stack(measurement).reshape(shape))
        stand_in = Measurement(to_kspace(plane), np.ones(plane.shape), real=True)
        return InputPreview(stand_in, truth, is_across=True)

    def _whole(self, name: str) -> Array | None:
        if self._stack.whole is None or (values := getattr(self._stack.whole, name)) is None:
            return None
        values = values.swapaxes(0, 1) if values.ndim == 4 else values
        return values.reshape(*self._stack.done.shape, *values.shape[1:])

    def _plane(self, values: Any, *component: int) -> Array:
        plane = np.asarray(values[*self._key[:-2], *component, ..., *self._key[-2:]])
        return plane.swapaxes(-2, -1) if self._is_turned else plane


def _along_pixels(normals: Floats, steps: Array) -> Floats:
    """Restate directions in space as the rise from pixel to pixel, which is what panes draw."""
    rises = normals * (steps / steps.max())[:, None, None].astype(np.float32)
    return rises * np.hypot(*normals) / np.maximum(np.hypot(*rises), np.float32(1e-30))


def _laid_on(around: Any, part: Array | None, pixels: tuple[slice, ...], source: Source) -> Any:
    if part is None:
        return None
    plane = np.array(np.broadcast_to(around, (*part.shape[:-2], *source.shape)), part.dtype)
    plane[..., pixels[0], pixels[1]] = part
    return plane
