"""The commands, and the parser of the command line."""

from argparse import SUPPRESS, ArgumentParser
from importlib.metadata import version
from typing import NoReturn

# The summary and an example of each function in `commands`.
COMMANDS = {
    "mask": ("Draw a sampling mask.", "radial --shape 256 256 --ratio 0.2 -o mask.png"),
    "simulate": (
        "Sample an image's k-space, or undersample a scan.",
        "sample:mri --kind radial --noise 0.02 -o scan.ncs",
    ),
    "reconstruct": (
        "Reconstruct, denoise or deblur one slice, or a whole stack.",
        "scan.cfl --method nl-normal --gamma 0.5 -o result.ncs",
    ),
    "tune": (
        "Search for the best parameters, and for the best method if none is named.",
        "scan.cfl --save-recipe best.toml -o best.ncs",
    ),
    "compare": (
        "Run every method on one measurement, for a table and a figure.",
        "sample:mri --kind radial -o figure.png --csv table.csv",
    ),
    "trust": (
        "Estimate a saved result's error with no reference, or probe it with a faint spot.",
        "result.ncs --probe 120 96 -o checked.ncs",
    ),
    "gui": ("Open napari with the widgets docked and a reconstruction under way.", "scan.cfl"),
}


class _Parser(ArgumentParser):
    def error(self, message: str) -> NoReturn:
        self.exit(2, f"normal-cs: error: {message} (see '{self.prog} --help')\n")


def build_parser(*, with_flags: bool = True) -> ArgumentParser:
    """Return the parser. A flag that is not given is absent, so that a recipe can supply it.

    Without the commands' flags it can only list the commands, but needs no slow imports.
    """
    parser = _Parser(prog="normal-cs", description="Compressed sensing with level-set normals.")
    parser.add_argument("--version", action="version", version=version("napari-normal-cs"))
    group = parser.add_subparsers(title="commands", required=True, metavar="COMMAND")
    for name, (summary, example) in COMMANDS.items():
        group.add_parser(
            name,
            help=summary,
            description=summary,
            epilog=f"Example: normal-cs {name} {example}",
            argument_default=SUPPRESS,
            allow_abbrev=False,
        ).set_defaults(command=name)
    if with_flags:
        from .flags import add_flags

        add_flags(group.choices)
    return parser
