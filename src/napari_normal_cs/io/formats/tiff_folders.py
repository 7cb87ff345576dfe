"""A folder of numbered TIFF files as a stack, arranged by the numbers in their names.

Files whose names differ only in a number form a stack, in numeric order. If several numbers vary,
each needs a label such as ``z``, ``c`` or ``t``, and every combination must be there. Each set of
names is a variable, such as ``dapi_#``. A gap in the numbers gets a note, and planes that differ
in size or type are refused.
"""

import re
from itertools import pairwise, product
from pathlib import Path

from ...acquisition.arrays import describe
from ...acquisition.geometry import Axis
from ..errors import RefusedError, UnsupportedError, reading
from .contents import Contents, Variable
from .tiff_series import SUFFIXES, Series, join, notes_on, series_of, shared_geometry

_NUMBER = re.compile(r"[0-9]+")
_LAST_WORD = re.compile(r"([a-z]*)[ _=-]*$")
# The words that may stand before a number, by axis, in the order that the axes take.
_WORDS = {
    Axis.STACK: ("s", "p", "pos", "position", "series", "tile"),
    Axis.TIME: ("t", "time"),
    Axis.CHANNEL: ("c", "ch", "channel"),
    Axis.DEPTH: ("z", "slice", "plane"),
}

Numbers = dict[Path, dict[Axis, int]]


def stacks_in(folder: Path) -> tuple[dict[str, list[Path]], list[str]]:
    """Return each set of TIFF files whose names differ only in numbers, and the others' names.

    A folder that has TIFF files but no such set is refused, and so left to napari's own reader.
    """
    sets: dict[str, list[Path]] = {}
    for path in sorted(folder.glob("[!.]*")):
        if path.suffix.lower() in SUFFIXES and not path.is_dir():
            sets.setdefault(_NUMBER.sub("#", path.stem), []).append(path)
    stacks = {name: paths for name, paths in sets.items() if len(paths) > 1 and "#" in name}
    if sets and not stacks:
        raise UnsupportedError(
            "Its TIFF files do not form a stack, as no two names differ only in a number: open "
            "one file."
        )
    return stacks, [path.name for name in sets if name not in stacks for path in sets[name]]


def read_folder(folder: Path, variable: str | None) -> Contents:
    """Describe one stack for each set of numbered files, or for the set that is named."""
    stacks, others = stacks_in(folder)
    notes = []
    if others:
        notes.append(f"Left out {len(others)} TIFF file(s) named otherwise, such as {others[0]}.")
    if len(stacks) == 1:
        image, remarks = _stack(*stacks.values())
        return Contents({"image": image}, "image", notes=(*notes, *remarks))
    variables = {}
    for name in [variable] if variable in stacks else stacks:
        variables[name], remarks = _stack(stacks[name])
        notes += [f"{name}: {remark}" for remark in remarks]
    return Contents(variables, notes=tuple(notes))


def _stack(paths: list[Path]) -> tuple[Variable, list[str]]:
    first = _only_series(paths[0], ())
    if len(files := {page.path.name for page in first.pages if page}) > 1:
        if not files >= {path.name for path in paths}:
            raise RefusedError(
                "It holds several OME images that span files: open one file of each."
            )
        return join([first], {}, first.geometry), [*notes_on([first])]  # OME-XML arranges them.
    numbers = _numbers(paths, taken=first.axes + first.layout.axes)
    steps = {axis: sorted({each[axis] for each in numbers.values()}) for axis in numbers[paths[0]]}
    series = {path: _only_series(path, tuple(steps)) for path in _in_order(numbers, steps)}
    _check_alike(series)
    group = list(series.values())
    notes, geometry = [*notes_on(group), *_gaps(steps)], shared_geometry(group, len(steps))
    if len({each.unplaced for each in group}) > 1:
        notes.append("Its files state different pixel sizes, so none is used.")
        geometry = None
    return join(group, {axis: len(values) for axis, values in steps.items()}, geometry), notes


def _only_series(path: Path, outer: tuple[Axis, ...]) -> Series:
    with reading(path):
        only, *others = series_of(path, outer)
        if others:
            raise RefusedError(
                "It holds several images, so it cannot be part of a stack: open it alone."
            )
    return only


def _numbers(paths: list[Path], taken: tuple[Axis, ...]) -> Numbers:
    """Return each file's numbers that vary, by axis. The axes `taken` are within each file."""
    rows = {path: [int(each) for each in _NUMBER.findall(path.stem)] for path in paths}
    places = {}
    for place, text in enumerate(_NUMBER.split(paths[0].stem.lower())[:-1]):
        if len({row[place] for row in rows.values()}) > 1:
            word = _LAST_WORD.findall(text)[0]
            named = (axis for axis, words in _WORDS.items() if word in words and axis not in taken)
            places[place] = next(named, None)
    if len(places) > 1 and len(set(places.values()) - {None}) < len(places):
        raise RefusedError(
            f"{len(places)} numbers vary in names such as {paths[0].name}, which do not say what "
            "each counts: put z, c or t before each number, or give each stack its own folder."
        )
    by_axis = {axis or Axis.STACK: place for place, axis in places.items()}
    axes = [axis for axis in _WORDS if axis in by_axis]
    return {path: {axis: row[by_axis[axis]] for axis in axes} for path, row in rows.items()}


def _in_order(numbers: Numbers, steps: dict[Axis, list[int]]) -> list[Path]:
    """Return the files in the stack's order, if there is exactly one for each place in it."""
    paths: dict[tuple[int, ...], Path] = {}
    for path, own in numbers.items():
        if (other := paths.setdefault(tuple(own.values()), path)) != path:
            raise RefusedError(f"{other.name} and {path.name} have the same number: move one away.")
    for place in product(*steps.values()):
        if place not in paths:
            where = ", ".join(f"{axis} {n}" for axis, n in zip(steps, place, strict=True))
            raise RefusedError(
                f"It has no file for {where}: add it, or give each stack its own folder."
            )
    return [paths[place] for place in sorted(paths)]


def _check_alike(series: dict[Path, Series]) -> None:
    (path, first), *rest = series.items()
    for other, each in rest:
        if (each.shape, each.axes, each.layout) != (first.shape, first.axes, first.layout):
            raise RefusedError(
                f"Its files do not form a stack: {path.name} is {_kind(first)}, but {other.name} "
                f"is {_kind(each)}. Give each kind its own folder."
            )


def _kind(series: Series) -> str:
    layout = series.layout
    samples = layout.samples.name.lower().replace("_", " ")
    return f"{describe(series.shape + layout.shape)} {layout.dtype} ({samples})"


def _gaps(steps: dict[Axis, list[int]]) -> list[str]:
    gaps = [(a, b) for values in steps.values() for a, b in pairwise(values) if b - a > 1]
    return [
        f"The files' numbers have {len(gaps)} gap(s), the first between {a} and {b}, so planes "
        "may be missing. The planes are stacked with no gaps."
        for a, b in gaps[:1]
    ]
