"""What was measured: the input of every method."""

from collections.abc import Callable
from dataclasses import KW_ONLY, asdict, dataclass, replace
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np

from . import checks
from .arrays import (
    MAX_PIXELS,
    Array,
    Complexes,
    Mask,
    Shape,
    check_number,
    check_plane,
    crop,
    describe,
    middle_of,
    read_only,
)
from .coil_model import CoilModel
from .delays import corrected_for_delays
from .fourier import to_image, to_kspace
from .geometry import Geometry
from .noise_model import NoiseModel
from .padding import extended
from .patterns import as_mask, infer_mask
from .problem import Convolution, FourierSampling, Problem, Unknown, scale_of
from .psf import in_plane
from .repairs import repairs_of
from .samplers import Sampler
from .trajectories import as_trajectory

_OF_THE_OPERATOR = ("coil_maps", "trajectory", "density", "calibration", "noise_scan")
_OF_THE_NOISE = ("noise_std", "gain", "offset", "correlation", "simulated", "stabilise")


@dataclass(frozen=True, eq=False, repr=False, init=False)
class Measurement:
    """Samples of k-space, of one image or of a stack: the input of `reconstruct`.

    Make one from your own k-space with this constructor, or from spokes or spiral arms with
    `from_trajectory`. `load`, `simulate` and `observe` return one too. It cannot be changed, and
    the input is copied. Every argument but `copy` can be read back as an attribute.

    Parameters
    ----------
    kspace
        The samples, ``(..., H, W)``, with the zero frequency (DC) at ``[H // 2, W // 2]``. They
        are stored as complex64, with zeros where nothing was sampled, and with any coil axis
        third from last. Any other leading axes make a stack.
    mask
        Nonzero where a sample was taken: ``(H, W)``, one line of ``W`` columns, or a mask for each
        slice. By default, the points where `kspace` is zero, or holds only rounding error, are
        taken as not sampled.
    coil_axis
        The axis of `kspace` that runs over receiver coils, if any.
    coil_maps
        The coils' sensitivities, shaped like `kspace`. By default they are estimated when first
        needed.
    real
        Whether the unknown image is real, as in a simulation from a real image.
    noise_std
        The noise's standard deviation, in the units of `kspace`. With several coils, it is the
        root mean square over them. By default it is estimated.
    scale
        The intensity that parameters are relative to. By default it is the range of the
        zero-filled image. To solve one slice as it was solved in its stack, give the `scale` of
        the stack's output.
    image_shape
        The rows and columns that results are cropped to, around the centre of the field of view.
        By default nothing is cropped.
    spacing, slice_spacing
        The height and width of a pixel, and the step along the stack's last axis, in millimetres.
        Three numbers as `spacing` are that step, the height and the width. Without them, the
        voxels of a volume are taken to be cubes.
    psf
        The point-spread function that blurred the image, or the whole stack; see `observe`.
    trajectory, matrix, density
        For samples off the Cartesian grid: their positions, the image's shape, and any density
        compensation; see `from_trajectory`. The last two axes of `kspace` and of `mask` are then
        the shots and the samples along each.
    calibration
        A separate scan of the centre of k-space, ``(..., coils, h, w)``, to estimate the coil maps
        from.
    noise_scan
        Samples of noise alone, ``(coils, N)``, used to even out the coils' noise (prewhitening).
        Their overall scale does not matter.
    gain, offset
        For photon counts: a pixel's value is `offset`, plus `gain` for each photon, plus read
        noise of `noise_std`.
    nonnegative
        Whether a real image is known to be nowhere below zero, or below `offset`.
    correlation, repair, stabilise
        As in `observe`.
    pixels
        Set by `observe`: the observed image itself, of which `kspace` is the padded transform.
        It avoids the rounding error of transforming back, and is ignored if it does not match.
    simulated
        Whether the samples were computed from an image, with noise of exactly `noise_std`.
        Otherwise `noise_std` is treated like an estimate, part of which is fine detail, and so the
        default `alpha` is higher.
    guide
        Another image of the same scene, on the same pixels; see `reconstruct`.
    geometry
        Where the image's pixels lie, for saved files and exports.
    notes
        Sentences that say what was assumed or converted when the data was read.
    copy
        With False, a complex64 `kspace` is used in place and overwritten, which halves the memory.

    Notes
    -----
    The k-space of an image x is ``fftshift(fft2(ifftshift(x), norm="ortho"))``.

    Coil maps are estimated by ESPIRiT from a fully sampled centre of 8×8 to 24×24 samples: that of
    `calibration` if it is given, and otherwise the scan's own. The result then has the units and
    the shading of the coils' root sum of squares, as `zero_filled` does. With your own
    `coil_maps`, it has their units. If there is no such centre, each coil's image is
    reconstructed, and the result is their root sum of squares.

    Where the data calls for it, the coils are also prewhitened, compressed to fewer virtual coils,
    or given a second set of maps. The result's `notes` say which was done.

    Examples
    --------
    >>> import napari_normal_cs as ncs
    >>> import numpy as np
    >>> kspace = np.ones((4, 32, 32), complex)
    >>> ncs.Measurement(kspace, ncs.make_mask("cartesian", (32, 32), 0.5), coil_axis=0)
    <Measurement 32×32, 4 coils, 50.0% sampled>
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
    trajectory: Array | None
    matrix: Shape | None
    density: Array | None
    calibration: Complexes | None
    noise_scan: Complexes | None
    gain: float | None
    offset: float | None
    nonnegative: bool
    correlation: float
    repair: bool
    stabilise: bool
    pixels: Array | None
    simulated: bool
    guide: Array | None
    geometry: Geometry | None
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
        spacing: tuple[float, ...] | None = None,
        slice_spacing: float | None = None,
        psf: Array | None = None,
        trajectory: Any = None,
        matrix: Shape | None = None,
        density: Any = None,
        calibration: Any = None,
        noise_scan: Any = None,
        gain: float | None = None,
        offset: float | None = None,
        nonnegative: bool = False,
        correlation: float = 1.0,
        repair: bool = False,
        stabilise: bool = False,
        pixels: Array | None = None,
        simulated: bool = False,
        guide: Any = None,
        geometry: Geometry | None = None,
        notes: tuple[str, ...] = (),
        copy: bool = True,
    ) -> None:
        # A padded image may exceed the limit that it met before padding.
        limit = None if trajectory is not None else MAX_PIXELS if psf is None else 9 * MAX_PIXELS
        samples = checks.as_planes(kspace, "k-space", coil_axis, limit, copy=copy)
        has_coils, plane = coil_axis is not None, (samples.shape[-2], samples.shape[-1])
        stack = samples.shape[: -3 if has_coils else -2]
        if has_coils and (real or psf is not None):
            raise ValueError(
                "real and psf cannot be used with coil_axis: leave them out for data from coils."
            )
        if (trajectory is None) != (matrix is None) or (trajectory is not None and psf is not None):
            raise ValueError(
                "Give trajectory and matrix (the image's size) together, and without psf."
            )
        if nonnegative and not real:
            raise ValueError(
                "Only a real image can be non-negative, and this is complex: turn nonnegative off."
            )
        if coil_axis is not None and np.shape(mask) == np.shape(kspace):
            mask = np.abs(mask).max(coil_axis)  # One for each coil, as a pattern is often stored.
        if mask is None:
            found: list[str] = []
            is_on_grid = trajectory is None
            mask = infer_mask(samples, has_coils, found) if is_on_grid else np.ones(plane, bool)
            notes = (*notes, *found)
        sampled = as_mask(mask, stack, plane)
        samples *= sampled[..., None, :, :] if has_coils else sampled
        shape = plane if matrix is None else check_plane(tuple(matrix))
        operator = FourierSampling(
            shape,
            read_only(sampled),
            has_coils,
            _if_given(as_trajectory, trajectory, stack, plane, shape),
            _if_given(checks.as_density, density, plane),
            _if_given(checks.as_maps, coil_maps, (*samples.shape[:-2], *shape), coil_axis),
            _if_given(checks.as_calibration, calibration, samples.shape, coil_axis),
            _if_given(checks.as_noise_scan, noise_scan, samples.shape, coil_axis),
            None if psf is None else read_only(np.array(psf, np.float32)),
        )
        noise = NoiseModel(
            _if_given(check_number, noise_std, "noise_std", 0),
            _if_given(check_number, gain, "gain", 1e-35),
            _if_given(check_number, offset, "offset", -np.inf),
            check_number(correlation, "correlation", 1, 100),
            bool(simulated),
            bool(stabilise),
        )
        unknown = Unknown(
            checks.as_image_shape(image_shape, shape),
            bool(real),
            bool(nonnegative),
            _if_given(check_number, scale, "scale", 1e-35),
            slice_spacing=_if_given(check_number, slice_spacing, "slice_spacing", 1e-12),
        ).spaced(_if_given(checks.as_spacing, spacing))
        if geometry is not None and len(geometry.axes) != len(stack) + 2:
            raise ValueError(
                f"The geometry must have {len(stack) + 2} axes, as the image has, "
                f"not {len(geometry.axes)}."
            )
        guide = _if_given(checks.as_guide, guide, (*stack, *unknown.image_shape))
        known = noise, unknown, geometry, tuple(notes), guide
        if operator.psf is not None and (gain or (real and sampled.all())):
            seen: Any = crop(to_image(samples).real, unknown.image_shape)
            given = np.array(seen if pixels is None or pixels.shape != seen.shape else pixels)
            repairs = repairs_of(given, search=repair)
            if abs(repairs.filled - seen).max() > 1e-5 * abs(seen).max():
                repairs = repairs_of(given := seen.copy(), search=repair)
            self._show(Problem(read_only(given), Convolution(shape, operator.psf, repairs), *known))
            vars(self).update(kspace=read_only(samples), mask=operator.mask)
        else:
            self._show(Problem(read_only(samples), operator, *known))

    def _show(self, problem: Problem[Any]) -> None:
        """Set the fields from the parts of a problem."""
        operator = problem.operator
        vars(self).update(
            asdict(problem.unknown),
            **{name: getattr(operator, name, None) for name in _OF_THE_OPERATOR},
            **{name: getattr(problem.noise, name) for name in _OF_THE_NOISE},
            _problem=problem,
            repair=isinstance(operator, Convolution) and operator.repairs.was_searched,
            psf=None if operator.psf is None else read_only(operator.psf.astype(np.float32)),
            coil_axis=len(problem.stack_shape) if operator.has_coils else None,
            matrix=None if getattr(operator, "trajectory", None) is None else operator.shape,
            guide=problem.guide,
            geometry=problem.geometry,
            notes=problem.notes,
        )
        if isinstance(operator, Convolution):
            vars(self).update(pixels=problem.data, mask=problem.sampler.mask)
        else:
            vars(self).update(pixels=None, kspace=problem.data, mask=operator.mask)

    if not TYPE_CHECKING:

        def __getattr__(self, name: str) -> Any:
            """Work out the k-space of an observed image, with its margin, if it is asked for."""
            if name != "kspace":
                raise AttributeError(f"{type(self).__name__!r} has no attribute {name!r}")
            psf = np.ones(1) if self.gain else in_plane(self._problem.operator.psf)
            kspace = np.empty((*self.stack_shape, *self.shape), np.complex64)
            for at in np.ndindex(self.stack_shape):
                kspace[at] = to_kspace(
                    extended(
                        self._problem.operator.repairs.filled[at],
                        self.shape,
                        psf,
                        self.noise_std or 0,
                    )
                )
            kspace *= self.mask  # As the constructor does, which old stores' checksums depend on.
            return vars(self).setdefault(name, read_only(kspace))

    @classmethod
    def from_trajectory(
        cls,
        samples: Any,
        trajectory: Any,
        shape: Shape,
        coil_axis: int | None = None,
        *,
        delays: Any = 0,
        **fields: Any,
    ) -> "Measurement":
        """Make a measurement of samples off the Cartesian grid, such as spokes or spiral arms.

        Parameters
        ----------
        samples, coil_axis
            The measured values, ``(..., shots, samples)``, and their axis that runs over coils, if
            any. A shot is one spoke or arm.
        trajectory
            Where the samples lie, ``(shots, samples, 2)``, or one such array for each slice. Each
            point is (row, column) in cycles per field of view, and so within ±H/2 and ±W/2. See
            `make_trajectory`.
        shape
            The rows and columns of the image.
        delays
            The gradient delays of spokes to correct, as in `load`, or ``"auto"`` to estimate them,
            which `load` does by default. Here the default leaves the trajectory as it is.
        **fields
            Other arguments of `Measurement`. `density` is the samples' density compensation, which
            is worked out if it is not given. It shapes `zero_filled`, but every sample weighs the
            same in a reconstruction.

        Returns
        -------
        Measurement
            The samples, ready for `reconstruct`.

        Examples
        --------
        >>> import napari_normal_cs as ncs
        >>> import numpy as np
        >>> spokes = ncs.make_trajectory("radial", (32, 32), 12, samples=64)
        >>> ncs.Measurement.from_trajectory(np.ones((12, 64)), spokes, (32, 32)).zero_filled().shape
        (32, 32)
        """
        made = cls(samples, trajectory=trajectory, matrix=shape, coil_axis=coil_axis, **fields)
        index = middle_of(made.stack_shape)
        mask = made.mask[index] if made.mask.ndim > 2 else made.mask
        changes = corrected_for_delays(vars(made), delays, made.kspace[index], mask, index)
        return replace(made, **changes) if changes else made

    def __repr__(self) -> str:
        return f"<Measurement {self.description}>"

    @property
    def description(self) -> str:
        """Its size, its number of coils and the fraction that is sampled, in a few words."""
        coils = "" if self.coil_axis is None else f", {self.kspace.shape[-3]} coils"
        shots = "" if self.trajectory is None else f", {self.sampler.mask.any(1).sum()} shots"
        size = describe((*self.stack_shape, *self.shape))
        return f"{size}{coils}{shots}, {self.ratio:.1%} sampled"

    @property
    def shape(self) -> Shape:
        """The rows and columns of the field of view, and so of k-space on a grid."""
        return problem_of(self).operator.shape

    @property
    def stack_shape(self) -> tuple[int, ...]:
        """The leading axes that run over slices; empty for a single slice."""
        return problem_of(self).stack_shape

    @property
    def sampler(self) -> Sampler:
        """Where k-space is sampled; of a stack, in its middle slice."""
        return problem_of(self).sampler

    @property
    def ratio(self) -> float:
        """The fraction of k-space that is sampled."""
        return self.sampler.ratio if self.matrix else np.count_nonzero(self.mask) / self.mask.size

    @property
    def is_full(self) -> bool:
        """Whether it has all the samples that an image of its resolution needs."""
        return self.mask.ndim == 2 and self.sampler.is_full

    @cached_property
    def sensitivities(self) -> Complexes | None:
        """One slice's coil maps, given or estimated; None without coils or calibration data.

        They are for the original coils. If two sets were estimated, this is the first.
        """
        self.require_single_slice()
        if self.coil_axis is None or self.coil_maps is not None:
            return self.coil_maps
        return None if self.coil_model is None else self.coil_model.sensitivities()

    @property
    def coil_model(self) -> CoilModel | None:
        """The virtual coils and the maps that the solver uses; None if there are no maps."""
        self.require_single_slice()
        return problem_of(self).coil_model

    def require_single_slice(self) -> None:
        """Raise a ValueError that says what to do, if this is a stack."""
        if self.stack_shape:
            raise ValueError(
                f"This measurement is a stack of {describe(self.stack_shape)} slices: pick one "
                "with .slice(index), solve them together with joint='volume' or 'series', use "
                "reconstruct_stack, or give coil_axis if they are coils."
            )

    def slice(self, index: int | tuple[int, ...]) -> "Measurement":
        """Pick one slice of a stack.

        Parameters
        ----------
        index
            The slice's position along each axis of `stack_shape`.

        Returns
        -------
        Measurement
            That slice, with its own mask, coil maps and position.

        Examples
        --------
        >>> import napari_normal_cs as ncs
        >>> ncs.observe(ncs.load_image("sample:nuclei")[:5]).slice(2).zero_filled().shape
        (96, 96)
        """
        where = index if isinstance(index, tuple) else (index,)
        if len(where) != len(self.stack_shape) or not all(
            -size <= at < size for at, size in zip(where, self.stack_shape, strict=True)
        ):
            raise ValueError(
                f"No slice {index} in a stack shaped {self.stack_shape}. Slices count from 0."
            )
        return self._slice(
            tuple(at % size for at, size in zip(where, self.stack_shape, strict=True))
        )

    def middle(self) -> "Measurement":
        """Return the middle slice of a stack, or a single slice as it is."""
        return self.slice(middle_of(self.stack_shape)) if self.stack_shape else self

    def _slice(self, where: tuple[int, ...]) -> "Measurement":
        return as_measurement(problem_of(self).at(where))

    def undersample(self, mask: Any) -> "Measurement":
        """Discard samples, as a faster scan would have skipped them.

        Parameters
        ----------
        mask
            Nonzero where a sample is kept. On a trajectory it is ``(shots, samples)``, or
            ``(shots, 1)`` to keep whole shots.

        Returns
        -------
        Measurement
            A copy with only the samples that were measured and also lie in `mask`.

        Examples
        --------
        >>> import napari_normal_cs as ncs
        >>> import numpy as np
        >>> ncs.Measurement(np.ones((32, 32))).undersample(ncs.make_mask("random", (32, 32), 0.25))
        <Measurement 32×32, 25.0% sampled>
        """
        kept = as_mask(mask, self.stack_shape, self.kspace.shape[-2:])
        return replace(self, mask=self.mask & kept)

    def zero_filled(self) -> Array:
        """Return the image that results from taking the missing samples as zero.

        Coils are combined by root sum of squares. On a trajectory this is gridding. For a fully
        sampled scan it is the reference to score an undersampled copy against. For a measurement
        from `observe` it is the observed image.
        """
        return problem_of(self).zero_filled()

    def intensity_scale(self) -> float:
        """Return `scale` if given, or else the range of the zero-filled image. Never zero."""
        if self.pixels is not None:
            return problem_of(self).intensity_scale()
        return self.scale or scale_of(self.zero_filled(), self.coil_axis is not None)


def problem_of(measurement: Measurement) -> Problem[Any]:
    """Return the `Problem` behind a measurement, which is what the solving code works on."""
    return vars(measurement)["_problem"]


def as_measurement(problem: Problem[Any]) -> Measurement:
    """Wrap a problem as a `Measurement`. Nothing is checked or copied."""
    measurement = object.__new__(Measurement)
    measurement._show(problem)
    return measurement


def guided(measurement: Measurement, guide: Any) -> Measurement:
    """Return the measurement with this guide, or as it is if that is None."""
    if guide is None:
        return measurement
    checked = checks.as_guide(guide, (*measurement.stack_shape, *measurement.image_shape))
    return as_measurement(replace(problem_of(measurement), guide=checked))


def noting(measurement: Measurement, notes: tuple[str, ...]) -> Measurement:
    """Return the measurement with these notes before its own."""
    problem = problem_of(measurement)
    return as_measurement(replace(problem, notes=notes + problem.notes)) if notes else measurement


def _if_given(check: Callable[..., Any], value: Any, *details: Any) -> Any:
    return None if value is None else check(value, *details)
