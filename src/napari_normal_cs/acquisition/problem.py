"""An inverse problem, ``data = operator(image) + noise``, as the solving code sees it."""

from dataclasses import dataclass, replace
from functools import cached_property
from math import prod
from typing import Any, Generic, Self, TypeVar

import numpy as np

from .arrays import Array, Complexes, Index, Mask, Shape, crop, intensity_range, middle_of
from .coil_model import CoilModel, estimated_model, given_model
from .fourier import root_sum_of_squares
from .geometry import Geometry
from .noise_model import NoiseModel
from .non_cartesian import NonCartesianSampler
from .psf import in_plane
from .repairs import Repairs
from .samplers import CartesianSampler, Sampler

_RANGE_SAMPLES = 1 << 21  # Pixels that a range is taken over.


@dataclass(frozen=True, eq=False)
class FourierSampling:
    """Samples of the k-space of a field of view of `shape`. The rest is as in `Measurement`."""

    shape: Shape
    mask: Mask
    has_coils: bool = False
    trajectory: Array | None = None
    density: Array | None = None
    coil_maps: Complexes | None = None
    calibration: Complexes | None = None
    noise_scan: Complexes | None = None
    psf: Array | None = None

    def at(self, index: Index) -> Self:
        """Return the operator of one slice of a stack."""
        parts = {"mask": 2, "trajectory": 3, "coil_maps": 3, "calibration": 3}
        own = {name: _of_slice(getattr(self, name), index, axes) for name, axes in parts.items()}
        return replace(self, **own, psf=None if self.psf is None else in_plane(self.psf))


@dataclass(frozen=True, eq=False)
class Convolution:
    """Every pixel of a blurred image, which lies in the centre of a field of view of `shape`."""

    shape: Shape
    psf: Array
    repairs: Repairs
    has_coils = False

    def at(self, index: Index) -> Self:
        """Return the operator of one slice of a stack."""
        return replace(self, psf=in_plane(self.psf), repairs=self.repairs.at(index))


@dataclass(frozen=True)
class Unknown:
    """What is known of the image before it is solved for. The fields are as in `Measurement`."""

    image_shape: Shape
    real: bool = False
    nonnegative: bool = False
    scale: float | None = None
    spacing: tuple[float, float] | None = None
    slice_spacing: float | None = None

    def spaced(self, sizes: tuple[float, ...] | None) -> Self:
        """Return it with a pixel's height and width, after any step between slices."""
        if sizes is None:
            return self
        step = sizes[0] if len(sizes) == 3 else self.slice_spacing
        return replace(self, spacing=(sizes[-2], sizes[-1]), slice_spacing=step)


@dataclass(frozen=True)
class Strength:
    """How blurred counts are regularised, as measured on them.

    The result is smoothed by a Gaussian of `sieve` pixels, which the fit allows for (Snyder and
    Miller, 1985). The default alpha is multiplied by `factor`.
    """

    sieve: float
    factor: float


Operator = TypeVar("Operator", FourierSampling, Convolution)


