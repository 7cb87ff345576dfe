"""Default settings against BART at its best, and what each part of `nl-normal` is worth."""

from typing import Any

import numpy as np
from common import IMAGES, Data, on_all_cores, table, with_mean
from rivals import Bart

import napari_normal_cs as ncs
from napari_normal_cs.acquisition.arrays import Array

METHODS = ("zero-filled", "tv", "normal", "nltv", "nl-normal")
WEIGHTS = (0.0003, 0.001, 0.003, 0.01, 0.03)
SCANS = (
    ("larson_se_t1_sag_data.mat", "poisson25_256"),
    ("larson_se_t1_sag_data.mat", "lines33_256"),
    ("espirit_full.cfl", "poisson17_230x180"),
)
CHANGES: tuple[dict[str, Any], ...] = (
    {},
    {"regulariser": "local-rof"},
    {"regulariser": "nonlocal-rof"},
    {"gamma": 0},
    {"start": "tv"},
    {"search_radius": 5},
    {"search_radius": 11},
    {"neighbours": 10},
    {"neighbours": 20},
    {"steps": 4},
)


def barts_best(measurement: ncs.Measurement, truth: Array) -> Array:
    """Return the best image of TV and wavelets over five weights, chosen against the truth."""
    bart = Bart(measurement)
    options = [each for w in WEIGHTS for each in (f"T:3:0:{w} -u 0.05", f"W:3:0:{w}")]
    images = [bart.pics(f"-i 150 -R {each}")[0] for each in options]
    return max(images, key=lambda image: ncs.snr(truth, image))


def row(name: str, measurement: ncs.Measurement, truth: Array) -> list[Any]:
    images = on_all_cores(lambda method: ncs.reconstruct(measurement, method).image, METHODS)
    return [name, *(ncs.snr(truth, each) for each in (barts_best(measurement, truth), *images))]


def coil_rows(measurement: ncs.Measurement, truth: Array) -> list[list[Any]]:
    """Score the eight-coil case inside the head too, where the reference's noise floor is small."""
    head = truth > 0.1 * truth.max()
    given = ncs.Measurement(
        measurement.kspace, measurement.mask, coil_axis=0, coil_maps=measurement.sensitivities
    )
    images = {
        "BART": barts_best(measurement, truth),
        "`nl-normal`": ncs.reconstruct(measurement, "nl-normal").image,
        "`nl-normal`, its maps passed as `coil_maps`": ncs.reconstruct(given, "nl-normal").image,
    }
    return [[n, ncs.snr(truth, u), ncs.snr(truth[head], u[head])] for n, u in images.items()]


def ablation(cases: list[tuple[ncs.Measurement, Array]], change: dict[str, Any]) -> list[Any]:
    def snr(case: tuple[ncs.Measurement, Array]) -> float:
        return ncs.snr(case[1], ncs.reconstruct(case[0], "nl-normal", **change).image)

    label = ", ".join(f"`{name}` {value}" for name, value in change.items()) or "defaults"
    return [label, float(np.mean(on_all_cores(snr, cases)))]


if __name__ == "__main__":
    data = Data(__doc__)
    header = ["Case", "BART", *(f"`{method}`" for method in METHODS)]
    table("Images", header, with_mean(row(name, *data.simulated(name)) for name in IMAGES))
    table("Scans", header, (row(", ".join(case), *data.scan(*case)) for case in SCANS))
    table("Eight coils", ["Solver", "Everywhere", "In the head"], coil_rows(*data.scan(*SCANS[2])))
    cases = [data.simulated(name) for name in IMAGES]
    table("`nl-normal`", ["Change", "Mean SNR"], (ablation(cases, change) for change in CHANGES))
