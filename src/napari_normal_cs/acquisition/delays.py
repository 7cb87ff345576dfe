"""Estimating and correcting the gradient delays of a radial scan.

Delays move a spoke of direction n by S n, where S is a symmetric 2×2 matrix (Peters et al., Magn.
Reson. Med. 50, 2003). Spokes overlap near the centre of k-space, and only with the right S do their
samples there agree with one smooth function. We take that function to be a Gaussian process, and
find the S of greatest likelihood. That needs no opposed spokes, no coil maps and no second coil.
"""

from dataclasses import dataclass, replace
from itertools import product
from typing import Any

import numpy as np
import scipy

from .arrays import Array, Index, Mask, Shape, check_number
from .trajectories import LONGEST_DELAY

_MOST_SPOKES, _MOST_SAMPLES = 32, 256  # That are looked at.
_REACH = 3.5  # Cycles to each side of a spoke's echo that are looked at.
_BEND = 0.25  # Cycles that a spoke may stray from a straight line.
_SPREAD = 0.27  # The object's standard deviation about the middle, in fields of view.
_LOG_NOISE = (-18.0, 0.0)  # The bounds of the noise's variance, as a share of the signal's.
_FIRST_LOG_NOISE = -5.0
_PEAKS = (-2, -1, 0, 1, 2)  # Cycles from the centre, along each axis, at which k-space may peak.
_MOST_SEARCHES, _GOOD_FIT = 4, 0.01  # Another start is tried until the misfit is this small.
_EXACT = 1e-4  # A misfit so small that there is no delay to search for.
_EVIDENCE_FOR_A_GAIN = 2.5  # The log-likelihood that each spoke's own gain must add.
# An estimate is used only if it passes all of these.
_LEAST_DELAY = 0.003  # Cycles.
_LEAST_EVIDENCE, _LEAST_TOTAL_EVIDENCE = 0.05, 15  # Log-likelihood: of each sample, and of all.
_MOST_MISFIT = 0.3  # The share of the samples' norm that is left unexplained.


def corrected_for_delays(
    fields: dict[str, Any], delays: Any, samples: Array, mask: Mask, index: Index
) -> dict[str, Any]:
    """Return those of a measurement's `fields` that a correction changes, if it makes one.

    `delays` are as in `load`. `samples` and `mask` are those of the slice at `index`, and what is
    estimated from them serves every slice.
    """
    given, trajectory, shape = as_delays(delays), fields["trajectory"], fields["matrix"]
    if given is not None and not given.any():
        return {}
    own = trajectory[index] if trajectory.ndim > 3 else trajectory
    if given is not None and not _are_straight(own, mask, shape):
        raise ValueError(
            "Gradient delays can be corrected only for straight spokes through the centre, and "
            "this trajectory has other shots: leave delays out, or set it to 0."
        )
    found = estimate_delays(samples, own, mask, shape) if given is None else given
    if found is None:
        return {}
    rows, columns, cross = np.round(found, 3) + 0.0
    note = (
        f"The spokes are corrected for {'an estimated' if given is None else 'a'} gradient delay "
        f"of {rows:g} down the rows and {columns:g} along the columns, with a cross term of "
        f"{cross:g}, in cycles per field of view. For no correction, set delays to 0."
    )
    return {
        "trajectory": delayed(trajectory, shape, found),
        "density": None,  # Any that was given is for the points before they moved.
        "notes": (*fields["notes"], note),
    }


def as_delays(delays: Any) -> Array | None:
    """Return one, two or three numbers as the three delays, or None if they are to be estimated."""
    if delays is None or (isinstance(delays, str) and delays == "auto"):
        return None
    values = np.ravel(np.array(delays, object)).tolist()
    if not 1 <= len(values) <= 3 or any(isinstance(each, str | bool) for each in values):
        raise ValueError(
            f"delays must be 'auto', 0 for no correction, or up to three numbers, not {delays!r}."
        )
    numbers = [check_number(each, "A delay", -LONGEST_DELAY, LONGEST_DELAY) for each in values]
    return np.array([*(numbers * 2 if len(numbers) == 1 else numbers), 0.0][:3])


def delayed(trajectory: Array, shape: Shape, delays: Any) -> Array:
    """Move spokes by three delays: of the rows, of the columns, and the cross term."""
    return trajectory + (_shifts(trajectory, shape) @ delays)[..., None, :]


