"""Which encoding a measurement has."""

from ..acquisition.measurement import Measurement
from .blur import BlurEncoding
from .coils import CoilEncoding
from .counts import CountsEncoding
from .encoding import Encoding
from .fourier import FourierEncoding
from .trajectory import TrajectoryEncoding
from .widening import with_room


def encoding_of(measurement: Measurement, *, calibrate: bool = True) -> Encoding:
    """Return a measurement's encoding. Without `calibrate`, coils are left apart, with no maps."""
    if measurement.psf is not None:
        return (BlurEncoding if measurement.gain is None else CountsEncoding)(measurement)
    measurement = with_room(measurement) if calibrate else measurement
    if calibrate and measurement.sensitivities is not None:
        return CoilEncoding(measurement)
    return (FourierEncoding if measurement.trajectory is None else TrajectoryEncoding)(measurement)
