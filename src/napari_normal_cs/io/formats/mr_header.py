"""The ISMRMRD XML header, which fastMRI files carry too."""

from typing import Any
from xml.etree import ElementTree

import h5py
import numpy as np

from ..errors import RefusedError, UnsupportedError

EPI_REFUSAL = (
    "It is an EPI scan, which needs ramp resampling and ghost correction. We do neither: correct "
    "it first, for instance in Gadgetron, and save Cartesian k-space."
)
_LONGEST = 1 << 24  # Bytes.


class MrHeader:
    """One encoding of a header. Triples run over readout, phase and partition."""

    def __init__(self, stored: Any, number: int = 0) -> None:
        text = np.ravel(stored)[0] if np.size(stored) == 1 else np.asarray(stored).tobytes()
        raw = text.encode() if isinstance(text, str) else bytes(text)
        root = ElementTree.fromstring(raw.strip(b"\0 \t\r\n"))
        self.vendor = root.findtext("{*}acquisitionSystemInformation/{*}systemVendor", "").lower()
        self._stored, encodings = stored, root.findall("{*}encoding")
        if not encodings:
            raise RefusedError(
                "The ISMRMRD header has no <encoding>, so the size of k-space is unknown: export "
                "the scan again."
            )
        self._encoding = encodings[min(number, len(encodings) - 1)]
        self.trajectory = self.text("trajectory") or "cartesian"
        if self.trajectory == "epi":
            raise UnsupportedError(EPI_REFUSAL)

    def encoding(self, number: int) -> "MrHeader":
        """Return another encoding of the same header."""
        return MrHeader(self._stored, number)

    def text(self, path: str) -> str:
        """Return the lower-case text at a path below the encoding; empty if there is none."""
        steps = "/".join("{*}" + step for step in path.split("/"))
        return self._encoding.findtext(steps, "").strip().lower()

    def matrix(self, space: str) -> list[int]:
        """Return the matrix size of ``encodedSpace`` or ``reconSpace``; 0 where not stated."""
        return [int(self.text(f"{space}/matrixSize/{axis}") or 0) for axis in "xyz"]

    def grid(self) -> tuple[int, ...]:
        """Return the shape of Cartesian k-space, with a third axis only if it is 3-D."""
        grid = tuple(max(size, 1) for size in self.matrix("encodedSpace"))
        return grid if grid[2] > 1 else grid[:2]

    def field_of_view(self, space: str) -> list[float]:
        """Return a space's field of view in millimetres; 0 where not stated."""
        return [float(self.text(f"{space}/fieldOfView_mm/{axis}") or 0) for axis in "xyz"]

    def crop(self, shape: tuple[int, ...]) -> tuple[int, ...]:
        """Return the part of an encoded grid that lies in the reconstructed field of view."""
        fields = (self.field_of_view(space) for space in ("encodedSpace", "reconSpace"))
        return tuple(
            round(size * wanted / encoded) if 0 < wanted < encoded else size
            for size, encoded, wanted in zip(shape, *fields, strict=False)
        )

    def spacing(
        self, shape: tuple[int, ...], space: str = "encodedSpace"
    ) -> tuple[float, ...] | None:
        """Return the size of a pixel or a voxel of a grid over a space, if the header allows it."""
        sizes = np.divide(self.field_of_view(space)[: len(shape)], np.maximum(shape, 1))
        return tuple(sizes.tolist()) if sizes.min() > 0 else None


def read_header(dataset: h5py.Dataset) -> MrHeader:
    """Read a header, unless it is far too long to be one."""
    if dataset.nbytes > _LONGEST:
        raise RefusedError(f"Its XML header claims {dataset.nbytes:,} bytes: export it again.")
    return MrHeader(dataset[()])
