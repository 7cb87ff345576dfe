"""What it takes to solve a stack's slices together."""

from math import prod
from typing import Any

import numpy as np

from ..acquisition.arrays import Sizes, check_memory, choose, describe
from ..acquisition.lazy_scan import read_stack
from ..acquisition.measurement import Measurement, guided
from .method import Method
from .parameters import Params

JOINTS = ("series", "volume")

# Bytes for each voxel of each real channel, as measured with the defaults, and with some to spare.
_SOLVING, _WITH_NORMALS, _FOR_EACH_LINK = 70, 140, 16
_DEBLURRING, _FOR_EACH_COIL = 110, 50


def as_joined(measurement: object, joint: str | None, guide: Any = None) -> Measurement:
    """Return one slice or, with `joint`, a row of slices: in memory, and with any `guide`."""
    if not isinstance(measurement, Measurement):
        raise ValueError(
            f"Expected a Measurement, not {type(measurement).__name__}: make one with simulate, "
            "load, observe or Measurement."
        )
    if joint is None:
        measurement.require_single_slice()
        return guided(measurement, guide)
    choose(joint, JOINTS, "way to join slices")
    if not (shape := measurement.stack_shape):
        raise ValueError(
            f"A {joint} needs a stack of slices, and this input is one slice: leave joint out."
        )
    if len(shape) > 1:
        raise ValueError(
            f"A {joint} has one axis of slices, and this stack is {describe(shape)}: "
            "pick one row of slices, or use reconstruct_stack to solve every row."
        )
    if joint == "series" and measurement.psf is not None and measurement.psf.ndim == 3:
        raise ValueError(
            "The frames of a series cannot have a blur along z: give a 2-D blur, or solve the "
            "stack as a volume."
        )
    return guided(read_stack(measurement, list(np.ndindex(shape))), guide)


def bytes_a_voxel(method: Method, params: Params, *, is_blurred: bool) -> int:
    """Return the memory that a real volume or series takes to solve."""
    links = params.get("neighbours", 0) * _FOR_EACH_LINK
    normals = _WITH_NORMALS * (method.uses_graph or "gamma" in params)
    return int(_SOLVING + normals + links + _DEBLURRING * is_blurred)


def check_room(measurement: Measurement, method: Method, params: Params, joint: str) -> None:
    """Refuse a joint solve that would not fit in memory."""
    shape: Sizes = (*measurement.stack_shape, *measurement.shape)
    psf, is_counts = measurement.psf, measurement.gain is not None
    each = bytes_a_voxel(method, params, is_blurred=psf is None or psf.size > 1 or is_counts)
    margin = 2 * len(psf) if psf is not None and psf.ndim == 3 else 0  # Slices, with room to spare.
    size: float = (shape[0] + margin) * prod(shape[1:]) * each * (1 if measurement.real else 2)
    size *= 1 if measurement.guide is None else 1.5
    size += 0 if measurement.coil_axis is None else _FOR_EACH_COIL * measurement.kspace.size
    remedy = "solve fewer slices together"
    if joint == "volume" and psf is not None:
        remedy = "use reconstruct_stack with an output, which works in blocks"
    check_memory(size, f"A {joint} of {describe(shape)}", remedy)
