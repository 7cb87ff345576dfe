"""Estimating a result's error with no reference.

Solving again shows where the image is uncertain: without some samples (the jackknife), and on
samples made from the result itself (the bootstrap). See Tygert, Ward and Zbontar, "Compressed
sensing with a jackknife and a bootstrap". The samples that were left out say how large the error
is, and Stein's unbiased risk estimate says so for noisy samples that were fitted.

The first of six solves repeats the result. With gaps in k-space, three jackknives each leave out a
tenth of the samples, and two bootstraps show where the method loses detail, on a mask that is
slightly turned or stretched. Off the grid, all five are jackknives. If the noise is known, Stein's
estimate takes the place of one jackknife.

With no gaps there are four bootstraps, scaled by Stein's estimate. That is unreliable at a few
photons, and blind to what a blur has erased, so `defaults.TrustRule` sets a least error.
"""

from dataclasses import dataclass, field, replace

import numpy as np
import scipy

from .. import defaults
from ..acquisition.arrays import Array, Floats, Mask, check_whole, magnitude, read_only
from ..acquisition.problem import Convolution
from ..encodings.encoding import Degradation
from ..methods.result import Result
from ..methods.run import Run, Work, finish
from ..methods.stein import ADDED_NOISE, NEGLIGIBLE_NOISE, optimism
from .repeats import Repeats, seen_in

_SOLVES, _BOOTSTRAPS = 5, 2  # After the first. With gaps in k-space, the others are jackknives.
_TURNS = np.linspace(0.01, 0.1, 10)  # Radians, or for a mask of lines the share to stretch it by.
_NOISE_DRAWS = 8


@dataclass(frozen=True, eq=False)
class ErrorEstimate:
    """How far a result is likely to be from the truth.

    Attributes
    ----------
    map
        Each pixel's expected error: one standard deviation, in the image's units. A complex image
        has that of its magnitude.
    snr
        The signal-to-noise ratio that this amounts to, in decibels.
    result
        The result with both, as its `expected_error` and its `estimated_snr`, ready for `save`.
    """

    map: Floats
    snr: float
    result: Result


def estimate_error(result: Result, *, seed: int = 0) -> ErrorEstimate:
    """Estimate each pixel's error, and the SNR, with no reference image.

    The image is reconstructed six more times with the result's own settings, leaving samples out or
    drawing new noise, to see where it changes.

    Parameters
    ----------
    result
        A finished reconstruction, by any method and of any task.
    seed
        Another seed leaves other samples out, and draws other noise.

    Returns
    -------
    ErrorEstimate
        The `map` and the `snr`. Its `result` is the result with both added, which can be saved or
        given to another check.

    Notes
    -----
    The estimate is too hopeful for deblurring, and for masks with regular gaps, whose ghosts fit
    every sample. Nor can it see a small feature that left no trace in the samples: use `probe` for
    that. The error of an undersampled scan is its distance from the fully sampled one, which has
    noise too.

    Like `probe` and `split_measured`, it takes one `Result`. So the slices of a stack are checked
    one at a time, unless they were solved together. Recipes and Zarr outputs do not hold these
    checks.

    Examples
    --------
    >>> import napari_normal_cs as ncs
    >>> image = ncs.load_image("sample:mri")[::2, ::2]
    >>> result = ncs.reconstruct(ncs.simulate(image, ncs.make_mask("radial", image.shape, 0.3)))
    >>> abs(ncs.estimate_error(result).snr - ncs.snr(image, result.image)) < 2
    True
    """
    return finish(estimating(Repeats(result), seed))


