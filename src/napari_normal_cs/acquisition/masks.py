"""Sampling masks of six kinds."""

from collections.abc import Callable

import numpy as np

from .arrays import Array, Mask, Shape, check_number, check_plane, check_whole, choose
from .compiled import kernel
from .fourier import frequencies, frequency_radius

_GOLDEN_RATIO = (5**0.5 - 1) / 2


def make_mask(
    kind: str, shape: Shape, ratio: float = 0.2, *, seed: int = 0, centre: float | None = None
) -> Mask:
    """Draw a sampling mask, which says which points of k-space are measured.

    The zero frequency (DC) is at ``[H // 2, W // 2]``, and is always sampled.

    Parameters
    ----------
    kind
        ``radial`` (lines through the centre), ``cartesian`` (random columns), ``equispaced``
        (evenly spaced columns), ``random`` (points), ``poisson`` (points that keep apart) or
        ``spiral``. All but ``equispaced`` grow denser towards the centre.
    shape
        Rows and columns.
    ratio
        The fraction of k-space to sample, from 0 to 1. It is rounded to whole samples, or to whole
        lines for the first three kinds.
    seed
        The same seed gives the same mask. Each seed rotates lines and spirals by another angle.
    centre
        The width of the fully sampled centre, as a fraction of each axis (of the columns, for
        the two column kinds). By default radial and spiral masks have none, and the others have
        0.1, or less where that would take over a third of the samples.

    Returns
    -------
    mask
        Booleans, true where a sample is taken.

    Examples
    --------
    >>> import napari_normal_cs as ncs
    >>> mask = ncs.make_mask("poisson", (64, 64), 0.25)
    >>> float(mask.mean()), bool(mask[32, 32])
    (0.25, True)
    """
    choose(kind, MASK_KINDS, "mask kind")
    shape = check_plane(tuple(shape))
    ratio = check_number(ratio, "ratio", 0, 1)
    seed = check_whole(seed, "seed", 0)
    if round(ratio * shape[0] * shape[1]) < 1:
        raise ValueError(
            f"A ratio of {ratio:g} leaves no sample in a mask of {shape[0]}×{shape[1]}: raise it."
        )

    # The column kinds are drawn as a single row, and then repeated.
    by_column = kind in ("cartesian", "equispaced")
    drawn = (1, shape[1]) if by_column else shape
    count = max(1, round(ratio * drawn[0] * drawn[1]))
    if centre is None:
        affordable = ratio / 3 if by_column else (ratio / 3) ** 0.5
        centre = 0.0 if kind in ("radial", "spiral") else min(0.1, affordable)
    core = _central_block(drawn, check_number(centre, "centre", 0, 1))
    if core.sum() > count:
        raise ValueError(
            f"A centre of {centre:g} alone samples {core.mean():.1%} of k-space, more than the "
            f"ratio of {ratio:.1%}: shrink the centre or raise the ratio."
        )
    if count == core.size:
        return np.ones(shape, bool)
    return np.broadcast_to(MASK_KINDS[kind](core, count, seed), shape).copy()


def _radial(core: Mask, count: int, seed: int) -> Mask:
    height, width = core.shape
    rows, columns = frequencies((height, width))
    angle = np.arctan2(rows, columns) / np.float32(np.pi)
    turn = seed * _GOLDEN_RATIO % 1

    def draw(lines: int) -> Mask:
        nearest = (np.round(angle * lines - turn) + turn) * np.float32(np.pi / lines)
        sine, cosine = np.sin(nearest), np.cos(nearest)
        # The gap to the nearest line, in samples along the axis that the line is slower on.
        gap = np.abs(rows * cosine - columns * sine) * (height * width / 2)
        return core | (gap <= 0.5 * np.maximum(height * np.abs(sine), width * np.abs(cosine)))

    fewer, more = 1, 4 * (height + width)
    while more - fewer > 1:
        middle = (fewer + more) // 2
        fewer, more = (middle, more) if draw(middle).sum() < count else (fewer, middle)
    return min(draw(fewer), draw(more), key=lambda mask: abs(int(mask.sum()) - count))


def _variable_density(core: Mask, count: int, seed: int) -> Mask:
    # Exponential clocks: the first to ring are a weighted draw without replacement.
    clocks = np.random.default_rng(seed).standard_exponential(core.shape)
    return _lowest(clocks * _spacing(core) ** 2, core, count)


