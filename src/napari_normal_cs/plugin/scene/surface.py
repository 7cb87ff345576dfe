"""A volume's level surface and its normals, as layers of napari's 3-D view."""

from typing import Any

import numpy as np
from napari.layers import Surface, Vectors
from napari.utils import Colormap

from ...figures.arrows import ARROW_COLOUR
from ...figures.surface import LevelSurface
from ..model.sources import Source
from .tags import TAG, Role, Tag

_COLOUR = (0.75, 0.82, 0.9, 1.0)
_WIDTH = 0.11  # Of an arrow's length.


class SurfaceLayers:
    """Has a Surface and a Vectors layer in the viewer for as long as there is a surface."""

    def __init__(self, viewer: Any) -> None:
        self._viewer = viewer
        self._shown: LevelSurface | None = None
        self.layers: list[Any] = []

    def show(self, surface: LevelSurface | None, source: Source | None) -> None:
        """Bring the layers up to date."""
        if surface is self._shown:
            return
        self._shown, listed = surface, self._viewer.layers
        if surface is None or source is None or not len(surface.faces):
            gone, self.layers = self.layers, []
            for layer in gone:
                if layer in listed:
                    listed.remove(layer)
            return
        mesh = surface.vertices, surface.faces, np.zeros(len(surface.vertices))
        if self.layers:
            self.layers[0].data, self.layers[1].data = mesh, surface.arrows
        else:
            shared = {"metadata": {TAG: Tag(Role.MAP)}, "opacity": 1, **source.placement.options()}
            plain = Colormap([_COLOUR, _COLOUR], name="level surface")
            look = {"colormap": plain, "contrast_limits": (0, 1), "shading": "smooth"}
            self.layers = [
                Surface(mesh, **look, **shared),
                Vectors(surface.arrows, name="normals", vector_style="arrow", **shared),
            ]
        self.layers[0].name = f"level surface at {surface.value:.3g}"
        if len(surface.arrows):
            length = (
                np.linalg.norm(surface.arrows[0, 1] * source.placement.steps)
                / source.placement.steps.mean()
            )
            self.layers[1].edge_color, self.layers[1].edge_width = [ARROW_COLOUR], _WIDTH * length
        for layer in self.layers:
            if layer not in listed:
                listed.append(layer)
