"""The File button: workspaces, results, figures, normals and recipes, and copying a script."""

from collections.abc import Callable
from functools import partial
from typing import Any

from qtpy.QtWidgets import QApplication, QPushButton

from .controls import add_entry, file_action, saving_menu, tip
from .panel import Panel
from .workspaces import Opening, save_workspace

FIGURE_FORMATS = "PNG (*.png);;SVG (*.svg);;PDF (*.pdf)"
IMAGE_FORMATS = (
    "TIFF (*.tif *.tiff);;NIfTI (*.nii.gz *.nii);;NumPy (*.npy);;BART (*.cfl);;PNG (*.png)"
)
NORMALS_FORMATS = "NumPy (*.npy);;CSV (*.csv)"
FIGURE_TIP = (
    "Save the panes as you see them, with their labels, arrows, colour bars and a "
    "scale bar, as PNG (300 dpi), SVG or PDF. In 3-D, it saves the surface as the "
    "camera sees it."
)
NORMALS_TIP = "Save the result's normals, of the kind chosen under Normals, as .npy or CSV."
_IMAGE_TIP = (
    "Save the reconstructed image, with its layer's scale, units and position. Unless "
    "you have moved the layer, it keeps its file's own affine and header. After "
    "Apply to all slices, it saves the whole stack."
)
_RESULT_TIP = (
    "Save the result with its measurement, settings and maps in one .ncs file, which "
    "napari and Python can open again."
)
_RECIPE_TIP = (
    "Save the task, mask, method and parameters in a small text file, to repeat them "
    "on other data here, in Python or on the command line."
)
_WORKSPACE_TIP = (
    "Save your layers, masks, settings, runs, regions and panes in one .ncsw file. "
    "Large inputs stay in their own files, so keep those with it."
)
_RECIPES = "Recipes (*.toml)"
_WORKSPACES = "Normal CS workspaces (*.ncsw)"


class FileMenu(QPushButton):
    """`method` gives the method whose settings a saved recipe has."""

    def __init__(self, panel: Panel, method: Callable[[], str]) -> None:
        super().__init__("File")
        self._state, files = panel.state, panel.model.files
        menu = saving_menu(
            self,
            ("Export figure", FIGURE_TIP, FIGURE_FORMATS, panel.scene.export_figure),
            ("Export image", _IMAGE_TIP, IMAGE_FORMATS, files.export_image),
            ("Export normals", NORMALS_TIP, NORMALS_FORMATS, files.export_normals),
            ("Save result", _RESULT_TIP, "Normal CS results (*.ncs)", files.save_result),
            ("Save recipe", _RECIPE_TIP, _RECIPES, lambda path: files.save_recipe(path, method())),
        )
        load = file_action(self, "Load recipe", _RECIPES, panel.model.run_recipe, saves=False)
        add_entry(menu, "Load recipe…", "Take the settings from a recipe file, and run them.", load)
        add_entry(
            menu,
            "Copy as Python",
            "Copy a script that reproduces the result on screen.",
            lambda: files.write_script(self._copy),
        )
        menu.addSeparator()
        save = file_action(
            self, "Save workspace", _WORKSPACES, partial(save_workspace, panel.scene)
        )
        add_entry(menu, "Save workspace…", _WORKSPACE_TIP, save)
        reopen = partial(self._open_workspace, panel.scene.viewer)
        add_entry(
            menu,
            "Open workspace…",
            "Open a .ncsw file, as dropping it on napari does. If this window has layers, it "
            "opens in a new one.",
            file_action(self, "Open workspace", _WORKSPACES, reopen, saves=False),
        )
        self.setMenu(menu)
        self.setToolTip(tip("Export or save the result, its settings, or the whole workspace."))

    def _open_workspace(self, viewer: Any, path: str) -> None:
        Opening(viewer, path, self._state.fail)

    def _copy(self, script: str) -> None:
        QApplication.clipboard().setText(script)
        self._state.say("The script is on the clipboard.")
