"""Checking and copying the parts of a measurement."""

from typing import Any

import numpy as np

from .arrays import (
    MAX_PIXELS,
    Array,
    Complexes,
    Shape,
    as_slices,
    check_number,
    check_plane,
    check_values,
    check_whole,
    describe,
    is_colour,
    magnitude,
    read_only,
)


def as_planes(
    data: Any, name: str, coil_axis: int | None, limit: int | None, *, copy: bool = True
) -> Complexes:
    """Return checked complex64 values, with any coil axis third from last.

    `limit` is the most pixels that a plane may have, or None if the planes are not images.
    """
    shape = list(np.shape(data))
    if len(shape) < (2 if coil_axis is None else 3):
        needs = "rows and columns" if coil_axis is None else "coils, rows and columns"
        raise ValueError(f"The {name} is {describe(tuple(shape))}: it needs axes for {needs}.")
    if 0 in shape:
        raise ValueError(f"The {name} is {describe(tuple(shape))}: it has an empty axis.")
    if coil_axis is not None:
        coil_axis = check_whole(coil_axis, "coil_axis", -len(shape), len(shape) - 1)
        del shape[coil_axis]
    if limit is not None:
        check_plane(tuple(shape[-2:]), limit=limit)
    values = np.asarray(data)
    check_values(values, name)
    if coil_axis is not None:
        values = np.moveaxis(values, coil_axis, -3)
    return np.array(values, np.complex64, order="C") if copy else np.asarray(values, np.complex64)


def as_maps(maps: Any, shape: tuple[int, ...], coil_axis: int | None) -> Complexes:
    """Return coil maps that come to have `shape`, once their coil axis is third from last."""
    _require_coils("Coil maps", coil_axis)
    if np.ndim(maps) == len(shape):
        planes = as_planes(maps, "set of coil maps", coil_axis, MAX_PIXELS)
        if not planes.any():
            raise ValueError("The coil maps are all zero: omit them to have them estimated.")
        if planes.shape == shape:
            return read_only(planes)
    raise ValueError(
        f"The coil maps are {describe(np.shape(maps))}: they must be shaped like the k-space, "
        f"with {shape[-3]} coils of {describe(shape[-2:])} on axis {coil_axis}."
    )


def as_calibration(scan: Any, shape: tuple[int, ...], coil_axis: int | None) -> Complexes:
    """Return a calibration scan, ``([stack,] coils, h, w)``, for k-space of `shape`."""
    _require_coils("Calibration scans", coil_axis)
    planes = as_planes(scan, "calibration scan", -3, MAX_PIXELS)
    if planes.shape[:-2] not in (shape[:-2], shape[-3:-2]):
        raise ValueError(
            f"The calibration scan is {describe(planes.shape)}: it must have the k-space's "
            f"{shape[-3]} coils, and then its own rows and columns."
        )
    return read_only(planes)


def as_noise_scan(scan: Any, shape: tuple[int, ...], coil_axis: int | None) -> Complexes:
    """Return noise samples as ``(coils, N)``. The coils may come first or last."""
    _require_coils("Noise scans", coil_axis)
    values, coils = np.squeeze(scan), shape[-3]
    check_values(values, "noise scan")
    if values.ndim < 2 or coils not in values.shape or values.size < 2 * coils**2:
        raise ValueError(
            f"The noise scan is {describe(values.shape)}: it needs an axis of {coils} coils, and "
            f"at least {2 * coils} samples of each."
        )
    by_coil = np.moveaxis(values, values.shape.index(coils), 0).reshape(coils, -1)
    return read_only(np.array(by_coil, np.complex64))


def as_density(density: Any, plane: Shape) -> Array:
    """Return the density compensation of samples shaped `plane`. One shot's may serve for all."""
    values = np.asarray(density)
    check_values(values, "density compensation")
    if values.shape not in (plane, plane[1:]) or np.iscomplexobj(values) or values.min() < 0:
        raise ValueError(
            f"The density compensation is {describe(values.shape)}: it must be {describe(plane)} "
            "real weights, one for each sample, and none may be negative."
        )
    return read_only(np.array(np.broadcast_to(values, plane), np.float32))


def as_image_shape(wanted: Shape | None, plane: tuple[int, ...]) -> Shape:
    """Return the shape that images are cropped to."""
    rows, columns = plane if wanted is None else check_plane(tuple(wanted))
    if rows > plane[0] or columns > plane[1]:
        raise ValueError(
            f"image_shape is {rows}×{columns}: it cannot exceed the k-space's {describe(plane)}."
        )
    return rows, columns


def as_spacing(spacing: Any, name: str = "spacing") -> tuple[float, ...]:
    """Return a pixel's height and width, after the step between slices if that is given."""
    if np.shape(spacing) not in ((2,), (3,)):
        raise ValueError(
            f"{name} must be a pixel's height and width, or a voxel's depth, height and width, "
            f"not {spacing!r}."
        )
    return tuple(check_number(size, name, 1e-12) for size in spacing)


def as_guide(guide: Any, shape: tuple[int, ...]) -> Array:
    """Return a grey copy of a guide for images of `shape`: one plane, or one for each slice."""
    given = tuple(np.shape(guide))
    is_grey = given in (shape, shape[-2:])
    if not is_grey and not (given[:-1] in (shape, shape[-2:]) and is_colour(given[-3:])):
        raise ValueError(
            f"The guide is {describe(given)} but the image is {describe(shape)}: resample it to "
            "the same pixels. One plane may serve for all slices."
        )
    grey = given if is_grey else given[:-1]
    planes = np.reshape(guide, (-1, *given[len(grey) - 2 :]))
    values, _ = as_slices(planes, "guide", colour=not is_grey)
    return read_only(np.array(magnitude(values), "f4").reshape(grey))


def _require_coils(what: str, coil_axis: int | None) -> None:
    if coil_axis is None:
        raise ValueError(f"{what} need k-space with coils: give coil_axis too.")
