"""Every constant that was fitted to data, with the data that it was fitted on.

The data is that of ``docs/benchmarks.md``. ``benchmarks/refit.py`` fits the rules for alpha, the
graph and orientation again, and the schedules of low rank. The defaults of the methods' own
parameters are in their declarations, where users see them. Intensities are shares of the image's
range.
"""

from dataclasses import dataclass, field, replace
from typing import Any


@dataclass(frozen=True)
class AlphaRule:
    """``alpha = at_unit_noise · noise^−noise_power · ratio^−sampling_power · passed^−blur_power``.

    `ratio` is the share of k-space that is sampled, and `passed` the share of white noise's power
    that the blur lets through. A scan's fine detail passes for noise, so its data weighs
    `trust_in_scans` times more. A volume's weighs up to ``1 + volume_gain`` times more.

    Fitted to the alpha with the best SNR on the seven images, over noise from 2 to 10 %, sampling
    from 20 to 100 % and Gaussian blurs of up to 2 pixels; and on the measured scans and the slab.
    """

    at_unit_noise: float = 0.44
    noise_power: float = 1.4
    sampling_power: float = 0.35
    blur_power: float = 0.45
    trust_in_scans: float = 1.5
    volume_gain: float = 0.5


# What these methods multiply TV's alpha by. Chosen with each method's own defaults, on the images
# of the benchmarks.
ALPHA_FACTORS = {"bregman": 0.2, "wavelet": 1.1, "normal": 0.85, "nl-normal": 0.8}


@dataclass(frozen=True)
class SolverRule:
    """How fast the solvers are driven, and how far.

    These were chosen with the methods' own defaults, on the images, scans, volumes and photon
    counts of the benchmarks. They trade time for convergence, so a search for SNR cannot fit them.

    Attributes
    ----------
    usual_penalty
        The penalty of the TV solve that a graph starts from. For blurred counts, it is the value
        of the parameter `penalty` at which the solver's penalty equals the usual alpha.
    volume_steps
        What TV's penalty is divided by in a volume, to lengthen its steps. The bound on the
        coupling between slices shortens them.
    precision_for_counts
        What the parameter `tolerance` is divided by for blurred counts.
    normals_tolerance
        What it is multiplied by when normals are smoothed. They span about 1 whatever the image,
        and need less precision than it does.
    start_floor
        The floor of the normals that the graph solver of ``nltv`` starts from.
    projection_iterations
        The iterations that bring a smoothed divergence back to that of a field of normals.
    split_steps
        The steps in each round of low rank, for a data term that has no exact step.
    """

    usual_penalty: float = 20.0
    volume_steps: float = 4.0
    precision_for_counts: float = 10.0
    normals_tolerance: float = 20.0
    start_floor: float = 0.02
    projection_iterations: int = 10
    split_steps: int = 3


@dataclass(frozen=True)
class PhotonRule:
    """For counts without `stabilise`, which older files need. It must not be fitted again.

    Alpha is multiplied by ``weight · lit^−lit_power · noise^−noise_power``.
    `lit` is the share of the image that its light would fill. The sieve is the wider of
    `share_of_edges` of the scene's own edge width and `share_of_psf` of the PSF's width.

    Fitted on the drawn beads, filaments and nuclei, and the cell, of the photon-count benchmarks.
    """

    weight: float = 0.3
    lit_power: float = 1.3
    noise_power: float = 0.25
    share_of_edges: float = 0.9
    share_of_psf: float = 0.4


