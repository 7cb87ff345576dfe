"""Denoising real confocal frames with defaults, against a Gaussian filter."""

import time
from typing import Any

import numpy as np
from common import Data, table, with_mean
from scipy.ndimage import gaussian_filter

import napari_normal_cs as ncs


def row(data: Data, name: str) -> list[Any]:
    files = (data.folder / "confocal" / f"{name}_{each}.tif" for each in ("noisy", "clean"))
    seen, truth = (np.asarray(ncs.load_image(file), float) for file in files)
    images = [seen, gaussian_filter(seen, 1.4)]
    for method in ("normal", "nl-normal"):
        started = time.perf_counter()
        images.append(ncs.reconstruct(ncs.observe(seen), method).image)
    seconds = time.perf_counter() - started
    return [
        name,
        *(10 * np.log10(255**2 / np.mean((each - truth) ** 2)) for each in images),
        seconds,
    ]


if __name__ == "__main__":
    data = Data(__doc__)
    ncs.reconstruct(ncs.observe(ncs.load_image("sample:phantom")), "nl-normal")  # Loads kernels.
    header = ["Frame", "Input", "Gaussian", "`normal`", "`nl-normal`", "Its seconds"]
    table("PSNR", header, with_mean(row(data, name) for name in ("BPAE_G", "fish", "mice")))
