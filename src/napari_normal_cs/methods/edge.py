"""Edge-guided compressed sensing (Guo and Yin, 2010): TV, reweighted by an edge detector."""

from ..solvers.channels import flatten, pixel_norm
from ..solvers.gradient import gradient
from ..solvers.normals import edge_weights
from .declarations import ALPHA, EDGE_SCALE, ITERATIONS, PENALTY, STEPS, TOLERANCE
from .method import Method
from .run import Run, Work
from .tv import tv_start


def _loop(run: Run) -> Work[None]:
    solver = yield from tv_start(run)
    for _ in run.steps():
        slope = pixel_norm(flatten(gradient(run.image, run.axes)))
        weights = edge_weights(slope, run.params["edge_scale"], run.encoding.statistics.faintest)
        run.show(edge_weights=weights)
        solver.weights = 2 * weights  # Flat areas weigh 1, so that alpha means what it does in TV.
        yield from run.solve(solver)


METHOD = Method(
    "edge",
    "Edge-guided: runs total variation (which favours flat areas with sharp edges) several times, "
    "each time smoothing less where the last image had edges, so that they keep their contrast.",
    _loop,
    (
        ALPHA,
        EDGE_SCALE.but(default=50.0, advanced=False, stride=2.5),
        STEPS.but(default=2),
        ITERATIONS.but(default=100),
        TOLERANCE,
        PENALTY,
    ),
    piecewise_constant={"steps": 8, "iterations": 400, "tolerance": 1e-6},
)
