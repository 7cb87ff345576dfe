"""Text on a pane. napari's own shows only a layer's name, made unique, and on one line."""

from collections.abc import Callable
from typing import Any

from napari._vispy.overlays.text import VispyLayerNameOverlay
from napari._vispy.utils.text import get_text_metrics
from napari._vispy.utils.visual import overlay_to_visual
from napari.components.overlays import TextOverlay

_MARGINS = 24  # Screen pixels, at both sides together.
_POINTS_TO_PIXELS = 96 / 72
_LETTERS_TO_A_BLANK = 16


class Caption(TextOverlay):
    """Text that is broken into lines to fit a pane, which is `width` screen pixels wide."""

    width: float = float("inf")

    @classmethod
    def on(cls, layer: Any, position: str, **look: Any) -> "Caption":
        """Give a layer a caption, which napari then keeps in the layer's cell of the grid."""
        caption = layer._overlays[f"caption {position}"] = cls(position=position, **look)
        return caption

    def say(self, text: str) -> None:
        """Show text, or nothing."""
        self.text, self.visible = text, bool(text)


class _CaptionVisual(VispyLayerNameOverlay):
    overlay: Caption

    def _connect_events(self) -> None:
        self.overlay.events.text.connect(self._on_text_change)
        self.overlay.events.width.connect(self._on_text_change)

    def _on_text_change(self) -> None:
        room = (self.overlay.width - _MARGINS) / _POINTS_TO_PIXELS
        measure = get_text_metrics(self.node).horizontalAdvance
        lines = _wrapped(self.overlay.text, lambda line: measure(_padded(line)) <= room)
        self.node.text = "\n".join(map(_padded, lines))
        self._on_position_change()


overlay_to_visual[Caption] = _CaptionVisual


def _padded(line: str) -> str:
    """Add blanks, since napari draws text a few percent wider than it makes the backing."""
    return line + "\N{NO-BREAK SPACE}" * -(-len(line) // _LETTERS_TO_A_BLANK)


def _wrapped(text: str, fits: Callable[[str], bool]) -> list[str]:
    """Break text into lines: between its parts, which two spaces divide, or else between words."""
    lines: list[str] = []
    for part in text.split("  "):
        for at, piece in enumerate([part] if fits(part) else part.split(" ")):
            gap = " " if at else "  "
            if lines and fits(lines[-1] + gap + piece):
                lines[-1] += gap + piece
            else:
                lines.append(piece)
    return lines
