"""Normals as a tensor field, and an image that is smooth along the level sets that they describe.

Smoothing normals as vectors cancels them on a thin line, where they point opposite ways. Their
outer products, the structure tensor J, have no sign and do not cancel. With G a Gaussian, each
outer step is::

    J = G(ρ) * ∇v∇vᵀ,   v = G(0.7) * u,   for a fine and a coarse ρ
    M = Σ over ρ of  (tr J + ε²)^⅛ · (J + ε²I)⁻¹
    u = argmin of  ½ Σ ∇uᵀM∇u + β/2 ‖Au − f‖²

The parameters have the names of the vector model's, and these meanings. The numbers are in
`defaults.OrientationRule`.

gamma
    A share ``0.001^gamma`` of J is first spread over all directions. At 0 that is all of it, and
    the normals' directions play no part.
mu
    Both ρ are multiplied by ``√(1.3 / mu)``, up to 4 times.
floor
    ε is proportional to it, and to the fine detail that the outer samples show, so that a soft
    image gets a smaller one.
alpha
    β follows the noise that `alpha` implies. With coil maps, that noise is at least about half of
    what TV leaves unfitted, or the maps' errors would be magnified.

If the TV image consists of flat parts with edges one pixel wide, as a drawing does, the Gaussians
would round its corners. They then shrink to nothing, and ε becomes small.

The `normals` that are shown are the image's gradient, turned toward the fine tensor's main
direction. `edge_weights` is ``½ / (1 + tr J / floor²)`` of the fine tensor, and `coherence` is the
difference of the coarse tensor's eigenvalues over their sum.
"""

from typing import NamedTuple

import numpy as np

from .. import defaults
from ..acquisition.arrays import Floats
from ..encodings.encoding import Degradation
from ..solvers.channels import flatten, pixel_norm
from ..solvers.data_terms import DataTerm
from ..solvers.gradient import AxisWeights, gradient
from ..solvers.normals import normalise
from ..solvers.oriented import OrientedSolver
from ..solvers.smoothing import smoothed
from ..solvers.tensors import coherence, metric, structure_tensor, turned_toward
from ..solvers.wavelets import WaveletSparse
from .alpha import implied_noise
from .counts import count_factors
from .run import Run, Work
from .schedules import fine_detail
from .tv import tv_start

_MOST_WEIGHT = 1e8  # Of the data. Samples are then fitted as closely as single precision allows.
_WIDEST = 4  # The most by which a low mu multiplies the widths.


class Scales(NamedTuple):
    """What suits an image: a factor on the Gaussians' widths, ε, and β."""

    widths: float
    flat: float
    alpha: float


def fit_to_orientation(run: Run, alpha_factor: float) -> Work[None]:
    """From the TV image on, alternately smooth the structure tensor and fit an image to it."""
    yield from tv_start(run)
    rule, params, axes = defaults.ORIENTATION, run.params, run.axes
    scales = _scales(run, params["alpha"] / alpha_factor)
    # The normals' widths fall with mu, their fidelity to the raw ones.
    widening = min(rule.mu / params["mu"], _WIDEST**2) ** 0.5
    widths = [scales.widths * each * widening for each in rule.widths]
    penalty = rule.penalty * params["penalty"] * scales.flat**-rule.penalty_power
    if (pacing_alpha := count_factors(run.encoding).pacing_alpha) is not None:
        usual = _scales(run, pacing_alpha).alpha
        penalty = rule.penalty_for_counts[len(axes) - 2] * params["penalty"] * usual
    data: DataTerm = run.data
    if weight := params["wavelet"]:  # It weighs against the data as it does beside TV.
        weight *= min(scales.alpha / params["alpha"], rule.most_wavelet)
        data = WaveletSparse(
            data, "db2", weight, min(weight * run.pace * params["penalty"], penalty)
        )
    solver, previous = OrientedSolver(data, scales.alpha, penalty, run.image, axes), run.image
    guide = None if run.guide is None else structure_tensor(run.guide, axes)
    for _ in run.steps():
        solver.drop_metric()
        ahead, previous = run.image + np.float32(rule.momentum) * (run.image - previous), run.image
        raw = structure_tensor(smoothed(ahead, scales.widths * rule.image_width, axes), axes)
        tensors = [smoothed(raw, width, axes) for width in widths]
        del raw, ahead
        firmer = 1.0 if guide is None else _add_guide(tensors, guide, axes)
        form = metric(tensors, scales.flat, rule.least_isotropy ** params["gamma"])
        solver.use_metric(np.multiply(form, np.float32(firmer), out=form))
        del form
        fine = tensors[0]
        slope = fine[: len(axes)].sum(0) / np.float32(params["floor"] ** 2)
        run.show(
            edge_weights=0.5 / (1 + slope), coherence=coherence(tensors[1], params["floor"] / 4)
        )
        del tensors, slope
        run.show_fields(
            run.image, raw_normals=normalise(gradient(run.image, axes), params["floor"])
        )
        if "normals" not in run.maps:
            _show_normals(run, fine)
        yield from run.solve(solver)
        _show_normals(run, fine)
        del fine
        yield


