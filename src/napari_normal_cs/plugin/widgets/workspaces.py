"""Saving a viewer's workspace, and opening one."""

from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path
from typing import Any, ClassVar

from napari.utils.notifications import show_warning
from qtpy.QtCore import QTimer

from ..model.runner import Runner, in_one_step
from ..scene.scene import Scene
from ..scene.workspace import Reopened, Workspace, empty_scene
from ..scene.workspace_file import Contents, read_workspace, reopen, write_workspace
from .docks import Docked, Tab, open_tab

_LOOKING = 20  # Milliseconds between looks at whether the scene has caught up.


def save_workspace(scene: Scene, path: str) -> None:
    """Save all that a viewer holds, in a worker. The status line says how it went."""

    def report(linked: list[str]) -> None:
        names = ", ".join(Path(each).name for each in linked)
        scene.state.say(f"Saved {path}" + (f". Keep it with {names}." if linked else ""))

    try:
        scene.model.files.work(partial(write_workspace, path, Workspace.of(scene)), report)
    except ValueError as error:
        scene.state.fail(error)


class Opening:
    """Opens a workspace: in this viewer if that is empty, and otherwise in a new window.

    The file is read in a worker. If it is refused, `on_error` is told, and nothing else happens.
    """

    under_way: ClassVar[set["Opening"]] = set()

    def __init__(self, viewer: Any, path: str, on_error: Callable[[Exception], None]) -> None:
        self._viewer, self._path, self._on_error = viewer, path, on_error
        self.under_way.add(self)
        self._runner = Runner()
        self._runner.failed.connect(self._fail)
        work = in_one_step(partial(read_workspace, path))
        self._runner.start(work, "Opening a workspace", self._begin)

    def _fail(self, error: Exception) -> None:
        self.under_way.discard(self)
        self._on_error(error)

    def _begin(self, contents: Contents) -> None:
        try:
            reopened = reopen(contents)
        except ValueError as error:
            self._fail(error)
            return
        scene = empty_scene(self._viewer, Path(self._path).name)
        self._go_on(scene, self._steps(scene, reopened))

    def _steps(self, scene: Scene, reopened: Reopened) -> Iterator[None]:
        """Put a workspace in a viewer, pausing wherever the scene must catch up."""
        investigation, outlook = reopened.investigation, reopened.outlook
        if not any(each.is_open for each in Docked.siblings(scene)):
            open_tab(scene, Tab.WORKBENCH).bring_forward()
        reopened.place(scene)
        yield
        if investigation.view.mask_in_front:
            open_tab(scene, Tab.MASK).bring_forward()
        else:
            scene.state.controls_wanted.emit(investigation.parameters.method)
        yield
        if reopened.has_its_input:
            outlook.set_looks(scene.viewer)
            yield
            outlook.set_camera(scene.viewer)
        if notes := " ".join(reopened.notes):
            show_warning(notes)
            scene.state.fail(ValueError(notes))
        else:
            scene.state.say(f"Opened {self._path}")

    def _go_on(self, scene: Scene, steps: Iterator[None], is_first: bool = True) -> None:
        is_over = True
        try:
            is_over = (is_first or scene.idle) and next(steps, "over") == "over"
        finally:
            if is_over:
                self.under_way.discard(self)
            else:
                QTimer.singleShot(_LOOKING, partial(self._go_on, scene, steps, False))
