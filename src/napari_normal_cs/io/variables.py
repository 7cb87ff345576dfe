"""Choosing among a file's arrays, and joining real and imaginary parts."""

import re
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial
from typing import Any
from unicodedata import normalize

import numpy as np

from ..acquisition.arrays import Array, check_axis, describe
from .ambiguities import Ambiguity
from .axis_heuristics import AxisStatistics, prefers_halves
from .errors import AmbiguousError, NotKSpaceError, RefusedError
from .formats.contents import Contents, Domain, StoredArray, Variable

KSPACE_NAME = re.compile(r"k[-_ ]?sp|k_?data|raw|^k$", re.IGNORECASE)
_OTHER_NAME = re.compile(r"sens|maps?$|csm|^im$|img|image|recon|calib|noise", re.IGNORECASE)
_PART_NAMES = (("real", "imaginary"), ("real", "imag"), ("real", "im"), ("re", "im"), ("r", "i"))


def listing(variables: dict[str, Variable]) -> str:
    """Name the variables, with their shapes, for a message."""
    names = [f"{name!r} ({describe(each.shape)})" for name, each in variables.items()]
    return ", ".join(names) or "no numeric array"


def pick(variables: dict[str, Variable], name: str) -> Variable:
    """Return the variable that the user named."""
    for stored, variable in variables.items():
        if normalize("NFC", stored) == normalize("NFC", name):
            return variable
    raise RefusedError(f"There is no variable {name!r}. The file has {listing(variables)}.")


def with_parts_joined(variables: dict[str, Variable]) -> dict[str, Variable]:
    """Replace each pair such as ``k_re`` and ``k_im`` with one variable, named ``k_re+k_im``."""
    joined, by_lower_case = dict(variables), {name.lower(): name for name in variables}
    for name, real in variables.items():
        for other in filter(None, map(by_lower_case.get, _partner_names(name.lower()))):
            imaginary = variables[other]
            is_pair = (
                real.shape == imaginary.shape and "c" not in real.dtype.kind + imaginary.dtype.kind
            )
            if is_pair and joined.keys() >= {name, other}:
                del joined[name], joined[other]
                joined[f"{name}+{other}"] = replace(
                    real,
                    dtype=np.dtype(np.complex64),
                    open=partial(_two_variables, real, imaginary),
                    is_lazy=real.is_lazy and imaginary.is_lazy,
                )
    return joined


def find_kspace(
    contents: Contents, given: str | None, complex_axis: int | None, notes: list[str]
) -> tuple[str, Variable]:
    """Return the name of the array that holds k-space, and that array as a complex one."""
    variables = with_parts_joined(contents.variables)
    if given is not None:
        # Either part's name stands for the pair.
        name = next((each for each in variables if given in each.split("+")), given)
        variables = {name: pick(variables, name)}
    elif contents.main is not None:
        variables = {contents.main: contents.variables[contents.main]}
    candidates = {n: each for n, each in variables.items() if each.domain is not Domain.IMAGE}
    found = {n: v for n, v in candidates.items() if v.dtype.kind == "c" and len(v.long_axes) >= 2}
    if not any(map(KSPACE_NAME.search, found)):
        is_told = complex_axis is not None
        found |= {n: v for n, v in candidates.items() if _holds_parts(v, is_told=is_told)}
    if not found:
        raise NotKSpaceError(
            "It holds no k-space, which is a complex array of 2 or more axes, or its real and "
            f"imaginary parts. It has {listing(variables)}. If one of its axes holds those parts, "
            "give complex_axis."
        )
    name = likeliest(found, "k-space", KSPACE_NAME.search, lambda n: not _OTHER_NAME.search(n))
    if len(contents.variables) > 1 and contents.main is None:
        notes.append(f"The k-space is the variable {name!r}.")
    if found[name].dtype.kind != "c":
        return name, _joined_along(found[name], complex_axis, notes)
    if complex_axis is not None:
        raise RefusedError("The array is complex already: omit complex_axis.")
    return name, found[name]


