"""Each command's arguments and their help, from which the command reference is generated."""

from argparse import ArgumentParser, ArgumentTypeError, BooleanOptionalAction
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from ..acquisition.masks import MASK_KINDS
from ..acquisition.protocol import SETTINGS
from ..io.axes import NO_COILS
from ..io.centring import PLACES
from ..methods.joining import JOINTS
from ..methods.method import PRESETS
from ..methods.registry import METHODS
from ..trust.probing import CONTRAST, RADIUS
from ..tuning.search import BUDGET
from .flags import add_all_settings, add_parameters, add_settings

ALONE = "none"
_IMAGES = ".tif, .nii, .nii.gz, .npy, .cfl or .png"
_PRESETS = (
    "A set of default parameters: natural suits scans and photographs, and piecewise-constant "
    "suits phantoms and drawings but runs far longer."
)


def add_flags(parsers: Mapping[str, ArgumentParser]) -> None:
    """Give each command's parser its flags."""
    adders = {
        "mask": _mask,
        "simulate": _simulate,
        "reconstruct": _reconstruct,
        "tune": _tune,
        "compare": _compare,
        "trust": _trust,
        "gui": _gui,
    }
    for name, parser in parsers.items():
        parser.set_defaults(json=False, force=False, output=None, workers=None)
        adders[name](parser)
        _add(parser, "--force", "Replace files that exist already.", action="store_true")
        _add(
            parser,
            "--json",
            "Print the report as JSON. A number that is not finite, such as the SNR of an exact "
            "result, becomes null.",
            action="store_true",
        )


def _add(group: Any, flag: str, text: str, metavar: Any = None, **options: Any) -> None:
    group.add_argument(
        *flag.split(), help=text, **options, **({"metavar": metavar} if metavar else {})
    )


def _add_output(parser: ArgumentParser, text: str, *, required: bool = False) -> None:
    _add(parser, "-o --output", text, "FILE", type=Path, required=required)


def _mask(parser: ArgumentParser) -> None:
    _add(parser, "kind", SETTINGS["kind"].help, "KIND", choices=MASK_KINDS)
    _add_output(parser, f"The mask to write: {_IMAGES}.", required=True)
    _add(
        parser,
        "--shape",
        "The mask's size in pixels. It must be that of the image or the k-space to sample.",
        ("ROWS", "COLUMNS"),
        type=int,
        nargs=2,
        required=True,
    )
    add_settings(parser, ("ratio", "centre", "seed"))


def _simulate(parser: ArgumentParser) -> None:
    _add_output(
        parser,
        "The file to write. A .ncs file keeps the samples with their mask, their noise level and "
        "the true image to score against. A .npy or .cfl file holds only k-space on a grid.",
        required=True,
    )
    _add_input(parser)


def _reconstruct(parser: ArgumentParser) -> None:
    _add_output(
        parser,
        f"The file to write. An image is {_IMAGES}. A .ncs file holds one whole result, with its "
        "normals and its input. A .zarr folder holds a stack, and is written as the work goes "
        "on: the same command resumes it, and --force begins it anew.",
        required=True,
    )
    _add(
        parser,
        "--normals",
        "Write the result's normals too, as .npy or .csv. This is for one result: those of a "
        "stack are in its .zarr output.",
        "FILE",
        type=Path,
    )
    _add_input(parser)
    _add_reference(parser)
    _add_method(parser, "Default: normal.", "Default: natural.")
    stacks = parser.add_argument_group("large stacks and colour")
    _add(
        stacks,
        "--all-slices",
        "Solve the whole stack, even if the recipe names a slice or a region. A .zarr output "
        "implies this, unless you give --slice.",
        action="store_true",
    )
    _add(
        stacks,
        "--by-channel",
        "Solve the red, green and blue of a colour image separately. By default it is converted "
        "to grey.",
        action="store_true",
    )
    _add(
        stacks,
        "--scale",
        "The intensity that parameters are relative to, in the image's units. Default: the "
        "largest range of any slice.",
        "X",
        type=float,
    )
    _add(
        stacks,
        "--block",
        "Denoise or deblur a volume in overlapping blocks of this size, in voxels: one number, or "
        "three for z, y and x. It needs --joint volume. By default a volume is divided only for a "
        "cluster, or if it would not fit in memory.",
        "N",
        type=int,
        nargs="+",
    )
    _add(
        stacks,
        "--scheduler",
        "Solve on the dask cluster whose scheduler has this address, such as tcp://host:8786. It "
        "needs the 'distributed' extra, and this package on the workers.",
        "ADDRESS",
    )


def _tune(parser: ArgumentParser) -> None:
    _add_output(parser, f"Write the best result: whole as .ncs, or its image as {_IMAGES}.")
    _add(
        parser,
        "--budget",
        f"How many settings to try. Default: {BUDGET}.",
        "N",
        type=int,
        default=BUDGET,
    )
    _add_input(parser)
    _add_scoring(parser)
    _add_method(
        parser,
        "With neither this nor --recipe, the search picks the method too.",
        "By default the search tries both.",
        "A parameter that you give is held fixed during the search.",
    )


