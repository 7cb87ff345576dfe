"""Opening measured k-space, whatever file it is in."""

from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from ..acquisition.arrays import Array, check_values, describe
from ..acquisition.measurement import Measurement
from ..acquisition.patterns import as_mask, infer_mask
from ..acquisition.stored import StoredScan
from .axes import find_layout
from .centring import find_centring
from .errors import NotKSpaceError, UnsupportedError, reading
from .evidence import Probe
from .files import PathLike, existing
from .formats.contents import Contents, Domain, ScanHeader
from .formats.hdf5 import RESULT
from .formats.table import format_of, read_contents
from .maps import read_maps
from .masks import load_mask, mask_beside
from .results import load_result
from .slicing import Slicer
from .variables import KSPACE_NAME, find_kspace


class ComplexImageError(NotKSpaceError):
    """A complex array that is an image."""


def load(
    path: PathLike,
    *,
    variable: str | None = None,
    coil_axis: int | str | None = None,
    complex_axis: int | None = None,
    volume: bool | None = None,
    dc: str | None = None,
    origin: str | None = None,
    mask: Any = None,
    coil_maps: Any = None,
    spacing: tuple[float, float] | None = None,
    crop: bool = True,
) -> Measurement:
    """Open k-space from a BART, MATLAB, NumPy, fastMRI or ISMRMRD file, or a saved result.

    What is not given is worked out, and listed in the measurement's `notes`. What is ambiguous
    raises a ValueError that names the choices. A stack that is too large for memory stays in its
    file, and is read a slice at a time.

    Parameters
    ----------
    path
        The file; for BART, either of the pair.
    variable
        The array that holds k-space, or the ISMRMRD group.
    coil_axis
        The axis of the stored array that runs over coils, or ``"none"`` if all are slices.
    complex_axis
        The axis that holds the real and imaginary parts.
    volume
        Whether k-space has three axes. One that is fully sampled is transformed into slices.
    dc
        Where the file has DC: ``"centre"`` or ``"corner"``; or, if only one axis has it at its
        end, ``"first-row"`` or ``"first-column"``. Giving it also says that the array is whole
        k-space, and neither an image nor partial Fourier.
    origin
        Where the image's origin is, likewise: ``"corner"`` after a plain ``fft2``.
    mask
        An array or a file: the samples to keep.
    coil_maps
        Sensitivities, as a file or as an array shaped like the loaded k-space.
    spacing
        A pixel's height and width in millimetres.
    crop
        Whether results drop the oversampled margin that the header states.
    """
    file = existing(with_bart_suffix(path))
    kept = load_mask(mask) if isinstance(mask, str | Path) else mask
    with reading(file):
        is_result = format_of(file) is RESULT
    if is_result:
        saved = load_result(file).measurement
        if coil_maps is not None:
            saved = replace(saved, coil_maps=_maps(coil_maps, saved.kspace.shape))
        return saved if kept is None else saved.undersample(kept)

    with reading(file):
        contents = read_contents(file, variable)
        notes = list(contents.notes)
        slicer = _find_slices(
            contents, notes, variable, coil_axis, complex_axis, volume, dc, origin
        )
        slicer, stated = _fit_to_header(slicer, contents.scan, crop, notes)
        beside = mask_beside(contents, slicer, notes)
    scan = _Scan(
        slicer,
        [
            as_mask(each, slicer.stack_shape, slicer.shape[-2:])
            for each in (beside, kept)
            if each is not None
        ],
        None if coil_maps is None else _maps(coil_maps, slicer.shape),
        stated | {"notes": tuple(notes)} | ({} if spacing is None else {"spacing": spacing}),
    )
    with reading(file):
        if slicer.held is None:
            return StoredScan(partial(_read_slice, file, scan), slicer.stack_shape)
        return scan.measurement(slicer.read_all(), ())


def holds_kspace(path: PathLike, variable: str | None = None) -> bool:
    """Whether a file is one to `load`, if only to hear why it cannot be, and not an image."""
    file = Path(path)
    try:
        if format_of(file) is not RESULT:
            contents = read_contents(file, variable)
            name, array = find_kspace(contents, variable, None, [])
            _refuse_an_image(name, Probe(array))
    except NotKSpaceError:
        return False
    except Exception:
        return file.is_file()
    return True


