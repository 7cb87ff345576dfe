"""A PNG's checksums. Pillow skips those of the pixels, yet refuses a file for a broken comment."""

import struct
import zlib
from collections.abc import Iterator
from itertools import groupby
from pathlib import Path

from ..errors import RefusedError
from .contents import first_bytes

_SIGNATURE = b"\x89PNG\r\n\x1a\n"
_NEEDED = (b"IHDR", b"PLTE", b"tRNS", b"eXIf", b"IDAT", b"acTL", b"fcTL", b"fdAT")
_TEXTS = (b"tEXt", b"zTXt", b"iTXt")
_ORIENTATION_TEXTS = (b"XML:com.adobe.xmp\0", b"Raw profile type exif\0", b"exif\0")
_PIXELS_START = {b"IDAT": 8, b"fdAT": 12}  # After the length, the kind and any sequence number.
_END = b"\0\0\0\0IEND\xaeB`\x82"
_PIECE = 1 << 12  # Bytes to unpack at a time, which may grow a thousandfold.


def is_png(path: Path) -> bool:
    """Whether a file starts as a PNG does."""
    return first_bytes(path, len(_SIGNATURE)) == _SIGNATURE


def needed_png(path: Path) -> bytes:
    """Return a PNG with only the chunks that make its picture, or refuse it if one is damaged."""
    return b"".join([_SIGNATURE, *(chunk for _, chunk in _chunks(path)), _END])


def check_png_pixels(path: Path) -> None:
    """Unpack each frame to its end, where zlib compares the Adler-32 of its pixels."""
    for kind, run in groupby(_chunks(path), lambda each: each[0]):
        if kind in _PIXELS_START:
            stream = zlib.decompressobj()
            for _, chunk in run:
                packed = chunk[_PIXELS_START[kind] : -4]
                for at in range(0, len(packed), _PIECE):
                    stream.decompress(packed[at : at + _PIECE])
            if not stream.eof:
                raise RefusedError("Its pixels are truncated or damaged: copy or export it again.")


def _chunks(path: Path) -> Iterator[tuple[bytes, memoryview]]:
    """Yield the kind and the whole of each chunk that is needed, once its CRC is checked."""
    rest = memoryview(path.read_bytes())[len(_SIGNATURE) :]
    while len(rest) >= 8 and bytes(rest[4:8]) != b"IEND":
        length, kind = struct.unpack_from(">I4s", rest)
        chunk, rest = rest[: length + 12], rest[length + 12 :]
        body, stated = chunk[8:-4], int.from_bytes(chunk[-4:])
        if zlib.crc32(chunk[4:-4]) == stated:
            may_turn = kind in _TEXTS and bytes(body[:32]).startswith(_ORIENTATION_TEXTS)
            if kind in _NEEDED or may_turn:
                yield kind, chunk
            continue
        for name in _NEEDED:  # The damage may be to the name itself.
            if name == kind or zlib.crc32(body, zlib.crc32(name)) == stated:
                raise RefusedError(
                    f"It is truncated or damaged, as its {name.decode()} chunk fails its "
                    "checksum: copy or export it again."
                )
