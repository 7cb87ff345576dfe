"""Denoising and deblurring against scikit-image, all sides tuned against the truth."""

from collections.abc import Iterable
from typing import Any

import numpy as np
from common import IMAGES, Data, table, with_mean
from scipy.signal.windows import gaussian
from skimage import restoration

import napari_normal_cs as ncs
from napari_normal_cs.acquisition.arrays import Array

MARGIN = 48  # Mirrored, as the blur's own borders are, so that scikit-image's do not ring.
BELL = gaussian(17, 2)
PSF = np.outer(BELL, BELL) / BELL.sum() ** 2


def best(truth: Array, images: Iterable[Array]) -> float:
    return max(ncs.snr(truth, image) for image in images)


def ours(truth: Array, measurement: ncs.Measurement) -> list[float]:
    tuned = ncs.tune(measurement, "nl-normal", reference=truth, preset="natural", budget=13)
    return [
        ncs.snr(truth, each.image) for each in (ncs.reconstruct(measurement, "nl-normal"), tuned)
    ]


def denoising(name: str, truth: Array) -> list[Any]:
    seen, sigma = ncs.degrade(truth, noise=0.1), 0.1 * np.ptp(truth)
    tv = (restoration.denoise_tv_chambolle(seen, w) for w in np.geomspace(0.02, 0.25, 20))
    means = (
        restoration.denoise_nl_means(seen, size, distance, h * sigma, sigma=sigma)
        for size in (3, 5, 7)
        for distance in (4, 7, 11)
        for h in (0.4, 0.5, 0.6, 0.7, 0.85, 1)
    )
    return [name, best(truth, tv), best(truth, means), *ours(truth, ncs.observe(seen))]


def deblurring(name: str, truth: Array) -> list[Any]:
    seen = ncs.degrade(truth, blur=2, noise=0.01)
    padded, inside = np.pad(seen, MARGIN, "symmetric"), np.s_[MARGIN:-MARGIN, MARGIN:-MARGIN]
    wiener = (
        restoration.wiener(padded, PSF, balance, clip=False)[inside]
        for balance in np.geomspace(1e-4, 1, 25)
    )
    lucy = (
        restoration.richardson_lucy(padded.clip(1e-6), PSF, count)[inside]
        for count in (5, 10, 15, 22, 33, 50, 75, 110, 160, 240)
    )
    return [name, best(truth, wiener), best(truth, lucy), *ours(truth, ncs.observe(seen, blur=2))]


if __name__ == "__main__":
    data = Data(__doc__)
    for title, rivals, row in (
        ("Noise 0.1", ["`denoise_tv_chambolle`", "`denoise_nl_means`"], denoising),
        ("Blur of 2 pixels, noise 0.01", ["`wiener`", "`richardson_lucy`"], deblurring),
    ):
        header = ["Image", *rivals, "`nl-normal`", "`nl-normal`, tuned"]
        table(title, header, with_mean(row(name, data.image(name)) for name in IMAGES))
