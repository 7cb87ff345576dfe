"""Coil maps for slices that are solved together."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from ..acquisition.coil_model import CoilModel
from ..acquisition.measurement import Measurement


def of_series(series: Measurement, frames: Sequence[Measurement]) -> list[CoilModel | None]:
    """Return each frame's coils. Unless they are given, all frames have the same.

    They come from the middle frame or, if the frames fill each other's gaps, from all together.
    """
    if series.coil_axis is None or series.coil_maps is not None:
        return [frame.coil_model for frame in frames]
    middle = frames[len(frames) // 2]
    if series.trajectory is not None and series.trajectory.ndim == 4:
        return [_all_shots(series, middle).coil_model] * len(frames)
    return [middle.coil_model or _mean_frame(series, middle).coil_model] * len(frames)


def of_volume(slices: Sequence[Measurement]) -> list[CoilModel | None]:
    """Return each slice's coils. The phase of estimated maps runs on from one to the next."""
    models, last = [each.coil_model for each in slices], None
    for n, model in enumerate(models):
        if model is not None and model.given_peak is None:
            maps = model.sensitivities()
            turn = np.complex64(1 if last is None else np.exp(1j * np.angle(np.vdot(maps, last))))
            models[n], last = replace(model, maps=model.maps * turn), maps * turn
    return models


def _mean_frame(series: Measurement, middle: Measurement) -> Measurement:
    times = np.broadcast_to(series.mask, (*series.stack_shape, *middle.mask.shape)).sum(0)
    return replace(middle, kspace=series.kspace.sum(0) / np.maximum(times, 1), mask=times > 0)


def _all_shots(series: Measurement, middle: Measurement) -> Measurement:
    assert series.trajectory is not None
    masks = np.broadcast_to(series.mask, series.trajectory.shape[:-1])
    return replace(
        middle,
        kspace=np.concatenate(series.kspace, axis=-2),
        mask=np.concatenate(masks),
        trajectory=np.concatenate(series.trajectory),
        density=None,
    )
