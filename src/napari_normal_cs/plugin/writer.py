"""File > Save, for results."""

from typing import Any

from ..io.images import export_image
from ..io.results import write_saved
from .model.locating import layer_geometry
from .model.placement import Placement
from .model.saving import saved_of
from .scene.tags import LayerData, Role, tag_in


def write_result(path: str, layer_data: LayerData) -> list[str]:
    """Save the whole result that the layers show."""
    tags = [tag for _, options, _ in layer_data if (tag := tag_in(options.get("metadata", {})))]
    found = [saved_of(tag.shown.snapshot) if tag.shown else tag.saved for tag in tags]
    results = {id(saved.result): saved for saved in found if saved}
    if len(results) != 1:
        raise ValueError(
            f"A .ncs file holds one result, but these layers show {len(results)}: select a layer "
            "of the reconstruction to save. A stack is saved as Zarr, or exported as an image."
        )
    write_saved(path, next(iter(results.values())))
    return [path]


def write_image(path: str, data: Any, options: dict[str, Any]) -> list[str]:
    """Export an image layer where it lies. A reconstruction keeps its complex values."""
    tag = tag_in(options.get("metadata", {}))
    data, shown = data[0] if options.get("multiscale") else data, tag.shown if tag else None
    placement, stated = Placement.of(options), tag.stated if tag else None
    geometry = layer_geometry(placement, options["axis_labels"], stated)
    is_result = tag is not None and tag.role is Role.RESULT
    if tag and tag.saved and is_result:
        data = tag.saved.result.image
        geometry = geometry.cut([0] * (placement.ndim - data.ndim))
    elif shown and shown.run and (stack := shown.stack) is not None:
        data, geometry = stack.image, shown.run.extent.geometry(shown.source)
    elif shown and shown.picture.image.shape[:2] == shown.source.shape:
        data = shown.snapshot.result.image if shown.snapshot and is_result else shown.picture.image
        geometry = shown.source.geometry.cut(shown.source.in_view)
    export_image(path, data, geometry=geometry)
    return [path]
