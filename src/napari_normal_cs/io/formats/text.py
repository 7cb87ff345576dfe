"""A table of numbers as text: CSV or the like, however it was saved.

Any separator, encoding and line end is read. Lines that start with ``#``, ``%`` or ``//`` are
comments, but a spreadsheet's error cell, such as ``#N/A``, is refused with its line number.
"""

import re
from pathlib import Path

import numpy as np

from ...acquisition.arrays import MAX_PIXELS, Array
from ...acquisition.geometry import Axis
from ..errors import RefusedError
from ..files import read_text
from .contents import Contents, Format, Variable, check_size, first_bytes

_SUFFIXES = (".csv", ".tsv", ".txt", ".dat", ".asc")
_LONGEST = 26 * MAX_PIXELS  # Bytes: NumPy's default of 25 characters a number, and line ends.
_WORDS = {"true": "1", "false": "0", "wahr": "1", "falsch": "0", "vrai": "1", "faux": "0"}
_WORD = re.compile("|".join(_WORDS), re.IGNORECASE)
_ODD = str.maketrans({"\xa0": " ", "\u202f": " ", "\ufffd": " ", "−": "-"} | dict.fromkeys("\"'[]"))
_NOT_DATA = re.compile(r"\s*(#|%|//|sep=.\s*$|[\s,;|]*$)", re.IGNORECASE)
_NUMBER = re.compile(r"\s*[-+]?\d+\.?\d*(e.\d+)?\s*", re.IGNORECASE)
# What spreadsheets write for a formula that failed, such as #N/A or #DIV/0!, in any language.
_ERROR = re.compile(r"\s*(#[^a-z]*[/!?][^a-z]*|#NV|Err:\d+)\s*")
_MAYBE_ERROR = re.compile(r"\s*#\s*[^\sa-z\d.+-][^a-z]*")  # Also #### and #GETTING_DATA.


def _is_text(path: Path) -> bool:
    """Whether it has a table's suffix, and no control characters but those of UTF-16 text."""
    is_binary = re.search(rb"[\x01-\x08\x0e-\x11\x13-\x19]", first_bytes(path, 4096))
    return path.suffix.lower() in _SUFFIXES and path.is_file() and not is_binary


def _read(path: Path, _: str | None) -> Contents:
    text = read_text(path, _LONGEST)
    if re.search("[a-df-zA-DF-Z]", text):
        text = _WORD.sub(lambda found: _WORDS[found[0].lower()], text)
    numbered = dict(enumerate(text.translate(_ODD).split("\n"), 1))
    plain = [line for line in numbered.values() if not _NOT_DATA.match(line)]
    if not plain:
        raise RefusedError("It holds no numbers: save a table with a line for each row of pixels.")
    middle = plain[len(plain) // 2]
    separator = next((each for each in ";\t|," if each in middle.strip()), None)
    width = len(_cells(middle, separator))
    check_size((len(plain), width - 1), 8)
    lines = {
        number: line
        for number, line in numbered.items()
        if not _NOT_DATA.match(line) or _starts_with_error(_cells(line, separator), width)
    }
    table = _without_labels(_numbers(lines, separator))
    return Contents({path.stem: Variable.of(table, axes=(Axis.ROW, Axis.COLUMN))})


def _cells(line: str, separator: str | None) -> list[str]:
    if separator != ",":
        line = line.replace(",", ".")  # It can only be a decimal comma.
    return line.strip().strip(separator or " ").split(separator)


def _starts_with_error(cells: list[str], width: int) -> bool:
    """Whether a line that begins as a comment does is a row, with a spreadsheet's error first."""
    if not cells or not _MAYBE_ERROR.fullmatch(cells[0]):
        return False
    if not all(_NUMBER.fullmatch(cell) or _MAYBE_ERROR.fullmatch(cell) for cell in cells):
        return False
    if len(cells) == width > 1:
        return True
    return bool(_ERROR.fullmatch(cells[0])) and not cells[0].startswith("# ")


def _numbers(lines: dict[int, str], separator: str | None) -> list[Array]:
    """Return the rows of numbers. Lines of words above them are titles or headings."""
    rows: list[Array] = []
    for number, line in lines.items():
        try:
            row = np.array(_cells(line, separator), float)
        except ValueError:
            cells = _cells(line, separator)
            if error := next(filter(_ERROR.fullmatch, cells), None):
                raise RefusedError(
                    f"Line {number} has the spreadsheet error {error.strip()} where a number "
                    "should be: correct that cell, and save the table again."
                ) from None
            if rows or _MAYBE_ERROR.fullmatch(cells[0]) or _is_mostly_numbers(cells):
                raise RefusedError(
                    f"Line {number} has a word or a gap where a number should be: {line[:40]!r}."
                ) from None
            continue
        is_under_heading = len(rows) == 1 and _counts_up(rows[0]) and len(row) == len(rows[0]) + 1
        if is_under_heading:  # The corner above a column of row numbers is empty.
            rows.clear()
        if rows and len(row) != len(rows[0]):
            raise RefusedError(
                f"Line {number} has {len(row)} numbers, and those before it have {len(rows[0])}: "
                "give every line the same length."
            )
        rows.append(row)
    if not rows:
        raise RefusedError(
            "It has no line of numbers: save a table with a line for each row of pixels."
        )
    return rows


def _is_mostly_numbers(cells: list[str]) -> bool:
    """Whether a line is a row with a bad cell, and no heading. One that counts up is a heading."""
    numbers = [float(cell) for cell in cells if _NUMBER.fullmatch(cell)]
    return 2 * len(numbers) > len(cells) and not _counts_up(np.array(numbers))


def _without_labels(rows: list[Array]) -> Array:
    """Drop a first row and a first column that only number the others, as pandas writes them."""
    table = np.array(rows[1:] if len(rows) > 1 and _counts_up(rows[0]) else rows)
    return table[:, 1:] if table.shape[1] > 1 and _counts_up(table[:, 0]) else table


def _counts_up(values: Array) -> bool:
    return len(values) > 2 and values[0] in (0, 1) and bool((np.diff(values) == 1).all())


FORMAT = Format(name="text", suffixes=_SUFFIXES, sniff=_is_text, read=_read)
