"""The paper's three tables, with its figure in brackets beside each of ours."""

from argparse import ArgumentParser
from pathlib import Path
from typing import Any

from common import table

import napari_normal_cs as ncs
from napari_normal_cs.acquisition.arrays import Array
from napari_normal_cs.methods.registry import METHODS

COLUMNS = ("tv", "edge", "normal", "nltv", "nl-normal")
# Image, percentage of samples and noise, to the paper's SNR in each column.
CLEAN = {
    ("phantom", 8, 0): (7.33, 7.37, 12.78, 28.28, 33.13),
    ("phantom", 12, 0): (38.60, 45.33, 56.14, 61.84, 74.57),
    ("brain_axial", 12, 0): (17.14, 17.38, 17.71, 18.96, 20.39),
    ("brain_axial", 20, 0): (22.16, 22.35, 23.82, 23.13, 24.12),
}
NOISY = {
    ("phantom", 12, 0.05): (11.90, 11.91, 12.90, 17.92, 18.36),
    ("phantom", 12, 0.10): (8.37, 8.38, 9.44, 12.15, 13.03),
    ("phantom", 12, 0.15): (6.59, 6.59, 7.28, 10.09, 10.27),
    ("brain_axial", 12, 0.05): (13.37, 13.36, 13.78, 14.86, 15.00),
    ("brain_axial", 12, 0.10): (10.88, 10.88, 11.57, 12.31, 12.50),
    ("brain_axial", 12, 0.15): (9.89, 9.89, 10.48, 10.94, 11.19),
}
TEXTURED = {
    ("lena", 12, 0): (14.53, 14.47, 14.86, 15.82, 16.79),
    ("barbara", 12, 0): (13.35, 13.31, 13.59, 15.00, 15.52),
    ("fingerprint", 12, 0): (4.13, 4.11, 4.13, 5.97, 5.98),
    ("baboon", 12, 0): (7.40, 7.25, 7.40, 7.65, 7.65),
    ("lena", 20, 0): (18.44, 18.36, 19.27, 19.95, 21.09),
    ("barbara", 20, 0): (16.71, 16.62, 17.13, 18.37, 18.93),
    ("fingerprint", 20, 0): (5.70, 5.62, 5.70, 9.03, 9.07),
    ("baboon", 20, 0): (9.13, 8.91, 9.14, 9.63, 9.74),
    ("lena", 39, 0): (25.39, 25.30, 26.71, 26.39, 27.51),
    ("barbara", 39, 0): (20.83, 20.68, 21.36, 24.68, 25.33),
    ("fingerprint", 39, 0): (12.02, 11.84, 12.03, 14.52, 14.56),
    ("baboon", 39, 0): (13.30, 13.14, 13.41, 13.44, 13.82),
}


def radial_mask(folder: Path, percent: int, image: Array) -> Array:
    stored = folder / f"radial{percent:02}_{len(image)}.png"
    if stored.exists():
        return ncs.load_mask(stored)
    print(f"There is no {stored.name}: drawing a mask.")
    return ncs.make_mask("radial", (image.shape[0], image.shape[1]), percent / 100)


def solve(measurement: ncs.Measurement, image: Array, method: str, is_phantom: bool) -> ncs.Result:
    """Use a preset as it is, but tune the noisy phantom's cells, as the paper tunes all of its."""
    if is_phantom and measurement.noise_std:
        return ncs.tune(measurement, method, reference=image, budget=44)
    preset = "piecewise-constant" if is_phantom else "natural"
    return ncs.reconstruct(measurement, method, preset=preset)


def row(case: Any, paper: Any, images: Path, masks: Path, settings: list[list[str]]) -> list[str]:
    name, percent, noise = case
    is_phantom, label = name == "phantom", f"{name}, {percent} %" + f", noise {noise}" * bool(noise)
    image = ncs.load_image("sample:phantom" if is_phantom else images / f"{name}.png")
    measurement = ncs.simulate(image, radial_mask(masks, percent, image), noise=noise)
    results = [solve(measurement, image, method, is_phantom) for method in COLUMNS]
    ours = [ncs.snr(image, result.image) for result in results]
    for result in results if is_phantom and noise else ():
        natural = METHODS[result.method].settings()
        changed = [
            f"{key} {value}" for key, value in result.params.items() if value != natural[key]
        ]
        settings.append([label, f"`{result.method}`", ", ".join(changed)])
    if is_phantom:
        return [label, *(f"{a:.2f} ({b:.2f})" for a, b in zip(ours, paper, strict=True))]
    gains = [f"{a - ours[0]:+.2f} ({b - paper[0]:+.2f})" for a, b in zip(ours, paper, strict=True)]
    return [label, f"{ours[0]:.2f} ({paper[0]:.2f})", *gains[1:]]


if __name__ == "__main__":
    parser = ArgumentParser(description=__doc__)
    parser.add_argument("images", type=Path, help="a folder of grey PNGs, named as in the tables")
    parser.add_argument("--masks", type=Path, help="radialNN_SIZE.png (IMAGES/../bench_masks)")
    options = parser.parse_args()
    masks = options.masks or options.images.parent / "bench_masks"
    present = {"phantom", *(path.stem for path in options.images.glob("*.png"))}
    settings: list[list[str]] = []
    for title, cases in (("Clean", CLEAN), ("Noisy", NOISY), ("Textured", TEXTURED)):
        known = [item for item in cases.items() if item[0][0] in present]
        rows = (row(*item, options.images, masks, settings) for item in known)
        table(title, ["Case", *(f"`{method}`" for method in COLUMNS)], rows)
    table("Tuned settings, where not `natural`'s", ["Case", "Method", "Parameters"], settings)
    print("\nThe clean phantom uses the `piecewise-constant` preset, and other images `natural`.")
    if absent := {case[0] for case in CLEAN | TEXTURED} - present:
        print(f"Not in the folder: {', '.join(sorted(absent))}.")
