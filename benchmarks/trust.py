"""Estimated errors and probes against the truth."""

from collections.abc import Iterator
from typing import Any

import numpy as np
from accuracy import SCANS
from common import IMAGES, Data, on_all_cores, table, with_mean
from scipy.ndimage import gaussian_filter
from scipy.stats import spearmanr

import napari_normal_cs as ncs
from napari_normal_cs.acquisition.arrays import Array, magnitude

Case = tuple[str, ncs.Measurement, Array, str]
HEADER = ["Case", "SNR", "Estimate", "Off by", "Map's rank", "Gradient's rank", "Within twice, %"]
PLACES = (96, 100), (150, 170)


def judged(case: Case) -> list[Any]:
    name, measurement, truth, method = case
    result = ncs.reconstruct(measurement, method)
    estimate, image = ncs.estimate_error(result), magnitude(result.image)
    inside, error, snr = truth > 0.1 * truth.max(), image - truth, ncs.snr(truth, image)
    local = gaussian_filter(error**2, 2)[inside]
    slope = gaussian_filter(np.sum(np.square(np.gradient(image)), 0), 2)
    ranks = (float(spearmanr(each[inside], local)[0]) for each in (estimate.map, slope))
    covered = 100 * np.mean(np.abs(error[inside]) < 2 * estimate.map[inside])
    return [name, snr, estimate.snr, abs(estimate.snr - snr), *ranks, float(covered)]


def other_cases(data: Data) -> Iterator[Case]:
    """Yield other ways of sampling the head, and restorations."""
    head, photograph = (ncs.load_image(f"sample:{name}") for name in ("mri", "photograph"))
    for kind, noise in (("poisson", 0), ("equispaced", 0), ("spiral", 0.03)):
        mask = ncs.make_mask(kind, head.shape, 0.3)
        yield f"head, {kind}, noise {noise}", ncs.simulate(head, mask, noise=noise), head, "normal"
    spokes = ncs.simulate(head, trajectory=ncs.make_trajectory("radial", head.shape, 40))
    yield "head, 40 spokes", spokes, head, "normal"
    yield (
        "photograph, denoised",
        ncs.observe(ncs.degrade(photograph, noise=0.1)),
        photograph,
        "normal",
    )
    blurred = ncs.observe(ncs.degrade(photograph, blur=2, noise=0.01), blur=2)
    yield "photograph, deblurred", blurred, photograph, "normal"
    for name in ("BPAE_G", "fish", "mice"):
        files = (data.folder / "confocal" / f"{name}_{each}.tif" for each in ("noisy", "clean"))
        seen, truth = (np.asarray(ncs.load_image(file), float) for file in files)
        yield f"confocal {name}", ncs.observe(seen), truth, "nl-normal"


def probed(data: Data, name: str) -> list[Any]:
    """Return, at each place, the probe's figure and that of really adding the spot."""
    (measurement, truth), row = data.simulated(name), []
    result = ncs.reconstruct(measurement, "nl-normal")
    for place in PLACES:
        spot = ncs.probe(result, place).result.spot
        inside = np.hypot(*(np.indices(truth.shape).T - place).T) <= spot.radius
        with_spot = ncs.simulate(truth + spot.height * inside, measurement.mask)
        change = ncs.reconstruct(with_spot, "nl-normal").image - result.image
        row += [spot.recovered, float(change[inside].mean() / spot.height)]
    return [name, *row]


if __name__ == "__main__":
    data = Data(__doc__)
    cases = [(name, *data.simulated(name), "nl-normal") for name in IMAGES]
    cases += [(", ".join(scan), *data.scan(*scan), "nl-normal") for scan in SCANS]
    table("Undersampled", HEADER, with_mean(on_all_cores(judged, cases)))
    table("Other cases", HEADER, on_all_cores(judged, other_cases(data)))
    rows = on_all_cores(lambda name: probed(data, name), IMAGES)
    table("Probes", ["Image", *["Probe", "Added"] * len(PLACES)], rows)
