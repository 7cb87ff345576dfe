"""Photon counts with ``stabilise=False``: the model of files in formats 1 and 2.

Its sieve and its alpha come from formulas. It is kept so that such a stack resumes, and such a
recipe runs, with the model that it was made for.
"""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Self

import numpy as np
import scipy

from .. import defaults
from ..acquisition.arrays import Array, Floats
from ..acquisition.edge_width import scene_width
from ..acquisition.noise_model import NoiseModel
from ..acquisition.problem import Convolution, Problem
from ..acquisition.psf import gaussian, in_plane
from ..solvers.convolution import BlurTerm
from ..solvers.data_terms import DataTerm
from ..solvers.gradient import AxisWeights
from ..solvers.splitting import Fidelity, Poisson
from .convolution import ConvolutionEncoding
from .encoding import Statistics
from .voxels import alpha_gain

_GENTLY = 0.01  # A `BlurTerm.share` that holds a volume's photon noise back for longer.
_LEAST_NOISE = 1e-4
_WIDEST_SIEVE = 3.0  # Pixels. Its reach is about that of the image's margin.


@dataclass(frozen=True)
class PoissonNoise:
    """The noise and the edge width of an image or a volume, whose values span about 1.

    A pixel's variance is ``gain · (value − zero)``, where read noise puts `zero` below the offset.

    The result is u smoothed by a Gaussian, the sieve (Snyder and Miller, 1985), which is part of A.
    Without it, total variation would cut soft beads and cells into terraces.

    Attributes
    ----------
    noise
        The noise's standard deviation where the light is: pixels count by their brightness.
    lit_share
        The share of the image that its light would fill, were it evenly bright.
    sieve
        The sieve's standard deviation along each axis.
    passed
        The share of white noise's power that the PSF and the sieve together let through.
    """

    gain: float
    zero: float
    noise: float
    lit_share: float
    sieve: tuple[float, ...]
    passed: float

    @property
    def faintest(self) -> float:
        """The contrast of one pixel that is as large as the noise."""
        return float(self.noise / self.passed**0.5)

    @property
    def alpha_factor(self) -> float:
        """The less of the image is lit, the more the floor holds the noise down by itself."""
        rule = defaults.PHOTONS
        weight = rule.weight * self.passed**-defaults.ALPHA.blur_power
        return float(weight * self.lit_share**-rule.lit_power * self.noise**-rule.noise_power)

    @property
    def notes(self) -> tuple[str, ...]:
        """What the sieve does to the result."""
        if self.sieve[-1] < 0.3:
            return ()
        return (f"The result's edges are as soft as a Gaussian of {self.sieve[-1]:.1f} pixels.",)

    def likelihood(self, observed: Floats, norm: float) -> Poisson:
        """Return the cost of ``Au / norm``: ``½‖Au − f‖²`` where the variance is ``noise²``."""
        return Poisson(observed / norm, self.zero / norm, norm * self.noise**2 / self.gain)

    def std_at(self, observed: Floats) -> Floats:
        """Each pixel's own count stands for its variance, which keeps Stein's estimate unbiased."""
        return np.sqrt(self.gain * np.maximum(observed - self.zero, 0))


class SievedCounts(ConvolutionEncoding):
    """Counts, with their Poisson likelihood. A is a convolution with the PSF and a sieve.

    Blocks of one volume are given the same `photons`, to be restored alike.
    """

    def __init__(self, problem: Problem[Convolution], photons: PoissonNoise | None = None) -> None:
        super().__init__(problem)
        self._is_periodic = False
        if photons is not None:
            self.photons = photons

    @cached_property
    def photons(self) -> PoissonNoise:
        """The noise and the sieve."""
        return measure_photons(
            self.samples[0], self.problem.noise, self._psf, self.scale, self.axes
        )

    @cached_property
    def statistics(self) -> Statistics:
        photons, white = self.photons, super().statistics
        weight = alpha_gain(self.axes) * photons.alpha_factor
        return replace(white, faintest=photons.faintest, alpha_factor=weight)

    @property
    def notes(self) -> tuple[str, ...]:
        return super().notes + self.photons.notes

    def follow(self, leader: Self) -> None:
        super().follow(leader)
        self.photons = leader.photons

    def _data_term(self) -> DataTerm:
        term = super()._data_term()
        return replace(term, share=_GENTLY) if self.joint and isinstance(term, BlurTerm) else term

    def _fidelity(self) -> Fidelity:
        return self.photons.likelihood(self.samples, self._blur.norm)

    def _join(self, image: Floats) -> Array:
        floor = np.float32(self._floor if self.problem.unknown.nonnegative else -np.inf)
        return scipy.ndimage.gaussian_filter(
            np.maximum(image[0], floor), self.photons.sieve, mode="wrap"
        )

    @cached_property
    def _noise(self) -> float:
        return self.photons.noise

    def _noise_at(self, samples: Array) -> Array:
        return self.photons.std_at(samples)

    @cached_property
    def _kernel(self) -> Array:
        return scipy.signal.convolve(self._psf, gaussian(*self.photons.sieve)).astype(np.float32)


def measure_photons(
    observed: Floats, camera: NoiseModel, psf: Array, scale: float, axes: AxisWeights
) -> PoissonNoise:
    """Return the noise of an `observed` image or volume, which was divided by `scale`."""
    assert camera.gain is not None
    gain, floor = camera.gain / scale, (camera.offset or 0.0) / scale
    gain, zero = gain * camera.correlation**2, camera.zero / scale
    light = np.maximum(scipy.ndimage.uniform_filter(observed.astype(float), 3) - floor, 0) + 1e-12
    level = np.average(light, weights=light) + floor
    noise = float(max(gain * (level - zero), _LEAST_NOISE**2) ** 0.5)
    lit_share = max(float(light.mean() ** 2 / np.mean(light**2)), 0.02)
    # A scene that fills the image has no floor to hold its noise down.
    widths = (1 + lit_share / 4) * _sieve_widths(observed, psf, axes)
    sieve = tuple(np.minimum(widths, _WIDEST_SIEVE).tolist())
    passed = float(np.sum(scipy.signal.convolve(psf, gaussian(*sieve)) ** 2))
    return PoissonNoise(gain, zero, noise, lit_share, sieve, passed)


def _sieve_widths(observed: Floats, psf: Array, axes: AxisWeights) -> Array:
    """Return the widths of the scene's own edges, or part of the PSF's."""
    own = scene_width(observed, psf)
    widths = [float(4 * np.pi * np.sum(in_plane(psf) ** 2)) ** -0.5] * 2
    if psf.ndim == 3:  # A long PSF is no reason to make the scene longer than it is wide.
        along_z = 1 / float((4 * np.pi) ** 0.5 * np.sum(psf.sum((1, 2)) ** 2))
        widths.insert(0, min(along_z, widths[0] * axes[0] / max(axes[1:])))
    scene = own * np.divide(axes, max(axes[-2:]))
    rule = defaults.PHOTONS
    return np.maximum(rule.share_of_edges * scene, rule.share_of_psf * np.array(widths))
