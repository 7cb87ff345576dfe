"""Radial and spiral scans against BART at its best, and gradient delays against its estimates."""

import subprocess
import tempfile
from collections.abc import Iterator
from functools import partial
from itertools import product
from pathlib import Path
from typing import Any

import numpy as np
from common import Data, data_parser, seconds, table
from rivals import Bart

import napari_normal_cs as ncs
from napari_normal_cs.acquisition.arrays import Array, crop
from napari_normal_cs.acquisition.delays import delayed, estimate_delays
from napari_normal_cs.acquisition.measurement import as_measurement, problem_of
from napari_normal_cs.acquisition.trajectories import keep_shots
from napari_normal_cs.encodings.field_of_view import with_room

METHODS = ("zero-filled", "tv", "normal", "nl-normal")
SETTINGS = ("W:3:0:0.00003 -e", "W:3:0:0.0003 -e", "W:3:0:0.003 -e", "T:3:0:0.0003 -u 0.001")
ORDERS = {"full circle": (0, 360 / 55), "half circle": (0, 180 / 55), "golden angle": (90, 111.246)}
DELAYS = ((0.3, 0.1, 0.05), (2.0, 1.4, -0.3))


def spokes(data: Data) -> tuple[ncs.Measurement, Array]:
    return ncs.load(data.folder / "noncartesian" / "radial48_brain.npz"), data.image("brain_axial")


def third_of_spiral(data: Data) -> tuple[ncs.Measurement, Array]:
    """Return every third arm of the spiral scan, and the image from all of them."""
    spiral = ncs.load(data.folder / "noncartesian" / "lustig_spiral.mat", matrix=260)
    return spiral.undersample(keep_shots(spiral.trajectory, 20)), spiral.zero_filled()


def fitted_snr(truth: Array, inside: Any, image: Array) -> float:
    """Score the magnitude after fitting one scale factor, as BART has a scale of its own."""
    truth, image = truth[inside], np.abs(image)[inside]
    return ncs.snr(truth, image * (truth * image).sum() / (image * image).sum())


def row(name: str, measurement: ncs.Measurement, score: Any, iterations: int) -> list[Any]:
    # It gets the same wider field of view as we do.
    bart = Bart(as_measurement(with_room(problem_of(measurement))))
    images = (bart.pics(f"-i {iterations} -R {each}")[0] for each in SETTINGS)
    best = max(score(crop(image, measurement.image_shape)) for image in images)
    return [name, best, *(score(ncs.reconstruct(measurement, each).image) for each in METHODS)]


def race(measurement: ncs.Measurement, score: Any) -> Iterator[list[Any]]:
    """Time both sides to within 0.1 dB of our `tv`. BART uses wavelets, as its TV stays below."""
    bart, goal = Bart(measurement), score(ncs.reconstruct(measurement, "tv").image) - 0.1
    for count in (150, 300, 450):
        image, theirs = bart.pics(f"-i {count} -R W:3:0:0.0001 -e")
        if score(image) >= goal:
            break
    needed = next(s for s in ncs.iterate(measurement, "tv") if score(s.image) >= goal).history[-1]

    def solve() -> None:  # Other points each time, so that nothing about them is remembered.
        points = measurement.trajectory + 1e-9 * np.random.default_rng().random()
        fresh = ncs.Measurement.from_trajectory(measurement.kspace, points, measurement.shape)
        ncs.reconstruct(fresh, "tv", iterations=needed.iteration)

    yield [goal, theirs, ours := seconds(solve, 3), theirs / ours]


def estimates(scan: ncs.Measurement) -> list[Array]:
    """Return the delays that we find, and those of `bart estdelay` without and with RING."""
    points = scan.trajectory
    assert points is not None
    ours = estimate_delays(scan.kspace, points, scan.mask, scan.shape)
    found = [np.zeros(3) if ours is None else ours]
    step = np.linalg.norm(points[0, 1] - points[0, 0])  # BART's delays are in samples.
    arrays = {"t": np.pad(points.T / step, ((0, 1), (0, 0), (0, 0))), "k": scan.kspace.T[None]}
    with tempfile.TemporaryDirectory() as folder:
        for name, array in arrays.items():
            array.astype("<c8").ravel("F").tofile(Path(folder, f"{name}.cfl"))
            sizes = " ".join(map(str, array.shape))
            Path(folder, f"{name}.hdr").write_text(f"# Dimensions\n{sizes}\n")
        for flags in ([], ["-R"]):
            words = ["bart", "estdelay", *flags, "t", "k"]
            done = subprocess.run(words, cwd=folder, capture_output=True, text=True, check=False)
            text = done.stdout.split()[-1] if done.returncode == 0 else "nan:nan:nan"
            found.append(np.array(text.split(":"), float)[[1, 0, 2]] * step)
    return found


