"""Which axis of an array is which: as the file states, as the user says, or as its values show.

Axes are numbered as in the file, in arguments and in messages alike.
"""

from dataclasses import dataclass

import numpy as np

from ..acquisition.arrays import Array, check_axis, describe
from ..acquisition.geometry import Axis
from ..acquisition.rounding import is_measured
from .ambiguities import Ambiguity
from .axis_heuristics import AxisStatistics, looks_like_slices, masks_differ, profile
from .errors import AmbiguousError, RefusedError
from .formats.contents import Variable

NO_COILS = "none"
_MOST_COILS = 128
_IF_A_VOLUME = "; and volume=True if it is 3-D"


@dataclass(frozen=True)
class AxisRoles:
    """The roles of an array's axes. Those that are not named have length one.

    In a 3-D scan, `depth` is the axis of k-space that becomes the last of the stack.
    """

    stack: tuple[int, ...]
    coil: int | None
    plane: tuple[int, int]
    depth: int | None = None

    @property
    def slices(self) -> tuple[int, ...]:
        """The axes that run over slices, once any depth is transformed."""
        return self.stack if self.depth is None else (*self.stack, self.depth)

    @property
    def order(self) -> tuple[int, ...]:
        """The axes as a measurement has them."""
        return (*self.slices, *(() if self.coil is None else (self.coil,)), *self.plane)

    def sliced_last(self) -> "AxisRoles":
        """Return the roles in which the last of three axes of space runs over plain slices."""
        if self.depth is None:
            return self
        return AxisRoles((*self.stack, self.plane[1]), self.coil, (self.depth, self.plane[0]))

    def arrange(self, values: Array) -> Array:
        """Return a view of an array, or of a part of it, with its axes in `order`."""
        moved = np.moveaxis(values, self.order, range(len(self.order)))
        return moved.squeeze(tuple(range(len(self.order), moved.ndim)))


def find_roles(
    stats: AxisStatistics, coil_axis: int | str | None, volume: bool | None, notes: list[str]
) -> AxisRoles:
    """Work out the roles of the axes of k-space. `coil_axis` and `volume` are as in `load`."""
    variable, stated = stats.variable, stats.variable.axes
    coil = given_coil_axis(variable, coil_axis)
    if stated and (coil is None or stated[coil] in (Axis.COIL, Axis.STACK)):
        roles = stated_roles(variable, coil, has_coils=coil_axis != NO_COILS)
        if min(variable.shape[axis] for axis in roles.plane) < 2:
            raise RefusedError(
                "Dimensions 0 to 2 hold no Cartesian plane. If they hold radial spokes or spiral "
                "arms, give trajectory."
            )
        if volume is False:
            return roles.sliced_last()
        if not volume or roles.depth is not None:
            return roles
    axes = [axis for axis in variable.long_axes if axis != coil]
    if len(axes) < 2 + bool(volume):
        raise RefusedError(
            f"An array of {describe(variable.shape)} has too few axes left for a "
            f"{'volume' if volume else 'plane'} of k-space: check coil_axis and volume."
        )
    space = _space(stats, axes, volume, coil_axis is not None, notes)
    others = [axis for axis in axes if axis not in space]
    if coil_axis is None and others:
        coil = _coil_axis(stats, others, space, notes)
    coil = coil if coil is not None and variable.shape[coil] > 1 else None
    stack = tuple(axis for axis in others if axis != coil)
    if len(space) == 2:
        return AxisRoles(stack, coil, (space[0], space[1]))
    depth = _full_axis(stats, space)
    rows, columns = (axis for axis in space if axis != depth)
    return AxisRoles(stack, coil, (rows, columns), depth)


def given_coil_axis(variable: Variable, coil_axis: int | str | None) -> int | None:
    """Return the axis that the user gave for the coils, if any."""
    is_given = coil_axis not in (None, NO_COILS)
    return check_axis(coil_axis, "coil_axis", len(variable.shape)) if is_given else None


def stated_roles(
    variable: Variable, coil: int | None = None, *, has_coils: bool = True
) -> AxisRoles:
    """Return the roles of axes that the file names, unless another `coil` is given."""
    assert variable.axes is not None
    place = {name: axis for axis, name in enumerate(variable.axes)}
    plane, depth = (place[Axis.ROW], place[Axis.COLUMN]), place.get(Axis.DEPTH)
    coil = place.get(Axis.COIL) if coil is None and has_coils else coil
    coil = coil if coil in variable.long_axes else None
    stack = [axis for axis in variable.long_axes if axis not in (*plane, depth, coil)]
    return AxisRoles(tuple(stack[:: -1 if variable.frames_last else 1]), coil, plane, depth)


