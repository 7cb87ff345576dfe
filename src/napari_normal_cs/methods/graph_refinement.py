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

    It joins for the later half of the rounds. Any sooner, the graph would erase textures that the
    groups have yet to bring out.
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
    """Show the image's normals, and the `field` that it will be fitted to. Return div field."""
    image, divergence = run.image, graph.divergence(field)
    run.show_fields(
        image,
        raw_normals=normalise(gradient(image, run.axes), run.params["floor"]),
        guiding_normals=normalise(graph.on_grid(field, run.axes), 1),
        divergence=divergence,
    )
    return divergence
