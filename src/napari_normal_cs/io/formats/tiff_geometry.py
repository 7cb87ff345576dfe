"""A TIFF's axes, steps and position: in OME's XML, ImageJ's description or the resolution tags."""

import json
from dataclasses import replace
from typing import Any, NamedTuple
from xml.etree import ElementTree

import numpy as np

from ...acquisition.geometry import METRES, PLANE, SPACE, Axis, Geometry
from .tiff_pages import is_sideways
from .units import SECONDS, finite, ratio, step_of, unit_named

AXES = {"T": Axis.TIME, "Z": Axis.DEPTH, "C": Axis.CHANNEL, "Y": Axis.ROW, "X": Axis.COLUMN}

# The attribute of Pixels that holds each axis's step, and that of a Plane that holds its place.
_OME_KEYS = {AXES[each]: (f"PhysicalSize{each}", f"Position{each}") for each in "XYZ"}
_OME_KEYS[Axis.TIME] = ("TimeIncrement", "DeltaT")
_OME_MOST_AXES = 5
_RESOLUTION_UNITS = {2: "inch", 3: "cm", 4: "mm", 5: "µm"}
_PRINT_DPI = (72, 96)


class Scale(NamedTuple):
    """The step along one axis, its unit, and the position of the first pixel."""

    step: float = 1.0
    unit: str | None = None
    origin: float = 0.0


def ome_pixels(series: Any) -> Any:
    """Return the Pixels element that describes a series, or None if no sound OME-XML does."""
    file = series.parent
    try:
        root = ElementTree.fromstring(file.ome_metadata or "")
    except ElementTree.ParseError:
        return None
    images = root.findall("{*}Image/{*}Pixels")
    stored = [each for each in images if each.find("{*}TiffData") is not None]
    number = file.series.index(series)
    return stored[number] if series.kind in ("ome", "mmstack") and number < len(stored) else None


def geometry_of(series: Any, pixels: Any, axes: tuple[Axis, ...]) -> Geometry | None:
    """Return what the file states of a series' `axes`, if it states anything.

    For each axis, OME's `pixels` outrank ImageJ's description, and that the resolution tags.
    """
    page = series.keyframe
    scales = _resolution_scales(page)
    if page.parent.is_imagej:
        scales |= _imagej_scales(page)
    if pixels is not None:
        first = pixels.find("{*}Plane[@TheZ='0'][@TheT='0']")
        scales |= _ome_scales(pixels.attrib | ({} if first is None else first.attrib))
    elif series.kind == "lsm":
        scales |= _lsm_scales(page.parent.lsm_metadata)
    elif series.kind == "shaped" and page.description.startswith("{"):
        scales |= _ome_scales(json.loads(page.description))
    if is_sideways(page):
        swapped = dict(zip(PLANE, PLANE[::-1], strict=True))
        scales = {swapped.get(axis, axis): scale for axis, scale in scales.items()}
    axes = tuple(axis for axis in axes if axis is not Axis.COLOUR)
    if not scales and set(axes) <= {Axis.STACK, *PLANE}:
        return None
    # A single plane that states its depth is a slice that was cut from a volume.
    is_cut = Axis.DEPTH not in axes and scales.get(Axis.DEPTH, Scale()).origin != 0
    axes = (Axis.DEPTH,) * is_cut + axes
    spacing, units, origin = zip(*(scales.get(axis, Scale()) for axis in axes), strict=True)
    geometry = Geometry(axes=axes, spacing=spacing, units=units, origin=origin)
    return replace(geometry, affine=geometry.world()).cut([0]) if is_cut else geometry


def _ome_scales(stated: dict[str, Any]) -> dict[Axis, Scale]:
    """Read the attributes of Pixels and its first Plane. A bare position is in the step's unit."""
    scales = {}
    for axis, (step, place) in _OME_KEYS.items():
        if finite(stated.get(step)):
            unit = unit_named(stated.get(f"{step}Unit", "s" if axis is Axis.TIME else "µm"))
            factor = ratio(unit_named(stated.get(f"{place}Unit", axis is Axis.TIME and "s")), unit)
            scales[axis] = Scale(step_of(stated[step]), unit, factor * finite(stated.get(place)))
    return scales


