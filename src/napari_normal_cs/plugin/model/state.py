"""All that the widgets and the scene show, and the edits that they can make to it."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass, replace
from functools import wraps
from typing import Any

import numpy as np
from psygnal import Signal

from ...acquisition.arrays import Array
from ...io.recipes import Recipe
from ...methods.parameters import Params
from .inputs import Input, InputPreview
from .parameters import Parameters
from .runs import Origin, RunList, RunRecord, saved_run
from .sampling import ArrayInput, Sampling, Task, fits, fitted_mask
from .snapshots import ResultSnapshot
from .sources import Question, Source
from .view import RESULT, Content, Layout, Pane, View

NO_INPUT = "There is no input: open an image or a scan, or pick a sample."
_PATTERN = {"kind", "ratio", "centre", "trajectory"}  # Changing one of these draws the mask afresh.


@dataclass(frozen=True)
class Message:
    """Something to tell the user, until their next action."""

    text: str = ""
    is_error: bool = False


def reporting(action: Callable[..., None]) -> Callable[..., None]:
    """Make a method of something with a `state` show bad input in the status line."""

    @wraps(action)
    def guarded(self: Any, *args: Any, **options: Any) -> None:
        try:
            action(self, *args, **options)
        except (ValueError, OSError) as error:
            self.state.fail(error)

    return guarded


class State:
    """One viewer's input, settings, runs and view. Every edit ends by emitting `changed`.

    Attributes
    ----------
    sources, source
        The user's layers by key, and the one that is the input.
    preview
        The latest input that was measured, with its measurement unless that failed.
    is_live, is_working
        Whether every change runs again, and whether a reconstruction is under way.
    is_attended
        Whether any of our widgets is open. If none is, the viewer is the user's again.
    mask_in_front
        Whether the mask's controls are in view, so that the mask must be too.
    centre
        The input's row and column in the middle of the panes. It changes with no signal.
    """

    changed = Signal()
    settings_changed = Signal()  # The next run would differ.
    input_left = Signal()  # Another layer is the input, or none.
    slice_wanted = Signal(Source)  # The sliders should go where they were in this snapshot.
    controls_wanted = Signal(str)  # This method's widget should come to the front.
    failed = Signal(Exception)

    def __init__(self) -> None:
        self.sources: dict[str, Source] = {}
        self.source: Source | None = None
        self.sampling = Sampling()
        self.parameters = Parameters()
        self.preview: tuple[Input, InputPreview | None] | None = None
        self.runs = RunList()
        self.view = View()
        self.message = Message()
        self.is_live = self.is_working = self.mask_in_front = False
        self.is_attended = True
        self.centre: Array | None = None
        self._settled: list[Question] = []

    # What follows from the state.

    @property
    def input(self) -> Input | None:
        """What a run started now would reconstruct."""
        return None if self.source is None else Input(self.source, self.sampling)

    def require_input(self) -> Input:
        """Return `input`, or raise if there is none or it cannot be reconstructed."""
        if (chosen := self.input) is None:
            raise ValueError(NO_INPUT)
        _ = chosen.source.slices
        return chosen

    @property
    def measurement(self) -> InputPreview | None:
        """The latest measurement of the slice in view."""
        chosen, run = self.input, self.own_input_run
        if run is not None and run.snapshot is not None:
            return run.snapshot.preview
        is_this_slice = chosen and self.preview and self.preview[0].same_slice(chosen)
        return self.preview[1] if self.preview and is_this_slice else None

    @property
    def run(self) -> RunRecord | None:
        """The run on screen: the latest of the slice in view."""
        return None if (chosen := self.input) is None else self.runs.covering(chosen)

    @property
    def own_input_run(self) -> RunRecord | None:
        """That run, if it measured its slices together as the controls now would."""
        run, chosen = self.run, self.input
        is_own = run and chosen and run.has_own_input and run.input.same_settings(chosen)
        return run if is_own else None

    @property
    def volume(self) -> RunRecord | None:
        """That run, if it is of a whole volume."""
        run = self.run
        return run if run and run.is_solid and run.input.sampling.joint == "volume" else None

    @property
    def snapshot(self) -> ResultSnapshot | None:
        """Its state at the step in view."""
        if (run := self.run) is None:
            return None
        return next((each for each in run.snapshots if each.step == self.view.step), run.snapshot)

    @property
    def layout(self) -> Layout:
        """The layout on screen."""
        if self.source is None or not self.is_attended or (self.view.is_3d and self.volume):
            return Layout.OFF
        scan, view = self.source.scan, self.view
        has_mask = self.sampling.task is Task.SAMPLE and (scan is None or scan.psf is None)
        shows_mask = view.layout is Layout.CUSTOM and Pane(Content.KSPACE) in view.custom
        if self.mask_in_front and has_mask and not shows_mask:
            return Layout.SAMPLING
        return view.layout or Layout.OFF

    @property
    def panes(self) -> tuple[Pane, ...]:
        """The panes of that layout."""
        preview = self.measurement or (self.preview[1] if self.preview else None)
        has_reference = preview is None or preview.reference is not None
        return replace(self.view, layout=self.layout).panes(has_reference=has_reference)

    def is_out_of_date(self, run: RunRecord) -> bool:
        """Whether the controls have moved since a run of this input began."""
        if (chosen := self.input) is None or not run.input.same_settings(chosen):
            return True
        return run.origin is Origin.CONTROLS and not self.parameters.match(run.method, run.asked)

    def questions(self) -> list[Question]:
        """Return the ambiguities of the input and its mask that the user has not settled."""
        mask = self.sampling.mask
        asked = [*(self.source.questions if self.source else ()), *(mask.questions if mask else ())]
        return [each for each in asked if each not in self._settled]

    def inputs(self) -> list[Source]:
        """Return the layers that can be an input."""
        return [source for source in self.sources.values() if not source.is_labels]

    def point_spreads(self) -> list[Source]:
        """Return the layers that can be a point-spread function for the input."""
        return [each for each in self.inputs() if each is not self.source and not each.scan]

    def masks(self) -> list[Source]:
        """Return the layers that have the shape of a mask for the input."""
        if (source := self.source) is None:
            return []
        others = [each for each in self.sources.values() if each is not source and not each.scan]
        return [each for each in others if fits(each.data.shape, source)]

    # The input.

    def set_sources(self, sources: Iterable[Source], choose: str | None = None) -> None:
        """Take the layers as they are now and, if a key is given, make that one the input."""
        before = self.input
        self.sources = {source.key: source for source in sources}
        for run in list(self.runs):
            if run.input.source.key not in self.sources:
                self.runs.remove(run)
        self.sampling = self.sampling.following(self.sources)
        old_key = None if before is None else before.source.key
        self.source = self.sources.get(choose or old_key or "")
        if self.source is None and old_key is not None:
            self.source = next(reversed(self.inputs()), None)
        if self.source is not None and before is not None and self.source.key == old_key:
            if self.source.shape != before.source.shape:
                if not (self.run and self.run.is_solid):  # That is only seen from another side.
                    self.sampling = self.sampling.carried_to(self.source)
                self.view = replace(self.view, line=None, picked=None)
        elif self.source is not None or before is not None:
            self._begin_input()
        chosen = self.input
        is_same = before is None if chosen is None else chosen.same_as(before)
        (self.changed.emit if is_same else self._announce)()

    def choose_source(self, key: str) -> None:
        """Make a layer the input. If it has runs, it is measured as in the latest again."""
        self.view = replace(self.view, layout=self.view.layout or Layout.OVERVIEW)
        self.set_sources(self.sources.values(), key)

    def settle(self, question: Question) -> None:
        """Accept a guess."""
        self._settled.append(question)
        self.changed.emit()

    def set_preview(self, chosen: Input, preview: InputPreview | None) -> None:
        """Take an input's measurement, or None if it cannot be measured."""
        self.preview = chosen, preview
        self.changed.emit()

    def _begin_input(self) -> None:
        self.input_left.emit()
        self.parameters.leave_input()
        self.view = replace(self.view, step=None, line=None, picked=None, level=None)
        self.centre = None
        if (source := self.source) is None:
            self.preview = None
        elif (run := self.runs.latest(source.key)) is not None:
            self.sampling = run.input.sampling.following(self.sources)
        else:
            self.sampling = self.sampling.carried_to(source)
            if source.file is not None:
                self.view = replace(self.view, layout=self.view.layout or Layout.OVERVIEW)
                self._restore_saved(source)
        self.view = self.view.among(self.runs.of(source.key) if source else [])

    def _restore_saved(self, source: Source) -> None:
        if source.file is None or (saved := source.file.saved) is None:
            return
        self.sampling = replace(self.sampling, joint=saved.result.joint)
        run = saved_run(Input(source, self.sampling), saved)
        self.parameters.set(run.method, run.asked, fitted=True)
        run.asked = self.parameters[run.method]
        self.runs.show(run)

    # The settings.

    def set_sampling(self, **changes: Any) -> None:
        """Change fields of `Sampling`. A new pattern replaces a painted or loaded mask."""
        if any(getattr(self.sampling, name) != changes[name] for name in _PATTERN & changes.keys()):
            changes = {"mask": None} | changes
        self.sampling = replace(self.sampling, **changes)
        self._announce()

    def use_mask(self, mask: Array, name: str, questions: tuple[Question, ...] = ()) -> None:
        """Sample wherever `mask` is not zero."""
        fitted = fitted_mask(mask, name, self.require_input().source.slices)
        self.set_sampling(mask=replace(fitted, questions=questions))

    def paint_mask(self, plane: Array) -> None:
        """Replace the mask of the slice in view with one that was painted."""
        mask, given = plane != 0, self.sampling.mask
        if given is not None and self.source is not None and given.data.ndim > 2:
            mask = np.asarray(given.data) != 0
            mask[self.source.index] = plane != 0
        self.set_sampling(mask=ArrayInput(mask, "painted"))

    def set_parameters(self, method: str, params: Params, *, fitted: bool = False) -> None:
        """Choose a method, and change some of its parameters; see `Parameters.set`."""
        self.parameters.set(method, params, fitted=fitted)
        self._announce()

    def use_preset(self, method: str, preset: str) -> None:
        """Set all of a method's parameters."""
        self.parameters.use_preset(method, preset)
        self._announce()

    def use_recipe(self, recipe: Recipe) -> None:
        """Take a recipe's way of measuring, its method and its parameters."""
        self.sampling = Sampling.from_recipe(recipe, self.require_input().source)
        self.set_parameters(recipe.method, recipe.params)

    def set_live(self, is_live: bool, method: str) -> None:
        """Choose whether every change runs again, beginning with this method."""
        self.is_live = is_live
        self.view = replace(self.view, layout=self.view.layout or Layout.OVERVIEW)
        self.set_parameters(method, {})

    def _announce(self) -> None:
        self.message = Message()
        self.settings_changed.emit()
        self.changed.emit()

    # The runs.

    def set_working(self, is_working: bool) -> None:
        """Note whether a reconstruction is under way."""
        if is_working != self.is_working:
            self.is_working = is_working
            self.message = self.message if self.message.is_error else Message()
            self.changed.emit()

    def show_run(self, run: RunRecord) -> None:
        """Put a run on screen, as far as it has come."""
        if run is not self.run:
            self.view = replace(self.view, step=None)
        self.runs.show(run)
        if run.is_finished:
            self.runs.tidy(run)
        self.set_view(self.view.among(self.runs.of(run.input.source.key)))

    def go_to(self, run: RunRecord, *, reveal: bool = True) -> None:
        """Put a run on screen, with its slice. With `reveal`, change the panes if none shows it."""
        self.show_run(run)
        if self.input is not None and not run.covers(self.input):
            self.slice_wanted.emit(run.input.source)
        if reveal:
            self.reveal_result()

    def bring_back(self, run: RunRecord) -> None:
        """Put an earlier run on screen, and its settings in the controls."""
        self.sampling = run.input.sampling.following(self.sources)
        self.parameters.set(run.method, run.asked, fitted=run.origin is not Origin.CONTROLS)
        self.go_to(run)
        self.controls_wanted.emit(run.method)
        self._announce()

    def keep(self, run: RunRecord, is_kept: bool = True) -> None:
        """Choose whether a run stays, in the list and as a layer, whatever is run later."""
        run.is_kept = is_kept
        self.say("Kept. It is in the list of runs, and any pane can show it." if is_kept else "")

    def forget(self, run: RunRecord) -> None:
        """Remove a run."""
        self.runs.remove(run)
        self.set_view(self.view.among(self.runs.of(self.source.key) if self.source else []))

    # The view and the messages.

    def set_view(self, view: View | None = None, /, **changes: Any) -> None:
        """Replace the view, or some of its fields."""
        self.view = replace(view or self.view, **changes)
        self.changed.emit()

    def set_layout(self, layout: Layout) -> None:
        """Show a set of panes. The user's own set begins as the one on screen."""
        if layout is Layout.CUSTOM and not self.view.custom:
            self.view = replace(self.view, custom=self.panes or (RESULT,))
        self.mask_in_front = False
        self.set_view(layout=layout, enlarged=None)

    def set_panes(self, panes: list[Pane]) -> None:
        """Show these panes."""
        self.mask_in_front = False
        self.set_view(self.view.with_panes(panes))

    def pick_pixel(self, pixel: tuple[int, int] | None) -> None:
        """Show a pixel's group or its neighbours, or hide them if they are shown already."""
        snapshot, view = self.snapshot, self.view
        if snapshot is None or not snapshot.has_patches or not view.picks_pixels:
            return
        self.message = Message()
        if pixel is not None and pixel != view.picked and (groups := snapshot.result.groups):
            count, size = groups.members.shape[2], groups.layout.size
            self.message = Message(
                f"The group at {pixel} has {count} patches of {size}×{size}; the best matches are "
                "yellow. Click it again to hide them."
            )
        elif pixel is not None and pixel != view.picked:
            weights = snapshot.result.neighbours(*pixel)[1]
            self.message = Message(
                f"Pixel {pixel} has {len(weights)} neighbours, with weights from "
                f"{weights.min():.3f} to {weights.max():.3f} (yellow). Click it again to hide them."
            )
        self.set_view(picked=None if pixel == view.picked else pixel)

    def set_attended(self, is_attended: bool) -> None:
        """Note whether any of our widgets is open."""
        self.is_attended = is_attended
        self.changed.emit()

    def set_mask_in_front(self, is_in_front: bool) -> None:
        """Show the mask while its controls are in view."""
        if is_in_front != self.mask_in_front:
            self.mask_in_front = is_in_front
            self.set_view(layout=self.view.layout or Layout.OVERVIEW)

    def reveal_result(self) -> None:
        """Make sure that the current run can be seen."""
        view = self.view
        follows = [pane for pane in self.panes if pane.follows_the_run]
        if view.layout is None or (self.layout is Layout.CUSTOM and not follows):
            view = replace(view, layout=Layout.OVERVIEW)
        self.set_view(
            view, enlarged=view.enlarged if view.enlarged in follows else view.enlarged and RESULT
        )

    def clear_message(self) -> None:
        """Drop the message, with the next change."""
        self.message = Message()

    def say(self, text: str) -> None:
        """Show a message."""
        self.message = Message(text)
        self.changed.emit()

    def fail(self, error: Exception) -> None:
        """Show an error."""
        self.message = Message(str(error) or type(error).__name__, is_error=True)
        self.failed.emit(error)
        self.changed.emit()
