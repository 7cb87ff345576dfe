"""The File button: workspaces, results, figures, normals and recipes, and copying a script."""

from collections.abc import Callable
from functools import partial
from typing import Any

from qtpy.QtWidgets import QApplication, QPushButton

from .controls import file_action, saving_menu
from .panel import Panel
from .workspaces import Opening, save_workspace

FIGURE_FORMATS = "PNG (*.png);;SVG (*.svg);;PDF (*.pdf)"
IMAGE_FORMATS = (
    "TIFF (*.tif *.tiff);;NIfTI (*.nii.gz *.nii);;NumPy (*.npy);;BART (*.cfl);;PNG (*.png)"
)
NORMALS_FORMATS = "NumPy (*.npy);;CSV (*.csv)"
_RECIPES = "Recipes (*.toml)"
_WORKSPACES = "Normal CS workspaces (*.ncsw)"


class FileMenu(QPushButton):
    """`method` gives the method whose settings a saved recipe has."""

    def __init__(self, panel: Panel, method: Callable[[], str]) -> None:
        super().__init__("File")
        self._state, files = panel.state, panel.model.files
        menu = saving_menu(
            self,
            ("Export figure", FIGURE_FORMATS, panel.scene.export_figure),
            ("Export image", IMAGE_FORMATS, files.export_image),
            ("Export normals", NORMALS_FORMATS, files.export_normals),
            ("Save result", "Normal CS results (*.ncs)", files.save_result),
            ("Save recipe", _RECIPES, lambda path: files.save_recipe(path, method())),
        )
        load = file_action(self, "Load recipe", _RECIPES, panel.model.run_recipe, saves=False)
        menu.addAction("Load recipe…", load)
        menu.addAction("Copy as Python", lambda: files.write_script(self._copy))
        menu.addSeparator()
        save = file_action(
            self, "Save workspace", _WORKSPACES, partial(save_workspace, panel.scene)
        )
        menu.addAction("Save workspace…", save)
        reopen = partial(self._open_workspace, panel.scene.viewer)
        menu.addAction(
            "Open workspace…", file_action(self, "Open workspace", _WORKSPACES, reopen, saves=False)
        )
        self.setMenu(menu)

    def _open_workspace(self, viewer: Any, path: str) -> None:
        Opening(viewer, path, self._state.fail)

    def _copy(self, script: str) -> None:
        QApplication.clipboard().setText(script)
        self._state.say("The script is on the clipboard.")