def _lsm_scales(metadata: dict[str, Any]) -> dict[Axis, Scale]:
    scales = {
        AXES[letter]: Scale(step_of(metres * 1e6), "µm")
        for letter in "ZYX"
        if (metres := metadata.get(f"VoxelSize{letter}"))
    }
    if interval := metadata.get("TimeIntervall"):
        scales[Axis.TIME] = Scale(step_of(interval), "s")
    return scales


def _imagej_scales(page: Any) -> dict[Axis, Scale]:
    """Read ImageJ's description, whose origins are the pixels at which the coordinates are zero."""
    metadata, scales = page.parent.imagej_metadata, {}
    unit = metadata.get("unit")
    steps = [1 / each if each and unit else 1 for each in page.resolution]
    for axis, stated in zip(SPACE, (*steps, metadata.get("spacing")), strict=True):
        step, zero = step_of(stated), finite(metadata.get(f"{axis}origin"))
        if unit or zero or (axis is Axis.DEPTH and stated is not None):
            name = metadata.get(f"{axis}unit", unit)
            scales[axis] = Scale(step, unit_named(name), 0 - zero * step)
    if interval := metadata.get("finterval"):
        scales[Axis.TIME] = Scale(step_of(interval), unit_named(metadata.get("tunit", "s")))
    return scales


def _resolution_scales(page: Any) -> dict[Axis, Scale]:
    across, down = page.resolution
    unit = _RESOLUTION_UNITS.get(page.resolutionunit)
    if not (unit and across and down):
        return {}
    length, dpi = ratio(unit, "mm"), across * ratio("inch", unit)
    if across == down and (across == 1 or any(abs(dpi - each) < 0.05 for each in _PRINT_DPI)):
        return {}
    return {Axis.COLUMN: Scale(length / across, "mm"), Axis.ROW: Scale(length / down, "mm")}


def geometry_options(
    geometry: Geometry, axes: list[Axis], shape: tuple[int, ...]
) -> dict[str, Any]:
    """Return the options with which tifffile writes a geometry, for a file's `axes` and `shape`.

    If OME cannot hold the axes, its attributes go into tifffile's own description.
    """
    letter_of = {axis: letter for letter, axis in AXES.items()}
    letters = "".join(letter_of.get(axis, "Q") for axis in axes)
    is_ome = len(set(letters)) == len(letters) <= _OME_MOST_AXES
    metadata: dict[str, Any] = {"axes": letters + "S" * (len(shape) - len(axes))}
    scales, places = _scales(geometry), dict[str, Any]()
    indices = dict(zip(axes[:-2], np.indices(shape[: len(axes) - 2]), strict=True))
    for axis, scale in scales.items():
        if axis in _OME_KEYS and (scale.unit in SECONDS if axis is Axis.TIME else scale != Scale()):
            step, place = _OME_KEYS[axis]
            unit = "in" if scale.unit == "inch" else unit_named(scale.unit) or "pixel"
            metadata |= {step: scale.step, f"{step}Unit": unit}
            if scale.origin:
                along = np.broadcast_to(indices.get(axis, 0), shape[: len(axes) - 2]).ravel()
                places[place] = (scale.origin + scale.step * along).tolist()
                places[f"{place}Unit"] = [unit] * len(along)
    metadata |= {"Plane": places} if is_ome else {key: each[0] for key, each in places.items()}
    options: dict[str, Any] = {"ome": is_ome, "metadata": metadata}
    pixel = [scales.get(axis, Scale()) for axis in PLANE[::-1]]
    per_cm = [ratio("cm", each.unit) / each.step for each in pixel if each.unit in METRES]
    if len(per_cm) == 2 and max(per_cm) < 2**32:
        options |= {"resolution": per_cm, "resolutionunit": "CENTIMETER"}
    return options


def _scales(geometry: Geometry) -> dict[Axis, Scale]:
    """Return each axis's scale, with those of space that were cut away if the affine gives them."""
    own = map(Scale, geometry.spacing, geometry.units, geometry.origin)
    scales, affine = dict(zip(geometry.axes, own, strict=True)), geometry.affine
    if affine is not None:
        plain, cut = replace(geometry, affine=None).world(), {}
        for n, axis in enumerate(SPACE):
            if axis not in scales:
                step, origin = plain[n, [n, 3]] = abs(affine[n, n]), affine[n, 3]
                cut[axis] = Scale(float(step), geometry.unit_of_length, float(origin))
        if np.allclose(plain, affine):  # A TIFF has no way to state any other affine.
            scales |= cut
    return scales
