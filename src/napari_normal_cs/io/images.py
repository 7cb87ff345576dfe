"""Reading ordinary images and stacks, and exporting results as such."""

from pathlib import Path
from typing import Any

import numpy as np

from ..acquisition.arrays import Array, check_plane, choose, intensity_range
from ..acquisition.samples import SAMPLES
from .bart import as_planes, write_cfl
from .containers import CONTAINERS, variables_of
from .files import PathLike, RefusedError, existing, reading, replacing
from .variables import check_size, listing, pick

SAMPLE_PREFIX = "sample:"
EXPORTS = (".tif", ".tiff", ".npy", ".cfl", ".png")


def load_image(path: PathLike, *, variable: str | None = None) -> Any:
    """Read an image or a stack: PNG, TIFF and the like, ``.npy``, ``.npz``, ``.mat`` or Zarr.

    ``.npy`` and Zarr are read only as their slices are used. ``"sample:mri"``,
    ``"sample:phantom"``, ``"sample:photograph"`` and ``"sample:texture"`` are built in.
    """
    if isinstance(path, str) and path.startswith(SAMPLE_PREFIX):
        return SAMPLES[choose(path.removeprefix(SAMPLE_PREFIX), SAMPLES, "sample")]()
    file = existing(path)
    with reading(file):
        if file.is_dir():
            import zarr

            stored = zarr.open(file, mode="r")
            return stored[variable or "image"] if isinstance(stored, zarr.Group) else stored
        if file.suffix.lower() not in CONTAINERS:
            return read_picture(file)
        variables = variables_of(file)
        if file.suffix.lower() in (".cfl", ".hdr"):
            return as_planes(next(iter(variables.values())).read())
        if variable is not None:
            return pick(variables, variable).read()
        images = {name: each for name, each in variables.items() if len(each.long_axes) >= 2}
        if len(images) != 1:
            raise RefusedError(f"Give the image's variable. The file has {listing(variables)}.")
        (image,) = images.values()
        return image.fetch() if file.suffix.lower() == ".npy" else image.read()


def read_picture(path: Path) -> Array:
    """Read a TIFF or any picture that Pillow knows, with colour last, checking its size first."""
    if path.suffix.lower() in (".tif", ".tiff"):
        import tifffile

        with tifffile.TiffFile(path) as tiff:
            series = tiff.series[0]
            check_size(series.shape, series.dtype.itemsize)
            values = series.asarray()
            is_planar = series.axes.endswith("SYX") and series.shape[-3] in (3, 4)
            return np.moveaxis(values, -3, -1) if is_planar else values

    import imageio.v3 as iio

    with iio.imopen(path, "r", plugin="pillow") as picture:
        properties = picture.properties()
        if min(plane := properties.shape[properties.is_batch :][:2]) > 1:
            check_plane(plane)
        values = picture.read()
    return values[..., 0] if values.ndim == 3 and values.shape[-1] == 2 else values  # Grey, alpha.


def export_image(path: PathLike, image: Any) -> None:
    """Write an image or a stack, atomically, in the format of the extension.

    ``.npy`` and ``.cfl`` keep complex values. TIFF keeps the magnitude at full precision, and PNG
    stretches it to 8 bits, for looking at.
    """
    file, values = Path(path), np.asarray(image)
    suffix = choose(file.suffix.lower(), EXPORTS, "image format")
    if suffix == ".cfl":
        write_cfl(file, values)
        return
    with replacing(file) as (draft,):
        if suffix == ".npy":
            np.save(draft, values)
            return
        values = np.abs(values) if np.iscomplexobj(values) else values
        if suffix == ".png":
            _write_png(draft, values)
        else:
            import tifffile

            tifffile.imwrite(draft, values, photometric="minisblack")


def _write_png(path: Path, values: Array) -> None:
    import imageio.v3 as iio

    if values.ndim != 2:
        raise ValueError("A PNG holds one image: export a stack as TIFF, .npy or .cfl.")
    if values.dtype != np.uint8:
        stretched = (values - float(values.min())) / (intensity_range(values) or 1)
        values = np.round(255 * stretched).astype(np.uint8)
    iio.imwrite(path, values)
