"""The solver for weighted total variation on the pixel grid."""

from copy import copy
from typing import Self

import numpy as np

from ..acquisition.arrays import Floats
from ..acquisition.compiled import kernel
from .data_terms import RELAXATION, DataTerm
from .gradient import gradient, laplacian_spectrum


class LocalSolver:
    """Minimises ``Σ weights·|∇u| − ⟨pull, u⟩ + α/2 ‖Au − f‖²`` by over-relaxed ADMM.

    This is the paper's Algorithm 1, and with the identity as data term its Algorithm 2. The
    caller drives it with `step`, and may replace `weights` and `pull` between steps for a warm
    start on the changed problem.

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
    """

    def __init__(self, data: DataTerm, alpha: float, penalty: float, image: Floats) -> None:
        self.image = image
        self.weights: Floats = np.ones(data.shape, np.float32)
        self.pull: Floats = np.zeros(image.shape, np.float32)
        self._penalty = np.float32(penalty)
        self._split = gradient(image)
        self._split *= 1 - RELAXATION
        curvature = self._penalty * laplacian_spectrum(data.shape)
        self._solve = data.quadratic_step(alpha, curvature, image)

    def step(self) -> None:
        """Iterate once. `image` becomes a new array, and the old one is left as it was."""
        rhs = np.empty_like(self.image)
        _shrink_step(self.image, self._split, self.weights, self.pull, self._penalty, rhs)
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
    image: Floats, split: Floats, weights: Floats, pull: Floats, penalty: np.float32, rhs: Floats
) -> None:
    """Do the gradient, shrinkage, multiplier update and divergence in one pass over the rows.

    With z the argument of the shrinkage, d its result and ρ the relaxation, `split` holds
    ``z − ρd``: all that ADMM needs of d and the multiplier. `rhs` gets ``pull − r div(2d − z)``.
    """
    channels, height, width = image.shape
    one, relaxation = np.float32(1), np.float32(RELAXATION)
    kept = np.empty(width, np.float32)
    above = np.zeros((channels, width), np.float32)
    flux = np.empty(width + 1, np.float32)
    for i in range(height):
        kept[:] = 1e-30
        for c in range(channels):
            row, below = image[c, i], image[c, (i + 1) % height]
            down, along = split[c, 0, i], split[c, 1, i]
            for j in range(width - 1):
                along[j] += relaxation * (row[j + 1] - row[j])
            along[-1] += relaxation * (row[0] - row[-1])
            for j in range(width):
                down[j] += relaxation * (below[j] - row[j])
                kept[j] += down[j] * down[j] + along[j] * along[j]
        for j in range(width):  # From |z|² to the share of z that shrinkage keeps.
            kept[j] = max(one - weights[i, j] / (penalty * np.sqrt(kept[j])), np.float32(0))
        for c in range(channels):
            down, along, out, last = split[c, 0, i], split[c, 1, i], rhs[c, i], above[c]
            for j in range(width):
                flux[j + 1] = penalty * (kept[j] + kept[j] - one) * along[j]
                along[j] *= one - relaxation * kept[j]
            flux[0] = flux[width]
            for j in range(width):
                flux_down = penalty * (kept[j] + kept[j] - one) * down[j]
                out[j] = pull[c, i, j] + last[j] - flux_down + flux[j] - flux[j + 1]
                last[j] = flux_down
                down[j] *= one - relaxation * kept[j]
    for c in range(channels):  # The row above the first is the last.
        for j in range(width):
            rhs[c, 0, j] += above[c, j]
