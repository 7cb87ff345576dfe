"""Small arrays as text, so that a recipe or a script can carry a painted mask or a PSF."""

import base64
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from math import prod
from typing import Any

import numpy as np

from ..acquisition.arrays import MAX_PIXELS, Array, check_memory, choose, describe

_TYPES = ("bits", "<f8")
_MOST_BYTES = 8 * MAX_PIXELS  # Unpacked: the largest PSF, or 512 masks of 512×512.


def pack(array: Any, *, bits: bool) -> str:
    """Return the type, the shape and the deflated values in Base64, on lines of 76 characters."""
    _check_shape(np.shape(array), bits)
    values = np.asarray(array)
    raw = np.packbits(values != 0) if bits else values.astype("<f8")
    body = base64.encodebytes(zlib.compress(raw.tobytes(), 9)).decode()
    return f"{_TYPES[not bits]} {'x'.join(map(str, values.shape))}\n{body}"


def unpack(text: str) -> Array:
    """Decode a painted mask, a PSF or a guide that a recipe or a copied script holds as text.

    Parameters
    ----------
    text
        The type, the shape and the zlib-compressed values in Base64, as they were written. The
        array may take at most 134 MB once it is unpacked.

    Returns
    -------
    array
        Booleans for a mask, and floats for a PSF or a guide.

    Examples
    --------
    >>> import napari_normal_cs as ncs
    >>> ncs.unpack("bits 2x2 eNqbAAAAkQCR").tolist()
    [[True, False], [False, True]]
    """
    with _decoding():
        kind, sizes, *body = text.split()
        shape = tuple(int(size) for size in sizes.split("x"))
        bits = choose(kind, _TYPES, "type") == "bits"
    _check_shape(shape, bits)
    count = prod(shape)
    check_memory(count if bits else 8 * count, "The packed array", "close other programs")
    with _decoding():
        raw = _inflate(base64.b64decode("".join(body)), -(-count // 8) if bits else 8 * count)
        if bits:
            flat = np.unpackbits(np.frombuffer(raw, np.uint8), count=count)
            return flat.view(bool).reshape(shape)
        return np.frombuffer(raw, "<f8").reshape(shape)


def _check_shape(shape: tuple[int, ...], bits: bool) -> None:
    if not shape or min(shape) < 1:
        raise ValueError(f"A packed array cannot be {describe(shape)}: it needs rows or columns.")
    most = _MOST_BYTES if bits else _MOST_BYTES // 8
    if prod(shape[-2:]) > MAX_PIXELS or prod(shape) > most:
        raise ValueError(
            f"An array of {describe(shape)} is too large for a recipe or a script, where the size "
            f"limit is {MAX_PIXELS:,} values a plane and {most:,} in all: keep it in a file of "
            "its own."
        )


def _inflate(deflated: bytes, length: int) -> bytes:
    inflater = zlib.decompressobj()
    raw = inflater.decompress(deflated, length + 1)
    if len(raw) != length or not inflater.eof:
        raise ValueError("it is not as long as its shape says")
    return raw


@contextmanager
def _decoding() -> Iterator[None]:
    try:
        yield
    except (ValueError, zlib.error) as error:
        raise ValueError(f"The packed array is damaged ({error}): save it again.") from error
