"""Scans, masks and results as pictures. Nothing here touches a viewer, so workers may call it."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from napari.utils import CyclicLabelColormap

from ..acquisition.arrays import Array, Floats, crop
from ..acquisition.fourier import root_sum_of_squares
from ..acquisition.measurement import Measurement
from ..io.results import Saved
from ..methods.result import Result
from ..tuning.metrics import comparable
from .arrows import Window, arrows, orientation
from .layers import Picture, Tag
from .placement import Placement

ON_REQUEST = ("orientation", "phase", "coil maps")
_MASK_COLOURS = ["transparent", "#ffb000"]


@dataclass(frozen=True)
class Display:
    """How normals are drawn, and which of the `ON_REQUEST` pictures are wanted."""

    raw: bool = False
    spacing: int = 5
    extras: frozenset[str] = frozenset()
    hidden: bool = False
    window: Window | None = None


def magnitude(image: Array) -> Array:
    """Return what napari can show of an image: complex values become their magnitude."""
    return np.abs(image) if np.iscomplexobj(image) else image


def limits_of(image: Array) -> tuple[float, float]:
    """Return contrast limits that span an image, even a constant one."""
    low, high = float(image.min()), float(image.max())
    return low, high if high > low else low + (abs(low) or 1)


def result_limits(measurement: Measurement, reference: Array | None) -> tuple[float, float]:
    """Return the contrast for every reconstruction of a measurement, so that they compare."""
    return limits_of(magnitude(measurement.zero_filled() if reference is None else reference))


def kspace_pictures(owner: str, scan: Measurement, mask: Array, place: Placement) -> list[Picture]:
    """Return log-magnitude k-space and the mask over it, beside the image that lies at `place`."""
    size = np.abs(scan.kspace) if scan.coil_axis is None else root_sum_of_squares(scan.kspace)
    peak = float(size.max()) or 1.0
    log = np.log10(np.maximum(size / peak, 1e-6))
    floor = float(np.percentile(log[size > 0], 2)) if size.any() else -6.0
    beside = place.beside(scan.image_shape)

    def stacked(array: Array) -> Placement:
        lead = slice(place.leading - array.ndim + 2, place.leading)
        return Placement.plain(
            place.scale[lead] + beside.scale,
            place.translate[lead] + beside.translate,
            place.units[lead] + beside.units,
        )

    return [
        Picture(Tag(owner, "k-space", limits=(min(floor, -1), 0.0)), "k-space", log, stacked(log)),
        Picture(
            Tag(owner, "mask"),
            "mask",
            mask.astype(np.uint8),
            stacked(mask),
            "labels",
            # A direct colormap would have napari compile code for seconds, on the GUI thread.
            {"opacity": 0.45, "colormap": CyclicLabelColormap(colors=_MASK_COLOURS)},
        ),
    ]


def result_pictures(
    owner: str | None,
    saved: Saved,
    display: Display,
    limits: tuple[float, float],
    *,
    with_arrows: bool = True,
) -> list[Picture]:
    """Return a result's layers, from the bottom up. They lie where `saved.view` says."""
    result, place = saved.result, Placement(**saved.view["placement"])
    prefix, metadata = owner or result.method, _metadata(result)

    def image(role: str, data: Array, limits: Any = None, **style: Any) -> Picture:
        style.setdefault("visible", role == "reconstruction" or role in ON_REQUEST)
        tag = Tag(owner, role, saved=saved, limits=limits)
        data = data[(None,) * place.leading]
        return Picture(tag, f"{prefix} {role}", data, place, style=style, metadata=metadata)

    pictures = [image("reconstruction", magnitude(result.image), limits)]
    if saved.reference is not None:
        error = np.abs(np.subtract(*comparable(saved.reference, result.image))).astype(np.float32)
        pictures.append(image("error", error, (0.0, np.ptp(limits) / 5), colormap="inferno"))
    if result.edge_weights is not None:
        lowest = min(float(np.percentile(result.edge_weights[::2, ::2], 1)), 0.4999)
        pictures.append(
            image("edge weights", result.edge_weights, (lowest, 0.5), colormap="gist_heat_r")
        )
    if result.divergence is not None:
        pictures.append(image("divergence", result.divergence, (-3.0, 3.0), colormap="PiYG"))
    if "phase" in display.extras and np.iscomplexobj(result.image):
        pictures.append(
            image("phase", np.angle(result.image), (-np.pi, np.pi), colormap="twilight")
        )
    if "coil maps" in display.extras and (maps := result.measurement.sensitivities) is not None:
        sizes = np.abs(crop(maps, result.measurement.image_shape))
        coils = image("coil maps", sizes[0], limits_of(sizes), colormap="viridis")
        data = sizes[:, *(None,) * place.leading]
        pictures.append(replace(coils, data=data, placement=place.behind(1)))
    normals = _normals(result, display)
    if normals is not None and "orientation" in display.extras:
        pictures.append(image("orientation", orientation(normals, place.plane_matrix()), rgb=True))
    return pictures + (result_arrows(owner, saved, display) if with_arrows else [])


def result_arrows(owner: str | None, saved: Saved, display: Display) -> list[Picture]:
    """Return a result's layer of arrows, if it has normals."""
    result, place = saved.result, Placement(**saved.view["placement"])
    if (normals := _normals(result, display)) is None:
        return []
    drawn = arrow_picture(Tag(owner, "normals", saved=saved), normals, display, place)
    return [replace(drawn, name=f"{owner or result.method} normals", metadata=_metadata(result))]


def arrow_picture(tag: Tag, normals: Floats, display: Display, place: Placement) -> Picture:
    """Return one slice's normals as a Vectors layer."""
    vectors, colours, spacing, follows_view = arrows(
        normals, display.spacing, place.plane_matrix(), display.window
    )
    return Picture(
        replace(tag, spacing=spacing, follows_view=follows_view),
        f"{tag.owner} normals",
        np.pad(vectors, ((0, 0), (0, 0), (place.leading, 0))),
        place,
        "vectors",
        {"vector_style": "arrow", "opacity": 1, "visible": not display.hidden},
        {"edge_color": colours} if len(colours) else {},
    )


def _metadata(result: Result) -> dict[str, Any]:
    return {"method": result.method, "params": result.params}


def _normals(result: Result, display: Display) -> Floats | None:
    return result.raw_normals if display.raw and result.raw_normals is not None else result.normals
