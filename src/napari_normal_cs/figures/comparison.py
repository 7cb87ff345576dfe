"""The figure of a comparison of methods."""

from ..acquisition.arrays import Array
from ..acquisition.measurement import Measurement
from ..io.files import PathLike
from ..tuning.sweep import Sweep
from .page import write_figure
from .picture import Picture, Viewport, limits_of, magnitude


def method_label(method: str) -> str:
    """Return what a label calls a method. "normal" alone would be taken for a vector."""
    return f"{method} method" if method.endswith("normal") else method


def scored_label(name: str, score: float | None, *, held_out: bool = False) -> str:
    """Return a pane's label: its name, and its score in decibels if it has one."""
    if score is None:
        return name
    return f"{name}  {score:.2f} dB{' held out' if held_out else ''}"


def write_comparison(
    path: PathLike, comparison: Sweep, measurement: Measurement, reference: Array | None, title: str
) -> None:
    """Draw the methods' images side by side, with one contrast, each labelled with its score.

    Of slices that were solved together, the middle one is drawn.
    """
    images = [("reference", reference)] if reference is not None else []
    images += [
        (
            scored_label(method_label(trial.method), trial.score, held_out=reference is None),
            comparison.images[at],
        )
        for at, trial in sorted(comparison.trials.items())
    ]
    images = [(text, each[len(each) // 2] if each.ndim == 3 else each) for text, each in images]
    limits = limits_of(magnitude(images[0][1]))
    pictures = [Picture(label=text, image=magnitude(each), limits=limits) for text, each in images]
    view = Viewport.whole(measurement.image_shape, measurement.spacing)
    write_figure(path, pictures, view, title=title)
