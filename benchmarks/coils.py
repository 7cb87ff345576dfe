"""What ten times the coils cost in time and memory, calibration included."""

import tracemalloc

import numpy as np
from common import seconds, table

import napari_normal_cs as ncs
from napari_normal_cs.acquisition.arrays import Array
from napari_normal_cs.acquisition.fourier import to_kspace
from napari_normal_cs.acquisition.samples import phantom

SIZE = 192
NOISE = 0.005


def coil_kspace(coils: int) -> Array:
    """Return a phantom's noisy k-space, as seen by a ring of coils."""
    rows, columns = np.mgrid[-1 : 1 : SIZE * 1j, -1 : 1 : SIZE * 1j]
    angles = 2 * np.pi * np.arange(coils)[:, None, None] / coils
    offsets = columns + 1j * rows - 1.5 * np.exp(1j * angles)
    maps = 1 / (offsets * np.abs(offsets))
    kspace = to_kspace(maps / np.linalg.norm(maps, axis=0) * phantom(SIZE))
    noise = np.random.default_rng(0).normal(0, NOISE, (*kspace.shape, 2)).view(complex)[..., 0]
    return (kspace + noise).astype(np.complex64)


def costs(coils: int) -> tuple[float, float, float]:
    """Return the seconds, the peak megabytes and the SNR of a TV reconstruction."""
    kspace, mask = coil_kspace(coils), ncs.make_mask("poisson", (SIZE, SIZE), 0.25, centre=0.15)

    def reconstruct() -> Array:
        scan = ncs.Measurement(kspace, mask, coil_axis=0, noise_std=NOISE * 2**0.5)
        return ncs.reconstruct(scan, "tv").image

    took = seconds(reconstruct, repeats=3)
    tracemalloc.start()
    image = reconstruct()
    peak = tracemalloc.get_traced_memory()[1] / 1e6
    tracemalloc.stop()
    return took, peak, ncs.snr(phantom(SIZE), image)


if __name__ == "__main__":
    few, many = costs(8), costs(80)
    ratios = ["Ratio", many[0] / few[0], many[1] / few[1], ""]
    table("Many coils", ["Coils", "Seconds", "Peak MB", "SNR"], [[8, *few], [80, *many], ratios])
