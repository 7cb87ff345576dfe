"""File > Open, for scans, images, saved results and workspaces."""

from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any

from napari import current_viewer
from napari.utils.notifications import show_error, show_warning

from ..io.ambiguities import Ambiguity
from ..io.archives import SUFFIX as WORKSPACE
from ..io.errors import AmbiguousError
from ..io.formats.foreign import foreign_image
from ..io.scans import is_readable
from .scene.file_layers import file_layers
from .scene.tags import LayerData

__all__ = ["file_layers", "get_reader"]

_WHERE = "Plugins > Normal CS > Open scan"
_NO_LAYERS: Any = [(None,)]  # How a reader tells napari that all went well, with nothing to add.


def get_reader(path: str | Sequence[str]) -> Callable[[Any], LayerData] | None:
    """Return our reader, which opens a file or says why not, unless the path is for another."""
    return _read if all(_is_ours(Path(each)) for each in _as_list(path)) else None


def _is_ours(path: Path) -> bool:
    if not path.is_file():
        return is_readable(path)
    try:
        is_doubtful = path.suffix.lower() == ".dat" or foreign_image(path)  # Many write .dat.
        return not is_doubtful or is_readable(path)
    except OSError:
        return True  # Reading it will say why it cannot be opened.


def _read(path: str | Sequence[str]) -> LayerData:
    workspaces = [each for each in _as_list(path) if Path(each).suffix.lower() == WORKSPACE]
    others = [each for each in _as_list(path) if each not in workspaces]
    for each in workspaces:
        _open_workspace(each)
    if not others:
        return _NO_LAYERS
    try:
        layers = [layer for each in others for layer in file_layers(each, {})]
    except AmbiguousError as error:
        raise ValueError(f"{error} Set it in {_WHERE}.") from None
    notes = [note for _, options, _ in layers for note in options["metadata"].get("notes", ())]
    if ambiguities := [
        note.summary for note in dict.fromkeys(notes) if isinstance(note, Ambiguity)
    ]:
        show_warning(f"{' '.join(ambiguities)} If that is wrong, correct it in {_WHERE}.")
    return layers


def _open_workspace(path: str) -> None:
    if (viewer := current_viewer()) is None:
        raise ValueError(f"{Path(path).name} is a workspace, which opens only in a napari window.")
    from .widgets.workspaces import Opening  # Other files are read with no Qt.

    Opening(viewer, path, lambda error: show_error(str(error)))


def _as_list(path: str | Sequence[str]) -> list[str]:
    return [str(path)] if isinstance(path, str | Path) else [str(each) for each in path]
