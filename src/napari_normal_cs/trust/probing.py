"""Adding a faint spot to the scene, to see whether the reconstruction would have shown it."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from ..acquisition.arrays import Floats, Mask, Sizes, check_number, describe, magnitude, read_only
from ..methods.result import Result, Spot
from ..methods.run import Work, finish
from ..solvers.gradient import AxisWeights
from .repeats import Repeats, seen_in

RADIUS, CONTRAST = 3.0, 0.1
RADII, CONTRASTS = (0.5, 100.0), (1e-3, 1.0)  # The least and the most; a contrast may be negative.


@dataclass(frozen=True, eq=False)
class Probe:
    """What became of the spot that `probe` added.

    Attributes
    ----------
    response
        How the result changed when the spot was added, in the image's units.
    recovered
        The share of the spot's contrast that survived: the response's mean within the spot, over
        the spot's own height. It is 1 if the spot came through whole, and 0 if it was lost.
    result
        The result with both, as its `probe_response` and its `spot`, ready for `save`.
    """

    response: Floats
    recovered: float
    result: Result


def probe(
    result: Result, place: Sequence[int], *, radius: float = RADIUS, contrast: float = CONTRAST
) -> Probe:
    """Ask whether a small, faint feature would have been seen at a place.

    The samples that a flat disc would give are added to the measured ones, and the image is
    reconstructed again with the same settings. That is exactly what the scene with such a spot
    would have given, apart from the spot's own photon noise. It takes two reconstructions, and
    needs no reference.

    Parameters
    ----------
    result
        A finished reconstruction, by any method and of any task.
    place
        The spot's row and column, after its slice if several were solved together. In a volume
        the spot is a ball. In a series it is in one frame only.
    radius
        The spot's radius in pixels, from 0.5 to 100.
    contrast
        How much brighter the spot is, as a share of the image's range: from 0.001 to 1. A negative
        value makes a dark spot.

    Returns
    -------
    Probe
        The `response`, which is a picture of what the spot became, and the share of its contrast
        that was `recovered`. Its `result` is the result with both added, which can be saved or
        given to another check.

    Examples
    --------
    >>> import napari_normal_cs as ncs
    >>> image = ncs.load_image("sample:phantom")[::2, ::2]
    >>> measurement = ncs.simulate(image, ncs.make_mask("radial", image.shape, 0.4))
    >>> ncs.probe(ncs.reconstruct(measurement), (44, 32)).recovered > 0.8
    True
    """
    return finish(probing(Repeats(result), place, radius, contrast))


def probing(
    repeats: Repeats, place: Sequence[int], radius: float = RADIUS, contrast: float = CONTRAST
) -> Work[Probe]:
    """Do `probe`, pausing often."""
    image = magnitude(repeats.result.image)
    pixel = _checked_place(place, image.shape)
    radius = check_number(radius, "radius", *RADII)
    check_number(abs(check_number(contrast, "contrast", -np.inf)), "contrast's size", *CONTRASTS)
    if not np.isfinite(image[pixel]):
        raise ValueError(
            f"The image is NaN at {pixel}, where nothing was measured: probe elsewhere."
        )
    height = contrast * (float(np.nanmax(image) - np.nanmin(image)) or 1.0)

    repeats.expect(1)
    first = yield from repeats.first()
    encoding = first.encoding
    inside = _ball(image.shape, pixel, radius, encoding.axes)
    change = encoding.change_by(np.float32(height) * inside, first.image)
    run = yield from repeats.again(encoding, encoding.space.kept, encoding.samples + change)
    response = read_only(np.nan_to_num(seen_in(run) - seen_in(first)).astype(np.float32))
    spot = Spot(pixel, radius, float(contrast), height, float(response[inside].mean() / height))
    return Probe(
        response, spot.recovered, replace(repeats.result, probe_response=response, spot=spot)
    )


def _checked_place(place: Sequence[int], shape: Sizes) -> Sizes:
    at = np.asarray(place)
    if at.shape != (len(shape),) or at.dtype.kind not in "iuf":
        names = "slice, row and column" if len(shape) == 3 else "row and column"
        raise ValueError(f"Give the place of a probe as its {names}, not as {place!r}.")
    if not ((at > -0.5) & (at < np.array(shape) - 0.5)).all():
        raise ValueError(f"{tuple(at.tolist())} is outside the {describe(shape)} image.")
    return tuple(np.rint(at).astype(int).tolist())


def _ball(shape: Sizes, centre: Sizes, radius: float, axes: AxisWeights) -> Mask:
    """Return the pixels within a radius. Any axis before those with weights is that of frames."""
    steps = [2 * radius] * (len(shape) - len(axes)) + [1 / weight for weight in axes]
    places = zip(np.ogrid[tuple(map(slice, shape))], centre, steps, strict=True)
    return np.asarray(sum(((each - at) * step) ** 2 for each, at, step in places) <= radius**2)
