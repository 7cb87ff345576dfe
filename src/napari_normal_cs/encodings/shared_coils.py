"""Coil maps for slices that are solved together."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from ..acquisition.coil_model import CoilModel
from ..acquisition.problem import Problem

Scan = Problem[Any]


def of_series(series: Scan, frames: Sequence[Scan]) -> list[CoilModel | None]:
    """Return each frame's coils. Unless they are given, all frames have the same.

    They come from the middle frame or, if the frames fill each other's gaps, from all together.
    """
    if not series.operator.has_coils or series.operator.coil_maps is not None:
        return [frame.coil_model for frame in frames]
    middle = frames[len(frames) // 2]
    if np.ndim(series.operator.trajectory) == 4:
        return [_all_shots(series, middle).coil_model] * len(frames)
    return [middle.coil_model or _mean_frame(series, middle).coil_model] * len(frames)


def of_volume(slices: Sequence[Scan]) -> list[CoilModel | None]:
    """Return each slice's coils. The phase of estimated maps runs on from one to the next."""
    models, last = [each.coil_model for each in slices], None
    for n, model in enumerate(models):
        if model is not None and model.given_peak is None:
            maps = model.sensitivities()
            turn = np.complex64(1 if last is None else np.exp(1j * np.angle(np.vdot(maps, last))))
            models[n], last = replace(model, maps=model.maps * turn), maps * turn
    return models


def _mean_frame(series: Scan, middle: Scan) -> Scan:
    times = _masks(series).sum(0)
    mean = (series.data.sum(0) / np.maximum(times, 1)).astype(np.complex64)
    return replace(middle, data=mean, operator=replace(middle.operator, mask=times > 0))


def _all_shots(series: Scan, middle: Scan) -> Scan:
    mask, points = np.concatenate(_masks(series)), np.concatenate(series.operator.trajectory)
    operator = replace(middle.operator, mask=mask, trajectory=points, density=None)
    return replace(middle, data=np.concatenate(series.data, axis=-2), operator=operator)


def _masks(series: Scan) -> Any:
    return np.broadcast_to(series.operator.mask, (*series.stack_shape, *series.data.shape[-2:]))
