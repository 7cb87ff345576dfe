"""Borrowing napari's grid for the panes, and giving it back."""

from typing import Any

import numpy as np

from ...figures.picture import Viewport, outline
from ..model.sources import Source
from .canvas import group_for_panes
from .world_units import world_scale

# Panes take no notice of the stride, but at 1 napari would rebuild the captions of a hidden one.
_SETTINGS = {"stride": -2, "shape": (-1, -1), "spacing": 3.0, "enabled": True}
_MARGIN = 0.98  # Of a pane, which the whole image fills.


class Grid:
    """Holds what the panes displace: the user's grid settings, and which layers were visible."""

    def __init__(self, viewer: Any) -> None:
        self._viewer, self._grid = viewer, viewer.canvas.grid
        self._users_settings: dict[str, Any] | None = None
        self._hidden: set[Any] = set()
        self._covered: set[Any] = set()

    @property
    def is_borrowed(self) -> bool:
        """Whether it has our settings."""
        return self._users_settings is not None

    @property
    def was_switched_off(self) -> bool:
        """Whether the user has turned it off under the panes."""
        return self.is_borrowed and not self._grid.enabled

    def borrow(self) -> None:
        """Set it up for the panes."""
        if self._users_settings is None:
            self._users_settings = {name: getattr(self._grid, name) for name in _SETTINGS}
            group_for_panes(self._grid, True)
            self._apply(_SETTINGS)

    def give_back(self) -> None:
        """Restore the user's settings."""
        if self._users_settings is not None:
            settings = self._users_settings | ({} if self._grid.enabled else {"enabled": False})
            self._users_settings = None
            group_for_panes(self._grid, False)
            self._apply(dict(reversed(settings.items())))

    def cover(self, layers: list[Any]) -> None:
        """Hide these layers, and show again any others that were hidden here.

        A layer that the user shows meanwhile is left in view.
        """
        for layer in self._hidden.difference(layers):
            layer.visible = True
        newly = [layer for layer in layers if layer not in self._covered and layer.visible]
        self._hidden = self._hidden.intersection(layers).union(newly)
        self._covered = set(layers)
        for layer in newly:
            layer.visible = False

    def hides(self, layer: Any) -> bool:
        """Whether a layer is hidden only for as long as it is covered."""
        return layer in self._hidden

    def covers(self, layer: Any) -> bool:
        """Whether a layer was among those to hide."""
        return layer in self._covered

    def home_zoom(self, source: Source) -> float:
        """Return the zoom at which a source's whole plane fills a pane."""
        extent = np.ptp(outline(source.shape, source.screen_matrix), axis=0)
        return _MARGIN * float(np.min(np.maximum(self.pane_size(), 1) / extent)) / self.unit(source)

    def go_home(self, source: Source) -> None:
        """Show a source's whole plane."""
        camera = self._viewer.scene.camera
        camera.center, camera.zoom = (0, *self._middle(source)), self.home_zoom(source)

    def is_centred_on(self, source: Source) -> bool:
        """Whether the middle of the view is that of a source's plane, to within a screen pixel."""
        camera = self._viewer.scene.camera
        return bool(np.abs(self._middle(source) - camera.center[-2:]).max() * camera.zoom < 1)

    def unit(self, source: Source) -> float:
        """Return how many of the camera's units make one of a source's."""
        return float(world_scale(self._viewer, source.placement)[source.axes[1]])

    def misses(self, source: Source) -> bool:
        """Whether the middle of the view lies outside a source's plane."""
        middle = self.viewport(source).bounds.mean(0)
        first, last = outline(source.shape, source.screen_matrix)
        return bool(np.any((middle < first) | (middle > last)))

    def viewport(self, source: Source) -> Viewport:
        """Return the part of a source's plane that each pane shows."""
        camera, to_screen = self._viewer.scene.camera, source.to_screen
        origin = source.plane.placement.matrix[list(source.axes), -1]
        unit = self.unit(source)
        centre = to_screen @ (np.abs(to_screen) @ camera.center[-2:] / unit - origin)
        half = self.pane_size() / 2 / (zoom := camera.zoom * unit)
        return Viewport(
            shape=source.shape,
            matrix=source.screen_matrix,
            bounds=np.array([centre - half, centre + half]),
            zoom=zoom,
            unit=source.unit,
        )

    def pane_size(self) -> Any:
        """Return the height and width of a pane, in screen pixels."""
        return np.array(self._viewer.canvas.viewbox_size(self._viewer.layers), float)

    def _middle(self, source: Source) -> Any:
        """Return the middle of a source's plane, as the camera's centre would have it."""
        middle = source.plane.embed_points((np.array(source.shape) - 1) / 2)
        centre = (source.plane.placement.matrix @ [*middle, 1])[list(source.axes)]
        return np.abs(source.to_screen) @ centre * self.unit(source)

    def _apply(self, settings: dict[str, Any]) -> None:
        for name, value in settings.items():
            setattr(self._grid, name, value)
