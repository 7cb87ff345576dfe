"""A layer's options as plain values, from which napari makes the same layer again."""

import json
from collections.abc import Mapping
from enum import Enum
from typing import Any

import numpy as np
from napari.layers import Labels, Layer
from napari.utils.colormaps import CyclicLabelColormap, DirectLabelColormap

from .tags import TAG, tag_in

# `features` says all that these do.
_REPEATED = ("properties", "property_choices", "feature_defaults")
_LOOKS = ("contrast_limits", "gamma", "colormap", "interpolation2d", "opacity")


def options_of(layer: Any) -> dict[str, Any]:
    """Return what makes a layer again, with its data. Of its metadata, what JSON holds is kept."""
    state = layer.as_layer_data_tuple()[1]
    options = {
        name: _plain(value)
        for name, value in state.items()
        if name not in (*_REPEATED, "metadata", "units", "features", "colormap")
        and not name.endswith("_cycle")
        and not (isinstance(value, np.ndarray | list) and not len(value))
    }
    options["units"] = [str(unit) for unit in layer.units]
    options["metadata"] = _metadata(layer)
    if "features" in state and len(layer.features.columns):
        options["features"] = {
            name: _plain(column.to_numpy()) for name, column in layer.features.items()
        }
    if "colormap" in state:
        options["colormap"] = _colormap(layer)
    return options


def make_layer(data: Any, options: dict[str, Any], kind: str) -> Any:
    """Return the layer that `options_of` describes."""
    if kind == "labels":
        colours = options["colormap"]
        colormap = DirectLabelColormap if "color_dict" in colours else CyclicLabelColormap
        options = options | {"colormap": colormap(**colours)}
    return Layer.create(data, options, kind)


def look_of(layer: Any) -> dict[str, Any]:
    """Return the attributes by which the user may have changed how one of our layers looks."""
    look = {name: getattr(layer, name) for name in _LOOKS if hasattr(layer, name)}
    if "colormap" in look:
        look["colormap"] = None if isinstance(layer, Labels) else _colormap(layer)
    return {name: _plain(value) for name, value in look.items() if value is not None}


def give_look(layer: Any, look: dict[str, Any]) -> None:
    """Set those attributes that differ, as the user did."""
    for name, now in look_of(layer).items():
        if name in look and json.dumps(now, default=_listed) != json.dumps(
            look[name], default=_listed
        ):
            setattr(layer, name, look[name])


def _listed(array: Any) -> Any:
    return array.tolist()


def _colormap(layer: Any) -> Any:
    colormap = layer.colormap
    if isinstance(colormap, DirectLabelColormap):
        return {"color_dict": _plain(colormap.color_dict)}
    if isinstance(colormap, CyclicLabelColormap):
        return {n: _plain(getattr(colormap, n)) for n in ("colors", "seed", "background_value")}
    return _plain(colormap.model_dump())


def _metadata(layer: Any) -> dict[Any, Any]:
    kept = {TAG: tag} if (tag := tag_in(layer.metadata)) else {}
    for name, value in layer.metadata.items():
        try:
            kept |= json.loads(json.dumps({name: value}))
        except (TypeError, ValueError):
            continue
    return kept


def _plain(value: Any) -> Any:
    if isinstance(value, Enum):
        return _plain(value.value)
    if isinstance(value, np.ndarray):
        return np.array(value) if value.dtype.kind in "biufc" else _plain(value.tolist())
    if isinstance(value, np.generic):
        return _plain(value.item())
    if isinstance(value, Mapping):
        return {_plain(key): _plain(each) for key, each in value.items()}
    if isinstance(value, list | tuple):
        return (list if isinstance(value, list) else tuple)(map(_plain, value))
    return value if value is None or type(value) in (bool, int, float) else str(value)
