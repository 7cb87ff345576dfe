"""Wavelet sparsity: ``min ‖Wu‖₁ + α/2 ‖Au − f‖²``, with W the undecimated Haar details."""

from ..solvers.wavelets import WaveletSolver
from .declarations import ALPHA, ITERATIONS, PENALTY, TOLERANCE
from .method import Method
from .run import Run, Work


def _loop(run: Run) -> Work[None]:
    solver = WaveletSolver(run.data, run.params["alpha"], run.params["penalty"], run.image)
    yield from run.solve(solver)


METHOD = Method(
    "wavelet",
    "Wavelet sparsity: the other standard model, here invariant to shifts of the image.",
    _loop,
    (ALPHA, ITERATIONS.but(default=300), TOLERANCE, PENALTY.but(default=60.0)),
    piecewise_constant={"iterations": 3000, "tolerance": 1e-6},
    alpha_factor=1.1,
)
