"""Radial and spiral scans against BART at its best."""

from collections.abc import Iterator
from functools import partial
from typing import Any

import numpy as np
from common import Data, seconds, table
from rivals import Bart

import napari_normal_cs as ncs
from napari_normal_cs.acquisition.arrays import Array
from napari_normal_cs.acquisition.trajectories import keep_shots

METHODS = ("zero-filled", "tv", "normal", "nl-normal")
WEIGHTS = (0.0003, 0.003, 0.03)


def fitted_snr(truth: Array, inside: Any, image: Array) -> float:
    """Score the magnitude after fitting one scale factor, as BART has a scale of its own."""
    truth, image = truth[inside], np.abs(image)[inside]
    return ncs.snr(truth, image * (truth * image).sum() / (image * image).sum())


def row(name: str, measurement: ncs.Measurement, score: Any) -> list[Any]:
    bart = Bart(measurement)
    options = [f"-i 100 -R {each}" for w in WEIGHTS for each in (f"T:3:0:{w}", f"W:3:0:{w} -e")]
    best = max(score(bart.pics(each)[0]) for each in options)
    return [name, best, *(score(ncs.reconstruct(measurement, each).image) for each in METHODS)]


def race(measurement: ncs.Measurement, score: Any) -> Iterator[list[Any]]:
    """Time both sides to within 0.1 dB of the best that BART's TV reaches."""
    bart = Bart(measurement)
    runs = {(w, 100): bart.pics(f"-i 100 -R T:3:0:{w}") for w in WEIGHTS}
    weight, _ = max(runs, key=lambda key: score(runs[key][0]))
    goal = score(runs[weight, 100][0]) - 0.1
    for count in (25, 50, 75, 100):
        image, theirs = runs.get((weight, count)) or bart.pics(f"-i {count} -R T:3:0:{weight}")
        if score(image) >= goal:
            break
    needed = next(s for s in ncs.iterate(measurement, "tv") if score(s.image) >= goal).history[-1]

    def solve() -> None:  # Other points each time, so that nothing about them is remembered.
        points = measurement.trajectory + 1e-9 * np.random.default_rng().random()
        fresh = ncs.Measurement.from_trajectory(measurement.kspace, points, measurement.shape)
        ncs.reconstruct(fresh, "tv", iterations=needed.iteration)

    yield [goal, theirs, ours := seconds(solve, 3), theirs / ours]


if __name__ == "__main__":
    data = Data(__doc__)
    radial = ncs.load(data.folder / "noncartesian" / "radial48_brain.npz")
    on_brain = partial(fitted_snr, data.image("brain_axial"), ...)
    spiral = ncs.load(data.folder / "noncartesian" / "lustig_spiral.mat", matrix=260)
    truth = spiral.zero_filled()
    third = spiral.undersample(keep_shots(spiral.trajectory, 20))
    cases = [
        ("radial48_brain.npz", radial, on_brain),
        (
            "lustig_spiral.mat, every third arm",
            third,
            partial(fitted_snr, truth, truth > 0.1 * truth.max()),
        ),
    ]
    table("Speed of `tv`", ["SNR", "BART (s)", "Ours (s)", "Ratio"], race(radial, on_brain))
    table("Off the grid", ["Case", "BART", *(f"`{m}`" for m in METHODS)], (row(*c) for c in cases))