def _compare(parser: ArgumentParser) -> None:
    _add_output(
        parser,
        "Write a labelled figure of the results, like one exported from napari's panes: .png, "
        ".pdf or .svg.",
    )
    _add(parser, "--csv", "Write the table to this CSV file too.", "FILE", type=Path)
    _add(
        parser,
        "--methods",
        f"The methods to run, separated by spaces: any of {', '.join(METHODS)}. Default: all "
        "that apply to the input.",
        "METHOD",
        nargs="+",
        choices=METHODS,
    )
    _add(parser, "--preset", f"{_PRESETS} Default: natural.", choices=PRESETS)
    _add_input(parser)
    _add_scoring(parser)


def _trust(parser: ArgumentParser) -> None:
    _add(parser, "input", "A result that was saved as a .ncs file.", "RESULT", type=Path)
    _add_output(
        parser,
        f"The file to write. A .ncs file holds the result with its checks. An image ({_IMAGES}) "
        "holds the expected error or, with --probe, how the spot changed the result.",
    )
    _add(
        parser,
        "--seed",
        "The seed of the random choices, such as which samples are left out. Default: 0.",
        "N",
        type=int,
        default=0,
    )
    spot = parser.add_argument_group(
        "probing",
        "A probe adds a faint spot to the scene, solves again, and prints how much of the spot's "
        "contrast survived. The error is then not estimated.",
    )
    _add(
        spot,
        "--probe",
        "Where to put the spot: its row and its column, counted from 0. If slices were solved "
        "together, give the slice first.",
        "N",
        type=int,
        nargs="+",
    )
    _add(spot, "--radius", f"The spot's radius. Default: {RADIUS:g} pixels.", "PIXELS", type=float)
    _add(
        spot,
        "--contrast",
        "The spot's height, as a fraction of the image's range. A negative one makes a dark "
        f"spot. Default: {CONTRAST:g}.",
        "X",
        type=float,
    )


def _gui(parser: ArgumentParser) -> None:
    _add(
        parser,
        "files",
        "Images or scans to open. Default: the MRI sample.",
        "FILE",
        nargs="*",
        default=[],
    )
    _add(
        parser,
        "--screenshot",
        "Wait for the result, save a picture of the window to this .png file, and exit.",
        "FILE",
        type=Path,
    )


def _add_input(parser: ArgumentParser) -> None:
    _add(
        parser,
        "input",
        "A scan (.cfl, .mat, .npy, .npz, .h5, .dat), a saved result (.ncs), or an image or a stack "
        "(PNG, TIFF, DICOM, NIfTI, .npy, .zarr). The built-in images are sample:mri, "
        "sample:phantom, sample:photograph, sample:texture, sample:nuclei and sample:follow-up.",
        "INPUT",
    )
    _add(
        parser,
        "--recipe",
        "Start from the settings in this TOML file, as --save-recipe or napari wrote it. Flags "
        "override them.",
        "FILE",
        type=Path,
    )
    _add(
        parser,
        "--guide",
        "Another image of the same scene, whose edges guide the reconstruction. A .ncs file "
        f"guides by its result. '{ALONE}' drops a recipe's guide.",
        "FILE",
    )
    _add_parts(parser.add_argument_group("slices and volumes", "Axes and indices count from 0."))
    add_all_settings(parser)
    _add_reading(
        parser.add_argument_group(
            "reading a scan",
            "What you do not give is worked out from the file, and the report says what was "
            "assumed. Axes count from 0, in the order in which the file stores them. Any of these "
            "flags but --variable also says that the input is k-space.",
        )
    )


def _add_parts(group: Any) -> None:
    _add(
        group,
        "--slice",
        "Take only this slice of a stack: one index for each axis besides the rows and columns. "
        "With --joint and several such axes, it picks the volume or series that has this slice.",
        "N",
        type=int,
        nargs="+",
    )
    _add(
        group,
        "--joint",
        "Solve a stack's slices together: as a volume, in 3-D, or as a series of frames that "
        f"share their edges. '{ALONE}', the default, solves each alone, and overrides a recipe.",
        choices=(*JOINTS, ALONE),
    )
    _add(
        group,
        "--axis",
        "The axis that runs over the slices. It may be any axis of the array. Default: the one "
        "that the file calls z for a volume, or time for a series; failing that, the last before "
        "the rows for a volume, and the first for a series.",
        "N",
        type=int,
    )
    _add(
        group,
        "--region",
        "Solve only a part, given as pairs of a start and a stop; the stop is not included. One "
        "pair picks slices that are solved together, two pick rows and columns, and three pick "
        "slices, rows and columns. Of a scan, only slices can be picked.",
        "N",
        type=int,
        nargs="+",
    )


