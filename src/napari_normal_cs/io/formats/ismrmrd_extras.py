"""What an ISMRMRD file has besides lines on a grid: trajectories, noise and calibration."""

import numpy as np

from ...acquisition.arrays import Array
from ..errors import RefusedError, UnsupportedError
from .contents import ScanHeader, check_size
from .mr_header import MrHeader
from .readouts import NOISE, Lines, Readouts, Records, place_on_grid

_MOST_NOISE_LINES = 256
_CALIBRATION = 32  # Rows and columns that are kept.
_KINDS = {"radial": "radial", "goldenangle": "golden-angle"}


def along_shots(
    records: Records, header: MrHeader, places: Array, stack: tuple[int, ...]
) -> tuple[Lines, tuple[int, ...], ScanHeader]:
    """Number each slice's readouts as its shots, and read their trajectory."""
    heads = records.heads
    if np.ptp(heads["idx"]["kspace_encode_step_2"]):
        raise UnsupportedError(
            "It is a non-Cartesian 3-D scan, and only 2-D trajectories are supported. For a "
            "stack of stars, transform it along z in another program, and save it as 2-D slices."
        )
    counts, first = heads["number_of_samples"].astype(int), heads["discard_pre"].astype(int)
    last, shots = counts - heads["discard_post"], np.zeros(len(heads), int)
    slices = np.unique(np.c_[places, shots], axis=0, return_inverse=True)[1].ravel()
    for number in range(slices.max() + 1):
        shots[slices == number] = np.arange(np.count_nonzero(slices == number))
    plane = int(shots.max()) + 1, int((last - first).max())
    check_size((*stack, *plane), 12, plane)
    read = records.reader("data")
    lines = Lines(read, places, shots[:, None], counts, shots < 0, first, last, -first)
    dimensions = int(heads["trajectory_dimensions"].min())
    mask, points = np.zeros((*stack, *plane), bool), np.zeros((*stack, *plane, dimensions), "f4")
    paths = records.reader("traj")(np.arange(len(heads)))
    for line in range(len(heads)):
        where = (*places[line], shots[line], slice(last[line] - first[line]))
        mask[where] = True
        if dimensions:
            stored = next(paths).reshape(counts[line], -1)
            points[where] = stored[first[line] : last[line], :dimensions]
    if (points == (shared := points[(0,) * len(stack)])).all():
        points = shared
    if dimensions < 2 and header.trajectory not in _KINDS:
        raise RefusedError(
            f"Its {header.trajectory} trajectory is not stored: convert the scan to ISMRMRD "
            "again, with its trajectory."
        )
    # A radial scan's encoded matrix is often its samples by its spokes, and no image's size.
    (*matrix, _), (*field, _) = header.matrix("encodedSpace"), header.field_of_view("encodedSpace")
    is_an_image = min(matrix) > 1 and np.isclose(matrix[0] * field[1], matrix[1] * field[0], 0.02)
    fits = is_an_image and matrix[1] != plane[0]
    shape = tuple(matrix if fits else header.matrix("reconSpace")[:2])
    is_encoded = shape == tuple(matrix)
    # In a 2-D scan, a third dimension holds the density compensation.
    has_density = points.shape == (*plane, 3) and points[..., 2].any()
    stated = ScanHeader(
        mask=mask,
        image_shape=header.crop(shape) if is_encoded else None,
        spacing=header.spacing(shape, "encodedSpace" if is_encoded else "reconSpace"),
        trajectory=points[..., :2] if dimensions >= 2 else None,
        trajectory_kind=None if dimensions >= 2 else _KINDS[header.trajectory],
        density=np.abs(points[..., 2]) if has_density else None,
        matrix=shape if min(shape) > 1 else None,
    )
    return lines, plane[::-1], stated


def read_noise(records: Records, coils: int) -> Array | None:
    """Return the samples of the noise scans among `records`, ``(coils, N)``, if enough."""
    lines = np.flatnonzero(records.flagged(NOISE))
    if records.heads["number_of_samples"][lines].sum(dtype=int) < 4 * coils:
        return None
    stored = records.reader("data")(lines[:_MOST_NOISE_LINES])
    noise = np.concatenate([each.view(np.complex64).reshape(coils, -1) for each in stored], axis=1)
    return noise if noise.any() else None


def read_calibration(
    records: Records, header: MrHeader, slices: dict[int, int], coils: int
) -> Array | None:
    """Return the centre of a calibration scan, as (slice, coil, readout, steps...).

    `slices` gives each slice counter's place in the stack.
    """
    records = records.where(np.isin(records.heads["idx"]["slice"], list(slices)))
    if len(set(numbers := records.heads["idx"]["slice"])) < len(slices):
        return None
    own = header.encoding(int(records.heads["encoding_space_ref"][0]))
    check_size((coils, *(grid := own.grid())))
    lines = place_on_grid(records, own, np.array([[slices[number]] for number in numbers]))
    scan, half = Readouts((len(slices), coils, *grid), lines), _CALIBRATION // 2
    kept = [slice(None)] * (len(grid) - 1)
    kept += [slice(max(n // 2 - half, 0), n // 2 + half) for n in grid[-2:]]
    return np.concatenate([scan[at : at + 1, *kept].copy() for at in range(len(slices))])
