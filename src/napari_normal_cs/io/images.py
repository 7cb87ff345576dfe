"""Reading images and stacks with their geometry, and exporting results as such."""

import os
import re
from dataclasses import dataclass, field
from math import prod
from pathlib import Path
from typing import Any

import numpy as np

from ..acquisition.arrays import choose, is_colour
from ..acquisition.geometry import PLANE, Axis, Geometry
from ..acquisition.measurement import Measurement
from ..acquisition.samples import NUCLEI_SPACING, SAMPLES
from .axes import frames_come_last, stated_roles
from .errors import AmbiguousError, RefusedError, reading
from .files import PathLike, existing
from .formats.channels import Channel
from .formats.contents import Contents, Domain, Variable
from .formats.raw import RawArray
from .formats.table import FORMATS, read_contents, suffix_of
from .variables import listing, pick, with_parts_joined

SAMPLE_PREFIX = "sample:"
_WRITERS = {
    suffix: each.write for each in FORMATS if each.write for suffix in each.written or each.suffixes
}
EXPORTS = tuple(_WRITERS)
_IMAGE_NAME = re.compile(r"image|img|^im$|recon|^data$|volume", re.IGNORECASE)
_SAMPLE_GEOMETRY = {
    "nuclei": Geometry(
        axes=(Axis.DEPTH, Axis.ROW, Axis.COLUMN), spacing=NUCLEI_SPACING, units=("µm",) * 3
    )
}
_LARGE = 1 << 28  # Bytes. A larger stack is read as its slices are used, where it can be.
_CAN_REPLACE_MAPPED_FILES = os.name != "nt"  # On Windows, each read opens the file anew.


@dataclass(frozen=True)
class ImageFile:
    """An image or a stack, ``(..., H, W[, colour])``, with what its file says of it."""

    name: str
    data: Any
    geometry: Geometry | None = None
    notes: tuple[str, ...] = ()
    style: dict[str, Any] = field(default_factory=dict)
    named_axes: Geometry | None = None  # If the file names its axes, even with no spacing.
    channels: tuple[Channel, ...] = ()


def load_image(path: PathLike, *, variable: str | None = None) -> Any:
    """Read an image or a stack: a picture, DICOM, NIfTI, Zarr, or an array, real or complex.

    Parameters
    ----------
    path
        The file, or a folder of DICOM files, of numbered TIFF files or of Zarr. ``"sample:mri"``,
        ``"sample:phantom"``, ``"sample:photograph"``, ``"sample:texture"``,
        ``"sample:follow-up"`` and the volume ``"sample:nuclei"`` are built in.
    variable
        The array to read, if the file has several. In a folder, each DICOM series is a variable,
        and so is each set of TIFF names, such as ``"dapi_#"``.

    Returns
    -------
    image
        ``(..., H, W)``, with any colour axis last. A large stack is read as its slices are used.

    Notes
    -----
    DICOM and NIfTI are returned as (t, z, y, x). In a MATLAB file, a stack's plane is taken to be
    its first two axes unless its sizes say otherwise, and only an 8-bit H×W×3 array is colour. In
    other files of arrays, a last axis of length 3 or 4 is colour.

    Examples
    --------
    >>> import napari_normal_cs as ncs
    >>> ncs.load_image("sample:nuclei").shape
    (32, 96, 96)
    """
    return read_image(path, variable).data


def load_geometry(path: PathLike, *, variable: str | None = None) -> Geometry | None:
    """Read the axes, spacing, units and position that an image's file states.

    Parameters
    ----------
    path, variable
        As for `load_image`.

    Returns
    -------
    Geometry or None
        None if the file states none of these. NIfTI, DICOM, TIFF and OME-Zarr can state them. Pass
        the geometry to `export_image`, so that a result lies where its input did.

    Examples
    --------
    >>> import napari_normal_cs as ncs
    >>> geometry = ncs.load_geometry("sample:nuclei")
    >>> geometry.spacing, geometry.units
    ((1.0, 0.5, 0.5), ('µm', 'µm', 'µm'))
    """
    if is_sample(path):
        return _SAMPLE_GEOMETRY.get(str(path).removeprefix(SAMPLE_PREFIX))
    with reading(file := existing(path)):
        return _choose(read_contents(file, variable), variable)[1].geometry


def export_image(path: PathLike, image: Any, *, geometry: Geometry | None = None) -> None:
    """Write an image or a stack in the format that the file's extension names.

    If writing fails, an existing file is left as it was.

    Parameters
    ----------
    path
        The file to write. ``.npy``, ``.cfl`` and NIfTI keep complex values. TIFF keeps the
        magnitude at full precision, and PNG stretches it to 8 bits, for looking at. In ``.cfl``,
        the plane is in BART's dimensions 0 and 1, and slices are in dimension 13.
    image
        An array shaped ``(..., H, W)``.
    geometry
        Where its pixels lie, as from `load_geometry`. NIfTI keeps all of it. TIFF keeps the names,
        spacing and position of the axes, but no rotation. Both order the axes by their names:
        NIfTI stores (x, y, z, t), and TIFF stores pages of y and x. A slice that lacks y or x,
        such as a coronal one, gets an axis of length one in its place.

    Examples
    --------
    >>> import napari_normal_cs as ncs
    >>> geometry = ncs.load_geometry("sample:nuclei")
    >>> ncs.export_image("nuclei.nii", ncs.load_image("sample:nuclei"), geometry=geometry)
    >>> ncs.load_geometry("nuclei.nii").spacing
    (1.0, 0.5, 0.5)
    """
    file = Path(path)
    write = _WRITERS[choose(suffix_of(file), EXPORTS, "image format")]
    write(file, image if hasattr(image, "dtype") else np.asarray(image), geometry)


