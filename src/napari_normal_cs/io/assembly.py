"""From what a file holds to a measurement: its slices, masks and header, put together."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np
from scipy import fft

from ..acquisition.arrays import Array, check_plane, check_values, describe
from ..acquisition.measurement import Measurement
from ..acquisition.patterns import as_mask, infer_mask
from .axes import find_roles
from .axis_heuristics import AxisStatistics
from .centring import find_centring
from .errors import NotKSpaceError
from .formats.contents import Contents, Domain, ScanHeader
from .masks import mask_beside
from .options import LoadOptions
from .shots import read_shots
from .slicing import Slicer
from .variables import KSPACE_NAME, find_kspace

_OF_EACH_SLICE = ("trajectory", "calibration")  # Three axes, behind the stack's if they differ.


@dataclass(frozen=True)
class Scan:
    """All that makes a measurement of a file's slices. `fields` are those of `Measurement`."""

    slicer: Slicer
    masks: list[Array]
    fields: dict[str, Any]
    maps: Callable[[tuple[int, ...]], Array] | None = None

    def measurement(self, index: tuple[int, ...]) -> Measurement:
        """Read the measurement of one slice or, with an empty index, of all."""
        kspace = self.slicer.read(index)
        has_coils, fields = self.slicer.roles.coil is not None, dict(self.fields)
        is_all_kept = "trajectory" in fields or (index and not kspace.any())
        notes = fields["notes"] = list(fields["notes"])
        plane = kspace.shape[-2:]
        mask = np.ones(plane, bool) if is_all_kept else infer_mask(kspace, has_coils, notes)
        for each in self.masks:
            mask = mask & (each[index] if each.ndim > 2 else each)
        for name in _OF_EACH_SLICE:
            if np.ndim(fields.get(name, 0)) > 3:
                fields[name] = fields[name][index]
        maps = None if self.maps is None else self.maps(index)
        coil_axis = -3 if has_coils else None
        return Measurement(kspace, mask, coil_axis=coil_axis, coil_maps=maps, copy=False, **fields)


def read_scan(path: Path, contents: Contents, options: LoadOptions) -> Scan:
    """Work out how a file's k-space is laid out, and read it unless it must stay on disk."""
    notes, header = list(contents.notes), contents.scan
    if (shots := read_shots(path, contents, options, notes)) is None:
        slicer, fields = _on_a_grid(contents, options, notes), dict[str, Any]()
        mask = mask_beside(contents, slicer, notes)
    else:
        (slicer, fields), mask = shots, header.mask
        if not slicer.must_stay_on_disk:
            slicer = slicer.holding(slicer.variable.values())
        if options.matrix is not None:  # The header's crop and spacing are for its own matrix.
            header = replace(header, image_shape=None, spacing=None)
    plane = fields.get("matrix", slicer.shape[-2:])
    slicer, stated = _fit_to_header(slicer, plane, header, options.crop, notes)
    masks = [] if mask is None else [as_mask(mask, slicer.stack_shape, slicer.shape[-2:])]
    return Scan(slicer, masks, fields | stated | {"notes": tuple(notes)})


def refuse_an_image(name: str, stats: AxisStatistics) -> None:
    """Raise if a complex array is clearly an image."""
    array = stats.variable
    is_named = KSPACE_NAME.search(name) and not name.lower().startswith("raw")
    if array.domain is Domain.KSPACE or is_named:
        return
    plane = sorted(array.long_axes, key=lambda axis: array.shape[axis])[-2:]
    if all(array.shape[axis] >= 16 and stats.is_image(axis) for axis in plane):
        raise NotKSpaceError(
            "It is a complex image, not k-space: read it with load_image. If it is k-space after "
            "all, give dc='centre'."
        )


def _on_a_grid(contents: Contents, options: LoadOptions, notes: list[str]) -> Slicer:
    name, array = find_kspace(contents, options.variable, options.complex_axis, notes)
    stats, dc, origin = AxisStatistics(array), options.dc, options.origin
    if dc is None:
        refuse_an_image(name, stats)
    if array.domain is Domain.KSPACE:
        dc = dc or "centre"
    if array.axes is not None:  # The formats that name axes also put the image in the middle.
        origin = origin or "centre"
    slicer = Slicer(array, find_roles(stats, options.coil_axis, options.volume, notes))
    check_plane(slicer.stored_plane)
    if not slicer.must_stay_on_disk:
        slicer = slicer.holding(stats.values)
        check_values(slicer.stored(()), "k-space")
    del stats
    if slicer.roles.depth is not None:
        slicer = slicer.cut_into_slices(origin == "centre", notes)
    sample = np.nan_to_num(slicer.sample(), copy=False) if slicer.held is None else slicer.sample()
    return replace(slicer, centring=find_centring(sample, dc, origin, notes))


def _fit_to_header(
    slicer: Slicer, plane: tuple[int, ...], header: ScanHeader, crop: bool, notes: list[str]
) -> tuple[Slicer, dict[str, Any]]:
    """Crop a volume's slices, and return the fields of `Measurement` that the header gives."""
    fields: dict[str, Any] = {"slice_spacing": header.slice_spacing}
    is_volume = slicer.roles.depth is not None
    if header.spacing is not None:
        fields["spacing"] = header.spacing[-2:]
        fields["slice_spacing"] = header.spacing[0] if is_volume else header.slice_spacing
    whole = (*slicer.stack_shape[-1:] * is_volume, *plane)
    if crop and header.image_shape is not None and header.image_shape != whole:
        notes.append(
            f"Images are cropped to {describe(header.image_shape)}, as the header states. To keep "
            "the oversampled margin, turn crop off."
        )
        fields["image_shape"] = header.image_shape[-2:]
        slicer = slicer.cropped(header.image_shape[0]) if is_volume else slicer
    if slicer.roles.coil is not None:
        fields |= {"noise_scan": header.noise_scan, "calibration": header.calibration}
        if is_volume and header.calibration is not None:
            fields["calibration"] = _sliced(header.calibration, whole[0], slicer.stack_shape[-1])
    return slicer, fields


def _sliced(calibration: Array, depth: int, kept: int) -> Array:
    """Cut a 3-D calibration scan into the `kept` middle ones of `depth` slices."""
    first = depth // 2 - calibration.shape[-3] // 2
    padded = np.zeros((*calibration.shape[:-3], depth, *calibration.shape[-2:]), np.complex64)
    padded[..., first : first + calibration.shape[-3], :, :] = calibration
    slices = fft.fftshift(fft.ifft(fft.ifftshift(padded, -3), axis=-3, norm="ortho"), -3)
    return slices.swapaxes(-4, -3)[..., (depth - kept) // 2 :, :, :, :][..., :kept, :, :, :]