def steppiness(image: Floats, axes: AxisWeights) -> float:
    """Return 1 for an image of flat parts with edges one pixel wide, falling to 0 for others.

    Near such an edge few pixels have any slope, so its mean is far below its root mean square.
    """
    slope = pixel_norm(flatten(gradient(image, axes)))
    mean, power = smoothed(np.stack([slope, slope**2]), 2, axes)
    evenness = float(mean.sum()) / (float(np.sqrt(power).sum()) or 1)
    return float(np.interp(evenness, defaults.ORIENTATION.steps_between, (1, 0)))


def _add_guide(tensors: list[Floats], guide: Floats, axes: AxisWeights) -> float:
    """Add a guide's tensor. It weakens the smoothing: return the factor that makes up for that."""
    rule = defaults.ORIENTATION
    own, added = (float(each[: len(axes)].sum()) for each in (tensors[0], guide))
    for tensor, width in zip(tensors, rule.guide_widths, strict=True):
        tensor += smoothed(guide, width, axes)
    return float(min(1 + added / (own or 1), rule.most_firmer) ** rule.firmer_power)


def _scales(run: Run, tv_alpha: float) -> Scales:
    rule, encoding = defaults.ORIENTATION, run.encoding
    statistics, counts = encoding.statistics, count_factors(encoding)
    # Behind a sieve, TV makes steps of a soft scene, which must not be taken for a drawing.
    steps = 0.0 if counts.is_sieved else steppiness(run.image, run.axes)
    has_gaps = statistics.degradation is Degradation.SAMPLES

    # A slope is flat if it is fainter than the fine detail that the samples leave unresolved.
    share = max(rule.flat_if_observed, counts.least_flat)
    if has_gaps and (detail := fine_detail(encoding)) is not None:
        share = max(detail**2 - statistics.noise**2, 0) ** 0.5 / rule.full_detail
    share = float(np.clip(share, *rule.flat_shares)) ** (1 - steps) * rule.flat_if_steps**steps
    # More slices or frames around a pixel steady its tensor, so that it needs less smoothing.
    is_steady = encoding.joint == "volume" or (encoding.joint == "series" and has_gaps)
    widths = (1 - steps) * (rule.joint_widths if is_steady else 1)

    noise = implied_noise(encoding, tv_alpha)
    if np.isfinite(statistics.most_trust):  # What TV cannot fit is the coil maps' error.
        kept = np.broadcast_to(encoding.space.kept, encoding.samples.shape)
        misfit = (encoding.forward(run.image) - encoding.samples)[kept]
        noise = max(noise, rule.misfit_as_noise * float(np.mean(np.abs(misfit) ** 2)) ** 0.5)
    alpha = rule.data_weight * noise**-rule.noise_power * counts.data_weight
    alpha *= statistics.alpha_factor**rule.factor_power
    if statistics.degradation is not Degradation.DETAIL:
        alpha *= rule.weight_if_steps**steps * (
            rule.weight_in_series if encoding.joint == "series" else 1
        )
    return Scales(widths, rule.flat * run.params["floor"] * share, min(alpha, _MOST_WEIGHT))


def _show_normals(run: Run, tensor: Floats) -> None:
    """Show the image's gradient turned toward the tensor's normal, which gives that a sign."""
    normals = normalise(gradient(run.image, run.axes), run.params["floor"])
    run.show_fields(run.image, normals=turned_toward(normals, tensor, run.params["gamma"]))
