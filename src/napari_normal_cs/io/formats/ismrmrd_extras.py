"""What an ISMRMRD file has besides lines on a grid: trajectories, noise and calibration."""

from pathlib import Path

import numpy as np

from ...acquisition.arrays import Array
from ..errors import RefusedError, UnsupportedError
from .contents import ScanHeader, check_size
from .mr_header import Header
from .readouts import Lines, Readouts, flagged, opened, place_on_grid

Records = tuple[Path, str]  # A file, and its dataset of acquisitions.

_NOISE = 19
_MOST_NOISE_LINES = 256
_CALIBRATION = 32  # Rows and columns that are kept.
_KINDS = {"radial": "radial", "goldenangle": "golden-angle"}


def along_shots(
    records: Records,
    heads: Array,
    header: Header,
    rows: Array,
    places: Array,
    stack: tuple[int, ...],
) -> tuple[Lines, tuple[int, ...], ScanHeader]:
    """Number each slice's readouts as its shots, and read their trajectory."""
    if np.ptp(heads["idx"]["kspace_encode_step_2"]):
        raise UnsupportedError(
            "It is a 3-D scan off the grid, and we reconstruct those only in 2-D."
        )
    counts, first = heads["number_of_samples"].astype(int), heads["discard_pre"].astype(int)
    last, shots = counts - heads["discard_post"], np.zeros(len(rows), int)
    slices = np.unique(np.c_[places, shots], axis=0, return_inverse=True)[1].ravel()
    for number in range(slices.max() + 1):
        shots[slices == number] = np.arange(np.count_nonzero(slices == number))
    plane = int(shots.max()) + 1, int((last - first).max())
    check_size((*stack, *plane), 12, plane)
    lines = Lines(rows, places, shots[:, None], counts, shots < 0, first, last, -first)
    dimensions = int(heads["trajectory_dimensions"].min())
    mask, points = np.zeros((*stack, *plane), bool), np.zeros((*stack, *plane, dimensions), "f4")
    with opened(records[0]) as file:
        for line, row in enumerate(rows):
            where = (*places[line], shots[line], slice(last[line] - first[line]))
            mask[where] = True
            if dimensions:
                stored = file[records[1]][row]["traj"].reshape(counts[line], -1)
                points[where] = stored[first[line] : last[line], :dimensions]
    if (points == (shared := points[(0,) * len(stack)])).all():
        points = shared
    if dimensions < 2 and header.trajectory not in _KINDS:
        raise RefusedError(
            f"Its {header.trajectory} trajectory is not stored: convert it with one."
        )
    # A radial scan's encoded matrix is often its samples by its spokes, and no image's size.
    (*matrix, _), (*field, _) = header.matrix("encodedSpace"), header.field_of_view("encodedSpace")
    is_an_image = min(matrix) > 1 and np.isclose(matrix[0] * field[1], matrix[1] * field[0], 0.02)
    shape = tuple(
        matrix if is_an_image and matrix[1] != plane[0] else header.matrix("reconSpace")[:2]
    )
    is_encoded = shape == tuple(matrix)
    sizes = np.divide(
        header.field_of_view("encodedSpace" if is_encoded else "reconSpace")[:2],
        np.maximum(shape, 1),
    )
    return (
        lines,
        plane[::-1],
        ScanHeader(
            mask=mask,
            image_shape=header.crop(shape) if is_encoded else None,
            spacing=tuple(sizes.tolist()) if sizes.min() > 0 else None,
            trajectory=points[..., :2] if dimensions >= 2 else None,
            trajectory_kind=None if dimensions >= 2 else _KINDS[header.trajectory],
            # In a 2-D scan, a third dimension holds the density compensation.
            density=np.abs(points[..., 2])
            if points.shape == (*plane, 3) and points[..., 2].any()
            else None,
            matrix=shape if min(shape) > 1 else None,
        ),
    )


def read_noise(records: Records, heads: Array, coils: int) -> Array | None:
    """Return the noise scans' samples, ``(coils, N)``, if there are enough."""
    rows = np.flatnonzero(flagged(heads, _NOISE) & (heads["active_channels"] == coils))
    if heads["number_of_samples"][rows].sum(dtype=int) < 4 * coils:
        return None
    with opened(records[0]) as file:
        stored = file[records[1]][rows[:_MOST_NOISE_LINES]]["data"].ravel()
    noise = np.concatenate([each.view(np.complex64).reshape(coils, -1) for each in stored], axis=1)
    return noise if noise.any() else None


def read_calibration(
    records: Records,
    heads: Array,
    is_wanted: Array,
    header: Header,
    slices: dict[int, int],
    coils: int,
) -> Array | None:
    """Return the centre of a calibration scan, as (slice, coil, readout, steps...).

    `slices` gives each slice counter's place in the stack.
    """
    is_wanted = is_wanted & (heads["active_channels"] == coils)
    rows = np.flatnonzero(is_wanted & np.isin(heads["idx"]["slice"], list(slices)))
    if len(set(heads["idx"]["slice"][rows])) < len(slices):
        return None
    own = header.encoding(int(heads["encoding_space_ref"][rows[0]]))
    grid = tuple(max(size, 1) for size in own.matrix("encodedSpace"))
    space = grid if grid[2] > 1 else grid[:2]
    check_size((coils, *space))
    places = np.array([[slices[number]] for number in heads["idx"]["slice"][rows]])
    lines = place_on_grid(heads[rows], own, grid, rows, places)
    scan = Readouts(*records, (len(slices), coils, *space), lines)
    kept = [
        slice(max(n // 2 - _CALIBRATION // 2, 0), n // 2 + _CALIBRATION // 2) for n in space[-2:]
    ]
    whole = [slice(None)] * (len(space) - 1)
    return np.concatenate(
        [scan[slice(at, at + 1), *whole, *kept].copy() for at in range(len(slices))]
    )
