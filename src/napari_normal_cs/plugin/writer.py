"""File > Save, for results."""

from typing import Any

from ..io.images import export_image, load_geometry
from ..io.results import write_saved
from .model.saving import export_placed
from .scene.tags import LayerData, Role, tag_in


def write_result(path: str, layer_data: LayerData) -> list[str]:
    """Save the whole result that the layers show."""
    tags = [tag_in(options.get("metadata", {})) for _, options, _ in layer_data]
    results = {id(tag.saved.result): tag.saved for tag in tags if tag and tag.saved}
    if len(results) != 1:
        raise ValueError(
            f"A .ncs file holds one result, and these layers show {len(results)}: select a layer "
            "of the reconstruction to save. A stack is saved as Zarr, or exported as an image."
        )
    write_saved(path, next(iter(results.values())))
    return [path]


def write_image(path: str, data: Any, options: dict[str, Any]) -> list[str]:
    """Export an image layer. A reconstruction keeps the complex values that it cannot show."""
    tag = tag_in(options.get("metadata", {}))
    is_whole = tag and tag.saved and not (tag.saved.result.joint and tag.source)
    if tag and tag.saved and tag.role is Role.RESULT and is_whole:
        data = tag.saved.result.image
    elif options.get("multiscale"):
        data = data[0]
    data = getattr(data, "stored", data)
    if tag and tag.source:
        export_placed(path, data, tag.source)
    else:
        geometry = load_geometry(tag.origin.path) if tag and tag.origin else None
        is_alike = geometry is not None and len(geometry.axes) == data.ndim
        export_image(path, data, geometry=geometry if is_alike else None)
    return [path]
