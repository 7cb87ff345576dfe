"""NIfTI-1 and NIfTI-2, as arrays of (t, z, y, x): the transpose of nibabel's.

Values are scaled by the header's slope and intercept. They stay in their stored order, and are not
turned to any anatomical view. Spacing and position come from the sform, or else the qform, or else
pixdim.
"""

import gzip
import zlib
from collections.abc import Iterable, Iterator
from contextlib import suppress
from functools import partial
from io import BufferedIOBase
from math import prod
from pathlib import Path
from typing import Any

import numpy as np

from ...acquisition.arrays import Array
from ...acquisition.geometry import Geometry
from ..errors import RefusedError, UnsupportedError
from .contents import Contents, Domain, Format, check_stored, first_bytes
from .nifti_export import AXES, SPACE_BITS, TIME_BITS, write_nifti
from .planes import PlaneStack
from .units import finite, step_of, unit_named

_GZIP_RATIO = 1032  # The most that deflate can shrink anything.
_CIFTI_INTENTS = range(3000, 3100)


def _is_gzip(path: Path) -> bool:
    return first_bytes(path, 2) == b"\x1f\x8b"


def _open(path: Path) -> BufferedIOBase:
    return gzip.open(path) if _is_gzip(path) else path.open("rb")


def _check_to_end(file: BufferedIOBase) -> None:
    """Read what is left of a gzip file, whose checksum is compared only at its end."""
    while isinstance(file, gzip.GzipFile) and file.read(1 << 20):
        pass


def _sniff(path: Path) -> bool:
    """A damaged start may not unpack, so the name counts too."""
    return _version(path) is not None or (path.name.lower().endswith(".nii.gz") and _is_gzip(path))


def _version(path: Path) -> int | None:
    """Return the NIfTI version of a header, 0 for its forerunner Analyze, or None."""
    start = first_bytes(path, 4096)
    if _is_gzip(path):
        try:
            start = zlib.decompressobj(wbits=31).decompress(start, 348)
        except zlib.error:
            return None
    sizes = (int.from_bytes(start[:4], "little"), int.from_bytes(start[:4], "big"))
    if 540 in sizes and start[4:8] in (b"n+2\0", b"ni2\0"):
        return 2
    if 348 in sizes and start[344:348] in (b"n+1\0", b"ni1\0"):
        return 1
    return 0 if 348 in sizes and path.suffix.lower() == ".hdr" else None


def _read(path: Path, variable: str | None) -> Contents:
    header = _read_header(path)
    sizes = [int(size) for size in header.get_data_shape()]
    while len(sizes) > 2 and sizes[-1] == 1:
        sizes.pop()
    shape, stored = tuple(sizes[::-1]), header.get_data_dtype()
    if len(shape) < 2 or header["intent_code"] in _CIFTI_INTENTS:
        raise UnsupportedError("It holds a list of values, as for a surface, and no image.")
    if min(shape) < 1:
        raise RefusedError(
            f"Its header is wrong, as it gives the size as {sizes}: copy or export it again."
        )
    if not stored.itemsize:
        raise UnsupportedError(
            f"Its type is {header.get_value_label('datatype')}, which is not supported: save it "
            "as float."
        )
    data = path if header["magic"].item().startswith(b"n+") else _paired_image(path)
    room = data.stat().st_size * (_GZIP_RATIO if _is_gzip(data) else 1)
    check_stored(shape, prod(shape) * stored.itemsize, max(room - header.get_data_offset(), 0))
    colour = (len(stored.names),) if stored.names else ()
    _drop_broken_forms(header, len(shape))
    geometry = _geometry(header, len(shape))
    read = partial(_read_planes, data, header)
    planes = PlaneStack(read, shape[:-2], shape[-2:] + colour, _dtype(header))
    image = planes.variable(geometry.axes, geometry, can_seek=not _is_gzip(data))
    return Contents({"image": image}, "image")


def _read_header(path: Path) -> Any:
    import nibabel

    version = _version(path)
    if version == 0:
        raise UnsupportedError("It is an Analyze 7.5 image: convert it to NIfTI.")
    if version is None:
        raise RefusedError("It has no whole NIfTI header: copy or export it again.")
    kind = nibabel.Nifti1Header if version == 1 else nibabel.Nifti2Header
    with _open(path) as file:
        block = file.read(kind.sizeof_hdr)
        if ".hdr" in map(str.lower, path.suffixes):  # No values follow, to be checked with it.
            _check_to_end(file)
    try:
        return kind(block)
    except nibabel.spatialimages.HeaderDataError as error:
        if "not supported" in str(error):
            raise UnsupportedError(
                f"We cannot read its values ({error}): save it as float."
            ) from None
        raise


