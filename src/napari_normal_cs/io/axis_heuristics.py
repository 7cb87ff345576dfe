"""What a bare array's values say about its axes. Only a small part of a large one is read."""

from functools import cached_property
from itertools import combinations
from typing import Any

import numpy as np
from scipy import fft

from ..acquisition.arrays import Array
from ..acquisition.rounding import is_measured
from .formats.contents import Variable

_SHORTEST = 6  # Entries. A shorter axis has no peak to speak of.
_CONCENTRATED = 2  # How much more so energy is in one domain than in the other.
_PEAKED = 5  # A ratio of energies that the middle of k-space has to its ends.
_LARGEST_READ = 1 << 21  # Values.
_CHANNELS = 8  # That are compared.
_WINDOW = 8  # Pixels, within which a coil's sensitivity is about constant.
_ONE_ANATOMY = 0.7  # Coils score above 0.8, and slices or frames that differ clearly below.
_BY_CHANCE = 0.05  # The share of its samples that one coil may have at zero, and others not.


def profile(values: Array, axis: int) -> Array:
    """Sum over all other axes."""
    return np.moveaxis(values, axis, 0).sum(tuple(range(1, values.ndim)), dtype=np.float64)


def peak_contrast(energy: Array) -> float:
    """Return the energy in the middle quarter of a profile over that in the quarter at its ends."""
    size = len(energy)
    near = np.arange(-(size // 8), size // 8 + 1)
    least = 1e-12 * energy.sum() + 1e-300
    return float((energy[size // 2 + near].sum() + least) / (energy[near].sum() + least))


class AxisStatistics:
    """How a variable's energy lies along each axis, judged on lines at its ends and middles."""

    def __init__(self, variable: Variable) -> None:
        self.variable, self.shape = variable, variable.shape
        by_length = sorted(variable.long_axes, key=lambda axis: -self.shape[axis])
        self._longest = by_length[:4]
        self._lines: dict[int, Array] = {}

    @cached_property
    def values(self) -> Any:
        """The variable's values, which are opened once."""
        return self.variable.values()

    def fourier_axes(self) -> list[int]:
        """Return the axes along which the array is clearly k-space."""
        return [axis for axis in sorted(self._longest) if self._is_fourier(axis)]

    def is_sharply_peaked(self) -> bool:
        """Whether the two longest axes peak far more sharply than an image does."""
        contrasts = (peak_contrast(self._energies(axis)[0]) for axis in self._longest[:2])
        return all(max(each, 1 / each) > 1000 for each in contrasts)

    def is_image(self, axis: int) -> bool:
        """Whether the array is clearly in the image domain along an axis."""
        here, there = self._energies(axis)
        is_smooth = peak_contrast(there) < 1 / _PEAKED
        return is_smooth and _concentration(there) > _CONCENTRATED * _concentration(here)

    def peak_index(self, axis: int) -> int:
        """Return where the energy along an axis peaks."""
        return int(self._energies(axis)[0].argmax())

    def peak_height(self, axis: int) -> float:
        """Return that peak, over the median."""
        energy = self._energies(axis)[0]
        return float(energy.max() / (np.median(energy) or 1))

    def swings(self) -> bool:
        """Whether a real array is negative about as often as it is positive."""
        lines = self._along(self._longest[0])
        return bool(np.count_nonzero(lines < 0) > 0.25 * np.count_nonzero(lines))

    def planes(self, axis: int, plane: tuple[int, ...], entries: Any) -> Array | None:
        """Return the planes at some `entries` of an axis; None if they are too large to compare."""
        if len(entries) * self.shape[plane[0]] * self.shape[plane[1]] > 4 * _LARGEST_READ:
            return None
        where = [slice(n // 2, n // 2 + 1) for n in self.shape]
        where[plane[0]] = where[plane[1]] = slice(None)
        shape = self.shape[plane[0]], self.shape[plane[1]]
        parts = (
            self.values[*where[:axis], slice(at, at + 1), *where[axis + 1 :]] for at in entries
        )
        return _scaled(np.stack([np.asarray(each).reshape(shape) for each in parts]))

    def _is_fourier(self, axis: int) -> bool:
        if self.shape[axis] < _SHORTEST:
            return False
        here, there = self._energies(axis)
        contrast = peak_contrast(here)
        # Compressed coils are strongest first, but do not fall away on both sides as k-space does.
        sides = np.roll(here, -int(here.argmax()))[[(1, 2), (-1, -2)]].sum(1)
        return bool(
            max(contrast, 1 / contrast) > _PEAKED
            and _concentration(here) > _CONCENTRATED * _concentration(there)
            and (contrast > 1 or sides.min() > sides.max() / 8)
        )

    def _energies(self, axis: int) -> tuple[Array, Array]:
        """Return the energy at each entry of an axis, and of its Fourier transform."""
        lines = self._along(axis)
        spectra = fft.fft(lines, axis=axis)
        return profile(np.abs(lines) ** 2, axis), profile(np.abs(spectra) ** 2, axis)

    def _along(self, axis: int) -> Array:
        if axis not in self._lines:
            windows = [self._windows(other, axis) for other in range(len(self.shape))]
            self._lines[axis] = _scaled(self._read(windows, ()))
        return self._lines[axis]

    def _windows(self, axis: int, whole: int) -> list[slice]:
        size, others = self.shape[axis], [each for each in self._longest if each != whole]
        reach = (6, 6, 2)[others.index(axis)] if axis in others[:3] else 1
        if axis == whole or size <= 3 * reach:
            return [slice(None)]
        middle = slice(size // 2 - reach, size // 2 + reach)
        return [slice(max(reach // 2, 1)), middle] if axis in others[:3] else [middle]

    def _read(self, windows: list[list[slice]], chosen: tuple[slice, ...]) -> Array:
        if len(chosen) == len(windows):
            return np.asarray(self.values[chosen])
        parts = [self._read(windows, (*chosen, each)) for each in windows[len(chosen)]]
        return np.concatenate(parts, len(chosen))


def masks_differ(stats: AxisStatistics, axis: int, space: list[int]) -> bool:
    """Whether the entries of an axis were sampled at different points, as coils never are."""
    for plane in combinations(space, 2):
        fitting = 4 * _LARGEST_READ // (stats.shape[plane[0]] * stats.shape[plane[1]])
        entries = range(min(stats.shape[axis], _CHANNELS, max(fitting, 2)))
        if (kspace := stats.planes(axis, plane, entries)) is None:
            continue
        masks = [is_measured(size) for size in np.abs(kspace) if _zeros_are_gaps(size)]
        if masks and np.mean(masks) < (1 - _BY_CHANCE) * np.any(masks, axis=0).mean():
            return True
    return False


def _zeros_are_gaps(size: Array) -> bool:
    """Whether a plane is neither a dead coil's, nor so coarsely stored that samples round to 0."""
    sizes = size[size > 0]
    return bool(sizes.size and np.mean(sizes == sizes.min()) < _BY_CHANCE)


def looks_like_slices(stats: AxisStatistics, axis: int, plane: tuple[int, int]) -> bool:
    """Whether the planes along an axis show different edges. Coils all see the same ones."""
    entries = np.unique(np.linspace(0, stats.shape[axis] - 1, _CHANNELS).astype(int))
    kspace = stats.planes(axis, plane, entries)
    if kspace is None or min(kspace.shape[1:]) < 4 * _WINDOW:
        return False
    peak = np.unravel_index(np.abs(kspace).sum(0).argmax(), kspace.shape[1:])
    steps = [fft.fftfreq(n, 1 / n).astype(int) for n in np.minimum(kspace.shape[1:], 64) // 8 * 8]
    rows, columns = (
        (at + step) % n for at, step, n in zip(peak, steps, kspace.shape[1:], strict=True)
    )
    sampled = np.stack([is_measured(np.abs(each)) for each in kspace])
    if sampled[:, rows[:, None], columns].mean() < 0.99:  # Aliasing would mix the anatomy.
        return False
    centre = kspace[:, rows[:, None], columns]
    slopes = fft.ifft2([centre * steps[0][:, None], centre * steps[1]])
    tiles = slopes.reshape(2, len(entries), -1, _WINDOW, len(columns) // _WINDOW, _WINDOW)
    tiles = tiles.transpose(2, 4, 1, 0, 3, 5).reshape(-1, len(entries), 2 * _WINDOW**2)
    strengths = np.linalg.svd(tiles, compute_uv=False) ** 2
    clearest = strengths[np.argsort(strengths.sum(1))[-len(strengths) // 4 :]]
    return bool(clearest[:, 0].sum() < _ONE_ANATOMY * clearest.sum())


def prefers_halves(stats: AxisStatistics, axis: int) -> bool:
    """Whether an axis has all real parts first. Parts that are paired wrongly give a ghost."""
    shape, half = stats.shape, stats.shape[axis] // 2
    others = [each for each in stats.variable.long_axes if each != axis]
    plane = tuple(sorted(sorted(others, key=lambda each: shape[each])[-2:]))
    count = np.arange(half)
    spreads = []
    for real, imaginary in ((2 * count, 2 * count + 1), (count, half + count)):
        if (parts := stats.planes(axis, plane, [*real, *imaginary])) is None:
            return False
        sizes = np.linalg.norm(fft.ifft2(parts[: len(count)] + 1j * parts[len(count) :]), axis=0)
        spreads.append(sizes.sum() / (np.linalg.norm(sizes) or 1))
    return bool(spreads[1] < 0.99 * spreads[0])


def _concentration(energy: Array) -> float:
    return float(np.square(energy / (energy.sum() or 1)).sum())


def _scaled(values: Array) -> Array:
    """Return values with a peak of 1, so that their squares neither overflow nor vanish."""
    values = np.nan_to_num(values, posinf=0, neginf=0)
    single = np.complex64 if np.iscomplexobj(values) else np.float32
    return (values / (float(np.abs(values).max()) or 1)).astype(single)
