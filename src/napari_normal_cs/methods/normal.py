"""The local method: regularise the image's normals, then fit an image to them.

The source is Estellers, Thiran and Bresson, "Enhanced Compressed Sensing Recovery with Level Set
Normals". From the TV image on, its model, ``regulariser="vectors"``, repeats two convex steps::

    n = argmin over |n| ≤ 1 of  Σ w·|∇n| + μ/2 ‖n − n̂‖²        n̂ = ∇u / max(|∇u|, floor)
    u = argmin of               Σ |∇u| − γ⟨n, ∇u⟩ + α/2 ‖Au − f‖²

The edge weight w is ``½(1 − (|∇u|/σ)²)²`` below σ, and 0 above. With γ above 1 the second problem
would be unbounded. The parameter `wavelet` adds the L1 norm of undecimated Daubechies-2 details to
it. The default model is in `orientation`.

The paper's own settings are ``floor=1e-6, edge_scale=1``. We depart from it in three ways:

- Normals have a `floor`. Without one, ripples in flat areas become unit normals, and the gain over
  TV vanishes.
- σ is multiplied by `edge_scale`, and has a least value that grows with the noise. The paper's is
  too tight for photographs, and is zero on a piecewise-constant image.
- The constraint on n needs no splitting. Projecting on the unit ball lowers both terms, so the
  free minimiser already obeys it.

These slips in the paper are corrected:

- The argument of the shrinkage is ``∇u − λ/r``.
- The right-hand side of the image step includes ``−γ div n``.
- The edge function squares ``x/σ``.
- The four derivatives of the normals are shrunk together.
- The normals obey ``|m| ≤ 1``, and not ``|m| = 1``.
"""

import numpy as np

from .. import defaults
from ..acquisition.arrays import Floats
from ..encodings.encoding import Encoding
from ..solvers.channels import flatten, pixel_norm
from ..solvers.gradient import divergence, gradient
from ..solvers.identity import IdentityTerm
from ..solvers.local import LocalSolver
from ..solvers.normals import edge_weights, normalise
from ..solvers.tensors import structure_tensor, turned_toward
from ..solvers.wavelets import WaveletSparse
from .declarations import (
    ALPHA,
    EDGE_SCALE,
    FLOOR,
    GAMMA,
    GUIDE_PARAMETERS,
    ITERATIONS,
    MU,
    PENALTY,
    STEPS,
    TOLERANCE,
)
from .method import Method
from .orientation import fit_to_orientation
from .parameters import Parameter, Params, Unchosen
from .run import Run, Work
from .tv import tv_start
from .wavelet import refuse_volumes

_FOR_COUNTS = (
    "The regulariser was changed to 'vectors', because with stabilise off, 'orientation' blurs "
    "small spots in a volume of photon counts."
)

REGULARISER = Parameter(
    "regulariser",
    Unchosen("orientation"),
    "How the normal method smooths the normals (the directions at right angles to the image's "
    "contours). 'orientation' treats opposite directions as the same, which keeps thin lines and "
    "smooth shading. 'vectors', the original model, does not, and suits flat areas with sharp "
    "edges.",
    choices=("orientation", "vectors"),
    formerly="vectors",
)

WAVELET = Parameter(
    "wavelet",
    0.0,
    "The weight of an extra term that favours images with few wavelet coefficients (local details "
    "at several scales). Raising it favours shading and texture over flat patches: try 0.3 for "
    "undersampled data. 0 leaves it out, and is faster. A volume needs 0.",
    high=10.0,
)


def smooth_field(run: Run, channels: Floats, weights: Floats | None = None) -> Work[Floats]:
    """Minimise ``Σ weights·|∇n| + μ/2 ‖n − channels‖²``, with all n's derivatives in one norm."""
    mu = run.params["mu"]
    solver = LocalSolver(IdentityTerm(channels), mu, 2 * mu**0.5, channels, run.axes)
    if weights is not None:
        solver.weights = weights
    tolerance = defaults.SOLVERS.normals_tolerance * run.params["tolerance"]
    return (yield from run.solve_aside(solver, run.params["iterations"], tolerance))


def _normals(run: Run) -> Work[Floats]:
    """Return the image's regularised normals, and show what they were made from."""
    raw = gradient(run.image, run.axes)
    weights = edge_weights(
        pixel_norm(flatten(raw)), run.params["edge_scale"], run.encoding.statistics.faintest
    )
    run.show(edge_weights=weights)
    normalise(raw, run.params["floor"])
    run.show_fields(run.image, raw_normals=raw if run.guide is None else raw.copy())
    if run.guide is not None:
        tensor = structure_tensor(run.guide, run.axes) + structure_tensor(run.image, run.axes)
        turned_toward(raw, tensor, 1)
    smooth = yield from smooth_field(run, flatten(raw), weights)
    # The exact minimiser stays in the unit ball, as `raw` does. An iterate may stray.
    normals = normalise(smooth.reshape(raw.shape), 1)
    run.show_fields(run.image, normals=normals)
    return normals


def _settle(encoding: Encoding, params: Params) -> tuple[Params, tuple[str, ...]]:
    is_counted_volume = encoding.joint == "volume" and encoding.problem.has_former_counts
    if is_counted_volume and params["regulariser"] == "orientation":
        return params | {"regulariser": "vectors"}, (_FOR_COUNTS,)
    return params, ()


def _loop(run: Run) -> Work[None]:
    if run.params["regulariser"] == "orientation":
        return fit_to_orientation(run, METHOD.alpha_factor)
    return _fit_to_vectors(run)


def _fit_to_vectors(run: Run) -> Work[None]:
    solver = yield from tv_start(run)
    if weight := run.params["wavelet"]:
        alpha, penalty = run.params["alpha"], run.pace * run.params["penalty"]
        # Haar details are much like the gradient. A smoother wavelet adds more to it.
        data = WaveletSparse(run.data, "db2", weight, weight * penalty)
        solver = LocalSolver(data, alpha, penalty, run.image)
    for _ in run.steps():
        solver.pull = divergence((yield from _normals(run)), run.axes)
        solver.pull *= np.float32(-run.params["gamma"])
        yield from run.solve(solver)


METHOD = Method(
    "normal",
    "Normal-guided: smooths the image's normals (the directions at right angles to its contours), "
    "fits an image to them and to the data, and repeats. It is fast, and keeps curved edges, thin "
    "lines and smooth shading.",
    _loop,
    (
        ALPHA,
        GAMMA,
        MU.but(default=1.3),
        FLOOR,
        REGULARISER,
        *GUIDE_PARAMETERS,
        WAVELET,
        EDGE_SCALE.but(regularisers=("vectors",)),
        STEPS,
        ITERATIONS,
        TOLERANCE,
        PENALTY,
    ),
    piecewise_constant={
        "regulariser": "vectors",
        "gamma": 1.0,
        "mu": 100.0,
        "floor": 0.2,
        "steps": 20,
        "iterations": 200,
        "tolerance": 1e-6,
    },
    alpha_factor=defaults.ALPHA_FACTORS["normal"],
    refusal=refuse_volumes,
    settle=_settle,
)
