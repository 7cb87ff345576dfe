"""A ``.ncs`` file is HDF5, and holds one whole result. Datasets that the result lacks are absent.

attributes ``format`` and ``version``
    ``napari-normal-cs result``, and 3. Versions 1 and 2, which have fewer fields, open too.
attribute ``geometry``
    JSON: the `axes`, `spacing`, `units`, `origin` and `affine` of the image.
attribute ``view``
    JSON: the transform of the layers in napari, and the two axes that the plane spans.
``result/``
    The datasets are `image`, `normals`, `raw_normals`, `guiding_normals`, `edge_weights`,
    `divergence`, `coherence` and `disagreement`. A result that has been checked also has
    `expected_error`, `measured_part`, `inferred_part` and `probe_response`.

    The attribute `values` is JSON with `method`, `params`, `converged`, `progress`, `notes`,
    `joint`, `noise_std`, `estimated_snr` and `spot`. The last lists the probe's place, radius,
    contrast and height, and the share of it that was recovered.
``measurement/``
    The datasets are `kspace`, `mask`, `coil_maps` (only if they were given), `psf`, `pixels`,
    `guide`, `trajectory`, `density`, `calibration` and `noise_scan`.

    The attribute `values` is JSON with `coil_axis`, `real`, `noise_std`, `scale`, `image_shape`,
    `spacing`, `slice_spacing`, `matrix`, `gain`, `offset`, `nonnegative`, `correlation`, `repair`,
    `stabilise`, `simulated` and `notes`.
``graph/``
    The patch graph: `links` holds flat pixel indices, and `roots` the square roots of the weights.
    Both are shaped (row, neighbour, column). A volume's graph and groups are not saved, as they
    are larger than all the rest.
``groups/``
    The groups of similar patches: `members` holds indices of offsets. The attribute `layout` is a
    JSON list of the shape, the patch size, the stride, the reach and the first corner.
``history``
    Rows of outer step, iteration and residual.
``reference``
    The true image.
"""

import io
import json
from dataclasses import astuple, dataclass, field
from pathlib import Path
from typing import Any

import h5py
import numpy as np

from ..acquisition.arrays import Array
from ..acquisition.geometry import Geometry
from ..acquisition.measurement import Measurement
from ..methods.registry import METHODS
from ..methods.result import MAPS, Record, Result, Spot
from ..solvers.graph import Graph
from ..solvers.groups import Groups
from ..solvers.layout import GroupLayout
from .errors import RefusedError, reading
from .files import PathLike, check_version, existing, replacing
from .formats.hdf5 import RESULT_FORMAT, read_dataset
from .result_layout import check_layout

# Version 1 has no guiding normals, groups, trajectories, photon counts, volumes or series.
# Version 2 has no geometry, guide or estimates of error, and its noise counts as simulated if its
# level is stated.
VERSION = 3
SUFFIX = ".ncs"
_RESULT_VALUES = ("method", "params", "converged", "progress", "notes", "joint", "noise_std")
_TRUST_VALUES = ("estimated_snr", "spot")
_MEASUREMENT_ARRAYS = (
    "kspace",
    "mask",
    "coil_maps",
    "psf",
    "pixels",
    "guide",
    "trajectory",
    "density",
    "calibration",
    "noise_scan",
)
_MEASUREMENT_VALUES = (
    "coil_axis",
    "real",
    "noise_std",
    "scale",
    "image_shape",
    "spacing",
    "slice_spacing",
    "matrix",
    "gain",
    "offset",
    "nonnegative",
    "simulated",
    "correlation",
    "repair",
    "stabilise",
    "notes",
)


@dataclass(frozen=True)
class Saved:
    """All that a result file holds. `view` is how its layers were placed, as JSON values."""

    result: Result
    reference: Array | None = None
    view: dict[str, Any] = field(default_factory=dict)


def save(path: PathLike, result: Result, *, reference: Any = None) -> None:
    """Write a whole result to a file, with its measurement, parameters, guide and any checks.

    Parameters
    ----------
    path
        The ``.ncs`` file. If writing fails, an existing file is left as it was.
    result
        The `Result` to save, such as one from `reconstruct`, `iterate` or `tune`.
    reference
        The true image, which napari scores the result against when it opens the file.

    Examples
    --------
    >>> import napari_normal_cs as ncs
    >>> measurement = ncs.observe(ncs.load_image("sample:phantom")[::4, ::4])
    >>> ncs.save("result.ncs", ncs.reconstruct(measurement, "tv", iterations=10))
    """
    write_saved(path, Saved(result, None if reference is None else np.asarray(reference)))


