"""The solver for weighted total variation on the grid of pixels or voxels."""

from copy import copy
from typing import Self

import numpy as np

from ..acquisition.arrays import Floats
from ..acquisition.compiled import kernel
from .data_terms import RELAXATION, DataTerm
from .gradient import PLANE, AxisWeights, gradient, laplacian_spectrum
from .threads import on_slabs


class LocalSolver:
    """Minimises ``Σ weights·|∇u| − ⟨pull, u⟩ + α/2 ‖Au − f‖²`` by over-relaxed ADMM.

    This is the paper's Algorithm 1, and with the identity as data term its Algorithm 2. The
    caller drives it with `step`, and may replace `weights` and `pull` between steps for a warm
    start on the changed problem.

    In a volume, the coupling of the slices is bounded by a multiple of the identity (a proximal
    ADMM, with the same minimiser), so that each slice's data term is still solved on its own.

    Parameters
    ----------
    data
        The data term.
    alpha
        Its weight.
    penalty
        The augmented Lagrangian's r. It sets the speed of convergence, not the minimiser.
    image
        Where to start.
    axes
        The weight of each axis in the gradient.
    """

    def __init__(
        self, data: DataTerm, alpha: float, penalty: float, image: Floats, axes: AxisWeights = PLANE
    ) -> None:
        self.image = image
        self.weights: Floats = np.ones(data.shape, np.float32)
        self.pull: Floats = np.zeros(image.shape, np.float32)
        self._penalty = np.float32(penalty)
        self._axes = np.array(axes, np.float32)
        self._split = gradient(image, axes)
        self._split *= 1 - RELAXATION
        curvature = self._penalty * laplacian_spectrum(data.shape, axes)
        self._solve = data.quadratic_step(alpha, curvature, image)

    def step(self) -> None:
        """Iterate once. `image` becomes a new array, and the old one is left as it was."""
        rhs = np.empty_like(self.image)
        image, split, weights, pull, out = (
            each if len(self._axes) == 3 else each[..., None, :, :]
            for each in (self.image, self._split, self.weights, self.pull, rhs)
        )

        def shrink(slab: range) -> Floats:
            span = slab.start, slab.stop
            return _shrink_step(image, split, weights, pull, self._penalty, self._axes, span, out)

        for slab, flux in on_slabs(shrink, image.shape[1:])[:-1]:
            out[:, slab.stop] += flux
        self.image = self._solve(rhs)

    def add_back_residual(self) -> None:
        """Go on with what the image leaves of the measurements added to them."""
        self._solve.add_back_residual(self.image)

    def fork(self) -> Self:
        """Return a solver that goes on from here without disturbing this one."""
        twin = copy(self)
        twin._split, twin._solve = self._split.copy(), self._solve.fork()
        return twin


@kernel
def _shrink_step(
    image: Floats,
    split: Floats,
    weights: Floats,
    pull: Floats,
    penalty: np.float32,
    axes: Floats,
    slab: tuple[int, int],
    rhs: Floats,
) -> Floats:
    """Do the gradient, shrinkage, multiplier update and divergence in one pass over some slices.

    With z the argument of the shrinkage, d its result and ρ the relaxation, `split` holds
    ``z − ρd``: all that ADMM needs of d and the multiplier. `rhs` gets ``pull − r div(2d − z)``,
    but for the flux out of the last slice, which is returned.
    """
    channels, depth, height, width = image.shape
    one, relaxation, is_volume = np.float32(1), np.float32(RELAXATION), len(axes) == 3
    rise_down, rise_along = relaxation * axes[-2], relaxation * axes[-1]
    gain_down, gain_along = penalty * axes[-2], penalty * axes[-1]
    kept, flux = np.empty(width, np.float32), np.empty(width + 1, np.float32)
    above = np.empty((channels, width), np.float32)
    behind = np.zeros((channels, height if is_volume else 0, width), np.float32)
    for k in range(*slab):
        above[:] = 0
        for i in range(height):
            kept[:] = 1e-30
            for c in range(channels):
                row, below = image[c, k, i], image[c, k, (i + 1) % height]
                down, along = split[c, -2, k, i], split[c, -1, k, i]
                for j in range(width - 1):
                    along[j] += rise_along * (row[j + 1] - row[j])
                along[-1] += rise_along * (row[0] - row[-1])
                for j in range(width):
                    down[j] += rise_down * (below[j] - row[j])
                    kept[j] += down[j] * down[j] + along[j] * along[j]
                if is_volume:
                    ahead, across = image[c, min(k + 1, depth - 1), i], split[c, 0, k, i]
                    rise = relaxation * axes[0]
                    for j in range(width):
                        across[j] += rise * (ahead[j] - row[j])
                        kept[j] += across[j] * across[j]
            weight = weights[k, i]
            for j in range(width):  # From |z|² to the share of z that shrinkage keeps.
                kept[j] = max(one - weight[j] / (penalty * np.sqrt(kept[j])), np.float32(0))
            for c in range(channels):
                down, along = split[c, -2, k, i], split[c, -1, k, i]
                pulled, out, last = pull[c, k, i], rhs[c, k, i], above[c]
                for j in range(width):
                    flux[j + 1] = gain_along * (kept[j] + kept[j] - one) * along[j]
                    along[j] *= one - relaxation * kept[j]
                flux[0] = flux[width]
                for j in range(width):
                    flux_down = gain_down * (kept[j] + kept[j] - one) * down[j]
                    out[j] = pulled[j] + last[j] - flux_down + flux[j] - flux[j + 1]
                    last[j] = flux_down
                    down[j] *= one - relaxation * kept[j]
                if is_volume:
                    _add_flux_across(split[c, 0, k, i], kept, penalty * axes[0], behind[c, i], out)
                    _add_bound(image[c], k, i, penalty * axes[0] * axes[0], out)
        for c in range(channels):  # The row above the first is the last.
            for j in range(width):
                rhs[c, k, 0, j] += above[c, j]
    return behind


@kernel
def _add_flux_across(
    across: Floats, kept: Floats, gain: np.float32, last: Floats, out: Floats
) -> None:
    one, relaxation = np.float32(1), np.float32(RELAXATION)
    for j in range(len(out)):
        flux = gain * (kept[j] + kept[j] - one) * across[j]
        out[j] += last[j] - flux
        last[j] = flux
        across[j] *= one - relaxation * kept[j]


@kernel
def _add_bound(volume: Floats, k: int, i: int, gain: np.float32, out: Floats) -> None:
    """Add ``gain · (4u + ∂²u/∂z²)`` along a row: what the bound on the slices' coupling adds."""
    behind, row, ahead = (
        volume[max(k - 1, 0), i],
        volume[k, i],
        volume[min(k + 1, len(volume) - 1), i],
    )
    for j in range(len(out)):
        out[j] += gain * (behind[j] + row[j] + row[j] + ahead[j])