@dataclass(frozen=True)
class StrengthSearch:
    """What is tried on blurred counts. The data chooses among these.

    They were laid out on the scenes of the photon-count benchmarks.

    Attributes
    ----------
    share_of_edges, width_between
        The suggested sieve is this share of the scene's own edge width, kept between these pixels.
    sieves, dense_sieve
        The multiples of that width, and the one that is first tried for a dense scene.
    factors, sparse_factor
        The factors on the usual alpha, and the one that is first tried for a sparse scene.
    cost_of_no_sieve
        The decibels by which having no sieve must win.
    crop, volume_crop
        The largest part of an image, and of a volume, that they are tried on.
    """

    share_of_edges: float = 0.95
    width_between: tuple[float, float] = (0.9, 2.2)
    sieves: tuple[float, ...] = (0, 0.6, 1, 1.5)
    dense_sieve: float = 0.6
    factors: tuple[float, ...] = (0.25, 0.5, 1, 2, 4, 8, 16)
    sparse_factor: float = 2
    cost_of_no_sieve: float = 0.05
    crop: tuple[int, ...] = (128, 128)
    volume_crop: tuple[int, ...] = (20, 30, 30)


@dataclass(frozen=True)
class GraphRule:
    """How the patch graph works in ``nl-normal``. Fitted on the seven images.

    Attributes
    ----------
    weight, filtering
        Beside low rank, in thresholds: the weight of the graph's terms, and mu times the spectral
        threshold of the image that the graph is built on.
    rebuilds
        Beside low rank, the shares of the rounds after which a graph is built.
    full_floor
        The threshold below which the normals' floor falls with it.
    first_threshold, last_threshold
        Of the ``spectral`` regulariser, in its first and last steps.
    """

    weight: float = 0.1
    filtering: float = 3.0
    rebuilds: tuple[float, ...] = (0.55, 0.7, 0.8, 0.9)
    full_floor: float = 0.03
    first_threshold: float = 0.4
    last_threshold: float = 0.05


@dataclass(frozen=True)
class OrientationRule:
    """How ``normal`` works with the ``orientation`` regulariser.

    Fitted on the seven images and the samples, sampled, noisy and blurred; on drawn discs and
    beads; on the measured scans, the slab, the cine and the scenes of blurred counts; and, for a
    guide, on the four pairs.

    Attributes
    ----------
    image_width, widths, mu
        The Gaussians, in pixels, that smooth the image and then its tensor, at this `mu`.
    joint_widths
        The factor on those in a volume, and in a series with gaps in its k-space.
    flat, full_detail, flat_shares, flat_if_observed, flat_per_noise
        The slope that counts as flat is `flat` times the parameter `floor`, times the outer
        samples' size over `full_detail`, kept within `flat_shares`. An image that was observed
        whole has `flat_if_observed` for that ratio; blurred counts have at least `flat_per_noise`
        times their noise.
    steps_between, flat_if_steps, weight_if_steps
        The evenness of its slopes at which an image is all steps, and at which it has none. Steps
        are not smoothed, have this share as their ratio, and this factor on the data's weight.
    least_isotropy
        The share of the tensor that is spread over all directions, at a gamma of 1.
    data_weight, noise_power, factor_power
        The data weighs ``data_weight · noise^−noise_power · alpha_factor^factor_power``.
    weight_in_series, weight_for_counts, weight_with_sieve
        The factors on that for a series that is not blurred, for blurred counts, and for counts
        without `stabilise`.
    penalty, penalty_power
        The parameter `penalty` is multiplied by ``penalty · (the flat slope)^−penalty_power``.
    momentum, most_wavelet
        How far ahead the image is taken for its tensor, and the most by which the parameter
        `wavelet` is multiplied.
    penalty_for_counts
        For blurred counts, the pace over the data's usual weight: in an image, and in a volume.
    misfit_as_noise
        With coil maps, the noise is at least this share of what the TV image leaves unfitted.
    guide_widths, firmer_power, most_firmer
        The Gaussians that smooth a guide's tensor. The smoothing is then multiplied by this power
        of the factor by which the tensor grew, up to a limit.
    """

    image_width: float = 0.7
    widths: tuple[float, float] = (0.6, 2.0)
    mu: float = 1.3
    joint_widths: float = 0.7
    flat: float = 0.08
    full_detail: float = 0.04
    flat_shares: tuple[float, float] = (0.1, 2.0)
    flat_if_observed: float = 0.3
    flat_per_noise: float = 6.0
    steps_between: tuple[float, float] = (0.51, 0.56)
    flat_if_steps: float = 0.05
    weight_if_steps: float = 0.4
    least_isotropy: float = 1e-3
    data_weight: float = 24.0
    noise_power: float = 1.75
    factor_power: float = 0.2
    weight_in_series: float = 0.8
    weight_for_counts: float = 2.6
    weight_with_sieve: float = 5.0
    penalty: float = 0.375
    penalty_power: float = 0.9
    penalty_for_counts: tuple[float, float] = (0.04, 0.012)
    momentum: float = 0.5
    most_wavelet: float = 30.0
    misfit_as_noise: float = 0.55
    firmer_power: float = 0.75
    most_firmer: float = 100.0
    guide_widths: tuple[float, float] = (0.0, 0.5)


