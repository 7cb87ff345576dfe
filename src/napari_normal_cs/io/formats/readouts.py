"""Sorting ISMRMRD's readouts into an array."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from functools import partial
from typing import Any, Self

import numpy as np

from ...acquisition.arrays import Array, describe
from ..errors import RefusedError
from .contents import StoredArray
from .mr_header import MrHeader

NOISE, CALIBRATION, ALSO_IMAGING, REVERSED, DUMMY = 19, 20, 21, 22, 27  # Flags.


@dataclass(frozen=True)
class Records:
    """Some of the readouts in a file: the row by which `read` finds each, and its header."""

    read: Callable[[Array, str, Array], Iterator[Array]]
    rows: Array
    heads: Array

    def where(self, is_kept: Array) -> Self:
        """Return some of them."""
        return replace(self, rows=self.rows[is_kept], heads=self.heads[is_kept])

    def flagged(self, *numbers: int) -> Array:
        """Return which have any of these flags, which ISMRMRD counts from 1."""
        return self.heads["flags"] & np.uint64(sum(1 << (number - 1) for number in numbers)) != 0

    def reader(self, field: str) -> Callable[[Array], Iterator[Array]]:
        """Return a function that yields the ``data`` or ``traj`` of some, and holds no headers."""
        return partial(self.read, self.rows, field)


@dataclass(frozen=True)
class Lines:
    """Where each readout belongs, and how to `read` its samples. Arrays have an entry for each.

    Attributes
    ----------
    places, steps
        Its indices along the stack's axes, and along those that follow the readout's.
    counts, is_reversed
        How many samples it has, and whether they are stored from the far end.
    first, last, shift
        The range of samples to keep, once turned the right way, and how far they move.
    """

    read: Callable[[Array], Iterator[Array]]
    places: Array
    steps: Array
    counts: Array
    is_reversed: Array
    first: Array
    last: Array
    shift: Array

    def notes(self) -> list[str]:
        """Say what sorting does to the lines."""
        notes = []
        if len(np.unique(np.c_[self.places, self.steps], axis=0)) < len(self.places):
            notes.append("Lines that were acquired more than once were averaged.")
        images = len(np.unique(np.c_[self.places, 0 * self.counts], axis=0))
        if len(np.unique(np.c_[self.places, self.is_reversed], axis=0)) > images:
            notes.append(
                "Lines run both ways, as in EPI. The reversed ones are flipped, but their ghosts "
                "remain."
            )
        return notes


def place_on_grid(records: Records, header: MrHeader, places: Array) -> Lines:
    """Work out where Cartesian readouts lie on the encoded matrix."""
    heads, grid = records.heads, (*header.grid(), 1)[:3]
    steps = np.column_stack([_steps(heads, header, axis, grid[axis]) for axis in (1, 2)])
    if len(outside := steps[((steps < 0) | (steps >= grid[1:])).any(1)]):
        y, z = outside[0]
        raise RefusedError(
            f"A line at step ({y}, {z}) lies outside the {describe(grid)} matrix: check the "
            "header's encoding limits."
        )
    counts, centres, before, after = (
        heads[name].astype(int)
        for name in ("number_of_samples", "center_sample", "discard_pre", "discard_post")
    )
    is_reversed = records.flagged(REVERSED)
    before, after = np.where(is_reversed, (after, before), (before, after))
    # Converters keep the samples in the order of time, and `center_sample` counts in that order.
    # Siemens's count is one too high on a reversed readout, as is that of a centre left at half.
    turned = counts - centres - ((2 * centres != counts) & ("siemens" not in header.vendor))
    middles = before + (counts - before - after) // 2  # Many converters leave the centre unset.
    shift = grid[0] // 2 - np.where(centres == 0, middles, np.where(is_reversed, turned, centres))
    first, last = np.maximum(before, -shift), np.minimum(counts - after, grid[0] - shift)
    if len(misfits := np.flatnonzero(2 * (last - first) <= counts - before - after)):
        raise RefusedError(
            f"A readout claims {counts[misfits[0]]} samples centred on {centres[misfits[0]]}, "
            f"which do not fit the matrix's {grid[0]}: check center_sample and the header's "
            "matrix size."
        )
    steps = steps if grid[2] > 1 else steps[:, :1]
    return Lines(records.reader("data"), places, steps, counts, is_reversed, first, last, shift)


def _steps(heads: Array, header: MrHeader, axis: int, size: int) -> Array:
    """Return the lines' indices along a phase-encoded axis, with DC in its middle."""
    steps = heads["idx"][f"kspace_encode_step_{axis}"].astype(int)
    centre = int(header.text(f"encodingLimits/kspace_encoding_step_{axis}/center") or 0)
    # The schema fills in 0 where a writer gave no centre. The steps are then the indices.
    return steps + size // 2 - centre if centre and size > 1 else steps


@dataclass(frozen=True)
class Readouts(StoredArray):
    """The array ``(stack..., coil, readout, steps...)``. Only slices asked for are read."""

    shape: tuple[int, ...]
    lines: Lines

    def __getitem__(self, where: tuple[slice, ...]) -> Array:
        lines, depth = self.lines, self.lines.places.shape[1]
        wanted = [range(size)[part] for size, part in zip(self.shape[:depth], where, strict=False)]
        is_wanted = np.ones(len(lines.places), bool)
        for places, part in zip(lines.places.T, wanted, strict=True):
            is_wanted &= np.isin(places, part)
        stack, (coils, *grid) = tuple(map(len, wanted)), self.shape[depth:]
        total = np.zeros((*stack, coils, *grid), np.complex64)
        repeats = np.zeros((*stack, 1, *grid), np.uint16)
        chosen = np.flatnonzero(is_wanted)
        for line, values in zip(chosen.tolist(), lines.read(chosen), strict=True):
            place = (part.index(at) for part, at in zip(wanted, lines.places[line], strict=True))
            along = slice(*np.add((lines.first[line], lines.last[line]), lines.shift[line]))
            target: Any = (*place, slice(None), along, *lines.steps[line])
            total[target] += self._samples(line, values, coils)
            repeats[target] += 1
        np.divide(total, repeats, out=total, where=repeats > 1)
        return total[*[slice(None)] * depth, *where[depth:]]

    def _samples(self, line: int, values: Array, coils: int) -> Array:
        lines = self.lines
        if len(values) != 2 * coils * lines.counts[line]:
            raise RefusedError(
                "An acquisition's header claims other numbers of samples or coils than it holds: "
                "export the scan again."
            )
        samples = values.view(np.complex64).reshape(coils, -1)
        samples = samples[:, ::-1] if lines.is_reversed[line] else samples
        return samples[:, lines.first[line] : lines.last[line]]
