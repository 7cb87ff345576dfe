"""Checksums of a slice's input, by which a resumed run knows that it has the same data."""

import zlib
from collections.abc import Iterator
from dataclasses import fields, is_dataclass
from typing import Any

import numpy as np

from ..acquisition.arrays import Mask
from ..acquisition.measurement import Measurement

_NO_EFFECT = ("notes", "spacing", "slice_spacing")


def checksum(source: Any, mask: Mask, version: int) -> int:
    """Return a nonzero checksum of an image or a scan, and its mask, as a store's `version` has it.

    Version 1 covers only the mask and the samples. Later ones cover all that affects the result.
    """
    total = zlib.crc32(mask.tobytes())
    if version == 1:
        values = source.kspace if isinstance(source, Measurement) else np.asarray(source)
        return zlib.crc32(values.tobytes(), total) or 1
    for piece in _pieces("source", source):
        total = zlib.crc32(piece, total)
    return total or 1


def _pieces(name: str, value: Any) -> Iterator[Any]:
    """Yield a value as bytes. None yields nothing, so a new optional field changes no checksum."""
    if is_dataclass(value):
        for field in fields(Measurement if isinstance(value, Measurement) else value):
            if field.name not in _NO_EFFECT:
                yield from _pieces(field.name, getattr(value, field.name))
    elif value is not None:
        array = np.asarray(value)
        yield f"{name} {array.dtype.str} {array.shape}".encode()
        yield np.ascontiguousarray(array).reshape(-1).view(np.uint8)