def scan_geometry(scan: Measurement) -> Geometry | None:
    """Return the geometry of a scan's images, if any of it is known."""
    if scan.geometry is not None or (scan.spacing is None and scan.slice_spacing is None):
        return scan.geometry
    unit = "mm" if scan.spacing else None
    plane = Geometry(axes=PLANE, spacing=scan.spacing or (1, 1), units=(unit, unit))
    if has_depth := bool(scan.stack_shape and scan.slice_spacing):
        spacing = scan.slice_spacing or 1, *plane.spacing
        plane = Geometry(axes=(Axis.DEPTH, *PLANE), spacing=spacing, units=(unit,) * 3)
    for _ in scan.stack_shape[has_depth:]:
        plane = plane.inserting(0, Axis.STACK)
    return plane


def read_image(path: PathLike, variable: str | None = None) -> ImageFile:
    """Read the image that is named, or else the file's only or main one."""
    if is_sample(path):
        name = choose(str(path).removeprefix(SAMPLE_PREFIX), SAMPLES, "sample")
        return ImageFile(name, SAMPLES[name](), load_geometry(path))
    with reading(file := existing(path)):
        contents = read_contents(file, variable)
        return _image(*_choose(contents, variable), contents)


def read_images(path: PathLike) -> list[ImageFile]:
    """Read every image in a file, the main one first."""
    with reading(file := existing(path)):
        contents = read_contents(file)
        images = sorted(_images(contents).items(), key=lambda each: each[0] != contents.main)
        return [_image(name, variable, contents) for name, variable in images]


def is_sample(path: PathLike) -> bool:
    """Whether a name is that of a built-in sample."""
    return isinstance(path, str) and path.startswith(SAMPLE_PREFIX)


def _images(contents: Contents) -> dict[str, Variable]:
    images = {
        name: each
        for name, each in with_parts_joined(contents.variables).items()
        if each.domain is Domain.IMAGE or (len(each.long_axes) >= 2 and each.domain is None)
    }
    if not images:
        raise RefusedError(
            f"It holds no image, which needs 2 or more axes. It has {listing(contents.variables)}."
        )
    return images


def _choose(contents: Contents, given: str | None) -> tuple[str, Variable]:
    if given is not None:
        return given, pick(with_parts_joined(contents.variables) | contents.variables, given)
    images = _images(contents)
    named = [name for name in images if _IMAGE_NAME.search(name)]
    for likely in ([name for name in images if name == contents.main], list(images), named):
        if len(likely) == 1:
            return likely[0], images[likely[0]]
    raise AmbiguousError(
        f"It is ambiguous which array is the image. Give variable: {listing(images)}."
    )


def _image(name: str, variable: Variable, contents: Contents) -> ImageFile:
    data, notes = _values(variable), contents.notes
    if variable.domain is None and variable.axes is not None:
        data = stated_roles(variable, has_coils=False).sliced_last().arrange(data)
    elif variable.axes is None and variable.frames_last:
        is_picture = is_colour(variable.shape) and variable.dtype == np.uint8
        data = data.squeeze() if len(variable.long_axes) >= 2 else data
        if frames_come_last(variable) and not is_picture:
            data = np.moveaxis(data, (0, 1), (-2, -1))
            notes += ("The first two axes are taken as the plane, as is usual in MATLAB.",)
    named = None
    if variable.domain is Domain.IMAGE and variable.axes is not None:
        named = Geometry.unscaled([axis for axis in variable.axes if axis is not Axis.COLOUR])
    return ImageFile(name, data, variable.geometry, notes, variable.style, named, variable.channels)


def _values(variable: Variable) -> Any:
    """Return an array that NumPy's indexing works on."""
    if variable.domain is Domain.IMAGE or not variable.is_lazy:
        return variable.values()
    values, is_large = variable.values(), prod(variable.shape) * variable.dtype.itemsize >= _LARGE
    is_raw = isinstance(values, RawArray)
    if is_large and is_raw and _CAN_REPLACE_MAPPED_FILES:
        return values.mapped()
    if len(variable.shape) < 3 or not is_large or not (is_raw or hasattr(values, "chunks")):
        return variable.read()
    import dask.array

    chunks = getattr(values, "chunks", None) or "auto"
    return dask.array.from_array(
        values, chunks, name=False, fancy=False, meta=np.empty(0, variable.dtype)
    )
