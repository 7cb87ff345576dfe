"""What was measured: the input of every method."""

from dataclasses import KW_ONLY, dataclass, replace
from functools import cached_property
from math import prod
from typing import Any

import numpy as np

from .arrays import (
    MAX_PIXELS,
    Array,
    Complexes,
    Mask,
    Shape,
    check_number,
    check_plane,
    check_values,
    check_whole,
    crop,
    describe,
    intensity_range,
    read_only,
)
from .coils import estimate_coil_maps
from .fourier import mirror, root_sum_of_squares, to_image
from .patterns import as_mask, infer_mask


@dataclass(frozen=True, eq=False, repr=False, init=False)
class Measurement:
    """Fourier samples of an image, or of a stack of images. Immutable; the input is copied.

    Parameters
    ----------
    kspace
        ``(..., H, W)``, with DC at ``[H // 2, W // 2]``. It is stored as complex64 with zeros
        where nothing was sampled, and with any coil axis third from last. Other leading axes
        make a stack.
    mask
        Nonzero where sampled: ``(H, W)``, one line of ``W`` columns, or a mask for each slice.
        By default it is inferred from the zeros of `kspace`.
    coil_axis
        The axis of `kspace` that runs over receiver coils, if any.
    coil_maps
        Sensitivities, laid out like `kspace`. By default they are estimated when first needed.
    real
        Whether the unknown image is real, as in a simulation from a real image.
    noise_std
        The noise's standard deviation, in the units of `kspace`. By default it is estimated.
    scale
        The intensity that parameters are relative to. By default it is the range of the
        zero-filled image. Slices that share a scale share the meaning of every parameter.
    image_shape
        The central part of the field of view that results are cropped to. All of it by default.
    spacing, slice_spacing
        The height and width of a pixel, and the step along the stack's last axis, in millimetres.
    psf
        The point-spread function that blurred the image; see `observe`.
    notes
        Sentences on what was assumed or converted on the way here.
    copy
        With False, a complex64 `kspace` is taken over and overwritten, which halves the memory.
    """

    kspace: Complexes
    mask: Mask
    _: KW_ONLY
    coil_axis: int | None
    coil_maps: Complexes | None
    real: bool
    noise_std: float | None
    scale: float | None
    image_shape: Shape
    spacing: tuple[float, float] | None
    slice_spacing: float | None
    psf: Array | None
    notes: tuple[str, ...]

    def __init__(
        self,
        kspace: Any,
        mask: Any = None,
        *,
        coil_axis: int | None = None,
        coil_maps: Any = None,
        real: bool = False,
        noise_std: float | None = None,
        scale: float | None = None,
        image_shape: Shape | None = None,
        spacing: tuple[float, float] | None = None,
        slice_spacing: float | None = None,
        psf: Array | None = None,
        notes: tuple[str, ...] = (),
        copy: bool = True,
    ) -> None:
        # A padded image may exceed the limit that it met before padding.
        limit = MAX_PIXELS if psf is None else 9 * MAX_PIXELS
        samples = _as_planes(kspace, "k-space", coil_axis, limit, copy=copy)
        has_coils = coil_axis is not None
        if has_coils and (real or psf is not None):
            raise ValueError("Data from several coils is complex and unblurred: drop real and psf.")
        if coil_axis is not None and np.shape(mask) == np.shape(kspace):
            mask = np.abs(mask).max(coil_axis)  # One for each coil, as a pattern is often stored.
        sampled = infer_mask(samples, has_coils) if mask is None else mask
        sampled = as_mask(sampled, samples.shape[: -3 if has_coils else -2], samples.shape[-2:])
        samples *= sampled[..., None, :, :] if has_coils else sampled
        if noise_std is not None:
            noise_std = check_number(noise_std, "noise_std", 0)
        vars(self).update(
            kspace=read_only(samples),
            mask=read_only(sampled),
            coil_axis=samples.ndim - 3 if has_coils else None,
            coil_maps=None if coil_maps is None else _as_maps(coil_maps, samples, coil_axis),
            real=bool(real),
            noise_std=noise_std,
            scale=None if scale is None else check_number(scale, "scale", 1e-35),
            image_shape=_as_image_shape(image_shape, samples.shape[-2:]),
            spacing=None if spacing is None else _as_spacing(spacing),
            slice_spacing=slice_spacing and check_number(slice_spacing, "slice_spacing", 1e-12),
            psf=None if psf is None else read_only(np.array(psf, np.float32)),
            notes=tuple(notes),
        )

    def __repr__(self) -> str:
        return f"<Measurement {self.description}>"

    @property
    def description(self) -> str:
        """Its size, coils and share of samples, in a few words."""
        coils = "" if self.coil_axis is None else f", {self.kspace.shape[-3]} coils"
        return f"{describe((*self.stack_shape, *self.shape))}{coils}, {self.ratio:.1%} sampled"

    @property
    def shape(self) -> Shape:
        """The rows and columns of one k-space plane."""
        return self.kspace.shape[-2], self.kspace.shape[-1]

    @property
    def stack_shape(self) -> tuple[int, ...]:
        """The leading axes that run over slices; empty for a single slice."""
        return self.kspace.shape[: -2 if self.coil_axis is None else -3]

    @property
    def ratio(self) -> float:
        """The share of k-space that is sampled."""
        return np.count_nonzero(self.mask) / self.mask.size

    @property
    def is_full(self) -> bool:
        """Whether the samples fill a rectangle that is most of k-space, padded with zeros."""
        rows, columns = (
            np.flatnonzero(self.mask.any(axis).reshape(-1, size).any(0))
            for axis, size in zip((-1, -2), self.shape, strict=True)
        )
        filled = self.mask[..., rows[0] : rows[-1] + 1, columns[0] : columns[-1] + 1].all()
        return bool(filled) and self.ratio > 0.75

    @cached_property
    def sensitivities(self) -> Complexes | None:
        """One slice's coil maps, given or estimated; None without coils or calibration data."""
        self.require_single_slice()
        if self.coil_axis is None or self.coil_maps is not None:
            return self.coil_maps
        return estimate_coil_maps(self.kspace, self.mask)

    def require_single_slice(self) -> None:
        """Raise, with the remedies, if this is a stack."""
        if self.stack_shape:
            raise ValueError(
                f"This measurement is a stack of {describe(self.stack_shape)} slices: pick one "
                "with .slice(index), use reconstruct_stack, or give coil_axis if they are coils."
            )

    def slice(self, index: int | tuple[int, ...]) -> "Measurement":
        """Return one slice of a stack, given an index for each axis of `stack_shape`."""
        where = index if isinstance(index, tuple) else (index,)
        if len(where) != len(self.stack_shape) or not all(
            -size <= at < size for at, size in zip(where, self.stack_shape, strict=True)
        ):
            raise ValueError(f"No slice {index} in a stack shaped {self.stack_shape}.")
        return self._slice(
            tuple(at % size for at, size in zip(where, self.stack_shape, strict=True))
        )

    def _slice(self, where: tuple[int, ...]) -> "Measurement":
        return replace(
            self,
            kspace=self.kspace[where],
            mask=self.mask if self.mask.ndim == 2 else self.mask[where],
            coil_axis=None if self.coil_axis is None else 0,
            coil_maps=None if self.coil_maps is None else self.coil_maps[where],
        )

    def undersample(self, mask: Any) -> "Measurement":
        """Return the measurement that keeps only those of these samples that lie in `mask`."""
        return replace(self, mask=self.mask & as_mask(mask, self.stack_shape, self.shape))

    def zero_filled(self) -> Array:
        """Return the image with zeros for the missing samples; coils give their RSS.

        Of a full scan, this is the reference. Of an observed image, it is that image.
        """
        if self.stack_shape:
            planes = (self.slice(index).zero_filled() for index in np.ndindex(self.stack_shape))
            kind = np.float32 if self.real or self.coil_axis is not None else np.complex64
            images = np.fromiter(planes, (kind, self.image_shape), prod(self.stack_shape))
            return images.reshape(*self.stack_shape, *self.image_shape)
        if self.real:
            # A real image's sample at k gives the one at −k, which only its real part would halve.
            paired = self.mask & mirror(self.mask)
            image = to_image(np.where(paired, self.kspace, 2 * self.kspace)).real
        else:
            image = to_image(self.kspace)
        image = crop(image, self.image_shape)
        return np.ascontiguousarray(image if self.coil_axis is None else root_sum_of_squares(image))

    def intensity_scale(self) -> float:
        """Return `scale` if given, or else the range of the zero-filled image. Never zero."""
        if self.scale is not None:
            return self.scale
        image = self.zero_filled()
        peak = float(np.abs(image).max())
        span = peak if self.coil_axis is not None else intensity_range(image)
        return span if span > 1e-5 * peak else peak or 1.0  # Less is a constant's rounding error.


