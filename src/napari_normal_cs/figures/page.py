"""Panes as a figure for a paper: PNG, SVG or PDF."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from ..acquisition.arrays import Array, choose
from ..io.files import PathLike, replacing
from .arrows import ArrowStyle, Strokes, colour_key, draw_arrows, draw_paths, needs_hue_wheel
from .fonts import families_for
from .normals import hue_wheel
from .picture import Picture, Viewport, outline, round_down

FIGURES = (".png", ".pdf", ".svg")
MASK_COLOUR = (1.0, 0.69, 0.0, 0.45)
_PAGE_WIDTH, WIDEST_PANE = 7.2, 3.6  # Inches: the two columns of a journal.
_DOTS_PER_INCH = 300
# Text stays text, in fonts that publishers accept.
_STYLE = {"pdf.fonttype": 42, "svg.fonttype": "none", "font.size": 8, "text.usetex": False}


def write_figure(
    path: PathLike,
    pictures: Sequence[Picture],
    view: Viewport,
    *,
    arrows: ArrowStyle | None = None,
    lines: Strokes | None = None,
    title: str = "",
) -> None:
    """Draw pictures side by side, with labels, arrows, colour bars and a scale bar.

    Each shows the part of the plane that is in `view`. `lines` are drawn on every image.
    """
    view, arrows = _without_margins(view), arrows or ArrowStyle()
    columns = {4: 2, 5: 3, 6: 3, 9: 3}.get(len(pictures), min(len(pictures), 4))
    rows = -(-len(pictures) // columns)
    width = min(_PAGE_WIDTH / columns, WIDEST_PANE)
    height, across = np.ptp(view.bounds, axis=0)
    bars = 0.45 * any(picture.is_map for picture in pictures)
    tall = (width - bars) * float(np.clip(height / across, 0.25, 2.5)) + 0.3
    with page(path, (columns * width, rows * tall + 0.25 * bool(title))) as figure:
        if title:
            figure.suptitle(title, parse_math=False)
        has_scale_bar = False
        for number, picture in enumerate(pictures, 1):
            axes = figure.add_subplot(rows, columns, number)
            _draw_picture(axes, picture, view, arrows, characters=round(15 * (width - bars)))
            if not picture.in_kspace:
                if lines is not None:
                    _draw_lines(axes, lines, view, 1.0)
                if not has_scale_bar:
                    draw_scale_bar(axes, _length_across(view), view.unit or "px")
                has_scale_bar = True


@contextmanager
def page(path: PathLike, size: tuple[float, float]) -> Iterator[Any]:
    """Yield a Matplotlib figure of this size in inches, and then write it, atomically."""
    import matplotlib
    from matplotlib.figure import Figure
    from matplotlib.text import Text

    choose(Path(path).suffix.lower(), FIGURES, "figure format")
    with matplotlib.rc_context(_STYLE), replacing(path) as (draft,):  # type: ignore[arg-type]
        yield (figure := Figure(size, dpi=_DOTS_PER_INCH, layout="compressed"))
        texts = figure.findobj(Text)
        families = families_for("".join(each.get_text() for each in texts))
        for each in texts:
            each.set_fontfamily(families)
        figure.savefig(draft, bbox_inches="tight", pad_inches=0.03)


def _without_margins(view: Viewport) -> Viewport:
    """Return the view less the empty canvas around the image."""
    whole = outline(view.shape, view.matrix)
    bounds = np.array([np.maximum(whole[0], view.bounds[0]), np.minimum(whole[1], view.bounds[1])])
    if (bounds[1] <= bounds[0]).any():
        raise ValueError("The image is out of view: move the view back to it.")
    return replace(view, bounds=bounds)


def _draw_picture(
    axes: Any, picture: Picture, view: Viewport, style: ArrowStyle, characters: int
) -> None:
    from textwrap import fill

    from matplotlib.colors import ListedColormap

    colours = picture.colormap
    shown = _draw_image(
        axes,
        picture.image,
        view,
        cmap=colours if isinstance(colours, str) else ListedColormap(colours),
        vmin=picture.limits[0],
        vmax=picture.limits[1],
    )
    if picture.mask is not None:
        _draw_image(axes, np.multiply.outer(picture.mask != 0, MASK_COLOUR), view)
    if picture.paths is not None:
        _draw_lines(axes, draw_paths(picture.paths), view, 0.3)
    if picture.normals is not None:
        arrows, contours = draw_arrows(picture, view, style)
        _draw_lines(axes, contours, view, 0.5)
        _draw_lines(axes, arrows, view, 0.8)
    if key := colour_key(picture):
        for name, colour in key.items():
            axes.plot([], [], color=colour, label=name)
        axes.legend(loc="lower right", fontsize=7, handlelength=1, framealpha=0.9)
    if picture.is_map:
        axes.figure.colorbar(shown, cax=axes.inset_axes((1.03, 0, 0.05, 1)), label=picture.units)
    if needs_hue_wheel(picture, style):
        wheel = axes.inset_axes((0.82, 0.02, 0.16, 0.16), anchor="SE")
        wheel.imshow(hue_wheel(128))
        wheel.set_axis_off()
    (top, left), (bottom, right) = view.bounds
    axes.set(xlim=(left, right), ylim=(bottom, top), xticks=[], yticks=[], facecolor="black")
    axes.set_title(fill(picture.label, characters), fontsize=8, pad=3, parse_math=False)


def _draw_image(axes: Any, image: Array, view: Viewport, **style: Any) -> Any:
    from matplotlib.transforms import Affine2D

    to_world = np.eye(3)
    to_world[:2, :2] = view.matrix[::-1, ::-1]  # Matplotlib has x first.
    return axes.imshow(
        image,
        extent=(-0.5, view.shape[1] - 0.5, view.shape[0] - 0.5, -0.5),
        transform=Affine2D(to_world) + axes.transData,
        interpolation="nearest" if view.pixel_size.min() >= 1 else "antialiased",
        **style,
    )


def _draw_lines(axes: Any, strokes: Strokes, view: Viewport, width: float) -> None:
    from matplotlib.collections import LineCollection

    ends = (np.cumsum(strokes.vectors, axis=1) @ view.matrix.T)[..., ::-1]
    axes.add_collection(
        LineCollection(list(ends), colors=strokes.colours, linewidths=width, capstyle="round")
    )


def _length_across(view: Viewport) -> float:
    """Return the view's width in its unit or, with none, in the pixels that lie across it."""
    unit = 1.0 if view.unit else 1 / float(np.linalg.norm(np.linalg.inv(view.matrix)[:, 1]))
    return float(np.ptp(view.bounds[:, 1])) / unit


def draw_scale_bar(axes: Any, across: float, unit: str) -> None:
    """Draw a bar of a round length in a pane that is `across` units wide."""
    from matplotlib.patheffects import withStroke

    length = round_down(across / 4)
    ends = (0.05, 0.05 + length / across)
    ink = {"color": "white", "transform": axes.transAxes}
    axes.plot(
        ends, (0.05, 0.05), lw=2, path_effects=[withStroke(linewidth=3, foreground="k")], **ink
    )
    backing = {"facecolor": "black", "alpha": 0.5, "pad": 1, "linewidth": 0}
    axes.text(ends[0], 0.08, f"{length:g} {unit}", bbox=backing, **ink)