def estimating(repeats: Repeats, seed: int = 0) -> Work[ErrorEstimate]:
    """Do `estimate_error`, pausing often."""
    rng = np.random.default_rng(check_whole(seed, "seed", 0))
    repeats.expect(_SOLVES)
    trials = _Trials(repeats, (yield from repeats.first()), rng)
    has_gaps = trials.encoding.statistics.degradation is Degradation.SAMPLES
    power = yield from (_with_gaps(trials) if has_gaps else _without_gaps(trials))

    image = magnitude(repeats.result.image)
    is_known = np.isfinite(image)
    signal, error = (float(np.sum(each[is_known], dtype=float)) for each in (image**2, power))
    snr = float(10 * np.log10((signal + 1e-30) / (error + 1e-12 * signal + 1e-30)))
    size = read_only(np.where(is_known, np.sqrt(power), np.nan).astype(np.float32))
    return ErrorEstimate(size, snr, replace(repeats.result, expected_error=size, estimated_snr=snr))


def _with_gaps(trials: "_Trials") -> Work[Array]:
    """Return each pixel's squared error, where k-space is undersampled."""
    encoding = trials.encoding
    problem, space, samples = encoding.problem, encoding.space, encoding.samples
    is_noise_known = trials.is_noisy and not problem.is_scan
    bootstraps = _BOOTSTRAPS * (problem.operator.trajectory is None)
    missed, in_model, changes = [], [], []
    for _ in range(_SOLVES - bootstraps - is_noise_known):
        held, weights = space.hold_out(trials.rng)
        predicted, change = yield from trials.solve(space.kept & ~held, samples)
        noise = is_noise_known * encoding.statistics.noise**2
        missed.append(np.sum(weights * (np.abs(predicted - samples) ** 2 - noise)))
        in_model.append(np.sum(weights * np.abs(predicted - trials.predicted) ** 2))
        changes.append(change)
    where = _shares(changes)
    changes = []
    for sign in (1, -1)[:bootstraps]:
        changes.append((yield from trials.bootstrap(_turned(space.kept, sign)))[1])
    where = _spread((where + _shares(changes)) / 2 if changes else where, trials)

    fitted = (yield from trials.risk()) if is_noise_known else trials.misfit(trials.predicted)
    # Samples within a line predict each other too well. The bootstrap then finds more error.
    own = max(float(np.mean(in_model)) * trials.units, float(np.sum(changes)) / (len(changes) or 1))
    total = max((float(np.mean(missed)) + max(fitted, 0)) * trials.units, own)
    if not problem.is_scan:
        return where * total
    return where * own + _full_scan_noise(trials, total - own)


def _without_gaps(trials: "_Trials") -> Work[Array]:
    """Return each pixel's squared error, where everything was measured, if with noise or blur."""
    space, in_samples, changes = trials.encoding.space, [], []
    for _ in range(_SOLVES - 1):
        predicted, change = yield from trials.bootstrap(space.kept)
        in_samples.append(_energy(space.effect(predicted - trials.predicted)))
        changes.append(change)
    risk = (yield from trials.risk()) if trials.is_noisy else 0.0
    # The bootstrap's truth is the result, which lacks the detail that is hardest to restore.
    rule, psf = defaults.TRUST, trials.encoding.problem.operator.psf
    least = rule.least_factor * (1.0 if psf is None else np.sum(psf**2) ** -rule.blur_power)
    factor = max(risk / (float(np.mean(in_samples)) or np.inf), least)
    return _spread(np.mean(changes, 0), trials) * factor