def frames_come_last(variable: Variable) -> bool:
    """Whether a bare stack of pictures has its plane first. Its sizes count before its format."""
    sizes = variable.long_sizes
    if len(sizes) < 3:
        return False
    first, last = sizes[:2], sizes[-2:]
    if (first[0] == first[1]) != (last[0] == last[1]):
        return first[0] == first[1]
    if 2 * min(min(first), min(last)) <= max(min(first), min(last)):
        return min(first) > min(last)
    return variable.frames_last


def _space(
    stats: AxisStatistics, axes: list[int], volume: bool | None, is_told: bool, notes: list[str]
) -> list[int]:
    """Return the two or three axes of k-space."""
    count, shape = 3 if volume else 2, stats.shape
    if len(axes) == count:
        return axes
    peaked = [axis for axis in stats.fourier_axes() if axis in axes]
    if len(peaked) == 3 and volume is None:
        text = (
            f"Axes {_names(peaked)} all peak as k-space does, so the scan is taken as 3-D; if it "
            "is 2-D, give volume=False."
        )
        notes.append(Ambiguity(text, {"It is 2-D": {"volume": False}}))
        return peaked
    if len(peaked) == count:
        return peaked
    by_size = sorted(axes, key=lambda axis: shape[axis])
    if 2 * shape[by_size[-count - 1]] <= shape[by_size[-count]]:
        return sorted(by_size[-count:])
    if not is_told:
        raise _ambiguous_coils(shape, axes, _IF_A_VOLUME)
    space = axes[:count] if stats.variable.frames_last else axes[-count:]
    notes.append(
        Ambiguity(
            f"Axes {_names(space)} are taken as those of k-space; if others are, reorder the array."
        )
    )
    return space


def sole_coil_axis(shape: tuple[int, ...], others: list[int], advice: str = "") -> int:
    """Return the axis of the coils, if only one of `others`, which are not k-space, can be."""
    if len(others) > 1 or shape[others[0]] > _MOST_COILS:
        raise _ambiguous_coils(shape, others, advice)
    return others[0]


def _coil_axis(
    stats: AxisStatistics, others: list[int], space: list[int], notes: list[str]
) -> int | None:
    frames = [axis for axis in others if masks_differ(stats, axis, space)]
    for axis in frames:
        text = (
            f"Axis {axis} is taken as {stats.shape[axis]} slices or frames, as their masks differ; "
            "for coils, give coil_axis."
        )
        notes.append(Ambiguity(text, {"They are coils": {"coil_axis": axis}}))
    if not (others := [axis for axis in others if axis not in frames]):
        return None
    axis = sole_coil_axis(stats.shape, others, _IF_A_VOLUME)
    count = stats.shape[axis]
    if len(space) == 2 and looks_like_slices(stats, axis, (space[0], space[1])):
        text = (
            f"Axis {axis} is taken as {count} slices, as their images differ; for coils, give "
            "coil_axis."
        )
        notes.append(Ambiguity(text, {"They are coils": {"coil_axis": axis}}))
        return None
    text = f"Axis {axis} is taken as {count} coils; for slices, give coil_axis='{NO_COILS}'"
    overrides: dict[str, dict[str, object]] = {"They are slices": {"coil_axis": NO_COILS}}
    if len(space) == 2:
        text += ", and for a volume, volume=True"
        overrides["It is a volume"] = {"volume": True}
    notes.append(Ambiguity(f"{text}.", overrides))
    return axis


def _full_axis(stats: AxisStatistics, space: list[int]) -> int:
    """Return the axis of a volume that is fully sampled, to be transformed into slices."""
    where = [slice(None) if at in space else slice(1) for at in range(len(stats.shape))]
    sampled = is_measured(np.abs(stats.values[tuple(where)]))
    for axis in space[:: -1 if stats.variable.frames_last else 1]:
        # A partial echo leaves the same part of every line out.
        length = np.count_nonzero(profile(sampled, axis))
        is_whole = sampled.sum() > 0.9 * length * sampled.any(axis).sum()
        if is_whole and np.ptp(np.flatnonzero(profile(sampled, axis))) < 1.1 * length:
            return axis
    raise RefusedError(
        "The 3-D k-space is undersampled along all three axes, so it cannot be cut into slices. "
        "If it is a stack of 2-D scans, give volume=False."
    )


def _ambiguous_coils(shape: tuple[int, ...], axes: list[int], advice: str) -> AmbiguousError:
    choices = ", ".join(f"coil_axis={axis} ({shape[axis]} coils)" for axis in axes)
    return AmbiguousError(
        f"It is ambiguous which axis of {describe(shape)} holds the coils. Give {choices}, "
        f"or coil_axis='{NO_COILS}' if there are only slices{advice}."
    )


def _names(axes: list[int]) -> str:
    return f"{', '.join(map(str, axes[:-1]))} and {axes[-1]}"
