"""Writing NIfTI, so that a result lies exactly where its input did."""

import gzip
from contextlib import nullcontext
from pathlib import Path
from typing import Any

import numpy as np

from ...acquisition.geometry import METRES, Axis, Geometry
from ..files import replacing
from .planes import axis_steps, has_colour
from .units import SECONDS

_LENGTH_NAMES = {"m": "meter", "mm": "mm", "µm": "micron"}
_TIME_NAMES = {"s": "sec", "ms": "msec", "µs": "usec"}
_NIFTI1_LARGEST_SIZE = 2**15 - 1
_NO_STEP = (Axis.STACK, 1.0, None)

Step = tuple[Axis, float, str | None]


def write_nifti(path: Path, array: Any, geometry: Geometry | None) -> None:
    """Write an image or a stack in single precision, a plane at a time."""
    if has_colour(array.shape, geometry):
        raise ValueError("We write no colour to NIfTI: export it as TIFF.")
    steps = axis_steps(geometry, array.ndim)
    order = _file_order(steps, is_placed=geometry is not None and geometry.affine is not None)
    header = _header(
        [1 if axis is None else array.shape[axis] for axis in order],
        [_NO_STEP if axis is None else steps[axis] for axis in order],
        geometry,
    )
    header.set_data_dtype(np.complex64 if array.dtype.kind == "c" else np.float32)
    slowest_first = [axis for axis in order[:1:-1] if axis is not None]
    is_gzip = path.name.lower().endswith(".gz")
    with (
        replacing(path) as (draft,),
        draft.open("wb") as raw,
        gzip.GzipFile("", "wb", 1, raw, mtime=0) if is_gzip else nullcontext(raw) as file,
    ):
        header.write_to(file)
        for place in np.ndindex(*(array.shape[axis] for axis in slowest_first)):
            index = tuple(place[slowest_first.index(axis)] for axis in range(len(place)))
            file.write(np.asarray(array[index], header.get_data_dtype()).tobytes())


def _file_order(steps: list[Step], is_placed: bool) -> list[int | None]:
    """Return the array's axis for each of NIfTI's x, y, z, t and so on. None is a singleton."""
    rest = list(range(len(steps)))[::-1]
    order: list[int | None] = [rest.pop(0), rest.pop(0)]
    for kinds in ((Axis.DEPTH, Axis.STACK), (Axis.TIME, Axis.STACK)):
        axis = next((each for kind in kinds for each in rest if steps[each][0] is kind), None)
        order.append(axis)
        rest = [each for each in rest if each != axis]
    order += rest
    while order[-1] is None and len(order) > 2 + is_placed:
        order.pop()
    if len(order) > 7:
        raise ValueError("NIfTI holds at most seven axes: export this stack as .npy.")
    return order


def _header(shape: list[int], steps: list[Step], geometry: Geometry | None) -> Any:
    import nibabel

    affine = None if geometry is None else geometry.affine
    if geometry is not None and geometry.header is not None:
        return _carried_on(geometry.header, shape, affine)
    is_small = max(shape) <= _NIFTI1_LARGEST_SIZE
    header = nibabel.Nifti1Header() if is_small else nibabel.Nifti2Header()
    header.set_data_shape(shape)
    x, y, z, t = [*steps, _NO_STEP, _NO_STEP][:4]
    length = x[2] if x[2] in _LENGTH_NAMES else "mm" if x[2] in METRES else None
    time = t[2] if t[2] in _TIME_NAMES else "s" if t[2] in SECONDS else None
    if affine is None:
        code = "aligned"
        affine = np.diag([*(step * _ratio(unit, length) for _, step, unit in (x, y, z)), 1])
    else:
        code = "scanner"
        affine = np.diag([_ratio(x[2], length)] * 3 + [1]) @ affine
    header.set_sform(affine, code)
    header.set_qform(affine, code)
    if not np.allclose(header.get_qform(), affine, atol=1e-3):
        header["qform_code"] = 0  # A qform cannot hold the shear of a tilted gantry.
    header["pixdim"][4] = t[1] * _ratio(t[2], time)
    header.set_xyzt_units(_LENGTH_NAMES.get(length or ""), _TIME_NAMES.get(time or ""))
    return header


def _ratio(unit: str | None, target: str | None) -> float:
    """Return how many of `target` make a `unit`, or 1 if either is unknown."""
    sizes = METRES | SECONDS
    return sizes[unit] / sizes[target] if unit in sizes and target in sizes else 1.0


def _carried_on(original: Any, shape: list[int], affine: Any) -> Any:
    """Copy a header, without what describes the old values. Both forms follow a moved affine."""
    header = original.copy()
    header.extensions.clear()
    header.set_data_shape(shape)
    header["pixdim"] = original["pixdim"]
    header["magic"], header["vox_offset"] = header.single_magic, header.single_vox_offset
    header.set_slope_inter(1, 0)
    header.set_intent("none")
    header["cal_min"] = header["cal_max"] = 0
    if affine is not None and not np.allclose(affine, original.get_best_affine()):
        change = np.linalg.solve(original.get_best_affine(), affine)
        header.set_sform(affine, int(original["sform_code"]) or None)
        header.set_qform(original.get_qform() @ change, int(original["qform_code"]))
    return header