@dataclass
class _Trials:
    """Further solves, each compared with the first."""

    repeats: Repeats
    first: Run
    rng: np.random.Generator
    image: Array = field(init=False)
    predicted: Array = field(init=False)

    def __post_init__(self) -> None:
        self.encoding = self.first.encoding
        self.image, self.predicted = np.nan_to_num(seen_in(self.first)), self.first.predicted()

    @property
    def is_noisy(self) -> bool:
        """Whether the samples have noise to speak of. An observed image always has."""
        is_observed = isinstance(self.encoding.problem.operator, Convolution)
        return is_observed or self.encoding.statistics.noise > NEGLIGIBLE_NOISE

    @property
    def units(self) -> float:
        """What turns the energy of an error in k-space into that of the image's magnitude."""
        frames = len(self.image) if self.encoding.joint == "series" else 1
        gain = _energy(self.image) / (frames * _energy(self.encoding.to_map(self.first.image)) or 1)
        return gain if self.encoding.problem.unknown.real else gain / 2  # Half is in the phase.

    def solve(self, kept: Mask, samples: Array) -> Work[tuple[Array, Array]]:
        """Return the samples that another solve predicts, and its image's squared change."""
        run = yield from self.repeats.again(self.encoding, kept, samples)
        return run.predicted(), (np.nan_to_num(seen_in(run)) - self.image) ** 2

    def bootstrap(self, kept: Mask) -> Work[tuple[Array, Array]]:
        """Do as `solve`, on the result's own samples with new noise."""
        noise = self.encoding.space.draw_noise(self.predicted, self.rng)
        return self.solve(kept, (self.predicted + noise).astype(self.encoding.samples.dtype))

    def misfit(self, predicted: Array) -> float:
        """Return the energy of the difference from the kept samples."""
        return _energy(self.encoding.space.effect(predicted - self.encoding.samples))

    def risk(self) -> Work[float]:
        """Return Stein's estimate of the squared error at the kept samples."""
        space, samples = self.encoding.space, self.encoding.samples
        noise = space.draw_noise(samples, self.rng)
        moved, _ = yield from self.solve(space.kept, samples + np.float32(ADDED_NOISE) * noise)
        unseen = optimism(space.effect, noise, 1, moved - self.predicted)
        # The noise's own energy is averaged over more draws, which need no solve.
        draws = (space.draw_noise(samples, self.rng) for _ in range(_NOISE_DRAWS))
        energy = np.mean([_energy(space.effect(each)) for each in draws])
        energy /= self.encoding.problem.noise.correlation**2  # Draws have its low-frequency power.
        return float(self.misfit(self.predicted) - energy + unseen)


def _energy(values: Array) -> float:
    return float(np.sum(np.abs(values) ** 2, dtype=float))


def _shares(changes: list[Array]) -> Array:
    """Return the mean of squared changes, scaled to sum to 1."""
    mean = np.mean(changes, 0)
    return mean / total if (total := mean.sum(dtype=float)) else np.full(mean.shape, 1 / mean.size)


def _spread(power: Array, trials: _Trials) -> Array:
    """Average a few solves' squared changes over a neighbourhood, and a share over all pixels."""
    rule, axes = defaults.TRUST, trials.encoding.axes
    widths = [0.0] * (power.ndim - len(axes)) + [rule.width * weight for weight in axes]
    local = scipy.ndimage.gaussian_filter(power, widths)
    return np.asarray((1 - rule.even_share) * local + rule.even_share * local.mean())


def _full_scan_noise(trials: _Trials, energy: float) -> Array:
    """Share an energy out as noise shows in a magnitude: with many coils, mostly in the dark."""
    image, power = trials.image, energy / trials.image.size
    coils = len(trials.encoding.samples) / (len(image) if trials.encoding.joint else 1)
    return (
        _shares([(np.sqrt(image**2 + power) - np.abs(image)) ** 2 + power / (2 * coils)]) * energy
    )


def _turned(kept: Mask, sign: int) -> Mask:
    """Return masks like these, but slightly turned or stretched so that they keep other samples."""
    planes = kept.reshape(-1, *kept.shape[-2:])
    turned = {plane.tobytes(): plane for plane in planes}
    turned = {key: _turned_plane(plane, sign) for key, plane in turned.items()}
    return np.stack([turned[plane.tobytes()] for plane in planes]).reshape(kept.shape)


def _turned_plane(mask: Mask, sign: int) -> Mask:
    centre = np.array(mask.shape) // 2
    has_lines = (mask == mask[:1]).all() or (mask == mask[:, :1]).all()

    def moved(by: float) -> Mask:
        turn = np.array([[np.cos(by), np.sin(by)], [-np.sin(by), np.cos(by)]])
        matrix = (1 + by) * np.eye(2) if has_lines else turn
        offset = centre - matrix @ centre
        return scipy.ndimage.affine_transform(mask, matrix, offset, order=0, mode="grid-wrap")

    return min(map(moved, sign * _TURNS), key=lambda other: np.count_nonzero(other & mask))
