"""Choosing samples to leave out of a reconstruction, so that it can be scored on them."""

import numpy as np
import scipy

from ..acquisition.arrays import Array, Mask
from ..acquisition.fourier import frequency_radius, mirror
from ..acquisition.non_cartesian import NonCartesianSampler
from ..acquisition.samplers import Sampler, calibration_region

_HELD_OUT = 0.1  # The fraction of the samples, outside the dense centre.
_DENSITY_BLUR = 2.0  # Cells of the grid.
_DENSEST_HELD = 0.9  # Where k-space is sampled more densely than this, nothing is held out.
_RINGS = 8  # From DC to the Nyquist limit.
_STRETCH = 6  # Cells along a shot that are held out together, as neighbours predict each other.


def hold_out(
    sampler: Sampler, rng: np.random.Generator, *, real: bool, keep_centre: bool
) -> tuple[Mask, Array]:
    """Return the samples to hold out, and the weight of each one's squared error.

    That error stands for the unsampled area around it, ``(1 − p) / p`` at local density p.
    """
    if isinstance(sampler, NonCartesianSampler):
        held, weights = _along_shots(sampler, rng, real)
    else:
        held, weights = _on_a_grid(sampler.mask, rng, real, keep_centre)
    if np.array_equal(held, sampler.mask):
        held[:] = False
    return held, weights * held / _HELD_OUT


def _on_a_grid(
    mask: Mask, rng: np.random.Generator, real: bool, keep_centre: bool
) -> tuple[Mask, Array]:
    known, draw = mask, rng.random(mask.shape)
    if real:  # The samples at k and −k are conjugates, so they are held out together.
        known, draw = mask | mirror(mask), (draw + mirror(draw)) % 1
    density = scipy.ndimage.gaussian_filter(known.astype(float), _DENSITY_BLUR, mode="wrap")
    held = mask & (draw < _HELD_OUT) & (density < _DENSEST_HELD)
    held[tuple(size // 2 for size in mask.shape)] = False
    if keep_centre and (region := calibration_region(mask)):
        held[region] = False
    # An unpaired sample of a real image stands for its mirror image too.
    weights = _gaps(density) * (2 - mirror(mask) if real else 1)
    # The density is overstated at the samples, so each ring's weights are scaled to its gaps.
    rings = (frequency_radius((mask.shape[0], mask.shape[1])) * _RINGS).astype(int)
    gaps, claimed = (np.bincount(rings.ravel(), each.ravel()) for each in (~known, weights * mask))
    return held, weights * (gaps / np.maximum(claimed, 1))[rings]


def _along_shots(
    sampler: NonCartesianSampler, rng: np.random.Generator, real: bool
) -> tuple[Mask, Array]:
    points, areas = sampler.trajectory, sampler.areas
    pixels = np.moveaxis(points + np.array(sampler.shape) // 2, -1, 0)
    covered = np.zeros(sampler.shape)
    np.add.at(
        covered,
        tuple(np.round(p).astype(int) % n for p, n in zip(pixels, sampler.shape, strict=True)),
        areas,
    )
    density = scipy.ndimage.map_coordinates(
        scipy.ndimage.gaussian_filter(covered, _DENSITY_BLUR), pixels, order=1, mode="nearest"
    )
    # Stretches are counted from the centre. Both halves of a spoke go together, as mirror images.
    steps = np.linalg.norm(np.diff(points, axis=1, prepend=points[:, :1]), axis=-1).cumsum(1)
    centres = np.take_along_axis(steps, sampler.radius.argmin(1)[:, None], 1)
    stretches = (np.abs(steps - centres) / _STRETCH).astype(int)
    draw = np.take_along_axis(rng.random((len(points), stretches.max() + 1)), stretches, 1)
    held = sampler.mask & (draw < _HELD_OUT) & (density < _DENSEST_HELD) & (stretches > 0)
    return held, _gaps(density) * areas


def _gaps(density: Array) -> Array:
    return np.maximum(1 - density, 0) / np.maximum(density, 0.01)