def is_readable(path: PathLike) -> bool:
    """Whether a file is in one of our formats, sound or not."""
    try:
        format_of(Path(path))
    except UnsupportedError:
        return False
    except Exception:
        return Path(path).is_file()
    return True


def with_bart_suffix(path: PathLike) -> Path:
    """Add ``.cfl`` to a path that names a pair as BART does, with no extension."""
    paired = Path(f"{path}.cfl")
    return paired if not Path(path).exists() and paired.exists() else Path(path)


@dataclass(frozen=True)
class _Scan:
    """All that makes a measurement of the slices. `fields` are the same for every slice."""

    slicer: Slicer
    masks: list[Array]
    maps: Any
    fields: dict[str, Any]

    def measurement(self, kspace: Array, index: tuple[int, ...]) -> Measurement:
        has_coils = self.slicer.layout.coil is not None
        is_blank = bool(index) and not kspace.any()
        mask = np.ones(kspace.shape[-2:], bool) if is_blank else infer_mask(kspace, has_coils)
        for each in self.masks:
            mask = mask & (each[index] if each.ndim > 2 else each)
        return Measurement(
            kspace,
            mask,
            coil_axis=-3 if has_coils else None,
            coil_maps=None if self.maps is None else self.maps[index],
            copy=False,
            **self.fields,
        )


def _read_slice(file: Path, scan: _Scan, index: tuple[int, ...]) -> Measurement:
    with reading(file):
        return scan.measurement(scan.slicer.read(index), index)


def _find_slices(
    contents: Contents,
    notes: list[str],
    variable: str | None,
    coil_axis: int | str | None,
    complex_axis: int | None,
    volume: bool | None,
    dc: str | None,
    origin: str | None,
) -> Slicer:
    name, array = find_kspace(contents, variable, complex_axis, notes)
    probe = Probe(array)
    if dc is None:
        _refuse_an_image(name, probe)
    if array.domain is Domain.KSPACE:
        dc = dc or "centre"
    if array.axes is not None:  # The formats that name axes also put the image in the middle.
        origin = origin or "centre"
    slicer = Slicer(array, find_layout(probe, coil_axis, volume, notes))
    if not slicer.must_stay_on_disk:
        slicer = slicer.holding(probe.values)
        check_values(slicer.stored(()), "k-space")
    del probe
    if slicer.layout.depth is not None:
        slicer = slicer.cut_into_slices(origin == "centre", notes)
    sample = np.nan_to_num(slicer.sample(), copy=False) if slicer.held is None else slicer.sample()
    return replace(slicer, centring=find_centring(sample, dc, origin, notes))


def _refuse_an_image(name: str, probe: Probe) -> None:
    array = probe.variable
    if array.domain is Domain.KSPACE or (
        KSPACE_NAME.search(name) and not name.lower().startswith("raw")
    ):
        return
    plane = sorted(array.long_axes, key=lambda axis: array.shape[axis])[-2:]
    if all(array.shape[axis] >= 16 and probe.is_image(axis) for axis in plane):
        raise ComplexImageError(
            "It is a complex image, not k-space: read it with load_image. If it is k-space after "
            "all, give dc='centre'."
        )


def _fit_to_header(
    slicer: Slicer, header: ScanHeader, crop: bool, notes: list[str]
) -> tuple[Slicer, dict[str, Any]]:
    """Crop a volume's slices, and return the fields of `Measurement` that the header gives."""
    fields: dict[str, Any] = {"slice_spacing": header.slice_spacing}
    is_volume = slicer.layout.depth is not None
    if header.spacing is not None:
        fields["spacing"] = header.spacing[-2:]
        fields["slice_spacing"] = header.spacing[0] if is_volume else header.slice_spacing
    whole = (*slicer.stack_shape[-1:] * is_volume, *slicer.shape[-2:])
    if crop and header.image_shape is not None and header.image_shape != whole:
        notes.append(f"Images are cropped to {describe(header.image_shape)} (crop).")
        fields["image_shape"] = header.image_shape[-2:]
        slicer = slicer.cropped(header.image_shape[0]) if is_volume else slicer
    return slicer, fields


def _maps(given: Any, shape: tuple[int, ...]) -> Any:
    if isinstance(given, str | Path):
        return read_maps(existing(with_bart_suffix(given)), shape)
    return np.asarray(given)
