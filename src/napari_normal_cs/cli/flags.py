"""The commands' flags. Those of the methods come from the parameter declarations."""

from argparse import ArgumentParser, BooleanOptionalAction
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any

import numpy as np

from ..acquisition.masks import MASK_KINDS
from ..acquisition.protocol import SETTINGS, Acquisition
from ..io.axes import NO_COILS
from ..io.centring import PLACES
from ..methods.joining import JOINTS
from ..methods.method import PRESETS
from ..methods.registry import METHODS, PARAMETERS
from ..trust.probing import CONTRAST, RADIUS
from ..tuning.search import BUDGET

ALONE = "none"
# The flag of each setting. A scan that is being read has a --spacing of its own.
FLAGS = {name: "voxel" if name == "spacing" else name for name in SETTINGS}
_INPUT = (
    "a scan (.cfl, .mat, .npy, .npz, .h5, .dat), a saved result (.ncs), an image or stack (PNG, "
    "TIFF, DICOM, NIfTI, .npy, .zarr), or sample:mri, sample:phantom, sample:photograph, "
    "sample:texture, sample:nuclei, sample:follow-up"
)
_IMAGES = ".tif, .nii, .nii.gz, .npy, .cfl or .png"


def add_flags(parsers: Mapping[str, ArgumentParser]) -> None:
    """Give each command's parser its flags."""

    def command(name: str, output: str | None = None) -> ArgumentParser:
        made = parsers[name]
        made.set_defaults(json=False, force=False, output=None, workers=None)
        if output is not None:
            needed = name in ("mask", "simulate", "reconstruct")
            made.add_argument("-o", "--output", type=Path, required=needed, help=output)
        made.add_argument("--force", action="store_true", help="overwrite existing files")
        made.add_argument("--json", action="store_true", help="report in JSON")
        return made

    mask = command("mask", _IMAGES)
    mask.add_argument("kind", choices=MASK_KINDS)
    mask.add_argument("--shape", type=int, nargs=2, required=True, metavar=("ROWS", "COLUMNS"))
    _add_settings(mask, ("ratio", "centre", "seed"))

    simulate = command(
        "simulate",
        ".ncs, which keeps the mask, noise level and reference; or k-space alone, .npy or .cfl",
    )
    _add_input(simulate)

    reconstruct = command(
        "reconstruct",
        f".ncs (one result, whole), .zarr (a stack, resumable), {_IMAGES}",
    )
    _add_input(reconstruct)
    _add_method(reconstruct, "normal")
    reconstruct.add_argument("--normals", type=Path, help="write the normals too: .npy or .csv")
    stacks = reconstruct.add_argument_group("stacks")
    stacks.add_argument("--all-slices", action="store_true", help="not only the recipe's slice")
    stacks.add_argument("--by-channel", action="store_true", help="RGB by channel, not luminance")
    stacks.add_argument("--scale", type=float, help="the intensity that parameters are relative to")
    stacks.add_argument(
        "--block", type=int, nargs="+", metavar="N", help="a volume's blocks: size, or Z Y X"
    )
    stacks.add_argument("--scheduler", metavar="ADDRESS", help="a dask.distributed scheduler")

    tune = command("tune", f".ncs, {_IMAGES}")
    _add_input(tune)
    _add_method(tune, "the best", "Parameters that are given stay fixed.")
    tune.add_argument("--budget", type=int, default=BUDGET, help=f"settings to try ({BUDGET})")

    compare = command(
        "compare",
        "a labelled figure: .png, .pdf or .svg",
    )
    _add_input(compare)
    compare.add_argument("--methods", nargs="+", choices=METHODS, metavar="METHOD", help="(all)")
    compare.add_argument("--preset", choices=PRESETS)
    compare.add_argument("--csv", type=Path, help="write the table here too")

    for each in (tune, compare):
        each.add_argument("--held-out", action="store_true", help="score without any reference")
        each.add_argument(
            "--within", metavar="FILE", help="score only the pixels where this image is not zero"
        )
    for each in (reconstruct, tune, compare):
        each.add_argument("--reference", help="the true image, to score against")
        each.add_argument("--workers", type=int, help="threads to use (one a core)")

    trust = command("trust", f".ncs, the result with its checks; or their main map, {_IMAGES}")
    trust.add_argument("input", type=Path, help="a saved result (.ncs)")
    trust.add_argument("--seed", type=int, default=0, help="another leaves other samples out")
    spot = trust.add_argument_group("probing", "With --probe, the error is not estimated.")
    spot.add_argument(
        "--probe", type=int, nargs="+", metavar="N", help="a row and a column, after any slice"
    )
    spot.add_argument("--radius", type=float, help=f"the spot's, in pixels ({RADIUS:g})")
    spot.add_argument("--contrast", type=float, help=f"as a share of the range ({CONTRAST:g})")

    gui = command("gui")
    gui.add_argument("files", nargs="*", default=[], help="images or scans (the MRI sample)")
    gui.add_argument("--screenshot", type=Path, help="save a picture of the result, and exit")


