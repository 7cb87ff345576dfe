"""Denoising and deblurring with defaults, against rivals that are told the noise or tuned."""

import time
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


def denoising(name: str, truth: Array) -> list[Any]:
    from bm3d import bm3d  # Not for commercial use, so it is no dependency: pip install bm3d.

    seen, row = ncs.degrade(truth, noise=0.1), []
    for denoise in (
        lambda: bm3d(seen, 0.1 * np.ptp(truth)),
        lambda: ncs.reconstruct(ncs.observe(seen), "nl-normal").image,
    ):
        started = time.perf_counter()
        image = denoise()
        row += [ncs.snr(truth, image), time.perf_counter() - started]
    return [name, *row]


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
    ours = ncs.reconstruct(ncs.observe(seen, blur=2), "nl-normal").image
    return [name, best(truth, wiener), best(truth, lucy), ncs.snr(truth, ours)]


if __name__ == "__main__":
    data = Data(__doc__)
    ncs.reconstruct(ncs.observe(ncs.load_image("sample:phantom")), "nl-normal")  # Loads kernels.
    for title, columns, row in (
        ("Noise 0.1", ["`bm3d`", "Seconds", "`nl-normal`", "Seconds"], denoising),
        ("Blur of 2, noise 0.01", ["`wiener`", "`richardson_lucy`", "`nl-normal`"], deblurring),
    ):
        table(title, ["Image", *columns], with_mean(row(n, data.image(n)) for n in IMAGES))
