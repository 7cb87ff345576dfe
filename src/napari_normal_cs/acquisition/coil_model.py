"""How one slice's coils see the image: their mixing into virtual coils, and those coils' maps."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from .arrays import Array, Complexes, read_only
from .coil_mixing import Mixing, choose_mixing
from .coil_noise import estimated_covariance, scanned_covariance
from .espirit import estimate_coil_maps
from .fourier import root_sum_of_squares
from .samplers import CartesianSampler, Sampler

_CENTRAL_AREA = 1024  # Cells of the grid.
_TWO_SETS = (
    "One set of coil maps cannot explain the data, as when the object is wider than the field of "
    "view. Two sets are used, and their images are combined by root sum of squares."
)


@dataclass(frozen=True)
class CoilModel:
    """The virtual coils' `maps`, ``(sets, virtual, H, W)``, whose norm is at most 1 at any pixel.

    Given maps were divided by `given_peak` to make it so. It is None for estimated maps.
    """

    mixing: Mixing
    maps: Complexes
    given_peak: float | None = None

    @property
    def notes(self) -> tuple[str, ...]:
        """What was done to the coils."""
        return self.mixing.notes + ((_TWO_SETS,) if len(self.maps) > 1 else ())

    def sensitivities(self) -> Complexes:
        """Return the first set in the original coils, with unit norm."""
        if self.mixing.matrix is None:
            return self.maps[0]
        maps = self.mixing.unmix(self.maps[0])
        maps /= np.maximum(root_sum_of_squares(maps), np.float32(1e-20))
        return read_only(maps)

    def combine(self, images: Complexes) -> Complexes:
        """Join the sets' images, in the units of given maps or of the coils' root sum of squares.

        The phase is the first set's.
        """
        if self.given_peak is not None:
            return images[0] * np.float32(1 / self.given_peak)
        if len(images) == 1:
            return images[0] * np.sqrt(self._overlaps[0, 0].real)
        power = np.einsum("sij,stij,tij->ij", images.conj(), self._overlaps, images).real
        return np.sqrt(np.maximum(power, 0)) * np.exp(1j * np.angle(images[0]))

    @cached_property
    def _overlaps(self) -> Complexes:
        """The sets' inner products in the original coils, ``(sets, sets, H, W)``."""
        rows = (self.mixing.unmix(row) for row in self.maps.transpose(2, 1, 0, 3))
        return np.stack([np.einsum("csj,ctj->stj", row.conj(), row) for row in rows], axis=2)


def given_model(
    kspace: Complexes, sampler: Sampler, maps: Complexes, noise_scan: Complexes | None
) -> CoilModel:
    """Return the model of coils whose maps are known."""
    mixing = choose_mixing(_central(kspace, sampler), _noise(kspace, sampler, noise_scan))
    mixed = mixing.mix(maps)
    peak = float(root_sum_of_squares(mixed).max()) or 1.0
    return CoilModel(mixing, np.multiply(mixed[None], np.float32(1 / peak), order="C"), peak)


def estimated_model(
    kspace: Complexes, sampler: Sampler, calibration: Complexes | None, noise_scan: Complexes | None
) -> CoilModel | None:
    """Calibrate on a separate scan, or else on the centre of `kspace`; None if neither will do."""
    centre = None if calibration is None else _centre_of(calibration)
    signal = _central(kspace, sampler) if centre is None else centre.reshape(len(centre), -1)
    mixing = choose_mixing(signal, _noise(kspace, sampler, noise_scan))
    centre = sampler.calibration(mixing.mix(kspace)) if centre is None else mixing.mix(centre)
    if centre is None or not centre.any():
        return None
    return CoilModel(mixing, estimate_coil_maps(centre, sampler.shape))


def _centre_of(calibration: Complexes) -> Complexes | None:
    return CartesianSampler(np.asarray(calibration.any(0))).calibration(calibration)


def _noise(kspace: Complexes, sampler: Sampler, scan: Complexes | None) -> Array | None:
    scanned = None if scan is None else scanned_covariance(scan)
    return estimated_covariance(kspace, sampler) if scanned is None else scanned


def _central(kspace: Complexes, sampler: Sampler) -> Complexes:
    """Return the samples nearest DC, each weighted for the area that it stands for."""
    areas = sampler.areas[sampler.mask].astype(np.float32)
    order = np.argsort(sampler.radius[sampler.mask], kind="stable")
    nearest = order[areas[order].cumsum() <= _CENTRAL_AREA]
    rows, columns = np.nonzero(sampler.mask)
    return kspace[:, rows[nearest], columns[nearest]] * np.sqrt(areas[nearest])
