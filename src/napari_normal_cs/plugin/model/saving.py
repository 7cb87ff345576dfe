"""Reading and writing files for the user, each in a worker of its own."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from ...acquisition.geometry import Geometry
from ...io import scripts
from ...io.ambiguities import Ambiguity
from ...io.images import export_image, load_image
from ...io.masks import read_mask
from ...io.recipes import Recipe, save_recipe
from ...io.results import Saved, write_saved
from ...io.tables import export_normals, write_csv
from .inputs import Input
from .readout import profile
from .runner import Runner, in_one_step
from .runs import RunRecord
from .settings import use_mask
from .snapshots import ResultSnapshot
from .sources import Question, Source
from .state import State, reporting


class Files:
    """Saves what is on screen. A failure is shown in the status line."""

    def __init__(self, state: State) -> None:
        self.state = state
        self._runners: list[Runner] = []

    @property
    def idle(self) -> bool:
        """Whether every file is done."""
        return not any(runner.has_worker for runner in self._runners)

    @reporting
    def save_result(self, path: str) -> None:
        """Save the result on screen, whole."""
        run, snapshot = self._on_screen()
        if (saved := saved_of(run, snapshot)) is None:
            raise ValueError(
                "A .ncs file holds one slice, or slices that were solved together in one piece: "
                "press Run, or export the stack."
            )
        self.write(path, partial(write_saved, path, saved))

    @reporting
    def export_image(self, path: str) -> None:
        """Export the reconstruction on screen: the whole stack, if it is part of one."""
        run = self.state.run
        snapshot = None if run and run.is_of_all_slices else self._on_screen()[1]
        image, geometry = result_image(run, snapshot, self.state.require_input().source)
        self.write(path, partial(export_image, path, image, geometry=geometry))

    @reporting
    def export_normals(self, path: str) -> None:
        """Export the normals that the result's arrows show."""
        snapshot = self._on_screen()[1]
        field = snapshot.available(self.state.view.field)
        normals = snapshot.normals(field)
        assert normals is not None
        self.write(
            path, partial(export_normals, path, normals), f"the {snapshot.name_of(field)} to "
        )

    @reporting
    def export_profile(self, path: str) -> None:
        """Export the intensities along the line."""
        if (along := profile(self.state)) is None:
            raise ValueError("There is no profile yet: draw a line first.")
        self.write(path, partial(write_csv, path, along.rows()))

    @reporting
    def save_recipe(self, path: str, method: str) -> None:
        """Save the controls' settings."""
        chosen = self.state.require_input()
        if chosen.source.is_rolled:
            raise ValueError("A recipe takes slices along the last two axes: roll napari's back.")
        recipe = chosen.recipe(method, self.state.parameters[method])
        self.write(path, lambda: save_recipe(path, _portable(recipe, chosen.source)))

    def open_mask(self, path: str, **options: Any) -> None:
        """Load a mask file with options of `load_mask`, and use it."""
        self.work(partial(read_mask, path, **options), partial(self._use_mask, path))

    @reporting
    def write_script(self, on_done: Callable[[str], None]) -> None:
        """Write a script that reproduces the result on screen."""
        run, snapshot = self._on_screen()
        if not run.is_finished or run.stack is not None or snapshot is not run.snapshot:
            raise ValueError("A script gives the last step of a finished run on one slice.")
        self.work(partial(_script, run, self.state.sources[run.input.source.key].name), on_done)

    def write(self, path: str, action: Callable[[], Any], what: str = "") -> None:
        """Write a file, and say so."""
        self.work(action, lambda _: self.state.say(f"Saved {what}{path}"))

    def work(self, action: Callable[[], Any], on_done: Callable[[Any], None]) -> None:
        """Call `action` in a worker, which no later request cancels."""
        runner = next((each for each in self._runners if not each.has_worker), None)
        if runner is None:
            self._runners.append(runner := Runner())
            runner.failed.connect(self.state.fail)
        runner.start(in_one_step(action), "Working on a file", on_done)

    @reporting
    def _use_mask(self, path: str, found: tuple[Any, list[str]]) -> None:
        mask, notes = found
        questions = (
            Question(each, path, {}, True) for each in notes if isinstance(each, Ambiguity)
        )
        use_mask(self.state, mask, Path(path).name, tuple(questions))

    def _on_screen(self) -> tuple[RunRecord, ResultSnapshot]:
        run, snapshot = self.state.run, self.state.snapshot
        if run is None or snapshot is None:
            raise ValueError("There is no result of this slice yet: press Run.")
        return run, snapshot


def saved_of(run: Any, snapshot: Any) -> Saved | None:
    """Return what a result file holds of a run at a snapshot, so that it reopens where it lay."""
    if run is None:
        return None
    source = run.input.source
    if run.stack is None:
        view = {"placement": source.plane.placement.options(), "axes": list(source.axes)}
        return Saved(snapshot.result, snapshot.preview.reference, view)
    if run.stack.whole is None:
        return None
    then, region = run.input.source, run.region
    if then.placement.ndim != 3 or then.is_rolled:
        return Saved(run.stack.whole, run.stack.reference)
    corner = (*region.row.first, *(at.start or 0 for at in region.pixels)) if region else (0, 0, 0)
    view = {"placement": then.placement.shifted(corner[:3]).options()}
    return Saved(run.stack.whole, run.stack.reference, view)


def _portable(recipe: Recipe, source: Source) -> Recipe:
    """Leave out a spacing that the file states, so that other files keep their own."""
    spacing, geometry = recipe.acquisition.spacing, source.geometry
    if spacing is None or source.path is None or len(geometry.spacing) < 3:
        return recipe
    is_stated = np.allclose(spacing, geometry.spacing[-3:])
    return (
        replace(recipe, acquisition=replace(recipe.acquisition, spacing=None))
        if is_stated
        else recipe
    )


def result_image(run: Any, snapshot: Any, source: Source) -> tuple[Any, Geometry]:
    """Return what exporting a run writes."""
    if run.is_of_all_slices:
        return run.stack.image, source.geometry.transposed(run.input.source.stack_axes)
    return snapshot.result.image, source.geometry.cut(source.in_view)


def _script(run: RunRecord, name: str) -> str:
    source, recipe = run.input.source, run.input.recipe(run.method, run.asked)
    if source.path is not None and (source.scan is not None or _is_unchanged(run.input)):
        reading = scripts.from_file(source.path, recipe, is_scan=source.scan is not None)
    else:
        reading = scripts.from_layer(name, "data[0]" if source.is_multiscale else "data")
    if source.is_rolled:
        reading += f"\nsource = numpy.transpose(source, {source.order})"
        reading = "import numpy\n" + "\n" * (not reading.startswith("import")) + reading
    return scripts.write_script(recipe, reading, source.slices)


def _is_unchanged(chosen: Input) -> bool:
    """Whether reading the source's file gives the pixels that its layer has."""
    source = chosen.source
    try:
        stored = load_image(source.path or "")
    except ValueError:
        return False
    if np.shape(stored) != source.data.shape:
        return False
    return np.array_equal(stored[source.in_view], source.data[source.in_view])
