"""BART and SigPy, on our measurements."""

import subprocess
import tempfile
import time
from pathlib import Path

import numpy as np

import napari_normal_cs as ncs
from napari_normal_cs.acquisition.arrays import Array
from napari_normal_cs.io.formats.bart import write_cfl


class Bart:
    """Runs `pics` on files in a temporary folder. Each call also returns the seconds it took."""

    def __init__(self, measurement: ncs.Measurement) -> None:
        self._temporary = tempfile.TemporaryDirectory()
        self._folder, self._real = Path(self._temporary.name), measurement.real
        self._has_coils = measurement.coil_axis is not None
        write_cfl(self._folder / "k.cfl", measurement.kspace, coils=self._has_coils)
        write_cfl(self._folder / "maps.cfl", np.ones(measurement.shape))
        self.calibration_seconds = 0.0
        if self._has_coils:  # Uncropped maps score best against a root-sum-of-squares reference.
            self.calibration_seconds = min(self._run("ecalib -m1 -c0 k maps") for _ in range(3))

    def pics(self, options: str) -> tuple[Array, float]:
        took = self._run(f"pics -S {options} k maps out")
        image = ncs.load_image(self._folder / "out.cfl").squeeze()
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