@dataclass(frozen=True, eq=False)
class Problem(Generic[Operator]):
    """One image, or a stack. The `data` is k-space or, for a `Convolution`, pixels."""

    data: Array
    operator: Operator
    noise: NoiseModel
    unknown: Unknown
    geometry: Geometry | None = None
    notes: tuple[str, ...] = ()
    guide: Array | None = None
    strength: Strength | None = None

    @property
    def stack_shape(self) -> Index:
        """The leading axes that run over slices."""
        return self.data.shape[: -2 - self.operator.has_coils]

    @property
    def size(self) -> int:
        """How many values one application of the operator works on."""
        is_padded = isinstance(self.operator, Convolution)
        return prod((*self.stack_shape, *self.operator.shape)) if is_padded else self.data.size

    @property
    def is_scan(self) -> bool:
        """Whether it is measured k-space, in which fine detail cannot be told from noise."""
        return self.operator.psf is None and not self.noise.simulated

    @property
    def is_blurred_counts(self) -> bool:
        """Whether it is solved for the square root of the light, with a measured `strength`."""
        noise, operator = self.noise, self.operator
        is_blurred = isinstance(operator, Convolution) and operator.psf.size > 1
        return is_blurred and bool(noise.gain) and noise.stabilise

    @property
    def has_former_counts(self) -> bool:
        """Whether it is of counts that are solved as in files of formats 1 and 2."""
        return bool(self.noise.gain) and not self.noise.stabilise

    @cached_property
    def darkness(self) -> float:
        """The value of an observed pixel with no light.

        Read noise can put a fitted offset below that. If no pixel is negative, neither is this.
        """
        offset = self.noise.offset or 0.0
        return max(offset, 0.0) if np.nanmin(self.data) >= 0 else offset

    @cached_property
    def sampler(self) -> Sampler:
        """Where k-space is sampled; of a stack, in its middle slice."""
        if isinstance(self.operator, Convolution):
            return CartesianSampler(np.broadcast_to(True, self.operator.shape))
        middle = self.operator.at(middle_of(self.stack_shape))
        if middle.trajectory is None:
            return CartesianSampler(middle.mask)
        return NonCartesianSampler(middle.trajectory, middle.mask, middle.shape, middle.density)

    @cached_property
    def coil_model(self) -> CoilModel | None:
        """One slice's virtual coils and their maps; None without coils or calibration data."""
        coils = self.operator
        if isinstance(coils, Convolution) or not coils.has_coils:
            return None
        if coils.coil_maps is not None:
            return given_model(self.data, self.sampler, coils.coil_maps, coils.noise_scan)
        return estimated_model(self.data, self.sampler, coils.calibration, coils.noise_scan)

    def at(self, index: Index) -> Self:
        """Return one slice of a stack."""
        operator, geometry = self.operator.at(index), self.geometry and self.geometry.cut(index)
        if (maps := getattr(operator, "coil_maps", None)) is not None and not maps.any():
            raise ValueError("The coil maps are all zero: omit them to have them estimated.")
        return replace(
            self,
            data=self.data[index],
            operator=operator,
            geometry=geometry,
            guide=_of_slice(self.guide, index, 2),
        )

    def knowing(self, **changes: Any) -> Self:
        """Return the problem with other fields of `Unknown`."""
        return replace(self, unknown=replace(self.unknown, **changes))

    def zero_filled(self) -> Array:
        """Return the observed image, or the one with zeros for the missing samples."""
        if isinstance(self.operator, Convolution):
            return self.data.astype(np.float32)
        real, shape, has_coils = (
            self.unknown.real,
            self.unknown.image_shape,
            self.operator.has_coils,
        )
        if self.stack_shape:
            planes = (self.at(index).zero_filled() for index in np.ndindex(self.stack_shape))
            kind = np.float32 if real or has_coils else np.complex64
            images = np.fromiter(planes, (kind, shape), prod(self.stack_shape))
            return images.reshape(*self.stack_shape, *shape)
        image = crop(self.sampler.zero_fill(self.data, real=real), shape)
        return np.ascontiguousarray(root_sum_of_squares(image) if has_coils else image)

    def intensity_scale(self) -> float:
        """Return the intensity that parameters are relative to."""
        if isinstance(self.operator, Convolution):
            repairs = self.operator.repairs
            return self.unknown.scale or observed_scale(repairs.filled, repairs.was_searched)
        return self.unknown.scale or scale_of(self.zero_filled(), self.operator.has_coils)


def observed_scale(image: Array, is_robust: bool) -> float:
    """Return the intensity scale of an observed image. It is never zero."""
    return robust_range(image) if is_robust else scale_of(image, False)


def robust_range(image: Array) -> float:
    """Return the range of an image without its few most extreme values. It is never zero."""
    values = image.ravel()[:: image.size // _RANGE_SAMPLES | 1]
    skipped = min(max(values.size // 10_000, 8), values.size // 100)
    low, high = np.partition(values, (skipped, -1 - skipped))[[skipped, -1 - skipped]]
    return scale_of(np.array([low, high]) if high > low else values, False)


def scale_of(zero_filled: Array, has_coils: bool) -> float:
    """Return the range of an image, or the peak of the coils' combined one. It is never zero."""
    peak = float(np.abs(zero_filled).max())
    span = peak if has_coils else intensity_range(zero_filled)
    return span if span > 1e-5 * peak else peak or 1.0  # Less is a constant's rounding error.


def _of_slice(part: Any, index: Index, shared_ndim: int) -> Any:
    """Return a slice's own part, or the one that all slices share."""
    return part if part is None or part.ndim == shared_ndim else part[index]
