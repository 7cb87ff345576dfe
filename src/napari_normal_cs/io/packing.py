"""Small arrays as text, so that a recipe or a script can carry a painted mask or a PSF."""

import base64
import zlib
from math import prod
from typing import Any

import numpy as np

from ..acquisition.arrays import Array, choose
from .variables import check_size

_TYPES = ("bits", "<f8")


def pack(array: Any, *, bits: bool) -> str:
    """Return the type, the shape and the deflated values in Base64, on lines of 76 characters."""
    values = np.asarray(array)
    raw = np.packbits(values != 0) if bits else values.astype("<f8")
    body = base64.encodebytes(zlib.compress(raw.tobytes(), 9)).decode()
    return f"{_TYPES[not bits]} {'x'.join(map(str, values.shape))}\n{body}"


def unpack(text: str) -> Array:
    """Return an array that a recipe or a copied script holds as text."""
    try:
        kind, sizes, *body = text.split()
        shape = tuple(int(size) for size in sizes.split("x"))
        bits = choose(kind, _TYPES, "type") == "bits"
        check_size(shape)
        length = -(-prod(shape) // 8) if bits else 8 * prod(shape)
        inflater = zlib.decompressobj()
        raw = inflater.decompress(base64.b64decode("".join(body)), length + 1)
        if len(raw) != length or not inflater.eof:
            raise ValueError("it is not as long as its shape says")
    except (ValueError, zlib.error) as error:
        raise ValueError(f"The packed array is damaged ({error}): save it again.") from error
    if bits:
        return np.unpackbits(np.frombuffer(raw, np.uint8), count=prod(shape)).reshape(shape) != 0
    return np.frombuffer(raw, "<f8").reshape(shape)
