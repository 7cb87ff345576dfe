"""The paper's nonlocal method: regularise the normals on the patch graph, then fit to them.

The image step minimises ``Σ |∇_G u| − γ⟨n, ∇_G u⟩ + α/2 ‖Au − f‖²``, where ∇_G has a difference for
each link of the graph. The regulariser says where n comes from:

low-rank
    The rounds of `low_rank` shape the image, and `graph_refinement` adds the graph and its
    normals. The groups do most of the work. No convex problem is solved, so `start`,
    `iterations`, `tolerance` and `penalty` play no part.
spectral
    The normals and the graph come from a copy of the image whose weak Fourier coefficients are
    shrunk in overlapping windows. Edges and oriented textures survive that, and aliasing does not.
local-rof, nonlocal-rof
    The normals' divergence is smoothed by TV, on the grid or on the graph. With ``start="tv",
    floor=1e-6, edge_scale=1`` these are the paper's models.

The first two regularise the normals themselves, because smoothing their divergence loses their
direction. The default start is zero-filled, because TV erases the textures that the first graph
should find.
"""

import numpy as np

from .. import defaults
from ..acquisition.arrays import Floats
from ..encodings.encoding import Encoding
from ..solvers.graph import Graph, field_norm
from ..solvers.graph_solver import GraphSolver
from ..solvers.identity import IdentityTerm
from ..solvers.normals import edge_weights, weaken
from .declarations import (
    ALPHA,
    EDGE_SCALE,
    FLOOR,
    GAMMA,
    GROUP_PARAMETERS,
    GUIDE_PARAMETERS,
    ITERATIONS,
    MU,
    PENALTY,
    START,
    STEPS,
    TOLERANCE,
)
from .graph_refinement import GraphRefinement, show_guidance
from .guiding import guided_normals
from .low_rank import settle_rounds, shrink_and_fit
from .method import Method
from .nltv import GRAPH_PARAMETERS, PIECEWISE_CONSTANT, graph_start, show_normals, update_graph
from .normal import smooth_field
from .parameters import Parameter, Params
from .run import Run, Work

REGULARISER = Parameter(
    "regulariser",
    "low-rank",
    "How the nl-normal method smooths the normals (the directions in which the image brightens). "
    "'low-rank' takes them from an image in which groups of similar patches were cleaned "
    "together, and is usually best. 'spectral' takes them from a copy of the image without its "
    "weak local frequencies. 'local-rof' and 'nonlocal-rof', the original models, smooth the "
    "curvature of the contours, over adjacent or over similar pixels.",
    choices=("low-rank", "spectral", "local-rof", "nonlocal-rof"),
)
_CONVEX = REGULARISER.choices[1:]  # Those whose steps are convex solves.

_FOR_COUNTS = (
    "The regulariser was changed to 'spectral', because with stabilise off, 'low-rank' blurs "
    "small spots in photon counts."
)


def _settle(encoding: Encoding, params: Params) -> tuple[Params, tuple[str, ...]]:
    if params["regulariser"] != "low-rank":
        return params, ()
    if encoding.problem.has_former_counts:
        return params | {"regulariser": "spectral"}, (_FOR_COUNTS,)
    return settle_rounds(encoding, params)


def _loop(run: Run) -> Work[None]:
    if run.params["regulariser"] == "low-rank":
        return shrink_and_fit(run, GraphRefinement(run))
    return _fit_to_normals(run, run.params["regulariser"])


def _fit_to_normals(run: Run, regulariser: str) -> Work[None]:
    solver = yield from graph_start(run)
    for step in run.steps():
        threshold = _threshold(run, step) if regulariser == "spectral" else None
        graph, template = yield from update_graph(run, solver, step, threshold)
        solver.use_graph(
            graph, (yield from _regularised_normals(run, regulariser, graph, template))
        )
        divergence = show_guidance(run, graph, solver.dual)
        solver.pull = np.float32(-run.params["gamma"]) * divergence
        yield from run.solve(solver)
        show_normals(run, run.image)


def _threshold(run: Run, step: int) -> float:
    """Return the spectral threshold, which falls over the steps as aliasing does.

    With several steps, the first does not depend on mu, so that a cached first graph serves every
    mu.
    """
    first, last = defaults.GRAPH.first_threshold, defaults.GRAPH.last_threshold
    rising = np.geomspace(last / run.params["mu"], first, run.params["steps"])
    return float(rising[-1 - step])


def _regularised_normals(
    run: Run, regulariser: str, graph: Graph, template: Floats
) -> Work[Floats]:
    """Return a field of norm at most 1, which keeps the fit bounded for any gamma up to 1."""
    normals, slope = guided_normals(run, graph, template, run.params["floor"])
    weights = edge_weights(slope, run.params["edge_scale"])
    run.show(edge_weights=weights)
    if regulariser == "spectral":
        return weaken(normals, weights)

    rough = (1 - weights) * graph.divergence(normals)
    if regulariser == "local-rof":
        smooth = yield from smooth_field(run, rough)
    else:
        mu = run.params["mu"]
        rof = GraphSolver(IdentityTerm(rough), mu, 2 * mu**0.5 + mu, rough)
        rof.use_graph(graph, np.zeros_like(normals))
        smooth = yield from run.solve_aside(rof, run.params["iterations"], 1e-3)

    # A smoothed divergence need not belong to any such field. The dual of a graph ROF problem
    # is the field whose divergence comes closest.
    projection = GraphSolver(IdentityTerm(-smooth), 1, 0.5, np.zeros_like(smooth))
    projection.use_graph(graph, normals)
    yield from run.solve_aside(projection, defaults.SOLVERS.projection_iterations, 0)
    normals /= np.maximum(field_norm(normals), 1)[:, None, None]
    return normals


METHOD = Method(
    "nl-normal",
    "Nonlocal normal-guided: links pixels whose surroundings look alike, and fits the image to "
    "smoothed normals (the directions in which it brightens) along those links. By default it "
    "also cleans groups of similar patches, as low-rank does. It is the slowest method, and "
    "usually the most accurate.",
    _loop,
    (
        ALPHA,
        GAMMA.but(default=0.6),
        MU.but(default=3.0),
        FLOOR.but(default=0.02),
        REGULARISER,
        *GUIDE_PARAMETERS,
        *(each.but(regularisers=("low-rank",)) for each in GROUP_PARAMETERS),
        *(each.but(advanced=True) for each in GRAPH_PARAMETERS),
        EDGE_SCALE.but(default=1.0),
        START.but(default="zero-filled", regularisers=_CONVEX),
        STEPS.but(default=10),
        ITERATIONS.but(default=25, regularisers=_CONVEX),
        TOLERANCE.but(default=2e-4, regularisers=_CONVEX),
        PENALTY.but(default=70.0, regularisers=_CONVEX),
    ),
    piecewise_constant=PIECEWISE_CONSTANT
    | {"regulariser": "spectral", "gamma": 1.0, "mu": 500.0, "floor": 0.05},
    uses_graph=True,
    alpha_factor=defaults.ALPHA_FACTORS["nl-normal"],
    settle=_settle,
)
