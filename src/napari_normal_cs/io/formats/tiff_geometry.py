"""A TIFF's axes and pixel size, in OME's XML, ImageJ's description or the resolution tags."""

from typing import Any
from xml.etree import ElementTree

from ...acquisition.geometry import METRES, PLANE, Axis, Geometry
from .tiff_pages import is_sideways
from .units import SECONDS, step_of, unit_named

AXES = {"T": Axis.TIME, "Z": Axis.DEPTH, "C": Axis.CHANNEL, "Y": Axis.ROW, "X": Axis.COLUMN}

_OME_STEPS = {
    Axis.COLUMN: "PhysicalSizeX",
    Axis.ROW: "PhysicalSizeY",
    Axis.DEPTH: "PhysicalSizeZ",
    Axis.TIME: "TimeIncrement",
}
_MILLIMETRES = {2: 25.4, 3: 10.0, 4: 1.0, 5: 0.001}  # In each ResolutionUnit.
_PRINT_DPI = (72, 96)

Steps = dict[Axis, tuple[float, str | None]]


def geometry_of(series: Any, axes: tuple[Axis, ...]) -> Geometry | None:
    """Return what the file states of a series' `axes`, if it states anything."""
    page = series.keyframe
    if series.kind == "ome":
        steps = _ome_steps(series)
    elif series.kind == "lsm":
        steps = _lsm_steps(page.parent.lsm_metadata)
    elif page.parent.is_imagej:
        steps = _imagej_steps(page)
    else:
        steps = {}
    steps = steps or _resolution_steps(page)
    if is_sideways(page):
        swapped = dict(zip(PLANE, PLANE[::-1], strict=True))
        steps = {swapped.get(axis, axis): step for axis, step in steps.items()}
    axes = tuple(axis for axis in axes if axis is not Axis.COLOUR)
    if not steps and set(axes) <= {Axis.STACK, *PLANE}:
        return None
    spacing, units = zip(*(steps.get(axis, (1.0, None)) for axis in axes), strict=True)
    return Geometry(axes=axes, spacing=spacing, units=units)


def _ome_steps(series: Any) -> Steps:
    images = ElementTree.fromstring(series.parent.ome_metadata).findall("{*}Image/{*}Pixels")
    pixels = images[series.parent.series.index(series)].attrib
    return {
        axis: (
            step_of(pixels[key]),
            unit_named(pixels.get(f"{key}Unit", "s" if axis is Axis.TIME else "µm")),
        )
        for axis, key in _OME_STEPS.items()
        if key in pixels
    }


def _lsm_steps(metadata: dict[str, Any]) -> Steps:
    steps: Steps = {
        AXES[letter]: (step_of(metres * 1e6), "µm")
        for letter in "ZYX"
        if (metres := metadata.get(f"VoxelSize{letter}"))
    }
    if interval := metadata.get("TimeIntervall"):
        steps[Axis.TIME] = (step_of(interval), "s")
    return steps


def _imagej_steps(page: Any) -> Steps:
    metadata, steps = page.parent.imagej_metadata, Steps()
    if unit := metadata.get("unit"):
        across, down = (step_of(1 / each if each else 1) for each in page.resolution)
        steps[Axis.COLUMN] = (across, unit_named(unit))
        steps[Axis.ROW] = (down, unit_named(metadata.get("yunit", unit)))
    if unit or "spacing" in metadata:
        depth_unit = unit_named(metadata.get("zunit", unit))
        steps[Axis.DEPTH] = (step_of(metadata.get("spacing")), depth_unit)
    if interval := metadata.get("finterval"):
        steps[Axis.TIME] = (step_of(interval), unit_named(metadata.get("tunit", "s")))
    return steps


def _resolution_steps(page: Any) -> Steps:
    across, down = page.resolution
    length = _MILLIMETRES.get(page.resolutionunit)
    if not (length and across and down):
        return {}
    dpi = across * 25.4 / length
    if across == down and (across == 1 or any(abs(dpi - each) < 0.05 for each in _PRINT_DPI)):
        return {}
    return {Axis.COLUMN: (length / across, "mm"), Axis.ROW: (length / down, "mm")}


def geometry_options(steps: list[tuple[Axis, float, str | None]], is_rgb: bool) -> dict[str, Any]:
    """Return the options with which tifffile writes these axes: as OME, if OME can hold them."""
    options: dict[str, Any] = {"ome": False}
    (_, down, row_unit), (_, across, column_unit) = steps[-2:]
    if row_unit in METRES and column_unit in METRES:
        per_cm = (0.01 / METRES[column_unit] / across, 0.01 / METRES[row_unit] / down)
        if max(per_cm) < 2**32:
            options |= {"resolution": per_cm, "resolutionunit": "CENTIMETER"}
    letter_of = {axis: letter for letter, axis in AXES.items()}
    letters = "".join(letter_of.get(axis, "Q") for axis, _, _ in steps)
    if len(set(letters)) < len(letters):
        return options
    metadata: dict[str, Any] = {"axes": letters + "S" * is_rgb}
    for axis, step, unit in steps:
        is_stated = unit in SECONDS if axis is Axis.TIME else unit is not None or step != 1
        if is_stated and axis in _OME_STEPS:
            name = "in" if unit == "inch" else unit_named(unit) or "pixel"
            metadata |= {_OME_STEPS[axis]: float(step), f"{_OME_STEPS[axis]}Unit": name}
    return options | {"ome": True, "metadata": metadata}