def estimate_delays(samples: Array, trajectory: Array, mask: Mask, shape: Shape) -> Array | None:
    """Return the delays of one slice, or None if it is not radial or shows no sign of any."""
    centre = _centre_of(samples.reshape(-1, *mask.shape), trajectory, mask, shape)
    if centre is None or centre.misfit(np.r_[0, 0, 0, _LOG_NOISE[0]]) < _EXACT:
        return None
    starts = [np.r_[each, _FIRST_LOG_NOISE] for each in centre.guesses]
    costs, searches = [centre.cost(each)[0] for each in starts], []
    for at in np.argsort(costs)[:_MOST_SEARCHES]:
        searches.append(centre.search(starts[at]))
        if centre.misfit(searches[-1].x) < _GOOD_FIT:
            break
    best = min(searches, key=lambda each: each.fun)
    # Gains make the search less sure, so they come second, and only if the spokes need them.
    uneven = replace(centre, has_gains=True)
    needed = _EVIDENCE_FOR_A_GAIN * centre.members.shape[1] / len(centre.points)
    if (refined := uneven.search(best.x)).fun < best.fun - needed:
        centre, best = uneven, refined
    delays = best.x[:3]
    if not _LEAST_DELAY < np.abs(delays).max() < 0.99 * LONGEST_DELAY:
        return None
    without = scipy.optimize.minimize_scalar(
        lambda noise: centre.cost(np.r_[0, 0, 0, noise])[0],
        bounds=_LOG_NOISE,
        options={"xatol": 0.2},
    )
    needed = max(_LEAST_EVIDENCE, _LEAST_TOTAL_EVIDENCE / len(centre.points))
    is_clear = without.fun - best.fun > needed and centre.misfit(best.x) < _MOST_MISFIT
    return delays if is_clear else None


@dataclass(frozen=True)
class _Centre:
    """The samples around the echoes. Its methods take the three delays and the log of the noise.

    Attributes
    ----------
    values
        ``(N, coils)``, with a norm of 1.
    members
        ``(N, spokes)``: 1 where a sample lies on a spoke.
    points, shifts
        ``(N, 2)`` places with no delay, and ``(N, 2, 3)`` movements for each unit of each delay.
    guesses
        Delays to start a search from.
    has_gains
        Whether each spoke has a complex gain of its own. Eddy currents turn a spoke's phase and the
        signal drifts, which would otherwise bias the delays.
    """

    values: Array
    members: Array
    points: Array
    shifts: Array
    guesses: list[Array]
    has_gains: bool = False

    def search(self, start: Array) -> Any:
        """Return SciPy's result of minimising the cost."""
        bounds = [(-LONGEST_DELAY, LONGEST_DELAY)] * 3 + [_LOG_NOISE]
        options = {"ftol": 1e-5, "maxiter": 60}
        return scipy.optimize.minimize(
            self.cost, start, jac=True, method="SLSQP", bounds=bounds, options=options
        )

    def cost(self, unknowns: Array) -> tuple[float, Array]:
        """Return the negative log-likelihood of a sample, at the best scale, and its gradient."""
        points, kernel, factor = self._covariance(unknowns)
        inverse = _inverse(factor)
        values = self._evened(inverse)
        weights = inverse @ values
        energy = np.vdot(values, weights)
        by_covariance = inverse / len(points) - weights @ weights.T / energy
        pulls = by_covariance * kernel
        by_point = 8 * (np.pi * _SPREAD) ** 2 * (pulls @ points - pulls.sum(1)[:, None] * points)
        by_delay = np.einsum("na,nad->d", by_point, self.shifts)
        by_noise = np.trace(by_covariance) * np.exp(unknowns[3])
        return np.log(energy) + 2 * np.log(factor.diagonal()).mean(), np.r_[by_delay, by_noise]

    def misfit(self, unknowns: Array) -> float:
        """Return the share of the samples that the smooth function leaves unexplained."""
        inverse = _inverse(self._covariance(unknowns)[2])
        return float(np.exp(unknowns[3]) * np.linalg.norm(inverse @ self._evened(inverse)))

    def _evened(self, inverse: Array) -> Array:
        """Return the values' real and imaginary parts, with any likeliest gains, of mean 1."""
        values = self.values
        if self.has_gains:
            by_spoke = self.members.T @ (inverse * (values.conj() @ values.T)) @ self.members
            gains = np.linalg.solve(by_spoke, np.ones(len(by_spoke)))
            values = values * (self.members @ gains / gains.mean())[:, None]
        return np.c_[values.real, values.imag]

    def _covariance(self, unknowns: Array) -> tuple[Array, Array, Array]:
        """Return the moved points, the signal's covariance, and the Cholesky factor with noise."""
        points = self.points + self.shifts @ unknowns[:3]
        squares = scipy.spatial.distance.cdist(points, points, "sqeuclidean")
        kernel = np.exp(-np.minimum(2 * (np.pi * _SPREAD) ** 2 * squares, 50))
        noisy = kernel + np.exp(unknowns[3]) * np.eye(len(points))
        return points, kernel, scipy.linalg.cholesky(noisy, lower=True, check_finite=False)


