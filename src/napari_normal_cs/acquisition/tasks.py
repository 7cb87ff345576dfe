"""The tasks: each way of turning an image into a measurement."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Any

import numpy as np

from .arrays import Array, Sizes, crop, magnitude
from .measurement import Measurement, as_measurement, problem_of
from .restoration import degraded, observed
from .simulation import sampled
from .trajectories import keep_shots, make_trajectory

if TYPE_CHECKING:
    from .protocol import Acquisition

Measured = tuple[Measurement, Array | None]  # With the true image, if that is known.


@dataclass(frozen=True)
class Task:
    """A way of measuring.

    Attributes
    ----------
    label, summary
        What a widget calls it, and a sentence for tooltips and help.
    settings
        The fields of `Acquisition` that it reads.
    measure_image
        Measures a grey image, or a stack with one axis.
    measure_scan
        Does the same for k-space. Only a task that samples k-space has one.
    """

    label: str
    summary: str
    settings: tuple[str, ...]
    measure_image: Callable[["Acquisition", Array], Measured]
    measure_scan: Callable[["Acquisition", Measurement], Measured] | None = None

    @property
    def samples_kspace(self) -> bool:
        """Whether it has a mask. If not, it restores an image that was observed whole."""
        return self.measure_scan is not None


def _sample_image(given: "Acquisition", image: Array) -> Measured:
    mask, points = _masks(given, image.shape), None
    if mask is None and (kind := given.trajectory) is not None:
        plane, turns = (image.shape[-2], image.shape[-1]), given.vary_mask
        points = _drawn(
            given,
            image.shape,
            lambda seed: make_trajectory(kind, plane, given.shots, seed=seed * turns),
        )
    elif mask is None:
        raise ValueError(
            "Undersampling an image needs a mask, a kind of mask to draw, or a trajectory. To "
            "restore the image instead, set the task to denoise or deblur."
        )
    known: dict[str, Any] = {"nonnegative": bool(given.nonnegative), "spacing": given.spacing}
    return sampled(image, mask, points, given.noise, given.seed, **known), image


def _undersample(given: "Acquisition", scan: Measurement) -> Measured:
    if given.trajectory is not None or (scan.trajectory is not None and given.kind is not None):
        raise ValueError(
            "A scan cannot be sampled anew with this pattern, as it has only the samples that were "
            "measured. Undersample a Cartesian scan with a mask, and a radial or spiral one by "
            "keeping fewer shots."
        )
    if given.spacing is not None and type(scan) is Measurement:
        problem = problem_of(scan)
        scan = as_measurement(replace(problem, unknown=problem.unknown.spaced(given.spacing)))
    mask = _masks(given, (*scan.stack_shape, *scan.shape))
    if given.shots is not None:
        if scan.trajectory is None:
            raise ValueError(
                "Only a scan with a trajectory has shots to drop, and this one is Cartesian. To "
                "undersample it, give a mask or a kind of mask."
            )
        mask = keep_shots(scan.trajectory, min(given.shots, scan.kspace.shape[-2]))
    if mask is None:
        return scan, None
    measurement = scan.undersample(mask)
    is_reference = scan.is_full and measurement.mask.sum() < scan.mask.sum()
    return measurement, np.abs(scan.zero_filled()) if is_reference else None


def _masks(given: "Acquisition", shape: Sizes) -> Any:
    if given.mask is not None or given.kind is None or given.trajectory:
        return given.mask
    plane = shape[-2], shape[-1]
    return _drawn(given, shape, lambda seed: replace(given, seed=seed).mask_for(plane))


def _drawn(given: "Acquisition", shape: Sizes, draw: Callable[[int], Array]) -> Array:
    """Draw with the seed: once or, if masks vary, for each slice of an image of this shape."""
    if len(shape) != 3 or not given.vary_mask:
        return draw(given.seed)
    return np.stack([draw(given.seed + n) for n in range(shape[0])])


def _restore(given: "Acquisition", image: Array) -> Measured:
    seen = image = magnitude(image)
    blur = given.blur_options(is_stack=image.ndim == 3) if given.uses("blur", "psf") else {}
    if given.has_microscope:  # Its faint rings may reach further than a small image does.
        rows, columns = np.minimum(blur["psf"].shape[-2:], 2 * np.array(image.shape[-2:]) + 1)
        blur = {"psf": crop(blur["psf"], (rows, columns))}
    if given.degrade:
        seen = degraded(image, noise=given.noise, seed=given.seed, photons=given.photons, **blur)
    known = {
        name: getattr(given, name)
        for name in (*NOISE, "repair", "stabilise", "nonnegative", "spacing")
    }
    return observed(seen, **blur, **known), image if given.degrade else None


_MASK = ("mask", "kind", "ratio", "centre", "trajectory", "shots", "vary_mask")
LENS = ("aperture", "wavelength", "refractive_index")  # What a microscope's PSF needs.
NOISE = ("gain", "offset", "noise_std", "correlation")  # The fields of a `NoiseModel`.
_CAMERA = ("degrade", "photons", *NOISE, "repair", "stabilise")
_SHARED = ("nonnegative", "noise", "seed", "spacing")

TASKS = {
    "sample": Task(
        "Undersample",
        "Keep only some samples of k-space, and reconstruct the image from them.",
        (*_MASK, *_SHARED),
        _sample_image,
        _undersample,
    ),
    "denoise": Task(
        "Denoise",
        "Remove the image's noise. Its level is estimated, unless you give it.",
        (*_CAMERA, *_SHARED),
        _restore,
    ),
    "deblur": Task(
        "Deblur",
        "Remove a Gaussian blur, or that of a measured or theoretical point-spread function.",
        ("psf", "psf_spacing", "microscope", *LENS, "blur", "axial_blur", *_CAMERA, *_SHARED),
        _restore,
    ),
}
