"""Wavelet sparsity: ``min ‖Wu‖₁ + α/2 ‖Au − f‖²``.

W gives three levels of undecimated Haar details, whose norm no shift of the image changes.
"""

from .. import defaults
from ..solvers.wavelets import WaveletSolver
from .declarations import ALPHA, ITERATIONS, PENALTY, TOLERANCE
from .method import Method
from .parameters import Params
from .run import Run, Work


def refuse_volumes(params: Params, joint: str | None, problem: object) -> str | None:
    """Refuse a volume, unless the wavelets are a term whose weight is zero."""
    if joint != "volume" or not params.get("wavelet", 1):
        return None
    remedy = "set the parameter wavelet to 0" if "wavelet" in params else "use tv or normal"
    return f"Wavelets are 2-D, and do not support volumes: {remedy}."


def _loop(run: Run) -> Work[None]:
    solver = WaveletSolver(
        run.data, run.params["alpha"], run.pace * run.params["penalty"], run.image
    )
    yield from run.solve(solver)


METHOD = Method(
    "wavelet",
    "Wavelet sparsity, a standard method: finds the image that fits the data with the fewest and "
    "smallest wavelet coefficients, which measure local detail at several scales. It does not "
    "support volumes.",
    _loop,
    (ALPHA, ITERATIONS.but(default=300), TOLERANCE, PENALTY.but(default=60.0)),
    piecewise_constant={"iterations": 3000, "tolerance": 1e-6},
    alpha_factor=defaults.ALPHA_FACTORS["wavelet"],
    refusal=refuse_volumes,
)