@dataclass(frozen=True)
class GuideRule:
    """How a guide is used. Fitted on the four pairs.

    Attributes
    ----------
    weights
        Those that are tried on held-out samples.
    in_patches
        The factor on a guide where its patches are compared along with the image's.
    turn
        How far normals on the graph are turned toward the guide's.
    quick
        The parameters of the solves that try them, by method.
    """

    weights: tuple[float, ...] = (1 / 32, 1 / 16, 0.125, 0.25, 0.5, 1.0, 2.0, 4.0)
    in_patches: float = 1.0
    turn: float = 1.0
    quick: dict[str, dict[str, int]] = field(
        default_factory=lambda: {
            "normal": {"steps": 4},
            "nltv": {"steps": 2},
            "low-rank": {"rounds": 16},
            "nl-normal": {"rounds": 16},
        }
    )


@dataclass(frozen=True)
class TrustRule:
    """How changes between solves become a map of error. Fitted on the seven images and the scans.

    They are averaged over a Gaussian of `width` pixels, and an `even_share` over the whole image.
    With no gaps in k-space, the squared error is at least ``least_factor · passed^−blur_power``
    times the bootstrap's. Those two were fitted on the confocal frames, the photograph, the house
    and the axial brain, denoised and deblurred.
    """

    width: float = 2.5
    even_share: float = 0.2
    least_factor: float = 1.8
    blur_power: float = 0.38


TRUST, SOLVERS = TrustRule(), SolverRule()
ALPHA, PHOTONS, GRAPH = AlphaRule(), PhotonRule(), GraphRule()
ORIENTATION, GUIDE, STRENGTH = OrientationRule(), GuideRule(), StrengthSearch()


@dataclass(frozen=True, kw_only=True)
class Schedule:
    """How the rounds of low rank go. Tuples are values from the first round to the last.

    Fitted on the seven images, the samples and the first five of the fifty brains; those for
    scans, series and volumes on the measured scans, the spokes, the cine and the slab.

    Attributes
    ----------
    rounds, rounds_a_match
        The default number of rounds, and how many of them use the same groups.
    thresholds
        In standard deviations of the noise. They fall no lower than from `least_first` of the
        image's range to the parameter `threshold`.
    trust
        The weight of the data against the shrunk image, were the threshold equal to the noise.
    widths, members
        The size of patches and of groups, relative to the parameters.
    momentum
        The share of the last round's change that is added to the image before it is shrunk.
    sharpness
        From 0, for a gentle shrinkage, to 1, for a sharp cut at the threshold.
    strength, graph
        What the threshold is multiplied by for the groups, and for the graph.
    shading
        The width in pixels of the smooth part of the image, which matching ignores.
    full_detail
        With outer samples fainter than this, the parameter `threshold` is lowered in proportion.
    averaged
        The share of the rounds, at the end, whose images are averaged. Their groups differ, and
        so do their errors.
    """

    rounds: int
    rounds_a_match: int
    thresholds: tuple[float, ...]
    least_first: float
    trust: tuple[float, ...]
    widths: tuple[float, ...]
    members: tuple[float, ...]
    momentum: float
    sharpness: float
    averaged: float = 0.0
    shading: float = 0.0
    full_detail: float = 0.0
    strength: float = 1.0
    graph: float = 1.0


