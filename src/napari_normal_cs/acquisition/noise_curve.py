"""Measuring how an image's noise varies with its brightness."""

from dataclasses import dataclass
from typing import Self

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from .arrays import Array, Mask
from .noise import image_noise

_SIDE = 6  # Of a block, in pixels.
_MOST_BLOCKS = 100_000
_BINS = 20
_FEWEST_BLOCKS = 24  # In a bin.
_MODEL_ERROR = 0.06  # The share by which a variance may be off, however many blocks it rests on.
_MOST_TEXTURE = 1.3  # In a bin that counts as white.
_SMOOTHER_HALF = (
    0.73  # The coarse detail of the smoother half of blocks of noise, over that of all.
)

# Orthonormal polynomials on a block. A smooth scene has next to nothing of the highest degrees.
_LINE = np.linalg.qr(np.vander(np.linspace(-1, 1, _SIDE), increasing=True))[0]
_BASIS = np.kron(_LINE, _LINE)
_DEGREE = np.add.outer(np.arange(_SIDE), np.arange(_SIDE)).ravel()
_FINE, _COARSE = _BASIS[:, _DEGREE >= 7], _BASIS[:, (_DEGREE >= 4) & (_DEGREE < 7)]
_FINEST = _BASIS[:, _DEGREE >= 9]


@dataclass(frozen=True)
class NoiseCurve:
    """The noise in bins of brightness, from dark to bright, with one value for each in each field.

    Attributes
    ----------
    level, variance
        The brightness, and the noise's variance there.
    error
        The relative standard error of the variance.
    share
        The bin's share of the image, leaving out the parts that are constant.
    texture
        Coarse detail over fine detail: 1 for white noise, and more where the scene shows. It is
        infinite where even the fine detail fades with frequency, and so is not noise.
    is_clipped
        Whether many of its pixels are at the image's least or greatest value.
    """

    level: Array
    variance: Array
    error: Array
    share: Array
    texture: Array
    is_clipped: Mask

    def __len__(self) -> int:
        return len(self.level)

    @property
    def is_white(self) -> Mask:
        """Whether a bin's fine detail looks like noise, and not like the scene."""
        return self.texture < _MOST_TEXTURE

    def where(self, chosen: Mask) -> Self:
        """Return the curve of some of the bins."""
        return type(self)(*(values[chosen] for values in vars(self).values()))


def noise_curve(image: Array) -> NoiseCurve:
    """Measure the finest detail of small blocks, in bins of their brightness."""
    blocks, overlap = _varying_blocks(image)
    rows = []
    if len(blocks):
        bins = _bins(blocks.mean(1), image_noise(image))
        limits = np.nanmin(image), np.nanmax(image)
        groups = (blocks[bins == index] for index in np.unique(bins))
        rows = [_measure(each, limits) for each in groups if len(each) >= _FEWEST_BLOCKS]
    level, variance, texture, clipped, count = np.reshape(rows, (-1, 5)).T
    error = np.sqrt(4 * overlap / (_FINE.shape[1] * count) + _MODEL_ERROR**2)
    return NoiseCurve(level, variance, error, count / max(len(blocks), 1), texture, clipped > 0.05)


def _bins(brightness: Array, noise_std: float) -> Array:
    """Return each block's bin. Bins are narrow in the dark, but not so as to sort the noise."""
    above = brightness - brightness.min()
    top = np.sort(above)[-_FEWEST_BLOCKS:][0]
    stretched = np.log1p(np.minimum(above, top) / (max(2 * noise_std, top / 200) or 1))
    return np.digitize(stretched, np.linspace(0, stretched.max(), _BINS, endpoint=False))


def _varying_blocks(image: Array) -> tuple[Array, float]:
    """Return the blocks that vary and have no NaN, as rows, and how many of them count as one."""
    if min(image.shape) < _SIDE:
        return np.empty((0, _SIDE**2)), 1.0
    stride = int(np.ceil((image.size / _MOST_BLOCKS) ** 0.5))
    blocks = sliding_window_view(image, (_SIDE, _SIDE))[::stride, ::stride].reshape(-1, _SIDE**2)
    return blocks[np.ptp(blocks, axis=1) > 0], max(3.5 / stride, 1) ** 2


def _measure(blocks: Array, limits: tuple[float, float]) -> tuple[float, ...]:
    """Return a bin's level, variance, texture, clipped share and number of blocks.

    If the scene shows in them, only the smoother half of the blocks are measured.
    """
    fine, coarse = (np.mean((blocks @ basis) ** 2, 1) for basis in (_FINE, _COARSE))
    kept, expected = np.arange(len(blocks)), 1.0
    if coarse.mean() > _MOST_TEXTURE * fine.mean():
        kept, expected = np.argsort(coarse, kind="stable")[: len(blocks) // 2], _SMOOTHER_HALF
    level = blocks[kept].mean(0) @ np.mean(_FINE**2, 1)  # Pixels count as they do in the variance.
    variance = fine[kept].mean()
    is_noise = np.mean((blocks[kept] @ _FINEST) ** 2) > 0.4 * variance
    texture = coarse[kept].mean() / (expected * variance) if is_noise else np.inf
    clipped = np.mean((blocks == limits[0]) | (blocks == limits[1]))
    return level, variance, texture, clipped, len(blocks)
