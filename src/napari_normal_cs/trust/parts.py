"""Splitting a result into what its samples determine, and what the prior supplied."""

from dataclasses import dataclass, replace

import numpy as np

from ..acquisition.arrays import Floats, magnitude, mirrored, read_only
from ..acquisition.measurement import as_measurement
from ..acquisition.problem import Convolution
from ..encodings.choice import encoding_of
from ..encodings.encoding import Encoding
from ..methods.result import Result
from ..methods.run import Run, Work, finish
from .repeats import Repeats

# A pattern counts as measured if the samples keep more than this share of its power.
_LEAST_SEEN = 1e-3
_ITERATIONS, _TOLERANCE = 60, 1e-4


@dataclass(frozen=True, eq=False)
class Parts:
    """Two images that add up to a result, or to its magnitude.

    Attributes
    ----------
    measured
        The part that the samples determine.
    inferred
        The rest. It could be replaced by something else without changing the samples.
    result
        The result with both, as its `measured_part` and its `inferred_part`, ready for `save`.
    """

    measured: Floats
    inferred: Floats
    result: Result


def split_measured(result: Result) -> Parts:
    """Split a result into the part that the samples determine, and the part that was inferred.

    The measured part is the faintest image that gives the same samples as the result. The inferred
    part is the rest, which the method filled in from its assumptions. No reference is needed.

    Parameters
    ----------
    result
        A finished reconstruction, by any method and of any task.

    Returns
    -------
    Parts
        The `measured` and the `inferred` image, which add up to the result or its magnitude. Its
        `result` is the result with both added, which can be saved or given to another check.

    Notes
    -----
    A pattern counts as measured if the samples keep a thousandth of its power, however noisy it is.
    In denoising every pattern is measured, so nothing is inferred in this sense.

    Examples
    --------
    >>> import napari_normal_cs as ncs
    >>> image = ncs.load_image("sample:phantom")[::4, ::4]
    >>> measurement = ncs.simulate(image, ncs.make_mask("radial", image.shape, 0.4))
    >>> parts = ncs.split_measured(ncs.reconstruct(measurement))
    >>> ncs.snr(measurement.zero_filled(), parts.measured) > 40
    True
    """
    return finish(splitting(Repeats(result)))


def splitting(repeats: Repeats) -> Work[Parts]:
    """Do `split_measured`, pausing often."""
    encoding, image = _as_linear((yield from repeats.first()))
    measured = magnitude(encoding.to_image((yield from _projected(encoding, image))))
    inferred = magnitude(repeats.result.image) - measured
    measured, inferred = (read_only(each.astype(np.float32)) for each in (measured, inferred))
    return Parts(
        measured, inferred, replace(repeats.result, measured_part=measured, inferred_part=inferred)
    )


def _as_linear(run: Run) -> tuple[Encoding, Floats]:
    """Return the run's way of measuring with no noise model or constraint, and its image there."""
    encoding, problem = run.encoding, run.encoding.problem
    is_observed = isinstance(problem.operator, Convolution)
    if not (is_observed or problem.unknown.nonnegative):
        return encoding, run.image
    plain = replace(
        problem.knowing(nonnegative=False, scale=encoding.scale),
        noise=replace(problem.noise, gain=None),
    )
    linear = encoding_of(as_measurement(plain), joint=encoding.joint)
    if not is_observed:
        return linear, run.image
    light = encoding.to_image(run.image)
    light = np.where(problem.operator.repairs.blank, problem.operator.repairs.filled, light)
    shape = linear.data.shape
    if encoding.joint == "series":  # Its frames are channels, under one norm.
        padded = mirrored(light, (len(light), *shape)) / len(light) ** 0.5
    else:
        padded = mirrored(light, shape)[None]
    return linear, (padded / encoding.scale).astype(np.float32)


def _projected(encoding: Encoding, image: Floats) -> Work[Floats]:
    """Solve ``(AᴴA + λ) x = (1 + λ) AᴴA u`` by conjugate gradients."""
    space = encoding.space
    weights = (space.areas * space.kept).astype(np.float32)
    frames = len(encoding.problem.data) if encoding.joint == "series" else 1

    def seen(values: Floats) -> Floats:
        return encoding.adjoint(weights * encoding.forward(values)) / np.float32(frames)

    part, residual = np.zeros_like(image), np.float32(1 + _LEAST_SEEN) * seen(image)
    direction, power = residual, _dot(residual, residual)
    enough = _TOLERANCE**2 * power
    for _ in range(_ITERATIONS):
        if power <= enough:
            break
        applied = seen(direction) + np.float32(_LEAST_SEEN) * direction
        step = np.float32(power / _dot(direction, applied))
        part, residual = part + step * direction, residual - step * applied
        power, before = _dot(residual, residual), power
        direction = residual + np.float32(power / before) * direction
        yield
    return part


def _dot(one: Floats, other: Floats) -> float:
    return float(np.sum(one * other, dtype=np.float64))
