"""What is drawn over a pane: its normals, a pixel's neighbours, and the profile's line."""

from typing import NamedTuple

import numpy as np
from matplotlib import colormaps

from ...figures.arrows import Strokes, draw_arrows, draw_paths
from ...figures.picture import Viewport
from ..model.screen import PaneView
from ..model.view import RESULT, View

_LINE_COLOUR = (0.2, 1.0, 0.4)
_ARROW_WIDTH, _LINE_WIDTH = 1.9, 1.5  # Screen pixels.
_SQUARE = np.array([(-1, -1), (-1, 1), (1, 1), (1, -1)]) / 2


class Marks(NamedTuple):
    """Strokes, and their width in pixels of the image."""

    strokes: Strokes
    width: float


def has_marks(shown: PaneView, view: View) -> bool:
    """Whether anything is drawn over a pane."""
    has_line = view.line is not None and not (shown.picture.in_kspace or shown.is_blank)
    has_strokes = shown.picture.normals is not None or shown.picture.paths is not None
    return has_line or has_strokes or shows_neighbours(shown, view)


def shows_neighbours(shown: PaneView, view: View) -> bool:
    """Whether a pane has a pixel's group, or its links on the graph, in place of its normals."""
    has_graph = shown.snapshot is not None and shown.snapshot.has_patches
    return has_graph and shown.pane == RESULT and view.picked is not None


def marks_of(shown: PaneView, view: View, viewport: Viewport) -> Marks:
    """Return all that is drawn over a pane."""
    picture, parts, width = shown.picture, [], _LINE_WIDTH
    if shows_neighbours(shown, view):
        parts.append(neighbour_strokes(shown, view))
    elif picture.normals is not None:
        arrows, contours = draw_arrows(picture, viewport, view.style)
        parts += [contours, arrows]
        width = _ARROW_WIDTH
    if picture.paths is not None:
        parts.append(draw_paths(picture.paths))
    if not (picture.in_kspace or shown.is_blank):
        parts.append(line_strokes(view))
    return Marks(Strokes.join(*parts), width / float(viewport.pixel_size.mean()))


def line_strokes(view: View) -> Strokes:
    """Return the profile's line, if there is one."""
    if view.line is None:
        return Strokes.join()
    return Strokes.between(np.array(view.line[0]), np.array(view.line[1]), _LINE_COLOUR)


def neighbour_strokes(shown: PaneView, view: View) -> Strokes:
    """Return boxes on the picked pixel's group, or lines to its neighbours. The best is yellow."""
    assert shown.snapshot is not None
    assert view.picked is not None
    if (similar := shown.snapshot.similar_to(view.picked)) is None:
        return Strokes.join()
    middles, size, likeness, _ = similar
    colours = colormaps["viridis"](0.25 + 0.75 * likeness)[:, :3]
    corners = middles[:, None] + size * _SQUARE
    boxes = Strokes.between(corners, np.roll(corners, 1, 1), colours.repeat(len(_SQUARE), axis=0))
    if size > 1:
        return boxes
    return Strokes.join(Strokes.between(np.array(view.picked), middles, colours), boxes)
