"""The weight of the data, from the noise level."""

from .declarations import ALPHA
from .method import Method
from .problem import Problem

_NOISELESS = 1e5


def default_alpha(problem: Problem, method: Method) -> float:
    noise = max(problem.noise, 1e-9)
    return ALPHA.nearest(min(method.alpha_factor * 3 / noise, _NOISELESS))
