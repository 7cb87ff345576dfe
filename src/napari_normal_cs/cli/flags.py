"""Flags that are built from declarations: a task's settings, and a method's parameters."""

from argparse import ArgumentParser, ArgumentTypeError, BooleanOptionalAction
from collections.abc import Callable, Iterable, Mapping
from typing import Any

import numpy as np

from ..acquisition.protocol import SETTINGS, Acquisition
from ..acquisition.tasks import TASKS
from ..methods.parameters import Parameter
from ..methods.registry import METHODS, PARAMETERS

# The flag of each setting. A scan that is being read has a --spacing of its own.
FLAGS = {name: "voxel" if name == "spacing" else name for name in SETTINGS}
# The title and the description of each group of settings, by the tasks that read them.
_GROUPS = {
    ("sample", "denoise", "deblur"): ("what to do with the input", None),
    ("sample",): (
        "undersampling",
        "An image needs one of --kind, --mask and --trajectory. A scan keeps all its samples "
        "unless you give --kind, --mask or --shots. --ratio or --centre alone means --kind radial.",
    ),
    ("denoise", "deblur"): ("denoising and deblurring", "These apply to images, not to k-space."),
    ("deblur",): (
        "the blur to remove",
        "Give one of --blur, --psf and --microscope. Each implies --task deblur.",
    ),
}
# What a setting's own help leaves out, as it is true only on the command line.
_MORE_HELP = {
    "trajectory": f"It is one of {', '.join(SETTINGS['trajectory'].choices)}. With a scan, it "
    "says where the samples lie, and may also be a file or the name of an array in the scan.",
    "psf_spacing": "Give a height and a width, after the depth for a 3-D PSF.",
    "microscope": "It needs --aperture, --wavelength and --refractive-index. The pixel size comes "
    "from the input's file, or from --voxel.",
    "axial_blur": "It needs --joint volume.",
    "noise": "It is for images only. When denoising or deblurring, it needs --degrade.",
    "photons": "It needs --degrade.",
    "spacing": "It needs --joint volume or --microscope.",
}


def flag_of(name: str) -> str:
    """Return a setting, a parameter or an option as it is typed."""
    return f"--{name.replace('_', '-')}"


def add_all_settings(parser: ArgumentParser) -> None:
    """Add a flag for every setting, grouped by the tasks that read it."""
    groups = {tasks: parser.add_argument_group(*texts) for tasks, texts in _GROUPS.items()}
    general = next(iter(groups.values()))
    for name in SETTINGS:
        tasks = tuple(key for key, task in TASKS.items() if name in task.settings)
        add_settings(groups.get(tasks, general), [name])


def add_settings(group: Any, names: Iterable[str]) -> None:
    """Add a flag for each of these settings."""
    for name in names:
        declared, default = SETTINGS[name], getattr(Acquisition, name)
        sentences = [declared.help, _MORE_HELP.get(name, "")]
        if default is not None and default is not False:
            sentences.append(f"Default: {_shown(default)}.")
        kind: dict[str, Any] = {
            "type": declared.kind,
            "metavar": declared.unit.upper() or ("N" if declared.kind is int else "X"),
        }
        if name == "trajectory":
            kind = {"metavar": "KIND"}
        elif declared.choices:
            kind = {"choices": declared.choices}
        elif name == "psf_spacing":
            kind = {"type": float, "nargs": "+", "metavar": "SIZE"}
        elif declared.kind is bool:
            kind = {"action": "store_true" if default is False else BooleanOptionalAction}
        elif declared.kind is tuple:
            kind = {"type": float, "nargs": 3, "metavar": ("Z", "Y", "X")}
        elif declared.kind is np.ndarray:
            kind = {"metavar": "FILE"}
        group.add_argument(flag_of(FLAGS[name]), help=_as_help(sentences), **kind)


def add_parameters(group: Any) -> None:
    """Add a flag for every parameter of every method."""
    for name, parameter in PARAMETERS.items():
        users = {
            m.name: each for m in METHODS.values() for each in m.parameters if each.name == name
        }
        kind: dict[str, Any] = {"type": _number, "metavar": "N" if parameter.whole else "X"}
        if parameter.choices:
            kind = {"choices": [*dict.fromkeys(c for each in users.values() for c in each.choices)]}
        group.add_argument(flag_of(name), help=_parameter_help(users), **kind)


def _parameter_help(users: Mapping[str, Parameter]) -> str:
    """Describe a parameter, given each method's declaration of it."""

    def methods_by(text: Callable[[Parameter], str]) -> dict[str, str]:
        found: dict[str, list[str]] = {}
        for method, each in users.items():
            found.setdefault(text(each), []).append(method)
        return {key: ", ".join(methods) for key, methods in found.items() if key}

    def listed(methods: dict[str, str]) -> str:
        return "; ".join(f"{key} for {names}" for key, names in methods.items())

    helps = methods_by(lambda each: each.help)
    sentences = [*helps] if len(helps) == 1 else [f"For {n}: {text}" for text, n in helps.items()]
    for regularisers, names in methods_by(lambda each: " or ".join(each.regularisers)).items():
        sentences.append(f"In {names} it acts only with --regulariser {regularisers}.")
    ranges = methods_by(lambda each: "" if each.choices else f"{each.low:g} to {each.high:.10g}")
    if ranges:
        sentences.append(f"Range: {listed(ranges) if len(ranges) > 1 else next(iter(ranges))}.")
    sentences.append(f"Default: {listed(methods_by(lambda each: _shown(each.default)))}.")
    return _as_help(sentences)


def _shown(default: Any) -> str:
    if default is None:
        return "auto"
    return (
        "on" if default is True else f"{default:g}" if isinstance(default, float) else f"{default}"
    )


def _as_help(sentences: Iterable[str]) -> str:
    return " ".join(filter(None, sentences)).replace("%", "%%")


def _number(text: str) -> float | None:
    from ..io.recipes import AUTO  # It brings every reader, which help does not need.

    try:
        return None if text.lower() == AUTO else float(text)
    except ValueError:
        raise ArgumentTypeError(f"it must be a number, not {text!r}") from None
