"""The layout of Siemens's twix files: measurements, their protocols and their readouts.

twixtools defines the records and parses the protocols. The records are walked here, as its own
reader prints, holds an object for each coil of each readout, and does not notice truncation.
"""

import struct
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from ...acquisition.arrays import Array
from ..errors import RefusedError
from .contents import first_bytes

_MOST_MEASUREMENTS = 64
_FIRST_OFFSET = 10240  # From VD on, the list of measurements takes this many bytes.
_LONGEST_PROTOCOL = 1 << 26  # Bytes.
_SECTIONS = ("Config", "Meas", "MeasYaps")
_LENGTH_BITS = (1 << 25) - 1  # The bits above a record's length are flags.


def generation(path: Path) -> str | None:
    """Return ``"VB"``, or ``"VD"`` for that and later software, or None for any other file."""
    start = first_bytes(path, 24)
    if len(start) < 24:
        return None
    first, count, offset = struct.unpack("<II8xQ", start)
    if not 1 <= count <= _MOST_MEASUREMENTS:
        return None
    if start[8:].startswith(b"Config\0"):
        return "VB"
    return "VD" if first < _FIRST_OFFSET == offset else None


def flagged(heads: Array, *names: str) -> Array:
    """Return which readouts have any of these flags."""
    return heads["EvalInfoMask"] & np.uint64(_bits(*names)) != 0


def _bits(*names: str) -> int:
    from twixtools.mdh_def import mask_dict

    return sum(1 << mask_dict[name] for name in names)


@dataclass(frozen=True)
class Part:
    """One measurement of a file, which lies between the bytes `start` and `end`."""

    path: Path
    is_vb: bool
    start: int
    end: int

    def protocol(self) -> dict[str, dict[str, Any]]:
        """Return the sections of its protocol that describe the encoding; empty where missing."""
        from twixtools.twixprot import parse_buffer

        with self.path.open("rb") as file:
            file.seek(self.start)
            stored = file.read(self._protocol_length())
        sections: dict[str, dict[str, Any]] = {name: {} for name in _SECTIONS}
        at = 8
        for _ in range(struct.unpack_from("<I", stored, 4)[0]):
            text = stored.index(b"\0", at) + 5  # A section is a name, a length and its text.
            name = stored[at : text - 5].decode("latin-1")
            at = text + struct.unpack_from("<I", stored, text - 4)[0]
            if name in sections:
                sections[name] = parse_buffer(stored[text:at].decode("latin-1"))
        return sections

    def readouts(self) -> tuple[Array, Array]:
        """Return each readout's header, and its row: its offset, coils and samples."""
        head, lead, gap = _layout(self.is_vb)
        last, physiology = _bits("ACQEND"), _bits("SYNCDATA")
        at, heads = self.start + self._protocol_length(), bytearray()
        rows: list[tuple[int, int, int]] = []
        with self.path.open("rb", buffering=0) as file:
            while at + head.itemsize <= self.end:
                file.seek(at)
                stored = file.read(head.itemsize)
                flags, samples, coils = struct.unpack_from(
                    "<QHH", stored, head.fields["EvalInfoMask"][1]
                )
                if flags & last:
                    return np.frombuffer(heads, head), np.array(rows, np.int64).reshape(-1, 3)
                if flags & physiology:
                    length = struct.unpack_from("<I", stored)[0] & _LENGTH_BITS
                else:
                    length = lead + coils * (gap + 8 * samples) if coils else 0
                    heads += stored
                    rows.append((at, coils, samples))
                if length < head.itemsize:
                    raise RefusedError(f"It is damaged at byte {at:,}: copy or export it again.")
                at += length
        raise RefusedError(
            f"It is truncated, or the scan was stopped: it breaks off after {len(rows):,} "
            "readouts. Copy or export it again."
        )

    def samples(self, rows: Array, _: str, lines: Array) -> Iterator[Array]:
        """Yield some readouts as ISMRMRD stores them: coil after coil, in pairs of floats."""
        for block in self._blocks(rows[lines]):
            yield block["samples"].flatten()

    def channels(self, row: Array) -> list[int]:
        """Return the numbers of the receiver channels of one readout."""
        return next(self._blocks(row[None]))["head"]["ChannelId"].tolist()

    def _blocks(self, rows: Array) -> Iterator[Array]:
        from twixtools.mdh_def import Channel_header

        head, lead, _ = _layout(self.is_vb)
        of_coil = head if self.is_vb else np.dtype(Channel_header)
        with self.path.open("rb") as file:
            for offset, coils, samples in rows.tolist():
                block = np.dtype([("head", of_coil), ("samples", "<f4", (2 * samples,))])
                file.seek(offset + lead)
                yield np.frombuffer(file.read(coils * block.itemsize), block, coils)

    def _protocol_length(self) -> int:
        with self.path.open("rb") as file:
            file.seek(self.start)
            length = int.from_bytes(file.read(4), "little")
        if self.start + max(length, 8) > self.end:
            raise RefusedError("It is truncated before its readouts: copy or export it again.")
        if not 8 <= length <= _LONGEST_PROTOCOL:
            raise RefusedError(f"Its protocol claims {length:,} bytes: copy or export it again.")
        return length


def _layout(is_vb: bool) -> tuple[Any, int, int]:
    """Return the type of a readout's header, and the bytes before its coils and before each."""
    from twixtools.mdh_def import Channel_header, Scan_header, VB17_header

    if is_vb:  # Each coil repeats the whole header.
        head = np.dtype(VB17_header)
        return head, 0, head.itemsize
    head = np.dtype(Scan_header)
    return head, head.itemsize, np.dtype(Channel_header).itemsize


def parts_of(path: Path) -> list[Part]:
    """Return a file's measurements. The scanner puts its adjustments first, and the scan last."""
    from twixtools.hdr_def import MultiRaidFileHeader

    size = path.stat().st_size
    if generation(path) == "VB":
        return [Part(path, True, 0, size)]
    # A list that is cut short is padded, and its measurements are then found to be truncated.
    stored = first_bytes(path, _FIRST_OFFSET).ljust(_FIRST_OFFSET, b"\0")
    listed = np.frombuffer(stored, MultiRaidFileHeader, 1)[0]
    spans = listed["entry"][["off_", "len_"]][: listed["hdr"]["count_"]].tolist()
    # Some exports leave a length at 0.
    return [Part(path, False, at, min(at + (length or size), size)) for at, length in spans]
