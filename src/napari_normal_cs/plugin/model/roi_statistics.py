"""The mean, the standard deviation and the SNR of each region in each pane."""

from collections.abc import Iterable, Sequence
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from ...acquisition.arrays import LUMINANCE, Array
from ...io.tables import write_csv
from ...tuning.metrics import snr
from .rois import Roi, rois_on
from .saving import Files
from .screen import PaneView, shown_panes
from .state import State

AGAINST_REFERENCE = "decibels, against the reference"
MEAN_OVER_DEVIATION = "mean over standard deviation"


class Reading(NamedTuple):
    """One region in one pane. `snr_kind` says what the `snr` is, if the pane has one."""

    region: str
    pane: str
    pixels: int
    mean: float | None = None
    standard_deviation: float | None = None
    snr: float | None = None
    snr_kind: str = ""


class MeasuredPane(NamedTuple):
    """A pane that has a number at each of the input's pixels, and its reference, if any."""

    name: str
    shown: PaneView
    truth: Array | None


def measured_panes(state: State) -> list[MeasuredPane]:
    """Return the panes of images and of maps. K-space, flow and hues measure nothing at a pixel."""
    panes: dict[str, MeasuredPane] = {}
    for place, shown in enumerate(shown_panes(state), 1):
        picture = shown.picture
        has_numbers = shown.has_intensities or (picture.is_map and not picture.in_kspace)
        if has_numbers and picture.image.shape[:2] == shown.source.shape:
            name = picture.label.split("  ")[0]
            name += f" (pane {place})" * (name in panes)
            preview = shown.snapshot.preview if shown.snapshot else state.measurement
            panes[name] = MeasuredPane(name, shown, preview.truth if preview else None)
    return list(panes.values())


def readings(rois: Iterable[Roi], panes: Sequence[MeasuredPane]) -> list[Reading]:
    """Return a reading of each region in each pane, region by region."""
    return [_read(roi, pane) for roi in rois for pane in panes]


def export_readings(files: Files, path: str) -> None:
    """Write the readings of all regions on the slice in view as CSV."""
    state = files.state
    layers, panes = list(state.sources.values()), measured_panes(state)
    rois = rois_on(state.source, layers) if state.source else ()
    files.write(path, partial(_write, path, rois, panes))


def _write(path: str, rois: Iterable[Roi], panes: Sequence[MeasuredPane]) -> None:
    if not (rows := [each._asdict() for each in readings(rois, panes)]):
        raise ValueError("There is nothing to export: show some panes, and draw a region on one.")
    write_csv(path, rows)


def _read(roi: Roi, pane: MeasuredPane) -> Reading:
    image = pane.shown.picture.image
    values = np.asarray(image[roi.pixels], float)
    values = values if values.ndim == 1 else values @ LUMINANCE
    is_known = np.isfinite(values) & _is_solved(pane.shown, *roi.pixels)
    values = values[is_known]
    reading = Reading(roi.name, pane.name, values.size)
    if not values.size:
        return reading
    mean, deviation = float(values.mean()), float(values.std())
    reading = reading._replace(mean=mean, standard_deviation=deviation)
    if not pane.shown.has_intensities or image is pane.truth:
        return reading
    if pane.truth is not None:
        score = snr(pane.truth[roi.pixels][is_known], values)
        return reading._replace(snr=score, snr_kind=AGAINST_REFERENCE)
    ratio = mean / deviation if deviation else None
    return reading._replace(snr=ratio, snr_kind=MEAN_OVER_DEVIATION)


def _is_solved(shown: PaneView, *pixels: Array) -> Any:
    """Whether pixels lie in the part that a pane's run solved. Around it, the pane is filled in."""
    if shown.run is None:
        return True
    spans: list[Any] = [shown.run.extent.key[axis] for axis in shown.source.axes]
    inside = [(span.start <= at) & (at < span.stop) for span, at in zip(spans, pixels, strict=True)]
    return np.all(inside, axis=0)
