"""Saving results and recipes, loading recipes, and copying a script."""

from collections.abc import Callable
from functools import partial
from typing import TYPE_CHECKING, Any

import numpy as np
from qtpy.QtWidgets import QApplication, QMenu, QPushButton

from ...io import scripts
from ...io.images import export_image, load_image
from ...io.recipes import load_recipe, save_recipe
from ...io.results import write_saved
from ..inputs import Input
from ..layers import TAG
from ..runner import Runner, Task
from ..solving import Frame
from .controls import ask_path
from .offering import offer_settings
from .panel import reporting

if TYPE_CHECKING:
    from .reconstruction import ReconstructionWidget

_IMAGES = "TIFF (*.tif *.tiff);;NumPy (*.npy);;BART (*.cfl);;PNG (*.png)"
_RECIPES = "Recipes (*.toml)"


class FilesMenu(QPushButton):
    """The File button of a reconstruction widget. Results are written by workers of their own."""

    def __init__(self, panel: "ReconstructionWidget") -> None:
        super().__init__("File")
        self.panel = panel
        menu = QMenu(self)
        for title, action, filters, suffix in (
            ("Save result…", self.save_result, "Normal CS results (*.ncs)", "ncs"),
            ("Export image…", self.export_image, _IMAGES, "tif"),
            ("Save recipe…", self.save_recipe, _RECIPES, "toml"),
            ("Load recipe…", self.load_recipe, _RECIPES, None),
        ):
            menu.addAction(title, partial(self._ask, title, action, filters, suffix))
        menu.addAction("Copy as Python", lambda: self.copy_script())
        self.setMenu(menu)

    @property
    def busy(self) -> bool:
        """Whether a file or a script is still being written."""
        return any(runner.has_worker for runner in self.findChildren(Runner))

    @reporting
    def save_result(self, path: str) -> None:
        """Save the result on screen, whole."""
        self._work(partial(write_saved, path, self._frame().saved), lambda _: self._saved(path))

    @reporting
    def export_image(self, path: str) -> None:
        """Export the reconstruction on screen: the stack, if that was run last."""
        stack = self.panel.stack.result
        image = stack.image if stack and not self.panel.frame else self._frame().saved.result.image
        self._work(partial(export_image, path, image), lambda _: self._saved(path))

    @reporting
    def save_recipe(self, path: str) -> None:
        """Save the widgets' settings."""
        form = self.panel.parameters
        save_recipe(path, self.panel.session.snapshot().recipe(form.method.value, form.params))
        self._saved(path)

    @reporting
    def load_recipe(self, path: str) -> None:
        """Take a recipe's settings, in whichever widget has its method, and run them."""
        recipe, session = load_recipe(path), self.panel.session
        session.adopt(recipe)
        self.panel.stack.by_channel.value = recipe.by_channel
        offer_settings(session, recipe.method, recipe.params)

    @reporting
    def copy_script(self) -> None:
        """Put a script that reproduces the result on screen on the clipboard."""
        frame = self._frame()
        if frame.saved.result.progress < 1:
            raise ValueError("The result on screen is unfinished: run it to the end first.")
        source = self.panel.session.source
        is_same = source is not None and str(source.unique_id) == frame.input.layer_id
        self._work(
            partial(_script, frame, source.name if is_same else frame.input.name), self._copied
        )

    def _frame(self) -> Frame:
        if self.panel.frame is None:
            raise ValueError("There is no result of a single slice yet: press Run.")
        return self.panel.frame

    def _ask(self, title: str, action: Callable[[str], None], filters: str, suffix: Any) -> None:
        if path := ask_path(self, title.rstrip("…"), filters, save_as=suffix):
            action(path)

    def _work(self, action: Callable[[], Any], on_done: Callable[[Any], None]) -> None:
        def task() -> Task:
            yield None
            return action()

        idle = [runner for runner in self.findChildren(Runner) if not runner.has_worker]
        runner = idle[0] if idle else Runner(self)
        if not idle:
            runner.failed.connect(self.panel.fail)
        runner.start(task(), "Writing", on_done)

    def _saved(self, path: str) -> None:
        self.panel.say(f"Saved {path}")

    def _copied(self, script: str) -> None:
        clipboard = QApplication.clipboard()
        assert clipboard is not None
        clipboard.setText(script)
        self.panel.say("The script is on the clipboard.")


def _script(frame: Frame, name: str) -> str:
    chosen = frame.input
    recipe = chosen.recipe(frame.saved.result.method, frame.asked)
    if chosen.path is not None and (chosen.is_scan or _is_unchanged(chosen.path, chosen)):
        source = scripts.from_file(chosen.path, recipe, is_scan=chosen.is_scan)
    else:
        attribute = f"metadata[{TAG!r}].scan" if chosen.is_scan else chosen.attribute
        source = scripts.from_layer(name, attribute)
    return scripts.write_script(recipe, source, chosen.slices)


def _is_unchanged(path: str, chosen: Input) -> bool:
    """Whether reading the file gives the pixels that the layer has."""
    try:
        stored = load_image(path)
    except ValueError:
        return False
    is_alike = np.shape(stored) == np.shape(chosen.slices.source)
    return is_alike and np.array_equal(stored[chosen.index], chosen.slices.at(chosen.index))
