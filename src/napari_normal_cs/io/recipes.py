"""The full settings of a reconstruction, as a small TOML file."""

import inspect
import os
import re
import tomllib
from collections.abc import Iterable
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np
import tomli_w

from ..acquisition.arrays import check_number, check_whole, choose
from ..acquisition.protocol import FORMER_SETTINGS, SETTINGS, Acquisition, in_effect
from ..methods.joining import JOINTS
from ..methods.parameters import Params
from ..methods.registry import find_method
from .errors import RefusedError, reading
from .files import PathLike, check_version, existing, read_text, replacing
from .packing import pack, unpack
from .scans import load

# Version 1 has no trajectories, photon counts, volumes or series. Version 2 has no region or
# guide, and its `normal` has only the vectors regulariser.
VERSION = 3
AUTO = "auto"
LOAD_OPTIONS = tuple(inspect.signature(load).parameters)[1:]
_LONGEST = 16 << 20  # Bytes: room for a painted mask of the largest image.
_PLAIN_FIELDS = ("method", "slice", "region", "scale", "by_channel", "joint", "axis")
ARRAY_SETTINGS = {name for name, each in SETTINGS.items() if each.kind is np.ndarray}
_SECTIONS = ("parameters", "acquisition", "input")
_VERBATIM = (
    "variable",
    "guide",
    "guide_pixels",
    "mask",
    "psf",
    "coil_maps",
    "calibration",
    "noise_scan",
    "trajectory",
)  # Names, paths and Base64 keep their case.
# What editors and people do that TOML forbids. From a code page, a no-break space reads as U+FFFD.
_ODD_SPACE = "[ \t\xa0\u202f\ufffd]*"
_ASSIGNMENT = re.compile(rf"^{_ODD_SPACE}([\w-]+){_ODD_SPACE}={_ODD_SPACE}(?=[^=\n])", re.M)
_BOOLEAN = re.compile(r"(?<== )(true|false)(?=\s*(#|$))", re.I | re.M)


@dataclass(frozen=True, eq=False, kw_only=True)
class Recipe:
    """All the settings of a reconstruction, apart from its input.

    `run`, the command line and the widgets apply a recipe, and `save_recipe` writes it to a file.

    Parameters
    ----------
    method, params
        As for `reconstruct`. Parameters that are not given take their defaults.
    acquisition
        An `Acquisition`, which says whether the input is sampled, denoised or deblurred, and how.
    guide
        A second image of the same scene, as in `reconstruct`: a file, or an array that is shaped
        like the source or like its last axes. A file is resampled if it and the source both state
        their position or spacing. Of a ``.ncs`` file, the result is the guide. On the command
        line, ``--guide FILE`` sets it and ``--guide none`` drops it.
    input
        The options of `load` with which a scan's file is read. The widgets do not use them: in
        napari, set them in Open scan.
    slice
        The index of the one slice of a stack to reconstruct, or None for all. With `joint`, all
        the slices that are joined to that one are solved. On the command line, ``--all-slices`` or
        a ``.zarr`` output solves every slice. The widgets use the slice in view.
    region
        A part to solve alone, as ``(start, stop)`` pairs: one for the joined slices, two for the
        rows and columns, or all three. ``--region`` takes the same numbers in a row, and
        ``--all-slices`` or a ``.zarr`` output drops a recipe's region.
    scale
        The intensity that parameters are relative to. By default, all slices of a channel share
        the largest intensity of any of them.
    by_channel
        Whether RGB is reconstructed channel by channel, and not as luminance. With `joint`, the
        colours are joined as a series.
    joint
        ``"series"`` or ``"volume"`` solves a stack's slices together, and None solves each alone.
        On the command line, ``--joint none`` overrides it.
    axis
        The axis that slices are joined along. By default it is the one that the source calls z or
        time. Failing that, a volume takes the last axis before the plane, and a series the first.
        If `axis` is one of the last two, slices are taken along it, with or without `joint`, and
        the plane is the last two of the other axes.

    Examples
    --------
    >>> import napari_normal_cs as ncs
    >>> denoising = ncs.Acquisition(task="denoise")
    >>> recipe = ncs.Recipe(method="tv", acquisition=denoising, joint="volume")
    >>> recipe.params["alpha"] is None  # It will be chosen from the noise.
    True
    """

    method: str = "normal"
    params: Params = field(default_factory=dict)
    acquisition: Acquisition = field(default_factory=Acquisition)
    input: dict[str, Any] = field(default_factory=dict)
    slice: tuple[int, ...] | None = None
    scale: float | None = None
    by_channel: bool = False
    joint: str | None = None
    axis: int | None = None
    region: tuple[tuple[int, int], ...] | None = None
    guide: Any = None

    def __post_init__(self) -> None:
        vars(self)["params"] = find_method(self.method).settings(given=self.params)
        for name in self.input:
            choose(name, LOAD_OPTIONS, "input option")
        if self.slice is not None:
            index = self.slice if isinstance(self.slice, tuple | list) else [self.slice]
            vars(self)["slice"] = tuple(check_whole(at, "slice", 0) for at in index)
        if self.region is not None:
            vars(self)["region"] = _as_region(self.region)
        if self.scale is not None:
            check_number(self.scale, "scale", 1e-35)
        if not isinstance(self.by_channel, bool):
            raise ValueError(f"by_channel must be true or false, not {self.by_channel!r}.")
        if self.joint is not None:
            choose(self.joint, JOINTS, "way to join slices")
            find_method(self.method).check(self.params, self.joint)
        if self.joint == "volume" and self.by_channel:
            raise ValueError(
                "A volume is solved as luminance, and not by channel. Turn by_channel off, or "
                "join the colours as a series."
            )
        if self.axis is not None:
            vars(self)["axis"] = check_whole(self.axis, "axis", 0)

    @property
    def joint_acquisition(self) -> Acquisition:
        """How the slices that are joined are measured."""
        return self.acquisition if self.joint == "volume" else self.acquisition.in_plane()

    def joined_axis(self, stack_shape: tuple[int, ...]) -> int:
        """Return the axis to join: colour, or else `axis`, a volume's last or a series' first."""
        if not stack_shape:
            raise ValueError(
                f"A {self.joint} is a stack of slices, and this is one slice: choose a stack, or "
                "solve it alone."
            )
        if self.axis is not None and not self.by_channel:
            return check_whole(self.axis, "axis", 0, len(stack_shape) - 1)
        return len(stack_shape) - 1 if self.joint == "volume" or self.by_channel else 0