def load_result(path: PathLike) -> Result:
    """Read a result that `save` wrote.

    Parameters
    ----------
    path
        The ``.ncs`` file, from this release or an earlier one.

    Returns
    -------
    Result
        Its `measurement` is ready to reconstruct again.

    Examples
    --------
    >>> import napari_normal_cs as ncs
    >>> measurement = ncs.observe(ncs.load_image("sample:phantom")[::4, ::4])
    >>> ncs.save("result.ncs", ncs.reconstruct(measurement, "tv", iterations=10))
    >>> ncs.load_result("result.ncs").params["iterations"]
    10
    """
    return read_saved(path).result


def write_saved(path: PathLike, saved: Saved) -> None:
    """Write a result file, atomically."""
    with replacing(path) as (draft,):
        draft.write_bytes(_encode(saved))


def _encode(saved: Saved) -> memoryview:
    """Build the file in memory, because HDF5 crashes the process when a disk fills up."""
    result, buffer = saved.result, io.BytesIO()
    with h5py.File(buffer, "w") as file:
        file.attrs.update(format=RESULT_FORMAT, version=VERSION, view=json.dumps(saved.view))
        _put(file.create_group("result"), result, tuple(MAPS), _RESULT_VALUES + _TRUST_VALUES)
        _put(
            file.create_group("measurement"),
            result.measurement,
            _MEASUREMENT_ARRAYS,
            _MEASUREMENT_VALUES,
        )
        file["history"] = np.array(result.history, np.float64).reshape(-1, 3)
        if (geometry := result.measurement.geometry) is not None:
            file.attrs["geometry"] = json.dumps(geometry.as_values())
        is_flat = result.joint != "volume"  # A volume's graph is larger than all the rest.
        if is_flat and result.graph is not None:
            _put(file.create_group("graph"), result.graph, ("links", "roots"), ())
        if is_flat and result.groups is not None:
            _put(file.create_group("groups"), result.groups, ("members",), ())
            file["groups"].attrs["layout"] = json.dumps(astuple(result.groups.layout)[:5])
        if saved.reference is not None:
            file["reference"] = saved.reference
        check_layout(file)
    return buffer.getbuffer()


def read_saved(path: PathLike) -> Saved:
    """Read a result file."""
    found = existing(path)
    with reading(found), h5py.File(Path(found), "r") as file:
        if str(file.attrs.get("format")) != RESULT_FORMAT:
            raise RefusedError("It is not a saved result: open k-space with load.")
        check_version(int(file.attrs["version"]), VERSION)
        check_layout(file)
        history = read_dataset(file["history"]).tolist()
        measured = _get(file["measurement"])
        measured.setdefault("simulated", measured["noise_std"] is not None)
        if "geometry" in file.attrs:
            measured["geometry"] = Geometry(**json.loads(file.attrs["geometry"]))
        solved = _get(file["result"])
        if solved["method"] in METHODS:
            solved["params"] = METHODS[solved["method"]].former_values() | solved["params"]
        if spot := solved.get("spot"):
            solved["spot"] = Spot(tuple(spot[0]), *spot[1:])
        result = Result(
            **solved,
            measurement=Measurement(**measured),
            graph=Graph(**_get(file["graph"])) if "graph" in file else None,
            groups=_groups(file["groups"]) if "groups" in file else None,
            history=tuple(Record(int(s), int(i), float(r)) for s, i, r in history),
        )
        reference = read_dataset(file["reference"]) if "reference" in file else None
        return Saved(result, reference, json.loads(file.attrs["view"]))


def _groups(stored: h5py.Group) -> Groups:
    shape, size, stride, reach, first = json.loads(stored.attrs["layout"])
    return Groups(GroupLayout(tuple(shape), size, stride, reach, tuple(first)), **_get(stored))


def _put(group: h5py.Group, owner: Any, arrays: tuple[str, ...], values: tuple[str, ...]) -> None:
    for name in arrays:
        if (array := getattr(owner, name)) is not None:
            group.create_dataset(name, data=array, compression=1, shuffle=True, fletcher32=True)
    group.attrs["values"] = json.dumps({name: getattr(owner, name) for name in values})


def _get(group: h5py.Group) -> dict[str, Any]:
    values = json.loads(group.attrs["values"]).items()
    fields = {name: tuple(value) if isinstance(value, list) else value for name, value in values}
    return fields | {name: read_dataset(dataset) for name, dataset in group.items()}
