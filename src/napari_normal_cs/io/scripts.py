"""A recipe as a Python script. Whatever a user typed enters it only through `repr`."""

import os
from dataclasses import fields
from typing import Any

import numpy as np

from ..acquisition.geometry import Geometry
from ..acquisition.protocol import Acquisition, in_effect
from .packing import pack
from .recipes import ARRAY_SETTINGS, Recipe


def from_file(path: str, recipe: Recipe, *, is_scan: bool) -> str:
    """Return the line that makes `source` of a file."""
    options = {name: repr(value) for name, value in recipe.input.items() if value is not None}
    return "source = " + (_call("load", options, repr(path)) if is_scan else repr(path))


def from_layer(name: str, attribute: str) -> str:
    """Return the lines that take `source` from a layer, for napari's console."""
    return (
        "import napari\n\n"
        "# This input is in no file: run the script in napari's console.\n"
        f"source = napari.current_viewer().layers[{name!r}].{attribute}"
    )


def write_script(recipe: Recipe, source: str, geometry: Geometry | None = None) -> str:
    """Return a script that leaves what `run` makes of the recipe in `result`.

    `source` is the code that gets the input, and `geometry` is that of an array.
    """
    measuring = _changed(in_effect(recipe.acquisition), Acquisition)
    own = {each.name: getattr(recipe, each.name) for each in fields(recipe)}
    settings = _changed(own | {"input": {}, "acquisition": None}, Recipe)
    settings |= {"method": repr(recipe.method), "acquisition": "acquisition"}
    lines = ["import napari_normal_cs as ncs", "", source]
    lines += [
        f"acquisition = {_call('Acquisition', measuring)}",
        f"recipe = {_call('Recipe', settings)}",
    ]
    placing = {}
    if geometry is not None:
        values = geometry.as_values() | {"axes": [str(axis) for axis in geometry.axes]}
        lines.append(f"geometry = {_call('Geometry', _changed(values, Geometry))}")
        placing = {"geometry": "geometry"}
    return "\n".join([*lines, f"result = {_call('run', placing, 'source', 'recipe')}", ""])


def _changed(values: dict[str, Any], owner: Any) -> dict[str, str]:
    """Return the code of the values that differ from a dataclass's defaults."""
    defaults = {each.name: each.default for each in fields(owner)}
    code = {name: _literal(name, value) for name, value in values.items()}
    return {name: text for name, text in code.items() if text not in (repr(defaults[name]), "{}")}


def _literal(name: str, value: Any) -> str:
    if isinstance(value, os.PathLike):
        return repr(os.fspath(value))
    if (name in ARRAY_SETTINGS and value is not None) or (name == "guide" and np.ndim(value)):
        return f'ncs.unpack("""{pack(np.asarray(value), bits=name == "mask")}""")'
    if isinstance(value, dict) and len(repr(value)) > 70:
        return (
            "{\n"
            + "".join(f"        {key!r}: {each!r},\n" for key, each in value.items())
            + "    }"
        )
    return repr(value.item() if isinstance(value, np.generic) else value)


def _call(function: str, options: dict[str, str], *arguments: str) -> str:
    parts = [*arguments, *(f"{name}={code}" for name, code in options.items())]
    line = f"ncs.{function}({', '.join(parts)})"
    return line if len(line) < 80 else f"ncs.{function}(\n    " + ",\n    ".join(parts) + ",\n)"
