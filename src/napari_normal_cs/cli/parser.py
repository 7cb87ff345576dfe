"""The commands, and the parser of the command line."""

from argparse import SUPPRESS, ArgumentParser
from difflib import get_close_matches
from importlib.metadata import version
from typing import Any, NamedTuple, NoReturn


class Command(NamedTuple):
    """The help of one of the functions in `commands`."""

    summary: str
    details: str
    usage: str
    example: str


COMMANDS = {
    "mask": Command(
        "Draw a sampling mask.",
        "A mask says which points of k-space are sampled. It is written as an image with the "
        "centre of k-space in its middle, and other commands read it with --mask.",
        "KIND --shape ROWS COLUMNS -o FILE",
        "radial --shape 256 256 --ratio 0.2 -o mask.png",
    ),
    "simulate": Command(
        "Sample an image's k-space, or undersample a scan.",
        "It reads an image or a scan, keeps the samples that a mask or a trajectory picks, and "
        "writes them to a file that the other commands can read. From a stack it takes one slice "
        "(--slice), or slices that are to be solved together (--joint).",
        "INPUT -o FILE",
        "sample:mri --kind radial --noise 0.02 -o scan.ncs",
    ),
    "reconstruct": Command(
        "Reconstruct, denoise or deblur one slice, or a whole stack.",
        "It reads a scan or an image, writes the result, and prints the parameters that it used. "
        "A scan is reconstructed from the samples that it has. For an image, say what to do: "
        "--task denoise removes its noise; --blur, --psf or --microscope removes a blur; and "
        "--kind, --mask or --trajectory undersamples it first, to test a method. If the true "
        "image is known, the result's SNR, PSNR and SSIM are printed too.",
        "INPUT -o FILE",
        "scan.cfl --method nl-normal --gamma 0.5 -o result.ncs",
    ),
    "tune": Command(
        "Search for the best parameters, and for the best method if none is named.",
        "It reads a scan or an image, reconstructs it with many settings, and prints the best. "
        "It can write the best result (-o) and its settings (--save-recipe). From a stack it "
        "takes one slice (--slice), or slices that are solved together (--joint).",
        "INPUT",
        "scan.cfl --save-recipe best.toml -o best.ncs",
    ),
    "compare": Command(
        "Run several methods on one input, for a table and a figure.",
        "It reads a scan or an image, runs each method with its default parameters, and prints a "
        "table of their scores. It can write a figure (-o) and the table (--csv). From a stack "
        "it takes one slice (--slice), or slices that are solved together (--joint).",
        "INPUT",
        "sample:mri --kind radial -o figure.png --csv table.csv",
    ),
    "trust": Command(
        "Estimate a saved result's error with no reference, or probe it with a faint spot.",
        "It reads a result that was saved as .ncs, and solves it again several times. It prints "
        "the estimated SNR, maps the expected error, and splits the image into the part that was "
        "measured and the part that the method inferred. Give -o to keep these maps.",
        "RESULT",
        "result.ncs --probe 120 96 -o checked.ncs",
    ),
    "gui": Command(
        "Open napari with the workbench, and start a reconstruction.",
        "It opens the files that you name as layers. This is the only command that needs a "
        "display.",
        "[FILE ...]",
        "scan.cfl",
    ),
}
_DESCRIPTION = (
    "Reconstruct undersampled MRI scans, and denoise or deblur images, with level-set normals. "
    "'normal-cs COMMAND --help' describes a command and its flags."
)
_EPILOG = (
    "No file is replaced without --force. An error is one line on stderr. The exit status is 0 "
    "for success, 2 for bad usage, and 1 for any other failure, even that of one slice of a stack."
)


class _Parser(ArgumentParser):
    def error(self, message: str) -> NoReturn:
        self.exit(2, f"normal-cs: error: {message} (see '{self.prog} --help')\n")

    def parse_known_args(self, args: Any = None, namespace: Any = None) -> Any:
        """Refuse unknown arguments in the command's own parser, which knows the nearest flag."""
        options, unknown = super().parse_known_args(args, namespace)
        if unknown:
            flag = unknown[0].partition("=")[0]
            nearest = get_close_matches(flag, self._option_string_actions, n=1, cutoff=0.7)
            hint = f"; did you mean {nearest[0]}?" if nearest and flag.startswith("-") else ""
            self.error(f"unrecognized arguments: {' '.join(unknown)}{hint}")
        return options, unknown


def build_parser(*, with_flags: bool = True) -> ArgumentParser:
    """Return the parser. A flag that is not given is absent, so that a recipe can supply it.

    Without the commands' flags it can only list the commands, but needs no slow imports.
    """
    parser = _Parser(prog="normal-cs", description=_DESCRIPTION, epilog=_EPILOG)
    parser.add_argument("--version", action="version", version=version("napari-normal-cs"))
    group = parser.add_subparsers(title="commands", required=True, metavar="COMMAND")
    for name, command in COMMANDS.items():
        group.add_parser(
            name,
            help=command.summary,
            usage=f"%(prog)s {command.usage} [options]",
            description=f"{command.summary} {command.details}",
            epilog=f"Example: normal-cs {name} {command.example}",
            argument_default=SUPPRESS,
            allow_abbrev=False,
        ).set_defaults(command=name)
    if with_flags:
        from .arguments import add_flags

        add_flags(group.choices)
    return parser
