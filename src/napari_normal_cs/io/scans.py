"""Opening measured k-space, whatever file it is in."""

from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from ..acquisition.arrays import middle_of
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

    An option that you leave out is worked out as described below, and each assumption is listed
    in the measurement's `notes`. An ambiguous file raises a ValueError that names the choices. A
    stack that is too large for memory stays in its file, and is read a slice at a time. Axes count
    from 0, in the order in which the file stores them.

    Parameters
    ----------
    path
        The file. For BART, give either file of the pair.
    variable
        The array that holds k-space, the ISMRMRD group, or the Siemens measurement, such as
        ``"measurement1"``. By default it is the only complex array; or else the only one that is
        named like k-space, or that is not named like an image or coil maps. A pair such as
        ``k_re`` and ``k_im`` counts as one array. Of Siemens measurements, the last is read.
    coil_axis
        The axis that runs over coils, or ``"none"`` if there are only slices. By default it is the
        one axis besides those of k-space, if it has at most 128 entries. That axis is taken as
        slices instead if its images have different edges, or its entries have different masks.
    complex_axis
        The axis of a real array that holds the real and imaginary parts. By default, if the array
        looks like k-space, it is the only axis of length 2, or else the only one of even length
        besides the plane. Along a longer axis the parts either alternate or fill a half each, and
        the reading that gives no ghost is taken.
    volume
        Whether k-space has three axes. By default it does if three axes peak as k-space does. A
        fully sampled axis, the readout, is then transformed, which gives a stack of 2-D problems.
        For a BART file, False makes dimension 2 plain slices.
    dc
        Where the file has DC, the zero frequency: ``"centre"`` or ``"corner"``; or, if only one
        axis has it at its end, ``"first-row"`` or ``"first-column"``. Giving it also says that the
        array is whole k-space, and neither an image nor partial Fourier.

        By default each axis has DC in the middle or at the end, depending on where the energy is.
        A spike is ignored, and a peak that is a few samples off centre stays where it is. An axis
        that is cut short on one side is taken as partial Fourier, and is padded. An array that is
        smooth, and peaks only when it is transformed, is refused as a complex image.
    origin
        Where the image's origin is, with the same choices as `dc`: ``"corner"`` after a plain
        ``fft2``. By default it is the middle of each axis, unless a seam or a gap shows that the
        image is split over the ends, as after a plain ``fft2`` or with lines of alternating sign.
    trajectory
        Where non-Cartesian samples lie: an array, a variable, a file, or one of the kinds
        ``"radial"``, ``"golden-angle"`` and ``"spiral"``. By default it is ISMRMRD's own; or else
        a variable that is named like a trajectory, a pair ``kx`` and ``ky``, or a smooth ``k``
        beside the data. The notes below describe its layout and units.
    coordinate_axis
        The axis of a stored trajectory that holds its 2 or 3 coordinates. By default, each axis of
        2 or 3 entries is tried against the shape of the samples. If several fit, a note asks you.
    angles
        For a kind of trajectory, its angles in degrees: one for each shot, or the first and the
        step. By default they start from 0, as in `make_trajectory`.
    matrix
        The size of a non-Cartesian scan's image, as one number or two. By default it is the
        header's, or else twice the trajectory's largest coordinate. A kind of trajectory gets as
        many pixels as each shot has samples.
    delays
        The gradient delays of radial spokes, in cycles per field of view: one number, or those of
        the rows and of the columns and any cross term. 0 leaves the trajectory as it is. By
        default they are estimated from the middle slice, corrected, and named in a note. Spirals,
        centre-out spokes and scans of fewer than five spokes get no estimate.
    mask
        The samples to keep, as an array or a file. By default they are the nonzero samples, within
        any variable called ``mask``. Gaps that hold only rounding error, as after a transform to
        the image and back, count as zeros. Stray zeros count as samples if they are under 1 % of
        the sampled lines.
    coil_maps
        Coil sensitivities, as a file or as an array shaped like the loaded k-space. They are
        images, and a file may hold one set for each slice or one for all. By default they are
        estimated by ESPIRiT.
    calibration, noise_scan
        Arrays or files: a separate scan to estimate the coil maps from, and samples of noise
        alone. By default they are those in an ISMRMRD or Siemens file. Without them, the maps and
        the noise are estimated from the data itself.
    spacing
        A pixel's height and width in millimetres. By default it comes from the header, as does the
        distance between slices. In napari they become the scale of the layers.
    crop
        Whether results drop the oversampled margin that the header states. K-space keeps its size.

    Returns
    -------
    measurement
        The k-space with DC at the centre, ``(..., [coils,] H, W)``, and its mask.

    Notes
    -----
    A stored trajectory is complex, or has an axis of 2 or 3 coordinates, of which the first runs
    down the rows. A 3-D trajectory is refused. Once loaded, a trajectory is
    ``(shots, samples, 2)``, and holds (row, column) in cycles per field of view.

    Its unit is told from its largest coordinate: up to ½ it is cycles per pixel, up to 1 it is
    fractions of the Nyquist limit, up to π it is radians, and beyond that it is cycles per field of
    view. The first three need a matrix size. So does a trajectory whose steps are too wide for
    cycles per field of view, such as one in 1/m, which is then scaled to fit the matrix.

    Weights beside the trajectory that are named ``w``, ``dcf`` or the like serve as the density
    compensation for gridding, unless delays move the spokes.

    An array whose lines all peak about equally, as spokes and spiral arms do, is refused until you
    give its `trajectory`, or `dc` if it is Cartesian.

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
            raise ValueError(
                "delays are for radial spokes, and this scan is read as Cartesian: give "
                "trajectory, or leave delays out."
            )
        return scan
    index = middle_of(scan.slicer.stack_shape)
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
