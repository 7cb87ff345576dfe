"""A description of the importable package's public interface, in plain values."""

import dataclasses
import inspect
from argparse import _SubParsersAction
from importlib.resources import files

import numpy as np
import yaml

import napari_normal_cs as ncs
from napari_normal_cs.acquisition.masks import MASK_KINDS
from napari_normal_cs.acquisition.tasks import TASKS
from napari_normal_cs.cli.parser import build_parser
from napari_normal_cs.methods.method import PRESETS
from napari_normal_cs.methods.registry import METHODS


def describe():
    """Return the signatures, the lists of names, and the command line."""
    exported = {name: getattr(ncs, name) for name in ncs.__all__}
    classes = {name: each for name, each in exported.items() if inspect.isclass(each)}
    return {
        "calls": {name: signature(each) for name, each in exported.items()}
        | {
            f"{owner}.{name}": signature(member)
            for owner, each in (classes | _returned_classes()).items()
            for name, member in inspect.getmembers(each, callable)
            if not name.startswith("_")
        },
        "names": {
            f"attributes of {name}": _attributes(each)
            for name, each in (classes | _returned_classes()).items()
        }
        | _choices()
        | _manifest(),
        "commands": _commands(),
    }


def signature(function):
    """Return a signature with no types, and with ``=...`` for every default."""
    parameters = [
        each.replace(annotation=each.empty, default=each.empty if each.default is each.empty else 0)
        for each in inspect.signature(function).parameters.values()
    ]
    return str(inspect.Signature(parameters)).replace("=0", "=...")


def _returned_classes():
    image = np.eye(8)
    grid = ncs.sweep(ncs.simulate(image, image + 1), "tv", {"iterations": [1]}, reference=image)
    stack = ncs.reconstruct_stack(image[None], "zero-filled", mask=image + 1)
    return {"Sweep": type(grid), "Trial": type(grid.best), "StackResult": type(stack)}


def _attributes(owner):
    fields = dataclasses.fields(owner) if dataclasses.is_dataclass(owner) else ()
    names = {*dir(owner), *(field.name for field in fields)}
    return sorted(name for name in names if not name.startswith("_"))


def _choices():
    found = {"mask kinds": list(MASK_KINDS), "presets": list(PRESETS), "tasks": list(TASKS)}
    for name, method in METHODS.items():
        found[f"parameters of {name}"] = [each.name for each in method.parameters]
        for each in method.parameters:
            if each.choices:
                found[f"choices of {name}'s {each.name}"] = list(each.choices)
    return found


def _manifest():
    manifest = yaml.safe_load((files(ncs) / "napari.yaml").read_text("utf-8"))
    parts = manifest["contributions"]
    return {
        "plugin name": [manifest["name"]],
        "plugin commands": [each["id"] for each in parts["commands"]],
        "widgets": [each["display_name"] for each in parts["widgets"]],
        "samples": [each["key"] for each in parts["sample_data"]],
        "reader patterns": [p for each in parts["readers"] for p in each["filename_patterns"]],
        "writer extensions": [e for each in parts["writers"] for e in each["filename_extensions"]],
    }


def _commands():
    """Return each command's flags and, by position, its other arguments."""
    top = build_parser()
    (group,) = (each for each in top._actions if isinstance(each, _SubParsersAction))
    found = {}
    for command, parser in {"normal-cs": top, **group.choices}.items():
        actions = [each for each in parser._actions if each is not group]
        positional = [each for each in actions if not each.option_strings]
        named = {f"argument {n}": each for n, each in enumerate(positional, 1)}
        named |= {flag: each for each in actions for flag in each.option_strings}
        found[command] = {name: _usage(action) for name, action in named.items()}
    return found


def _usage(action):
    """Return how many values an argument takes, whether it is required, and its choices."""
    count = 1 if action.nargs is None else action.nargs
    return " ".join(map(str, [count, *["required"] * action.required, *(action.choices or ())]))
