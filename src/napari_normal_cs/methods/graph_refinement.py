"""Normals on the patch graph, as they steer an image that groups of patches have shaped."""

import numpy as np

from .. import defaults
from ..acquisition.arrays import Floats
from ..solvers.gradient import gradient
from ..solvers.graph import Graph
from ..solvers.graph_solver import GraphSmoother
from ..solvers.linking import build_graph
from ..solvers.normals import edge_weights, normalise, weaken
from ..solvers.spectral import shrink_spectra
from .guiding import guided_normals, with_guide
from .nltv import GRAPH_PARAMETERS
from .run import Run, Work


class GraphRefinement:
    """Follows each shrinkage with a proximal step of ``Σ |∇_G u| − γ⟨n, ∇_G u⟩``.

    It acts only in the later half of the rounds. Any sooner, the graph would erase textures that
    the groups have yet to bring out. The graph and its normals come from the shrunk image, filtered
    as for the ``spectral`` regulariser, and are built anew at each of
    `defaults.GraphRule.rebuilds`.
    """

    def __init__(self, run: Run) -> None:
        self._run, self._built = run, 0
        self._smoother: GraphSmoother | None = None

    def __call__(self, image: Floats, threshold: float, done: float) -> Work[Floats]:
        if (due := sum(done > each for each in defaults.GRAPH.rebuilds)) > self._built:
            self._built, self._smoother = due, None
            self._smoother = yield from self._build(image, threshold)
        return (
            image
            if self._smoother is None
            else self._smoother.step(image, defaults.GRAPH.weight * threshold)
        )

    def _build(self, image: Floats, threshold: float) -> Work[GraphSmoother]:
        run, params = self._run, self._run.params
        run.graph = None
        template = shrink_spectra(
            image, defaults.GRAPH.filtering * threshold / params["mu"], self._built
        )
        yield  # A new state lets the old graph be freed.
        options = {each.name: params[each.name] for each in GRAPH_PARAMETERS}
        run.graph = graph = yield from build_graph(with_guide(run, template), run.axes, **options)
        floor = params["floor"] * min(threshold / defaults.GRAPH.full_floor, 1)
        normals, slope = guided_normals(run, graph, template, floor)
        run.show(edge_weights=(weights := edge_weights(slope, params["edge_scale"])))
        weaken(normals, weights)
        yield
        pull = np.float32(-params["gamma"]) * show_guidance(run, graph, normals)
        return GraphSmoother(graph, normals, pull)


def show_guidance(run: Run, graph: Graph, field: Floats) -> Floats:
    """Show the image's normals, and the `field` that it will be fitted to. Return div field.

    The field p has a value on each link. Adjacent pixels i and j are linked both ways, with weights
    w, and the slope between them is the least-squares fit to those two links::

        s = (√w(i,j)·p(i,j) − √w(j,i)·p(j,i)) / (w(i,j) + w(j,i))

    `guiding_normals` is that slope along each axis, shortened to length 1 where it is longer. A fit
    that included the longer links would be further from the true normals.
    """
    image, divergence = run.image, graph.divergence(field)
    run.show_fields(
        image,
        raw_normals=normalise(gradient(image, run.axes), run.params["floor"]),
        guiding_normals=normalise(graph.on_grid(field, run.axes), 1),
        divergence=divergence,
    )
    return divergence
