"""PNG, JPEG, GIF and the other everyday pictures that Pillow reads.

These include BMP, WebP, PNM and JPEG 2000. EXIF rotation and palettes are applied, 16 bits are
kept, and an animation is a stack.
"""

import re
import struct
import warnings
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from functools import partial
from io import BytesIO
from pathlib import Path
from typing import Any

import numpy as np

from ...acquisition.arrays import MAX_PIXELS, Array, darkened, intensity_range, magnitude
from ...acquisition.geometry import PLANE, Axis, Geometry
from ..errors import RefusedError, UnsupportedError
from ..files import replacing
from . import colours
from .contents import Contents, Domain, Format, first_bytes
from .picture_headers import gif_palettes, is_deep, is_grey_with_alpha
from .planes import PlaneStack
from .png_chunks import check_png_pixels, is_png, needed_png

_MAGIC = re.compile(
    rb"\x89PNG\r\n|\xff\xd8\xff|GIF8[79]a|BM.{12}[\x0c\x28\x34\x38\x40\x6c\x7c]\0\0\0|RIFF....WEBP"
    rb"|P[1-6f]\s+[#\d]|\0\0\0\x0cjP  |\xff\x4f\xff\x51|....ftypavi[fs]",
    re.DOTALL,
)
_RADIANCE = (b"#?RADIANCE", b"#?RGBE")
_ANIMATED = ("GIF", "PNG", "WEBP", "AVIF")  # A JPEG's further frames are previews.
_GREY_TYPES = {"1": "bool", "L": "uint8", "I;16": "uint16", "I": "int32", "F": "float32"}
_BAND_ROWS = 64
_UNMARKED = (".tga", ".pcx", ".ico", ".sgi", ".im")  # These have no signature to speak of.


def _sniff(path: Path) -> bool:
    start = first_bytes(path, 32)
    is_unmarked = path.suffix.lower() in _UNMARKED and path.is_file()
    return is_unmarked or bool(_MAGIC.match(start)) or start.startswith(_RADIANCE)


@contextmanager
def _opened(path: Path) -> Iterator[Any]:
    from PIL import Image, UnidentifiedImageError

    start = first_bytes(path, 32)
    if start.startswith(_RADIANCE):
        raise UnsupportedError("It is a Radiance HDR picture: convert it to a float TIFF.")
    try:
        with warnings.catch_warnings(action="error", category=Image.DecompressionBombWarning):
            picture = Image.open(BytesIO(needed_png(path)) if is_png(path) else path)
        with picture:
            yield picture
    except (Image.DecompressionBombError, Image.DecompressionBombWarning):
        raise RefusedError(
            f"The image is past the size limit of {MAX_PIXELS:,} pixels (4096×4096): crop or "
            "bin it."
        ) from None
    except UnidentifiedImageError:
        if not start or _MAGIC.match(start):
            raise
        raise UnsupportedError("This kind of picture is not supported: save it as PNG.") from None


def _read(path: Path, variable: str | None) -> Contents:
    with _opened(path) as picture:
        mode, orientation = _mode_of(picture, path), _orientation_of(picture)
        first = int(picture.info.get("default_image", False))  # An APNG's still stand-in.
        count = getattr(picture, "n_frames", 1) - first if picture.format in _ANIMATED else 1
        plane = picture.size if colours.is_sideways(orientation) else picture.size[::-1]
        read = partial(_read_frames, path, mode, orientation, first)
        dtype = np.dtype(_GREY_TYPES.get(mode, "uint8"))
        if mode in ("L", "RGB", "RGBA") and is_deep(path):
            if count > 1:
                raise UnsupportedError(
                    "It is a 16-bit colour animation, which is not supported: save it as TIFF."
                )
            read, dtype = partial(_read_deep, path, mode, orientation), np.dtype(np.uint16)
    stack = (count,) if count > 1 else ()
    colour = () if mode in _GREY_TYPES else (len(mode),)
    planes = PlaneStack(read, stack, plane + colour, dtype)
    image = planes.variable((Axis.STACK,) * len(stack) + PLANE, can_seek=False)
    return Contents({"image": image}, "image")


