"""The fifty brains of ISTA-Net: no noise, the result clipped to 0..1, and PSNR with a peak of 1."""

from typing import Any

import numpy as np
from common import Data, on_all_cores, table

import napari_normal_cs as ncs
from napari_normal_cs.acquisition.arrays import Array

ISTA_NET_PLUS = {10: 34.63, 20: 38.70, 30: 40.97}  # Its authors' weights, on these files.


def row(images: list[Array], mask: Array, percentage: int) -> list[Any]:
    def psnr(image: Array) -> float:
        result = ncs.reconstruct(ncs.simulate(image, mask), "nl-normal")
        return float(-10 * np.log10(np.mean((result.image.clip(0, 1) - image) ** 2)))

    return [
        f"{percentage} %",
        ISTA_NET_PLUS[percentage],
        float(np.mean(on_all_cores(psnr, images))),
    ]


if __name__ == "__main__":
    folder = Data(__doc__).folder / "brains50"
    brains = [ncs.load_image(path) / np.float32(255) for path in sorted(folder.glob("*.png"))]
    rows = (row(brains, ncs.load_mask(folder / f"mask_{n}.mat"), n) for n in (20, 10, 30))
    table("Fifty brains", ["Sampled", "ISTA-Net+", "`nl-normal`"], rows)
