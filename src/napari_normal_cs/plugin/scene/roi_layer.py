"""A Shapes layer for the user to draw regions on. Once it is added, it is theirs."""

from typing import Any

from napari.layers import Shapes

from ..model.state import State

_EDGES_ACROSS = 200  # The image is this many times as wide as a region's edge.


def start_drawing(viewer: Any, state: State) -> None:
    """Hand the user the rectangle tool, on their selected Shapes layer or else on a new one."""
    if (source := state.source) is None:
        return
    state.set_view(state.view.with_some_layout(), is_drawing=False, is_probing=False)
    if not isinstance(layer := viewer.layers.selection.active, Shapes):
        layer = viewer.add_shapes(
            name="Regions",
            ndim=source.placement.ndim,
            face_color="transparent",
            edge_color="yellow",
            edge_width=max(source.shape) / _EDGES_ACROSS,
            **source.placement.options(),
        )
    layer.mode = "add_rectangle"
