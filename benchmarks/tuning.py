"""Tuning with a reference and without one, the method being chosen too."""

from typing import Any

from common import IMAGES, Data, table, with_mean

import napari_normal_cs as ncs


def row(data: Data, name: str, noise: float) -> list[Any]:
    measurement, truth = data.simulated(name, noise)
    results = (
        ncs.reconstruct(measurement, "zero-filled"),
        ncs.reconstruct(measurement, "nl-normal"),
        ncs.tune(measurement, reference=truth),
        ncs.tune(measurement),
    )
    return [name, *(ncs.snr(truth, result.image) for result in results)]


if __name__ == "__main__":
    data = Data(__doc__)
    header = ["Image", "`zero-filled`", "`nl-normal`", "Tuned with reference", "Tuned without"]
    for noise in (0, 0.05):
        table(f"Noise {noise}", header, with_mean(row(data, name, noise) for name in IMAGES))
