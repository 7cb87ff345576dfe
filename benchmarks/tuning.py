"""Tuning `nl-normal` with a reference and without one."""

from typing import Any

from common import Data, table, with_mean

import napari_normal_cs as ncs

IMAGES = ("brain_axial", "cameraman")
BUDGET = 7


def row(data: Data, name: str, noise: float) -> list[Any]:
    measurement, truth = data.simulated(name, noise)
    results = (
        ncs.reconstruct(measurement, "nl-normal"),
        ncs.tune(measurement, "nl-normal", reference=truth, preset="natural", budget=BUDGET),
        ncs.tune(measurement, "nl-normal", preset="natural", budget=BUDGET),
    )
    return [name, *(ncs.snr(truth, result.image) for result in results)]


if __name__ == "__main__":
    data = Data(__doc__)
    header = ["Image", "Defaults", "Tuned with reference", "Tuned without"]
    for noise in (0, 0.05):
        table(f"Noise {noise}", header, with_mean(row(data, name, noise) for name in IMAGES))
