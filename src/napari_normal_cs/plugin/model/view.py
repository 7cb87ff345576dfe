"""What the user has chosen to see."""

from dataclasses import dataclass, replace
from enum import StrEnum
from typing import Self

from ...figures.arrows import ArrowStyle
from ...trust.probing import CONTRAST, RADIUS
from .pictures import CONTENTS
from .runs import RunRecord
from .snapshots import Field

MOST_PANES = 12
Point = tuple[float, float]  # A row and a column of the image.


@dataclass(frozen=True)
class Pane:
    """One of `CONTENTS`: of the current run or, if one is given, always of that `run`."""

    content: str
    run: RunRecord | None = None

    @property
    def follows_the_run(self) -> bool:
        """Whether it changes with every new run."""
        return self.run is None and not CONTENTS[self.content].of_input


RESULT, KSPACE = Pane("result"), Pane("k-space and mask")


class Layout(StrEnum):
    """A set of panes."""

    OVERVIEW = "overview"
    NORMALS = "normals"
    OVERLAY = "normals overlaid"
    FLOW = "flow of level sets"
    TRUST = "what to trust"
    PROBE = "probe"
    CHANGES = "last change"
    SAMPLING = "sampling"
    COMPARISON = "comparison"
    CUSTOM = "your choice"
    OFF = "off"


# With a reference, and without.
_LAYOUTS = {
    Layout.OVERVIEW: (
        ("reference", "zero-filled", "result", "error"),
        ("zero-filled", "result", "what the method changed", "k-space residual"),
    ),
    Layout.NORMALS: (
        ("start's normals", "result's normals", "true normals", "angle improved"),
        ("start's normals", "result's normals", "angle turned", "coherence"),
    ),
    Layout.OVERLAY: (
        (
            "start's and result's normals",
            "true and result's normals",
            "angle turned",
            "angle to true normals",
        ),
        ("start's and result's normals", "angle turned"),
    ),
    Layout.FLOW: (
        ("start's flow", "result's flow", "true flow", "angle improved"),
        ("start's flow", "result's flow", "result", "angle turned"),
    ),
    Layout.TRUST: (
        ("true error", "expected error", "measured part", "inferred part"),
        ("result", "expected error", "measured part", "inferred part"),
    ),
    Layout.PROBE: (("result", "result with the probe", "probe"),) * 2,
    Layout.CHANGES: (
        ("previous run", "result", "difference from previous run", "error"),
        ("previous run", "result", "difference from previous run", "what the method changed"),
    ),
    Layout.SAMPLING: (
        ("reference", "zero-filled", "result", "k-space and mask"),
        ("zero-filled", "result", "what the method changed", "k-space and mask"),
    ),
}
_RESTORATION = "zero-filled", "result", "what was removed", "residual in noise units"
_PLAIN_ARROWS = ArrowStyle()
_WITH_ARROWS = frozenset(Pane(name) for name, each in CONTENTS.items() if each.has_arrows)


@dataclass(frozen=True, kw_only=True)
class View:
    """The panes, and what is drawn on them. It is replaced and never changed.

    Attributes
    ----------
    layout, custom
        The set of panes, which is None until one is needed; and those of `Layout.CUSTOM`.
    compared, before_comparison
        The panes of `Layout.COMPARISON`, and the layout that comes back after it.
    mask_in_front
        Whether the mask's controls are in view, so that the mask must be too.
    enlarged
        The pane that is shown alone, if any.
    arrows, field, style
        The panes that have arrows, which normals a result's are, and how they are drawn.
    step
        The outer step in view, or None for the last.
    line, is_drawing
        The ends of the profile's line, and whether the next drag draws it.
    picked, picks_pixels
        The pixel whose similar patches are shown, and whether a click picks it.
    is_probing, to_probe, spot_radius, spot_contrast
        Whether a click adds a probe; the pixel that is waiting for one; and its size and contrast.
    is_3d, level
        Whether napari shows three axes; and a volume's level surface then, as an intensity.
        None is the level that best divides it in two.
    """

    layout: Layout | None = None
    custom: tuple[Pane, ...] = ()
    compared: tuple[Pane, ...] = ()
    before_comparison: Layout | None = None
    mask_in_front: bool = False
    enlarged: Pane | None = None
    arrows: frozenset[Pane] = _WITH_ARROWS
    field: Field = Field.REGULARISED
    style: ArrowStyle = _PLAIN_ARROWS
    step: int | None = None
    line: tuple[Point, Point] | None = None
    is_drawing: bool = False
    picked: tuple[int, int] | None = None
    picks_pixels: bool = True
    is_probing: bool = False
    to_probe: tuple[int, int] | None = None
    spot_radius: float = RADIUS
    spot_contrast: float = CONTRAST
    is_3d: bool = False
    level: float | None = None

    def panes(
        self, *, has_reference: bool, is_restoration: bool = False, has_estimate: bool = False
    ) -> tuple[Pane, ...]:
        """Return the panes, in reading order. An estimate of the error takes that pane's place."""
        if self.layout is Layout.OVERVIEW and not has_reference:
            *first, last = _RESTORATION if is_restoration else _LAYOUTS[self.layout][1]
            return tuple(map(Pane, [*first, "expected error" if has_estimate else last]))
        if self.layout in _LAYOUTS:
            return tuple(map(Pane, _LAYOUTS[self.layout][not has_reference]))
        if self.layout is Layout.COMPARISON:
            return self.compared
        return self.custom if self.layout is Layout.CUSTOM else ()

    def with_some_layout(self) -> Self:
        """Return the view with the overview's panes, unless others were chosen."""
        return replace(self, layout=self.layout or Layout.OVERVIEW)

    def with_panes(self, panes: list[Pane]) -> Self:
        """Return the view with these panes, each once."""
        unique = tuple(dict.fromkeys(panes))[:MOST_PANES]
        if self.layout is Layout.COMPARISON:
            return replace(self if unique else self.without_comparison(), compared=unique)
        return replace(self, layout=Layout.CUSTOM if unique else Layout.OFF, custom=unique)

    def with_comparison(self, panes: list[Pane]) -> Self:
        """Return the view with these panes for a while. The user's own are kept."""
        before = self.without_comparison().layout
        view = replace(self, layout=Layout.COMPARISON, before_comparison=before, enlarged=None)
        return view.with_panes(panes)

    def without_comparison(self) -> Self:
        """Return the view with the layout that a comparison took the place of."""
        if self.layout is not Layout.COMPARISON:
            return self
        is_spent = self.before_comparison is Layout.CUSTOM and not self.custom
        return replace(self, layout=None if is_spent else self.before_comparison).with_some_layout()

    def with_arrows(self, pane: Pane, wanted: bool) -> Self:
        """Return the view with a pane's arrows on or off."""
        return replace(self, arrows=self.arrows | {pane} if wanted else self.arrows - {pane})

    def among(self, runs: list[RunRecord]) -> Self:
        """Return the view without the panes of any runs but these."""
        custom = tuple(pane for pane in self.custom if pane.run is None or pane.run in runs)
        arrows = frozenset(pane for pane in self.arrows if pane.run is None or pane.run in runs)
        is_spent = len(custom) < min(len(self.custom), 2) and self.layout is Layout.CUSTOM
        layout = Layout.OVERVIEW if is_spent else self.layout
        view = replace(self, layout=layout, custom=custom, arrows=arrows)
        compared = tuple(pane for pane in self.compared if pane.run is None or pane.run in runs)
        if len(compared) < min(len(self.compared), 2):
            view, compared = view.without_comparison(), ()
        return replace(view, compared=compared)