def likeliest(found: dict[str, Variable], what: str, *tests: Callable[[str], Any]) -> str:
    """Return the only variable's name, or else the only name to pass one of the tests, in turn."""
    for likely in (list(found), *(list(filter(test, found)) for test in tests)):
        if len(likely) == 1:
            return likely[0]
    raise AmbiguousError(f"It is ambiguous which is the {what}. Give variable: {listing(found)}.")


def _partner_names(name: str) -> list[str]:
    """Return what the imaginary part would be called, if this were the real one."""
    return [
        name[: found.start()] + imaginary + name[found.end() :]
        for real, imaginary in _PART_NAMES
        for found in re.finditer(rf"(?<![a-z]){real}|{real}(?![a-z])", name)
    ]


def _holds_parts(variable: Variable, *, is_told: bool) -> bool:
    """Whether a real array is k-space in parts. Unlike channels, those swing about zero."""
    if variable.dtype.kind not in "if" or len(variable.long_axes) < 3:
        return False
    if is_told or not any(size % 2 == 0 for size in variable.shape):
        return is_told
    stats = AxisStatistics(variable)
    is_peaked = len(stats.fourier_axes()) >= 2 or stats.is_sharply_peaked()
    return is_peaked and stats.swings()


def _joined_along(variable: Variable, given: int | None, notes: list[str]) -> Variable:
    shape = variable.shape
    if given is None:
        plane = AxisStatistics(variable).fourier_axes()
        pairs = [axis for axis, size in enumerate(shape) if size == 2]
        pairs = pairs or [at for at, size in enumerate(shape) if size % 2 == 0 and at not in plane]
        if len(pairs) != 1:
            choices = " or ".join(f"complex_axis={axis}" for axis in pairs) or "complex_axis"
            raise AmbiguousError(
                f"It is ambiguous which axis of {describe(shape)} holds the real and imaginary "
                f"parts. Give {choices}."
            )
        axis = pairs[0]
    else:
        axis = check_axis(given, "complex_axis", len(shape))
    if (size := shape[axis]) % 2:
        raise RefusedError(
            f"complex_axis must name an axis of even length, and axis {axis} of {describe(shape)} "
            "is odd."
        )
    parts = range(0, size, 2), range(1, size, 2)
    if size == 2:
        notes.append(f"Axis {axis} holds real and imaginary parts.")
    elif prefers_halves(AxisStatistics(variable), axis):
        parts = range(size // 2), range(size // 2, size)
        notes.append(
            Ambiguity(f"Axis {axis} is taken as all the real parts, and then the imaginary ones.")
        )
    else:
        notes.append(Ambiguity(f"Axis {axis} is taken as alternating real and imaginary parts."))
    shape = (*shape[:axis], size // 2, *shape[axis + 1 :])
    joined = partial(_two_parts, variable, axis, parts, shape)
    return replace(variable, shape=shape, dtype=np.dtype(np.complex64), open=joined)


@dataclass(frozen=True)
class _Part:
    """Some of the entries along one axis of an array."""

    values: Any
    axis: int
    entries: range

    def __getitem__(self, where: tuple[slice, ...]) -> Array:
        chosen = self.entries[where[self.axis]]
        part = slice(chosen.start, chosen.stop, chosen.step)
        return self.values[*where[: self.axis], part, *where[self.axis + 1 :]]


@dataclass(frozen=True)
class _Complex(StoredArray):
    """Two real arrays as one complex array, joined only where it is indexed."""

    real: Any
    imaginary: Any
    shape: tuple[int, ...]

    def __getitem__(self, where: tuple[slice, ...]) -> Array:
        joined = np.asarray(self.real[where]).astype(np.complex64)
        joined.imag = self.imaginary[where]
        return joined


def _two_variables(real: Variable, imaginary: Variable) -> Any:
    joined = _Complex(real.values(), imaginary.values(), real.shape)
    return joined if real.is_lazy and imaginary.is_lazy else np.asarray(joined)


def _two_parts(
    variable: Variable, axis: int, parts: tuple[range, range], shape: tuple[int, ...]
) -> Any:
    values = variable.values()
    joined = _Complex(_Part(values, axis, parts[0]), _Part(values, axis, parts[1]), shape)
    return joined if variable.is_lazy else np.asarray(joined)
