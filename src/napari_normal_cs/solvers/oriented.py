"""The solver for an image that is smooth along given level sets."""

import numpy as np

from ..acquisition.arrays import Floats
from ..acquisition.compiled import kernel
from .data_terms import RELAXATION, DataTerm
from .gradient import PLANE, AxisWeights, laplacian_spectrum
from .tensors import as_volume, inverse_3d, neighbours
from .threads import on_slabs


class OrientedSolver:
    """Minimises ``½ Σ ∇uᵀM∇u + α/2 ‖Au − f‖²`` by over-relaxed ADMM, for a field of matrices M.

    The form is the mean over the forward and backward differences along each axis. That equals
    ``cᵀMc + Σ Mᵢᵢ sᵢ²``, with c the central differences and s half the second ones. Both are split
    off, and together they have the plain Laplacian, so that the image step is that of TV.

    The arguments are those of `LocalSolver`. Call `use_metric` before the first step.
    """

    def __init__(
        self, data: DataTerm, alpha: float, penalty: float, image: Floats, axes: AxisWeights = PLANE
    ) -> None:
        self.image, self._axes, self._penalty = image, axes, np.float32(penalty)
        self._split = np.zeros((len(image), 2 * len(axes), *image.shape[1:]), np.float32)
        self._is_new = True
        curvature = self._penalty * laplacian_spectrum(data.shape, axes)
        self._solve = data.quadratic_step(alpha, curvature, image)

    def drop_metric(self) -> None:
        """Free the memory of M, while the next is worked out."""
        self._kept = np.empty(0, np.float32)

    def use_metric(self, metric: Floats) -> None:
        """Go on with another M, laid out as a structure tensor."""
        count = len(self._axes)
        self._kept = np.empty((len(metric) + count, *metric.shape[1:]), np.float32)
        flattened = (each.reshape(len(each), -1) for each in (metric, self._kept))
        (_shrinkage_2d if count == 2 else _shrinkage_3d)(self._penalty, *flattened)

    def step(self) -> None:
        """Iterate once. `image` becomes a new array, and the old one is left as it was."""
        rhs, axes = np.zeros_like(self.image), np.array(self._axes, np.float32)
        arrays = self.image, self._split, self._kept, rhs
        image, split, kept, out = (as_volume(each, self._axes) for each in arrays)
        rise, self._is_new = np.float32(1 if self._is_new else RELAXATION), False

        def shrink(slab: range) -> Floats:
            span = slab.start, slab.stop
            return _shrink_step(image, split, kept, self._penalty, rise, axes, span, out)

        for slab, spill in on_slabs(shrink, image.shape[1:]):
            if len(axes) == 3:
                out[:, max(slab.start - 1, 0)] += spill[0]
                out[:, min(slab.stop, image.shape[1] - 1)] += spill[1]
        self.image = self._solve(rhs)


@kernel
def _shrinkage_2d(penalty: np.float32, metric: Floats, kept: Floats) -> None:
    """Fill `kept` with ``r (M + r)⁻¹`` for c, and then with ``r / (Mᵢᵢ + r)`` for each s."""
    for j in range(metric.shape[1]):
        a, b, mixed = metric[0, j] + penalty, metric[1, j] + penalty, metric[2, j]
        gain = penalty / (a * b - mixed * mixed)
        kept[0, j], kept[1, j], kept[2, j] = gain * b, gain * a, -gain * mixed
        kept[3, j], kept[4, j] = penalty / a, penalty / b


@kernel
def _shrinkage_3d(penalty: np.float32, metric: Floats, kept: Floats) -> None:
    for j in range(metric.shape[1]):
        inverse = inverse_3d(metric, j, 1.0, np.float64(penalty))
        for n in range(6):
            kept[n, j] = penalty * inverse[n]
        for n in range(3):
            kept[6 + n, j] = penalty / (metric[n, j] + penalty)


@kernel
def _shrink_step(
    image: Floats,
    split: Floats,
    kept: Floats,
    penalty: np.float32,
    rise: np.float32,
    axes: Floats,
    slab: tuple[int, int],
    rhs: Floats,
) -> Floats:
    """Do the differences, shrinkage, multiplier update and their adjoint in one pass over a slab.

    With z the argument of the shrinkage, d its result and ρ the relaxation, `split` holds
    ``z − ρd``, for c and then for s. What belongs to the slices around the slab is returned.
    """
    channels, _, height, width = image.shape
    count, half, relaxation = len(axes), np.float32(0.5), np.float32(RELAXATION)
    spill = np.zeros((2, channels, height if count == 3 else 0, width), np.float32)
    line, shrunk = np.empty(width + 2, np.float32), np.empty((count, width), np.float32)
    forth, back = np.empty(width + 1, np.float32), np.empty(width + 1, np.float32)
    for k in range(*slab):
        for i, c in np.ndindex(height, channels):
            row, out = image[c, k, i], rhs[c, k, i]
            for axis in range(count):
                behind, ahead = neighbours(image[c], k, i, count - 1 - axis, line)
                central, second = split[c, axis, k, i], split[c, count + axis, k, i]
                gain, own, result = half * rise * axes[axis], kept[axis, k, i], shrunk[axis]
                for j in range(width):
                    central[j] += gain * (ahead[j] - behind[j])
                    second[j] += gain * (ahead[j] + behind[j] - row[j] - row[j])
                for j in range(width):
                    result[j] = own[j] * central[j]
            at = count
            for one in range(count):
                for other in range(one + 1, count):
                    _add_product(kept[at, k, i], split[c, other, k, i], shrunk[one])
                    _add_product(kept[at, k, i], split[c, one, k, i], shrunk[other])
                    at += 1
            for axis in range(count):
                central, second = split[c, axis, k, i], split[c, count + axis, k, i]
                gain, own, result = half * penalty * axes[axis], kept[at + axis, k, i], shrunk[axis]
                shifted = forth[1:]
                for j in range(width):
                    slope, curve = (
                        result[j] + result[j] - central[j],
                        (own[j] + own[j] - np.float32(1)) * second[j],
                    )
                    shifted[j], back[j] = gain * (slope + curve), gain * (slope - curve)
                for j in range(width):
                    central[j] -= relaxation * result[j]
                    second[j] -= relaxation * own[j] * second[j]
                if axis == count - 1:
                    forth[0], back[width] = forth[width], back[0]
                    for j in range(width):
                        out[j] += forth[j] - forth[j + 1] + back[j] - back[j + 1]
                    continue
                if axis == count - 2:
                    before, after = rhs[c, k, (i - 1) % height], rhs[c, k, (i + 1) % height]
                else:
                    before = rhs[c, k - 1, i] if k > slab[0] else spill[0, c, i]
                    after = rhs[c, k + 1, i] if k + 1 < slab[1] else spill[1, c, i]
                    # What the bound on the slices' coupling adds, as in `LocalSolver`.
                    behind, ahead = neighbours(image[c], k, i, 2, line)
                    for j in range(width):
                        out[j] += (
                            penalty * axes[0] * axes[0] * (behind[j] + row[j] + row[j] + ahead[j])
                        )
                for j in range(width):
                    out[j] += back[j] - shifted[j]
                for j in range(width):
                    before[j] -= back[j]
                for j in range(width):
                    after[j] += shifted[j]
    return spill


@kernel
def _add_product(one: Floats, other: Floats, out: Floats) -> None:
    for j in range(len(out)):
        out[j] += one[j] * other[j]
