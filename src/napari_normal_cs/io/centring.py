"""Finding, for each axis apart, where DC and the image's middle lie, and moving them."""

from dataclasses import dataclass, replace

import numpy as np
from scipy import fft

from ..acquisition.arrays import Array, Shape, choose
from ..acquisition.fourier import find_peak, root_sum_of_squares, to_image, wave
from .ambiguities import Ambiguity
from .axis_heuristics import peak_contrast, profile
from .errors import AmbiguousError

# Each place, and the axes along which it is at the ends and not in the middle.
_AT_ENDS = {"centre": (), "corner": (-2, -1), "first-row": (-2,), "first-column": (-1,)}
PLACES = tuple(_AT_ENDS)
_CLEAR = 3  # A ratio that settles the question.
_LIKELY = 2
_FADING = 10  # A ratio of energies that shots may have, as they fade or recover.
_PEAKED = 30  # A ratio of energies that the centre of k-space has to the rest, at the least.
_LARGEST_LOOK = 512  # Rows or columns of the image that its origin is judged on.


@dataclass(frozen=True)
class Centring:
    """What centres a plane of k-space: moving DC, padding, and moving the image's middle."""

    dc_axes: tuple[int, ...] = ()
    padding: tuple[Shape, Shape] = ((0, 0), (0, 0))
    origin_axes: tuple[int, ...] = ()

    def shape(self, plane: tuple[int, ...]) -> Shape:
        """Return the shape that a plane comes to have."""
        return plane[0] + sum(self.padding[0]), plane[1] + sum(self.padding[1])

    def move(self, planes: Array) -> Array:
        """Move DC and pad: all that a mask needs."""
        planes = fft.fftshift(planes, self.dc_axes) if self.dc_axes else planes
        widths = [(0, 0)] * (planes.ndim - 2) + list(self.padding)
        return np.pad(planes, widths) if np.any(self.padding) else planes

    def apply(self, planes: Array) -> Array:
        """Centre planes of k-space, which may be overwritten."""
        planes = self.move(planes)
        for axis in self.origin_axes:
            size = planes.shape[axis]
            planes *= wave(size, size // 2).reshape(-1, *[1] * (-1 - axis))
        return planes


def axes_at_ends(place: str, name: str) -> tuple[int, ...]:
    """Return the axes along which the user said that something lies at the ends."""
    return _AT_ENDS[choose("centre" if place == "center" else place, PLACES, name)]


def find_centring(sample: Array, dc: str | None, origin: str | None, notes: list[str]) -> Centring:
    """Work out what is not given from a `sample` of planes, ``(N, H, W)``."""
    size = root_sum_of_squares(sample)
    centring = _find_dc(size, notes) if dc is None else Centring(axes_at_ends(dc, "dc"))
    if centring.dc_axes:
        notes.append(
            f"DC was at the {_name(centring.dc_axes)}, and was moved to the centre. To override "
            "this, give dc."
        )
    _note_peak(centring.move(size), notes)
    if (spikes := size > size[find_peak(size)]).any():  # Their stripes would hide the image.
        sample = sample * ~spikes
    axes = (
        _find_origin(sample, centring, notes) if origin is None else axes_at_ends(origin, "origin")
    )
    return replace(centring, origin_axes=axes)


def wrapping(magnitude: Array, axis: int) -> float:
    """Return how strongly an image seems split over an axis's ends: above 1 it is, below it is not.

    The middle of the axis is then a seam, as a border is, or else empty, as background is.
    """
    if magnitude.shape[axis] < 16:
        return 1.0
    lines = np.moveaxis(magnitude, axis, 0) / (magnitude.max() or 1)
    ends = np.array([0, len(lines) // 2])[:, None]
    # Along a seam, most lines jump more than they do beside it. An edge has few such lines.
    jumps = np.log(np.abs(lines - np.roll(lines, 1, 0)) + 0.003).mean(1)
    at_end, in_middle = np.maximum(jumps[ends[:, 0]] - jumps[ends + np.r_[-3:0, 1:4]].mean(1), 0)
    reach = max(len(lines) // 32, 1)
    energy = np.square(lines).mean(1)[ends + np.arange(-reach, reach + 1)].min(1) + 1e-5
    gap = np.sqrt(energy[0] / energy[1])
    return float(
        gap if max(gap, 1 / gap) > 2 * _CLEAR else gap**0.5 * np.exp(2 * (in_middle - at_end))
    )


def _find_dc(size: Array, notes: list[str]) -> Centring:
    peak = find_peak(size)
    energy = np.square(np.minimum(size, size[peak]) / (size[peak] or 1))  # Spikes are cut down.
    spread = _spread_of_shots(energy)
    rank = min(size.size - 1, 8)
    np.minimum(energy, 4 * np.partition(energy, -1 - rank, axis=None)[-1 - rank] or 1, out=energy)
    padding = [_partial_fourier(size, axis, peak[axis], notes) for axis in (0, 1)]
    centring = Centring(padding=(padding[0], padding[1]))
    contrasts = {axis: peak_contrast(profile(centring.move(energy), axis)) for axis in (-2, -1)}
    weaker, stronger = sorted(max(each, 1 / each) for each in contrasts.values())
    if spread < _FADING or (weaker < 1.2 and stronger > _PEAKED and min(size.shape) >= 8):
        raise AmbiguousError(
            "The energy peaks along one axis only, as in radial spokes or spiral arms: give "
            "trajectory, as a file or as radial, golden-angle or spiral. If it is Cartesian, "
            "give dc='centre'."
        )
    if spread < _FADING**2:
        text = "Its lines are taken as Cartesian; if they are spokes or arms, give trajectory."
        notes.append(Ambiguity(text))
    axes = tuple(axis for axis, contrast in contrasts.items() if contrast < 1 / _CLEAR)
    if weaker < _CLEAR:
        text = (
            "There is no clear DC peak, so the centre of k-space is taken to be at the array's "
            f"{_name(axes)}; if it is not, give dc."
        )
        notes.append(Ambiguity(text, _other_places("DC", "dc", axes)))
    return replace(centring, dc_axes=axes)


def _spread_of_shots(energy: Array) -> float:
    """Return the strongest line's energy over the median's; infinity if lines cannot be shots.

    Every spoke or spiral arm crosses the centre of k-space, so they differ far less from each
    other than along their length. Cartesian k-space falls away along both axes alike.
    """
    profiles = [profile(energy, axis) for axis in (0, 1)]
    if not all(np.median(each) for each in profiles):
        return np.inf
    across, along = sorted(float(each.max() / np.median(each)) for each in profiles)
    return across if along > _PEAKED * across else np.inf


def _partial_fourier(size: Array, axis: int, peak: int, notes: list[str]) -> Shape:
    """Return the zeros that one side of an axis lacks, if it was cut short."""
    length, other = size.shape[axis], size.shape[1 - axis]
    before, after = peak, length - peak
    if length < 24 or abs(before - after) < max(8, length // 10):
        return 0, 0
    lines = np.moveaxis(size, axis, 0)
    heights = np.array([lines[part].max(0).mean() for part in (np.s_[:3], np.s_[-3:])])
    near, far = heights if before < after else heights[::-1]
    full = 2 * max(before, after)
    is_square = abs(full - other) <= 4 and abs(length - other) > 4
    # With DC at the corner, or merely off centre, the two ends would join smoothly.
    is_cut = near > (2 if min(before, after) > 3 else 8) * far > 0
    if not (is_cut or (is_square and min(before, after) > 3 and near >= far > 0)):
        return 0, 0
    full = other if is_square else full
    text = (
        f"It is taken as partial Fourier, and padded from {length} to {full} "
        f"{('rows', 'columns')[axis]}; if it is whole, give dc='centre'."
    )
    notes.append(Ambiguity(text, {"It is whole": {"dc": "centre"}}))
    return (full - length, 0) if before < after else (0, full - length)


def _note_peak(size: Array, notes: list[str]) -> None:
    """Say so if the peak is off centre. The samples stay where they are, to match their masks."""
    peak, highest = find_peak(size), np.unravel_index(size.argmax(), size.shape)
    if size[highest] > size[peak]:
        notes.append(
            f"Sample ({highest[0]}, {highest[1]}) is a spike, which stripes the image. To leave "
            "it out, remove it from the mask."
        )
    offset = np.subtract(peak, np.array(size.shape) // 2)
    if offset.any() and (np.abs(offset) <= np.array(size.shape) // 8).all():
        notes.append(
            f"The peak is ({offset[0]:+}, {offset[1]:+}) samples off centre, which only tilts the "
            "image's phase."
        )


def _find_origin(sample: Array, centring: Centring, notes: list[str]) -> tuple[int, ...]:
    """Find the axes that a plain FFT, or lines of alternating sign, shifted by half a field."""
    shape = centring.shape(sample.shape[1:])
    window = tuple(
        slice(max(n // 2 - _LARGEST_LOOK // 2, 0), n // 2 + _LARGEST_LOOK // 2) for n in shape
    )
    energy = sum(
        np.square(np.abs(to_image(centring.move(plane)[window])), dtype=float) for plane in sample
    )
    scores = {axis: wrapping(np.sqrt(energy), axis) for axis in (-2, -1)}
    # A plain FFT splits both axes, so one with no sign of its own follows the other.
    least = 0.8 if max(scores.values()) > _LIKELY else _LIKELY
    axes = tuple(axis for axis, score in scores.items() if score > least)
    text = (
        f"The image's middle lay at the {_name(axes)}, and was moved to the centre. To override "
        "this, give origin."
    )
    if any(1 / _LIKELY < each < _CLEAR if axes else each > 1.3 for each in scores.values()):
        text = (
            f"The image's middle is taken to lie at the {_name(axes)}; if the image looks split "
            "across its borders, give origin."
        )
        notes.append(Ambiguity(text, _other_places("Origin", "origin", axes)))
    elif axes:
        notes.append(text)
    return axes


def _name(axes: tuple[int, ...]) -> str:
    return next(name for name, each in _AT_ENDS.items() if each == axes).replace("-", " ")


def _other_places(what: str, option: str, axes: tuple[int, ...]) -> dict[str, dict[str, str]]:
    others = [name for name in PLACES if _AT_ENDS[name] != axes]
    return {f"{what}: {name}": {option: name} for name in others}
