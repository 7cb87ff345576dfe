"""The images of a file as layers, with their spacing, their units and a layer for each channel."""

from itertools import cycle
from pathlib import Path
from typing import Any

import numpy as np

from ...acquisition.arrays import is_colour
from ...acquisition.geometry import Axis
from ...io.ambiguities import Ambiguity
from ...io.images import ImageFile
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


def _channels(path: Path, image: ImageFile, options: dict[str, Any]) -> LayerData:
    data, geometry = image.data, image.geometry
    axes = [] if geometry is None else list(geometry.axes)
    options["rgb"] = (
        is_colour(data.shape[-3:]) and len(axes) != data.ndim and data.dtype.kind != "c"
    )
    kept = [at for at, axis in enumerate(axes) if axis is not Axis.CHANNEL]
    if geometry is not None:
        options["axis_labels"] = [str(axes[at]) for at in kept]
        options["scale"] = [geometry.spacing[at] for at in kept]
        options["units"] = [geometry.units[at] or "pixel" for at in kept]
    if Axis.CHANNEL not in axes:
        return [_layer(path, image, data, options)]
    axis, data = axes.index(Axis.CHANNEL), _lazy(data)
    if data.shape[axis] == 1:
        return [_layer(path, image, data[*[slice(None)] * axis, 0], options)]
    layers = []
    for number, colour in zip(range(data.shape[axis]), cycle(_COLOURS), strict=False):
        look = {"name": f"{options['name']} {number}", "colormap": colour, "blending": "additive"}
        layers.append(_layer(path, image, data[*[slice(None)] * axis, number], options | look))
    return layers


def _layer(
    path: Path, image: ImageFile, data: Any, options: dict[str, Any]
) -> tuple[Any, dict[str, Any], str]:
    is_complex = data.dtype.kind == "c"
    could_be_kspace = is_complex and image.geometry is None and path.is_file()
    notes = (*image.notes, *[_COMPLEX] * could_be_kspace)
    origin = ImageOrigin(str(path.resolve()), notes, data if is_complex else None)
    metadata = {TAG: Tag(Role.IMAGE, origin=origin), "notes": notes}
    return abs(_lazy(data)) if is_complex else data, options | {"metadata": metadata}, "image"


def _lazy(data: Any) -> Any:
    if isinstance(data, np.ndarray):
        return data
    import dask.array

    return dask.array.asarray(data)
