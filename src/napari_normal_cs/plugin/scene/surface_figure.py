"""napari's 3-D view of the level surface, as a figure."""

from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np

from ...figures.solid import Camera, Solid, write_solid
from ..model.sources import Source
from .surface import SurfaceLayers


def surface_figure(
    path: str, viewer: Any, shown: SurfaceLayers, source: Source
) -> Callable[[], None]:
    """Return what writes the visible layers of the surface as they are seen now, on any thread."""
    (mesh, arrows), placement = shown.layers, source.placement
    in_view = np.subtract(viewer.dims.displayed, viewer.dims.ndim - placement.ndim)
    linear, origin = placement.matrix[in_view, :-1].T, placement.matrix[in_view, -1]
    vectors = arrows.data[: None if arrows.visible else 0] @ linear
    solid = Solid(
        label=mesh.name,
        vertices=mesh.vertices @ linear + origin,
        faces=mesh.faces[: None if mesh.visible else 0],
        colour=mesh.colormap.map(np.zeros(1))[0, :3],
        arrows=np.stack([vectors[:, 0] + origin, arrows.length * vectors[:, 1]], 1),
        arrow_colours=np.array(arrows.edge_color[: len(vectors), :3]),
        arrow_width=arrows.edge_width * placement.steps.mean() / 2,
        unit=source.unit,
    )
    return partial(write_solid, path, solid, _camera_of(viewer))


def _camera_of(viewer: Any) -> Camera:
    camera = viewer.scene.camera
    away, up = np.array(camera.view_direction), np.array(camera.up_direction)
    right = np.cross(away, up) * (1 if camera.handedness.value == "right" else -1)
    return Camera(
        axes=np.array([right, -up, away]),
        centre=np.array(camera.center),
        size=np.array(viewer.canvas.size[::-1]) / camera.zoom,
        field_of_view=camera.perspective,
    )
