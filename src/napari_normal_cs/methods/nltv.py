"""Nonlocal total variation: TV on a patch graph that is rebuilt from each iterate."""

from collections.abc import Hashable

from ..acquisition.arrays import Floats
from ..solvers.gradient import gradient
from ..solvers.graph import Graph, build_graph
from ..solvers.graph_solver import GraphSolver
from ..solvers.normals import edge_weights, graph_normals, magnitude_part, normalise
from .declarations import (
    ALPHA,
    BANDWIDTH,
    ITERATIONS,
    LEAST_BANDWIDTH,
    NEIGHBOURS,
    PATCH_RADIUS,
    PENALTY,
    SEARCH_RADIUS,
    START,
    STEPS,
    TOLERANCE,
)
from .method import Method
from .run import Run, Work
from .tv import tv_start

GRAPH_PARAMETERS = (SEARCH_RADIUS, PATCH_RADIUS, NEIGHBOURS, BANDWIDTH, LEAST_BANDWIDTH)
PIECEWISE_CONSTANT = {
    "start": "tv",
    "search_radius": 5,
    "patch_radius": 1,
    "neighbours": 10,
    "bandwidth": 0.5,
    "least_bandwidth": 0.02,
    "steps": 20,
    "iterations": 200,
    "tolerance": 3e-7,
    "penalty": 500.0,
}
_NORMALS_FLOOR = 0.02  # Of the normals that the solver starts from.
_SHOWN_FLOOR = 0.05
_TV_PENALTY = 20.0


def graph_start(run: Run) -> Work[GraphSolver]:
    """Compute the first image, and return a graph solver that starts from it."""
    if run.params["start"] == "tv":
        yield from tv_start(run, _TV_PENALTY)
    return GraphSolver(run.data, run.params["alpha"], run.params["penalty"], run.image)


def update_graph(run: Run, solver: GraphSolver, guide: Floats, first: Hashable) -> Work[Graph]:
    """Rebuild the graph on `guide`.

    In the first step, `first` is whatever `guide` depends on beyond the start, and the graph is
    cached. In later steps it is None.
    """
    options = {parameter.name: run.params[parameter.name] for parameter in GRAPH_PARAMETERS}
    solver.drop_graph()
    if first is None:
        run.graph = yield from build_graph(guide, **options)
    else:
        start = [run.params[name] for name in ("alpha", "iterations", "tolerance")]
        key = (first, *options.values(), *(start if run.params["start"] == "tv" else ()))
        run.graph = yield from run.reuse("graph", key, lambda: build_graph(guide, **options))
    return run.graph


def show_normals(run: Run) -> None:
    """Show the image's own normals."""
    run.show(normals=magnitude_part(normalise(gradient(run.image), _SHOWN_FLOOR), run.image))


def _loop(run: Run) -> Work[None]:
    solver = yield from graph_start(run)
    for step in run.steps():
        graph = yield from update_graph(run, solver, run.image, None if step else "unfiltered")
        normals, slope = graph_normals(graph, run.image, _NORMALS_FLOOR)
        solver.use_graph(graph, normals)
        del normals  # The solver must be able to free it.
        run.show(edge_weights=edge_weights(slope, 1))
        yield from run.solve(solver)
        show_normals(run)


METHOD = Method(
    "nltv",
    "Nonlocal TV: smooths between pixels whose surrounding patches look alike.",
    _loop,
    (
        ALPHA,
        *GRAPH_PARAMETERS,
        START,
        STEPS.but(default=4),
        ITERATIONS,
        TOLERANCE,
        PENALTY.but(default=70.0),
    ),
    piecewise_constant=PIECEWISE_CONSTANT,
    uses_graph=True,
)
