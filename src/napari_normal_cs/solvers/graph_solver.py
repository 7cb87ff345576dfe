"""The solver for total variation on a graph."""

import numpy as np

from ..acquisition.arrays import Floats
from ..acquisition.compiled import kernel
from .data_terms import RELAXATION, DataTerm
from .graph import Graph, as_rows
from .patches import Links


class GraphSolver:
    """Minimises ``Σ |∇_G u| − ⟨pull, u⟩ + α/2 ‖Au − f‖²`` by over-relaxed primal-dual steps.

    An iteration is one quadratic step of the data term and one pass over the links, where the
    paper's ADMM makes a pass for each conjugate-gradient step. Call `use_graph` before `step`.

    Parameters
    ----------
    data
        The data term.
    alpha
        Its weight.
    penalty
        The inverse of the primal step size. It sets the speed of convergence, not the minimiser.
    image
        Where to start.
    """

    def __init__(self, data: DataTerm, alpha: float, penalty: float, image: Floats) -> None:
        self.image = image
        self.pull: Floats = np.zeros_like(image)
        self._penalty = np.float32(penalty)
        self._solve = data.quadratic_step(alpha, np.full(data.shape[-2:], self._penalty), image)

    def use_graph(self, graph: Graph, dual: Floats) -> None:
        """Go on with `graph`. `dual`, a guess at the minimiser's normals, is updated in place."""
        self._graph, self.dual = graph, dual
        self._dual_steps = self._penalty * _safe_steps(graph.links, graph.roots)
        self._divergence = graph.divergence(dual)
        self._relaxed = self.image

    def drop_graph(self) -> None:
        """Free the graph and the dual variable, to make room for the next."""
        vars(self).pop("_graph", None)
        vars(self).pop("dual", None)

    def step(self) -> None:
        """Iterate once. `image` becomes a new array, and the old one is left as it was."""
        self.image = self._solve(self._penalty * self._relaxed + self._divergence + self.pull)
        move = self.image - self._relaxed
        _ascend(self.image + move, self._graph, self._dual_steps, self.dual, self._divergence)
        self._relaxed = self._relaxed + np.float32(RELAXATION) * move


class GraphSmoother:
    """Follows ``argmin weight · (Σ |∇_G u| − ⟨pull, u⟩) + ½‖u − image‖²`` as the image changes.

    Each call takes one step on the dual problem. `dual` is updated in place.
    """

    def __init__(self, graph: Graph, dual: Floats, pull: Floats) -> None:
        self._graph, self._dual, self._pull = graph, dual, pull
        self._steps, self._divergence = (
            _safe_steps(graph.links, graph.roots),
            graph.divergence(dual),
        )

    def step(self, image: Floats, weight: float) -> Floats:
        """Return the estimate for this image, as a new array."""
        size = np.float32(weight)
        ahead = image + size * (self._divergence + self._pull)
        _ascend(ahead, self._graph, self._steps / size, self._dual, self._divergence)
        return image + size * (self._divergence + self._pull)


def _ascend(image: Floats, graph: Graph, steps: Floats, dual: Floats, divergence: Floats) -> None:
    _dual_step(as_rows(image), graph.links, graph.roots, steps, dual, as_rows(divergence))


@kernel
def _safe_steps(links: Links, roots: Floats) -> Floats:
    """Return each pixel's largest dual step that is stable beside a primal step of one.

    By Gershgorin's theorem a link may take one over the sum of its two ends' weighted degrees.
    """
    height, neighbours, width = links.shape
    degree = np.zeros((height, width), np.float32)
    flat = degree.ravel()
    for i in range(height):
        for k in range(neighbours):
            for j in range(width):
                degree[i, j] += roots[i, k, j] ** 2
                flat[links[i, k, j]] += roots[i, k, j] ** 2
    busiest = np.full((height, width), np.float32(1e-6))
    for i in range(height):
        for k in range(neighbours):
            for j in range(width):
                busiest[i, j] = max(busiest[i, j], flat[links[i, k, j]])
    return np.float32(1) / (degree + busiest)


@kernel
def _dual_step(
    image: Floats, links: Links, roots: Floats, steps: Floats, dual: Floats, divergence: Floats
) -> None:
    """Ascend along the gradient, project on the unit ball, relax, and take the divergence.

    Gathering and scattering have loops of their own, so that the arithmetic is vectorised.
    """
    height, channels, neighbours, width = dual.shape
    relaxation = np.float32(RELAXATION)
    ascent = np.empty((channels, neighbours, width), np.float32)
    factor = np.empty(width, np.float32)
    divergence[:] = 0
    for i in range(height):
        step = steps[i]
        factor[:] = 0
        for c in range(channels):
            flat, row = image[c].ravel(), image[c, i]
            for k in range(neighbours):
                line, link, root, old = ascent[c, k], links[i, k], roots[i, k], dual[i, c, k]
                for j in range(width):
                    line[j] = flat[link[j]]
                for j in range(width):
                    value = old[j] + step[j] * root[j] * (line[j] - row[j])
                    line[j] = value
                    factor[j] += value * value
        for j in range(width):
            factor[j] = relaxation / np.sqrt(max(factor[j], np.float32(1)))
        for c in range(channels):
            flat, row = divergence[c].ravel(), divergence[c, i]
            for k in range(neighbours):
                line, link, root, old = ascent[c, k], links[i, k], roots[i, k], dual[i, c, k]
                for j in range(width):
                    value = (np.float32(1) - relaxation) * old[j] + factor[j] * line[j]
                    old[j] = value
                    line[j] = value * root[j]
                for j in range(width):
                    row[j] += line[j]
                for j in range(width):
                    flat[link[j]] -= line[j]
