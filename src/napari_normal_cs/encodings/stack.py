"""Slices or frames that were measured one by one, and are solved together."""

from collections.abc import Callable, Sequence
from copy import copy
from functools import cached_property
from typing import Self

import numpy as np

from ..acquisition.arrays import Array, Floats, Mask
from ..acquisition.measurement import Measurement
from ..solvers.channels import pixel_norm
from ..solvers.data_terms import DataTerm
from ..solvers.stacking import Stacking, StackTerm
from .encoding import Degradation, Encoding
from .voxels import alpha_gain, axis_weights, voxel_notes


class StackEncoding(Encoding):
    """A is that of each of the `parts` on its own slice. Their planes of samples are in a row."""

    def __init__(self, measurement: Measurement, joint: str, parts: Sequence[Encoding]) -> None:
        super().__init__(measurement)
        self.joint, self.scale, self._parts = joint, parts[0].scale, parts
        self.most_trust = min(part.most_trust for part in parts)
        if joint == "volume":
            self.axes = axis_weights(measurement)

    def forward(self, image: Floats) -> Array:
        slices = zip(self._parts, self._stacking.split(image), strict=True)
        return np.concatenate([part.forward(channels) for part, channels in slices])

    def adjoint(self, samples: Array) -> Floats:
        slices = [part.adjoint(own) for part, own in self._with_parts(samples)]
        return self._stacking.join(slices) * np.float32(
            1 if self.joint == "volume" else len(slices)
        )

    @cached_property
    def samples(self) -> Array:
        return np.concatenate([part.samples for part in self._parts])

    @cached_property
    def data(self) -> DataTerm:
        return self._data_term()  # The parts have the constraint.

    @cached_property
    def noise(self) -> float:
        return self._typical(lambda part: part.noise)

    @property
    def faintest(self) -> float:
        return self._typical(lambda part: part.faintest)

    @property
    def fine_detail(self) -> float | None:
        known = [detail for part in self._parts if (detail := part.fine_detail) is not None]
        return float(np.median(known)) if known else None

    @property
    def alpha_factor(self) -> float:
        return alpha_gain(self.axes) * self._typical(lambda part: part.alpha_factor)

    @property
    def loss(self) -> Degradation:
        return max((part.loss for part in self._parts), key=lambda loss: loss.value)

    @property
    def notes(self) -> tuple[str, ...]:
        own = voxel_notes(self.measurement) if self.joint == "volume" else ()
        return own + tuple(dict.fromkeys(note for part in self._parts for note in part.notes))

    @property
    def kept(self) -> Mask:
        return self._by_plane([part.kept for part in self._parts])

    @property
    def areas(self) -> Array:
        return self._by_plane([part.areas for part in self._parts])

    def to_image(self, image: Floats) -> Array:
        slices = zip(self._parts, self._stacking.split(image), strict=True)
        return np.stack([part.to_image(channels) for part, channels in slices])

    def to_map(self, values: Floats) -> Floats:
        shown = super().to_map(values)
        return (
            np.broadcast_to(shown, (len(self._parts), *shown.shape)) if shown.ndim == 2 else shown
        )

    def visible(self, values: Floats, image: Floats) -> Floats:
        if self.joint == "volume":
            return super().visible(values, image)
        frames = zip(self._parts, *map(self._stacking.split, (values, image)), strict=True)
        shown = np.stack([part.visible(*own) for part, *own in frames], -3)
        # One frame may have more than its share of an edge.
        return shown / np.maximum(pixel_norm(shown), 1) if shown.ndim == 4 else shown

    def unprocessed(self) -> Array:
        return np.concatenate([part.unprocessed() for part in self._parts])

    def hold_out(self, rng: np.random.Generator) -> tuple[Mask, Array]:
        # Every slice draws alike. Where masks agree, the next slice would give a sample away.
        seed = rng.integers(1 << 32)
        drawn = [part.hold_out(np.random.default_rng(seed)) for part in self._parts]
        held, weights = zip(*drawn, strict=True)
        return self._by_plane(held), self._by_plane(weights)

    def altered(self, mask: Mask, samples: Array) -> Self:
        _ = self.noise
        twin, slices = (
            copy(self),
            zip(self._with_parts(samples), self._with_parts(mask), strict=True),
        )
        twin._parts = [part.altered(kept[0], own) for (part, own), (_, kept) in slices]
        for name in ("data", "samples"):
            vars(twin).pop(name, None)
        return twin

    def draw_noise(self, rng: np.random.Generator) -> Array:
        return np.concatenate([part.draw_noise(rng) for part in self._parts])

    def effect(self, change: Array) -> Array:
        return np.concatenate([part.effect(own) for part, own in self._with_parts(change)])

    def _data_term(self) -> DataTerm:
        return StackTerm([part.data for part in self._parts], self._stacking)

    @cached_property
    def _stacking(self) -> Stacking:
        channels = tuple(len(part.data.start()) for part in self._parts)
        return Stacking(channels, self.joint == "volume")

    def _typical(self, value: Callable[[Encoding], float]) -> float:
        return float(np.median([value(part) for part in self._parts]))

    def _with_parts(self, planes: Array) -> list[tuple[Encoding, Array]]:
        ends = np.cumsum([len(part.samples) for part in self._parts])
        return list(zip(self._parts, np.split(planes, ends[:-1]), strict=True))

    def _by_plane(self, values: Sequence[Array]) -> Array:
        return np.repeat(np.stack(values), [len(part.samples) for part in self._parts], axis=0)
