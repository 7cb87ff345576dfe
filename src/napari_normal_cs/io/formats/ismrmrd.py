"""ISMRMRD: an XML header, and one record for each readout.

- Only the first encoding is read. A 2-D Cartesian slice is (coil, readout, phase).
- Repetition, set, phase, contrast and slice become the stack's axes, in that order. Slices are
  sorted by position, and lines that were acquired more than once are averaged.
- Navigator, phase-correction, feedback and dummy scans are skipped. Noise scans and a separate
  calibration scan are passed on, for prewhitening and for the coil maps.
- An encoding centre of 0, which the schema fills in where the writer gave none, means that the
  encoding steps are indices.
- On a reversed readout, `center_sample` counts the samples as they are stored, because
  `siemens_to_ismrmrd` copies both unchanged. Siemens's own count is then one too high, which we
  correct as MRpro does.
- A scan whose trajectory is `epi` is refused. In a Cartesian scan, reversed lines are flipped, and
  a note says that their ghosts are not corrected.
"""

from collections.abc import Iterator
from dataclasses import replace
from functools import partial
from math import prod
from pathlib import Path

import h5py
import numpy as np

from ...acquisition.arrays import Array, check_memory, describe
from ...acquisition.geometry import Axis
from ..errors import AmbiguousError, RefusedError
from .contents import Contents, Domain, Format, ScanHeader, Variable, check_size
from .hdf5 import SUFFIXES, check_written, datasets_of, opened, sniffer
from .ismrmrd_extras import along_shots, read_calibration, read_noise
from .mr_header import MrHeader, read_header
from .readouts import (
    ALSO_IMAGING,
    CALIBRATION,
    DUMMY,
    NOISE,
    Lines,
    Readouts,
    Records,
    place_on_grid,
)

# Noise, navigator, phase correction, feedback, dummy, surface-coil and phase-stabilisation scans.
_NOT_IMAGING = (NOISE, 23, 24, 26, DUMMY, 28, 29, 30, 31)
_STACK_COUNTERS = ("repetition", "set", "phase", "contrast", "slice")
_SPARSEST = 1000  # No real scan has this many grid points for each sample.
_HEADS_AT_ONCE, _RECORDS_AT_ONCE = 256, 64


def _groups(file: h5py.File) -> list[str]:
    """Return the names of the groups that hold acquisitions."""
    return [
        name.rpartition("/")[0]
        for name, dataset in datasets_of(file).items()
        if name.rpartition("/")[2] == "data" and {"head", "data"} <= set(dataset.dtype.names or ())
    ]


def describe_scan(name: str, header: MrHeader, everything: Records) -> Contents:
    """Describe the imaging lines as (counters..., coil, readout, steps or shots...)."""
    records = everything.where(_is_imaging(everything, header))
    if not len(heads := records.heads):
        raise RefusedError(
            "It has no imaging acquisitions, only noise or navigator scans: open the file of the "
            "scan itself."
        )
    counters, slice_spacing = _counters(heads)
    stack = tuple(int(each.max()) + 1 for each in counters.values())
    places = np.array([*counters.values()], int).reshape(len(stack), len(heads)).T
    coils = int(heads["active_channels"][0])
    if header.trajectory == "cartesian":
        lines, space, stated = _on_the_grid(records, header, places, stack)
        names = (Axis.DEPTH, Axis.ROW, Axis.COLUMN)[-len(space) :]
    else:
        lines, space, stated = along_shots(records, header, places, stack)
        names = (Axis.SAMPLE, Axis.SHOT)
    shape = (*stack, coils, *space)
    variable = Variable(
        shape=shape,
        dtype=np.dtype(np.complex64),
        open=partial(Readouts, shape, lines),
        is_lazy=True,
        axes=(*[Axis.STACK] * len(stack), Axis.COIL, *names),
        domain=Domain.KSPACE,
    )
    notes = [f"The stack runs over {', then '.join(counters)}."] * bool(counters)
    if skipped := len(everything.heads) - len(heads):
        notes.append(f"Skipped {skipped} acquisitions that are not image lines.")
    stated = replace(stated, slice_spacing=slice_spacing)
    if coils > 1:
        others = everything.where(everything.heads["active_channels"] == coils)
        is_calibration = others.flagged(CALIBRATION) & ~others.flagged(*_NOT_IMAGING)
        apart = others.where(is_calibration & ~_is_imaging(others, header))
        numbers = zip(heads["idx"]["slice"], counters.get("slice", [0] * len(heads)), strict=True)
        calibration = read_calibration(apart, header, dict(numbers), coils)
        if calibration is not None:
            per_slice = calibration if "slice" in counters else calibration[0]
            calibration = np.broadcast_to(per_slice, (*stack, *calibration.shape[1:]))
            notes.append("Coil maps come from its separate calibration scan.")
        stated = replace(stated, noise_scan=read_noise(others, coils), calibration=calibration)
    return Contents({name: variable}, name, stated, (*notes, *lines.notes()))


