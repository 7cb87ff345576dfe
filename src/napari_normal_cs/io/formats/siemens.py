"""Siemens raw data, put in ISMRMRD's terms so that the two are sorted by the same code.

- Cartesian scans from VB, VD and VE software are read, with the help of twixtools. A 2-D slice is
  (coil, readout, phase).
- A file's last measurement is read, unless a variable such as ``"measurement1"`` chooses another.
  Noise comes from the scan itself, or else from an earlier measurement with the same channels.
- Integrated calibration lines count as data, and a separate calibration scan gives the coil maps.
- Oversampling is cropped. What partial Fourier or an asymmetric echo leaves out is unsampled.
- The pixel size, slice order and slice spacing are read, but not the position in the patient.
- EPI, ramp-sampled, radial, spiral, BLADE and simultaneous multi-slice scans are refused.

Only a single-slice 2-D scan has been checked on a file from a scanner. The rest is tested on files
that the tests write.
"""

import re
from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
from numpy.lib.recfunctions import structured_to_unstructured

from ...acquisition.arrays import Array
from ..errors import AmbiguousError, RefusedError, UnsupportedError
from .contents import Contents, Domain, Format, first_bytes
from .ismrmrd import describe_scan
from .mr_header import EPI_REFUSAL, MrHeader
from .readouts import ALSO_IMAGING, CALIBRATION, DUMMY, NOISE, REVERSED, Records
from .twix import Part, flagged, generation, parts_of

_UNUSED = (
    *("RTFEEDBACK", "HPFEEDBACK", "PHASCOR", "PHASESTABSCAN", "REFPHASESTABSCAN"),
    *("RETRO_DUMMYSCAN", "MDH_VOP", "noname60"),  # The last marks navigators.
)
_FLAGS = {
    NOISE: ("NOISEADJSCAN",),
    CALIBRATION: ("PATREFSCAN",),
    ALSO_IMAGING: ("PATREFANDIMASCAN",),
    REVERSED: ("REFLECT",),
    DUMMY: _UNUSED,
}
_COUNTERS = {"repetition": "Rep", "set": "Set", "phase": "Phs", "contrast": "Eco", "slice": "Sli"}
_STEPS = {"kspace_encode_step_1": "Lin", "kspace_encode_step_2": "Par"}
_HEAD = np.dtype(
    [
        ("flags", "u8"),
        *((name, "u2") for name in ("number_of_samples", "active_channels", "center_sample")),
        *((name, "u2") for name in ("discard_pre", "discard_post", "encoding_space_ref")),
        *((name, "f4", 3) for name in ("position", "slice_dir")),
        ("idx", [(name, "i4") for name in _COUNTERS | _STEPS]),
    ]
)
# The protocol's codes for sKSpace.ucTrajectory, sKSpace.ucDimension and sPat.ucRefScanMode.
_CARTESIAN, _OFF_THE_GRID = 1, {2: "radial", 4: "spiral", 8: "BLADE"}
_VOLUME = 4
_INTEGRATED = 2

Protocol = dict[str, dict[str, Any]]


def _is_siemens(path: Path) -> bool:
    """Whether it has the layout or, if its start is damaged, the name that the scanner gives."""
    is_named = re.fullmatch(r"meas_MID\d+.*\.dat", path.name, re.IGNORECASE)
    return bool(generation(path) or (is_named and 0 in first_bytes(path, 4096)))