def _as_region(region: Any) -> tuple[tuple[int, int], ...]:
    if np.array(region, object).shape not in ((1, 2), (2, 2), (3, 2)):
        raise ValueError(
            f"region must be one to three pairs of a start and a stop, not {region!r}."
        )
    starts = [check_whole(start, "A region's start", 0) for start, _ in region]
    stops = [check_whole(pair[1], "A region's stop", pair[0] + 1) for pair in region]
    return tuple(zip(starts, stops, strict=True))


def save_recipe(path: PathLike, recipe: Recipe) -> None:
    """Write a recipe to a file, for `run`, the command line or a widget to use.

    The file lists every parameter of the method, and `load_recipe` describes its keys. If writing
    fails, an existing file is left as it was.

    Parameters
    ----------
    path, recipe
        The TOML file to write, and the `Recipe` to write to it.

    Examples
    --------
    >>> import napari_normal_cs as ncs
    >>> ncs.save_recipe("denoise.toml", ncs.Recipe(acquisition=ncs.Acquisition(task="denoise")))
    """
    text = "# A Normal CS recipe: normal-cs reconstruct INPUT --recipe THIS_FILE -o OUTPUT\n"
    text += tomli_w.dumps(to_table(recipe), multiline_strings=True)
    if len(text) > _LONGEST:
        raise ValueError("The guide is too large for a recipe: save it as a file, and name that.")
    with replacing(path) as (draft,):
        draft.write_text(text, "utf-8")


def load_recipe(path: PathLike) -> Recipe:
    """Read a recipe from its file.

    Parameters
    ----------
    path
        A TOML file of at most 16 MB, in UTF-8, UTF-16 or UTF-32, with any line ends.

    Returns
    -------
    Recipe
        Settings that the file leaves out have their defaults.

    Notes
    -----
    Only ``version`` is required. Keys and choices may be in any letter case, and an unknown key is
    refused with the nearest valid one.

    ``version``
        The version of the format, which is 3. Versions 1 and 2 are read too.
    ``method``, ``preset``, ``[parameters]``
        As for `reconstruct`. The value ``"auto"`` leaves a parameter to be chosen from the data.
    ``slice``, ``region``, ``scale``, ``by_channel``, ``joint``, ``axis``
        As for `Recipe`.
    ``guide``, ``guide_pixels``
        The name of the guide's file, or else its values, packed as text.
    ``[acquisition]``
        Any argument of `Acquisition`, such as ``task``, ``kind`` or ``ratio``. A painted ``mask``
        or a ``psf`` is packed as text: its type, its shape, and its zlib-compressed values in
        Base64, which `unpack` decodes.
    ``[input]``
        Any option of `load`, such as ``coil_axis``.

    Examples
    --------
    >>> import napari_normal_cs as ncs
    >>> ncs.save_recipe("recipe.toml", ncs.Recipe(params={"gamma": 0.5}))
    >>> ncs.load_recipe("recipe.toml").params["gamma"]
    0.5
    """
    file = existing(path)
    with reading(file):
        text = _ASSIGNMENT.sub(r"\1 = ", read_text(file, _LONGEST))
        try:
            table = tomllib.loads(_BOOLEAN.sub(lambda found: found[0].lower(), text))
        except tomllib.TOMLDecodeError as error:
            raise RefusedError(
                f"It is not valid TOML: {error}. Write key = value, with words in straight quotes "
                "and numbers with a decimal point."
            ) from None
        return from_table(table)


