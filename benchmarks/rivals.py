"""BART and SigPy, on our measurements."""

import subprocess
import tempfile
import time
from pathlib import Path

import numpy as np

import napari_normal_cs as ncs
from napari_normal_cs.acquisition.arrays import Array
from napari_normal_cs.acquisition.fourier import mirror, to_image, to_kspace
from napari_normal_cs.io.formats.bart import write_cfl
from napari_normal_cs.solvers.gradient import divergence, gradient


class Bart:
    """Runs `pics` on files in a temporary folder. Each call also returns the seconds it took."""

    def __init__(self, measurement: ncs.Measurement, joint: str | None = None) -> None:
        self._temporary = tempfile.TemporaryDirectory()
        self._folder, self._real = Path(self._temporary.name), measurement.real
        self._has_coils = measurement.coil_axis is not None
        write_cfl(self._folder / "maps.cfl", np.ones(measurement.shape))
        self._trajectory, self.calibration_seconds = "", 0.0
        self._stack = measurement.stack_shape
        if joint is not None:
            self._write_stack(measurement, joint)
        elif measurement.trajectory is None:
            write_cfl(self._folder / "k.cfl", measurement.kspace, coils=self._has_coils)
        else:
            self._write_shots(measurement)
        if self._has_coils:  # Uncropped maps score best against a root-sum-of-squares reference.
            source = "gridded" if self._trajectory else "k"
            self.calibration_seconds = self._run(f"ecalib -m1 -c0 {source} maps")

    def _write(self, name: str, array: Array) -> None:
        array.astype("<c8").ravel("F").tofile(self._folder / f"{name}.cfl")
        sizes = " ".join(map(str, array.shape))
        (self._folder / f"{name}.hdr").write_text(f"# Dimensions\n{sizes}\n")

    def _write_stack(self, measurement: ncs.Measurement, joint: str) -> None:
        """Put frames in BART's dimension 10. A volume, of one mask, is transformed along z too."""
        kspace = np.moveaxis(measurement.kspace, 0, -1)
        if joint == "series":
            self._write("k", np.expand_dims(kspace, tuple(range(2, 10))))
        else:
            self._write("slices", kspace)
            self._write("maps", np.ones(kspace.shape))
            self._run("fft -u 4 slices k")

    def _write_shots(self, measurement: ncs.Measurement) -> None:
        kept, (rows, columns) = measurement.mask.all(1), measurement.shape
        points = np.pad(measurement.trajectory[kept].T, ((0, 1), (0, 0), (0, 0)))
        for name, array in (("t", points), ("k", measurement.kspace[..., kept, :].T[None])):
            self._write(name, array)
        self._trajectory = "-t t"
        if self._has_coils:
            self._run(f"nufft -i -t -d {rows}:{columns}:1 t k coils")
            self._run("fft -u 3 coils gridded")

    def pics(self, options: str) -> tuple[Array, float]:
        took = self._run(f"pics -S {self._trajectory} {options} k maps out")
        sizes = (self._folder / "out.hdr").read_text().splitlines()[1].split()
        image = np.fromfile(self._folder / "out.cfl", "<c8").reshape([*map(int, sizes)], order="F")
        image = np.moveaxis(image.squeeze(), -1, 0) if self._stack else image.squeeze()
        return image.real if self._real else image, took

    def _run(self, command: str) -> float:
        started = time.perf_counter()
        subprocess.run(
            ["bart", *command.split()], cwd=self._folder, check=True, capture_output=True
        )
        return time.perf_counter() - started


def sigpy_tv(measurement: ncs.Measurement, weight: float, iterations: int) -> tuple[Array, float]:
    """Return `TotalVariationRecon`'s image of a simulated measurement, and the seconds it took."""
    from sigpy.mri.app import TotalVariationRecon

    kspace, maps = measurement.kspace[None].copy(), np.ones((1, *measurement.shape), np.complex64)
    started = time.perf_counter()
    image = TotalVariationRecon(kspace, maps, weight, max_iter=iterations, show_pbar=False).run()
    return image.real, time.perf_counter() - started


def directional_tv(measurement: ncs.Measurement, guide: Array, iterations: int = 1500) -> Array:
    """Minimise Ehrhardt and Betcke's ``Σ |(I − ξξᵀ)∇u|`` over the real images that fit the samples.

    ξ is the guide's gradient over ``√(|∇g|² + η²)``, with η = 0.01. The solver is primal-dual.
    """
    slope = gradient(guide[None].astype(np.float32))
    normal = slope / np.sqrt((slope**2).sum(1, keepdims=True) + 0.01**2)
    known = measurement.mask | mirror(measurement.mask)
    start = measurement.zero_filled()[None]

    def along_edges(field: Array) -> Array:
        return field - normal * (normal * field).sum(1, keepdims=True)

    image, ahead, dual = start, start, np.zeros_like(slope)
    for _ in range(iterations):
        dual += 12 * along_edges(gradient(ahead))
        dual /= np.maximum(np.linalg.norm(dual, axis=1, keepdims=True), 1)
        move = to_image(to_kspace(divergence(along_edges(dual))) * ~known).real / 100
        image, ahead = image + move, image + 2 * move
    return image[0]