def _read(path: Path, variable: str | None) -> Contents:
    if generation(path) is None:
        raise RefusedError(
            "It is named like Siemens raw data, but does not begin as files of VB or later "
            "software do: copy or export it again."
        )
    parts = parts_of(path)
    names = [f"measurement{number + 1}" for number in range(len(parts))]
    if (name := variable or names[-1]) not in names:
        choices = " or ".join(f"variable={each!r}" for each in names)
        raise AmbiguousError(f"Choose among the file's measurements: give {choices}.")
    *earlier, part = parts[: names.index(name) + 1]
    protocol, (stored, rows) = part.protocol(), part.readouts()
    is_line = ~flagged(stored, "NOISEADJSCAN", *_UNUSED)
    is_shared = flagged(stored, "PATREFANDIMASCAN")
    is_separate = _number(protocol, "sPat.ucRefScanMode") != _INTEGRATED and not is_shared.any()
    is_apart = is_line & flagged(stored, "PATREFSCAN") & is_separate
    is_image = is_line & ~is_apart
    _refuse_other_encodings(protocol, stored[is_image])

    heads, matrix = _translated(stored), _matrix(protocol)
    for axis, step in enumerate(list(_STEPS)[: 1 + (matrix[2] > 1)], 1):
        centres = stored[f"Center{_STEPS[step]}"]
        matrix[axis] = _centre(heads["idx"][step], centres, matrix[axis], is_image, is_apart)
    if not flagged(stored, "NOISEADJSCAN").any():
        noise, noise_rows = _adjustment_noise(earlier, part.channels(rows[is_image][0]))
        heads, rows = np.concatenate([noise, heads]), np.concatenate([noise_rows, rows])
    header = _header(protocol, matrix, is_separate)
    contents = describe_scan(name, header, Records(part.samples, rows, heads))
    if variable or not earlier:
        return contents
    note = (
        f"Read {name}, the file's last. Those before it are usually adjustments; to read one, "
        "give variable."
    )
    return replace(contents, notes=(note, *contents.notes))


def _number(protocol: Protocol, path: str, section: str = "MeasYaps") -> float:
    """Return a number of the protocol, or the first of a list. The scanner leaves out zeros."""
    value: Any = protocol[section]
    for key in path.split("."):
        value = value.get(key, {})
        value = value[0] if isinstance(value, list) and value else value or {}
    return value if isinstance(value, int | float) else 0


def _refuse_other_encodings(protocol: Protocol, lines: Array) -> None:
    """Raise unless the image's `lines` lie on a Cartesian grid, as their counters say."""
    if (code := _number(protocol, "sKSpace.ucTrajectory")) not in (0, _CARTESIAN):
        raise UnsupportedError(
            f"It is a {_OFF_THE_GRID.get(int(code), 'non-Cartesian')} scan, and Siemens files do "
            "not store the trajectory. Save the samples with twixtools, and give trajectory."
        )
    if not len(lines):
        raise RefusedError(
            "It has no image lines, only noise, calibration or navigator scans: open another "
            "file, or give another measurement as variable."
        )
    # The echoes of a bipolar scan run both ways too, but each makes an image of its own.
    images, is_reversed = lines["Counter"][list(_COUNTERS.values())], flagged(lines, "REFLECT")
    if set(images[is_reversed].tolist()) & set(images[~is_reversed].tolist()):
        raise UnsupportedError(EPI_REFUSAL)
    if _number(protocol, "alRegridMode", "Meas") > 1:
        raise UnsupportedError(
            "It was sampled on the gradient's ramps, as EPI is. Resample it first, for instance "
            "with twixtools, and save Cartesian k-space."
        )
    if _number(protocol, "sSliceAcceleration.lMultiBandFactor") > 1:
        raise UnsupportedError(
            "It is a simultaneous multi-slice scan. Separate its slices in another program "
            "first, and save their k-space."
        )
    if not np.ptp(lines["Counter"]["Lin"]):
        raise UnsupportedError(
            "Its readouts all have the same line number, as in spectroscopy or a Pulseq sequence "
            "with no labels. Sort them with twixtools, and save k-space."
        )


def _translated(stored: Array) -> Array:
    """Return readouts' headers as ISMRMRD has them."""
    heads = np.zeros(len(stored), _HEAD)
    for number, names in _FLAGS.items():
        heads["flags"][flagged(stored, *names)] |= np.uint64(1 << (number - 1))
    for name, counter in (_COUNTERS | _STEPS).items():
        heads["idx"][name] = stored["Counter"][counter]
    heads["number_of_samples"] = stored["SamplesInScan"]
    heads["active_channels"] = stored["UsedChannels"]
    heads["center_sample"] = stored["CenterCol"]
    heads["discard_pre"], heads["discard_post"] = stored["CutOff"]["Pre"], stored["CutOff"]["Post"]
    heads["position"] = structured_to_unstructured(stored["SliceData"]["SlicePos"])
    w, x, y, z = stored["SliceData"]["Quaternion"].T  # It turns the z axis into the slice's normal.
    heads["slice_dir"] = np.c_[2 * (x * z + w * y), 2 * (y * z - w * x), w**2 - x**2 - y**2 + z**2]
    return heads


