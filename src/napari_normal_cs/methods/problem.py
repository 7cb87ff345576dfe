"""A measurement in the solvers' terms, and the way back to the user's."""

from functools import cached_property

import numpy as np

from ..acquisition.arrays import Array, Floats, crop
from ..acquisition.fourier import root_sum_of_squares
from ..acquisition.measurement import Measurement
from ..acquisition.noise import kspace_noise
from ..acquisition.restoration import transfer_function
from ..solvers.channels import pixel_norm, to_complex
from ..solvers.data_terms import CoilTerm, DataTerm, FourierTerm

_COIL_BY_COIL = (
    "There is no calibration region to estimate coil maps from, so each coil's image is "
    "reconstructed, with shared edges, and they are combined by root sum of squares."
)


class Problem:
    """The data term of a measurement, rescaled so that the image spans about 1."""

    def __init__(self, measurement: Measurement) -> None:
        self.measurement = measurement
        self.scale = measurement.intensity_scale()
        self.notes = measurement.notes
        self._unit = self.scale
        kspace = measurement.kspace * np.float32(1 / self.scale)
        self.data: DataTerm
        if (maps := measurement.sensitivities) is not None:
            peak = float(root_sum_of_squares(maps).max())
            self.data = CoilTerm(kspace, measurement.mask, maps / peak)
            self._unit /= peak
            return
        transfer: Array = measurement.mask
        if measurement.psf is not None:
            transfer = transfer * transfer_function(measurement.psf, measurement.shape)
        if measurement.coil_axis is not None:
            self.notes += (_COIL_BY_COIL,)
        self.data = FourierTerm.from_kspace(kspace, transfer, real=measurement.real)

    @cached_property
    def noise(self) -> float:
        """The noise's standard deviation, known or estimated, as a share of the image's range."""
        known = self.measurement.noise_std
        if known is None:
            return kspace_noise(self.measurement.kspace, self.measurement.mask) / self.scale
        return known / self.scale

    def to_image(self, channels: Floats) -> Array:
        """Return a solver's image as the user's: joined, cropped and in the input's units."""
        scaled = crop(channels, self.measurement.image_shape) * np.float32(self._unit)
        if len(scaled) == 1:
            return scaled[0]
        if len(scaled) == 2:
            return to_complex(scaled)[0]
        magnitude = crop(pixel_norm(channels), self.measurement.image_shape) * self._unit
        return magnitude.astype(np.complex64)
