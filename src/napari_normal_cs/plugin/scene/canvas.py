"""What panes need of napari's canvas and it has no public way to do.

napari draws a layer once, in one cell of its grid, and only if the layer is in the list. Here the
cells are grouped anew, and a layer gets a further visual for each other cell that it lies over.
"""

from collections.abc import Callable, Sequence
from typing import Any

from napari._vispy import canvas as napari_canvas
from napari._vispy.utils.visual import create_vispy_layer
from napari.components.grid import GridCanvas
from napari.layers import Labels, Points, Shapes

from .tags import TAG, Role, tag_in

_OVER_THE_IMAGE = 0.5  # napari draws a cell's own layers in the order 0, 1, 2...


def is_drawing(layer: Any) -> bool:
    """Whether a layer is the user's shapes, points or labels, which lie over every pane."""
    return isinstance(layer, Shapes | Points | Labels) and TAG not in layer.metadata


class PaneGrid(GridCanvas):
    """A grid with a cell for each layer, from the top of the list down.

    The mask shares the cell of the layer beneath it, and drawings lie on top in the first cell.
    """

    def contents_at(self, position: tuple[int, int], layers: Sequence[Any]) -> tuple[int, ...]:
        """Return the indices of the layers in a cell, in the order in which they are drawn."""
        there = super().contents_at(position, layers)
        return tuple(sorted(there, key=lambda index: is_drawing(layers[index])))

    def _viewbox_groups(self, layers: Sequence[Any]) -> tuple[dict[int, int], list[int]]:
        group_of, drawings, occupied, group = {}, [], set(), 0
        for index, layer in enumerate(layers):
            if is_drawing(layer):
                drawings.append(index)
                continue
            tag = tag_in(layer.metadata)
            group -= not (tag and tag.role is Role.MASK)
            group_of[index] = group
            if layer.visible:
                occupied.add(group)
        groups = sorted(occupied) or [0]
        return group_of | dict.fromkeys(drawings, groups[0]), groups


def group_for_panes(grid: GridCanvas, is_wanted: bool) -> None:
    """Have a viewer's grid, which cannot be replaced, group layers as panes or in its own way."""
    object.__setattr__(grid, "__class__", PaneGrid if is_wanted else GridCanvas)


class Echoes:
    """Draws arrows, which are in no list, over their panes, and drawings over all but the first.

    `arrows` gives the Vectors layer of each pane's image layer.
    """

    def __init__(self, viewer: Any, canvas: Any, arrows: Callable[[], dict[Any, Any]]) -> None:
        self._viewer, self._canvas, self._arrows = viewer, canvas, arrows
        self._visuals: dict[tuple[Any, int], Any] = {}
        # vispy unclips a visual from its last cell only if that still exists.
        self._cells: list[Any] = []
        canvas.events.draw.connect(self.update, position="first")

    def update(self, event: Any = None) -> None:
        """Follow the grid, whose cells napari makes anew whenever its shape changes."""
        viewer, cells, wanted = self._viewer, list(self._canvas.grid_views), self._wanted()
        for key in self._visuals.keys() - wanted.keys():
            self._visuals.pop(key).close()
        units = viewer.layers.extent.units if wanted else None
        for (layer, number), order in wanted.items():
            if layer not in viewer.layers:
                layer._slice_dims(viewer.dims)
            if (visual := self._visuals.get((layer, number))) is None:
                visual = create_vispy_layer(layer, font_info=self._canvas.font_info())
                self._visuals[layer, number] = visual
            if visual.node.parent is not cells[number].scene or visual.order != order:
                visual.order, visual.node.parent = order, cells[number].scene
            if visual.world_units != (units or layer.units)[-layer.ndim :]:
                visual.world_units = units
        self._cells = cells

    def _wanted(self) -> dict[tuple[Any, int], float]:
        """Return the order in which to draw each layer in each cell, which goes by its number."""
        layers, grid = self._viewer.layers, self._viewer.canvas.grid
        if not (isinstance(grid, PaneGrid) and grid.enabled):
            return {}
        arrows, wanted = self._arrows(), {}
        drawings = [layer for layer in layers if layer.visible and is_drawing(layer)]
        group_of, groups = grid._viewbox_groups(layers)
        count = len(self._canvas.grid_views)
        for index, layer in enumerate(layers):
            if layer.visible and layer in arrows and arrows[layer].visible and count:
                wanted[arrows[layer], groups.index(group_of[index]) % count] = _OVER_THE_IMAGE
        for number in range(1, min(len(groups), count)):
            wanted |= {(each, number): at for at, each in enumerate(drawings, len(layers))}
        return wanted


def allow_mixed_units(canvas: Any, is_allowed: Callable[[], bool]) -> None:
    """Spare the user napari's warning that one layer is in pixels and another in lengths.

    It would come again with every pane, though panes show one input at a time, in its own units.
    """
    update = canvas._update_world_units

    def update_quietly() -> None:
        warn = napari_canvas.show_warning
        if is_allowed():
            napari_canvas.show_warning = lambda message: None
        try:
            update()
        finally:
            napari_canvas.show_warning = warn

    canvas._update_world_units = update_quietly
