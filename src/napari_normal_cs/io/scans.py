"""Opening measured k-space, whatever file it is in."""

from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from ..acquisition.delays import as_delays, corrected_for_delays
from ..acquisition.lazy_scan import LazyScan
from ..acquisition.measurement import Measurement
from ..acquisition.patterns import as_mask
from .assembly import Scan, read_scan, refuse_an_image
from .axis_heuristics import AxisStatistics
from .errors import NotKSpaceError, UnsupportedError, reading
from .files import PathLike, existing
from .formats.contents import Domain
from .formats.hdf5 import RESULT
from .formats.table import format_of
from .images import load_image
from .maps import read_maps
from .masks import load_mask
from .options import LoadOptions
from .results import load_result
from .trajectories import find_trajectory
from .variables import find_kspace


def load(
    path: PathLike,
    *,
    variable: str | None = None,
    coil_axis: int | str | None = None,
    complex_axis: int | None = None,
    volume: bool | None = None,
    dc: str | None = None,
    origin: str | None = None,
    trajectory: Any = None,
    coordinate_axis: int | None = None,
    angles: Any = None,
    matrix: Any = None,
    delays: Any = None,
    mask: Any = None,
    coil_maps: Any = None,
    calibration: Any = None,
    noise_scan: Any = None,
    spacing: tuple[float, float] | None = None,
    crop: bool = True,
) -> Measurement:
    """Open k-space from a BART, MATLAB, NumPy, fastMRI, ISMRMRD or Siemens file, or a result.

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
    trajectory
        For samples off the grid: an array, a variable, a file, or a kind as in `make_trajectory`.
    coordinate_axis
        The axis of a stored trajectory, from 0, that holds its 2 or 3 coordinates.
    angles
        Those of a kind of trajectory, in degrees: one for each shot, or the first and the step.
    matrix
        The size of the image, as one number or two, if the trajectory does not give it.
    delays
        The gradient delays of radial spokes, in cycles per field of view: one number, or those of
        the rows and of the columns and any cross term. They are estimated and corrected by
        default, and 0 leaves the trajectory as it is.
    mask
        An array or a file: the samples to keep.
    coil_maps
        Sensitivities, as a file or as an array shaped like the loaded k-space.
    calibration, noise_scan
        Arrays or files: a separate scan to estimate the maps from, and samples of noise alone.
    spacing
        A pixel's height and width in millimetres.
    crop
        Whether results drop the oversampled margin that the header states.

    Returns
    -------
    measurement
        The k-space with DC at the centre, ``(..., [coils,] H, W)``, and its mask.

    Examples
    --------
    >>> import napari_normal_cs as ncs
    >>> image = ncs.load_image("sample:phantom")
    >>> scan = ncs.simulate(image, ncs.make_mask("radial", image.shape, 0.3))
    >>> ncs.export_image("scan.npy", scan.kspace)
    >>> ncs.load("scan.npy").shape == image.shape
    True
    """
    file = existing(with_bart_suffix(path))
    kept = load_mask(mask) if isinstance(mask, str | Path) else mask
    given = {"spacing": spacing, "noise_scan": _array(noise_scan)}
    given = {name: value for name, value in given.items() if value is not None}
    if calibration is not None:
        is_file = isinstance(calibration, str | Path)
        given["calibration"] = load(calibration, origin=origin).kspace if is_file else calibration
    with reading(file):
        form = format_of(file)
    if form is RESULT:
        saved = load_result(file).measurement
        if coil_maps is not None:
            given["coil_maps"] = _maps(coil_maps, (*saved.kspace.shape[:-2], *saved.shape))(())
        saved = replace(saved, **given)
        return saved if kept is None else saved.undersample(kept)

    options = LoadOptions(
        variable,
        coil_axis,
        complex_axis,
        volume,
        dc,
        origin,
        trajectory,
        coordinate_axis,
        angles,
        matrix,
        crop,
    )
    with reading(file):
        scan = read_scan(file, form.read(file, variable), options)
    slicer, fields = scan.slicer, scan.fields | given
    if kept is not None:
        scan.masks.append(as_mask(kept, slicer.stack_shape, slicer.shape[-2:]))
    shape = (*slicer.shape[:-2], *fields.get("matrix", slicer.shape[-2:]))
    scan = replace(scan, fields=fields, maps=None if coil_maps is None else _maps(coil_maps, shape))
    with reading(file):
        scan = _with_delays_corrected(scan, delays)
    if slicer.held is not None:
        return _read_slice(file, scan, ())
    with reading(file):
        return LazyScan(partial(_read_slice, file, scan), slicer.stack_shape)


def holds_kspace(path: PathLike, variable: str | None = None) -> bool:
    """Whether a file is one to `load`, if only to hear why it cannot be, and not an image."""
    file = Path(path)
    try:
        form = format_of(file)
        if form is RESULT or form.domain:
            return form.domain is not Domain.IMAGE
        contents = form.read(file, variable)
        if find_trajectory(file, contents, None) is None:
            name, array = find_kspace(contents, variable, None, [])
            refuse_an_image(name, AxisStatistics(array))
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


def _with_delays_corrected(scan: Scan, delays: Any) -> Scan:
    """Move a radial scan's spokes to where they were measured, going by its middle slice."""
    if "trajectory" not in scan.fields:
        if np.any(as_delays(delays)):
            raise ValueError("delays are for radial spokes, and it has none: give trajectory.")
        return scan
    index = tuple(size // 2 for size in scan.slicer.stack_shape)
    samples, mask = scan.slicer.stored(index), np.ones(scan.slicer.shape[-2:], bool)
    for each in scan.masks:
        mask &= each[index] if each.ndim > 2 else each
    changes = corrected_for_delays(scan.fields, delays, samples, mask, index)
    return replace(scan, fields=scan.fields | changes)


def _read_slice(file: Path, scan: Scan, index: tuple[int, ...]) -> Measurement:
    with reading(file):
        return scan.measurement(index)


def _maps(given: Any, shape: tuple[int, ...]) -> Any:
    if isinstance(given, str | Path):
        return read_maps(existing(with_bart_suffix(given)), shape)
    return np.asarray(given).__getitem__


def _array(given: Any) -> Any:
    return load_image(with_bart_suffix(given)) if isinstance(given, str | Path) else given
