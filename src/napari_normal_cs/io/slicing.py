"""Reading a file's k-space as centred slices: all at once and in place, or one at a time."""

from dataclasses import dataclass, field, replace
from math import prod
from typing import Any

import numpy as np
from scipy import fft

from ..acquisition.arrays import Array, Complexes, middle_of
from ..acquisition.memory import available_memory
from .axes import AxisRoles
from .centring import Centring, wrapping
from .formats.contents import Variable, check_size

_SAMPLE_PLANES = 8


@dataclass(frozen=True)
class Slicer:
    """A variable as ``(stack..., [coils,] H, W)``.

    Attributes
    ----------
    held
        The whole array in that order, once it has been read.
    """

    variable: Variable
    roles: AxisRoles
    centring: Centring = field(default_factory=Centring)
    held: Array | None = None

    @property
    def shape(self) -> tuple[int, ...]:
        """Its shape once it is centred."""
        stored = [self.variable.shape[axis] for axis in self.roles.order]
        shape = stored if self.held is None else list(self.held.shape)
        return (*shape[:-2], *self.centring.shape(tuple(shape[-2:])))

    @property
    def stored_plane(self) -> tuple[int, ...]:
        """The shape of a plane in the file."""
        return tuple(self.variable.shape[axis] for axis in self.roles.plane)

    @property
    def stack_shape(self) -> tuple[int, ...]:
        """The axes that run over slices."""
        return self.shape[: len(self.roles.slices)]

    @property
    def must_stay_on_disk(self) -> bool:
        """Whether it is a stack that would take too much of the memory, and need not."""
        size = prod(self.variable.shape) * max(self.variable.dtype.itemsize, 8)
        can_stay = self.variable.is_lazy and self.roles.stack and self.roles.depth is None
        return bool(can_stay) and size > available_memory() / 4

    def holding(self, values: Any) -> "Slicer":
        """Return the slicer with the variable's open `values` in memory."""
        check_size(self.variable.shape, self.variable.dtype.itemsize, self.stored_plane)
        return replace(self, held=self.roles.arrange(np.asarray(values)))

    def stored(self, index: tuple[int, ...]) -> Array:
        """Return a slice as it is stored."""
        if self.held is not None:
            return self.held[index]
        where = [slice(None)] * len(self.variable.shape)
        for axis, at in zip(self.roles.slices, index, strict=True):
            where[axis] = slice(at, at + 1)
        part = np.asarray(self.variable.open()[tuple(where)])
        return self.roles.arrange(part)[(0,) * len(index)]

    def sample(self) -> Array:
        """Return a few planes to judge the conventions on, from the middle of the stack."""
        planes = self.stored(middle_of(self.stack_shape))
        planes = planes[None] if planes.ndim == 2 else planes[:: -(-len(planes) // _SAMPLE_PLANES)]
        if planes.any() or self.held is None:
            return planes
        strongest = max(np.ndindex(self.held.shape[:-2]), key=lambda at: abs(self.held[at]).max())  # type: ignore[index]
        return self.held[strongest][None]

    def read(self, index: tuple[int, ...]) -> Complexes:
        """Return one slice, centred, or with ``()`` all. That may overwrite what is held."""
        if index:
            return self.centring.apply(np.array(self.stored(index), np.complex64))
        if (held := self.held) is None:
            return self.holding(self.variable.values()).read(())
        is_fit = held.dtype == np.complex64 and held.shape == self.shape and held.flags.writeable
        whole = held if is_fit else np.empty(self.shape, np.complex64)
        for at in np.ndindex(self.shape[:-2]):
            whole[at] = self.centring.apply(held[at].astype(np.complex64, copy=not is_fit))
        return whole

    def cut_into_slices(self, origin_is_known: bool, notes: list[str]) -> "Slicer":
        """Take a volume's fully sampled axis to the image domain."""
        assert self.held is not None
        axis = len(self.roles.stack)
        volume = self.held.astype(np.complex64, copy=not self.held.flags.writeable)
        lines = np.moveaxis(volume, axis, -2)  # A view, whose planes are worked on in turn.
        energy = np.zeros((lines.shape[-2], 1))
        for index in np.ndindex(lines.shape[:-2]):
            plane = fft.ifft(fft.ifftshift(lines[index], 0), axis=0, norm="ortho")
            lines[index] = fft.fftshift(plane, 0)
            energy += np.square(np.abs(lines[index]), dtype=float).sum(1, keepdims=True)
        if not origin_is_known and wrapping(np.sqrt(energy), 0) > 3:
            notes.append("The volume was split over its first and last slices, and was rejoined.")
            for index in np.ndindex(lines.shape[:-2]):
                lines[index] = fft.fftshift(lines[index], 0)
        notes.append(
            f"The 3-D scan was transformed along its readout, axis {self.roles.depth}, into a "
            "stack of 2-D slices."
        )
        return replace(self, held=volume)

    def cropped(self, count: int) -> "Slicer":
        """Keep the central slices of a volume."""
        assert self.held is not None
        first = (self.stack_shape[-1] - count) // 2
        where = [slice(None)] * len(self.roles.stack)
        return replace(self, held=self.held[*where, first : first + count])
