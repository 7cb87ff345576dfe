"""The settings that turn an image or a scan into a measurement."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any, cast

import numpy as np

from .arrays import Array, Shape, Sizes, as_slices, check_number, check_whole, choose
from .checks import as_spacing
from .masks import MASK_KINDS, make_mask
from .measurement import Measurement
from .psf import in_plane, refuse_colour
from .restoration import degrade, observe
from .simulation import simulate
from .trajectories import TRAJECTORY_KINDS, keep_shots, make_trajectory

TASKS = ("sample", "denoise", "deblur")
CAMERA = ("gain", "offset", "nonnegative")  # What `observe` takes from an acquisition as it is.


@dataclass(frozen=True, eq=False, kw_only=True)
class Acquisition:
    """How a source is measured: the same for a widget, a recipe, a script and a whole stack.

    Attributes
    ----------
    task
        ``sample`` k-space, ``denoise`` or ``deblur``.
    kind, ratio, centre
        The mask to draw, as in `make_mask`. With no kind and no `mask`, a scan stays as measured.
    vary_mask
        Whether each slice of a stack has a mask or trajectory of its own, drawn with its seed.
    mask
        A mask to use instead: one plane, or one for each slice of a stack.
    trajectory, shots
        A kind of trajectory to sample an image along, in place of a mask, as in `make_trajectory`.
        For a scan that has a trajectory, `shots` alone is how many of them to keep.
    noise, seed
        The noise to add to an image, as in `simulate`. Slice n of a stack uses ``seed + n``.
    blur, psf
        The blur to remove, as in `observe`. A slice on its own has a 3-D PSF's sum along z.
    axial_blur
        The width of the Gaussian along z, in slices. Only a volume is freed of it.
    spacing
        A voxel's depth, height and width, for a volume. By default, a scan's own.
    degrade
        For ``denoise`` and ``deblur``: whether the image is clean, to be blurred and given
        `noise` first. It is then the reference.
    photons
        The count at its peak, if it is to be given photon noise too, as in `degrade`.
    gain, offset, nonnegative
        The camera, and whether the image is nowhere negative, as in `observe`.
    """

    task: str = "sample"
    kind: str | None = None
    ratio: float = 0.2
    centre: float | None = None
    mask: Any = None
    noise: float = 0.0
    seed: int = 0
    blur: float = 0.0
    psf: Any = None
    degrade: bool = False
    trajectory: str | None = None
    shots: int | None = None
    photons: float | None = None
    gain: float | None = None
    offset: float | None = None
    nonnegative: bool | None = None
    vary_mask: bool = False
    axial_blur: float = 0.0
    spacing: tuple[float, ...] | None = None

    def __post_init__(self) -> None:
        choose(self.task, TASKS, "task")
        if self.kind is not None:
            choose(self.kind, MASK_KINDS, "mask kind")
        if self.trajectory is not None:
            choose(self.trajectory, TRAJECTORY_KINDS, "trajectory kind")
        if self.shots is not None:
            check_whole(self.shots, "shots", 1)
        for name, least in (("photons", 1e-3), ("gain", 0), ("offset", -np.inf)):
            if getattr(self, name) is not None:
                check_number(getattr(self, name), name, least)
        if not isinstance(self.nonnegative, bool | None):
            raise ValueError(f"nonnegative must be true or false, not {self.nonnegative!r}.")
        if self.centre is not None:
            check_number(self.centre, "centre", 0, 1)
        check_number(self.ratio, "ratio", 0, 1)
        check_number(self.noise, "noise", 0)
        check_number(self.blur, "blur", 0)
        check_number(self.axial_blur, "axial_blur", 0)
        check_whole(self.seed, "seed", 0)
        refuse_colour(self.psf)
        if self.spacing is not None:
            vars(self)["spacing"] = as_spacing(self.spacing)
        for name in ("degrade", "vary_mask"):
            if not isinstance(value := getattr(self, name), bool):
                raise ValueError(f"{name} must be true or false, not {value!r}.")
        if self.task == "deblur" and not (self.blur or self.axial_blur) and self.psf is None:
            raise ValueError("Deblurring needs a Gaussian width above zero (blur), or a PSF.")

    def mask_for(self, shape: Shape) -> Any:
        """Return the mask as given, or else as drawn at this shape; None if there is neither."""
        if self.mask is not None or self.kind is None or self.task != "sample" or self.trajectory:
            return self.mask
        return make_mask(self.kind, shape, self.ratio, seed=self.seed, centre=self.centre)

    def for_slices(self, indices: list[Sizes], stack_shape: Sizes) -> "Acquisition":
        """Return the settings of some slices of a stack, to be measured as a stack of their own."""
        mask = self.mask
        if mask is not None and np.ndim(mask) > 2:
            mask = np.stack([self.for_slice(index, stack_shape).mask for index in indices])
        return replace(self.for_slice(indices[0], stack_shape), mask=mask)

    def in_plane(self) -> "Acquisition":
        """Return the settings with no blur along z, as for the frames of a series."""
        return replace(self, axial_blur=0.0, psf=self.blur_options().get("psf"))

    def for_slice(self, index: tuple[int, ...], stack_shape: tuple[int, ...]) -> "Acquisition":
        """Return the settings of one slice of a stack: its own mask, and its own noise."""
        if not index:
            return self
        mask = self.mask
        if mask is not None and np.ndim(mask) > 2:
            if tuple(np.shape(mask)[:-2]) != stack_shape[: np.ndim(mask) - 2]:
                raise ValueError(
                    f"The masks are shaped {np.shape(mask)} but the stack has {stack_shape} "
                    "slices: give one mask, or one for each slice."
                )
            mask = mask[index[: np.ndim(mask) - 2]]
        number = int(np.ravel_multi_index(index, stack_shape))
        return replace(self, mask=mask, seed=self.seed + number)

    def measure(self, source: Any) -> tuple[Measurement, Array | None]:
        """Measure an image, a scan or a stack of one axis. Also return any reference."""
        if isinstance(source, Measurement):
            return self._measure_scan(source)
        image, notes = as_slices(source)
        if self.task != "sample" and np.iscomplexobj(image):
            source = image = np.abs(image)
        if self.task == "sample":
            measurement = self._sample(image)
            return (replace(measurement, notes=notes) if notes else measurement), image
        blur = {} if self.task == "denoise" else self.blur_options(is_stack=image.ndim == 3)
        if self.degrade:
            source = degrade(image, noise=self.noise, seed=self.seed, photons=self.photons, **blur)
        camera: dict[str, Any] = {name: getattr(self, name) for name in CAMERA}
        measurement = observe(source, **blur, **camera, spacing=self.spacing)
        return measurement, image if self.degrade else None

    def blur_options(self, *, is_stack: bool = False) -> dict[str, Any]:
        """Return the blur of a slice, or a stack, as an argument of `observe` and `degrade`."""
        if self.psf is not None:
            return {"psf": self.psf if is_stack else in_plane(np.asarray(self.psf))}
        is_3d = is_stack and self.axial_blur
        if self.task == "deblur" and not (is_3d or self.blur):
            raise ValueError("A blur along z alone can only be removed from a volume.")
        return {"blur": (self.axial_blur, self.blur, self.blur) if is_3d else self.blur}

    def _sample(self, image: Array) -> Measurement:
        mask, points = self._masks(image.shape), None
        if mask is None and self.trajectory is None:
            raise ValueError("Sampling an image needs a mask, or a kind of mask or of trajectory.")
        if mask is None and (kind := self.trajectory) is not None:
            plane = image.shape[-2], image.shape[-1]
            points = self._drawn(
                image.shape,
                lambda seed: make_trajectory(kind, plane, self.shots, seed=seed * self.vary_mask),
            )
        known: dict[str, Any] = {"noise": self.noise, "seed": self.seed, "spacing": self.spacing}
        return simulate(image, mask, trajectory=points, nonnegative=bool(self.nonnegative), **known)

    def _masks(self, shape: Sizes) -> Any:
        plane = shape[-2], shape[-1]
        if self.mask is not None or self.kind is None or self.trajectory:
            return self.mask
        return self._drawn(shape, lambda seed: replace(self, seed=seed).mask_for(plane))

    def _drawn(self, shape: Sizes, draw: Callable[[int], Array]) -> Array:
        """Draw with the seed: once, or for each slice of an image of this shape."""
        if len(shape) != 3 or not self.vary_mask:
            return draw(self.seed)
        return np.stack([draw(self.seed + n) for n in range(shape[0])])

    def _measure_scan(self, scan: Measurement) -> tuple[Measurement, Array | None]:
        if self.task != "sample":
            raise ValueError(f"Only an image can be given to {self.task}, and this is k-space.")
        if self.spacing is not None and type(scan) is Measurement:
            scan = replace(scan, spacing=cast(Any, self.spacing))
        mask = self._masks((*scan.stack_shape, *scan.shape))
        if self.trajectory is not None or (scan.trajectory is not None and self.kind is not None):
            raise ValueError("A scan cannot be sampled anew: it can only lose some of its samples.")
        if self.shots is not None:
            if scan.trajectory is None:
                raise ValueError("Only a scan with a trajectory has shots to drop: give a mask.")
            mask = keep_shots(scan.trajectory, min(self.shots, scan.kspace.shape[-2]))
        if mask is None:
            return scan, None
        measurement = scan.undersample(mask)
        is_reference = scan.is_full and measurement.mask.sum() < scan.mask.sum()
        return measurement, np.abs(scan.zero_filled()) if is_reference else None
