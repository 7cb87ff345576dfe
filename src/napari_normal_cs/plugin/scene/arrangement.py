"""Keeping the layer list in step with the model: the panes on top, and results beside inputs."""

from itertools import takewhile
from typing import Any

from napari.layers import Image, Labels

from ..model.history import forget_run, keep_run
from ..model.runs import RunRecord
from ..model.screen import PaneView, overlaid_runs, shown_panes, standing_results
from ..model.sources import Source
from ..model.state import State
from ..model.view import Layout
from ..model.viewing import set_layout, set_panes
from .canvas import is_drawing
from .grid import Grid
from .layers import ArrowLayer, Follower, ImageLayer, MaskLayer
from .panes import PaneLayers
from .tags import TAG
from .watcher import key_of

_SHARED = ("contrast_limits", "gamma", "colormap")  # Among the panes that show intensities.


class Arrangement:
    """Owns our layers. `update` makes them what the model describes."""

    def __init__(self, viewer: Any, state: State) -> None:
        self._viewer, self._state = viewer, state
        self.grid = Grid(viewer)
        self.panes: list[PaneLayers] = []
        self.results: dict[RunRecord, ImageLayer] = {}
        self._given: dict[RunRecord, Any] = {}  # Results that the user renamed, and so took over.
        self._overlaid: list[RunRecord] = []  # Those whose results are in view, with no panes.
        self._placed: list[Any] = []  # Our layers that we have put in the list.
        self._looks: dict[Any, dict[str, Any]] = {}  # What the user set on a source's panes.
        self._framed: tuple[Any, ...] | None = None
        self._framed_key: str | None = None
        self.is_updating = False

    def is_ours(self, layer: Any) -> bool:
        """Whether a layer only shows the model. A kept result is the user's too."""
        results = (each.layer for run, each in self.results.items() if not run.is_kept)
        return layer in results or any(layer in pane.layers for pane in self.panes)

    def pane_at(self, place: tuple[int, int] | None) -> PaneView | None:
        """Return the pane at a row and column of the grid."""
        layers, grid = self._viewer.layers, self._viewer.canvas.grid
        there = [layers[index] for index in grid.contents_at(place, layers)]
        return next((pane.shown for pane in self.panes if pane.image.layer in there), None)

    def arrows(self) -> dict[Any, Any]:
        """Return the layer of arrows that belongs over each pane's image layer."""
        with_arrows = (pane for pane in self.panes if isinstance(pane.overlay, ArrowLayer))
        return {pane.image.layer: pane.overlay.layer for pane in with_arrows}

    def update(self, *, is_outside: bool = False) -> None:
        """Take note of what the user did to our layers, and then bring them up to date.

        `is_outside` says that the slice in view misses the input.
        """
        self._heed_user()
        state, layers, self.is_updating = self._state, self._viewer.layers, True
        try:
            self._give_up_renamed()
            before = self.grid.home_zoom(state.source) if state.source else None
            results = [each for each in standing_results(state) if each.run not in self._given]
            self._take(shown_panes(state, is_outside=is_outside), results)
            if self._is_misplaced():
                self._place()
            for pane in self.panes:
                self._show_pane(pane)
            self._cover()
            self._raise_drawing()
            self._frame(before)
            self.fit_captions()
        finally:
            # Only now are the names free that panes have swapped.
            for each in self._followers():
                each.claim_name({layer.name for layer in layers if layer is not each.layer})
            self.is_updating = False

    def fit_captions(self) -> None:
        """Fit the panes' captions to their width."""
        width = float(self.grid.pane_size()[1])
        for pane in self.panes:
            pane.fit_captions(width)

    def share_look(self, event: Any) -> None:
        """Give all panes of intensities the contrast or the colours that the user gave one."""
        pane = next((each for each in self.panes if each.image.layer is event.source), None)
        if not self.is_updating and pane is not None and pane.shown.has_intensities:
            value, source = getattr(event.source, event.type), pane.shown.source
            look = self._looks.setdefault((source.key, source.appearance), {})
            look[event.type] = value.name if event.type == "colormap" else value
            self._state.changed.emit()

    def _heed_user(self) -> None:
        state, layers = self._state, self._viewer.layers
        for run, result in list(self.results.items()):
            if result.layer not in layers:
                del self.results[run]
                keep_run(state, run, False) if run.is_kept else forget_run(state, run)
            elif run.is_kept and run.input.source.key not in state.sources:
                del self.results[run]  # With its input gone, it is only the user's.
                self._placed.remove(result.layer)
        is_same_input = all(pane.shown.source.key in state.sources for pane in self.panes)
        gone = [pane.shown.pane for pane in self.panes if pane.image.layer not in layers]
        self.panes = [pane for pane in self.panes if pane.image.layer in layers]
        if is_same_input and self.grid.was_switched_off:
            set_layout(state, Layout.OFF)
        elif is_same_input and gone:
            set_panes(state, [pane for pane in state.panes if pane not in gone])
        for pane in self.panes:
            if isinstance(pane.overlay, MaskLayer) and pane.overlay.layer not in layers:
                pane.renew(pane.overlay)

    def _followers(self) -> list[Follower]:
        return [*self.results.values(), *(each for pane in self.panes for each in pane.listed)]

    def _give_up_renamed(self) -> None:
        """Leave each layer that the user has renamed to them, as it is. Its pane gets another."""
        layers = self._viewer.layers
        self._given = {run: layer for run, layer in self._given.items() if layer in layers}
        renamed = [each for each in self._followers() if each.is_renamed and each.layer in layers]
        for run, result in list(self.results.items()):
            if result in renamed:
                self._given[run] = self.results.pop(run).layer
        for pane in self.panes:
            for part in set(pane.listed).intersection(renamed):
                pane.renew(part)
        for each in renamed:
            layer, selected = each.layer, set(layers.selection)
            self._placed.remove(layer)
            if isinstance(each, ImageLayer):
                each.title.visible = each.note.visible = False
            if key_of(layer) not in self._state.sources:
                with layers.batched_update():  # It arrives as any layer of theirs does.
                    index = layers.index(layer)
                    layers.insert(index, layers.pop(index))
                layers.selection = selected
            self._state.say(f"{layer.name} is your own layer now, and no run will change it.")

    def _take(self, panes: list[PaneView], results: list[PaneView]) -> None:
        for pane, shown in zip(self.panes, panes, strict=False):
            pane.take(shown)
        self.panes = [*self.panes[: len(panes)], *map(PaneLayers, panes[len(self.panes) :])]
        old, self.results = self.results, {}
        wanted = [shown.run for shown in results]
        spare = [each for run, each in old.items() if run not in wanted and not run.is_kept]
        for shown in results:
            assert shown.run is not None
            # A new run of a source takes over the last one's layer, and so the user's settings.
            heirs = (each for each in spare if each.shown.source.key == shown.source.key)
            layer = old.get(shown.run) or next(heirs, None)
            spare = [each for each in spare if each is not layer]
            self.results[shown.run] = layer if layer and layer.suits(shown) else ImageLayer(shown)
            self.results[shown.run].show(shown)

    def _pane_layers(self) -> list[Any]:
        return [layer for pane in reversed(self.panes) for layer in pane.layers]

    def _drawings_on_top(self) -> list[Any]:
        """Return the user's drawings that no other layer of theirs lies over, bottom up."""
        theirs = [layer for layer in self._viewer.layers if layer not in self._placed]
        return list(takewhile(is_drawing, reversed(theirs)))[::-1]

    def _is_misplaced(self) -> bool:
        on_top = self._pane_layers()
        layers = [layer for layer in self._viewer.layers if not is_drawing(layer)]
        wanted = {*on_top, *(each.layer for each in self.results.values())}
        is_on_top = layers[len(layers) - len(on_top) :] == on_top
        return wanted != set(self._placed) or not is_on_top or self.grid.is_borrowed != bool(on_top)

    def _place(self) -> None:
        layers, on_top, source = self._viewer.layers, self._pane_layers(), self._state.source
        selected = set(layers.selection)
        wanted = [*(each.layer for each in self.results.values()), *on_top]
        for pane in self.panes:  # Styling costs far less before a layer is on the canvas.
            if not any(layer in layers for layer in pane.layers):
                self._show_pane(pane)
        with layers.batched_update():
            for layer in self._placed:
                if layer not in wanted and layer in layers:
                    layers.remove(layer)
            drawings = self._drawings_on_top()
            for result in self.results.values():
                if result.layer not in layers:
                    layers.insert(self._index_for(result.shown, drawings), result.layer)
            self._stack_on_top([*on_top, *drawings] if on_top else [])
            self._placed = wanted
            self._cover()
            self.grid.borrow() if on_top else self.grid.give_back()
        the_input = {layer for layer in layers if source and key_of(layer) == source.key}
        layers.selection = selected.intersection(layers) or the_input

    def _stack_on_top(self, on_top: list[Any]) -> None:
        """Put layers at the top of the list, in order, with few moves."""
        layers = self._viewer.layers
        for index, layer in enumerate(each for each in list(layers) if each not in on_top):
            if layers[index] is not layer:
                layers.move(layers.index(layer), index)
        for index, layer in enumerate(on_top, sum(each not in on_top for each in layers)):
            if layer not in layers:
                layers.insert(index, layer)
                for name in _SHARED if isinstance(layer, Image) else ():
                    getattr(layer.events, name).connect(self.share_look)
            elif layers[index] is not layer:
                layers.move(layers.index(layer), index)

    def _raise_result(self, result: ImageLayer) -> None:
        """Bring a kept result out from under the images that were opened after it."""
        layers = self._viewer.layers
        if result.layer in layers:
            index = self._index_for(result.shown, self._drawings_on_top())
            layers.move(layers.index(result.layer), index)

    def _raise_drawing(self) -> None:
        """Put a guide that is being drawn over the result."""
        layers, key = self._viewer.layers, self._state.drawing
        if key is not None and not self.panes and key_of(layers[-1]) != key:
            layers.move([key_of(layer) for layer in layers].index(key), len(layers))

    def _index_for(self, shown: PaneView, drawings: list[Any]) -> int:
        """A channel's result lies right on it, to mix. Any other lies just under the drawings."""
        layers, source = self._viewer.layers, shown.source
        is_channel = any(each.is_channel_with(source) for each in self._state.inputs())
        keys = [key_of(layer) for layer in layers]
        if is_channel:
            return keys.index(source.key) + 1
        return layers.index(drawings[0]) if drawings else len(layers)

    def _show_pane(self, pane: PaneLayers) -> None:
        state, source = self._state, pane.shown.source
        is_visible = (
            state.view.enlarged == pane.shown.pane or state.view.enlarged not in state.panes
        )
        pane.show(state.view, is_visible, **self._looks.get((source.key, source.appearance), {}))

    def _cover(self) -> None:
        """Hide what the panes stand in for or, with them off, what results do."""
        state, ours = self._state, set(self._placed)
        has_surface = state.view.is_3d and state.volume is not None and state.is_attended
        overlaid = [] if self.panes or has_surface else overlaid_runs(state)
        for run, result in self.results.items():
            if run in overlaid and not result.layer.visible and run not in self._overlaid:
                self._raise_result(result)
            result.set("visible", run in overlaid)
        self._overlaid = overlaid
        others = [layer for layer in self._viewer.layers if layer not in ours]
        if has_surface:
            self.grid.cover([layer for layer in others if isinstance(layer, Image)])
        elif not self.panes:
            standing = self.results.keys() | self._given.keys()
            mixed = {run.input.source.key for run in overlaid if run in standing}
            mixed = {key for key in mixed if state.sources[key].mixes}
            self.grid.cover([layer for layer in others if key_of(layer) in mixed])
        elif self._framed is None or not self._framed[0]:
            is_region = (is_drawing(layer) and not isinstance(layer, Labels) for layer in others)
            pairs = zip(others, is_region, strict=True)
            self.grid.cover([layer for layer, stays in pairs if not stays])
        else:  # What is added now is meant to be seen, unless it is an input.
            is_input = (isinstance(layer, Image) or TAG in layer.metadata for layer in others)
            pairs = zip(others, is_input, strict=True)
            self.grid.cover([layer for layer, hide in pairs if hide or self.grid.covers(layer)])

    def _frame(self, home_before: float | None) -> None:
        """Show a new input whole, and keep the same part of it in view as the panes change."""
        source, before, key_before = self._state.source, self._framed, self._framed_key
        self._framed_key = source.key if source else None
        if source is None or home_before is None:
            self._framed = None
            return
        place = source.shape, source.axes, source.placement, self.grid.unit(source)
        self._framed = bool(self.panes), place
        if self._viewer.dims.ndisplay != 2:
            return
        begins_drawing = self._state.drawing and before and before[0] and not self.panes
        has_moved = before is None or before[1] != self._framed[1]
        is_sought = key_before not in (None, source.key) or self._looks_elsewhere(source)
        if begins_drawing or (
            has_moved and (self.panes or (is_sought and self._state.is_attended))
        ):
            self.grid.go_home(source)
        elif (home := self.grid.home_zoom(source)) != home_before:
            self._viewer.scene.camera.zoom *= home / home_before

    def _looks_elsewhere(self, source: Source) -> bool:
        """Whether the view misses an input, or is still where napari put it for an earlier layer.

        napari frames only the first layer that is opened. Any other view is the user's own choice.
        """
        is_on_another = any(map(self.grid.is_centred_on, self._state.inputs()))
        return self.grid.misses(source) or (is_on_another and not self.grid.is_centred_on(source))

    def mask_layer(self) -> MaskLayer | None:
        """Return the mask's layer, if a pane has it."""
        overlays = (pane.overlay for pane in self.panes)
        return next((each for each in overlays if isinstance(each, MaskLayer)), None)
