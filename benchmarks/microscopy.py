"""Deblurring photon counts with defaults, against Richardson-Lucy stopped at its best."""

from typing import Any

import numpy as np
from common import table, with_mean
from scipy.ndimage import gaussian_filter
from skimage import data, restoration

import napari_normal_cs as ncs
from napari_normal_cs.acquisition.arrays import Array
from napari_normal_cs.acquisition.psf import gaussian

BLUR = 2
MARGIN = 24  # Mirrored, as the blur's own borders are, so that scikit-image's do not ring.
METHODS = ("tv", "normal", "nl-normal")
ITERATIONS = np.unique(np.geomspace(1, 600, 30).round().astype(int))


def beads(width: float, count: int) -> Array:
    points = np.zeros((128, 128))
    points[tuple(np.random.default_rng(0).integers(10, 118, (2, count)))] = 1600
    return gaussian_filter(points, width) + 0.02


def filaments() -> Array:
    lines, steps = np.zeros((128, 128)), np.linspace(0, 1, 600)[:, None]
    for start, bend, end in np.random.default_rng(0).uniform(0, 127, (10, 3, 2)):
        curve = (1 - steps) ** 2 * start + 2 * steps * (1 - steps) * bend + steps**2 * end
        lines[tuple(curve.round().astype(int).T)] = 1
    return gaussian_filter(lines, 1.3) + 0.005


def soft_scenes() -> dict[str, Array]:
    cell = data.cell().astype(float)
    return {"beads": beads(2.2, 12), "small beads": beads(1, 30), "cell": cell[250:506, 294:550]}


def best_richardson_lucy(truth: Array, seen: Array) -> float:
    padded, inside = np.pad(seen, MARGIN, "symmetric"), np.s_[MARGIN:-MARGIN, MARGIN:-MARGIN]
    best = -np.inf
    for count in ITERATIONS:
        image = restoration.richardson_lucy(padded, gaussian(BLUR), count, clip=False)[inside]
        score = ncs.snr(truth, image)
        if score < best - 0.3:
            break
        best = max(best, score)
    return best


def row(name: str, truth: Array, photons: int) -> list[Any]:
    seen = ncs.degrade(truth, blur=BLUR, photons=photons)
    measurement = ncs.observe(seen, blur=BLUR)
    ours = [ncs.snr(truth, ncs.reconstruct(measurement, method).image) for method in METHODS]
    return [f"{name}, {photons}", ncs.snr(truth, seen), best_richardson_lucy(truth, seen), *ours]


if __name__ == "__main__":
    others = {
        "filaments": filaments(),
        "tissue": 255.0 - data.immunohistochemistry()[:128, :128, 2],
    }
    header = ["Image, photons", "Observed", "`richardson_lucy`", *(f"`{m}`" for m in METHODS)]
    for title, images, levels in (
        ("Beads and a cell", soft_scenes(), (30, 1000)),
        ("Scenes with finer structure", others, (10, 200)),
    ):
        rows = (row(name, image, photons) for name, image in images.items() for photons in levels)
        table(title, header, with_mean(rows))