def _as_planes(
    data: Any, name: str, coil_axis: int | None, limit: int, *, copy: bool = True
) -> Complexes:
    """Return a checked complex64 copy, with any coil axis third from last."""
    shape = list(np.shape(data))
    if len(shape) < (2 if coil_axis is None else 3):
        needs = "rows and columns" if coil_axis is None else "coils, rows and columns"
        raise ValueError(f"The {name} is {describe(tuple(shape))}: it needs axes for {needs}.")
    if 0 in shape:
        raise ValueError(f"The {name} is {describe(tuple(shape))}: it has an empty axis.")
    if coil_axis is not None:
        coil_axis = check_whole(coil_axis, "coil_axis", -len(shape), len(shape) - 1)
        del shape[coil_axis]
    check_plane(tuple(shape[-2:]), limit=limit)
    values = np.asarray(data)
    check_values(values, name)
    if coil_axis is not None:
        values = np.moveaxis(values, coil_axis, -3)
    return np.array(values, np.complex64, order="C") if copy else np.asarray(values, np.complex64)


def _as_maps(maps: Any, samples: Complexes, coil_axis: int | None) -> Complexes:
    if coil_axis is None:
        raise ValueError("Coil maps need k-space with coils: give coil_axis too.")
    if np.ndim(maps) == samples.ndim:
        planes = _as_planes(maps, "set of coil maps", coil_axis, MAX_PIXELS)
        if not planes.any():
            raise ValueError("The coil maps are all zero: omit them to have them estimated.")
        if planes.shape == samples.shape:
            return read_only(planes)
    raise ValueError(
        f"The coil maps are {describe(np.shape(maps))}: they must be shaped like the k-space, "
        f"with {samples.shape[-3]} coils of {describe(samples.shape[-2:])} on axis {coil_axis}."
    )


def _as_image_shape(wanted: Shape | None, plane: tuple[int, ...]) -> Shape:
    rows, columns = plane if wanted is None else check_plane(tuple(wanted))
    if rows > plane[0] or columns > plane[1]:
        raise ValueError(
            f"image_shape is {rows}×{columns}: it cannot exceed the k-space's {describe(plane)}."
        )
    return rows, columns


def _as_spacing(spacing: tuple[float, float]) -> tuple[float, float]:
    if np.shape(spacing) != (2,):
        raise ValueError(f"spacing must be a pixel's height and width, not {spacing!r}.")
    return check_number(spacing[0], "spacing", 1e-12), check_number(spacing[1], "spacing", 1e-12)
