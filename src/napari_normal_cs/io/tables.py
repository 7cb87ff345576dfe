"""Sweeps and comparisons as a CSV file, or as a labelled figure."""

import csv
from pathlib import Path
from typing import Any

import numpy as np

from ..acquisition.arrays import Array, choose
from ..tuning.sweep import Sweep
from .files import PathLike, replacing

FIGURES = (".png", ".pdf", ".svg")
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


def write_comparison(
    path: PathLike, comparison: Sweep, reference: Array | None, title: str
) -> None:
    """Draw the methods' images side by side, with one contrast, each labelled with its score."""
    from matplotlib.figure import Figure

    choose(Path(path).suffix.lower(), FIGURES, "figure format")
    unit = "dB" if reference is not None else "dB held out"
    panels = [("reference", reference)] if reference is not None else []
    panels += [
        (f"{trial.method}: {trial.score:.2f} {unit}", comparison.images[index])
        for index, trial in sorted(comparison.trials.items())
    ]
    shown = [np.abs(image) if np.iscomplexobj(image) else image for _, image in panels]
    columns = min(4, len(panels))
    rows = -(-len(panels) // columns)
    aspect = float(np.clip(shown[0].shape[0] / shown[0].shape[1], 0.3, 3))
    figure = Figure((3 * columns, (3 * aspect + 0.3) * rows + 0.3), dpi=120, layout="constrained")
    figure.suptitle(title, parse_math=False)
    for number, ((label, _), image) in enumerate(zip(panels, shown, strict=True), 1):
        axes = figure.add_subplot(rows, columns, number, title=label)
        axes.imshow(image, cmap="gray", vmin=shown[0].min(), vmax=shown[0].max())
        axes.set_axis_off()
    with replacing(path) as (draft,):
        figure.savefig(draft)
