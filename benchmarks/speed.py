"""Time against BART and SigPy, time in FFT units, and memory."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
from common import Data, peak_megabytes, seconds, table, unit
from rivals import Bart, sigpy_tv

import napari_normal_cs as ncs
from napari_normal_cs.acquisition.arrays import Array
from napari_normal_cs.encodings.choice import encoding_of
from napari_normal_cs.methods.nltv import GRAPH_PARAMETERS
from napari_normal_cs.methods.run import finish
from napari_normal_cs.solvers.graph_solver import GraphSolver
from napari_normal_cs.solvers.linking import build_graph
from napari_normal_cs.solvers.local import LocalSolver
from napari_normal_cs.solvers.threads import single_threaded

Solve = Callable[[int], tuple[Array, float]]  # From iterations to an image and its seconds.
NEAR = 0.1  # Decibels.
WHOLE_SOLVES = (
    ("tv", {}),
    ("normal", {}),
    ("normal", {"regulariser": "vectors"}),
    ("nl-normal", {}),
    ("nl-normal", {"regulariser": "spectral"}),
)
SHORT = {"nl-normal": {"rounds": 6, "steps": 3}}  # Fewer of the same steps need the same memory.


def ours(measurement: ncs.Measurement, iterations: int, **params: Any) -> tuple[Array, float]:
    """Time all of `reconstruct`, on a copy that has not yet estimated its coil maps."""

    def solve() -> Array:
        fresh = replace(measurement) if measurement.coil_axis is not None else measurement
        return ncs.reconstruct(fresh, "tv", iterations=iterations, tolerance=1e-9, **params).image

    return solve(), seconds(solve, 3)


def time_to_reach(solve: Solve, truth: Array, goal: float, most: int) -> tuple[int, float] | None:
    """Bisect for the fewest iterations that reach an SNR, and return them with their time."""
    too_few, enough = 0, 1
    while ncs.snr(truth, solve(enough)[0]) < goal:
        if enough >= most:
            return None
        too_few, enough = enough, min(2 * enough, most)
    while enough - too_few > max(1, enough // 20):
        middle = (too_few + enough) // 2
        is_enough = ncs.snr(truth, solve(middle)[0]) >= goal
        too_few, enough = (too_few, middle) if is_enough else (middle, enough)
    return enough, min(solve(enough)[1] for _ in range(3))


def race(
    settings: dict[str, Solve], truth: Array, most: int, goal: float | None = None
) -> list[Any]:
    """Return the setting that is first to come near the best converged SNR, or to reach `goal`.

    If none reaches it, return the one that came closest, with no time.
    """
    converged = {name: ncs.snr(truth, solve(most)[0]) for name, solve in settings.items()}
    goal = max(converged.values()) - NEAR if goal is None else goal
    finishers = [
        [name, converged[name], *reached]
        for name, solve in settings.items()
        if converged[name] >= goal and (reached := time_to_reach(solve, truth, goal, most))
    ]
    if not finishers:
        return [*max(converged.items(), key=lambda each: each[1]), "not reached", None]
    return min(finishers, key=lambda row: row[-1])


def bart_settings(bart: Bart, weights: Iterable[float], rhos: Sequence[float]) -> dict[str, Solve]:
    options = [f"-R T:3:0:{weight} -u {rho}" for weight in weights for rho in rhos]
    return {each: lambda n, each=each: bart.pics(f"{each} -i {n}") for each in options}


def with_ratios(rows: list[list[Any]]) -> Iterator[list[Any]]:
    our_time = rows[0][-1]
    for *cells, took in rows:
        milliseconds = f"{1000 * took:,.1f}" if took else ""
        yield [*cells, milliseconds, f"{took / our_time:.1f}" if took and our_time else ""]


def one_coil(data: Data) -> list[list[Any]]:
    measurement, truth = data.simulated("brain_axial")
    bart = bart_settings(Bart(measurement), (0.003, 0.01, 0.03), (0.02, 0.05, 0.2))
    sigpy = {f"lamda {w}": partial(sigpy_tv, measurement, w) for w in (0.003, 0.01, 0.03)}
    return [
        ["`tv`", *race({"defaults": partial(ours, measurement)}, truth, 300)],
        ["BART", *race(bart, truth, 400)],
        ["SigPy", *race(sigpy, truth, 2000)],
    ]


def eight_coils(data: Data) -> list[list[Any]]:
    measurement, truth = data.scan("espirit_full.cfl", "poisson17_230x180")
    bart = Bart(measurement)
    theirs = race(bart_settings(bart, (0.0005, 0.001, 0.002), (0.02, 0.05, 0.2)), truth, 150)
    theirs[-1] += bart.calibration_seconds
    goal = theirs[1] - NEAR
    return [
        ["`tv`", *race({"defaults": partial(ours, measurement)}, truth, 60, goal)],
        ["`ecalib` + `pics`", *theirs],
    ]


def iteration_units(image: Array, size: int) -> list[Any]:
    large = np.kron(image, np.ones((size // 256,) * 2, np.float32))
    term = encoding_of(ncs.simulate(large, ncs.make_mask("radial", large.shape))).data
    local = LocalSolver(term, 1e5, 20, term.start())
    graph = finish(build_graph(local.image, **{p.name: p.default for p in GRAPH_PARAMETERS}))
    on_graph = GraphSolver(term, 1e5, 70, local.image)
    on_graph.use_graph(graph, graph.gradient(local.image))
    one, calls = unit(size), max(1, 2**21 // size**2)
    return [size, 1000 * one, *(seconds(s.step, calls=calls) / one for s in (local, on_graph))]


def whole_solve(data: Data, method: str, **params: Any) -> list[Any]:
    measurement, truth = data.simulated("brain_axial")
    solve = partial(ncs.reconstruct, measurement, method, **params)
    large = (
        "import numpy as np, napari_normal_cs as ncs\n"
        "image = np.kron(ncs.load_image('sample:photograph'), np.ones((8, 8), 'f4'))\n"
        f"ncs.reconstruct(ncs.simulate(image, ncs.make_mask('radial', image.shape)), "
        f"{method!r}, **{params | SHORT.get(method, {})})"
    )
    took = seconds(solve, 3)
    with single_threaded():
        alone = seconds(solve, 3)
    return [
        " ".join([f"`{method}`", *params.values()]),
        ncs.snr(truth, solve().image),
        f"{took / unit(256):,.0f}",
        alone / took,
        f"{peak_megabytes(large):,.0f}",
    ]


if __name__ == "__main__":
    data = Data(__doc__)
    table(
        "One iteration, in units",
        ["Size", "Unit (ms)", "Local", "Graph"],
        (iteration_units(data.image("brain_axial"), size) for size in (256, 2048)),
    )
    table(
        "Whole default solves",
        ["Method", "SNR", "Units at 256×256", "Gain from all cores", "Peak MB at 2048×2048"],
        (whole_solve(data, method, **params) for method, params in WHOLE_SOLVES),
    )
    header = ["Solver", "Setting", "Converged SNR", "Iterations", "Time (ms)", "Times ours"]
    table("One coil", header, with_ratios(one_coil(data)))
    table("Eight coils", header, with_ratios(eight_coils(data)))
