"""Writing NIfTI, so that a result lies exactly where its input did.

Axes are stored by their names as (x, y, z, t), whatever their order in the array. A slice that
lacks y or x, such as a coronal one, gets an axis of length one in its place.
"""

import gzip
from contextlib import nullcontext
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from ...acquisition.arrays import Array
from ...acquisition.geometry import METRES, SPACE, Axis, Geometry
from ..files import replacing
from .planes import geometry_for, planes_of
from .units import SECONDS, ratio

AXES = (*SPACE, Axis.TIME, Axis.CHANNEL, Axis.STACK, Axis.STACK)  # In the file's order.
SPACE_BITS, TIME_BITS = 0o07, 0o70  # Of the header's xyzt_units.

_UNIT_CODES: dict[str | None, int] = {"m": 1, "mm": 2, "µm": 3, "s": 8, "ms": 16, "µs": 24}
_NIFTI1_LARGEST_SIZE = 2**15 - 1


def write_nifti(path: Path, array: Any, geometry: Geometry | None) -> None:
    """Write an image or a stack in single precision, a plane at a time."""
    geometry = geometry_for(array.shape, geometry)
    if len(geometry.axes) < array.ndim:
        raise ValueError("A colour image cannot be written to NIfTI: export it as TIFF.")
    geometry, order = _in_file_order(geometry)
    header = _header([1 if axis is None else array.shape[axis] for axis in order], geometry)
    header.set_data_dtype(np.complex64 if array.dtype.kind == "c" else np.float32)
    is_gzip = path.name.lower().endswith(".gz")
    with (
        replacing(path) as (draft,),
        draft.open("wb") as raw,
        gzip.GzipFile("", "wb", 1, raw, mtime=0) if is_gzip else nullcontext(raw) as file,
    ):
        header.write_to(file)
        for plane in planes_of(array, [axis for axis in order[::-1] if axis is not None]):
            file.write(np.asarray(plane, header.get_data_dtype()).tobytes())


def _in_file_order(geometry: Geometry) -> tuple[Geometry, list[int | None]]:
    """Return the geometry with NIfTI's names, and the array's axis for each of the file's.

    None is a singleton. A plain stack takes the first free axis, but not z if an affine gives z.
    """
    is_placed, names = geometry.affine is not None, list(geometry.axes)
    rest, order = list(range(len(names)))[::-1], list[int | None]()
    for at, name in enumerate(AXES):
        found = [axis for axis in rest if names[axis] is name]
        if at >= 2 + is_placed:
            found += [axis for axis in rest if names[axis] is Axis.STACK or name is Axis.STACK]
        order.append(found[0] if found else None)
        if found:
            names[found[0]] = name
            rest.remove(found[0])
    if rest:
        raise ValueError("NIfTI holds at most seven axes: export this stack as .npy.")
    while order[-1] is None and len(order) > 2 + is_placed:
        order.pop()
    return replace(geometry, axes=tuple(names)), order


def _header(shape: list[int], geometry: Geometry) -> Any:
    import nibabel

    if geometry.header is not None:
        header = _carried_on(geometry.header, shape)
    else:
        is_small = max(shape) <= _NIFTI1_LARGEST_SIZE
        header = nibabel.Nifti1Header() if is_small else nibabel.Nifti2Header()
        header.set_data_shape(shape)
    scale = _set_unit(header, geometry.unit_of_length, SPACE_BITS)
    _place(header, np.diag([scale, scale, scale, 1]) @ geometry.world(), geometry)
    if Axis.TIME in geometry.axes:
        at = geometry.axes.index(Axis.TIME)
        scale = _set_unit(header, geometry.units[at], TIME_BITS)
        header["pixdim"][4] = scale * geometry.spacing[at]
        header["toffset"] = scale * geometry.origin[at]
    return header


def _carried_on(original: Any, shape: list[int]) -> Any:
    """Copy a header, without what describes the old values."""
    header = original.copy()
    header.extensions.clear()
    header.set_data_shape(shape)
    header["pixdim"] = original["pixdim"]
    header["magic"], header["vox_offset"] = header.single_magic, header.single_vox_offset
    header.set_slope_inter(1, 0)
    header.set_intent("none")
    header["cal_min"] = header["cal_max"] = 0
    return header


def _set_unit(header: Any, unit: str | None, bits: int) -> float:
    """State a unit of space or time, or mm or s if NIfTI lacks it, and return the factor to it."""
    known, usual = (METRES, "mm") if bits == SPACE_BITS else (SECONDS, "s")
    if unit not in known:
        return 1.0
    written = unit if unit in _UNIT_CODES else usual
    header["xyzt_units"] = int(header["xyzt_units"]) & ~bits | _UNIT_CODES[written]
    return ratio(unit, written)


def _place(header: Any, affine: Array, geometry: Geometry) -> None:
    """Make both of a header's forms follow an affine. They keep the relation that they had."""
    if header["sform_code"] or header["qform_code"]:
        if not np.allclose(affine, before := header.get_best_affine(), atol=0):
            qform = header.get_qform() @ np.linalg.solve(before, affine)
            header.set_sform(affine, int(header["sform_code"]) or None)
            header.set_qform(qform, int(header["qform_code"]))
    elif geometry.header is not None and geometry.affine is None and not affine[:3, 3].any():
        header["pixdim"][1:4] = affine.diagonal()[:3]  # Like its input, it states no position.
    else:
        code = "aligned" if geometry.affine is None else "scanner"
        header.set_sform(affine, code)
        header.set_qform(affine, code)
        if not np.allclose(header.get_qform(), affine, atol=1e-3):
            header["qform_code"] = 0  # A qform cannot hold the shear of a tilted gantry.
