"""The commands' flags. Those of the methods come from the parameter declarations."""

from argparse import ArgumentParser, BooleanOptionalAction
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from ..acquisition.masks import MASK_KINDS
from ..acquisition.tasks import TASKS
from ..acquisition.trajectories import TRAJECTORY_KINDS
from ..io.axes import NO_COILS
from ..io.centring import PLACES
from ..methods.joining import JOINTS
from ..methods.method import PRESETS
from ..methods.registry import METHODS, PARAMETERS
from ..tuning.search import BUDGET

ALONE = "none"
_INPUT = (
    "a scan (.cfl, .mat, .npy, .npz, .h5), a saved result (.ncs), an image or stack (PNG, TIFF, "
    "DICOM, NIfTI, .npy, .zarr), or sample:mri, sample:phantom, sample:photograph, sample:texture, "
    "sample:nuclei"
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
    _add_pattern(mask)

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
    for each in (reconstruct, tune, compare):
        each.add_argument("--reference", help="the true image, to score against")
        each.add_argument("--workers", type=int, help="threads to use (one a core)")

    gui = command("gui")
    gui.add_argument("files", nargs="*", default=[], help="images or scans (the MRI sample)")
    gui.add_argument("--screenshot", type=Path, help="save a picture of the result, and exit")


def _add_pattern(group: Any) -> None:
    group.add_argument("--ratio", type=float, help="share of k-space to sample (0.2)")
    group.add_argument("--centre", type=float, help="width of the full centre, as a share")
    group.add_argument("--seed", type=int, help="of the mask, the noise and any search (0)")


def _add_input(parser: ArgumentParser) -> None:
    parser.add_argument("input", help=_INPUT)
    parser.add_argument("--recipe", type=Path, help="settings to start from; flags override them")
    parser.add_argument("--slice", type=int, nargs="+", metavar="N", help="one slice of a stack")
    parser.add_argument("--joint", choices=(*JOINTS, ALONE), help="solve a stack's slices together")
    parser.add_argument("--axis", type=int, help="the one to join (a volume's z, a series' time)")

    measuring = parser.add_argument_group("measuring")
    measuring.add_argument("--task", choices=TASKS, help="(sample; deblur with --blur or --psf)")
    measuring.add_argument("--mask", help="a file of the samples to keep")
    measuring.add_argument("--kind", choices=MASK_KINDS, help="a mask to draw")
    _add_pattern(measuring)
    measuring.add_argument("--vary-mask", action="store_true", help="draw one for each slice")
    measuring.add_argument(
        "--trajectory",
        help=f"{', '.join(TRAJECTORY_KINDS)}: sample an image along it; or a scan's own, as one of "
        "these, a file or a variable",
    )
    measuring.add_argument("--shots", type=int, help="spokes or arms to draw, or of a scan to keep")
    measuring.add_argument("--noise", type=float, help="noise to add, as a share of the range")
    measuring.add_argument("--blur", type=float, help="Gaussian blur to remove, in pixels")
    measuring.add_argument("--axial-blur", type=float, help="the same along z, in slices")
    measuring.add_argument(
        "--voxel",
        type=float,
        nargs=3,
        metavar=("Z", "Y", "X"),
        help="a volume's spacing (the file's)",
    )
    measuring.add_argument("--psf", help="an image of the point-spread function to remove")
    measuring.add_argument("--degrade", action="store_true", help="add the blur and noise first")
    measuring.add_argument("--photons", type=float, help="photon noise to add: the peak's count")
    measuring.add_argument("--gain", type=float, help="the value of one photon; 0 for white noise")
    measuring.add_argument("--offset", type=float, help="the value of no light")
    measuring.add_argument("--nonnegative", action=BooleanOptionalAction, help="(for counts)")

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
    reading.add_argument("--matrix", type=int, nargs="+", metavar="N", help="the image's size")
    reading.add_argument(
        "--angles", type=float, nargs="+", metavar="DEGREES", help="the first and the step, or all"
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
        users = [m.name for m in METHODS.values() if name in (p.name for p in m.parameters)]
        limits = "" if parameter.choices else f"{parameter.low:g} to {parameter.high:g}; "
        text = f"{parameter.help} [{limits}for {', '.join(users)}]".replace("%", "%%")
        kind: dict[str, Any] = {"choices": parameter.choices}
        if not parameter.choices:
            kind = {"type": number, "metavar": "N" if parameter.whole else "X"}
        group.add_argument(f"--{name.replace('_', '-')}", help=text, **kind)
