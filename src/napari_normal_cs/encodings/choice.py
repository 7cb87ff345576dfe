"""Which encoding a measurement has."""

from typing import Any

from ..acquisition.coil_model import CoilModel
from ..acquisition.measurement import Measurement, as_measurement, problem_of
from ..acquisition.problem import Convolution, Problem
from . import shared_coils
from .coils import CoilEncoding
from .convolution import ConvolutionEncoding
from .encoding import Encoding
from .field_of_view import with_room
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


def _of_one(problem: Problem[Any], coils: CoilModel | None) -> Encoding:
    if isinstance(problem.operator, Convolution):
        return ConvolutionEncoding(problem)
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
    leader = max(parts, key=lambda part: _detail(part.problem))
    leader.scale = stack.intensity_scale()
    for part in parts:
        part.follow(leader)
    return parts


def _detail(problem: Problem[Any]) -> float:
    """Return the sum of k-space's magnitudes, where it matters which slice the others follow."""
    is_white = isinstance(problem.operator, Convolution) and not problem.noise.gain
    return 0.0 if is_white else float(abs(as_measurement(problem).kspace).sum())
