"""Nonlocal total variation: TV on a patch graph that is rebuilt from each iterate."""

import zlib
from collections.abc import Callable, Hashable
from typing import TypeVar

from .. import defaults
from ..acquisition.arrays import Floats
from ..encodings.voxels import alpha_gain
from ..solvers.gradient import gradient
from ..solvers.graph import Graph
from ..solvers.graph_solver import GraphSolver
from ..solvers.linking import find_matches, weigh_matches
from ..solvers.normals import edge_weights, graph_normals, normalise
from ..solvers.patches import Links
from ..solvers.spectral import shrink_spectra
from .declarations import (
    ALPHA,
    BANDWIDTH,
    GUIDE_PARAMETERS,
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
from .guiding import with_guide
from .method import Method
from .run import Run, Work
from .tv import tv_start

T = TypeVar("T")

GRAPH_PARAMETERS = (SEARCH_RADIUS, PATCH_RADIUS, NEIGHBOURS, BANDWIDTH, LEAST_BANDWIDTH)
# To recover the phantom exactly takes two things that the natural preset lacks. Patches must be
# 3×3, since larger ones find no match on thin curved rims, and their weights leak across them.
# And the penalty must be high, or the last small errors decay too slowly. Single precision is
# not a limit.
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
_SHOWN_FLOOR = 0.05  # Of the normals that are only shown.
# A cache takes 16 bytes a link: 8 for matches, and 8 for the graph. With the default neighbours,
# this is an image of about 1450×1450 pixels.
_MOST_LINKS_KEPT = 30_000_000


def graph_start(run: Run) -> Work[GraphSolver]:
    """Compute the first image, and return a graph solver that starts from it."""
    if run.params["start"] == "tv":
        yield from tv_start(run, defaults.SOLVERS.usual_penalty)
    # Alpha allows for the third axis of a volume's gradient, which a graph's weights do not gain.
    alpha = run.params["alpha"] / alpha_gain(run.axes)
    return GraphSolver(run.data, alpha, run.pace * run.params["penalty"], run.image)


def update_graph(
    run: Run, solver: GraphSolver, step: int, threshold: float | None = None
) -> Work[tuple[Graph, Floats]]:
    """Rebuild the graph. Return it with its template: the image, filtered at any `threshold`.

    There are three stages. In the first step each is cached, so that a changed parameter repeats
    only its own stage and those after it. Of a huge graph only the template is kept, to save
    memory.

    template
        The image, or its spectral filtering. It depends on `regulariser` and `start`; on `alpha`,
        `iterations` and `tolerance` through a TV start; and on `mu` if `steps` is 1.
    matches
        Each pixel's most similar patches, by `search_radius`, `patch_radius` and `neighbours`.
    graph
        Those links with their weights, by `bandwidth` and `least_bandwidth`.
    """
    params = run.params
    search = {name: params[name] for name in ("search_radius", "patch_radius", "neighbours")}
    bandwidths = params["bandwidth"], params["least_bandwidth"]
    start = [params[name] for name in ("alpha", "iterations", "tolerance")]
    guiding = None if run.guide is None else zlib.crc32(run.guide.data)
    source = (threshold, guiding, *(start if params["start"] == "tv" else ()))
    is_small = run.image[0].size * params["neighbours"] <= _MOST_LINKS_KEPT
    is_cached = run.has_cache and step == 0 and is_small

    def stage(name: str, key: Hashable, work: Callable[[], Work[T]]) -> Work[T]:
        return run.reuse(name, (source, key), work) if is_cached else work()

    def filtered() -> Work[Floats]:
        image = run.image if threshold is None else shrink_spectra(run.image, threshold, step)
        yield
        return image

    def matched() -> Work[tuple[Links, Floats]]:
        return find_matches(with_guide(run, template), run.axes, **search)

    def weighed() -> Work[Graph]:
        links, distances = yield from stage("matches", tuple(search.values()), matched)
        if is_cached:
            links, distances = links.copy(), distances.copy()
        reach = params["search_radius"]
        return (yield from weigh_matches(links, distances, reach, *bandwidths, run.axes))

    solver.drop_graph()
    template = yield from (filtered() if step else run.reuse("template", source, filtered))
    run.graph = yield from stage("graph", (*search.values(), *bandwidths), weighed)
    yield  # The caller's last state holds the old graph. A new state lets that be freed.
    return run.graph, template


def show_normals(run: Run, image: Floats) -> None:
    """Show an image's own normals."""
    run.show_fields(image, normals=normalise(gradient(image, run.axes), _SHOWN_FLOOR))


def _loop(run: Run) -> Work[None]:
    solver = yield from graph_start(run)
    for step in run.steps():
        graph, template = yield from update_graph(run, solver, step)
        normals, slope = graph_normals(graph, template, defaults.SOLVERS.start_floor)
        solver.use_graph(graph, normals)
        del normals  # The solver must be able to free it.
        run.show(edge_weights=edge_weights(slope, 1))
        yield from run.solve(solver)
        show_normals(run, run.image)


METHOD = Method(
    "nltv",
    "Nonlocal total variation: links each pixel to others whose patch (the small square around "
    "them) looks alike, and smooths along those links, which are called the patch graph. It keeps "
    "repeated texture.",
    _loop,
    (
        ALPHA,
        *GUIDE_PARAMETERS,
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
