"""Checking that a saved result's arrays fit its measurement, before any of them is read."""

import json
from collections.abc import Iterator
from math import prod

import h5py

from ..acquisition.arrays import check_memory, describe
from ..methods.result import MAPS
from .errors import RefusedError

_GROUPS = ("result", "measurement", "graph", "groups")
_SHARED_AXES = {"measurement/trajectory": 3, "measurement/calibration": 3}
_MOST_COILS = 1024
_MOST_NEIGHBOURS = 64
_MOST_RECORDS = 1_000_000  # Of the history. A usual run has tens.
_FEW_VALUES = 1 << 20  # So many are quick to read, whatever they are.


def check_layout(file: h5py.File) -> None:
    """Refuse a result file with an array that no reconstruction of its k-space would have."""
    datasets = dict(_datasets(file))
    values = json.loads(file["measurement"].attrs["values"])
    kspace = datasets["measurement/kspace"].shape
    joint = json.loads(file["result"].attrs["values"]).get("joint")
    stack, kspace = (kspace[:1], kspace[1:]) if joint else ((), kspace)
    if joint:
        size = sum(each.size * each.dtype.itemsize for each in datasets.values())
        check_memory(size, f"Its {joint}", "open it on a larger machine")
    if len(kspace) != (2 if values["coil_axis"] is None else 3) or prod(kspace[:-2]) > _MOST_COILS:
        raise RefusedError(
            f"Its k-space is {describe(kspace)}, but a saved result holds one slice from at most "
            f"{_MOST_COILS:,} coils."
        )
    image, grid = tuple(values["image_shape"]), tuple(values.get("matrix") or kspace[-2:])
    if len(image) != 2 or len(grid) != 2 or image[0] > grid[0] or image[1] > grid[1]:
        raise RefusedError(
            f"Its image of {describe(image)} exceeds its k-space, so the file is damaged: copy or "
            "save it again."
        )
    for name, dataset in datasets.items():
        if not _fits(name, _of_a_slice(name, dataset.shape, stack, joint), kspace, grid, image):
            raise RefusedError(
                f"Its {name} claims {describe(dataset.shape)} values, which does not fit a result "
                f"of {describe(image)}."
            )


def _of_a_slice(
    name: str, shape: tuple[int, ...], stack: tuple[int, ...], joint: str | None
) -> tuple[int, ...]:
    """Return the shape that an array of slices that were solved together would have for one."""
    if not joint or name == "history" or name.startswith(("graph", "groups")):
        return shape
    if (declared := MAPS.get(name.removeprefix("result/"))) and declared.is_vector:
        return (2, *shape[2:]) if shape[:2] == (2 + (joint == "volume"), *stack) else ()
    if name.startswith("result"):
        return shape[1:] if shape[:1] == stack else ()
    return shape[1:] if len(shape) > _SHARED_AXES.get(name, 2) and shape[:1] == stack else shape


def _fits(
    name: str,
    shape: tuple[int, ...],
    kspace: tuple[int, ...],
    plane: tuple[int, ...],
    image: tuple[int, ...],
) -> bool:
    if declared := MAPS.get(name.removeprefix("result/")):
        return shape == ((2, *image) if declared.is_vector else image)
    match name:
        case "measurement/kspace":
            return True
        case "measurement/pixels" | "measurement/guide":
            return shape == image
        case "measurement/coil_maps":
            return shape == (*kspace[:-2], *plane)
        case "measurement/mask" | "measurement/density":
            return shape == kspace[-2:]
        case "measurement/trajectory":
            return shape == (*kspace[-2:], 2)
        case "measurement/calibration" | "measurement/noise_scan":
            return shape[0] == kspace[0] and prod(shape[1:]) <= max(prod(plane), _FEW_VALUES)
        case "graph/links" | "graph/roots":
            return len(shape) == 3 and shape[::2] == plane and shape[1] <= _MOST_NEIGHBOURS
        case "groups/members":
            return len(shape) == 4 and prod(shape) <= 64 * (plane[0] + 1) * (plane[1] + 32)
        case "history":
            return shape[1:] == (3,) and shape[0] <= _MOST_RECORDS
        case "reference":  # Any shape, up to that of an RGBA image.
            return prod(shape) <= max(4 * prod(plane), _FEW_VALUES)
        case "measurement/psf":
            return prod(shape[-2:]) <= max(4 * prod(plane), _FEW_VALUES) and prod(shape[:-2]) < 1024
    raise RefusedError(
        f"It holds {name}, which is no part of a saved result: remove that, or save the result "
        "again."
    )


def _datasets(file: h5py.File) -> Iterator[tuple[str, h5py.Dataset]]:
    """Yield every dataset that is read, by name, if it is a plain array of numbers."""
    names = [name for name in ("history", "reference") if name in file]
    names += [f"{group}/{name}" for group in _GROUPS for name in file.get(group, ())]
    for name in names:
        dataset = file[name]
        if not (
            isinstance(dataset, h5py.Dataset)
            and dataset.shape is not None
            and dataset.dtype.kind in "biufc"
        ):
            raise RefusedError(f"Its {name} is not an array of numbers.")
        if dataset.file != file or dataset.external or dataset.is_virtual:
            raise RefusedError(
                f"Its {name} is kept in another file, but a result must be whole: save it again."
            )
        if prod(dataset.chunks or ()) > max(dataset.size, _FEW_VALUES):
            raise RefusedError(
                f"Its {name} claims chunks that are larger than the array itself: copy or save it "
                "again."
            )
        yield name, dataset
