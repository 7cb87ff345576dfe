"""A scan or a saved result as plain layers, which need none of our widgets to be seen."""

from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from ...acquisition.arrays import Array, middle_of
from ...acquisition.geometry import PLANE, Axis, Geometry
from ...acquisition.lazy_scan import LazyScan
from ...acquisition.measurement import Measurement, as_measurement, problem_of
from ...figures.arrows import ARROW_COLOUR, ArrowStyle, draw_normals
from ...figures.comparison import method_label
from ...figures.picture import Limits, Viewport, limits_of, magnitude
from ...io.formats.planes import geometry_for
from ...io.images import scan_geometry
from ...io.results import Saved
from ..model.inputs import InputPreview, log_kspace
from ..model.locating import Stated
from ..model.pictures import Subject, Unavailable, declared_contents, draw
from ..model.placement import Placement, Plane
from ..model.snapshots import Field, ResultSnapshot, zero_filled_name
from ..model.sources import ScanFile, Source
from .layers import MASK_STYLE
from .tags import TAG, LayerData, Role, Tag


def scan_layers(path: Path, scan: Measurement, options: dict[str, Any]) -> LayerData:
    """Return a scan's image and, hidden, its k-space and mask. `options` are those of `load`."""
    image = abs(scan.zero_filled()) if isinstance(scan, LazyScan) else magnitude(scan.zero_filled())
    sample = image[middle_of(scan.stack_shape)] if isinstance(scan, LazyScan) else image
    file = ScanFile(scan, str(path.resolve()), options)
    return _scan_layers(path.stem, file, image, limits_of(np.asarray(sample)), _own_place(scan))


def result_layers(path: Path, saved: Saved) -> LayerData:
    """Return a saved result's measurement, reference, image, maps and normals, where they lay."""
    result, scan, placement = saved.result, saved.result.measurement, _place_of(saved)
    preview = InputPreview(scan, saved.reference)
    if scan.guide is not None:  # The Guide row holds it, where another can take its place.
        scan = as_measurement(replace(problem_of(scan), guide=None))
    file = ScanFile(scan, str(path.resolve()), saved=saved)
    snapshot, limits = ResultSnapshot(result, preview), preview.limits
    layers = _scan_layers(path.stem, file, preview.zero_filled, limits, placement)

    def add(name: str, data: Array, role: Role, kind: str = "image", **style: Any) -> None:
        tag = Tag(role, saved=saved, stated=_stated(scan, placement))
        metadata = {TAG: tag, "method": result.method, "params": result.params}
        options = {"name": f"{path.stem} {name}", "metadata": metadata, **placement.options()}
        layers.append(
            (_padded(data, placement) if kind == "image" else data, options | style, kind)
        )

    if preview.truth is not None:
        add("reference", preview.truth, Role.REFERENCE, contrast_limits=limits)
    add(method_label(result.method), snapshot.image, Role.RESULT, contrast_limits=limits)
    axes, position = (placement.ndim - 2, placement.ndim - 1), (0,) * placement.ndim
    source = Source(key="", name="", data=None, placement=placement, axes=axes, position=position)
    for name in ("error", *declared_contents()):
        with suppress(Unavailable):
            picture = draw(name, Subject(source, preview, snapshot))
            style: dict[str, Any] = {"contrast_limits": picture.limits, "visible": False}
            add(name, picture.image, Role.MAP, colormap=picture.colormap, **style)
    if result.normals is not None and result.joint is None:
        field = snapshot.available(Field.REGULARISED)
        view = Viewport.whole(scan.image_shape, scan.spacing, 700)
        arrows, _ = draw_normals(snapshot.normals(field), snapshot.image, view, ArrowStyle())  # type: ignore[arg-type]
        look = {"edge_color": [ARROW_COLOUR], "edge_width": 2.6 / view.pixel_size.mean()}
        vectors = Plane(placement, axes).embed_points(arrows.vectors)
        add(snapshot.name_of(field), vectors, Role.MAP, "vectors", vector_style="arrow", **look)
    return layers


def _stated(scan: Measurement, placement: Placement) -> Stated | None:
    geometry = scan_geometry(scan)
    return None if geometry is None else Stated(geometry, placement)


def _own_place(scan: Measurement) -> Placement:
    shape = (*scan.stack_shape, *scan.image_shape)
    return Placement.of_geometry(geometry_for(shape, scan_geometry(scan)))


def _place_of(saved: Saved) -> Placement:
    """Return where a result lay. One that was solved along other axes is put upright."""
    if not (stored := saved.view.get("placement")):
        return _own_place(saved.result.measurement)
    placement = Placement(**stored)
    last = list(range(placement.ndim))[-saved.result.image.ndim :]
    if (axes := saved.view.get("axes", last)) == last:
        return placement
    names, units = (Axis.DEPTH, *PLANE)[-len(axes) :], tuple(placement.units[n] for n in axes)
    return Placement.of_geometry(
        Geometry(axes=names, spacing=tuple(placement.steps[axes]), units=units)
    )


def _padded(data: Any, placement: Placement) -> Any:
    """Give an array the leading axes that its layer has besides, each of length one."""
    return data[(None,) * (placement.ndim - data.ndim)]


def _scan_layers(
    name: str, file: ScanFile, image: Array, limits: Limits, placement: Placement
) -> LayerData:
    scan, axes = file.scan, (placement.ndim - 2, placement.ndim - 1)
    options = {"name": f"{name} {zero_filled_name(scan)}", "contrast_limits": limits, "rgb": False}
    metadata = {TAG: Tag(Role.SCAN, file, stated=_stated(scan, placement)), "notes": scan.notes}
    options |= {"metadata": metadata, **placement.options()}
    layers: LayerData = [(_padded(image, placement), options, "image")]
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
        layers.append((_padded(data, placement), options, layer_type))
    return layers
