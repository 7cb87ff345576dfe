"""A table of numbers as text: CSV or the like, however it was saved."""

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


def _is_text(path: Path) -> bool:
    """Whether it has a table's suffix, and no control characters but those of UTF-16 text."""
    is_binary = re.search(rb"[\x01-\x08\x0e-\x11\x13-\x19]", first_bytes(path, 4096))
    return path.suffix.lower() in _SUFFIXES and path.is_file() and not is_binary


def _read(path: Path, _: str | None) -> Contents:
    text = read_text(path, _LONGEST)
    if re.search("[a-df-zA-DF-Z]", text):
        text = _WORD.sub(lambda found: _WORDS[found[0].lower()], text)
    numbered = enumerate(text.translate(_ODD).split("\n"), 1)
    lines = {number: line for number, line in numbered if not _NOT_DATA.match(line)}
    if not lines:
        raise RefusedError("It holds no numbers.")
    middle = list(lines.values())[len(lines) // 2]
    separator = next((each for each in ";\t|," if each in middle.strip()), None)
    check_size((len(lines), len(_cells(middle, separator)) - 1), 8)
    table = _without_labels(_numbers(lines, separator))
    return Contents({path.stem: Variable.of(table, axes=(Axis.ROW, Axis.COLUMN))})


def _cells(line: str, separator: str | None) -> list[str]:
    if separator != ",":
        line = line.replace(",", ".")  # It can only be a decimal comma.
    return line.strip().strip(separator or " ").split(separator)


def _numbers(lines: dict[int, str], separator: str | None) -> list[Array]:
    """Return the rows of numbers. Lines of words above them are titles or headings."""
    rows: list[Array] = []
    for number, line in lines.items():
        try:
            row = np.array(_cells(line, separator), float)
        except ValueError:
            if rows or _is_mostly_numbers(_cells(line, separator)):
                raise RefusedError(
                    f"Line {number} has a word or a gap where a number should be: {line[:40]!r}."
                ) from None
            continue
        is_under_heading = len(rows) == 1 and _counts_up(rows[0]) and len(row) == len(rows[0]) + 1
        if is_under_heading:  # The corner above a column of row numbers is empty.
            rows.clear()
        if rows and len(row) != len(rows[0]):
            raise RefusedError(
                f"Line {number} has {len(row)} numbers, and those before it have {len(rows[0])}."
            )
        rows.append(row)
    if not rows:
        raise RefusedError("It has no line of numbers.")
    return rows


def _is_mostly_numbers(cells: list[str]) -> bool:
    """Whether a line is a row with a bad cell, and no heading. One that counts up is a heading."""
    numbers = [float(cell) for cell in cells if re.fullmatch(r"\s*[-+]?\d+\.?\d*(e.\d+)?\s*", cell)]
    return 2 * len(numbers) > len(cells) and not _counts_up(np.array(numbers))


def _without_labels(rows: list[Array]) -> Array:
    """Drop a first row and a first column that only number the others, as pandas writes them."""
    table = np.array(rows[1:] if len(rows) > 1 and _counts_up(rows[0]) else rows)
    return table[:, 1:] if table.shape[1] > 1 and _counts_up(table[:, 0]) else table


def _counts_up(values: Array) -> bool:
    return len(values) > 2 and values[0] in (0, 1) and bool((np.diff(values) == 1).all())


FORMAT = Format(name="text", suffixes=_SUFFIXES, sniff=_is_text, read=_read)
