"""Clicking a pixel to see the patches that it borrows from."""

from collections.abc import Iterator
from typing import TYPE_CHECKING, Any
from weakref import WeakMethod

import numpy as np
from magicgui.widgets import CheckBox
from matplotlib import colormaps
from qtpy.QtCore import QObject

from .. import layers
from ..layers import Picture, Tag
from .controls import tip

if TYPE_CHECKING:
    from .reconstruction import ReconstructionWidget

_CLICK_RADIUS = 3  # Screen pixels. A longer move is a pan.


class NeighbourProbe(QObject):
    """Draws lines from a clicked pixel to its graph neighbours, and marks them by weight."""

    def __init__(self, panel: "ReconstructionWidget") -> None:
        super().__init__(panel)
        self.panel = panel
        self.enabled = CheckBox(
            text="Click a pixel to see its neighbours",
            value=True,
            tooltip=tip("The heaviest link is yellow, and faint ones are purple."),
        )
        panel.form.add(None, self.enabled)
        # Weakly, so that the viewer does not keep a closed widget alive.
        handler = WeakMethod(self._on_press)
        panel.viewer.mouse_drag_callbacks.append(
            lambda *args: (alive := handler()) and alive(*args)
        )

    def show_at(self, position: Any) -> None:
        """Show the neighbours of the pixel at a position in the world, if it has any."""
        panel, frame = self.panel, self.panel.frame
        image = layers.owned(panel.viewer, panel.owner).get("reconstruction")
        if frame is None or image is None or frame.saved.result.graph is None:
            return
        result, place = frame.saved.result, frame.input.slice_placement
        pixel = np.round(image.world_to_data(position)).astype(int)
        if (pixel < 0).any() or (pixel >= image.data.shape).any():
            return
        others, weights = result.neighbours(*pixel[-2:])
        others = np.pad(others, ((0, 0), (place.leading, 0)))
        colours = colormaps["viridis"](weights / weights.max())
        lines = np.stack([np.broadcast_to(pixel, others.shape), others - pixel], axis=1)
        panel.easel.put(
            [
                Picture(
                    Tag(panel.owner, "links"),
                    "graph links",
                    lines,
                    place,
                    "vectors",
                    {"vector_style": "line", "edge_width": 0.2, "opacity": 1},
                    {"edge_color": colours},
                ),
                Picture(
                    Tag(panel.owner, "neighbours"),
                    "graph neighbours",
                    others,
                    place,
                    "points",
                    {"symbol": "square", "size": 1, "border_width": 0},
                    {"face_color": colours, "features": {"weight": weights}},
                ),
            ]
        )
        panel.say(
            f"Pixel ({pixel[-2]}, {pixel[-1]}) has {len(weights)} neighbours, with weights from "
            f"{weights.min():.3f} to {weights.max():.3f} (yellow)."
        )

    def _on_press(self, viewer: Any, event: Any) -> Iterator[None]:
        start, position = np.array(event.pos), event.position
        yield
        while event.type == "mouse_move":
            yield
        is_click = np.abs(start - event.pos).max() <= _CLICK_RADIUS
        if is_click and self.enabled.value and not self.panel.retired:
            self.show_at(position)
