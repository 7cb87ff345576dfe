"""Scoring parameters with no reference image, from the samples alone."""

from dataclasses import replace

import numpy as np
from scipy.ndimage import gaussian_filter

from ..acquisition.arrays import Array, Mask, crop
from ..acquisition.coils import calibration_region
from ..acquisition.fourier import mirror, to_image, to_kspace
from ..acquisition.measurement import Measurement
from ..acquisition.restoration import transfer_function
from ..acquisition.simulation import add_noise
from ..methods.parameters import Params
from ..methods.problem import Problem
from ..methods.registry import begin, find_method
from ..methods.run import Cache, Work

_HELD_OUT = 0.1
_DENSITY_BLUR = 2.0  # Samples.
_DENSEST_HELD = 0.9
_PROBE = 0.3  # Of the noise's standard deviation.
_NEGLIGIBLE_NOISE = 1e-3


class Validator:
    """Estimates the squared error that given parameters would leave, in two parts.

    *Where nothing was sampled*: some samples are held out and predicted from the rest. Each one's
    error stands for the unsampled points around it, and so weighs ``(1 − p) / p`` at local
    density p.

    *Where noisy samples were fitted*: Stein's unbiased risk estimate, whose divergence comes from
    a second solve with a little more noise. Blur is undone first, as far as the noise allows.
    """

    def __init__(self, measurement: Measurement, seed: int) -> None:
        problem = Problem(measurement)
        self._scale, self._noise = problem.scale, problem.noise
        held, self._weights = _hold_out(measurement, np.random.default_rng(seed))
        self._samples = measurement.kspace / np.float32(problem.scale)
        # Parameters keep their meaning, and coil maps their quality, on the smaller set.
        self._training = replace(
            measurement,
            mask=measurement.mask & ~held,
            scale=problem.scale,
            coil_maps=measurement.sensitivities,
        )
        self._caches = Cache(), Cache()

        self._blur: Array = self._training.mask
        self._unblur: Array = self._training.mask
        if measurement.psf is not None:
            self._blur = transfer_function(measurement.psf, measurement.shape)
            damping = max(self._noise, _NEGLIGIBLE_NOISE) ** 2 * (measurement.psf.size > 1)
            self._unblur = self._blur.conj() / (np.abs(self._blur) ** 2 + 10 * damping)

        self._probed: Measurement | None = None
        if self._noise > _NEGLIGIBLE_NOISE:
            blank = np.zeros(self._samples.shape, np.float32 if measurement.real else np.complex64)
            self._probe = to_kspace(add_noise(blank, _PROBE * self._noise, seed + 1))
            noisier = self._training.kspace + self._probe * problem.scale
            self._probed = replace(self._training, kspace=noisier)

    def score(self, method: str, params: Params) -> Work[float]:
        """Return the data's energy over the estimated error plus noise, in decibels."""
        predicted = yield from self._predict(self._training, method, params, self._caches[0])
        error = np.sum(self._weights * np.abs(predicted - self._samples) ** 2)
        error += np.sum(np.abs(self._seen(self._blur * predicted - self._samples)) ** 2)
        if self._probed is not None:
            moved = yield from self._predict(self._probed, method, params, self._caches[1])
            response = self._seen(self._blur * (moved - predicted))
            error += 2 * np.vdot(self._seen(self._probe), response).real / _PROBE**2
        energy = np.sum(np.abs(self._samples) ** 2)
        return float(10 * np.log10((energy + 1e-20) / max(error, 1e-20)))

    def _seen(self, kspace: Array) -> Array:
        """Return what a change of the fitted samples does to the image that is shown."""
        return crop(to_image(self._unblur * kspace), self._training.image_shape)

    def _predict(self, data: Measurement, name: str, params: Params, cache: Cache) -> Work[Array]:
        method = find_method(name)
        run = begin(data, method, params, cache)
        yield from method.loop(run)
        kspace = run.problem.to_kspace(run.image) if run.history else data.kspace
        return kspace / np.float32(self._scale)


def _hold_out(measurement: Measurement, rng: np.random.Generator) -> tuple[Mask, Array]:
    """Return the samples to hold out, and the weight of each one's squared error."""
    mask, draw = measurement.mask, rng.random(measurement.shape)
    known = mask
    if measurement.real:  # A sample's mirror image would give it away, so they go together.
        known, draw = mask | mirror(mask), (draw + mirror(draw)) % 1
    density = gaussian_filter(known.astype(float), _DENSITY_BLUR, mode="wrap")
    held = mask & (draw < _HELD_OUT) & (density < _DENSEST_HELD)
    held[tuple(size // 2 for size in mask.shape)] = False
    if measurement.coil_axis is not None and (region := calibration_region(mask)):
        held[region] = False
    if np.array_equal(held, mask):
        held[:] = False
    weights = np.zeros(mask.shape)
    weights[held] = (1 - density[held]) / density[held] / _HELD_OUT
    # An unpaired sample of a real image stands for its mirror image too.
    return held, weights * (2 - mirror(mask) if measurement.real else 1)
