"""Default settings against BART at its best, and what each part of `nl-normal` is worth."""

from typing import Any

import numpy as np
from common import IMAGES, Data, on_all_cores, table, with_mean
from rivals import Bart

import napari_normal_cs as ncs
from napari_normal_cs.acquisition.arrays import Array, Mask

METHODS = ("zero-filled", "tv", "wavelet", "normal", "nltv", "low-rank", "nl-normal")
WEIGHTS = (0.0003, 0.001, 0.003, 0.01, 0.03)
SCANS = (
    ("larson_se_t1_sag_data.mat", "poisson25_256"),
    ("larson_se_t1_sag_data.mat", "lines33_256"),
    ("espirit_full.cfl", "poisson17_230x180"),
)
PARTS: tuple[tuple[str, dict[str, Any]], ...] = (
    ("nl-normal", {"gamma": 0}),
    ("nl-normal", {"regulariser": "spectral"}),
    ("nl-normal", {"regulariser": "spectral", "gamma": 0}),
    ("nl-normal", {"regulariser": "local-rof"}),
    ("normal", {"gamma": 0}),
    ("normal", {"regulariser": "vectors", "wavelet": 0.3}),
)


def barts_best(measurement: ncs.Measurement, truth: Array, scored: Mask) -> Array:
    """Return the best image of TV and wavelets over five weights, chosen against the truth."""
    bart = Bart(measurement)
    options = [each for w in WEIGHTS for each in (f"T:3:0:{w} -u 0.05", f"W:3:0:{w}")]
    images = [bart.pics(f"-i 150 -R {each}")[0] for each in options]
    return max(images, key=lambda image: ncs.snr(truth[scored], image[scored]))


def row(name: str, measurement: ncs.Measurement, truth: Array) -> list[Any]:
    """Score an image everywhere, and a scan in the object: around it, the reference is noise."""
    scored = np.ones(truth.shape, bool) if measurement.real else truth > 0.1 * truth.max()
    images = on_all_cores(lambda method: ncs.reconstruct(measurement, method).image, METHODS)
    images.insert(0, barts_best(measurement, truth, scored))
    return [name, *(ncs.snr(truth[scored], each[scored]) for each in images)]


def ablation(
    cases: list[tuple[ncs.Measurement, Array]], method: str, change: dict[str, Any]
) -> list[Any]:
    def snr(case: tuple[ncs.Measurement, Array]) -> float:
        return ncs.snr(case[1], ncs.reconstruct(case[0], method, **change).image)

    label = ", ".join(f"`{name}` {value}" for name, value in change.items())
    return [f"`{method}`, {label}", float(np.mean(on_all_cores(snr, cases)))]


if __name__ == "__main__":
    data = Data(__doc__)
    header = ["Case", "BART", *(f"`{method}`" for method in METHODS)]
    table("Images", header, with_mean(row(name, *data.simulated(name)) for name in IMAGES))
    table("Scans", header, (row(", ".join(case), *data.scan(*case)) for case in SCANS))
    cases = [data.simulated(name) for name in IMAGES]
    table("Parts", ["Method", "Mean SNR"], (ablation(cases, *part) for part in PARTS))
