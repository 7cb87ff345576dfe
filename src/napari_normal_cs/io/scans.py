"""Opening measured k-space, whatever file it is in."""

import re
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from ..acquisition.arrays import Array, describe
from ..acquisition.measurement import Measurement
from .axes import NO_COILS, arrange, arrange_bart
from .centring import centre_dc, centre_image, note_peak, peak_contrast
from .containers import is_hdf5, variables_of
from .fastmri import read_fastmri
from .files import NotKSpaceError, PathLike, RefusedError, existing, reading
from .hdf5 import flavour
from .ismrmrd import read_ismrmrd
from .masks import centre_mask, load_mask
from .results import load_result
from .scan import Scan
from .variables import Variable, listing, pick

_KSPACE_NAME = re.compile(r"k[-_ ]?sp|k_?data|raw|^k$", re.IGNORECASE)
_OTHER_NAME = re.compile(r"sens|maps?$|csm|^im$|img|image|recon|calib|noise", re.IGNORECASE)
_TRAJECTORY_NAME = re.compile(r"traj|coord", re.IGNORECASE)


def load(
    path: PathLike,
    *,
    variable: str | None = None,
    coil_axis: int | str | None = None,
    complex_axis: int | None = None,
    dc: str | None = None,
    origin: str | None = None,
    mask: Any = None,
    coil_maps: Any = None,
    spacing: tuple[float, float] | None = None,
    crop: bool = True,
) -> Measurement:
    """Open k-space from a BART, MATLAB, NumPy, fastMRI or ISMRMRD file, or a saved result.

    What is not given is worked out, and listed in the measurement's `notes`. What is ambiguous
    raises a ValueError that names the choices.

    Parameters
    ----------
    path
        The file; for BART, either of the pair.
    variable
        The array that holds k-space, or the ISMRMRD group.
    coil_axis
        The axis of the stored array that runs over coils, or ``"none"`` if all are slices.
    complex_axis
        The axis of length 2 that holds the real and imaginary parts.
    dc
        Where the file has DC: ``"centre"`` or ``"corner"``.
    origin
        Where the image's origin is: ``"centre"``, or ``"corner"`` after a plain ``fft2``.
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
    with reading(file):
        kind = flavour(file) if is_hdf5(file) else "array"
    if kind == "result":
        measurement = load_result(file).measurement
    else:
        with reading(file):
            scan = _read(file, kind, variable, coil_axis, complex_axis, dc, origin)
            measurement = _measurement(scan, spacing, crop)
    if coil_maps is not None:
        if isinstance(coil_maps, str | Path):
            coil_maps = _load_maps(existing(with_bart_suffix(coil_maps)), measurement)
        measurement = replace(measurement, coil_maps=coil_maps)
    if mask is None:
        return measurement
    return measurement.undersample(load_mask(mask) if isinstance(mask, str | Path) else mask)


def holds_kspace(path: PathLike) -> bool:
    """Whether a file is ours to open, or to refuse with a reason, and not another reader's."""
    file = Path(path)
    try:
        if is_hdf5(file) and flavour(file) not in ("plain", "matlab"):
            return True
        _kspace_variable(variables_of(file), None)
    except NotKSpaceError:
        return False
    except Exception:
        return file.is_file()
    return True


def with_bart_suffix(path: PathLike) -> Path:
    """Add ``.cfl`` to a path that names a pair as BART does, with no extension."""
    paired = Path(f"{path}.cfl")
    return paired if not Path(path).exists() and paired.exists() else Path(path)


def _read(
    path: Path,
    kind: str,
    variable: str | None,
    coil_axis: int | str | None,
    complex_axis: int | None,
    dc: str | None,
    origin: str | None,
) -> Scan:
    is_bart = path.suffix.lower() in (".cfl", ".hdr")
    is_plain_fastmri = kind == "fastmri" and variable in (None, "kspace") and coil_axis is None
    if kind == "ismrmrd" or is_plain_fastmri:
        scan = read_ismrmrd(path, variable) if kind == "ismrmrd" else read_fastmri(path)
        scan.has_coils &= coil_axis != NO_COILS
        if scan.has_coils and scan.kspace.shape[-3] == 1:
            scan.kspace, scan.has_coils = scan.kspace[..., 0, :, :], False
        dc, origin = dc or "centre", origin or "centre"
    else:
        variables = variables_of(path)
        name = _kspace_variable(variables, variable)
        array = pick(variables, name).read()
        scan = (
            arrange_bart(array, coil_axis) if is_bart else arrange(array, coil_axis, complex_axis)
        )
        if len(variables) > 1:
            scan.notes.insert(0, f"The k-space is {name!r} (variable).")
    centre_dc(scan, dc)
    centre_image(scan, origin or ("centre" if is_bart else None))
    note_peak(scan)
    if scan.mask is None and kind != "ismrmrd" and not is_plain_fastmri:
        _adopt_mask(scan, variables)
    return scan


