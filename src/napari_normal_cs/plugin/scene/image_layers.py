"""The images of a file as layers, with their spacing, their units and a layer for each channel."""

from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from ...acquisition.arrays import is_colour
from ...acquisition.geometry import Axis, Geometry
from ...io.ambiguities import Ambiguity
from ...io.formats.channels import Channel
from ...io.images import ImageFile
from ..model.locating import Stated
from ..model.placement import Placement
from ..model.sources import ImageOrigin
from .tags import TAG, LayerData, Role, Tag

_COLOURS = ("magenta", "green", "cyan", "yellow", "red", "blue")
_COMPLEX = Ambiguity(
    "It is a complex image, not k-space, and its magnitude is shown.",
    {"It is k-space": {"dc": "centre"}},
)


def image_layers(path: Path, images: list[ImageFile]) -> LayerData:
    """Return a layer for each image, or each of its channels. Only the first image is in view."""
    stem, layers = path.name.removesuffix(".gz").rpartition(".")[0] or path.name, []
    for image in images:
        options = {"name": stem if len(images) == 1 else f"{stem} {image.name}"}
        options |= {"visible": image is images[0]} | image.style  # type: ignore[arg-type]
        layers += _channels(path, image, options)
    return layers


def placing(geometry: Geometry | None) -> dict[str, Any]:
    """Return the options that give a layer the axes, spacing, origin and units of a geometry."""
    if geometry is None:
        return {}
    return Placement.of_geometry(geometry).options() | {"axis_labels": [*map(str, geometry.axes)]}


def _channels(path: Path, image: ImageFile, options: dict[str, Any]) -> LayerData:
    data, geometry = image.data, image.geometry
    axes = () if geometry is None else geometry.axes
    options["rgb"] = (
        is_colour(data.shape[-3:]) and len(axes) != data.ndim and data.dtype.kind != "c"
    )
    parts = [image]
    if geometry is not None and Axis.CHANNEL in axes:
        axis = axes.index(Axis.CHANNEL)
        keys: list[Any] = [(*[slice(None)] * axis, number) for number in range(data.shape[axis])]
        parts = [replace(image, data=_lazy(data)[key], geometry=geometry.cut(key)) for key in keys]
    is_stated = len(image.channels) == len(parts) and not options["rgb"]
    channels = image.channels if is_stated else (Channel(),) * len(parts)
    return [
        _layer(path, part, options | _look(options["name"], channels, number))
        for number, part in enumerate(parts)
    ]


def _look(stem: str, channels: tuple[Channel, ...], number: int) -> dict[str, Any]:
    """Name and colour a channel as its file does. If it does not, several are still told apart."""
    name, colour = channels[number]
    look = {}
    if len(channels) > 1:
        name, colour = name or str(number), colour or _COLOURS[number % len(_COLOURS)]
        look["blending"] = "additive"
    if colour:
        look["colormap"] = "gray" if colour == "#ffffff" else colour
    return look | {"name": f"{stem} {name}" if name else stem}


def _layer(
    path: Path, image: ImageFile, options: dict[str, Any]
) -> tuple[Any, dict[str, Any], str]:
    data, geometry, is_complex = image.data, image.geometry, image.data.dtype.kind == "c"
    could_be_kspace = is_complex and geometry is None and path.is_file()
    notes = (*image.notes, *[_COMPLEX] * could_be_kspace)
    origin = ImageOrigin(str(path.resolve()), notes, data if is_complex else None)
    stated = None if geometry is None else Stated(geometry, Placement.of_geometry(geometry))
    metadata = {TAG: Tag(Role.IMAGE, origin=origin, stated=stated), "notes": notes}
    options = options | placing(geometry) | {"metadata": metadata}
    return abs(_lazy(data)) if is_complex else data, options, "image"


def _lazy(data: Any) -> Any:
    if isinstance(data, np.ndarray):
        return data
    import dask.array

    return dask.array.asarray(data)