def _centre(steps: Array, centres: Array, size: int, is_image: Array, is_apart: Array) -> int:
    """Turn a phase-encoded axis's `steps` into indices, in place, and return the axis's size.

    That is the protocol's `size`, unless lines lie beyond it, as when they fill up an echo train.
    """
    centre = int(centres[is_image].max()) or size // 2
    steps[is_image] -= centre
    if is_apart.any():  # A calibration scan may count its lines from its own first.
        steps[is_apart] -= (steps[is_apart].min() + steps[is_apart].max() + 1) // 2
    used = steps[is_image | is_apart]
    size = max(size, -2 * int(used.min()), 2 * int(used.max()) + 1)
    steps += size // 2
    return size


def _readout_oversampling(protocol: Protocol) -> float:
    return _number(protocol, "flReadoutOSFactor", "Meas") or 2


def _matrix(protocol: Protocol) -> list[int]:
    """Return the size of whole k-space, of which partial Fourier acquires a part."""
    is_volume = _number(protocol, "sKSpace.ucDimension") == _VOLUME
    matrix = [
        round(_number(protocol, "sKSpace.lBaseResolution") * _readout_oversampling(protocol)),
        int(_number(protocol, "sKSpace.lPhaseEncodingLines")),
        int(_number(protocol, "sKSpace.lPartitions")) if is_volume else 1,
    ]
    if min(matrix) < 1:
        raise RefusedError("Its protocol does not give the size of k-space: export it again.")
    return matrix


def _header(protocol: Protocol, matrix: list[int], is_separate: bool) -> MrHeader:
    names = ("dReadoutFOV", "dPhaseFOV", "dThickness")
    field = np.array([_number(protocol, f"sSliceArray.asSlice.{name}") for name in names])
    phase = _number(protocol, "phaseOversampling", "Config")
    oversampling = (
        _readout_oversampling(protocol),
        1 + (phase or _number(protocol, "sKSpace.dPhaseOversamplingForDialog")),
        1 + _number(protocol, "sKSpace.dSliceOversamplingForDialog"),
    )
    triple = "<x>{}</x><y>{}</y><z>{}</z>".format
    return MrHeader(
        f"""<ismrmrdHeader>
        <acquisitionSystemInformation><systemVendor>Siemens</systemVendor>
        </acquisitionSystemInformation>
        <encoding>
          <encodedSpace>
            <matrixSize>{triple(*matrix)}</matrixSize>
            <fieldOfView_mm>{triple(*field * oversampling)}</fieldOfView_mm>
          </encodedSpace>
          <reconSpace><fieldOfView_mm>{triple(*field)}</fieldOfView_mm></reconSpace>
          <parallelImaging>
            <calibrationMode>{"separate" if is_separate else "embedded"}</calibrationMode>
          </parallelImaging>
        </encoding>
        </ismrmrdHeader>"""
    )


def _adjustment_noise(earlier: list[Part], channels: list[int]) -> tuple[Array, Array]:
    """Return the headers and rows of the latest noise scan that was made with these channels."""
    for part in reversed(earlier):
        with suppress(RefusedError):  # The scan can be read without a damaged adjustment.
            stored, rows = part.readouts()
            noise = np.flatnonzero(flagged(stored, "NOISEADJSCAN"))
            if lines := [line for line in noise if part.channels(rows[line]) == channels]:
                return _translated(stored[lines]), rows[lines]
    return np.zeros(0, _HEAD), np.zeros((0, 3), np.int64)


FORMAT = Format(
    name="Siemens raw data",
    suffixes=(".dat",),
    sniff=_is_siemens,
    read=_read,
    domain=Domain.KSPACE,
)