def _kspace_variable(variables: dict[str, Variable], given: str | None) -> str:
    if given is not None:
        variables = {given: pick(variables, given)}
    trajectories = [name for name in variables if _TRAJECTORY_NAME.search(name)]
    if trajectories and len(variables) > 1 and any(v.dtype.kind == "c" for v in variables.values()):
        raise RefusedError(
            f"It has a trajectory, {trajectories[0]!r}. Non-Cartesian data is not supported; if "
            "the samples are on a grid, name their variable."
        )
    found = {name: each for name, each in variables.items() if _is_complex(each, given is not None)}
    if not found:
        raise NotKSpaceError(
            f"It holds no k-space: that is a complex array of 2 or more axes, or has real and "
            f"imaginary parts on an axis of length 2. Found {listing(variables)}."
        )
    for likely in (
        list(found),
        [name for name in found if _KSPACE_NAME.search(name)],
        [name for name in found if not _OTHER_NAME.search(name)],
    ):
        if len(likely) == 1:
            return likely[0]
    raise RefusedError(f"It is ambiguous which is the k-space. Give variable: {listing(found)}.")


def _is_complex(variable: Variable, is_named: bool) -> bool:
    if variable.dtype.kind == "c":
        return len(variable.long_axes) >= 2
    if variable.dtype.kind not in "if" or 2 not in variable.shape or len(variable.long_axes) < 3:
        return False
    if is_named:
        return True
    # A two-channel image is shaped the same, but k-space swings about zero and peaks at DC.
    values = variable.read()
    power = np.square(values, dtype=np.float64)
    contrasts = np.array([peak_contrast(power, axis) for axis in variable.long_axes])
    is_peaked = np.maximum(contrasts, 1 / contrasts).max() > 30
    return bool(np.mean(values < 0) > (0 if is_peaked else 0.25))


def _adopt_mask(scan: Scan, variables: dict[str, Variable]) -> None:
    """Use the variable called ``mask``, if it fits."""
    plane = scan.kspace.shape[-2:]
    for name, variable in variables.items():
        shape = tuple(variable.shape[axis] for axis in variable.long_axes)
        if name.lower().rpartition(".")[2] == "mask" and shape in (plane, plane[1:]):
            scan.mask = centre_mask(np.atleast_2d(variable.read().squeeze() != 0), None)
            scan.notes.append(f"The mask is the file's {name!r}.")


def _measurement(scan: Scan, spacing: tuple[float, float] | None, crop: bool) -> Measurement:
    image_shape = scan.image_shape if crop else None
    if image_shape not in (None, scan.kspace.shape[-2:]):
        scan.notes.append(f"Images are cropped to {describe(image_shape or ())} (crop).")
    spacing = scan.spacing if spacing is None else spacing
    measurement = Measurement(
        scan.kspace,
        coil_axis=-3 if scan.has_coils else None,
        image_shape=image_shape,
        spacing=spacing,
        notes=tuple(scan.notes),
    )
    return measurement if scan.mask is None else measurement.undersample(scan.mask)


def _load_maps(path: Path, measurement: Measurement) -> Array:
    wanted = measurement.kspace.shape
    with reading(path):
        variables = variables_of(path)
        fitting = [
            name
            for name, each in variables.items()
            if sorted(each.shape[axis] for axis in each.long_axes) == sorted(wanted)
        ]
        if len(fitting) > 1:
            fitting = [name for name in fitting if re.search("sens|map|csm", name, re.IGNORECASE)]
        if len(fitting) != 1:
            raise RefusedError(
                f"Expected one set of coil maps of {describe(wanted)}, and found "
                f"{listing(variables)}. From BART, use 'ecalib -m1'."
            )
        array = variables[fitting[0]].read().astype(np.complex64)
        if path.suffix.lower() in (".cfl", ".hdr"):
            return arrange_bart(array, None).kspace
        array = array.squeeze()
        return array if array.shape == wanted else arrange(array, None, None).kspace