def header_from(block: bytes) -> Any:
    """Return the header, of either version, whose `binaryblock` this is."""
    import nibabel

    is_first = len(block) == nibabel.Nifti1Header.sizeof_hdr
    return (nibabel.Nifti1Header if is_first else nibabel.Nifti2Header)(block)


def _paired_image(header: Path) -> Path:
    stem = header.name.removesuffix(".gz").rpartition(".")[0]
    for suffix in (".img", ".img.gz", ".IMG"):
        if (image := header.with_name(stem + suffix)).is_file():
            return image
    raise RefusedError(
        f"Its values are in {stem}.img, which is not beside it: keep the two files together."
    )


def _scaling(header: Any) -> tuple[float, float] | None:
    slope, intercept = header.get_slope_inter()
    is_plain = slope is None or (slope, intercept) == (1, 0) or header.get_data_dtype().names
    return None if is_plain else (slope, intercept)


def _dtype(header: Any) -> np.dtype[Any]:
    stored = header.get_data_dtype()
    if _scaling(header):
        return np.dtype(np.complex64 if stored.kind == "c" else np.float32)
    return np.dtype(np.uint8) if stored.names else stored.newbyteorder("=")


def _drop_broken_forms(header: Any, ndim: int) -> None:
    """Unset an sform or a qform that cannot place the voxels, so that the next in rank does."""
    sform, count = header.get_sform(), min(ndim, 3)
    if not np.isfinite(sform).all() or np.linalg.matrix_rank(sform[:3, :count]) < count:
        header["sform_code"] = 0
    with suppress(ValueError):  # The quaternion may be no rotation.
        if np.isfinite(header.get_qform()).all():
            return
    for key in ("qform_code", *(f"quatern_{n}" for n in "bcd"), *(f"qoffset_{n}" for n in "xyz")):
        header[key] = 0


def _spacing(header: Any, ndim: int) -> tuple[float, ...]:
    """Return the steps in the file's order: the sform's, or else pixdim, which a qform uses too."""
    steps = header["pixdim"][1:].copy()
    if header["sform_code"]:
        lengths = np.linalg.norm(header.get_sform()[:3, :3], axis=0)
        # Where they agree, pixdim is free of the rounding error that a rotation brings.
        steps[:3] = np.where(np.isclose(lengths, steps[:3], atol=0), steps[:3], lengths)
    return tuple(map(step_of, steps[:ndim]))


def _geometry(header: Any, ndim: int) -> Geometry:
    from nibabel.nifti1 import unit_codes

    code = int(header["xyzt_units"])
    space, time = (
        unit_named(unit_codes.label.get(code & bits)) for bits in (SPACE_BITS, TIME_BITS)
    )
    is_placed = header["sform_code"] or header["qform_code"]
    return Geometry(
        axes=AXES[:ndim][::-1],
        spacing=_spacing(header, ndim)[::-1],
        units=(space, space, space, time, None, None, None)[:ndim][::-1],
        origin=(0, 0, 0, finite(header["toffset"]), 0, 0, 0)[:ndim][::-1],
        affine=header.get_best_affine() if is_placed else None,
        header=header,
    )


def _read_planes(path: Path, header: Any, numbers: Iterable[int]) -> Iterator[Array]:
    stored, scaling = header.get_data_dtype(), _scaling(header)
    shape = header.get_data_shape()[1::-1]
    with _open(path) as file:
        for number in numbers:
            data = np.empty(prod(shape) * stored.itemsize, np.uint8)
            file.seek(header.get_data_offset() + number * data.size)
            if file.readinto(data.data) < data.size:
                raise RefusedError("It is truncated: copy or export it again.")
            plane = data.reshape(*shape, -1) if stored.names else data.view(stored).reshape(shape)
            if scaling:
                plane = plane.astype(_dtype(header), copy=False)
                plane *= scaling[0]
                plane += scaling[1]
            yield plane
        _check_to_end(file)


FORMAT = Format(
    name="NIfTI",
    suffixes=(".nii", ".nii.gz"),
    sniff=_sniff,
    read=_read,
    domain=Domain.IMAGE,
    write=write_nifti,
)
