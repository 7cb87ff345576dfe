"""Slices or frames that were measured one by one, and are solved together."""

from collections.abc import Sequence
from dataclasses import astuple
from functools import cached_property
from typing import Any, Self

import numpy as np

from ..acquisition.arrays import Array, Floats, Mask
from ..acquisition.problem import Problem
from ..solvers.channels import pixel_norm
from ..solvers.data_terms import DataTerm
from ..solvers.stacking import Stacking, StackTerm
from .encoding import Encoding, Statistics
from .sample_spaces import StackedSpaces
from .voxels import alpha_gain, axis_weights, voxel_notes


class StackEncoding(Encoding):
    """A is that of each of the `parts` on its own slice. Their planes of samples are in a row."""

    def __init__(self, problem: Problem[Any], joint: str, parts: Sequence[Encoding]) -> None:
        super().__init__(problem)
        self.joint, self.scale, self.parts = joint, parts[0].scale, parts
        if joint == "volume":
            self.axes = axis_weights(problem.unknown)

    def forward(self, image: Floats) -> Array:
        slices = zip(self.parts, self._stacking.split(image), strict=True)
        return np.concatenate([part.forward(channels) for part, channels in slices])

    def adjoint(self, samples: Array) -> Floats:
        slices = [part.adjoint(own) for part, own in self._with_parts(samples)]
        return self._stacking.join(slices) * np.float32(
            1 if self.joint == "volume" else len(slices)
        )

    @cached_property
    def samples(self) -> Array:
        return np.concatenate([part.samples for part in self.parts])

    @cached_property
    def data(self) -> DataTerm:
        return self._data_term()  # The parts have the constraint.

    @property
    def space(self) -> StackedSpaces:
        parts = self.parts
        return StackedSpaces([each.space for each in parts], [len(each.samples) for each in parts])

    @cached_property
    def statistics(self) -> Statistics:
        own = [part.statistics for part in self.parts]
        noise, faintest, factor, _, noise_std, _ = np.median(list(map(astuple, own)), 0).tolist()
        lost, most_trust = max(each.degradation for each in own), min(s.most_trust for s in own)
        factor *= alpha_gain(self.axes)
        return Statistics(noise, faintest, factor, lost, noise_std, most_trust)

    @property
    def notes(self) -> tuple[str, ...]:
        own = voxel_notes(self.problem.unknown) if self.joint == "volume" else ()
        return own + tuple(dict.fromkeys(note for part in self.parts for note in part.notes))

    def to_image(self, image: Floats) -> Array:
        slices = zip(self.parts, self._stacking.split(image), strict=True)
        return np.stack([part.to_image(channels) for part, channels in slices])

    def to_map(self, values: Floats) -> Floats:
        shown = super().to_map(values)
        return np.broadcast_to(shown, (len(self.parts), *shown.shape)) if shown.ndim == 2 else shown

    def visible(self, values: Floats, image: Floats) -> Floats:
        if self.joint == "volume":
            return super().visible(values, image)
        frames = zip(self.parts, *map(self._stacking.split, (values, image)), strict=True)
        shown = np.stack([part.visible(*own) for part, *own in frames], -3)
        # One frame may have more than its share of an edge.
        return shown / np.maximum(pixel_norm(shown), 1) if shown.ndim == 4 else shown

    def linear(self) -> Encoding:
        assert self.joint is not None
        return StackEncoding(self.problem, self.joint, [part.linear() for part in self.parts])

    def unprocessed(self) -> Array:
        return np.concatenate([part.unprocessed() for part in self.parts])

    def altered(self, mask: Mask, samples: Array) -> Self:
        twin = super().altered(mask, samples)
        slices = zip(self._with_parts(samples), self._with_parts(mask), strict=True)
        twin.parts = [part.altered(kept[0], own) for (part, own), (_, kept) in slices]
        return twin

    def change_by(self, added: Floats, image: Floats) -> Array:
        slices = zip(self.parts, added, self._stacking.split(image), strict=True)
        return np.concatenate([part.change_by(*own) for part, *own in slices])

    def _data_term(self) -> DataTerm:
        return StackTerm([part.data for part in self.parts], self._stacking)

    @cached_property
    def _stacking(self) -> Stacking:
        channels = tuple(len(part.data.start()) for part in self.parts)
        return Stacking(channels, self.joint == "volume")

    def _with_parts(self, planes: Array) -> list[tuple[Encoding, Array]]:
        ends = np.cumsum([len(part.samples) for part in self.parts])
        return list(zip(self.parts, np.split(planes, ends[:-1]), strict=True))