def _add_settings(group: Any, names: Iterable[str]) -> None:
    for name in names:
        declared, default = SETTINGS[name], getattr(Acquisition, name)
        text = declared.help + (f" ({default})" if default else "")
        kind: dict[str, Any] = {"type": declared.kind, "choices": declared.choices or None}
        if name == "trajectory":
            text += f" One of {', '.join(declared.choices)}; for a scan, also a file or a variable."
            kind = {}
        elif name == "psf_spacing":
            kind = {"type": float, "nargs": "+", "metavar": "SIZE"}
        elif declared.kind is bool:
            kind = {"action": "store_true" if default is False else BooleanOptionalAction}
        elif declared.kind is tuple:
            kind = {"type": float, "nargs": 3, "metavar": ("Z", "Y", "X")}
        elif declared.kind is np.ndarray:
            kind = {"metavar": "FILE"}
        group.add_argument(f"--{FLAGS[name].replace('_', '-')}", help=text, **kind)


def _add_input(parser: ArgumentParser) -> None:
    parser.add_argument("input", help=_INPUT)
    parser.add_argument("--recipe", type=Path, help="settings to start from; flags override them")
    parser.add_argument(
        "--guide", metavar="FILE", help=f"another image of the same scene to guide by, or '{ALONE}'"
    )
    parser.add_argument("--slice", type=int, nargs="+", metavar="N", help="one slice of a stack")
    parser.add_argument("--joint", choices=(*JOINTS, ALONE), help="solve a stack's slices together")
    parser.add_argument("--axis", type=int, help="the axis of the slices (a volume's z, or time)")
    parser.add_argument(
        "--region",
        type=int,
        nargs="+",
        metavar="N",
        help="a part to solve: the start and stop of joined slices, of rows and columns, or of all",
    )

    _add_settings(parser.add_argument_group("measuring"), SETTINGS)

    def axis(text: str) -> int | str:
        return NO_COILS if text.lower() == NO_COILS else int(text)

    reading = parser.add_argument_group("reading a scan", "Each is worked out if not given.")
    reading.add_argument("--variable", help="the array, or ISMRMRD group, to read")
    reading.add_argument("--coil-axis", type=axis, help=f"from 0, or '{NO_COILS}' for slices")
    reading.add_argument("--complex-axis", type=int, help="that of real and imaginary parts")
    reading.add_argument("--volume", action=BooleanOptionalAction, help="k-space has three axes")
    reading.add_argument("--dc", choices=PLACES, help="where the file has DC")
    reading.add_argument("--origin", choices=PLACES, help="where the image's origin is")
    reading.add_argument("--coil-maps", help="a file of coil sensitivities")
    reading.add_argument("--calibration", help="a file of a scan to estimate them from")
    reading.add_argument("--noise-scan", help="a file of samples of noise alone")
    reading.add_argument("--coordinate-axis", type=int, help="that of a trajectory's coordinates")
    reading.add_argument("--matrix", type=int, nargs="+", metavar="N", help="the image's size")
    reading.add_argument(
        "--angles", type=float, nargs="+", metavar="DEGREES", help="the first and the step, or all"
    )
    reading.add_argument(
        "--delays",
        type=float,
        nargs="+",
        metavar="CYCLES",
        help="gradient delays of spokes: rows, columns and cross term, or 0 for no correction",
    )
    reading.add_argument("--spacing", type=float, nargs=2, metavar="MM", help="a pixel's size")
    reading.add_argument("--crop", action=BooleanOptionalAction, help="remove oversampling")


def _add_method(parser: ArgumentParser, default: str, note: str | None = None) -> None:
    def number(text: str) -> float | None:
        from ..io.recipes import AUTO  # It brings every reader, which help does not need.

        return None if text.lower() == AUTO else float(text)

    parser.add_argument("--save-recipe", type=Path, help="write the settings that were used")
    group = parser.add_argument_group("method", note)
    group.add_argument("--method", choices=METHODS, help=f"({default})")
    group.add_argument("--preset", choices=PRESETS, help="values of the parameters not given")
    for name, parameter in PARAMETERS.items():
        users = {
            m.name: each for m in METHODS.values() for each in m.parameters if each.name == name
        }
        limits = "" if parameter.choices else f"{parameter.low:g} to {parameter.high:g}; "
        helps = " ".join(dict.fromkeys(each.help for each in users.values()))
        text = f"{helps} [{limits}for {', '.join(users)}]".replace("%", "%%")
        kind: dict[str, Any] = {"type": number, "metavar": "N" if parameter.whole else "X"}
        if parameter.choices:
            kind = {"choices": [*dict.fromkeys(c for each in users.values() for c in each.choices)]}
        group.add_argument(f"--{name.replace('_', '-')}", help=text, **kind)
