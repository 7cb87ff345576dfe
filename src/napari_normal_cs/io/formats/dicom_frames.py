"""What the header of a DICOM file says of each of its frames."""

import re
from collections.abc import Iterable, Iterator, Sequence
from itertools import groupby
from pathlib import Path
from typing import Any

import numpy as np

from ...acquisition.arrays import Array
from .dicom_pixels import DicomPixels
from .units import step_of

_PARTS = {"P": "phase", "PHASE": "phase", "R": "real", "REAL": "real"}
_PARTS |= {"I": "imaginary", "IMAGINARY": "imaginary"}
_GROUPS = (
    "PlanePositionSequence",
    "PlaneOrientationSequence",
    "PixelMeasuresSequence",
    "PixelValueTransformationSequence",
    "FrameContentSequence",
    "CardiacSynchronizationSequence",
    "MREchoSequence",
    "MRImageFrameTypeSequence",
)


class _Tags:
    """A frame's tags: in its own functional groups, in the shared ones, or in the file."""

    def __init__(self, dataset: Any, number: int) -> None:
        own = dataset.get("PerFrameFunctionalGroupsSequence") or []
        shared = dataset.get("SharedFunctionalGroupsSequence") or []
        groups = [*own[number : number + 1], *shared]
        self._places = [item for each in groups for key in _GROUPS for item in each.get(key) or []]
        self._places.append(dataset)

    def first(self, *keywords: str) -> Any:
        found = (place.get(keyword) for keyword in keywords for place in self._places)
        return next((value for value in found if value not in (None, "")), None)

    def numbers(self, count: int, *keywords: str) -> Array | None:
        try:
            values = np.array(self.first(*keywords), float).reshape(count)
        except ValueError:
            return None
        return values if np.isfinite(values).all() else None

    def number(self, *keywords: str) -> float:
        values = self.numbers(1, *keywords)
        return 0.0 if values is None else float(values[0])


class DicomFrame:
    """One plane of a file. Lengths are in millimetres, along DICOM's left, posterior, superior.

    Attributes
    ----------
    series, name
        What tells the frame's series from others, and what to call it.
    directions
        The unit vectors in which the column and the row increase, as rows.
    spacing, thickness
        The steps between rows and between columns, and the stated step between slices.
    time, order
        When it was acquired, in seconds from any start, and its rank among repeats.
    """

    def __init__(self, dataset: Any, pixels: DicomPixels, number: int) -> None:
        self.pixels, self.number, tags = pixels, number, _Tags(dataset, number)
        kinds = list(tags.first("FrameType", "ImageType") or [])[2:]
        kinds.append(tags.first("ComplexImageComponent"))
        part = next((_PARTS[kind] for kind in kinds if kind in _PARTS), "")
        words = (tags.first("SeriesNumber"), tags.first("SeriesDescription"), part)
        self.series = (str(tags.first("SeriesInstanceUID")), part)
        self.name = " ".join(str(word) for word in words if word) or "series"
        self.is_mosaic = "MOSAIC" in kinds

        self.position, self.directions = _placement(dataset, tags, number)
        spacing = tags.numbers(2, "PixelSpacing", "ImagerPixelSpacing")
        self.has_spacing = spacing is not None
        self.spacing = (1.0, 1.0) if spacing is None else tuple(map(step_of, spacing))
        self.thickness = step_of(tags.number("SpacingBetweenSlices", "SliceThickness"))

        self.slope = tags.number("RescaleSlope", "DoseGridScaling") or 1.0
        self.intercept = tags.number("RescaleIntercept")
        self.is_rescaled = len(pixels.shape) == 2 and (self.slope, self.intercept) != (1, 0)

        self.echo_time = tags.number("EffectiveEchoTime", "EchoTime")
        self.time, date = _time_of(tags, number), tags.number("AcquisitionDate")
        repeat = tags.number("TemporalPositionIndex", "TemporalPositionIdentifier")
        self.order = (repeat, date, self.time, tags.number("InstanceNumber"), number)


def frames_of(path: Path) -> list[DicomFrame]:
    """Describe the frames of a file, without reading its pixels."""
    from pydicom import dcmread

    dataset = dcmread(path, defer_size=1024, force=True)
    pixels = DicomPixels(path, dataset)
    return [DicomFrame(dataset, pixels, n) for n in range(pixels.options["number_of_frames"])]


def _placement(dataset: Any, tags: _Tags, number: int) -> tuple[Array | None, Array | None]:
    """Return a frame's position and directions, if both are known."""
    position = tags.numbers(3, "ImagePositionPatient")
    cosines = tags.numbers(6, "ImageOrientationPatient")
    if position is None or cosines is None or not np.cross(cosines[:3], cosines[3:]).any():
        return None, None
    if number and "PerFrameFunctionalGroupsSequence" not in dataset:
        offsets = dataset.get("GridFrameOffsetVector")
        depth = offsets[number] - offsets[0] if offsets else 0.0
        if not offsets and "FrameTime" not in dataset:
            depth = number * tags.number("SpacingBetweenSlices")
        position = position + depth * np.cross(cosines[:3], cosines[3:])
    return position, cosines.reshape(2, 3)


def _time_of(tags: _Tags, number: int) -> float:
    if interval := tags.number("FrameTime"):
        return number * interval / 1000
    if (delay := tags.numbers(1, "NominalCardiacTriggerDelayTime", "TriggerTime")) is not None:
        return float(delay[0]) / 1000
    clock = str(tags.first("FrameAcquisitionDateTime") or "")[8:] or tags.first("AcquisitionTime")
    if found := re.match(r"(\d\d):?(\d\d):?(\d\d(?:\.\d+)?)", str(clock)):
        hours, minutes, seconds = map(float, found.groups())
        return 3600 * hours + 60 * minutes + seconds
    return 0.0


def read_frames(frames: Sequence[DicomFrame], numbers: Iterable[int]) -> Iterator[Array]:
    """Decode and rescale the frames with the given numbers."""
    for pixels, group in groupby((frames[n] for n in numbers), lambda frame: frame.pixels):
        wanted = list(group)
        for frame, values in zip(wanted, pixels.read(each.number for each in wanted), strict=True):
            if frame.is_rescaled:
                values = values.astype(np.float32)
                values *= frame.slope
                values += frame.intercept
            yield values
