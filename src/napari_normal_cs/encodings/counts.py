"""An observed image, blurred or not, whose noise is that of counting photons."""

from functools import cached_property
from typing import Self

import numpy as np
import scipy
from scipy import fft

from ..acquisition.arrays import Array, Floats, Mask, Shape, centre_window, crop
from ..acquisition.fourier import to_image, to_kspace
from ..acquisition.psf import gaussian
from ..acquisition.softness import softness
from ..solvers.data_terms import DataTerm
from ..solvers.splitting import Poisson, SplitTerm
from .blur import BlurEncoding

_LEAST_NOISE = 1e-4
_SHARE_OF_SOFTNESS = 0.9
_SHARE_OF_PSF = 0.4
_WIDEST_SIEVE = 3.0  # Pixels. Its reach is about that of the image's margin.


class CountsEncoding(BlurEncoding):
    """A is a convolution, and the data term is a shifted Poisson likelihood.

    A pixel's variance is ``gain · (value − zero)``, where read noise puts `zero` below the offset.
    The likelihood is scaled to match ``½‖Au − f‖²`` where that variance is ``noise²``. The margin
    of the padded image counts as not observed.

    The result is u smoothed by a Gaussian, the sieve (Snyder and Miller, 1985), which is part of A.
    Without it, total variation would cut soft beads and cells into terraces.
    """

    @cached_property
    def noise(self) -> float:
        """The noise's standard deviation where the light is: pixels count by their brightness."""
        level = np.average(self._light, weights=self._light) + self._floor
        return float(max(self._gain * (level - self._zero), _LEAST_NOISE**2) ** 0.5)

    @cached_property
    def sieve_width(self) -> float:
        """The sieve's standard deviation: that of the scene's own edges, or part of the PSF's.

        It is a little wider for a scene that fills the image, where the floor holds no noise down.
        """
        own = softness(self._observed[0].astype(np.float64), self._psf)
        psf_width = float(4 * np.pi * np.sum(self._psf**2)) ** -0.5
        width = max(_SHARE_OF_SOFTNESS * own, _SHARE_OF_PSF * psf_width)
        return min(width * (1 + self._lit_share / 4), _WIDEST_SIEVE)

    @property
    def faintest(self) -> float:
        return self.noise / float(np.linalg.norm(self._kernel))

    @property
    def alpha_factor(self) -> float:
        """The less of the image is lit, the more the floor holds the noise down by itself."""
        blur = float(np.sum(self._kernel**2)) ** -0.45
        return float(0.3 * blur * self._lit_share**-1.3 * self.noise**-0.25)

    @property
    def notes(self) -> tuple[str, ...]:
        if self.sieve_width < 0.3:
            return ()
        return (f"The result's edges are as soft as a Gaussian of {self.sieve_width:.1f} pixels.",)

    def forward(self, image: Floats) -> Array:
        return super().forward(image) * self._sieve

    def adjoint(self, samples: Array) -> Floats:
        return super().adjoint(samples * self._sieve)

    def altered(self, mask: Mask, samples: Array) -> Self:
        _ = self._sieve, self._light
        return super().altered(mask, samples)

    def misfit(self, image: Floats) -> Array:
        return self._without_margin(super().misfit(image))

    def draw_noise(self, rng: np.random.Generator) -> Array:
        """Each pixel's own count stands for its variance, which keeps Stein's estimate unbiased."""
        variance = self._gain * np.maximum(to_image(self.samples).real - self._zero, 0)
        return to_kspace(np.sqrt(variance) * rng.standard_normal(variance.shape, np.float32))

    def effect(self, change: Array) -> Array:
        return super().effect(self._without_margin(change))

    def _data_term(self) -> DataTerm:
        transfer = self._transfer * self._sieve
        norm = float(np.abs(transfer).max())  # Above 1 only if the PSF has negative values.
        blur = _CroppedBlur(transfer / norm, self.measurement.image_shape)
        weight = norm * self.noise**2 / self._gain
        likelihood = Poisson(self._observed / norm, self._zero / norm, weight)
        return SplitTerm(blur, likelihood, to_image(self.samples).real.copy(), real=True)

    def _join(self, image: Floats) -> Array:
        return scipy.ndimage.gaussian_filter(image[0], self.sieve_width, mode="wrap")

    def _without_margin(self, kspace: Array) -> Array:
        inside = np.zeros(self.sampler.shape, bool)
        inside[centre_window(inside.shape, self.measurement.image_shape)] = True
        return to_kspace(to_image(kspace) * inside)

    @cached_property
    def _sieve(self) -> Floats:
        """The factor by which the sieve multiplies k-space."""
        rows, columns = self.sampler.shape
        point = np.zeros((1, rows, columns), np.float32)
        point[0, rows // 2, columns // 2] = (rows * columns) ** 0.5
        return to_kspace(self._join(point)).real.copy()

    @property
    def _kernel(self) -> Array:
        """The PSF and the sieve together."""
        return scipy.signal.convolve(self._psf, gaussian(self.sieve_width))

    @cached_property
    def _light(self) -> Array:
        """The observed image above its floor, with less noise."""
        smooth = scipy.ndimage.uniform_filter(self._observed[0].astype(np.float64), 3)
        return np.maximum(smooth - self._floor, 0) + 1e-12

    @property
    def _lit_share(self) -> float:
        """The share of the image that its light would fill, were it evenly bright."""
        return max(float(self._light.mean() ** 2 / np.mean(self._light**2)), 0.02)

    @property
    def _observed(self) -> Floats:
        return crop(to_image(self.samples).real, self.measurement.image_shape)

    @property
    def _gain(self) -> float:
        assert self.measurement.gain is not None
        return self.measurement.gain / self.scale

    @property
    def _zero(self) -> float:
        return self._floor - ((self.measurement.noise_std or 0.0) / self.scale) ** 2 / self._gain


class _CroppedBlur:
    """Convolves a padded image, given the centred `transfer`, and keeps the `observed` centre."""

    def __init__(self, transfer: Array, observed: Shape) -> None:
        self._shape, self._window = transfer.shape, centre_window(transfer.shape, observed)
        self._transfer = fft.ifftshift(transfer)[:, : transfer.shape[1] // 2 + 1].copy()

    def forward(self, planes: Array) -> Array:
        return self._filtered(planes, self._transfer)[..., *self._window]

    def adjoint(self, samples: Array) -> Array:
        planes = np.zeros((len(samples), *self._shape), samples.dtype)
        planes[..., *self._window] = samples
        return self._filtered(planes, self._transfer.conj())

    def _filtered(self, planes: Array, transfer: Array) -> Array:
        return fft.irfft2(fft.rfft2(planes) * transfer, self._shape)
