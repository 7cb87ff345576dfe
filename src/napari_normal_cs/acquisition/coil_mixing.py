"""Mixing coils into virtual ones: with even, independent noise, and no more than are needed."""

from dataclasses import dataclass

import numpy as np

from .arrays import Array, Complexes
from .coil_noise import covariance

# Coils are prewhitened if one mixture of them has over this many times the noise power of another.
_EVEN_ENOUGH = 3.0
# An array with more coils than this is compressed to the principal components that hold all but
# `_SIGNAL_LOST` of the signal's energy. A smaller one loses only dead and duplicated coils.
_MANY_COILS = 16
_FEWEST_KEPT, _MOST_KEPT = 12, 32
_SIGNAL_LOST = 5e-4
_NOISE_SPREAD = 2.5  # The most energy that noise gives a virtual coil, over the lower quartile.
_EMPTY = 1e-12  # Of the strongest virtual coil's energy.


@dataclass(frozen=True)
class Mixing:
    """A ``(virtual, coils)`` matrix and its way back; both are None if the coils stay as they are.

    `noise_gain` is the noise on a virtual coil over the root mean square of that on the coils.
    """

    matrix: Complexes | None = None
    inverse: Complexes | None = None
    noise_gain: float = 1.0
    notes: tuple[str, ...] = ()

    def mix(self, coils: Complexes) -> Complexes:
        """Return the virtual coils' values, given the coils' on the first axis."""
        return coils if self.matrix is None else np.tensordot(self.matrix, coils, 1)

    def unmix(self, virtual: Complexes) -> Complexes:
        """Return the coils' values, given the virtual coils' on the first axis."""
        return virtual if self.inverse is None else np.tensordot(self.inverse, virtual, 1)


def choose_mixing(signal: Complexes, noise: Array | None) -> Mixing:
    """Whiten and compress, where either helps. The signal keeps its energy.

    `signal` is ``(coils, N)`` samples near DC, and `noise` a covariance of any scale, if known.
    """
    coils, energy = len(signal), covariance(signal)
    if not energy.any():
        return Mixing()
    whitening, notes = _whitening(noise, coils)
    strengths, components = np.linalg.eigh(whitening @ energy @ whitening.conj().T)
    kept = _count_to_keep(strengths[::-1], energy)
    if kept == coils and not notes:
        return Mixing()
    if kept < coils:
        notes += (
            f"The {coils} coils are compressed to {kept} virtual coils that hold their signal.",
        )
    basis = components[:, ::-1][:, :kept]
    gain = float(np.sqrt(energy.trace().real / strengths.sum()))
    matrix, inverse = gain * basis.conj().T @ whitening, np.linalg.solve(whitening, basis) / gain
    return Mixing(matrix.astype(np.complex64), inverse.astype(np.complex64), gain, notes)


def _whitening(noise: Array | None, coils: int) -> tuple[Array, tuple[str, ...]]:
    """Return the matrix that makes the noise even while keeping its mean power, and any note."""
    if noise is not None:
        powers, components = np.linalg.eigh(noise)
        if powers[-1] > _EVEN_ENOUGH * powers[0]:
            note = (
                "The coils' noise is uneven or correlated, so they are prewhitened (mixed to "
                "even it out). The noisiest mixture of them had "
                f"{np.sqrt(powers[-1] / powers[0]):.1f} times the noise of the quietest."
            )
            return (components * np.sqrt(powers.mean() / powers)) @ components.conj().T, (note,)
    return np.eye(coils), ()


def _count_to_keep(strengths: Array, energy: Array) -> int:
    """Return how many virtual coils to keep, given their falling energies and the coils' own."""
    coils = len(strengths)
    if coils > _MANY_COILS:
        noise = _NOISE_SPREAD * strengths[3 * coils // 4]
        above_noise = np.maximum(strengths - noise, 0).cumsum()
        needed = np.searchsorted(above_noise, (1 - _SIGNAL_LOST) * above_noise[-1]) + 1
        return int(np.clip(needed, _FEWEST_KEPT, _MOST_KEPT))
    # Dead and duplicated coils add nothing, not even noise, and would lower the estimate of it.
    own = np.linalg.eigvalsh(energy)
    return int(np.count_nonzero(own > _EMPTY * own[-1]))
