"""Sampling along a trajectory."""

import zlib
from dataclasses import dataclass, field
from functools import cached_property, lru_cache
from math import comb
from typing import Self

import numpy as np
import scipy
from numpy.lib.stride_tricks import sliding_window_view

from .arrays import Array, Complexes, Floats, Mask, Shape, read_only
from .fourier import to_kspace
from .nufft import Nufft
from .samplers import Sampler

_DENSITY_ITERATIONS = 12
_NORM_ITERATIONS = 12
_NOISE_ORDER = 12  # Of the differences along a shot that leave only its fastest changes.
_CENTRE = 8  # Cycles from DC.
_CALIBRATION_SIZES = (24, 20, 16, 12)
_LEAST_CALIBRATION = 0.6  # The share of a calibration region that must be covered.


class NonCartesianSampler(Sampler):
    """Samples at the points of a ``(shots, samples, 2)`` trajectory.

    Any `density` compensation that came with them is used for gridding.
    """

    def __init__(
        self, trajectory: Array, mask: Mask, shape: Shape, density: Array | None = None
    ) -> None:
        self.trajectory, self.mask, self.shape, self._density = trajectory, mask, shape, density

    def keeping(self, mask: Mask) -> Self:
        return type(self)(self.trajectory, mask, self.shape)

    def transform(self, images: Array) -> Array:
        return self._everywhere.forward(images).reshape(*images.shape[:-2], *self.mask.shape)

    def transform_adjoint(self, kspace: Array) -> Array:
        return self._everywhere.adjoint(kspace.reshape(*kspace.shape[:-2], -1))

    def sample(self, images: Array) -> Array:
        return self._points.nufft.forward(images) * self.gains

    def spread(self, samples: Complexes) -> Complexes:
        return self._points.nufft.adjoint(samples * self.gains)

    def gather(self, kspace: Array) -> Array:
        return kspace[:, self.mask] * self.gains

    @property
    def gains(self) -> Floats:
        return self._points.gains

    @cached_property
    def areas(self) -> Floats:
        areas = np.zeros(self.mask.shape, np.float32)
        areas[self.mask] = self._points.areas
        return read_only(areas)

    @cached_property
    def radius(self) -> Array:
        return np.linalg.norm(2 * self.trajectory / self.shape, axis=-1)

    @property
    def is_full(self) -> bool:
        """Whether the samples cover nearly all of the disc that they reach."""
        return self.ratio > 0.8 * min(np.pi / 4 * self.radius[self.mask].max() ** 2, 1)

    def zero_fill(self, kspace: Array, *, real: bool = False) -> Array:
        weights = self._points.areas
        if self._density is not None and self.mask.all():
            given = self._density.ravel()  # Its scale is anyone's: ours is right near the centre.
            is_inner = self.radius.ravel() < 0.2 * self.radius.max()
            weights = given * (weights[is_inner].sum() / (given[is_inner].sum() or 1))
        images = self._points.nufft.adjoint(kspace[..., self.mask] * weights)
        return images.real if real else images

    def calibration(self, kspace: Complexes) -> Complexes | None:
        """Fit a coarse image of each coil to the samples near the centre, and transform it."""
        reach = np.abs(self.trajectory).max(-1)
        for size in _CALIBRATION_SIZES:
            is_covered = self.areas[reach <= size / 2].sum() > _LEAST_CALIBRATION * size**2
            if is_covered and size <= min(self.shape):
                coarse = size + 8
                near = self.mask & (reach < coarse / 2 - 1)
                nufft = Nufft(self.trajectory[near], (coarse, coarse), np.complex128)
                images = [
                    _least_squares(nufft, self.areas[near], each[near], coarse) for each in kspace
                ]
                return to_kspace(np.array(images, np.complex64))[:, 4:-4, 4:-4]
        return None

    def unexplained(self, kspace: Complexes, widening: float = 1.0) -> float:
        """Return the share of the centre that no image in a field so much wider explains."""
        near = self.mask & (np.abs(self.trajectory).max(-1) < _CENTRE)
        size, weights = 2 * round(widening * (_CENTRE + 4)), self.areas[near]
        if not near.any() or not (samples := kspace[:, near]).any():
            return 0.0
        nufft = Nufft(widening * self.trajectory[near], (size, size), np.complex128)
        fitted = [nufft.forward(_least_squares(nufft, weights, each, size)) for each in samples]
        errors, energy = (
            np.sum(weights * np.abs(each) ** 2) for each in (fitted - samples, samples)
        )
        return float((errors / energy) ** 0.5)

    def pure_noise(self, kspace: Complexes) -> Complexes | None:
        """Return the part of an oversampled readout that lies beyond the field of view.

        It holds no signal. High-order differences along a shot pick it out.
        """
        if self.mask.shape[1] <= 2 * _NOISE_ORDER:
            return None
        steps = np.linalg.norm(np.diff(self.trajectory, axis=1), axis=-1)
        usable = self.mask[:, 1:] & self.mask[:, :-1] & (steps < 0.75) & (self.radius[:, 1:] > 0.3)
        usable = sliding_window_view(usable, _NOISE_ORDER, axis=1).all(-1)
        if np.count_nonzero(usable) < 500:
            return None
        gain = np.float32(comb(2 * _NOISE_ORDER, _NOISE_ORDER) ** -0.5)
        return np.diff(kspace, _NOISE_ORDER)[:, usable] * gain

    def on_grid(self, values: Array) -> Array:
        plane = np.zeros(self.shape, np.float32)
        pixels = np.round(self.trajectory[self.mask] + np.array(self.shape) // 2).astype(int)
        np.maximum.at(plane, tuple((pixels % self.shape).T), values[self.mask])
        return plane

    @cached_property
    def _everywhere(self) -> Nufft:
        return Nufft(self.trajectory.reshape(-1, 2), self.shape)

    @cached_property
    def _points(self) -> "_Points":
        points = np.ascontiguousarray(self.trajectory[self.mask])
        return _shared(_Points(self.shape, len(points), zlib.crc32(points.data), points))


@dataclass(frozen=True)
class _Points:
    """What is worked out from the kept points. Slices and runs that have the same ones share it."""

    shape: Shape
    count: int
    checksum: int
    points: Array = field(compare=False)

    @cached_property
    def nufft(self) -> Nufft:
        return Nufft(self.points, self.shape)

    @cached_property
    def areas(self) -> Floats:
        """Density compensation, after Pipe and Menon (Magn. Reson. Med. 41, 1999).

        Weights are divided by their convolution with sinc², until that is 1 at every point. The
        kernel is 0 at whole numbers, so a point with no close neighbour gets the area of one cell,
        and gridding leaves the gaps between shots empty.
        """
        doubled = Nufft(2 * self.points, (2 * self.shape[0], 2 * self.shape[1]))
        down, along = (2 - 2 * np.abs(np.arange(-n, n, dtype=np.float32)) / n for n in self.shape)
        triangle, areas = np.outer(down, along), np.ones(self.count, np.float32)
        for _ in range(_DENSITY_ITERATIONS):
            areas /= np.maximum(doubled.forward(triangle * doubled.adjoint(areas)).real, areas)
        return areas

    @cached_property
    def gains(self) -> Floats:
        vector = np.random.default_rng(0).standard_normal(self.shape).astype(np.complex64) + 1
        for _ in range(_NORM_ITERATIONS):
            vector /= np.linalg.norm(vector)
            vector = self.nufft.adjoint(self.areas * self.nufft.forward(vector))
        # The power method approaches the norm from below.
        return np.sqrt(self.areas / np.float32(1.15 * np.linalg.norm(vector)))


@lru_cache(4)
def _shared(points: _Points) -> _Points:
    return points


def _least_squares(nufft: Nufft, weights: Array, samples: Array, size: int) -> Array:
    def normal(image: Array) -> Array:
        return (
            nufft.adjoint(weights * nufft.forward(image.reshape(size, size))).ravel() + 1e-3 * image
        )

    operator = scipy.sparse.linalg.LinearOperator((size**2, size**2), normal, dtype=complex)
    image, _ = scipy.sparse.linalg.cg(
        operator, nufft.adjoint(weights * samples).ravel(), rtol=1e-4, maxiter=15
    )
    return image.reshape(size, size)
