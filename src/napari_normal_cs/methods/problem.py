"""A measurement in the solvers' terms, and the way back to the user's."""

from functools import cached_property

import numpy as np

from ..acquisition.arrays import Array, Floats, Shape, crop
from ..acquisition.fourier import peak_offset, root_sum_of_squares, to_kspace, wave
from ..acquisition.measurement import Measurement
from ..acquisition.noise import kspace_noise
from ..acquisition.restoration import transfer_function
from ..solvers.channels import pixel_norm, to_complex
from ..solvers.data_terms import CoilTerm, DataTerm, FourierTerm

_SMALLEST_SCAN = 32  # A smaller plane has no peak to speak of.
_COIL_BY_COIL = (
    "There is no calibration region to estimate coil maps from, so each coil's image is "
    "reconstructed, with shared edges, and they are combined by root sum of squares."
)


class Problem:
    """The data term of a measurement, rescaled so that the image spans about 1.

    Everything is worked out when first needed, so that zero-filling estimates no coil maps.
    """

    def __init__(self, measurement: Measurement) -> None:
        self.measurement = measurement

    @cached_property
    def scale(self) -> float:
        """The intensity that becomes 1."""
        return self.measurement.intensity_scale()

    @cached_property
    def zero_filled(self) -> Array:
        """The image to show until there is a better one, of the same type as that."""
        image = self.measurement.zero_filled()
        return image if self.measurement.real else image.astype(np.complex64)

    @cached_property
    def data(self) -> DataTerm:
        """The data term: through coil maps if there are any, and otherwise diagonal."""
        measurement = self.measurement
        kspace = np.multiply(measurement.kspace, np.float32(1 / self.scale), order="C")
        if (maps := measurement.sensitivities) is not None:
            return CoilTerm(kspace, measurement.mask, maps / self._map_peak)
        transfer: Array = measurement.mask
        if measurement.psf is not None:
            transfer = transfer * transfer_function(measurement.psf, measurement.shape)
        if any(self._echo):
            kspace, transfer = (
                np.roll(each, np.negative(self._echo), (-2, -1)) for each in (kspace, transfer)
            )
        return FourierTerm.from_kspace(kspace, transfer, real=measurement.real)

    @cached_property
    def _echo(self) -> Shape:
        """How far a scan's peak is off centre, where the solver should undo that.

        It tilts the image's phase, and TV would take the tilt for detail.
        """
        measurement = self.measurement
        if (
            measurement.real
            or min(measurement.shape) < _SMALLEST_SCAN
            or measurement.sensitivities is not None
        ):
            return 0, 0
        return peak_offset(measurement.kspace)

    def _tilted(self, image: Array) -> Array:
        if not any(self._echo):
            return image
        down, along = map(wave, self.measurement.shape, self._echo)
        return image * down[:, None] * along

    @cached_property
    def _map_peak(self) -> float:
        maps = self.measurement.coil_maps
        return 1.0 if maps is None else float(root_sum_of_squares(maps).max())

    @property
    def notes(self) -> tuple[str, ...]:
        """What solving this problem assumes."""
        has_coils = self.measurement.coil_axis is not None
        return (_COIL_BY_COIL,) if has_coils and self.measurement.sensitivities is None else ()

    @cached_property
    def noise(self) -> float:
        """The noise's standard deviation, known or estimated, as a share of the image's range."""
        known = self.measurement.noise_std
        if known is None:
            return kspace_noise(self.measurement.kspace, self.measurement.mask) / self.scale
        return known / self.scale

    @property
    def faintest(self) -> float:
        """The contrast of one pixel that is as large as the noise, once it is blurred."""
        psf = self.measurement.psf
        return self.noise if psf is None else self.noise / float(np.linalg.norm(psf))

    def to_image(self, channels: Floats) -> Array:
        """Return a solver's image as the user's: joined, cropped and in the input's units."""
        image: Array
        if len(channels) == 1:
            image = channels[0]
        elif len(channels) > 2:
            image = pixel_norm(channels).astype(np.complex64)
        elif isinstance(self.data, CoilTerm) and self.measurement.coil_maps is None:
            image = self.data.with_unexplained(to_complex(channels))[0]
        else:
            image = self._tilted(to_complex(channels)[0])
        unit = np.float32(self.scale / self._map_peak)
        return crop(image, self.measurement.image_shape) * unit

    def to_kspace(self, channels: Floats) -> Array:
        """Return all the k-space that a solver's image predicts, before any blur."""
        image = channels if len(channels) == 1 else self._tilted(to_complex(channels))
        if (maps := self.measurement.sensitivities) is not None:
            image = image * maps / self._map_peak
        return to_kspace(image).reshape(self.measurement.kspace.shape) * np.float32(self.scale)
