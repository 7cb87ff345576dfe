"""Normals are exported as a NumPy array or as a CSV table. Trials and profiles are CSV too.

The table of normals has a heading, and then a line for each pixel.

.. list-table::
   :header-rows: 1

   * - Normals of
     - Shape in ``.npy``
     - Columns in ``.csv``
   * - One slice
     - ``(2, H, W)``
     - `row`, `column`, `normal_row`, `normal_column`
   * - A series
     - ``(2, N, H, W)``
     - `slice`, `row`, `column`, `normal_row`, `normal_column`
   * - A volume
     - ``(3, N, H, W)``
     - `slice`, `row`, `column`, `normal_slice`, `normal_row`, `normal_column`

The normals of a slice or a series are in pixels, whatever the spacing. Those of a volume are
directions in space.
"""

import csv
from pathlib import Path
from typing import Any

import numpy as np

from ..acquisition.arrays import Floats, choose
from .files import PathLike, replacing

NORMALS_FORMATS = (".npy", ".csv")
_AXES = ("slice", "row", "column")
_FORMULA_STARTS = ("=", "+", "-", "@", "\t", "\r")


def write_csv(path: PathLike, rows: list[dict[str, Any]]) -> None:
    """Write rows that share their keys. Text stays text when a spreadsheet opens it."""
    if not rows:
        raise ValueError("There is nothing to export: no trial has finished.")
    with replacing(path) as (draft,), draft.open("w", newline="", encoding="utf-8-sig") as file:
        writer = csv.DictWriter(file, list(rows[0]))
        writer.writeheader()
        writer.writerows({key: _cell(value) for key, value in row.items()} for row in rows)


def _cell(value: Any) -> Any:
    return "'" + value if isinstance(value, str) and value.startswith(_FORMULA_STARTS) else value


def export_normals(path: PathLike, normals: Floats) -> None:
    """Write the normals of a `Result` as ``.npy`` or ``.csv``.

    The ``.npy`` file holds the array as it is. The table has a line for each pixel: its ``row`` and
    ``column``, and the normal's components along them, ``normal_row`` and ``normal_column``. A
    series also has the column ``slice``, and a volume has ``normal_slice`` as well. If writing
    fails, an existing file is left as it was.

    Parameters
    ----------
    path
        The file to write. Its extension chooses the format.
    normals
        Shaped ``(2, H, W)``; ``(2, N, H, W)`` for a series, and ``(3, N, H, W)`` for a volume.

    Examples
    --------
    >>> import napari_normal_cs as ncs
    >>> import numpy as np
    >>> ncs.export_normals("normals.csv", np.full((2, 4, 4), [[[0.6]], [[0.8]]]))
    >>> np.loadtxt("normals.csv", str, max_rows=2).tolist()
    ['row,column,normal_row,normal_column', '0,0,0.6,0.8']
    """
    suffix = choose(Path(path).suffix.lower(), NORMALS_FORMATS, "format for normals")
    if np.ndim(normals) not in (3, 4) or len(normals) not in (2, np.ndim(normals) - 1):
        raise ValueError(
            f"Normals are shaped (2, H, W), or (2 or 3, N, H, W), not {np.shape(normals)}. Use "
            "the normals of a result of the method normal, nltv or nl-normal."
        )
    with replacing(path) as (draft,):
        if suffix == ".npy":
            np.save(draft, normals)
            return
        places, parts = _AXES[1 - normals.ndim :], _AXES[-len(normals) :]
        columns = np.concatenate([np.indices(normals.shape[1:]), normals])
        header = ",".join([*places, *(f"normal_{axis}" for axis in parts)])
        formats = ["%d"] * len(places) + ["%.9g"] * len(parts)
        np.savetxt(
            draft, columns.reshape(len(columns), -1).T, formats, ",", header=header, comments=""
        )
