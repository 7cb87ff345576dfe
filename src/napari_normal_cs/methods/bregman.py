"""Bregman iteration (Osher et al., 2005): solve TV again with the residual added back."""

from .. import defaults
from .declarations import ALPHA, ITERATIONS, PENALTY, STEPS, TOLERANCE
from .method import Method
from .run import Run, Work
from .tv import tv_start


def _loop(run: Run) -> Work[None]:
    solver = yield from tv_start(run)
    for _ in run.steps():
        solver.add_back_residual()
        yield from run.solve(solver)


METHOD = Method(
    "bregman",
    "Bregman iteration: runs total variation (which favours flat areas with sharp edges) several "
    "times, each time adding back the part of the data that was left unfitted. This restores "
    "contrast that a single run loses.",
    _loop,
    (ALPHA, STEPS.but(default=3, advanced=False), ITERATIONS.but(default=100), TOLERANCE, PENALTY),
    piecewise_constant={"iterations": 1000, "tolerance": 1e-6},
    alpha_factor=defaults.ALPHA_FACTORS["bregman"],
)
