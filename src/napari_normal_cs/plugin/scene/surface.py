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
        self._kinds: dict[type, tuple[Any, str]] = {}  # Each layer, and the name that it was given.

    @property
    def layers(self) -> list[Any]:
        """Its layers. One that the user has renamed is theirs, and is not among them."""
        return [layer for layer, name in self._kinds.values() if layer.name == name]

    def show(self, surface: LevelSurface | None, source: Source | None) -> None:
        """Bring the layers up to date."""
        if surface is self._shown:
            return
        self._shown, listed = surface, self._viewer.layers
        selected, ours = set(listed.selection), {type(layer): layer for layer in self.layers}
        if surface is None or source is None or not len(surface.faces):
            self._kinds = {}
            for layer in ours.values():
                if layer in listed:
                    listed.remove(layer)
            return
        mesh = surface.vertices, surface.faces, np.zeros(len(surface.vertices))
        shared = {"metadata": {TAG: Tag(Role.MAP)}, "opacity": 1, **source.placement.options()}
        if Surface in ours:
            ours[Surface].data = mesh
        else:
            plain = Colormap([_COLOUR, _COLOUR], name="level surface")
            look = {"colormap": plain, "contrast_limits": (0, 1), "shading": "smooth"}
            ours[Surface] = Surface(mesh, **look, **shared)
        if Vectors in ours:
            ours[Vectors].data = surface.arrows
        else:
            ours[Vectors] = Vectors(surface.arrows, name="normals", vector_style="arrow", **shared)
        ours[Surface].name = f"level surface at {surface.value:.3g}"
        if len(surface.arrows):
            steps = source.placement.steps
            length = np.linalg.norm(surface.arrows[0, 1] * steps) / steps.mean()
            ours[Vectors].edge_color, ours[Vectors].edge_width = [ARROW_COLOUR], _WIDTH * length
        for layer in ours.values():
            if layer not in listed:
                listed.append(layer)
        listed.selection = selected
        self._kinds = {kind: (layer, layer.name) for kind, layer in ours.items()}
