"""Normals as arrows, spaced by the screen and not by the image, so that every zoom is legible."""

from dataclasses import dataclass, replace
from enum import StrEnum
from typing import NamedTuple, Self

import numpy as np
from scipy import ndimage

from ..acquisition.arrays import Array, Floats
from .normals import hues, on_screen
from .picture import Colour, Picture, Viewport

ARROW_COLOUR = (1.0, 0.42, 0.0)
CONTOUR_COLOUR = (0.0, 0.8, 1.0)
PATH_COLOUR = (1.0, 0.75, 0.1)
START_COLOUR, TRUE_COLOUR = (0.0, 0.6, 1.0), (0.0, 0.8, 0.3)  # Of a field that is overlaid.
_OVERLAID_CONTOUR_COLOUR = (1.0, 0.92, 0.45)  # Unlike that of any field.
_HEAD_SHARE, _HEAD_SIZES = 0.38, (4.5, 9.0)  # Of an arrow's length; and in screen pixels.
_HEAD_ANGLE = np.radians(27)  # Between the shaft and each side of the head.
_NEGLIGIBLE = 0.25  # A shorter normal gets no arrow.
_FAINT = 0.3  # Of the clearest edges in view. A cell with a fainter one gets no arrow.
_COARSE = 14  # Pixels to a cell. Smaller cells admit ever fainter edges.
_LONGEST = 2.5  # Gaps. Arrows grow with the pixels, but only so far.
_MARGIN = 0.15  # Views. Arrows are ready beyond the edge, for a small pan.
_SEGMENT = 4  # Screen pixels of contour to a straight segment.


class Anchor(StrEnum):
    """Where arrows stand."""

    GRID = "on a grid"
    CONTOURS = "on level sets"


@dataclass(frozen=True)
class ArrowStyle:
    """How normals are drawn.

    Attributes
    ----------
    anchor
        Where arrows stand.
    gap
        Screen pixels between arrows.
    levels
        How many level sets are drawn, evenly spaced in intensity.
    by_direction
        Whether an arrow's hue is its direction. Otherwise all have one colour.
    """

    anchor: Anchor = Anchor.GRID
    gap: int = 24
    levels: int = 3
    by_direction: bool = False


class Strokes(NamedTuple):
    """Straight strokes: ``(N, 2, 2)`` starts and steps in (row, column), and ``(N, 3)`` colours."""

    vectors: Array
    colours: Array

    @classmethod
    def between(cls, starts: Array, ends: Array, colours: Array | tuple[float, ...]) -> Self:
        """Return strokes from ``(N, 2)`` starts to their ends."""
        starts, ends = np.broadcast_arrays(np.reshape(starts, (-1, 2)), np.reshape(ends, (-1, 2)))
        vectors = np.stack([starts, ends - starts], axis=1).astype(float)
        return cls(vectors, np.broadcast_to(colours, (len(vectors), 3)))

    @classmethod
    def join(cls, *parts: "Strokes") -> Self:
        """Return all the strokes of the parts, the last on top."""
        return cls(
            np.concatenate([np.empty((0, 2, 2)), *(part.vectors for part in parts)]),
            np.concatenate([np.empty((0, 3)), *(part.colours for part in parts)]),
        )

    def coloured(self, colour: Colour) -> "Strokes":
        """Return the same strokes in one colour."""
        return Strokes(self.vectors, np.broadcast_to(colour, self.colours.shape))


def draw_arrows(picture: Picture, view: Viewport, style: ArrowStyle) -> tuple[Strokes, Strokes]:
    """Return a picture's arrows with their heads, and any contours that they stand on."""
    image, overlay = picture.levels_of, picture.overlay
    if picture.normals is None or image is None:
        return Strokes.join(), Strokes.join()
    if overlay is None:
        arrows, contours = draw_normals(picture.normals, image, view, style)
        return with_heads(arrows, view), contours
    plain = replace(style, by_direction=False)
    arrows, contours = draw_normals(picture.normals, image, view, plain)
    others = draw_normals(overlay.normals, image, view, plain)[0].coloured(overlay.colour)
    both = with_heads(Strokes.join(others, arrows), view)
    return both, contours.coloured(_OVERLAID_CONTOUR_COLOUR)