def _add_reading(group: Any) -> None:
    _add(
        group,
        "--variable",
        "The name of the array to read, in a file that has several; or the ISMRMRD group.",
        "NAME",
    )
    _add(
        group,
        "--coil-axis",
        f"The axis that runs over the receiver coils, or '{NO_COILS}' if there is no such axis.",
        "N",
        type=_coil_axis,
    )
    _add(
        group,
        "--complex-axis",
        "The axis that holds the real and imaginary parts, if k-space is stored as real numbers.",
        "N",
        type=int,
    )
    _add(
        group,
        "--volume",
        "Whether the scan is 3-D k-space, or a stack of 2-D slices. To solve slices together, "
        "use --joint.",
        action=BooleanOptionalAction,
    )
    _add(
        group,
        "--dc",
        "Where the file has the zero frequency (DC) of k-space. Use first-row or first-column if "
        "only one axis has it at its end.",
        choices=PLACES,
    )
    _add(
        group,
        "--origin",
        "Where the image's origin is. It is the corner if k-space came from a plain fft2. Try "
        "this if the image comes out split over its edges.",
        choices=PLACES,
    )
    _add(
        group,
        "--coil-maps",
        "A file of coil sensitivity maps, for each slice or for all. By default they are "
        "estimated.",
        "FILE",
    )
    _add(
        group,
        "--calibration",
        "A separate scan of the centre of k-space, to estimate the coil maps from. Default: one "
        "that the file holds, or else the scan's own centre.",
        "FILE",
    )
    _add(
        group,
        "--noise-scan",
        "A file of samples of noise alone, used to even out the coils' noise. Default: one that "
        "the file holds, or else outer k-space.",
        "FILE",
    )
    _add(
        group,
        "--coordinate-axis",
        "The axis of a stored trajectory that holds its 2 or 3 coordinates.",
        "N",
        type=int,
    )
    _add(
        group,
        "--matrix",
        "The size in pixels of the image of a radial or spiral scan: one number, or rows and "
        "columns. Default: from the header or the trajectory.",
        "N",
        type=int,
        nargs="+",
    )
    _add(
        group,
        "--angles",
        "The angles of the spokes or arms, if --trajectory names a kind: the first angle and the "
        "step, or all of them. By default they start from 0.",
        "DEGREES",
        type=float,
        nargs="+",
    )
    _add(
        group,
        "--delays",
        "The gradient delays of a radial scan, in cycles per field of view: one number, or those "
        "of the rows, of the columns and a cross term. 0 turns the correction off. By default "
        "they are estimated and corrected.",
        "CYCLES",
        type=float,
        nargs="+",
    )
    _add(
        group,
        "--spacing",
        "The height and width of the scan's pixels, in millimetres. Default: from the header.",
        ("HEIGHT", "WIDTH"),
        type=float,
        nargs=2,
    )
    _add(
        group,
        "--crop",
        "Whether to crop the result to remove the oversampling that the header states. "
        "Default: on.",
        action=BooleanOptionalAction,
    )


def _coil_axis(text: str) -> int | str:
    try:
        return NO_COILS if text.lower() == NO_COILS else int(text)
    except ValueError:
        raise ArgumentTypeError(
            f"it must be a whole number or {NO_COILS!r}, not {text!r}"
        ) from None


def _add_reference(parser: ArgumentParser) -> None:
    _add(
        parser,
        "--reference",
        "The true image, to score against. By default it is the input, if that is undersampled "
        "or degraded here, or else the true image that a .ncs input holds.",
        "FILE",
    )
    _add(parser, "--workers", "How many threads to use. Default: one for each core.", "N", type=int)


def _add_scoring(parser: ArgumentParser) -> None:
    _add_reference(parser)
    _add(
        parser,
        "--held-out",
        "Ignore any reference, and score as if there were none: by an estimate of the error, "
        "from samples that are left out and from the noise.",
        action="store_true",
    )
    _add(parser, "--within", "Score only the pixels where this image is not zero.", "FILE")


def _add_method(parser: ArgumentParser, method: str, preset: str, note: str = "") -> None:
    _add(
        parser,
        "--save-recipe",
        "Write the settings of the result to this TOML file, for --recipe or napari to load.",
        "FILE",
        type=Path,
    )
    group = parser.add_argument_group(
        "method",
        "Each parameter is for the methods that its default names. The defaults are those of the "
        f"natural preset, and 'auto' means that it is chosen from the data. {note}".rstrip(),
    )
    _add(
        group,
        "--method",
        f"The reconstruction method: one of {', '.join(METHODS)}. {method}",
        "METHOD",
        choices=METHODS,
    )
    _add(group, "--preset", f"{_PRESETS} {preset}", choices=PRESETS)
    add_parameters(group)