def _equispaced(core: Mask, count: int, seed: int) -> Mask:
    free = np.flatnonzero(~core)
    wanted = count - int(core.sum())
    positions = (np.arange(wanted) + seed * _GOLDEN_RATIO % 1) * free.size / max(wanted, 1)
    mask = core.copy()
    mask.flat[free[positions.astype(int)]] = True
    return mask


def _poisson(core: Mask, count: int, seed: int) -> Mask:
    rng = np.random.default_rng(seed)
    order = rng.permutation(core.size)
    # Dithering the radii keeps the density from jumping between the grid's few distances.
    spacing = _spacing(core) * rng.uniform(0.85, 1.15, core.shape)

    def draw(stretch: float) -> Mask:
        return core | _throw_darts(order, spacing * stretch)

    darts = draw(_stretch_for(draw, count, 0.5, 4 * (core.size / count) ** 0.5 / spacing.min()))
    return _lowest(rng.random(core.shape) - darts, core, count)


def _spiral(core: Mask, count: int, seed: int) -> Mask:
    height, width = core.shape
    rows, columns = frequencies((height, width))
    radius = np.maximum(frequency_radius((height, width)), np.float32(1e-6))
    angle = np.arctan2(rows, columns) / np.float32(2 * np.pi) + seed * _GOLDEN_RATIO % 1
    # The arm is where log(spacing) / pitch − angle is whole, so that it widens as spacing does.
    spacing = _spacing(core)
    outward = np.log(spacing)
    outward_per_sample = 2 * np.hypot(rows / height, columns / width) / (radius * spacing) + 1e-9

    def gap(pitch: float) -> Array:
        phase = outward / pitch - angle
        return np.abs(phase - np.round(phase)) * pitch / outward_per_sample

    pitch = _stretch_for(lambda pitch: core | (gap(pitch) <= 0.5), count, 0.1 / max(core.shape), 9)
    return _lowest(gap(pitch), core, count)


MASK_KINDS: dict[str, Callable[[Mask, int, int], Mask]] = {
    "radial": _radial,
    "cartesian": _variable_density,
    "equispaced": _equispaced,
    "random": _variable_density,
    "poisson": _poisson,
    "spiral": _spiral,
}


def _central_block(shape: Shape, share: float) -> Mask:
    """Return a block around DC that spans `share` of each axis, and always holds DC itself."""
    sides = [max(1, round(share * size)) for size in shape]
    top, left = (size // 2 - side // 2 for size, side in zip(shape, sides, strict=True))
    block = np.zeros(shape, bool)
    block[top : top + sides[0], left : left + sides[1]] = True
    return block


def _spacing(core: Mask) -> Array:
    """Return the relative distance between samples, which grows away from DC."""
    return 0.15 + frequency_radius((core.shape[0], core.shape[1]))


def _lowest(cost: Array, core: Mask, count: int) -> Mask:
    """Return exactly `count` samples: the core, and then the cheapest."""
    mask = np.zeros(core.shape, bool)
    mask.flat[np.argpartition(np.where(core, -np.inf, cost), count - 1, axis=None)[:count]] = True
    return mask


def _stretch_for(draw: Callable[[float], Mask], count: int, dense: float, sparse: float) -> float:
    """Bisect, a fixed number of times, for the stretch at which a pattern has `count` samples."""
    for _ in range(12):
        middle = float(dense * sparse) ** 0.5
        dense, sparse = (middle, sparse) if draw(middle).sum() >= count else (dense, middle)
    return dense


@kernel
def _throw_darts(order: Array, radius: Array) -> Mask:
    """Visit every sample in `order`, keeping those that lie in no kept sample's disc."""
    height, width = radius.shape
    kept = np.zeros((height, width), np.bool_)
    covered = np.zeros((height, width), np.bool_)
    for index in order:
        row, column = index // width, index % width
        if covered[row, column]:
            continue
        kept[row, column] = True
        reach = int(radius[row, column])
        for i in range(max(row - reach, 0), min(row + reach + 1, height)):
            for j in range(max(column - reach, 0), min(column + reach + 1, width)):
                if (i - row) ** 2 + (j - column) ** 2 < radius[row, column] ** 2:
                    covered[i, j] = True
    return kept