def colour_key(picture: Picture) -> dict[str, Colour]:
    """Return the name and colour of each field, if a picture has two."""
    if picture.normals is None or (overlay := picture.overlay) is None:
        return {}
    return {overlay.beside: ARROW_COLOUR, overlay.name: overlay.colour}


def needs_hue_wheel(picture: Picture, style: ArrowStyle) -> bool:
    """Whether a picture's colours, or those of its arrows, stand for directions."""
    has_one_field = picture.normals is not None and picture.overlay is None
    return picture.has_hues or (has_one_field and style.by_direction)


def with_heads(shafts: Strokes, view: Viewport) -> Strokes:
    """Return three strokes for each arrow that fits in the plane: its shaft, and then its head.

    Heads are sized on screen, so that a short arrow's can be read too.
    """
    feet, steps = shafts.vectors[:, 0], shafts.vectors[:, 1]
    on_view = (steps @ view.matrix.T * view.zoom) @ (1, 1j)
    back = -on_view / np.abs(on_view) * np.clip(_HEAD_SHARE * np.abs(on_view), *_HEAD_SIZES)
    sides = np.outer(back, np.exp([1j * _HEAD_ANGLE, -1j * _HEAD_ANGLE]))
    sides = np.stack([sides.real, sides.imag], -1) @ np.linalg.inv(view.matrix).T / view.zoom
    tips = np.broadcast_to((feet + steps)[:, None], sides.shape)
    arrows = np.concatenate([shafts.vectors[:, None], np.stack([tips, sides], 2)], 1)
    ends = arrows.cumsum(2)
    fits = ((ends >= 0) & (ends <= np.array(view.shape) - 1)).all((1, 2, 3))
    return Strokes(arrows[fits].reshape(-1, 2, 2), shafts.colours[fits].repeat(3, axis=0))


def draw_normals(
    normals: Floats, image: Array, view: Viewport, style: ArrowStyle
) -> tuple[Strokes, Strokes]:
    """Return a shaft for each normal in view, and any contours of `image` that they stand on."""
    window = view.window(_MARGIN)
    if min(part.stop - part.start for part in window) < 2:
        return Strokes.join(), Strokes.join()
    if style.anchor is Anchor.GRID:
        contours = Strokes.join()
        feet = _grid(image, view, window, style.gap)
        pointing = normals[:, *feet.T]
        reach = 0.85 * np.clip(view.pixel_size.min(), style.gap, _LONGEST * style.gap)
    else:
        contours, feet = _contours(image, view, window, style)
        pointing = _interpolate(normals, feet)
        reach = 0.85 * style.gap
    is_long = np.hypot(*pointing) >= _NEGLIGIBLE
    feet, pointing = feet[is_long], on_screen(pointing[:, is_long], view.matrix)
    steps = np.linalg.solve(view.matrix, pointing * reach / view.zoom).T
    colours = hues(pointing) if style.by_direction else ARROW_COLOUR
    return Strokes.between(feet, feet + steps, colours), contours


def draw_paths(paths: Array) -> Strokes:
    """Return ``(lines, corners, 2)`` paths as strokes."""
    return Strokes.between(paths[:, :-1], paths[:, 1:], PATH_COLOUR)


