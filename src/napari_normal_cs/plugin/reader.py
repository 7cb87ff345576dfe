"""Opening scans and saved results as layers."""

import secrets
from collections.abc import Callable, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

from ..acquisition.measurement import Measurement
from ..io.containers import is_hdf5
from ..io.files import reading
from ..io.hdf5 import flavour
from ..io.results import Saved, read_saved
from ..io.scans import holds_kspace, load
from .layers import Picture, Tag
from .pictures import Display, kspace_pictures, limits_of, magnitude, result_limits, result_pictures
from .placement import Placement
from .samples import LayerData


def get_reader(path: str | Sequence[str]) -> Callable[[Any], LayerData] | None:
    """Return our reader, unless the files are better left to another."""
    return _read if all(map(holds_kspace, _as_list(path))) else None


def file_pictures(path: str, options: dict[str, Any]) -> list[Picture]:
    """Return the layers of a scan, read with these options of `load`, or of a saved result."""
    file = Path(path)
    with reading(file):
        is_result = file.is_file() and is_hdf5(file) and flavour(file) == "result"
    if is_result and not options:
        return _saved_pictures(file, read_saved(file))
    scan = load(file, **options)
    place = Placement.of_scan(len(scan.stack_shape), scan.spacing)
    return _scan_pictures(file, scan, place, options, None)


def _read(path: str | Sequence[str]) -> LayerData:
    try:
        return [
            picture.layer_data() for each in _as_list(path) for picture in file_pictures(each, {})
        ]
    except ValueError as error:
        if "ambiguous" not in str(error):
            raise
        raise ValueError(f"{error} Set it in Plugins > Normal CS > Open scan.") from None


def _scan_pictures(
    file: Path, scan: Measurement, place: Placement, options: dict[str, Any], saved: Saved | None
) -> list[Picture]:
    owner = f"scan {secrets.token_hex(4)}"
    image = magnitude(scan.zero_filled())
    tag = Tag(owner, "scan", scan, options, str(file.resolve()), saved, limits_of(image))
    image = image[(None,) * (len(place.scale) - image.ndim)]
    pictures = [Picture(tag, "zero-filled", image, place, metadata={"notes": scan.notes})]
    if scan.psf is None:
        pictures += kspace_pictures(owner, scan, scan.mask, place)
    return [replace(picture, name=f"{file.stem} {picture.name}") for picture in pictures]


def _saved_pictures(file: Path, saved: Saved) -> list[Picture]:
    scan = saved.result.measurement
    view: dict[str, Any] = {"placement": Placement.of_scan(0, scan.spacing).options(), **saved.view}
    saved, place = replace(saved, view=view), Placement(**view["placement"])
    limits = result_limits(scan, saved.reference)
    pictures = _scan_pictures(file, scan, place, {}, saved)
    if saved.reference is not None:
        data = magnitude(saved.reference)[(None,) * place.leading]
        pictures.append(Picture(Tag(None, "reference", limits=limits), "reference", data, place))
    display = Display(
        view.get("raw", False), view.get("spacing", 4), frozenset(view.get("extras", ()))
    )
    return pictures + result_pictures(None, saved, display, limits)


def _as_list(path: str | Sequence[str]) -> list[str]:
    return [str(path)] if isinstance(path, str | Path) else [str(each) for each in path]
