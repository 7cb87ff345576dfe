"""Drawing radial and spiral trajectories, checking given ones, and dropping their shots."""

from typing import Any

import numpy as np

from .arrays import (
    MAX_PIXELS,
    Array,
    Mask,
    Shape,
    check_plane,
    check_values,
    check_whole,
    choose,
    describe,
    read_only,
)

TRAJECTORY_KINDS = ("radial", "golden-angle", "spiral")
LONGEST_DELAY = 5.0  # Of a gradient, in cycles per field of view.
_GOLDEN_ANGLE = 180 * (5**0.5 - 1) / 2
_SPIRAL_POWER = 1.5  # Of time, to which the radius grows. Above 1, the centre is denser.
_SPIRAL_TURNS = 1 / 64  # For each pixel across the image.
_SLACK = 1.05  # Measured trajectories overshoot a little.


def make_trajectory(
    kind: str,
    shape: Shape,
    shots: int | None = None,
    *,
    samples: int | None = None,
    angles: Any = None,
    seed: int = 0,
) -> Array:
    """Draw the points at which a radial or spiral scan samples k-space.

    Parameters
    ----------
    kind
        ``radial`` has evenly spaced spokes through the centre. ``golden-angle`` turns each 111.25°
        from the last, so that any first few cover k-space evenly. ``spiral`` has interleaved arms
        from the centre out, which are denser there.
    shape
        The image's rows and columns.
    shots
        The number of spokes or arms. By default, enough to cover about a fifth of k-space.
    samples
        The points on each shot. By default they are half a cycle apart, as on a scanner.
    angles
        The angle of each shot in degrees, or just the first angle and the step. At 0 a spoke runs
        along a row, and at 90 down a column.
    seed
        Each seed rotates the default angles by a different amount. Give each frame of a series its
        own seed, so that the frames fill each other's gaps.

    Returns
    -------
    trajectory
        ``(shots, samples, 2)`` points, as (row, column) in cycles per field of view.

    Examples
    --------
    >>> import napari_normal_cs as ncs
    >>> ncs.make_trajectory("golden-angle", (64, 64), 20, samples=100).shape
    (20, 100, 2)
    """
    choose(kind, TRAJECTORY_KINDS, "trajectory kind")
    size = max(check_plane(tuple(shape)))
    turns = max(size * _SPIRAL_TURNS, 1)
    if samples is None:
        samples = round(np.pi * size * turns) + size if kind == "spiral" else 2 * size
    samples = check_whole(samples, "samples", 2, MAX_PIXELS // 2)
    if shots is None:
        usual = max(min(size // (24 if kind == "spiral" else 5), MAX_PIXELS // samples), 2)
        shots = np.size(angles) if np.size(angles) > 2 else usual
    shots = check_whole(shots, "shots", 2, 100_000)
    if shots * samples > MAX_PIXELS:
        raise ValueError(
            f"{shots:,} shots of {samples:,} samples are past the size limit of {MAX_PIXELS:,} "
            "points: give fewer shots or samples."
        )
    if kind == "spiral":
        time = np.linspace(0, 1, samples, endpoint=False) ** (1 / (1 + _SPIRAL_POWER) ** 0.5)
        first = time**_SPIRAL_POWER * np.exp(2j * np.pi * turns * time)
    else:
        first = (np.arange(samples) - samples // 2) / (samples / 2)
    degrees = _angles(kind, shots, angles, check_whole(seed, "seed", 0))
    points = np.exp(1j * np.radians(degrees))[:, None] * first
    return np.stack([points.imag * shape[0] / 2, points.real * shape[1] / 2], axis=-1)


def as_trajectory(trajectory: Any, stack: tuple[int, ...], plane: Shape, shape: Shape) -> Array:
    """Return a checked copy of the points of samples shaped `plane`: shared, or for each slice."""
    given = tuple(np.shape(trajectory))
    if given not in ((*plane, 2), (*stack, *plane, 2)):
        raise ValueError(
            f"The trajectory is {describe(given)}, and the samples are {describe(plane)}: it must "
            f"be {describe((*plane, 2))}, as (shots, samples, 2)."
        )
    points = np.asarray(trajectory)
    check_values(points, "trajectory")
    if np.iscomplexobj(points):
        raise ValueError(
            "The trajectory is complex: give real numbers, with each point's row and column in "
            "the last axis."
        )
    reach = np.abs(points).reshape(-1, 2).max(0)
    furthest = _SLACK * np.array(shape) / 2 + 1 + 2**0.5 * LONGEST_DELAY
    if (reach > furthest).any() or reach.max() < min(min(shape) / 16, 3.2):
        raise ValueError(
            f"The trajectory reaches ±{reach.max():.3g}, but the k-space of a {describe(shape)} "
            f"image reaches ±{max(shape) / 2:g}: give it in cycles per field of view, and check "
            "the image's size."
        )
    return read_only(np.array(points, np.float64))


def keep_shots(trajectory: Array, count: int) -> Mask:
    """Return the ``(shots, 1)`` mask of `count` shots that cover k-space evenly.

    They are the first, as a shorter scan would have had, unless every few do better.
    """
    shots = trajectory.shape[-3]
    count = check_whole(count, "shots", 1, shots)
    points = trajectory.reshape(-1, *trajectory.shape[-3:])[0] @ [1j, 1]
    ends = points[:, np.abs(points[0]).argmax()]
    is_spoke = np.abs(points[0, [0, -1]]).min() > 0.5 * np.abs(ends[0])
    turn = np.pi if is_spoke else 2 * np.pi

    def widest_gap(chosen: Array) -> float:
        angles = np.sort(np.angle(ends[chosen]) % turn)
        return float(np.diff(angles, append=angles[0] + turn).max())

    chosen = min(np.arange(count), np.arange(count) * shots // count, key=widest_gap)
    return np.isin(np.arange(shots), chosen)[:, None]


def _angles(kind: str, shots: int, given: Any, seed: int) -> Array:
    if given is None:
        step = {"radial": 180 / shots, "spiral": 360 / shots}.get(kind, _GOLDEN_ANGLE)
        given = step * seed * (shots if kind == "golden-angle" else _GOLDEN_ANGLE / 180), step
    angles = np.ravel(given)
    check_values(angles, "list of angles")
    if len(angles) == 2:
        return angles[0] + angles[1] * np.arange(shots)
    if len(angles) != shots:
        raise ValueError(f"Give {shots} angles, or the first and the step, not {len(angles)}.")
    return angles