def _on_the_grid(
    records: Records, header: MrHeader, places: Array, stack: tuple[int, ...]
) -> tuple[Lines, tuple[int, ...], ScanHeader]:
    grid = header.grid()
    if prod((*stack, *grid)) > 2 * _SPARSEST * records.heads["number_of_samples"].sum(dtype=int):
        raise RefusedError(
            f"The header claims a matrix of {describe(grid)}, far more than the data could fill: "
            "export the scan again."
        )
    stated = ScanHeader(image_shape=header.crop(grid), spacing=header.spacing(grid))
    return place_on_grid(records, header, places), grid, stated


def _read(path: Path, group: str | None) -> Contents:
    with opened(path) as file:
        groups = _groups(file)
        if group is None and len(groups) == 1:
            group = groups[0]
        if group is None or group not in groups:
            choices = " or ".join(f"variable={name!r}" for name in groups)
            raise AmbiguousError(f"Choose among the file's ISMRMRD groups: give {choices}.")
        folder = file[group or "/"]
        if "xml" not in folder:
            raise RefusedError("The ISMRMRD XML header is missing: export the scan again.")
        header, records = read_header(folder["xml"]), folder["data"]
        check_size(tuple(header.matrix("encodedSpace")), 0)
        check_written(records)
        check_memory(records.nbytes, f"A list of {records.size:,} readouts", "split the file")
        # Asked for the one field, HDF5 would read the samples too, and never free them.
        heads = np.empty(records.shape, records.dtype["head"])
        for first in range(0, len(records), _HEADS_AT_ONCE):
            part = slice(first, first + _HEADS_AT_ONCE)
            heads[part] = records[part]["head"]
    read = partial(_read_field, path, f"{group}/data")
    return describe_scan(group, header, Records(read, np.arange(heads.size), heads.ravel()))


def _read_field(path: Path, name: str, rows: Array, field: str, lines: Array) -> Iterator[Array]:
    for first in range(0, len(lines), _RECORDS_AT_ONCE):
        with opened(path) as file:
            stored = file[name][rows[lines[first : first + _RECORDS_AT_ONCE]]]
        yield from stored[field].ravel()


def _is_imaging(records: Records, header: MrHeader) -> Array:
    keep = ~records.flagged(*_NOT_IMAGING) & (records.heads["encoding_space_ref"] == 0)
    # Calibration lines from a scan of their own have another contrast.
    if header.text("parallelImaging/calibrationMode") in ("separate", "external"):
        keep &= ~records.flagged(CALIBRATION) | records.flagged(ALSO_IMAGING)
    return keep


def _counters(heads: Array) -> tuple[dict[str, Array], float | None]:
    """Return each readout's place along every counter that varies, and the slices' spacing.

    Scanners number slices in the order that they excite them, so they are sorted by position.
    """
    counters, spacing = {}, None
    for name in _STACK_COUNTERS:
        _, first, places = np.unique(heads["idx"][name], return_index=True, return_inverse=True)
        if len(first) == 1:
            continue
        if name == "slice" and "position" in (heads.dtype.names or ()):
            depths = _depths(heads[first])
            places = np.argsort(np.argsort(depths, kind="stable"))[places]
            spacing = float(np.median(np.diff(np.sort(depths)))) or None
        counters[name] = places
    return counters, spacing


def _depths(heads: Array) -> Array:
    """Return each slice's position along the slices' normal; zeros, if they are not parallel."""
    positions, normals = heads["position"].astype(float), heads["slice_dir"].astype(float)
    if not normals.any():
        return positions[:, np.ptp(positions, axis=0).argmax()]
    is_parallel = np.allclose(normals, normals[0], atol=1e-3)
    return positions @ normals[0] if is_parallel else np.zeros(len(heads))


FORMAT = Format(
    name="ISMRMRD",
    suffixes=(*SUFFIXES, ".mrd"),
    sniff=sniffer(_groups),
    read=_read,
    domain=Domain.KSPACE,
)
