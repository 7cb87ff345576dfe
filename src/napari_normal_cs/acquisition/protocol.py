"""The settings that turn an image or a scan into a measurement."""

from dataclasses import dataclass, fields, replace
from typing import Any

import numpy as np

from .arrays import Shape, Sizes, as_slices
from .checks import as_spacing
from .masks import MASK_KINDS, make_mask
from .measurement import Measurement, noting
from .optics import INDICES, LEAST_APERTURE, MICROSCOPES, WAVELENGTHS, checked_lens, make_psf
from .psf import in_plane, refuse_colour
from .setting import Setting, setting
from .tasks import LENS, TASKS, Measured
from .trajectories import TRAJECTORY_KINDS

# How images were restored before these settings existed, which is what older files mean.
FORMER_SETTINGS: dict[str, Any] = {"correlation": 1.0, "repair": False, "stabilise": False}
_PATTERN = ("kind", "ratio", "centre")


def _draws(given: "Acquisition") -> bool:
    return given.mask is None and given.trajectory is None and given.kind is not None


def _is_gaussian(given: "Acquisition") -> bool:
    return given.psf is None and given.microscope is None


def _has_lens(given: "Acquisition") -> bool:
    return given.psf is None and given.microscope is not None


def _simulates(given: "Acquisition") -> bool:
    return TASKS[given.task].samples_kspace or given.degrade


