"""All that the widgets and the scene show.

Its edits are in `choosing` for the input, `settings`, `history` for the runs, and `viewing`.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import wraps
from typing import Any

from psygnal import Signal

from ...acquisition.arrays import Array
from .guides import Guide, takes_a_guide
from .inputs import Input, InputPreview
from .parameters import Parameters
from .runs import Origin, RunList, RunRecord
from .sampling import ArrayInput, Sampling
from .snapshots import ResultSnapshot
from .sources import Question, Source
from .view import KSPACE, RESULT, Layout, Pane, View

NO_INPUT = "There is no input: open an image or a scan, or pick a sample."
_GUIDED = Pane("guide"), RESULT, Pane("disagreement with the guide")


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
    samplings
        The task, mask, guide and other settings of each layer that has been the input, by key.
    masks_aside
        Each one's masks that do not fit the plane in view, until its axes are rolled back.
    selected
        The key of the layer that is selected.
    preview
        The latest input that was measured, with its measurement unless that failed.
    is_live, is_working
        Whether every change runs again, and whether a reconstruction is under way.
    is_attended
        Whether any of our widgets is open. If none is, the viewer is the user's again.
    centre
        The input's row and column in the middle of the panes. It changes with no signal.
    hidden_arrows
        The panes whose arrows were last turned off together.
    settled
        The guesses about files that the user has accepted.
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
        self.samplings: dict[str, Sampling] = {}
        self.masks_aside: dict[str, list[ArrayInput]] = {}
        self.selected: str | None = None
        self._sampling_without_input = Sampling()
        self.parameters = Parameters()
        self.preview: tuple[Input, InputPreview | None] | None = None
        self.runs = RunList()
        self.view = View()
        self.message = Message()
        self.is_live = self.is_working = False
        self.is_attended = True
        self.centre: Array | None = None
        self.hidden_arrows: frozenset[Pane] = frozenset()
        self.settled: list[Question] = []

    @property
    def sampling(self) -> Sampling:
        """The input's entry in `samplings`. With no input, it is what the next one begins with."""
        if self.source is None:
            return self._sampling_without_input
        return self.samplings.get(self.source.key, self._sampling_without_input)

    @sampling.setter
    def sampling(self, sampling: Sampling) -> None:
        if self.source is None:
            self._sampling_without_input = sampling
        else:
            self.samplings[self.source.key] = sampling

    @property
    def input(self) -> Input | None:
        """What a run started now would reconstruct."""
        return None if self.source is None else Input(self.source, self.sampling, self.centre)

    def require_input(self) -> Input:
        """Return `input`, or raise if there is none or it cannot be reconstructed."""
        if (chosen := self.input) is None:
            raise ValueError(NO_INPUT)
        _ = chosen.source.dataset
        return chosen

    @property
    def measurement(self) -> InputPreview | None:
        """The latest measurement of the slice in view."""
        run = self.own_input_run
        return run.snapshot.preview if run and run.snapshot else self.plane_preview

    @property
    def plane_preview(self) -> InputPreview | None:
        """`preview`'s measurement, if it is of the slice in view."""
        chosen = self.input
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
        if run is None or chosen is None or not (run.recipe.joint and run.stages[-1].preview):
            return None
        return run if run.input.same_settings(chosen) else None

    @property
    def volume(self) -> RunRecord | None:
        """That run, if it is of a whole volume."""
        run = self.run
        return run if run and run.is_solid and run.input.sampling.joint == "volume" else None

    @property
    def snapshot(self) -> ResultSnapshot | None:
        """Its state at the step in view."""
        return None if (run := self.run) is None else run.snapshot_at(self.view.step)

    @property
    def guide(self) -> Guide | None:
        """The input's guide, if the chosen method takes one."""
        return self.sampling.guide if takes_a_guide(self.parameters.method) else None

    @property
    def drawing(self) -> str | None:
        """The key of the guide's layer, if that is labels or shapes, and is selected."""
        layer = self.guide and self.guide.layer
        is_in_hand = self.is_attended and layer and layer.is_drawing and layer.key == self.selected
        return self.selected if is_in_hand else None

    @property
    def layout(self) -> Layout:
        """The layout on screen. A pane has no room for a drawing, which takes the canvas."""
        if self.drawing and not self.view.mask_in_front:
            return Layout.OFF
        if self.source is None or not self.is_attended or (self.view.is_3d and self.volume):
            return Layout.OFF
        scan, view = self.source.scan, self.view
        has_mask = self.sampling.task.samples_kspace and (scan is None or scan.psf is None)
        shows_mask = view.layout is Layout.CUSTOM and KSPACE in view.custom
        if view.mask_in_front and has_mask and not shows_mask:
            return Layout.SAMPLING
        return view.layout or Layout.OFF

    @property
    def panes(self) -> tuple[Pane, ...]:
        """The panes of that layout."""
        preview = self.measurement or (self.preview[1] if self.preview else None)
        has_reference = preview is None or preview.reference is not None
        is_restoration = preview is not None and preview.measurement.pixels is not None
        view, run = replace(self.view, layout=self.layout), self.run
        has_estimate = run is not None and "expected_error" in run.output.maps
        panes = view.panes(
            has_reference=has_reference, is_restoration=is_restoration, has_estimate=has_estimate
        )
        return (panes[0], *_GUIDED) if self.guide and self.layout is Layout.OVERVIEW else panes

    def is_out_of_date(self, run: RunRecord) -> bool:
        """Whether the controls have moved since a run of this input began."""
        if (chosen := self.input) is None or not run.input.same_settings(chosen):
            return True
        return run.origin is Origin.CONTROLS and not self.parameters.match(run.method, run.asked)

    def inputs(self) -> list[Source]:
        """Return the layers that can be an input."""
        return [source for source in self.sources.values() if not source.is_drawing]

    def set_view(self, view: View | None = None, /, **changes: Any) -> None:
        """Replace the view, or some of its fields."""
        self.view = replace(view or self.view, **changes)
        self.changed.emit()

    def announce_settings(self) -> None:
        """End an edit after which the next run would differ."""
        self.message = Message()
        self.settings_changed.emit()
        self.changed.emit()

    def say(self, text: str) -> None:
        """Show a message."""
        self.message = Message(text)
        self.changed.emit()

    def fail(self, error: Exception) -> None:
        """Show an error."""
        self.message = Message(str(error) or type(error).__name__, is_error=True)
        self.failed.emit(error)
        self.changed.emit()
