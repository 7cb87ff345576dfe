"""The undecimated wavelet transform, and an L1 penalty on its details."""

from copy import copy
from dataclasses import dataclass
from functools import cache
from typing import Self

import numpy as np

from ..acquisition.arrays import Floats, Sizes
from ..acquisition.compiled import kernel
from .data_terms import RELAXATION, DataTerm

# The weight of each level's details, finest first. Halving it from one level to the next gives
# the mean of an orthogonal transform's L1 norm over all shifts of the image (cycle spinning).
# These fall a little faster, which denoises better and fills in missing samples about as well.
LEVEL_WEIGHTS = (1.0, 0.35, 0.12)


def analyse(image: Floats, wavelet: str) -> Floats:
    """Return bands, each shaped as `image`: three of details a level, and then the smooth rest.

    The image wraps around. At any size the bands hold exactly its energy: the frame is tight.
    `wavelet` is an orthogonal one, as PyWavelets names it.
    """
    bands = np.empty((3 * len(LEVEL_WEIGHTS) + 1, *image.shape), np.float32)
    bands[0] = image
    _analyse(bands, _filters(wavelet))
    return bands


def synthesise(bands: Floats, wavelet: str) -> Floats:
    """Apply the adjoint of `analyse`, which also inverts it, using up `bands`."""
    _synthesise(bands, _filters(wavelet))
    return bands[0].copy()


@dataclass(frozen=True)
class WaveletSparse:
    """Another data term, plus `weight` times the L1 norm of the image's wavelet details.

    Channels share the norm, and α does not scale it. `penalty` is that of its splitting, which
    sets the speed of convergence and not the minimiser.
    """

    term: DataTerm
    wavelet: str
    weight: float
    penalty: float

    @property
    def shape(self) -> Sizes:
        return self.term.shape

    def start(self) -> Floats:
        return self.term.start()

    def quadratic_step(self, alpha: float, curvature: Floats, image: Floats) -> "_SparseStep":
        return _SparseStep(self, alpha, curvature, image)


class _SparseStep:
    """One Douglas-Rachford step on the split ``bands = analyse(u)``."""

    is_exact = False

    def __init__(self, term: WaveletSparse, alpha: float, curvature: Floats, image: Floats) -> None:
        self._wavelet, self._penalty = term.wavelet, np.float32(term.penalty)
        self._inner = term.term.quadratic_step(alpha, curvature + self._penalty, image)
        weights = np.append(np.repeat(LEVEL_WEIGHTS, 3), 0)
        self._thresholds = (weights * term.weight / term.penalty).astype(np.float32)
        self._image = image
        self._split = analyse(image, self._wavelet)
        self._split *= 1 - RELAXATION

    def __call__(self, rhs: Floats) -> Floats:
        bands = analyse(self._image, self._wavelet)
        _shrink(bands, self._split, self._thresholds)
        self._image = self._inner(rhs + self._penalty * synthesise(bands, self._wavelet))
        return self._image

    def reweigh(self, alpha: float) -> None:
        self._inner.reweigh(alpha)

    def add_back_residual(self, image: Floats) -> None:
        self._inner.add_back_residual(image)

    def fork(self) -> Self:
        twin = copy(self)
        twin._split, twin._inner = self._split.copy(), self._inner.fork()
        return twin


class WaveletSolver:
    """Minimises ``‖Haar details of u‖₁ + α/2 ‖Au − f‖²``. Its arguments are `LocalSolver`'s."""

    def __init__(self, data: DataTerm, alpha: float, penalty: float, image: Floats) -> None:
        self.image = image
        no_curvature = np.zeros(data.shape, np.float32)
        term = WaveletSparse(data, "haar", 1, penalty)
        self._solve = term.quadratic_step(alpha, no_curvature, image)

    def step(self) -> None:
        """Iterate once. `image` becomes a new array, and the old one is left as it was."""
        self.image = self._solve(np.zeros_like(self.image))


@cache
def _filters(name: str) -> Floats:
    """Return the high-pass and the low-pass filter, scaled so that together they keep energy."""
    import pywt

    wavelet = pywt.Wavelet(name)
    return (np.array([wavelet.rec_hi, wavelet.rec_lo]) * 0.5**0.5).astype(np.float32)


@kernel
def _add_shifted(out: Floats, plane: Floats, factor: np.float32, down: int, along: int) -> None:
    """Add ``factor · plane[i + down, j + along]`` to ``out[i, j]``, wrapping around."""
    height, width = plane.shape
    along %= width
    for i in range(height):
        source, target = plane[(i + down) % height], out[i]
        ahead, wrapped = source[along:], target[width - along :]
        for j in range(width - along):
            target[j] += factor * ahead[j]
        for j in range(along):
            wrapped[j] += factor * source[j]


@kernel
def _analyse(bands: Floats, filters: Floats) -> None:
    """Level by level, replace the smooth band with the four that it splits into."""
    halves = np.empty((2, *bands.shape[2:]), np.float32)
    for c in range(bands.shape[1]):
        for level in range(len(bands) // 3):
            halves[:] = 0
            for half in range(2):
                for tap, factor in enumerate(filters[half]):
                    _add_shifted(halves[half], bands[3 * level, c], factor, tap << level, 0)
            for quarter in range(4):
                band = bands[3 * level + quarter, c]
                band[:] = 0
                for tap, factor in enumerate(filters[quarter % 2]):
                    _add_shifted(band, halves[quarter // 2], factor, 0, tap << level)


@kernel
def _synthesise(bands: Floats, filters: Floats) -> None:
    """From the coarsest level on, merge four bands into the first of them."""
    halves = np.empty((2, *bands.shape[2:]), np.float32)
    for c in range(bands.shape[1]):
        for level in range(len(bands) // 3 - 1, -1, -1):
            halves[:] = 0
            for quarter in range(4):
                band = bands[3 * level + quarter, c]
                for tap, factor in enumerate(filters[quarter % 2]):
                    _add_shifted(halves[quarter // 2], band, factor, 0, -(tap << level))
            smooth = bands[3 * level, c]
            smooth[:] = 0
            for half in range(2):
                for tap, factor in enumerate(filters[half]):
                    _add_shifted(smooth, halves[half], factor, -(tap << level), 0)


@kernel
def _shrink(bands: Floats, split: Floats, thresholds: Floats) -> None:
    """Update the splitting with the image's `bands`, and replace them with ``2d − z``.

    With z the argument of the shrinkage, d its result and ρ the relaxation, `split` holds
    ``z − ρd``.
    """
    count, channels, height, width = bands.shape
    one, relaxation = np.float32(1), np.float32(RELAXATION)
    kept = np.empty(width, np.float32)
    for b in range(count):
        threshold = thresholds[b]
        for i in range(height):
            kept[:] = 1e-30
            for c in range(channels):
                row, z = bands[b, c, i], split[b, c, i]
                for j in range(width):
                    z[j] += relaxation * row[j]
                    kept[j] += z[j] * z[j]
            for j in range(width):  # From |z|² to the share of z that shrinkage keeps.
                kept[j] = max(one - threshold / np.sqrt(kept[j]), np.float32(0))
            for c in range(channels):
                row, z = bands[b, c, i], split[b, c, i]
                for j in range(width):
                    row[j] = (kept[j] + kept[j] - one) * z[j]
                    z[j] *= one - relaxation * kept[j]