@dataclass(frozen=True, eq=False, kw_only=True)
class Acquisition:
    """What to do with an input: undersample it, denoise it or deblur it, and with which settings.

    It is the part of a `Recipe` that turns an image or a scan into a `Measurement`. The widgets
    and the command line have the same settings. Those that the task does not read are ignored.

    Parameters
    ----------
    task
        ``sample`` to reconstruct from samples of k-space, ``denoise`` or ``deblur``.
    kind, ratio, centre
        The mask to draw, as in `make_mask`. With no kind and no `mask`, a scan stays as measured.
    vary_mask
        Whether to draw a different mask or trajectory for each slice of a stack.
    mask
        A mask to use instead: one plane, or one for each slice of a stack.
    trajectory, shots
        A kind of trajectory to sample an image along, in place of a mask, as in `make_trajectory`.
        For a scan that has a trajectory, `shots` alone is how many of them to keep.
    noise, seed
        The noise to add to an image, as in `simulate`. Slice n of a stack uses ``seed + n``.
    blur, psf
        The blur to remove, as in `observe`. For a slice that is solved alone, a 3-D PSF is summed
        along z.
    psf_spacing
        The size of the PSF's pixels or voxels, in micrometres. `run` and `reconstruct_stack`
        resample the PSF if the source states another size.
    microscope, aperture, wavelength, refractive_index
        A theoretical PSF to remove instead, as in `make_psf`. A slice that is solved alone gets
        the PSF in focus. The pixel size is `spacing`, or else the source's, or else `psf_spacing`.
    axial_blur
        The width of the Gaussian along z, in slices. It is removed only from a volume.
    spacing
        A voxel's depth, height and width, for a volume. By default, the source's own. With a
        `microscope` it is in micrometres, and may be a pixel's height and width.
    degrade
        For ``denoise`` and ``deblur``: whether the image is clean, to be blurred and given
        `noise` first. It is then the reference.
    photons
        With `degrade`, adds photon noise too: the number of photons at the brightest pixel.
    gain, offset, noise_std, correlation, repair, stabilise, nonnegative
        The image's noise, and how to treat it, as in `observe`.

    Examples
    --------
    >>> import napari_normal_cs as ncs
    >>> acquisition = ncs.Acquisition(task="deblur", blur=1.5)
    >>> acquisition.uses("blur"), acquisition.uses("ratio")
    (True, False)
    """

    # fmt: off
    task: str = setting("sample", str, "Task",
        "What to do: reconstruct from samples of k-space (sample), remove an image's noise "
        "(denoise), or remove its blur and its noise (deblur).", choices=tuple(TASKS))
    mask: Any = setting(None, np.ndarray, "Mask",
        "An image of the points of k-space to keep: nonzero where a sample is taken. It is used "
        "in place of a drawn pattern.", excludes=(*_PATTERN, "trajectory", "shots"))
    kind: str | None = setting(None, str, "Mask kind",
        "The sampling pattern to draw: radial (lines through the centre), cartesian (random "
        "columns), equispaced (evenly spaced columns), random (points), poisson (points that "
        "keep apart) or spiral.",
        choices=tuple(MASK_KINDS), matters=_draws, excludes=("mask", "trajectory", "shots"))
    ratio: float = setting(0.2, float, "Ratio",
        "The fraction of k-space that the drawn pattern samples, from 0 to 1.",
        high=1, slider=(0.01, 1), matters=_draws)
    centre: float | None = setting(None, float, "Centre",
        "The width of the fully sampled centre of k-space, as a fraction of each axis. By "
        "default, radial and spiral patterns have none, and the others have up to 0.1.",
        high=1, matters=_draws)
    trajectory: str | None = setting(None, str, "Trajectory kind",
        "Sample an image along spokes or spiral arms, off the Cartesian grid, in place of a mask.",
        choices=tuple(TRAJECTORY_KINDS),
        matters=lambda given: given.mask is None, excludes=("mask", *_PATTERN))
    shots: int | None = setting(None, int, "Shots",
        "How many spokes or spiral arms to sample an image with, or to keep of a scan. By "
        "default, an image gets enough for about a fifth of k-space, and a scan keeps all.",
        low=1, slider=(2, 2000), log=True)
    vary_mask: bool = setting(False, bool, "Vary it from frame to frame",
        "Draw a different pattern for each slice or frame, so that the frames of a series fill "
        "each other's gaps.", matters=lambda given: given.mask is None)
    psf: Any = setting(None, np.ndarray, "Blur",
        "A measured point-spread function (PSF) to remove: the 2-D or 3-D image of one point of "
        "light, such as a bead.", excludes=("blur", "axial_blur", "microscope"))
    psf_spacing: tuple[float, ...] | None = setting(None, tuple, "PSF pixel",
        "The size of the PSF's pixels, in micrometres. If the image's pixels have another size, "
        "the PSF is resampled. By default, it is what the PSF's file states.",
        matters=lambda given: not _is_gaussian(given))
    microscope: str | None = setting(None, str, "Microscope",
        "Remove the theoretical point-spread function of this kind of microscope, if you have no "
        "measured one.", choices=tuple(MICROSCOPES), matters=lambda given: given.psf is None,
        excludes=("psf", "psf_spacing", "blur", "axial_blur"))
    aperture: float | None = setting(None, float, "Aperture",
        "The numerical aperture (NA) of the microscope's objective.",
        low=LEAST_APERTURE, high=INDICES[1], slider=(0.1, 1.7), matters=_has_lens)
    wavelength: float | None = setting(None, float, "Wavelength",
        "The wavelength of the emitted light, in nanometres.", unit="nanometres",
        low=WAVELENGTHS[0], high=WAVELENGTHS[1], slider=(350, 800), matters=_has_lens)
    refractive_index: float | None = setting(None, float, "Refractive index",
        "The refractive index of the immersion medium: 1 for air, 1.33 for water and 1.515 for "
        "oil.", low=INDICES[0], high=INDICES[1], slider=(1, 1.8), matters=_has_lens)
    blur: float = setting(0.0, float, "Width",
        "The standard deviation of the Gaussian blur to remove, in pixels. It can be at most a "
        "quarter of the image's shorter side.", unit="pixels",
        slider=(0.1, 30), log=True, matters=_is_gaussian, excludes=("psf", "microscope"))
    axial_blur: float = setting(0.0, float, "Along z",
        "The standard deviation of a volume's Gaussian blur along z, in slices.", unit="slices",
        slider=(0, 15), matters=_is_gaussian, excludes=("psf", "microscope"))
    degrade: bool = setting(False, bool, "The image is clean: degrade it first",
        "Test a method on a clean image: add the blur and the noise first, and then score the "
        "result against the clean image.")
    noise: float = setting(0.0, float, "Noise",
        "Gaussian noise to add for a test: its standard deviation, as a fraction of the image's "
        "range.", slider=(0, 0.5), matters=_simulates)
    seed: int = setting(0, int, "Seed",
        "The seed of the random choices: the pattern, any added noise, and the search when "
        "tuning. The same seed gives the same choices.", matters=_simulates)
    photons: float | None = setting(None, float, "Add photons",
        "Photon noise to add for a test: the number of photons at the image's brightest pixel. "
        "Fewer photons give more noise. By default none is added.",
        low=1e-3, slider=(1, 1e5), log=True, matters=_simulates)
    gain: float | None = setting(None, float, "Gain",
        "How much one photon adds to a pixel's value. 0 means that the noise is the same at "
        "every brightness. By default it is estimated, unless the noise level is given.",
        slider=(0, 1e4))
    offset: float | None = setting(None, float, "Offset",
        "The value of a pixel that gets no light. By default it is estimated, if the image has "
        "photon noise.", low=-np.inf, slider=(-1e4, 1e5))
    noise_std: float | None = setting(None, float, "Noise level",
        "The standard deviation of the noise that the image already has, in the image's units. "
        "With a gain, it is that of the camera's read noise alone. By default it is estimated.",
        slider=(0, 1e4))
    correlation: float | None = setting(None, float, "Correlation",
        "How many times more the noise counts because neighbouring pixels share it, as after "
        "interpolation. 1 means that each pixel's noise is independent. By default it is "
        "estimated.", low=1, high=100, slider=(1, 10), log=True)
    repair: bool = setting(True, bool, "Find bad pixels and stripes",
        "Look for hot, dead and saturated pixels and for a border of zeros, so that they do not "
        "spoil the result, and remove stripes along the rows or columns.")
    stabilise: bool = setting(True, bool, "Even out photon noise first",
        "Work on the square root of photon counts, whose noise is the same at every brightness. "
        "Turn this off only to repeat a result that an earlier version saved.")
    nonnegative: bool | None = setting(None, bool, "Non-negative",
        "Keep an image's result from falling below zero, or below the offset if there is one. By "
        "default this is done only for images with photon noise.")
    spacing: tuple[float, ...] | None = setting(None, tuple, "Voxel",
        "A voxel's depth, height and width. Solving a volume needs only their ratios, but a "
        "microscope's theoretical PSF needs them in micrometres. By default, they are the input's "
        "own.")
    # fmt: on

    def __post_init__(self) -> None:
        for each in fields(self):
            if (value := getattr(self, each.name)) is not None or each.default is not None:
                SETTINGS[each.name].check(each.name, value)
        refuse_colour(self.psf)
        for name in ("spacing", "psf_spacing"):
            if (sizes := getattr(self, name)) is not None:
                vars(self)[name] = as_spacing(sizes, name)
        if self.has_microscope:
            if missing := [name for name in LENS if getattr(self, name) is None]:
                names = " and ".join(", ".join(missing).rsplit(", ", 1)).replace("_", " ")
                raise ValueError(f"The PSF of a microscope needs its {names}.")
            checked_lens(self.aperture, self.wavelength, self.refractive_index)
        if self.uses("blur") and not (self.blur or self.axial_blur):
            raise ValueError(
                "Deblurring needs a blur to remove: give a Gaussian width above zero (blur), a "
                "measured PSF, or a microscope."
            )

    @property
    def has_microscope(self) -> bool:
        """Whether the blur to remove is a theoretical PSF."""
        return self.uses(*LENS)

    def uses(self, *names: str) -> bool:
        """Whether any of the settings with these names has an effect, given the other settings."""
        return any(n in TASKS[self.task].settings and SETTINGS[n].matters(self) for n in names)

    def mask_for(self, shape: Shape) -> Any:
        """Return the mask as given, or else as drawn at this shape; None if there is neither."""
        if self.kind is None or not self.uses("kind"):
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
        if self.has_microscope:
            return replace(self, psf_spacing=self._pixel_size()[-2:])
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

    def measure(self, source: Any, *, colour: bool | None = None) -> Measured:
        """Apply these settings to an image, a scan, or a stack with one axis of slices.

        Parameters
        ----------
        source
            The image, or a `Measurement` to undersample.
        colour
            Whether the image's last axis is RGB. By default, one of length 3 or 4 is.

        Returns
        -------
        measurement, reference
            The input for `reconstruct`, and the true image if that is known, or else None.

        Examples
        --------
        >>> import napari_normal_cs as ncs
        >>> image = ncs.load_image("sample:phantom")[::4, ::4]
        >>> measurement, reference = ncs.Acquisition(kind="random", ratio=0.25).measure(image)
        >>> float(measurement.ratio), ncs.snr(image, reference)
        (0.25, inf)
        """
        task = TASKS[self.task]
        if not isinstance(source, Measurement):
            image, notes = as_slices(source, colour=colour, masked=not task.samples_kspace)
            measurement, reference = task.measure_image(self, image)
            return noting(measurement, notes), reference
        if task.measure_scan is None:
            raise ValueError(
                f"The {self.task} task needs an image, and this is k-space. Reconstruct it with "
                "the sample task, which is the default."
            )
        return task.measure_scan(self, source)

    def blur_options(self, *, is_stack: bool = False) -> dict[str, Any]:
        """Return the blur of a slice, or a stack, as an argument of `observe` and `degrade`."""
        if self.psf is not None:
            return {"psf": self.psf if is_stack else in_plane(np.asarray(self.psf))}
        if self.microscope is not None:
            lens, sizes = {name: getattr(self, name) for name in LENS}, self._pixel_size()
            return {"psf": make_psf(self.microscope, **lens, spacing=sizes[-2 - is_stack :])}
        is_3d = is_stack and self.axial_blur
        if self.uses("blur") and not (is_3d or self.blur):
            raise ValueError(
                "A blur along z alone can only be removed from a volume: solve the slices "
                "together as one, or give a blur within the slices too."
            )
        return {"blur": (self.axial_blur, self.blur, self.blur) if is_3d else self.blur}

    def _pixel_size(self) -> tuple[float, ...]:
        """Return the size of a theoretical PSF's pixels. A plan writes it out as `psf_spacing`."""
        if (sizes := self.psf_spacing or self.spacing) is None:
            raise ValueError(
                "The PSF of a microscope needs the pixel size, which the source does not state: "
                "give spacing (--voxel Z Y X), in micrometres."
            )
        return sizes


SETTINGS: dict[str, Setting] = {each.name: each.metadata["setting"] for each in fields(Acquisition)}


def in_effect(acquisition: Acquisition) -> dict[str, Any]:
    """Return the task, and those of its settings that have an effect, by name."""
    names = ["task", *filter(acquisition.uses, TASKS[acquisition.task].settings)]
    return {name: getattr(acquisition, name) for name in names}
