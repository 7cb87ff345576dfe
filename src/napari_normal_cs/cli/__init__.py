"""The ``normal-cs`` command."""

import json
import math
import sys
from collections.abc import Sequence
from typing import Any

from .console import print_any_character
from .parser import COMMANDS, build_parser


def main(arguments: Sequence[str] | None = None) -> int:
    """Run one command, and return the exit status: 0, 1 for a failure, or 2 for bad usage."""
    print_any_character()
    arguments = sys.argv[1:] if arguments is None else arguments
    names_a_command = any(argument in COMMANDS for argument in arguments)
    options = build_parser(with_flags=names_a_command).parse_args(arguments)
    try:
        from . import commands  # Slow to import, and not needed for help.

        report: commands.Report = getattr(commands, options.command)(options)
    except (ValueError, OSError, MemoryError) as error:
        print("normal-cs: error:", *(str(error) or repr(error)).split(), file=sys.stderr)
        return 1
    except KeyboardInterrupt:
        print("normal-cs: interrupted", file=sys.stderr)
        return 130
    if options.json:
        print(json.dumps(_finite(report.values), indent=2))
    elif report.lines:
        print(*report.lines, sep="\n")
    if report.failure:
        print("normal-cs: error:", report.failure, file=sys.stderr)
    return 1 if report.failure else 0


def _finite(value: Any) -> Any:
    """Replace infinities and NaN, which JSON does not have, with null."""
    if isinstance(value, dict):
        return {key: _finite(each) for key, each in value.items()}
    if isinstance(value, list | tuple):
        return [_finite(each) for each in value]
    return None if isinstance(value, float) and not math.isfinite(value) else value
