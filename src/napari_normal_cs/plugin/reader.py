"""File > Open, for scans, images and saved results."""

from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any

from napari.utils.notifications import show_warning

from ..io.ambiguities import Ambiguity
from ..io.errors import AmbiguousError, reading
from ..io.files import existing
from ..io.formats.hdf5 import RESULT
from ..io.formats.table import format_of
from ..io.images import read_image, read_images
from ..io.results import read_saved
from ..io.scans import holds_kspace, is_readable, load, with_bart_suffix
from .scene.image_layers import image_layers
from .scene.opening import result_layers, scan_layers
from .scene.tags import LayerData

_WHERE = "Plugins > Normal CS > Open scan"


def get_reader(path: str | Sequence[str]) -> Callable[[Any], LayerData] | None:
    """Return our reader, which opens a file or says why not. Other folders are left to others."""
    paths = [Path(each) for each in _as_list(path)]
    return _read if all(each.is_file() or is_readable(each) for each in paths) else None


def file_layers(path: str, options: dict[str, Any]) -> LayerData:
    """Return the layers of a saved result, of a scan read with options of `load`, or of images."""
    file, variable = existing(with_bart_suffix(path)), options.get("variable")
    with reading(file):
        is_result = format_of(file) is RESULT
    if is_result and not options:
        return result_layers(file, read_saved(file))
    if options.keys() - {"variable"} or holds_kspace(file, variable):
        return scan_layers(file, load(file, **options), options)
    images = read_images(file) if variable is None else [read_image(file, variable)]
    return image_layers(file, images)


def _read(path: str | Sequence[str]) -> LayerData:
    try:
        layers = [layer for each in _as_list(path) for layer in file_layers(each, {})]
    except AmbiguousError as error:
        raise ValueError(f"{error} Set it in {_WHERE}.") from None
    notes = [note for _, options, _ in layers for note in options["metadata"].get("notes", ())]
    if ambiguities := [
        note.summary for note in dict.fromkeys(notes) if isinstance(note, Ambiguity)
    ]:
        show_warning(f"{' '.join(ambiguities)} If not, see {_WHERE}.")
    return layers


def _as_list(path: str | Sequence[str]) -> list[str]:
    return [str(path)] if isinstance(path, str | Path) else [str(each) for each in path]