def moved(scan: ncs.Measurement, delays: Array) -> ncs.Measurement:
    assert scan.trajectory is not None
    points = delayed(scan.trajectory, scan.shape, delays)
    return ncs.Measurement.from_trajectory(scan.kspace, points, scan.shape, scan.coil_axis)


def simulated_delays(data: Data) -> Iterator[list[Any]]:
    """Yield each estimate's largest error, and the SNRs of `tv`."""
    brain = data.image("brain_axial").reshape(128, 2, 128, 2).mean((1, 3))
    places = np.linspace(-1, 1, 128)[:, None] + 1j * np.linspace(-1, 1, 128)
    sides = np.array([(places * 1j**n).real for n in range(4)])
    maps = np.exp((1 + 1j) * sides) / np.linalg.norm(np.exp(sides), axis=0)
    for (order, angles), images in product(ORDERS.items(), (brain[None] + 0j, brain * maps)):
        points = ncs.make_trajectory("radial", brain.shape, 55, angles=angles)
        scans = [late_scan(images, points, each) for each in ((0, 0, 0), *DELAYS)]
        for delays, scan in zip(DELAYS, scans[1:], strict=True):
            found = estimates(scan)
            errors = [f"{np.abs(each - delays).max():.4f}" for each in found]
            results = (ncs.reconstruct(m, "tv") for m in (scans[0], scan, moved(scan, found[0])))
            scores = [fitted_snr(brain, ..., each.image) for each in results]
            yield [order, len(images), ", ".join(map(str, delays)), *errors, *scores]


def late_scan(images: Array, points: Array, delays: Any) -> ncs.Measurement:
    """Sample each coil's image along delayed spokes, and state the spokes that were meant."""
    shape = images.shape[-2], images.shape[-1]
    samples = ncs.simulate(images, trajectory=delayed(points, shape, delays), noise=0.005).kspace
    if len(images) == 1:
        return ncs.Measurement.from_trajectory(samples.reshape(points.shape[:2]), points, shape)
    return ncs.Measurement.from_trajectory(samples, points, shape, 0)


def real_delays(data: Data) -> Iterator[list[Any]]:
    """Yield each estimate, and the share of the centre of k-space that no image then explains."""
    # The first scan's own trajectory is already corrected, so it is drawn again with no delay.
    cases = {"goettingen_radial.cfl": (0, 360 / 69), "fau_radial.mat": (90, 111.246)}
    for name, angles in cases.items():
        path = data.folder / "noncartesian" / name
        scan = ncs.load(path, trajectory="radial", angles=angles, delays=0)
        rivals = ("none", "ours", "`estdelay`", "`estdelay -R`")
        for rival, delays in zip(rivals, [np.zeros(3), *estimates(scan)], strict=True):
            sampler: Any = moved(scan, np.nan_to_num(delays)).sampler
            misfit = sampler.unexplained(scan.kspace.reshape(-1, *scan.mask.shape))
            yield [name, rival, ", ".join(f"{each:.3f}" for each in delays), f"{misfit:.1%}"]


def delay_tables(data: Data) -> None:
    errors = ["Our error", "`estdelay`", "`estdelay -R`"]
    header = ["Order", "Coils", "Delays", *errors, "SNR, no delay", "Uncorrected", "Corrected"]
    table("Simulated gradient delays", header, simulated_delays(data))
    table("Real gradient delays", ["Scan", "Estimate", "Delays", "Misfit"], real_delays(data))


def image_tables(data: Data) -> None:
    (radial, brain), (third, truth) = spokes(data), third_of_spiral(data)
    on_brain = partial(fitted_snr, brain, ...)
    cases = [
        ("radial48_brain.npz", radial, on_brain, 400),
        (
            "lustig_spiral.mat, every third arm",
            third,
            partial(fitted_snr, truth, truth > 0.1 * truth.max()),
            100,
        ),
    ]
    table("Speed of `tv`", ["SNR", "BART (s)", "Ours (s)", "Ratio"], race(radial, on_brain))
    table("Off the grid", ["Case", "BART", *(f"`{m}`" for m in METHODS)], (row(*c) for c in cases))


if __name__ == "__main__":
    parser = data_parser(__doc__)
    parser.add_argument("--delays", action="store_true", help="only the tables of gradient delays")
    if not parser.parse_args().delays:
        image_tables(Data(parser))
    delay_tables(Data(parser))
