"""Reading and writing files for the user, each in a worker of its own."""

from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any

from ...io.ambiguities import Ambiguity
from ...io.images import export_image
from ...io.masks import read_mask
from ...io.recipes import save_recipe
from ...io.results import Saved, write_saved
from ...io.tables import export_normals, write_csv
from .readout import profile
from .reproducing import portable, script_of, with_portable_guide
from .runner import Runner, in_one_step
from .runs import RunRecord
from .settings import use_mask
from .snapshots import ResultSnapshot
from .sources import Question
from .state import State, reporting

_NO_RESULT = "There is no result of this slice yet: press Run."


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
        snapshot = self._on_screen()[1]
        if (saved := saved_of(snapshot)) is None:
            raise ValueError(
                "A .ncs file holds one slice, or slices that were solved together in one piece. "
                "Press Run and save that result, or use Export image for the whole stack."
            )
        self.write(path, partial(write_saved, path, saved))

    @reporting
    def export_image(self, path: str) -> None:
        """Export the reconstruction on screen: all of its region or stack."""
        run, snapshot = self.state.run, self.state.snapshot
        if run is None or self.state.source is None:
            raise ValueError(_NO_RESULT)
        image = ((snapshot and snapshot.output) or run.output).image
        geometry = run.extent.geometry(self.state.source)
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
            raise ValueError("There is no profile yet. Press Draw, and drag a line across a pane.")
        self.write(path, partial(write_csv, path, along.rows()))

    @reporting
    def save_recipe(self, path: str, method: str) -> None:
        """Save the controls' settings."""
        chosen = self.state.require_input()
        recipe = chosen.recipe(method, self.state.parameters[method])
        recipe = portable(recipe, chosen.source)
        self.write(path, lambda: save_recipe(path, with_portable_guide(recipe, chosen)))

    def open_mask(self, path: str, **options: Any) -> None:
        """Load a mask file with options of `load_mask`, and use it."""
        self.work(partial(read_mask, path, **options), partial(self._use_mask, path))

    @reporting
    def write_script(self, on_done: Callable[[str], None]) -> None:
        """Write a script that reproduces the result on screen."""
        run, snapshot = self._on_screen()
        if not run.is_finished or snapshot is not run.snapshot:
            raise ValueError(
                "A script reproduces only the last step of a finished run. Let the run finish, "
                "and move Step to its end."
            )
        name = self.state.sources[run.input.source.key].name
        self.work(partial(script_of, run.recipe, run.input, name), on_done)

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
            raise ValueError(_NO_RESULT)
        return run, snapshot


def saved_of(snapshot: ResultSnapshot | None) -> Saved | None:
    """Return what a result file holds of a snapshot's run, so that it reopens where it lay."""
    output, cut = (snapshot.output, snapshot.cut) if snapshot else (None, None)
    if output is None or output.whole is None or cut is None:
        return None
    placement = cut.source.placement.shifted(cut.extent.corner)
    view = {"placement": placement.options(), "axes": cut.extent.unit_axes}
    return Saved(output.whole, output.reference, {} if cut.extent.has_colours else view)
