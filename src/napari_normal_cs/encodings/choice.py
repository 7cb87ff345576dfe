"""Which encoding a measurement has."""

from ..acquisition.coil_model import CoilModel
from ..acquisition.measurement import Measurement
from . import shared_coils
from .blur import BlurEncoding
from .coils import CoilEncoding
from .counts import CountsEncoding
from .encoding import Encoding
from .field_of_view import with_room
from .fourier import FourierEncoding
from .stack import StackEncoding
from .trajectory import TrajectoryEncoding
from .volume import ObservedVolume


def encoding_of(
    measurement: Measurement, *, calibrate: bool = True, joint: str | None = None
) -> Encoding:
    """Return a measurement's encoding. Without `calibrate`, coils are left apart, with no maps."""
    if joint == "volume" and measurement.psf is not None:
        return ObservedVolume(measurement)
    measurement = with_room(measurement) if calibrate else measurement
    if joint is not None:
        return StackEncoding(measurement, joint, _of_slices(measurement, joint, calibrate))
    return _of_slice(measurement, measurement.coil_model if calibrate else None)


def _of_slice(measurement: Measurement, coils: CoilModel | None) -> Encoding:
    if measurement.psf is not None:
        return (BlurEncoding if measurement.gain is None else CountsEncoding)(measurement)
    if coils is not None:
        return CoilEncoding(measurement, coils)
    return (FourierEncoding if measurement.trajectory is None else TrajectoryEncoding)(measurement)


def _of_slices(stack: Measurement, joint: str, calibrate: bool) -> list[Encoding]:
    slices = [stack.slice(n) for n in range(stack.stack_shape[0])]
    models: list[CoilModel | None] = [None] * len(slices)
    if calibrate and joint == "series":
        models = shared_coils.of_series(stack, slices)
    elif calibrate:
        models = shared_coils.of_volume(slices)
    if not all(models):  # Images with maps and images without could share no edges.
        models = [None] * len(slices)
    parts = list(map(_of_slice, slices, models))
    leader = max(parts, key=lambda part: float(abs(part.measurement.kspace).sum()))
    leader.scale = stack.intensity_scale()
    for part in parts:
        part.follow(leader)
    return parts
