"""What the benchmarks share: their data, their clock and their tables."""

import subprocess
import sys
import time
from argparse import ArgumentParser
from collections.abc import Callable, Iterable, Sequence
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from typing import Any

import numpy as np
from scipy import fft

import napari_normal_cs as ncs
from napari_normal_cs.acquisition.arrays import Array
from napari_normal_cs.solvers.threads import cores, single_threaded

IMAGES = ("brain_axial", "brain_sagittal", "cameraman", "house", "barbara", "baboon", "fingerprint")


def data_parser(description: str | None) -> ArgumentParser:
    parser = ArgumentParser(description=description)
    parser.add_argument("data", type=Path, help="a folder with images/, bench_masks/, kspace/")
    return parser


class Data:
    """The folder named on the command line; docs/benchmarks.md says what it holds.

    A script gives its description or, if it has more arguments, its own `data_parser`.
    """

    def __init__(self, script: str | ArgumentParser | None) -> None:
        parser = script if isinstance(script, ArgumentParser) else data_parser(script)
        self.folder = parser.parse_args().data

    def image(self, name: str) -> Array:
        return ncs.load_image(self.folder / "images" / f"{name}.png") / np.float32(255)

    def mask(self, name: str) -> Array:
        return ncs.load_mask(self.folder / "bench_masks" / f"{name}.png")

    def simulated(self, name: str, noise: float = 0) -> tuple[ncs.Measurement, Array]:
        """Return an image's measurement with 20 % radial sampling, and the image."""
        image = self.image(name)
        return ncs.simulate(image, self.mask("radial20_256"), noise=noise), image

    def scan(self, file: str, mask: str) -> tuple[ncs.Measurement, Array]:
        """Return an undersampled scan, and the full scan's magnitude."""
        full = ncs.load(self.folder / "kspace" / file)
        return full.undersample(self.mask(mask)), np.abs(full.zero_filled())


def seconds(action: Callable[[], Any], repeats: int = 7, calls: int = 1) -> float:
    """Return the shortest time that a call took, after one call to warm up."""
    action()
    times = []
    for _ in range(repeats):
        started = time.perf_counter()
        for _ in range(calls):
            action()
        times.append((time.perf_counter() - started) / calls)
    return min(times)


def unit(size: int) -> float:
    """Return the time of a float32 `rfft2` and `irfft2` at this size."""
    image = np.random.default_rng(0).random((size, size), np.float32)
    return seconds(lambda: fft.irfft2(fft.rfft2(image)), calls=max(1, 2**22 // size**2))


def peak_megabytes(code: str) -> float:
    """Run code in a new interpreter, and return its peak resident memory (Linux)."""
    report = "\nprint(open('/proc/self/status').read().split('VmHWM:')[1].split()[0])"
    output = subprocess.check_output([sys.executable, "-c", code + report], text=True)
    return int(output.split()[-1]) * 1024 / 1e6


def on_all_cores(function: Callable[[Any], Any], items: Iterable[Any]) -> list[Any]:
    def alone(item: Any) -> Any:
        with single_threaded():
            return function(item)

    with ThreadPoolExecutor(cores()) as pool:
        return list(pool.map(alone, items))


def table(title: str, header: Sequence[str], rows: Iterable[Sequence[Any]]) -> None:
    """Print a Markdown table, a row at a time."""
    print(f"\n### {title}\n\n| " + " | ".join(header) + " |\n|" + "---|" * len(header))
    for row in rows:
        cells = (f"{cell:.2f}" if isinstance(cell, float) else str(cell) for cell in row)
        print("| " + " | ".join(cells) + " |", flush=True)


def with_mean(rows: Iterable[Sequence[Any]]) -> Iterable[Sequence[Any]]:
    """Follow rows of a name and numbers with a row of their means."""
    numbers = []
    for row in rows:
        numbers.append(row[1:])
        yield row
    yield ["**mean**", *np.mean(numbers, axis=0).tolist()]
