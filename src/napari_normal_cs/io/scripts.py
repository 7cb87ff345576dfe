"""A recipe as a Python script. Whatever a user typed enters it only through `repr`."""

from typing import Any

import numpy as np

from ..acquisition.measurement import Measurement
from ..acquisition.protocol import Acquisition
from ..acquisition.slices import Slices
from ..acquisition.trajectories import keep_shots
from .packing import pack
from .recipes import Recipe

CAMERA = ("gain", "offset", "nonnegative")


def from_file(path: str, recipe: Recipe, *, is_scan: bool) -> str:
    """Return the line that reads `source` from a file."""
    options = {name: value for name, value in recipe.input.items() if value is not None}
    return "source = " + _call("load" if is_scan else "load_image", [repr(path)], options)


def from_layer(name: str, attribute: str) -> str:
    """Return the lines that take `source` from a layer, for napari's console."""
    return (
        "import napari\n\n"
        "# This input is in no file: run the script in napari's console.\n"
        f"source = napari.current_viewer().layers[{name!r}].{attribute}"
    )


def write_script(recipe: Recipe, source: str, slices: Slices) -> str:
    """Return a script that leaves the recipe's reconstruction of one slice in `result`.

    `source` is the code that gets the input, and `slices` is what that code gives.
    """
    is_scan = isinstance(slices.source, Measurement)
    lines = ["import napari_normal_cs as ncs", "", source]
    index = recipe.slice or ()
    if index:
        lines.append(f"source = source.slice({index})" if is_scan else f"source = source[{index}]")
    whole = recipe.acquisition
    own = whole.for_slice(index, slices.shape)
    if own.task == "sample":
        *steps, measurement = _sampling(own, own.seed if own.vary_mask else whole.seed, slices)
        lines += steps
    else:
        blur = [f"blur={own.blur!r}"] if own.task == "deblur" else []
        if blur and own.psf is not None:
            lines.append(f"psf = {_literal(own.in_plane().psf, bits=False)}")
            blur = ["psf=psf"]
        if own.degrade:
            noise = {"noise": own.noise, "seed": own.seed, "photons": own.photons}
            lines.append("source = " + _call("degrade", ["source", *blur], noise))
        measurement = _call("observe", ["source", *blur], {n: getattr(own, n) for n in CAMERA})
    lines.append(f"measurement = {measurement}")
    if recipe.scale is not None:
        lines.insert(0, "import dataclasses\n")
        lines.append(f"measurement = dataclasses.replace(measurement, scale={recipe.scale!r})")
    solve = _call("reconstruct", ["measurement", repr(recipe.method)], recipe.params)
    return "\n".join([*lines, f"result = {solve}", ""])


def _sampling(own: Acquisition, seed: int, slices: Slices) -> list[str]:
    """Return the lines that make a mask or a trajectory, and then the measurement's expression."""
    scan = slices.source if isinstance(slices.source, Measurement) else None
    options = {"noise": own.noise, "seed": own.seed, "nonnegative": own.nonnegative}
    if own.mask is not None:
        mask = _literal(own.mask, bits=True)
    elif own.trajectory is not None:
        turned = {"shots": own.shots, "seed": seed if own.vary_mask else None}
        points = _call("make_trajectory", [repr(own.trajectory), repr(slices.plane)], turned)
        return [f"points = {points}", _call("simulate", ["source", "trajectory=points"], options)]
    elif own.shots is not None and scan is not None and scan.trajectory is not None:
        mask = _literal(
            keep_shots(scan.trajectory, min(own.shots, scan.kspace.shape[-2])), bits=True
        )
    elif own.kind is not None:
        pattern = {"ratio": own.ratio, "seed": seed, "centre": own.centre}
        mask = _call("make_mask", [repr(own.kind), repr(slices.plane)], pattern)
    else:
        return ["source"]
    simulated = _call("simulate", ["source", "mask"], options)
    return [f"mask = {mask}", simulated if scan is None else "source.undersample(mask)"]


def _call(function: str, arguments: list[str], options: dict[str, Any]) -> str:
    parts = arguments + [
        f"{name}={value!r}" for name, value in options.items() if value is not None
    ]
    line = f"ncs.{function}({', '.join(parts)})"
    return line if len(line) < 80 else f"ncs.{function}(\n    " + ",\n    ".join(parts) + ",\n)"


def _literal(array: Any, *, bits: bool) -> str:
    return f'ncs.unpack("""{pack(np.asarray(array), bits=bits)}""")'
