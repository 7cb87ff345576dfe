"""File > Open, for scans and saved results."""

from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any

from ..io.containers import is_hdf5
from ..io.files import reading
from ..io.hdf5 import flavour
from ..io.results import read_saved
from ..io.scans import holds_kspace, load
from .scene.opening import result_layers, scan_layers
from .scene.tags import LayerData


def get_reader(path: str | Sequence[str]) -> Callable[[Any], LayerData] | None:
    """Return our reader, unless the files are better left to another."""
    return _read if all(map(holds_kspace, _as_list(path))) else None


def file_layers(path: str, options: dict[str, Any]) -> LayerData:
    """Return the layers of a scan, read with these options of `load`, or of a saved result."""
    file = Path(path)
    with reading(file):
        is_result = file.is_file() and is_hdf5(file) and flavour(file) == "result"
    if is_result and not options:
        return result_layers(file, read_saved(file))
    return scan_layers(file, load(file, **options), options)


def _read(path: str | Sequence[str]) -> LayerData:
    try:
        return [layer for each in _as_list(path) for layer in file_layers(each, {})]
    except ValueError as error:
        if "ambiguous" not in str(error):
            raise
        raise ValueError(f"{error} Set it in Plugins > Normal CS > Open scan.") from None


def _as_list(path: str | Sequence[str]) -> list[str]:
    return [str(path)] if isinstance(path, str | Path) else [str(each) for each in path]