def _grid(image: Array, view: Viewport, window: tuple[slice, slice], gap: int) -> Array:
    """Return at most one pixel of each cell in view: on its clearest edge, best near the middle.

    The choice ignores the normals, so that it flatters none, and fields compare pixel for pixel.
    Edges count as the eye sees them at this zoom, so texture much finer than a cell gets no arrow
    until the view is closer. Cells are fixed to the image, so that arrows stay put as it pans.
    """
    cell = np.clip(np.round(gap / view.pixel_size), 1, view.shape).astype(int)
    first = np.array([part.start for part in window]) // cell * cell
    counts = -(-(np.array([part.stop for part in window]) - first) // cell)
    part = tuple(map(slice, first, first + counts * cell))
    if (cell == 1).all():
        return first + np.argwhere(np.ones(counts))
    # How steeply each pixel rises in the direction that its whole cell does.
    sharp = image[part].astype(np.float32)
    smooth = ndimage.uniform_filter(sharp, cell // 3 | 1)
    rise = sum(
        np.gradient(smooth, axis=axis) * np.diff(sharp, axis=axis, append=sharp.take([-1], axis))
        for axis in (0, 1)
    )
    rise = np.sqrt(np.maximum(rise, 0))
    rise = np.pad(rise, [(0, extra) for extra in counts * cell - rise.shape])
    cells = rise.reshape(counts[0], cell[0], counts[1], cell[1]).swapaxes(1, 2)
    down, along = (np.sin(np.pi * (np.arange(size) + 0.5) / size) for size in cell)
    clarity = (cells * np.outer(down, along)).reshape(*counts, -1)
    within = np.stack(np.divmod(clarity.argmax(-1), cell[1]), axis=-1)
    feet = first + np.moveaxis(np.indices(counts), 0, -1) * cell + within
    clearest = clarity.max(-1)
    faint = _FAINT * min(cell.min() / _COARSE, 1) * np.percentile(clearest, 98)
    return feet[clearest > faint]


def _contours(
    image: Array, view: Viewport, window: tuple[slice, slice], style: ArrowStyle
) -> tuple[Strokes, Array]:
    """Return the level sets in view, and evenly spaced points on them."""
    from contourpy import contour_generator

    # Wiggles much finer than the gap would only tangle, so they are smoothed away.
    blur = style.gap / 12 / view.pixel_size
    stride = np.maximum(blur.astype(int), 1)
    part = ndimage.gaussian_filter(image[window].astype(np.float32), np.where(blur > 0.3, blur, 0))
    part = part[:: stride[0], :: stride[1]]
    if min(part.shape) < 2:
        return Strokes.join(), np.empty((0, 2))
    tracer = contour_generator(z=part, line_type="Separate")
    lines, feet = [], [np.empty((0, 2))]
    darkest, brightest = np.percentile(image[::2, ::2], (0.5, 99.5))
    for level in np.linspace(darkest, brightest, style.levels + 2)[1:-1]:
        for traced in tracer.lines(level):
            path = np.asarray(traced)[:, ::-1] * stride + [window[0].start, window[1].start]
            pieces = np.linalg.norm(np.diff(path, axis=0) @ view.matrix.T, axis=1) * view.zoom
            along = np.concatenate([[0], np.cumsum(pieces)])
            if along[-1] >= 3 * style.gap:
                corners = _spread(path, along, _SEGMENT)
                lines.append(Strokes.between(corners[:-1], corners[1:], CONTOUR_COLOUR))
                feet.append(_spread(path, along, 0.8 * style.gap)[:-1])
    return Strokes.join(*lines), np.concatenate(feet)


def _spread(path: Array, along: Array, gap: float) -> Array:
    """Return points about `gap` apart on a path whose corners lie at the distances `along`."""
    distances = np.linspace(0, along[-1], round(along[-1] / gap) + 1)
    return np.column_stack([np.interp(distances, along, axis) for axis in path.T])


def _interpolate(normals: Floats, points: Array) -> Array:
    """Return the normals between pixels. A forward difference lies half a pixel along its axis."""
    return np.array(
        [
            ndimage.map_coordinates(component, (points - offset).T, order=1, mode="nearest")
            for component, offset in zip(normals, np.eye(2) / 2, strict=True)
        ]
    )
