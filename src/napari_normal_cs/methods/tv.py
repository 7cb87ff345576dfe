"""Total variation: ``min Σ|∇u| + α/2 ‖Au − f‖²``."""

from .. import defaults
from ..solvers.local import LocalSolver
from .declarations import ALPHA, ITERATIONS, PENALTY, TOLERANCE
from .method import Method
from .run import Run, Work


def tv_start(run: Run, penalty: float | None = None) -> Work[LocalSolver]:
    """Solve the TV problem, and return a solver that is warm for the problems that follow."""
    alpha, penalty = run.params["alpha"], run.pace * (penalty or run.params["penalty"])
    if run.encoding.joint == "volume":
        penalty /= defaults.SOLVERS.volume_steps

    def solve() -> Work[LocalSolver]:
        solver = LocalSolver(run.data, alpha, penalty, run.image, run.axes)
        yield from run.solve(solver)
        return solver

    key = alpha, penalty, run.params["iterations"], run.params["tolerance"]
    solver = yield from run.reuse("tv", key, solve)
    return solver.fork() if run.has_cache else solver


METHOD = Method(
    "tv",
    "Total variation (TV), the standard method: finds the image that fits the data with the least "
    "total change between adjacent pixels. It is fast and keeps sharp edges, but turns texture "
    "and shading into flat patches.",
    tv_start,
    (ALPHA, ITERATIONS.but(default=300), TOLERANCE, PENALTY.but(default=12.0)),
    piecewise_constant={"iterations": 3000, "tolerance": 1e-6, "penalty": 20.0},
)
