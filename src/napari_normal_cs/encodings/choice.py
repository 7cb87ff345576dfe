"""Which encoding a measurement has."""

from typing import Any

import numpy as np

from ..acquisition.coil_model import CoilModel
from ..acquisition.measurement import Measurement, problem_of
from ..acquisition.problem import Convolution, Problem
from . import shared_coils
from .coils import CoilEncoding
from .convolution import ConvolutionEncoding
from .counts import BlurredCounts, StabilisedCounts
from .encoding import Encoding
from .field_of_view import with_room
from .former_counts import PoissonNoise, SievedCounts
from .fourier import BlurredKspace, FourierEncoding
from .stack import StackEncoding
from .trajectory import TrajectoryEncoding


def encoding_of(
    measurement: Measurement, *, calibrate: bool = True, joint: str | None = None
) -> Encoding:
    """Return a measurement's encoding. Without `calibrate`, coils are left apart, with no maps."""
    problem = with_room(problem_of(measurement)) if calibrate else problem_of(measurement)
    if joint is None or (joint == "volume" and isinstance(problem.operator, Convolution)):
        return _of_one(problem, problem.coil_model if calibrate else None)
    return StackEncoding(problem, joint, _of_slices(problem, joint, calibrate))


def encoding_of_image(
    problem: Problem[Convolution], photons: PoissonNoise | None = None
) -> ConvolutionEncoding:
    """Return the encoding of an observed image or volume."""
    if not problem.noise.gain:
        return ConvolutionEncoding(problem)
    if not problem.noise.stabilise:
        return SievedCounts(problem, photons)
    return (BlurredCounts if problem.is_blurred_counts else StabilisedCounts)(problem)


def _of_one(problem: Problem[Any], coils: CoilModel | None) -> Encoding:
    if isinstance(problem.operator, Convolution):
        return encoding_of_image(problem)
    if coils is not None:
        return CoilEncoding(problem, coils)
    if problem.operator.trajectory is not None:
        return TrajectoryEncoding(problem)
    return (FourierEncoding if problem.operator.psf is None else BlurredKspace)(problem)


def _of_slices(stack: Problem[Any], joint: str, calibrate: bool) -> list[Encoding]:
    slices = [stack.at((n,)) for n in range(stack.stack_shape[0])]
    models: list[CoilModel | None] = [None] * len(slices)
    if calibrate and joint == "series":
        models = shared_coils.of_series(stack, slices)
    elif calibrate:
        models = shared_coils.of_volume(slices)
    if not all(models):  # Images with maps and images without could share no edges.
        models = [None] * len(slices)
    parts = list(map(_of_one, slices, models))
    leader = max(parts, key=lambda part: float(np.nansum(abs(part.problem.data))))
    leader.scale = stack.intensity_scale()
    for part in parts:
        part.follow(leader)
    return parts