def _inverse(factor: Array) -> Array:
    lower = scipy.linalg.lapack.dpotri(factor, lower=True)[0]
    return lower + np.tril(lower, -1).T


def _centre_of(coils: Array, trajectory: Array, mask: Mask, shape: Shape) -> _Centre | None:
    """Gather the middle of some spokes, if enough of them cross the centre in enough directions."""
    if not _are_straight(trajectory, mask, shape):
        return None
    directions = _directions(trajectory, shape) * shape
    directions /= np.maximum(np.linalg.norm(directions, axis=-1, keepdims=True), 1e-30)
    along = np.einsum("sna,sa->sn", trajectory, directions)
    is_near = mask & (np.abs(along) <= LONGEST_DELAY + _REACH)
    crosses = (is_near & (along < -2)).any(1) & (is_near & (along > 2)).any(1)
    spokes = np.flatnonzero(crosses & (coils != 0).any((0, 2)))
    spokes = spokes[np.argsort(np.arctan2(*directions[spokes].T))]
    spokes = spokes[np.linspace(0, len(spokes), min(len(spokes), _MOST_SPOKES), False, dtype=int)]
    shifts = _shifts(trajectory[spokes], shape)
    lengthwise = np.einsum("sa,sad->sd", directions[spokes], shifts)
    if len(spokes) < 5 or np.linalg.cond(lengthwise) > 30:
        return None
    chosen, along = coils[:, spokes].astype(complex) * is_near[spokes], along[spokes]
    if not 0 < (peak := np.abs(chosen).max()) < np.inf:
        return None
    power = np.sum(np.abs(chosen / peak) ** 2, axis=0) ** 2
    echoes = (power * along).sum(1) / np.maximum(power.sum(1), 1e-300)
    # An echo lies where its spoke passes the peak of k-space, which a slope of phase moves.
    peaks = np.array(list(product(_PEAKS, repeat=2))).T
    fitted = np.linalg.lstsq(lengthwise, directions[spokes] @ peaks - echoes[:, None])[0]
    guesses = [np.zeros(3), *fitted.T.clip(-LONGEST_DELAY, LONGEST_DELAY)]
    is_used = is_near[spokes] & (np.abs(along - echoes[:, None]) <= _REACH)
    is_used &= is_used.cumsum(1) % (1 + is_used.sum() // (_MOST_SAMPLES + 1)) == 0
    is_used &= chosen.any(0)
    values, owners = chosen[:, is_used].T, is_used.nonzero()[0]
    if not values.any():
        return None
    members = 1.0 * (owners[:, None] == np.unique(owners))
    points = trajectory[spokes][is_used]
    return _Centre(values / np.linalg.norm(values), members, points, shifts[owners], guesses)


def _are_straight(trajectory: Array, mask: Mask, shape: Shape) -> bool:
    """Whether every shot is a straight line that passes close to the centre."""
    normals = _directions(trajectory, shape)[:, ::-1] * (1, -1) * max(shape) / shape
    offsets = np.ma.array(np.einsum("sna,sa->sn", trajectory, normals), mask=~mask)
    is_moving = normals.any(1) | ~mask.any(1)
    is_straight = mask.any() and is_moving.all() and offsets.ptp(1).max() < 2 * _BEND
    return bool(is_straight and np.abs(offsets).max() < 2 * LONGEST_DELAY)


def _directions(trajectory: Array, shape: Shape) -> Array:
    """Return each spoke's unit vector, for square pixels. A median ignores any padding."""
    steps = np.median(np.diff(trajectory, axis=-2), axis=-2) / shape
    return steps / np.maximum(np.linalg.norm(steps, axis=-1, keepdims=True), 1e-30)


def _shifts(trajectory: Array, shape: Shape) -> Array:
    """Return how far each delay moves each spoke, ``(..., shots, 2, 3)``.

    A delay is in cycles per field of view along the image's longer side.
    """
    down, along = np.moveaxis(_directions(trajectory, shape), -1, 0)
    rows, columns = np.stack([down, 0 * down, along], -1), np.stack([0 * down, along, down], -1)
    return np.stack([rows * shape[0], columns * shape[1]], -2) / max(shape)
