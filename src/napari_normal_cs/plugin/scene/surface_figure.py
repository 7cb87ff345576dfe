"""napari's 3-D view of the level surface, as a figure."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
from napari.layers import Surface, Vectors

from ...figures.solid import Camera, Solid, write_solid
from ..model.sources import Source
from .surface import SurfaceLayers
from .world_units import world_scale


def surface_figure(
    path: str, viewer: Any, shown: SurfaceLayers, source: Source
) -> Callable[[], None]:
    """Return what writes the visible layers of the surface as they are seen now, on any thread."""
    visible, placement = (
        {type(each): each for each in shown.layers if each.visible},
        source.placement,
    )
    mesh, arrows = visible.get(Surface), visible.get(Vectors)
    in_view = np.subtract(viewer.dims.displayed, viewer.dims.ndim - placement.ndim)
    linear, origin = placement.matrix[in_view, :-1].T, placement.matrix[in_view, -1]
    solid = Solid(label=(arrows if mesh is None else mesh).name, unit=source.unit)  # type: ignore[union-attr]
    if mesh is not None:
        vertices, colour = mesh.vertices @ linear + origin, mesh.colormap.map(np.zeros(1))[0, :3]
        solid = replace(solid, vertices=vertices, faces=mesh.faces, colour=colour)
    if arrows is not None:
        feet, steps = (arrows.data @ linear).swapaxes(0, 1)
        solid = replace(
            solid,
            arrows=np.stack([feet + origin, arrows.length * steps], 1),
            arrow_colours=np.array(arrows.edge_color[: len(feet), :3]),
            arrow_width=arrows.edge_width * placement.steps.mean() / 2,
        )
    return partial(write_solid, path, solid, _camera_of(viewer, source))


def _camera_of(viewer: Any, source: Source) -> Camera:
    camera, unit = viewer.scene.camera, world_scale(viewer, source.placement)[source.axes[1]]
    away, up = np.array(camera.view_direction), np.array(camera.up_direction)
    right = np.cross(away, up) * (1 if camera.handedness.value == "right" else -1)
    return Camera(
        axes=np.array([right, -up, away]),
        centre=np.array(camera.center) / unit,
        size=np.array(viewer.canvas.size[::-1]) / camera.zoom / unit,
        field_of_view=camera.perspective,
    )
