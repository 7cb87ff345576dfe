"""Cartesian ISMRMRD: one record for each readout line."""

from math import prod
from pathlib import Path

import h5py
import numpy as np

from ..acquisition.arrays import Array, describe
from .axes import VOLUME_NOTE, readout_to_slices
from .files import RefusedError
from .hdf5 import acquisition_groups, check_written
from .mr_header import Header
from .scan import Scan
from .variables import check_size


def _flags(*numbers: int) -> np.uint64:
    return np.uint64(sum(1 << (number - 1) for number in numbers))


# Noise, navigator, phase correction, feedback, dummy, surface-coil and phase-stabilisation scans.
_NOT_IMAGING = _flags(19, 23, 24, 26, 27, 28, 29, 30, 31)
_CALIBRATION, _ALSO_IMAGING, _REVERSED = _flags(20), _flags(21), _flags(22)
_STACK_COUNTERS = ("repetition", "set", "phase", "contrast", "slice")
_SPARSEST = 1000  # No real scan has this many grid points for each sample.


def read_ismrmrd(path: Path, group: str | None) -> Scan:
    """Sort the imaging lines into (counters..., coil, readout, phase), averaging repeats."""
    with h5py.File(path, "r") as file:
        groups = acquisition_groups(file)
        if group is None and len(groups) == 1:
            group = groups[0]
        if group not in groups:
            choices = " or ".join(f"variable={name!r}" for name in groups)
            raise RefusedError(f"Choose among the file's ISMRMRD groups: give {choices}.")
        folder = file[group or "/"]
        if "xml" not in folder:
            raise RefusedError("The ISMRMRD XML header is missing: export the scan again.")
        header = Header(folder["xml"][()])
        check_size(tuple(header.matrix("encodedSpace")))
        check_written(folder["data"])
        records = folder["data"][()].ravel()

    lines = records[_imaging(records["head"], header)]
    if not len(lines):
        raise RefusedError("It has no imaging acquisitions, only noise or navigator scans.")
    counters = {name: np.unique(lines["head"]["idx"][name]) for name in _STACK_COUNTERS}
    counters = {name: values for name, values in counters.items() if len(values) > 1}
    volume, counts = _fill(lines, header, counters)

    notes = []
    if len(lines) < len(records):
        notes.append(f"Skipped {len(records) - len(lines)} acquisitions that are not image lines.")
    if counters:
        notes.append(f"The stack runs over {', then '.join(counters)}.")
    if counts.max() > 1:
        notes.append("Lines that were acquired more than once were averaged.")
    if volume.shape[-1] == 1:
        axes, kspace, mask = slice(2), volume[..., 0], counts[..., 0] > 0
    else:
        axes, kspace = slice(1, 3), readout_to_slices(volume, -3).swapaxes(-4, -3)
        mask = np.broadcast_to(counts.any(-3, keepdims=True), counts.shape)
        notes.append(VOLUME_NOTE)
    plane = kspace.shape[-2:]
    fields = (header.field_of_view(space)[axes] for space in ("encodedSpace", "reconSpace"))
    rows, columns = (
        round(size * wanted / encoded) if 0 < wanted < encoded else size
        for size, encoded, wanted in zip(plane, *fields, strict=True)
    )
    return Scan(kspace, True, mask, (rows, columns), header.spacing(axes, plane), notes)


def _imaging(heads: Array, header: Header) -> Array:
    flags = heads["flags"]
    keep = (flags & _NOT_IMAGING == 0) & (heads["encoding_space_ref"] == 0)
    # Calibration lines from a scan of their own have another contrast.
    if header.text("parallelImaging/calibrationMode") in ("separate", "external"):
        keep &= (flags & _CALIBRATION == 0) | (flags & _ALSO_IMAGING != 0)
    return keep


def _fill(lines: Array, header: Header, counters: dict[str, Array]) -> tuple[Array, Array]:
    """Return the mean at each (counters..., coil, x, y, z), and how many samples it is of."""
    heads = lines["head"]
    coils = int(heads["active_channels"][0])
    grid = tuple(max(size, 1) for size in header.matrix("encodedSpace"))
    stack = tuple(len(values) for values in counters.values())
    sizes = np.array([len(values) for values in lines["data"]])
    if (sizes != 2 * coils * heads["number_of_samples"].astype(int)).any():
        raise RefusedError(
            "An acquisition's header claims other numbers of samples or coils than it holds."
        )
    if prod((*stack, coils, *grid)) > _SPARSEST * sizes.sum():
        raise RefusedError(
            f"The header claims a matrix of {describe(grid)}, far more than the data could fill."
        )
    check_size((*stack, coils, *grid))
    volume = np.zeros((*stack, coils, *grid), np.complex64)
    counts = np.zeros((*stack, *grid), np.uint16)
    shifts = [_step_shift(header, step, grid[step]) for step in (1, 2)]
    for head, values in zip(heads, lines["data"], strict=True):
        where = tuple(np.searchsorted(each, head["idx"][name]) for name, each in counters.items())
        y, z = (int(head["idx"][f"kspace_encode_step_{n + 1}"]) + shifts[n] for n in (0, 1))
        samples, x = _readout(head, values.view(np.complex64).reshape(coils, -1), grid[0])
        if not (0 <= y < grid[1] and 0 <= z < grid[2]):
            raise RefusedError(
                f"A line at step ({y}, {z}) lies outside the {describe(grid)} matrix."
            )
        volume[*where, :, x, y, z] += samples
        counts[*where, x, y, z] += 1
    volume /= np.maximum(counts, 1)[..., None, :, :, :]
    return volume, counts


def _step_shift(header: Header, step: int, size: int) -> int:
    centre = header.text(f"encodingLimits/kspace_encoding_step_{step}/center")
    return size // 2 - int(centre) if centre else 0


def _readout(head: Array, samples: Array, size: int) -> tuple[Array, slice]:
    """Return a line's kept samples, and where they go along the readout."""
    count, centre = samples.shape[1], int(head["center_sample"])
    before, after = int(head["discard_pre"]), int(head["discard_post"])
    if head["flags"] & _REVERSED:
        samples, before, after = samples[:, ::-1], after, before
    if centre == 0:  # Many converters leave it unset.
        centre = before + (count - before - after) // 2
    shift = size // 2 - centre
    first, last = max(before, -shift), min(count - after, size - shift)
    if 2 * (last - first) <= count - before - after:
        raise RefusedError(
            f"A readout of {count} samples centred on {centre} does not fit the matrix's {size}."
        )
    return samples[:, first:last], slice(first + shift, last + shift)