def _orientation_of(picture: Any) -> int:
    from PIL import Image

    # A PNG's own getexif decodes the pixels, to look for tags after them.
    with suppress(SyntaxError, ValueError, struct.error):  # Broken tags do not bar the pixels.
        return Image.Image.getexif(picture).get(colours.ORIENTATION_TAG, 1)
    return 1


def _mode_of(picture: Any, path: Path) -> str:
    """Return the Pillow mode in which every frame is read."""
    if picture.mode.startswith("I;16") or (picture.mode, picture.format) == ("I", "PPM"):
        return "I;16"
    if picture.format == "GIF":
        is_grey = all(map(colours.is_grey, gif_palettes(path)))
    elif picture.mode in ("P", "PA"):
        is_grey = colours.is_grey(_palette_of(picture))
    elif picture.mode in _GREY_TYPES:
        return picture.mode
    else:
        is_grey = picture.mode == "LA" or is_grey_with_alpha(path)
    return "L" if is_grey else "RGBA" if picture.has_transparency_data else "RGB"


def _palette_of(picture: Any) -> Array:
    """Return a picture's palette, which its own getpalette would decode the pixels for."""
    from PIL import Image

    raw_mode, data = picture.palette.getdata()
    swatch = Image.new("P", (1, 1))
    swatch.putpalette(data, raw_mode)
    return np.reshape(swatch.getpalette() or [], (-1, 3))


def _read_frames(
    path: Path, mode: str, orientation: int, first: int, numbers: Iterable[int]
) -> Iterator[Array]:
    dtype = _GREY_TYPES.get(mode, "uint8")
    if is_png(path):
        check_png_pixels(path)
    with _opened(path) as picture:
        width, height = picture.size
        for number in numbers:
            if first + number:
                picture.seek(first + number)
            frame = np.empty((height, width, *(() if mode in _GREY_TYPES else [len(mode)])), dtype)
            for top in range(0, height, _BAND_ROWS):  # Pillow copies twice what it hands over.
                band = picture.crop((0, top, width, min(top + _BAND_ROWS, height)))
                if mode != "RGBA":
                    band.info.pop("transparency", None)
                frame[top : top + _BAND_ROWS] = band if mode == "I;16" else band.convert(mode)
            yield colours.upright(frame, orientation)


def _read_deep(path: Path, mode: str, orientation: int, numbers: Iterable[int]) -> Iterator[Array]:
    """Decode several 16-bit samples a pixel, of which Pillow would keep only 8 bits."""
    import imagecodecs

    if is_png(path):
        check_png_pixels(path)
        values = imagecodecs.png_decode(needed_png(path))
    else:
        values = imagecodecs.jpeg2k_decode(path.read_bytes())
    yield colours.upright(values[..., 0] if mode == "L" else values[..., : len(mode)], orientation)


def _write(path: Path, array: Any, geometry: Geometry | None) -> None:
    from PIL import Image

    if array.ndim != 2:
        raise ValueError("A PNG holds one image: export a stack as TIFF, NIfTI, .npy or .cfl.")
    values = magnitude(array)
    if values.dtype != np.uint8:
        values = darkened(values)
        stretched = (values - float(values.min())) / (intensity_range(values) or 1)
        values = np.round(255 * stretched).astype(np.uint8)
    with replacing(path) as (draft,):
        Image.fromarray(values).save(draft, "PNG")


FORMAT = Format(
    name="picture",
    suffixes=(
        *(".png", ".apng", ".jpg", ".jpeg", ".gif", ".bmp", ".webp", ".avif"),
        *(".pbm", ".pgm", ".ppm", ".pnm", ".jp2", ".j2k"),
    ),
    sniff=_sniff,
    read=_read,
    domain=Domain.IMAGE,
    write=_write,
    written=(".png",),
)