# The first three are named for what the measurement lost: samples of k-space, detail to a blur, or
# nothing but for noise. Missing samples are filled in slowly, from large patches to small, with
# momentum. Noise is removed in a few sharp cuts. Deblurring lies between the two.
SCHEDULES = {
    "samples": Schedule(
        rounds=72,
        rounds_a_match=2,
        thresholds=(1.0, 0.22),
        least_first=0.11,
        trust=(1.0, 3.0),
        widths=(2, 1),
        members=(1.5, 1),
        momentum=0.87,
        sharpness=0.05,
        averaged=0.17,
        shading=6.0,
        full_detail=0.029,
    ),
    "detail": Schedule(
        rounds=40,
        rounds_a_match=2,
        thresholds=(1.5, 1.7),
        least_first=0.15,
        trust=(2.4, 2.5),
        widths=(1.5, 1),
        members=(1.5, 1.15),
        momentum=0.75,
        sharpness=0.7,
        averaged=0.2,
    ),
    "nothing": Schedule(
        rounds=4,
        rounds_a_match=1,
        thresholds=(1.0, 0.65, 0.45, 0.35),
        least_first=0.0,
        trust=(0.06, 0.3, 0.6, 0.18),
        widths=(1.5,),
        members=(2, 2),
        momentum=0.0,
        sharpness=1.0,
    ),
}
SCHEDULES["counts"] = replace(SCHEDULES["detail"], widths=(2, 1.5))
# A complex patch holds twice the values, and twice the noise.
SCHEDULES["complex"] = replace(
    SCHEDULES["samples"],
    rounds=40,
    thresholds=(1.0, 0.7),
    least_first=0.14,
    trust=(1.0, 1.6),
    widths=(1.25, 1),
    members=(1.67, 1),
    momentum=0.85,
    sharpness=0.0,
    averaged=0.0,
)
# A scan's fine detail passes for noise, so that its estimated level runs high.
SCHEDULES["scan"] = replace(SCHEDULES["complex"], trust=(1.5, 4.0))
# Off the grid, samples overlap and never quite agree. Fitting them early makes smooth ghosts.
SCHEDULES["shots"] = replace(SCHEDULES["scan"], trust=(0.01, 1.7), momentum=0.6)

# The least share of `threshold` that a soft image is left with. Chosen with `full_detail`.
LEAST_DETAIL = 0.1

# Shrinking a group leaves its mean patch, and with it the noise of low frequencies. Where blurred
# counts have more noise than the first of these, their trust falls with this power of it.
FEW_PHOTONS = (0.04, 1.25)

# A patch through several slices holds more values, and so is narrower.
IN_A_SERIES: dict[str, dict[str, Any]] = {
    "samples": {
        "widths": (0.75,),
        "members": (2, 1.35),
        "sharpness": 0.3,
        "strength": 0.68,
        "graph": 0.15,
        "rounds": 48,
    },
    "detail": {"widths": (0.75,), "strength": 1.15, "graph": 0.7},
    "nothing": {"widths": (1,), "strength": 1.0, "graph": 0.3},
}
IN_A_VOLUME: dict[str, dict[str, Any]] = {
    "samples": {
        "members": (1,),
        "sharpness": 0.25,
        "strength": 0.85,
        "graph": 0.4,
        "rounds": 40,
    },
    "detail": {},
    "nothing": {"graph": 0.7},
}
VOLUME_WIDTHS = (0.75,)
# The more frames a patch runs through, the weaker the noise's strongest component: a series'
# strength is multiplied by the first of these, plus the second over the root of its length.
SERIES_STRENGTH = (0.42, 0.5)
