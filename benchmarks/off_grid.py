"""Radial and spiral scans against BART at its best."""

from collections.abc import Iterator
from functools import partial
from typing import Any

import numpy as np
from common import Data, seconds, table
from rivals import Bart

import napari_normal_cs as ncs
from napari_normal_cs.acquisition.arrays import Array, crop
from napari_normal_cs.acquisition.measurement import as_measurement, problem_of
from napari_normal_cs.acquisition.trajectories import keep_shots
from napari_normal_cs.encodings.field_of_view import with_room

METHODS = ("zero-filled", "tv", "normal", "nl-normal")
SETTINGS = ("W:3:0:0.00003 -e", "W:3:0:0.0003 -e", "W:3:0:0.003 -e", "T:3:0:0.0003 -u 0.001")


def spokes(data: Data) -> tuple[ncs.Measurement, Array]:
    return ncs.load(data.folder / "noncartesian" / "radial48_brain.npz"), data.image("brain_axial")


def third_of_spiral(data: Data) -> tuple[ncs.Measurement, Array]:
    """Return every third arm of the spiral scan, and the image from all of them."""
    spiral = ncs.load(data.folder / "noncartesian" / "lustig_spiral.mat", matrix=260)
    return spiral.undersample(keep_shots(spiral.trajectory, 20)), spiral.zero_filled()


def fitted_snr(truth: Array, inside: Any, image: Array) -> float:
    """Score the magnitude after fitting one scale factor, as BART has a scale of its own."""
    truth, image = truth[inside], np.abs(image)[inside]
    return ncs.snr(truth, image * (truth * image).sum() / (image * image).sum())


def row(name: str, measurement: ncs.Measurement, score: Any, iterations: int) -> list[Any]:
    # It gets the same wider field of view as we do.
    bart = Bart(as_measurement(with_room(problem_of(measurement))))
    images = (bart.pics(f"-i {iterations} -R {each}")[0] for each in SETTINGS)
    best = max(score(crop(image, measurement.image_shape)) for image in images)
    return [name, best, *(score(ncs.reconstruct(measurement, each).image) for each in METHODS)]


def race(measurement: ncs.Measurement, score: Any) -> Iterator[list[Any]]:
    """Time both sides to within 0.1 dB of our `tv`. BART uses wavelets, as its TV stays below."""
    bart, goal = Bart(measurement), score(ncs.reconstruct(measurement, "tv").image) - 0.1
    for count in (150, 300, 450):
        image, theirs = bart.pics(f"-i {count} -R W:3:0:0.0001 -e")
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
    (radial, brain), (third, truth) = spokes(data), third_of_spiral(data)
    on_brain = partial(fitted_snr, brain, ...)
    cases = [
        ("radial48_brain.npz", radial, on_brain, 400),
        (
            "lustig_spiral.mat, every third arm",
            third,
            partial(fitted_snr, truth, truth > 0.1 * truth.max()),
            100,
        ),
    ]
    table("Speed of `tv`", ["SNR", "BART (s)", "Ours (s)", "Ratio"], race(radial, on_brain))
    table("Off the grid", ["Case", "BART", *(f"`{m}`" for m in METHODS)], (row(*c) for c in cases))
