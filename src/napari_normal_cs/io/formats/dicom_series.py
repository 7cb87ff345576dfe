"""Sorting DICOM frames into series, and each series into an array with its geometry."""

from functools import partial
from itertools import pairwise

import numpy as np

from ...acquisition.arrays import Array
from ...acquisition.geometry import PLANE, Axis, Geometry
from .contents import Variable
from .dicom_frames import DicomFrame, read_frames
from .planes import PlaneStack

_SAME_POSITION = 0.01  # In millimetres.
_SAME_DIRECTION = 0.01
_EVEN_GAPS = 0.02  # As a share of the mean gap.
_TO_RAS = np.diag([-1.0, -1.0, 1.0, 1.0])


def split_series(frames: list[DicomFrame]) -> list[list[DicomFrame]]:
    """Group the frames that can be stacked: of one series, size and orientation."""
    series: dict[object, list[list[DicomFrame]]] = {}
    for frame in frames:
        groups = series.setdefault((frame.series, frame.pixels.shape), [])
        if group := next((each for each in groups if _are_parallel(each[0], frame)), None):
            group.append(frame)
        else:
            groups.append([frame])
    return [group for groups in series.values() for group in groups]


def _are_parallel(one: DicomFrame, other: DicomFrame) -> bool:
    if one.directions is None or other.directions is None:
        return one.directions is other.directions
    return bool(np.abs(one.directions - other.directions).max() < _SAME_DIRECTION)


def stack_series(frames: list[DicomFrame]) -> tuple[Variable, list[str]]:
    """Arrange a series as (repeats, slices, rows, columns), and note what is irregular in it."""
    slices, notes = _by_position(frames), []
    steps: dict[Axis, tuple[int, float, str | None]] = {}
    affine = None
    if len({len(repeats) for repeats in slices}) > 1:
        notes.append("Some positions have more images than others, so all are in one flat stack.")
        ordered = [frame for repeats in slices for frame in repeats]
        steps[Axis.STACK] = (len(ordered), 1.0, None)
    else:
        ordered = [frame for volume in zip(*slices, strict=True) for frame in volume]
        affine = _affine([repeats[0] for repeats in slices])
        if len(slices[0]) > 1:
            axis, step, unit = _repeat_axis(slices[0])
            steps[axis] = (len(slices[0]), step, unit)
        if len(slices) > 1:
            gaps = np.diff([_depth(repeats[0], frames[0]) for repeats in slices])
            steps[Axis.DEPTH] = (len(slices), float(gaps.mean()), "mm")
            if np.ptp(gaps) > _EVEN_GAPS * gaps.mean():
                notes.append(
                    f"The gaps between slices are uneven ({gaps.min():.3g} to {gaps.max():.3g} "
                    "mm), so some may be missing. The mean gap is used."
                )
    if frames[0].is_mosaic:
        notes.append(
            "Each image is a mosaic of slices. To unpack them, convert the series with dcm2niix."
        )
    return _variable(ordered, steps, affine), notes


def _depth(frame: DicomFrame, reference: DicomFrame) -> float:
    """Return how far a frame lies along the normal of `reference`."""
    if frame.position is None or reference.directions is None:
        return frame.offset
    return float(frame.position @ np.cross(*reference.directions))


def _by_position(frames: list[DicomFrame]) -> list[list[DicomFrame]]:
    """Return the frames at each position, both in order."""
    depths = {frame: _depth(frame, frames[0]) for frame in frames}
    ordered = sorted(frames, key=depths.__getitem__)
    slices = [[ordered[0]]]
    for before, frame in pairwise(ordered):
        if depths[frame] - depths[before] > _SAME_POSITION:
            slices.append([])
        slices[-1].append(frame)
    return [sorted(each, key=lambda frame: (frame.echo_time, frame.order)) for each in slices]


def _repeat_axis(repeats: list[DicomFrame]) -> tuple[Axis, float, str | None]:
    """Say what the frames at one position run over, with its step and unit."""
    echoes = len({frame.echo_time for frame in repeats})
    if echoes > 1:
        return Axis.CHANNEL if echoes == len(repeats) else Axis.STACK, 1.0, None
    intervals = np.diff([frame.time for frame in repeats])
    if (intervals > 0).all():
        return Axis.TIME, float(np.median(intervals)), "s"
    return Axis.STACK if repeats[0].position is None else Axis.TIME, 1.0, None


def _affine(slices: list[DicomFrame]) -> Array | None:
    first, last = slices[0], slices[-1]
    if first.directions is None or first.position is None or last.position is None:
        return None
    affine = np.eye(4)
    affine[:3, :2] = first.directions.T * first.spacing[::-1]
    if len(slices) > 1:
        affine[:3, 2] = (last.position - first.position) / (len(slices) - 1)
    else:
        affine[:3, 2] = np.cross(*first.directions) * first.thickness
    affine[:3, 3] = first.position
    return _TO_RAS @ affine


def _variable(
    frames: list[DicomFrame], steps: dict[Axis, tuple[int, float, str | None]], affine: Array | None
) -> Variable:
    first = frames[0]
    unit = "mm" if first.has_spacing or affine is not None else None
    plane = zip(PLANE, first.pixels.shape, first.spacing, strict=False)
    steps = steps | {axis: (size, step, unit) for axis, size, step in plane}
    sizes, spacing, units = zip(*steps.values(), strict=True)
    geometry = Geometry(axes=tuple(steps), spacing=spacing, units=units, affine=affine)
    dtype = np.result_type(*{"f4" if each.is_rescaled else each.pixels.dtype for each in frames})
    planes = PlaneStack(partial(read_frames, frames), sizes[:-2], first.pixels.shape, dtype)
    return planes.variable(geometry.axes, geometry if any(units) else None)
