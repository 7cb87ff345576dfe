"""Printing in any code page. Redirected output on Windows has only the local one."""

import codecs
import io
import sys

_PLAIN = {"×": "x", "−": "-", "–": "-", "…": "...", "µ": "u", "°": " deg", "±": "+/-", "²": "^2"}
_HANDLER = "normal-cs"


def print_any_character() -> None:
    """Have stdout and stderr write a plain sign, or an escape, for a character that they lack."""
    codecs.register_error(_HANDLER, _spelled_out)
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors=_HANDLER)


def _spelled_out(error: UnicodeError) -> tuple[str, int]:
    assert isinstance(error, UnicodeEncodeError)
    lacking = error.object[error.start : error.end]
    return "".join(_PLAIN.get(each) or ascii(each)[1:-1] for each in lacking), error.end