def to_table(recipe: Recipe) -> dict[str, Any]:
    """Return a recipe as the plain values that its file holds."""
    table = {
        "version": VERSION,
        **{name: getattr(recipe, name) for name in _PLAIN_FIELDS},
        "slice": recipe.slice or None,
        "by_channel": recipe.by_channel or None,
        **_guide_table(recipe.guide),
        "parameters": {
            key: AUTO if value is None else value for key, value in recipe.params.items()
        },
        "acquisition": _acquisition_table(recipe.acquisition),
        "input": recipe.input or None,
    }
    return _plain(table)


def _plain(value: Any) -> Any:
    """Drop what is None, and turn NumPy's numbers, tuples and paths into what TOML has."""
    if isinstance(value, dict):
        return {key: _plain(each) for key, each in value.items() if each is not None}
    if isinstance(value, tuple | list):
        return [_plain(each) for each in value]
    if isinstance(value, np.ndarray):
        raise ValueError(
            "A recipe's input options name files, and cannot hold an array: save the array, and "
            "give its path."
        )
    if isinstance(value, np.generic):
        return value.item()
    return str(value) if isinstance(value, Path) else value


def _guide_table(guide: Any) -> dict[str, Any]:
    if guide is None or isinstance(guide, str | os.PathLike):
        return {"guide": guide}
    return {"guide_pixels": pack(np.asarray(guide), bits=False)}


def _acquisition_table(acquisition: Acquisition) -> dict[str, Any]:
    return {
        name: pack(value, bits=name == "mask") if name in ARRAY_SETTINGS else value
        for name, value in in_effect(acquisition).items()
        if value is not None
    }


def from_table(table: dict[str, Any]) -> Recipe:
    """Return the recipe that plain values describe, in any version of the format."""
    versions = [value for key, value in table.items() if key.lower() == "version"]
    if not versions:
        raise RefusedError(f"It has no format version: begin it with 'version = {VERSION}'.")
    check_version(versions[0], VERSION)
    top = _tidy(
        table, ("version", "preset", *_PLAIN_FIELDS, "guide", "guide_pixels", *_SECTIONS), "key"
    )
    del top["version"]
    method = find_method(top.pop("method", "normal"))
    names = [parameter.name for parameter in method.parameters]
    given = _tidy(top.pop("parameters", {}), names, f"parameter of {method.name}")
    given = {name: None if value == AUTO else value for name, value in given.items()}
    given = (method.former_values() if versions[0] < 3 else {}) | given
    if "guide_pixels" in top:
        top["guide"] = unpack(str(top.pop("guide_pixels")))
    elif not isinstance(top.get("guide", ""), str):
        raise RefusedError(f"guide must be the name of a file, in quotes, not {top['guide']!r}.")
    measuring = _tidy(top.pop("acquisition", {}), SETTINGS, "key in [acquisition]")
    if versions[0] < 3 and given.get("alpha") is not None:  # It was tuned for that model.
        measuring = FORMER_SETTINGS | measuring
    if isinstance(kind := measuring.get("trajectory"), str):
        measuring["trajectory"] = kind.strip().lower()
    for name in measuring.keys() & ARRAY_SETTINGS:
        measuring[name] = unpack(str(measuring[name]))
    return Recipe(
        method=method.name,
        params=method.settings(top.pop("preset", "natural"), given),
        acquisition=Acquisition(**measuring),
        input=_tidy(top.pop("input", {}), LOAD_OPTIONS, "key in [input]"),
        **top,
    )


def _tidy(section: Any, valid: Iterable[str], what: str) -> dict[str, Any]:
    """Check a section's keys, and fold the case of keys and choices."""
    if not isinstance(section, dict):
        raise RefusedError(f"Expected a [section] of keys, not {section!r}.")
    tidy: dict[str, Any] = {}
    for key, value in section.items():
        name = choose(key.lower().replace("-", "_").replace("center", "centre"), valid, what)
        if name in tidy:
            raise RefusedError(f"The key {name!r} is given twice: keep one.")
        if isinstance(value, str) and "\ufffd" in value:
            raise RefusedError(
                f"The value of {name!r} has characters from an unknown code page: save the file "
                "as UTF-8."
            )
        is_choice = isinstance(value, str) and name not in _VERBATIM
        tidy[name] = value.strip().lower() if is_choice else value
    return tidy
