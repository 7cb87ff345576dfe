"""The covariance of the coils' noise, up to a factor: from a noise scan, or from the samples."""

import numpy as np

from .arrays import Array, Complexes, Mask
from .samplers import Sampler

_INNER_RING = (0.2, 0.45)  # Quantiles of the samples' distance from DC.
_OUTER_RING = (0.7, 1.0)
_FEWEST_SAMPLES = 100  # In each ring.
_MOST_SAMPLES = 16_000
_SIGNAL_DECAY = 2.5  # An image's power falls about as this power of the frequency.
_MOST_SIGNAL = 1 / 8  # The share of signal in what may still be taken for noise.
_LEAST_PEAK = 4.0  # The power at the centre of k-space over that at its edge.
_MOST_CORRELATED = 10.0  # The median eigenvalue of the noise's correlation over the smallest.
_ROUNDING = 1e-10  # Of the largest power.
_QUIETEST = 0.03  # Of the median power. It bounds the weight that an estimate can give.


def covariance(samples: Array) -> Array:
    """Return the covariance of ``(coils, N)`` samples about zero, in double precision."""
    samples = samples.astype(np.complex128)
    return samples @ samples.conj().T / max(samples.shape[1], 1)


def scanned_covariance(scan: Complexes) -> Array | None:
    """Return a noise scan's covariance, less the correlation that chance explains.

    A coil that is silent in the scan is given the others' typical noise. None if all are silent.
    """
    measured = covariance(scan)
    powers = measured.diagonal().real
    is_live = powers > _ROUNDING * powers.max()
    if not is_live.any():
        return None
    sizes = np.sqrt(np.where(is_live, powers, np.median(powers[is_live])))
    identity = np.eye(len(scan))
    correlation = measured / np.outer(sizes, sizes) * (1 - identity)
    by_chance = is_live.sum() * (is_live.sum() - 1) / scan.shape[1]
    shrinkage = np.clip(by_chance / (np.sum(np.abs(correlation) ** 2) + 1e-12), 1e-3, 1)
    return (identity + (1 - shrinkage) * correlation) * np.outer(sizes, sizes)


def estimated_covariance(kspace: Complexes, sampler: Sampler) -> Array | None:
    """Estimate the covariance from outer k-space; None if noise cannot be told from signal there.

    Signal falls with frequency and noise does not, so each principal component of an outer ring is
    compared with an inner ring. One that is mostly signal gets no more than the typical noise.
    """
    rings = _ring(sampler, *_INNER_RING), _ring(sampler, *_OUTER_RING)
    if min(ring.sum() for ring in rings) < max(_FEWEST_SAMPLES, 4 * len(kspace)):
        return None
    inner, outer = _quietest_samples(kspace, sampler, rings)
    # Components are found in one half and measured in the other, or chance would spread them.
    found_in, measured_in = np.array_split(outer, 2, axis=1)
    components = np.linalg.eigh(covariance(found_in))[1]
    centre = _thinned(kspace, _ring(sampler, 0, 0.01))
    peak, near, far = (_power(components.conj().T @ each) for each in (centre, inner, measured_in))
    is_live = far > _ROUNDING * peak.max()
    radii = [float(sampler.radius[ring].mean()) for ring in rings]
    if radii[1] < 1.2 * radii[0] or not (peak > _LEAST_PEAK * far).any():
        return None
    signal = np.maximum(near - far, 0) / ((radii[1] / radii[0]) ** _SIGNAL_DECAY - 1)
    is_noise = is_live & (signal < _MOST_SIGNAL * far)
    if _is_too_correlated(outer):  # As a fine texture is, whose spectrum may be flat too.
        unshared = _unshared_power(outer) @ np.abs(components) ** 2
        is_noise &= (unshared > far / 2) & (far > np.median(far))
    if not is_noise.any():
        return None
    typical = min(np.median(far[is_live]), np.median((far - signal)[is_noise]))
    powers = np.where(is_noise, np.maximum(far - signal, _QUIETEST * typical), typical)
    return (components * powers) @ components.conj().T


def _is_too_correlated(samples: Array) -> bool:
    """Whether the coils agree more than their noise would, leaving aside dead and repeated ones."""
    measured = covariance(samples[samples.any(1)])
    sizes = np.sqrt(measured.diagonal().real)
    values = np.linalg.eigvalsh(measured / np.outer(sizes, sizes))
    values = values[values > _ROUNDING]
    return bool(values.size and np.median(values) > _MOST_CORRELATED * values[0])


def _unshared_power(samples: Array) -> Array:
    """Return the part of each coil's power that the other coils cannot predict."""
    measured = covariance(samples)
    ridge = _ROUNDING * measured.trace().real * np.eye(len(samples))
    return 1 / np.linalg.inv(measured + ridge).diagonal().real


def _ring(sampler: Sampler, low: float, high: float) -> Mask:
    radius = sampler.radius
    least, most = np.quantile(radius[sampler.mask], [low, high])
    return sampler.mask & (radius >= least) & (radius <= most)


def _quietest_samples(kspace: Complexes, sampler: Sampler, rings: tuple[Mask, ...]) -> list[Array]:
    """Return the values in each ring that hold the least signal."""
    pure = [sampler.keeping(ring).pure_noise(kspace) for ring in rings]
    found = [each[:, :: 1 + each.shape[1] // _MOST_SAMPLES] for each in pure if each is not None]
    return found if len(found) == len(rings) else [_thinned(kspace, ring) for ring in rings]


def _thinned(kspace: Complexes, where: Mask) -> Complexes:
    rows, columns = np.nonzero(where)
    step = 1 + len(rows) // _MOST_SAMPLES
    return kspace[:, rows[::step], columns[::step]]


def _power(samples: Array) -> Array:
    """Return each row's power, from its median, which ignores spikes."""
    return np.median(np.abs(samples), axis=1) ** 2 / np.log(2)
