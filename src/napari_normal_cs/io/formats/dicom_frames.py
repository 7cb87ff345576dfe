"""What the header of a DICOM file says of each of its frames."""

import re
from collections.abc import Iterable, Iterator, Sequence
from contextlib import suppress
from itertools import groupby
from pathlib import Path
from typing import Any

import numpy as np

from ...acquisition.arrays import Array
from .dicom_pixels import DicomPixels, read_dataset
from .units import finite

_PARTS = {"P": "phase", "PHASE": "phase", "R": "real", "REAL": "real"}
_PARTS |= {"I": "imaginary", "IMAGINARY": "imaginary"}
_GROUPS = (
    "PlanePositionSequence",
    "PlaneOrientationSequence",
    "PixelMeasuresSequence",
    "FramePixelDataPropertiesSequence",
    "PixelValueTransformationSequence",
    "FrameContentSequence",
    "CardiacSynchronizationSequence",
    "MREchoSequence",
    "MRImageFrameTypeSequence",
)
# In order of precedence: at the patient, at the detector, in an RT image's plane, on a film.
_PIXEL_SIZES = (
    "PixelSpacing",
    "ImagerPixelSpacing",
    "ImagePlanePixelSpacing",
    "NominalScannedPixelSpacing",
)
# With any of these, a file's frames run over time or views, unless it numbers them as slices too.
_NOT_SLICES = ("FrameTime", "FrameTimeVector", "DetectorVector", "AngularViewVector")
_CENTIMETRES = 3  # The code of that unit in an ultrasound region.


def _value(place: Any, keyword: str) -> Any:
    """Return a tag's value, or None if it is missing or its bytes are not of its type."""
    from pydicom.errors import BytesLengthException

    try:
        return place.get(keyword)
    except (BytesLengthException, NotImplementedError, OverflowError, TypeError, ValueError):
        return None


class _Tags:
    """A frame's tags: in its own functional groups, in the shared ones, or in the file.

    A volume in nuclear medicine states its place last of all, with its detector.
    """

    def __init__(self, dataset: Any, number: int) -> None:
        own = dataset.get("PerFrameFunctionalGroupsSequence") or []
        shared = dataset.get("SharedFunctionalGroupsSequence") or []
        groups = [*own[number : number + 1], *shared]
        self._places = [item for each in groups for key in _GROUPS for item in each.get(key) or []]
        self._places.append(dataset)
        if "SliceVector" in dataset:
            self._places += (dataset.get("DetectorInformationSequence") or [])[:1]

    def first(self, *keywords: str) -> Any:
        found = (_value(place, keyword) for keyword in keywords for place in self._places)
        return next((value for value in found if value not in (None, "")), None)

    def numbers(self, count: int, *keywords: str) -> Array | None:
        """Return the first of these tags that holds `count` numbers, or any count if that is -1."""
        for keyword in keywords:
            if (stated := self.first(keyword)) is not None:
                with suppress(TypeError, ValueError):
                    if np.isfinite(values := np.array(stated, float).reshape(count)).all():
                        return values
        return None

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
    offset
        How far it lies from its file's first frame, for a file that states no position.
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

        step = tags.number("SpacingBetweenSlices") or tags.number("SliceThickness")
        offset = _offset(dataset, tags, number, step) if number else 0.0
        self.position, self.directions = _placement(tags, offset)
        self.offset, self.thickness = abs(offset), abs(step) or 1.0
        spacing = _pixel_size(tags)
        self.has_spacing, self.spacing = spacing is not None, spacing or (1.0, 1.0)

        self.slope = tags.number("RescaleSlope", "DoseGridScaling") or 1.0
        self.intercept = tags.number("RescaleIntercept")
        self.is_rescaled = len(pixels.shape) == 2 and (self.slope, self.intercept) != (1, 0)

        self.echo_time = tags.number("EffectiveEchoTime", "EchoTime")
        self.time, date = _time_of(tags, number), tags.number("AcquisitionDate")
        repeat = tags.number("TemporalPositionIndex", "TemporalPositionIdentifier")
        self.order = (repeat, date, self.time, tags.number("InstanceNumber"), number)


def frames_of(path: Path) -> list[DicomFrame]:
    """Describe the frames of a file, without reading its pixels."""
    dataset = read_dataset(path, defer_size=1024)
    pixels = DicomPixels(path, dataset)
    return [DicomFrame(dataset, pixels, n) for n in range(pixels.options["number_of_frames"])]


def _pixel_size(tags: _Tags) -> tuple[float, ...] | None:
    """Return a pixel's height and width, if they are stated."""
    for keyword in _PIXEL_SIZES:
        if (size := tags.numbers(2, keyword)) is not None and size.all():
            return tuple(abs(size))
    return _ultrasound_pixel_size(tags)


def _ultrasound_pixel_size(tags: _Tags) -> tuple[float, ...] | None:
    """Return the size that all regions state, unless the image was shrunk so that they overhang."""
    regions = tags.first("SequenceOfUltrasoundRegions") or []
    units = {_value(each, f"PhysicalUnits{axis}Direction") for each in regions for axis in "YX"}
    sizes = {
        tuple(10 * abs(finite(_value(each, f"PhysicalDelta{axis}"))) for axis in "YX")
        for each in regions
    }
    right = max((finite(_value(each, "RegionLocationMaxX1")) for each in regions), default=0)
    if units != {_CENTIMETRES} or len(sizes) > 1 or right > tags.number("Columns"):
        return None
    return next(filter(all, sizes), None)


def _offset(dataset: Any, tags: _Tags, number: int, step: float) -> float:
    """Return how far a frame lies along the normal from the position that is stated for it."""
    if "PerFrameFunctionalGroupsSequence" in dataset:
        return 0.0
    if (places := tags.numbers(-1, "GridFrameOffsetVector", "SliceLocationVector")) is not None:
        return float(places[number] - places[0])
    if (slices := tags.numbers(-1, "SliceVector")) is not None:
        return float(slices[number] - slices[0]) * step  # A negative step stacks them backwards.
    return 0.0 if any(keyword in dataset for keyword in _NOT_SLICES) else number * step


def _placement(tags: _Tags, offset: float) -> tuple[Array | None, Array | None]:
    """Return a frame's position and directions, if both are known."""
    position = tags.numbers(3, "ImagePositionPatient")
    cosines = tags.numbers(6, "ImageOrientationPatient")
    if position is None or cosines is None or not np.cross(cosines[:3], cosines[3:]).any():
        return None, None
    return position + offset * np.cross(cosines[:3], cosines[3:]), cosines.reshape(2, 3)


def _time_of(tags: _Tags, number: int) -> float:
    if interval := tags.number("FrameTime"):
        return number * interval / 1000
    if (intervals := tags.numbers(-1, "FrameTimeVector")) is not None:
        return float(intervals[: number + 1].sum()) / 1000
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
