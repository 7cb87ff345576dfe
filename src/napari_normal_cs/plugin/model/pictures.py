"""The picture of each content that a pane can have. Workers make them too, to have them ready."""

from dataclasses import replace
from typing import Any

import numpy as np

from ...acquisition.arrays import Array
from ...figures.comparison import scored_label
from ...figures.normals import orientation
from ...figures.picture import Limits, Picture, limits_of, round_down
from .inputs import Input, InputPreview
from .sampling import Task
from .snapshots import Field, ResultSnapshot
from .sources import Source
from .view import Content

_NO_REFERENCE = "needs a reference"
_FIELDS = {Content.RAW_NORMALS: Field.RAW, Content.REGULARISED_NORMALS: Field.REGULARISED}
_ERROR_RANGE = 0.2  # Of the image's. It is fixed, so that runs compare.
_DIVERGING = "RdBu_r"


class Unavailable(Exception):
    """There is no such picture. The message says why, in a few words."""


def input_picture(content: Content, chosen: Input, preview: InputPreview) -> Picture:
    """Return one of the pictures that need no run."""
    source, measurement = chosen.source, preview.cut_from or preview.measurement
    is_observed = chosen.sampling.task is not Task.SAMPLE or measurement.psf is not None
    if content is Content.KSPACE:
        if is_observed:
            raise Unavailable("the task samples no k-space")
        if preview.cut_from is not None:
            raise Unavailable("it lies in the plane of the slices")
        log, limits = preview.log_kspace
        label = f"k-space (log10)  {measurement.ratio:.1%} sampled"
        if preview.paths is not None:
            return _map(label, log, limits, "gray", in_kspace=True, paths=preview.paths)
        given = chosen.sampling.mask
        mask = given.data if given and given.data.ndim == 2 else measurement.mask
        return _map(label, log, limits, "gray", in_kspace=True, mask=np.asarray(mask))
    if content is Content.ZERO_FILLED:
        name: str = "observed" if is_observed else "all samples" if measurement.is_full else content
        name = name if measurement.trajectory is None else "gridding"
        label = scored_label(name, preview.zero_filled_snr)
        picture = _intensities(label, preview.zero_filled, source, preview)
        return replace(picture, normals=preview.zero_filled_normals)
    if preview.truth is None:
        raise Unavailable(_NO_REFERENCE)
    picture = _intensities(content, preview.truth, source, preview)
    return replace(picture, normals=preview.true_normals)


def run_picture(
    content: Content,
    snapshot: ResultSnapshot,
    previous: ResultSnapshot | None,
    source: Source,
    field: Field,
) -> Picture:
    """Return a picture of a run, less its normals, which `normals_field` names."""
    result, span = snapshot.result, float(np.ptp(snapshot.preview.limits))
    lacking = f"{result.method} has none" if result.history or not result.params else "not stored"
    error_range = _ERROR_RANGE * span
    match content:
        case Content.RESULT:
            image = snapshot.image if snapshot.colour is None else snapshot.colour
            picture = _intensities(result.method, image, source, snapshot.preview)
            return replace(picture, levels_of=snapshot.image)
        case Content.PREVIOUS:
            before = _needed(previous, "run again first")
            label = scored_label(f"previous: {before.result.method}", before.snr)
            return _intensities(label, before.image, source, snapshot.preview)
        case Content.DIFFERENCE:
            before = _needed(previous, "run again first")
            difference = snapshot.remember(content, lambda: snapshot.image - before.image)
            reach = snapshot.remember("reach", lambda: _reach(difference, span))
            return _map("this run − previous", difference, (-reach, reach), _DIVERGING)
        case Content.ERROR:
            return _map(
                content, _needed(snapshot.error, _NO_REFERENCE), (0, error_range), "inferno"
            )
        case Content.CHANGE:
            reach = round_down(1.5 * error_range)  # Round, or the colour bar gets no ticks.
            return _map(content, snapshot.change, (-reach, reach), _DIVERGING)
        case Content.RESIDUAL:
            size, share = _needed(snapshot.residual, "press Run to see it")
            reach = snapshot.remember(content, lambda: _reach(size[size > 0], span))
            label = f"{content}  {100 * share:.2g} %"
            return _map(label, size, (0, reach), "inferno", in_kspace=True)
        case Content.RAW_NORMALS | Content.REGULARISED_NORMALS:
            _needed(snapshot.normals(field), lacking)
            label = _with_mean_angle(snapshot.name_of(field), snapshot, field)
            return _intensities(label, snapshot.image, source, snapshot.preview)
        case Content.ANGLE_ERROR:
            angles, mean = _needed(snapshot.angle_error(field), _NO_REFERENCE)
            label = f"angle: {snapshot.name_of(field).split(' normals')[0]} to true  {mean:.1f}°"
            return _map(label, angles, (0, 180), "magma")
        case Content.ORIENTATION:
            normals, matrix = _needed(snapshot.normals(field), lacking), source.screen_matrix
            hues = snapshot.remember(
                (field, matrix.tobytes()), lambda: orientation(normals, matrix)
            )
            label = f"{content} of {snapshot.name_of(field)}"
            return Picture(label=label, image=hues, limits=(0, 255), has_hues=True)
        case Content.EDGE_WEIGHTS:
            weights = _needed(result.edge_weights, lacking)
            lowest = min(np.floor(50 * np.percentile(weights[::2, ::2], 1)) / 50, 0.48)
            return _map(content, weights, (float(lowest), 0.5), "gist_heat_r")
        case Content.DIVERGENCE:
            return _map(content, _needed(result.divergence, lacking), (-3, 3), _DIVERGING)
        case Content.PHASE:
            phase = _needed(snapshot.phase, "the image is real")
            return _map(content, phase, (-np.pi, np.pi), "twilight")
        case _:
            maps = _needed(snapshot.coil_maps, "none were used")
            return _map(content, maps, limits_of(maps), "viridis")


def normals_field(content: Content, snapshot: ResultSnapshot, wanted: Field) -> Field:
    """Return the normals that a run's pane is about: its own kind, or else those `wanted`."""
    return _FIELDS.get(content) or snapshot.available(wanted)


def _intensities(label: str, image: Array, source: Source, preview: InputPreview) -> Picture:
    look = source.appearance
    return Picture(
        label=str(label),
        image=image,
        limits=look.limits or preview.limits,
        colormap=look.colormap,
        levels_of=image,
    )


def _map(label: str, image: Array, limits: Limits, colormap: str, **more: Any) -> Picture:
    return Picture(
        label=str(label), image=image, limits=limits, colormap=colormap, is_map=True, **more
    )


def _needed(value: Any, reason: str) -> Any:
    if value is None:
        raise Unavailable(reason)
    return value


def _reach(values: Array, span: float) -> float:
    """Return a round limit that few values exceed, so that the colour bar seldom changes."""
    largest = float(np.percentile(np.abs(values), 99.5)) if values.size else 0.0
    return round_down(2 * max(largest, 1e-7 * span))


def _with_mean_angle(name: str, snapshot: ResultSnapshot, field: Field) -> str:
    error = snapshot.angle_error(field)
    return name if error is None else f"{name}  {error[1]:.1f}° off"
