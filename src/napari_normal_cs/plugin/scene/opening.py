"""A scan or a saved result as plain layers, which need none of our widgets to be seen."""

from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from ...acquisition.arrays import Array
from ...acquisition.lazy_scan import LazyScan
from ...acquisition.measurement import Measurement
from ...figures.arrows import ARROW_COLOUR, ArrowStyle, draw_normals
from ...figures.picture import Limits, Viewport, limits_of, magnitude
from ...io.results import Saved
from ..model.inputs import InputPreview, log_kspace
from ..model.pictures import Unavailable, run_picture
from ..model.placement import Placement, Plane
from ..model.snapshots import Field, ResultSnapshot
from ..model.sources import ScanFile, Source
from .layers import MASK_STYLE
from .tags import TAG, LayerData, Role, Tag

_MAPS = ("error", "edge weights", "divergence")


def scan_layers(path: Path, scan: Measurement, options: dict[str, Any]) -> LayerData:
    """Return a scan's image and, hidden, its k-space and mask. `options` are those of `load`."""
    placement = Placement.of_scan(len(scan.stack_shape), scan.spacing, scan.slice_spacing)
    image = abs(scan.zero_filled()) if isinstance(scan, LazyScan) else magnitude(scan.zero_filled())
    sample = image[tuple(n // 2 for n in scan.stack_shape)] if isinstance(scan, LazyScan) else image
    file = ScanFile(scan, str(path.resolve()), options)
    return _scan_layers(path.stem, file, image, limits_of(np.asarray(sample)), placement)


def result_layers(path: Path, saved: Saved) -> LayerData:
    """Return a saved result's measurement, reference, image, maps and normals, where they lay."""
    result, scan = saved.result, saved.result.measurement
    if result.joint is not None:
        return _joint_layers(path, saved)
    plane = _plane_of(saved)
    placement, preview = plane.placement, InputPreview(scan, saved.reference)
    snapshot, file = (
        ResultSnapshot(result, preview),
        ScanFile(scan, str(path.resolve()), saved=saved),
    )
    image = plane.embed(preview.zero_filled)
    layers = _scan_layers(path.stem, file, image, preview.limits, placement)

    def add(name: str, data: Array, role: Role, kind: str = "image", **style: Any) -> None:
        tag = Tag(role, saved=saved)
        metadata = {TAG: tag, "method": result.method, "params": result.params}
        options = {"name": f"{path.stem} {name}", "metadata": metadata, **placement.options()}
        layers.append((data, options | style, kind))

    if preview.truth is not None:
        add(
            "reference",
            plane.embed(preview.truth),
            Role.REFERENCE,
            contrast_limits=preview.limits,
        )
    add(result.method, plane.embed(snapshot.image), Role.RESULT, contrast_limits=preview.limits)
    position = (0,) * placement.ndim
    source = Source(
        key="", name="", data=image, placement=placement, axes=plane.axes, position=position
    )
    for content in _MAPS:
        with suppress(Unavailable):
            picture = run_picture(content, snapshot, None, source, Field.REGULARISED)
            style: dict[str, Any] = {
                "contrast_limits": picture.limits,
                "colormap": picture.colormap,
            }
            add(picture.label, plane.embed(picture.image), Role.MAP, visible=False, **style)
    if result.normals is not None:
        field = snapshot.available(Field.REGULARISED)
        view = Viewport.whole(scan.image_shape, scan.spacing, 700)
        arrows, _ = draw_normals(snapshot.normals(field), snapshot.image, view, ArrowStyle())  # type: ignore[arg-type]
        look = {"edge_color": [ARROW_COLOUR], "edge_width": 2.6 / view.pixel_size.mean()}
        vectors = plane.embed_points(arrows.vectors)
        add(snapshot.name_of(field), vectors, Role.MAP, "vectors", vector_style="arrow", **look)
    return layers


def _joint_layers(path: Path, saved: Saved) -> LayerData:
    """Return the input, any reference and the image of slices that were solved together."""
    result, scan, stored = saved.result, saved.result.measurement, saved.view.get("placement")
    placement = (
        Placement(**stored) if stored else Placement.of_scan(1, scan.spacing, scan.slice_spacing)
    )
    image, file = magnitude(scan.zero_filled()), ScanFile(scan, str(path.resolve()), saved=saved)
    limits = limits_of(image if saved.reference is None else magnitude(saved.reference))
    layers = _scan_layers(path.stem, file, image, limits, placement)
    for name, data, role in (
        ("reference", saved.reference, Role.REFERENCE),
        (result.method, result.image, Role.RESULT),
    ):
        if data is not None:
            metadata = {
                TAG: Tag(role, saved=saved),
                "method": result.method,
                "params": result.params,
            }
            options = {
                "name": f"{path.stem} {name}",
                "metadata": metadata,
                "contrast_limits": limits,
            }
            layers.append((magnitude(data), options | placement.options(), "image"))
    return layers


def _plane_of(saved: Saved) -> Plane:
    """Return where a result lay. A plane cut across its layer's last two axes is put upright."""
    stored = saved.view.get("placement")
    placement = (
        Placement(**stored) if stored else Placement.of_scan(0, saved.result.measurement.spacing)
    )
    last = placement.ndim - 2, placement.ndim - 1
    if (axes := tuple(saved.view.get("axes", last))) != last:
        height, width = np.linalg.norm(Plane(placement, axes).matrix, axis=0).tolist()
        units = [placement.units[axis] for axis in axes]
        return Plane(replace(Placement.of_scan(0, (height, width)), units=units), (0, 1))
    return Plane(placement, last)


def _scan_layers(
    name: str, file: ScanFile, image: Array, limits: Limits, placement: Placement
) -> LayerData:
    scan, axes = file.scan, (placement.ndim - 2, placement.ndim - 1)
    kind = "observed" if scan.psf is not None else "all samples" if scan.is_full else "zero-filled"
    kind = kind if scan.trajectory is None else "gridding"
    options = {"name": f"{name} {kind}", "contrast_limits": limits, **placement.options()}
    metadata = {TAG: Tag(Role.SCAN, file), "notes": scan.notes}
    layers: LayerData = [(image, options | {"metadata": metadata}, "image")]
    if scan.psf is not None or scan.trajectory is not None or isinstance(scan, LazyScan):
        return layers
    log, log_limits = log_kspace(scan.kspace, has_coils=scan.coil_axis is not None)
    mask = np.broadcast_to(scan.mask, log.shape).astype(np.uint8)
    hidden = {"visible": False, **placement.stretched(axes, scan.shape, scan.image_shape).options()}
    for what, data, role, style, layer_type in (
        ("k-space", log, Role.MAP, {"contrast_limits": log_limits}, "image"),
        ("mask", mask, Role.MASK, MASK_STYLE, "labels"),
    ):
        options = {"name": f"{name} {what}", "metadata": {TAG: Tag(role, file)}} | hidden | style
        layers.append((data[(None,) * (placement.ndim - data.ndim)], options, layer_type))
    return layers
