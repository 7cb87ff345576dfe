"""Slices solved together: a cine, a slab, photon counts in 3-D, and a whole head."""

import tempfile
import time
from collections.abc import Iterator
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
from common import Data, on_all_cores, peak_megabytes, seconds, table
from rivals import Bart
from scipy.io import loadmat
from scipy.ndimage import gaussian_filter
from skimage.restoration import richardson_lucy

import napari_normal_cs as ncs
from napari_normal_cs.acquisition.arrays import Array, crop
from napari_normal_cs.acquisition.psf import gaussian

METHODS = ("tv", "normal", "low-rank", "nl-normal")
BLUR = (3, 1.5, 1.5)


def cine(data: Data) -> tuple[Array, Array]:
    """Return the frames of the cardiac cine, and their masks."""
    folder = data.folder / "volumes"
    frames = np.moveaxis(np.abs(loadmat(folder / "dataCine8fr.mat")["image0"]), -1, 0)
    return frames / frames.max(), np.load(folder / "cine_masks.npz")["mask"]


def slab(data: Data) -> tuple[Array, Array]:
    """Return the slab of a head, and its mask."""
    stored = np.load(data.folder / "volumes" / "head_slab.npz")
    return stored["image"], stored["mask"]


def barts_best(measurement: ncs.Measurement, truth: Array, joint: str) -> list[float]:
    """Return the best SNR of TV over all three axes, and the seconds that one such run takes."""
    bart, options = Bart(measurement, joint), [f"T:7:0:{weight}" for weight in (0.001, 0.003)]
    if joint == "series":  # Time deserves more weight than space.
        options = [f"T:3:0:{w} -R T:1024:0:{k * w}" for w in (0.0003, 0.001) for k in (3, 10)]
    runs = (bart.pics(f"-c -i 300 -u 0.05 -R {each}") for each in options)  # It is told it is real.
    return max([ncs.snr(truth, image), took] for image, took in runs)


def sampled(name: str, truth: Array, mask: Array, joint: str) -> Iterator[list[Any]]:
    measurement = ncs.simulate(truth, mask)
    yield [name, "BART", "", *barts_best(measurement, truth, joint)]
    for method in METHODS:
        alone = ncs.reconstruct_stack(measurement, method).image
        solve = partial(ncs.reconstruct, measurement, method, joint=joint)
        yield [
            "",
            f"`{method}`",
            *(ncs.snr(truth, each) for each in (alone, solve().image)),
            seconds(solve, 1),
        ]


def beads(width: float, count: int) -> Array:
    points = np.zeros((32, 64, 64))
    points[tuple(np.random.default_rng(0).integers((5, 8, 8), (27, 56, 56), (count, 3)).T)] = 1
    spots = gaussian_filter(points, width)
    return spots / spots.max() + 0.003


def best_richardson_lucy(truth: Array, seen: Array) -> float:
    padded, best = np.pad(seen.astype(np.float32), ((14, 14), (8, 8), (8, 8)), "symmetric"), -np.inf
    for count in np.geomspace(8, 400, 12).round().astype(int):
        image = richardson_lucy(padded, gaussian(*BLUR).astype(np.float32), count, clip=False)
        if (score := ncs.snr(truth, crop(image, truth.shape))) < best:
            break
        best = score
    return best


def counted(name: str, truth: Array, spacing: Any, photons: int) -> list[Any]:
    seen = ncs.degrade(truth, blur=BLUR, photons=photons)
    measurement = ncs.observe(seen, blur=BLUR, spacing=spacing)
    images = ncs.reconstruct_stack(measurement), ncs.reconstruct(measurement, joint="volume")
    scores = (ncs.snr(truth, each.image) for each in images)
    return [f"{name}, {photons}", best_richardson_lucy(truth, seen), *scores]


def bars(data: Data) -> list[Any]:
    """Score EPFL's bars after fitting one scale factor, as their truth has other units."""
    files = (data.folder / "deconvolution" / f"bars_{n}.tif" for n in ("actual", "data", "kernel"))
    truth, seen, psf = (np.asarray(ncs.load_image(file), float) for file in files)
    solve = partial(ncs.reconstruct, ncs.observe(seen, psf=psf), joint="volume")
    images = seen, solve("richardson-lucy", iterations=100).image, solve().image
    return [ncs.snr(truth, each * np.vdot(each, truth) / np.vdot(each, each)) for each in images]


def denoise(volume: Array) -> ncs.Result:
    return ncs.reconstruct(ncs.observe(volume), joint="volume")


def whole_head(path: Path) -> list[Any]:
    with tempfile.TemporaryDirectory() as folder:
        command = ["reconstruct", str(path), "--task", "denoise", "--joint", "volume"]
        command += ["-o", f"{folder}/out.nii.gz"]
        started = time.perf_counter()
        peak = peak_megabytes(f"from napari_normal_cs.cli import main\nassert not main({command})")
        took = time.perf_counter() - started
    head = np.asarray(ncs.load_image(path))
    tenth = crop(head, tuple(round(n * 0.1 ** (1 / 3)) for n in head.shape))
    small, large = (seconds(partial(denoise, part), 1) for part in (tenth, head))
    return [f"{peak:,.0f}", took, head.size / tenth.size, large / small]


if __name__ == "__main__":
    data = Data(__doc__)
    rows = (
        *sampled("Cine, as a series", *cine(data), "series"),
        *sampled("Slab, as a volume", *slab(data), "volume"),
    )
    table("Undersampled", ["Case", "Method", "Each alone", "Together", "Seconds"], rows)
    scenes = {
        "nuclei": (ncs.load_image("sample:nuclei"), (2, 1, 1)),
        "beads": (beads(2, 12), None),
        "small beads": (beads(1, 40), None),
        "head": (slab(data)[0][:, 32:96, 32:96], None),
    }
    header = ["Scene, photons", "`richardson_lucy`", "Each alone", "Together"]
    cases = [(name, *scene, photons) for name, scene in scenes.items() for photons in (30, 500)]
    table("Counts", header, on_all_cores(lambda case: counted(*case), cases))
    table("Bars", ["Observed", "`richardson-lucy`", "`normal`"], [bars(data)])
    header = ["Peak MB", "Seconds", "Times the voxels", "Times the time"]
    table("A whole head", header, [whole_head(data.folder / "volumes" / "chris_t1.nii.gz")])
