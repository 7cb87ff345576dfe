"""A level surface and its normals as a figure, seen from a camera."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np

from ..acquisition.arrays import Array
from ..io.files import PathLike
from .page import WIDEST_PANE, draw_scale_bar, page

_AMBIENT = 0.3  # The brightness of a face that the light does not reach.
_LIGHT = np.array([-0.3, -0.4, -0.866])  # From over the left shoulder, as (right, down, away).
_MARGIN = 0.04  # Of the picture's larger side.
# An arrow's shaft and head, in pieces that the surface can hide one by one: each corner's share
# of the length, and its distance from the axis in widths.
_SHAFT = np.array([[(0, -0.5), (0, 0.5), (0.15, 0.5)], [(0, -0.5), (0.15, 0.5), (0.15, -0.5)]])
_HEAD = np.array([[(0.75, 1.5), (1, 0), (0.75, -1.5)]])
_ARROW = np.concatenate([*(np.add(_SHAFT, (0.15 * piece, 0)) for piece in range(5)), _HEAD])


@dataclass(frozen=True, kw_only=True)
class Camera:
    """Where a volume is seen from, in its world.

    Attributes
    ----------
    axes
        Its rows are the unit steps to the right, down, and away from the eye.
    centre, size
        The point in the middle of the view, and the width and height that are in view there.
    field_of_view
        From top to bottom, in degrees. With 0 there is no perspective.
    """

    axes: Array
    centre: Array
    size: Array
    field_of_view: float = 0.0

    def project(self, points: Array) -> Array:
        """Return points as (right, down, away) from the centre. Those behind the eye are NaN."""
        seen = (points - self.centre) @ self.axes.T
        nearness = 2 * np.tan(np.radians(self.field_of_view) / 2) / self.size[1]
        distance = 1 + nearness * seen[..., 2:]
        seen[..., :2] /= np.where(distance > 1e-3, distance, np.nan)
        return seen


@dataclass(frozen=True, kw_only=True)
class Solid:
    """A mesh and its arrows in the world. Either may be empty.

    Attributes
    ----------
    arrows, arrow_width
        ``(N, 2, 3)`` feet and steps, and the width of a shaft.
    colour, arrow_colours
        Red, green and blue: of the mesh, and of each arrow.
    """

    label: str
    vertices: Array = field(default_factory=lambda: np.empty((0, 3)))
    faces: Array = field(default_factory=lambda: np.empty((0, 3), int))
    colour: Array = field(default_factory=lambda: np.ones(3))
    arrows: Array = field(default_factory=lambda: np.empty((0, 2, 3)))
    arrow_colours: Array = field(default_factory=lambda: np.empty((0, 3)))
    arrow_width: float = 0.0
    unit: str | None = None


def write_solid(path: PathLike, solid: Solid, camera: Camera) -> None:
    """Draw the part that is in view, with its label and a scale bar.

    In PDF and SVG too the mesh is a picture, as its many faces would make a file that is slow.
    """
    from matplotlib.collections import PolyCollection

    parts = _faces(solid, camera), _arrows(solid, camera)
    corners, colours = (np.concatenate(each) for each in zip(*parts, strict=True))
    half, flat = camera.size / 2, corners[..., :2]
    in_view = np.flatnonzero(((flat.min(1) < half) & (flat.max(1) > -half)).all(1))
    if not len(in_view):
        raise ValueError("The surface is out of view: move the view back to it.")
    order = in_view[np.argsort(-corners[in_view, :, 2].mean(1))]  # The nearest is drawn last.
    low, high = flat[order].min((0, 1)), flat[order].max((0, 1))
    margin = _MARGIN * np.minimum(high - low, camera.size).max()
    (left, top), (right, bottom) = np.maximum(low - margin, -half), np.minimum(high + margin, half)
    tall = WIDEST_PANE * float(np.clip((bottom - top) / (right - left), 0.25, 2.5))
    with page(path, (WIDEST_PANE, tall + 0.3)) as figure:
        axes = figure.add_subplot(aspect="equal", facecolor="black", xticks=[], yticks=[])
        triangles: Any = flat[order]
        # Smoothed edges would let the background through between the faces.
        look: dict[str, Any] = {"linewidths": 0, "antialiased": False, "rasterized": True}
        axes.add_collection(PolyCollection(triangles, facecolors=colours[order], **look))
        axes.set(xlim=(left, right), ylim=(bottom, top))
        axes.set_title(solid.label, fontsize=8, pad=3, parse_math=False)
        if not camera.field_of_view:  # In perspective, no one scale holds.
            draw_scale_bar(axes, right - left, solid.unit or "px")


def _faces(solid: Solid, camera: Camera) -> tuple[Array, Array]:
    """Return the faces' corners as they are seen, and their colours in the light."""
    corners = solid.vertices[solid.faces]
    facing = np.cross(corners[:, 1] - corners[:, 0], corners[:, 2] - corners[:, 0])
    at_vertices = np.zeros_like(solid.vertices)
    np.add.at(at_vertices, solid.faces, facing[:, None])
    smooth = _unit(_unit(at_vertices)[solid.faces].sum(1)) @ camera.axes.T
    brightness = _AMBIENT + (1 - _AMBIENT) * np.minimum(np.abs(smooth @ _LIGHT), 1)
    return camera.project(corners), brightness[:, None] * solid.colour


def _arrows(solid: Solid, camera: Camera) -> tuple[Array, Array]:
    """Return the same for the arrows, which are flat and face the eye."""
    feet, steps = solid.arrows[:, 0], solid.arrows[:, 1]
    sideways = solid.arrow_width * _unit(np.cross(steps, camera.axes[2]))
    corners = feet[:, None, None] + np.einsum("pck,knd->npcd", _ARROW, [steps, sideways])
    return camera.project(corners.reshape(-1, 3, 3)), solid.arrow_colours.repeat(len(_ARROW), 0)


def _unit(vectors: Array) -> Array:
    return vectors / np.maximum(np.linalg.norm(vectors, axis=-1, keepdims=True), 1e-300)
