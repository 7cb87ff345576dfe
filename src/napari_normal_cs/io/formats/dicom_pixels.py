"""The pixels of one DICOM file, decoded a frame at a time.

This module is also a pydicom decoding plugin, through which imagecodecs reads the JPEG family.
"""

from collections.abc import Iterable, Iterator
from functools import cache
from pathlib import Path
from typing import Any

import numpy as np

from ...acquisition.arrays import Array
from ..errors import UnsupportedError, reading
from . import colours
from .contents import check_stored

_KEYWORDS = ("PixelData", "FloatPixelData", "DoubleFloatPixelData")
_COLOUR_SPACES = ("MONOCHROME1", "MONOCHROME2", "PALETTE COLOR", "RGB")
_COLOUR_SPACES_YBR = ("YBR_FULL", "YBR_FULL_422", "YBR_ICT", "YBR_RCT")


def read_dataset(path: Path, defer_size: int | None = None) -> Any:
    """Read a file to the end of its pixels. What follows is not needed, and may be broken."""
    from pydicom.datadict import keyword_for_tag
    from pydicom.filereader import read_partial

    last = ""

    def follows_pixels(tag: int, vr: str | None, length: int) -> bool:
        nonlocal last
        before, last = last, keyword_for_tag(tag)
        return before in _KEYWORDS

    with path.open("rb") as file:
        return read_partial(file, follows_pixels, defer_size, force=True)


class DicomPixels:
    """Where a file's pixels start, pydicom's `options` for them, and what a frame decodes to."""

    def __init__(self, path: Path, dataset: Any) -> None:
        from pydicom.pixels.utils import as_pixel_options, get_expected_length, pixel_dtype

        keyword, self.syntax = _keyword_of(dataset), _syntax_of(dataset)
        dataset.file_meta.TransferSyntaxUID = self.syntax
        if (space := dataset.PhotometricInterpretation) not in _COLOUR_SPACES + _COLOUR_SPACES_YBR:
            raise UnsupportedError(
                f"Its colours are stored as {space}, which is not supported: export it as RGB."
            )
        element = dataset.get_item(keyword, keep_deferred=True)
        self.path, self.offset, plane = path, element.value_tell, (dataset.Rows, dataset.Columns)
        self.options = as_pixel_options(dataset, pixel_keyword=keyword, pixel_vr=element.VR or "OW")
        count = self.options["number_of_frames"]
        if not self.syntax.is_deflated:
            room = min(element.length, path.stat().st_size - self.offset)
            needed = 8 * count if self.syntax.is_encapsulated else get_expected_length(dataset)
            check_stored((count, *plane), needed, room)
        self.palette = palette = _palette_of(dataset)
        dtype = pixel_dtype(dataset, as_float=keyword != "PixelData").newbyteorder("=")
        self.dtype = dtype if palette is None else palette.dtype
        is_colour = dataset.SamplesPerPixel == 3 or (palette is not None and palette.ndim == 2)
        self.shape: tuple[int, ...] = (*plane, 3) if is_colour else plane

    def read(self, numbers: Iterable[int]) -> Iterator[Array]:
        """Yield frames as grey or RGB, with white as the largest value."""
        with reading(self.path), self.path.open("rb") as file:
            source = read_dataset(self.path) if self.syntax.is_deflated else file
            for number in numbers:
                file.seek(self.offset)
                frame, _ = _decoder(self.syntax).as_array(source, index=number, **self.options)
                if self.options["photometric_interpretation"] == "MONOCHROME1":
                    frame = colours.inverted(frame, self.options.get("bits_stored", 0))
                yield frame if self.palette is None else self.palette[frame]


def _keyword_of(dataset: Any) -> str:
    for keyword in _KEYWORDS:
        if keyword in dataset:
            return keyword
    kind = dataset.get("SOPClassUID") or dataset.file_meta.get("MediaStorageSOPClassUID")
    name = getattr(kind, "name", "of no stated kind")
    if "BitsAllocated" in dataset or "Image Storage" in name:
        raise UnsupportedError(
            "It is a DICOM image with no pixels, as they were removed or cut off: copy or export "
            "it again."
        )
    raise UnsupportedError(f"It is a DICOM file with no pixels ({name}).")


def _syntax_of(dataset: Any) -> Any:
    from pydicom import uid

    syntax = dataset.file_meta.get("TransferSyntaxUID")
    if not syntax:
        is_implicit, is_little_endian = dataset.original_encoding
        explicit = uid.ExplicitVRLittleEndian if is_little_endian else uid.ExplicitVRBigEndian
        return uid.ImplicitVRLittleEndian if is_implicit else explicit
    built_in = (*uid.UncompressedTransferSyntaxes, uid.RLELossless)
    if syntax not in built_in and not is_available(syntax):
        raise UnsupportedError(
            f"Its pixels are stored as {syntax.name}, which we cannot decode: export it "
            "uncompressed."
        )
    return syntax


def _palette_of(dataset: Any) -> Array | None:
    from pydicom.pixels.processing import apply_color_lut

    if dataset.PhotometricInterpretation != "PALETTE COLOR":
        return None
    indices = np.arange(2**dataset.BitsStored, dtype=f"u{dataset.BitsAllocated // 8}")
    palette = apply_color_lut(indices, dataset)[:, :3]
    return palette[:, 0] if colours.is_grey(palette) else palette


@cache
def _decoder(syntax: Any) -> Any:
    """Return a decoder of our own for JPEG, so that those of other pydicom users are unchanged."""
    from pydicom.pixels.decoders.base import Decoder, get_decoder

    if not is_available(syntax):
        return get_decoder(syntax)
    decoder = Decoder(syntax)
    decoder.add_plugin("imagecodecs", (__name__, decode_frame.__name__))
    return decoder


def is_available(syntax: str) -> bool:
    """Whether `decode_frame` decodes a transfer syntax. pydicom asks this of a plugin."""
    from pydicom import uid

    jpegs = uid.JPEGTransferSyntaxes + uid.JPEGLSTransferSyntaxes + uid.JPEG2000TransferSyntaxes
    return syntax in jpegs


def decode_frame(data: bytes, runner: Any) -> bytes:
    """Decode one frame for pydicom, which then corrects its sign and converts its colours."""
    import imagecodecs
    from pydicom import uid

    if runner.transfer_syntax in uid.JPEG2000TransferSyntaxes:
        frame = imagecodecs.jpeg2k_decode(data)
    elif runner.transfer_syntax in uid.JPEGLSTransferSyntaxes:
        frame = imagecodecs.jpegls_decode(data)
    else:
        unconverted = "RGB" if runner.samples_per_pixel == 3 else None
        frame = imagecodecs.jpeg_decode(data, colorspace=unconverted, outcolorspace=unconverted)
    is_planar = frame.ndim == 3 and frame.shape[:2] != (runner.rows, runner.columns)
    runner.set_option("planar_configuration", int(is_planar))
    return frame.astype(runner.pixel_dtype, copy=False).tobytes()
