"""What Pillow does not tell of a picture before it has decoded it."""

from collections.abc import Iterator
from pathlib import Path
from typing import BinaryIO

import numpy as np

from ...acquisition.arrays import Array
from .contents import first_bytes

_PNG = b"\x89PNG"
_PNG_BITS, _PNG_COLOUR_TYPE = 24, 25
_JP2, _CODESTREAM = b"\0\0\0\x0cjP  ", b"\xff\x4f\xff\x51"
_CODESTREAM_BITS = 42
_GIF_IMAGE, _GIF_EXTENSION = b",", b"!"


def is_deep(path: Path) -> bool:
    """Whether a file is a PNG or JPEG 2000 with more than 8 bits a sample."""
    start = first_bytes(path, 65536)
    if start.startswith(_PNG):
        return start[_PNG_BITS] > 8
    if start.startswith((_JP2, _CODESTREAM)) and (at := start.find(_CODESTREAM)) >= 0:
        return (start[at + _CODESTREAM_BITS] & 0x7F) + 1 > 8
    return False


def is_grey_with_alpha(path: Path) -> bool:
    """Whether a file is a PNG of grey and alpha, which Pillow calls RGBA if it has 16 bits."""
    start = first_bytes(path, 32)
    return start.startswith(_PNG) and start[_PNG_COLOUR_TYPE] == 4


def gif_palettes(path: Path) -> Iterator[Array]:
    """Yield the palette of a GIF, and that of each frame that has its own."""
    with path.open("rb") as file:
        yield _gif_palette(file, flags=file.read(13)[10])
        while (kind := file.read(1)) in (_GIF_IMAGE, _GIF_EXTENSION):
            if kind == _GIF_IMAGE:
                yield _gif_palette(file, flags=file.read(9)[8])
            file.read(1)  # The size of the image's codes, or the extension's label.
            while length := int.from_bytes(file.read(1)):
                file.read(length)


def _gif_palette(file: BinaryIO, flags: int) -> Array:
    count = 2 << (flags & 7) if flags & 0x80 else 0
    return np.frombuffer(file.read(3 * count), np.uint8).reshape(count, 3)
