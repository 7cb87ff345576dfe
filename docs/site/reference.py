"""Writes the reference pages from the code's own declarations, so that they cannot drift from it.

A page asks for a part with a comment such as ``<!-- generated: methods -->``.
"""

import ast
import re
from argparse import SUPPRESS, Action, ArgumentParser, HelpFormatter
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import fields
from pathlib import Path
from typing import TYPE_CHECKING, Any

import napari_normal_cs as ncs
from napari_normal_cs.acquisition.protocol import SETTINGS
from napari_normal_cs.acquisition.tasks import TASKS
from napari_normal_cs.cli.flags import FLAGS
from napari_normal_cs.cli.parser import build_parser
from napari_normal_cs.methods.method import Method
from napari_normal_cs.methods.parameters import Parameter
from napari_normal_cs.methods.registry import METHODS, PARAMETERS
from napari_normal_cs.pipeline.output import Output
from napari_normal_cs.trust.error import ErrorEstimate
from napari_normal_cs.trust.parts import Parts
from napari_normal_cs.trust.probing import Probe
from napari_normal_cs.tuning.sweep import Sweep
from napari_normal_cs.tuning.trials import Trial

if TYPE_CHECKING:  # The tests read these parts without Sphinx.
    from sphinx.application import Sphinx

Blocks = Iterator[str]  # Of Markdown.

# The heading of each package's exports, in the order in which a program uses them.
TOPICS = {
    "acquisition": "Measuring",
    "methods": "Reconstructing",
    "tuning": "Tuning",
    "trust": "Judging what to trust",
    "pipeline": "Recipes and stacks",
    "io": "Reading and saving",
}
# Functions return these classes, which are not exported because users never make one.
RETURNED = (Sweep, Trial, ErrorEstimate, Probe, Parts, Output)
# The modules whose docstrings lay out each kind of saved file.
LAYOUTS = {
    "Results": ("io/results.py",),
    "Stacks": ("pipeline/zarr_store.py",),
    "Workspaces": ("io/archives.py", "plugin/scene/workspace_file.py", "io/records.py"),
    "Normals": ("io/tables.py",),
}


def library() -> Blocks:
    """List every export, and the classes that they return."""
    public = [getattr(ncs, name) for name in ncs.__all__] + list(RETURNED)
    by_topic: dict[str, list[Any]] = {topic: [] for topic in TOPICS}
    for each in public:
        by_topic[each.__module__.split(".")[1]].append(each)
    for topic, members in by_topic.items():
        yield f"## {TOPICS[topic]}"
        for each in members:
            is_returned = each in RETURNED
            name = f"{each.__module__ if is_returned else ncs.__name__}.{each.__name__}"
            if isinstance(each, type):
                arguments = "()" if is_returned or each is ncs.Result else ""
                directive = f".. autoclass:: {name}{arguments}\n   :members:"
            else:
                directive = f".. autofunction:: {name}"
            yield f"```{{eval-rst}}\n{directive}\n```"


def methods() -> Blocks:
    """List every method, with links to its parameters."""
    for method in METHODS.values():
        yield f"### {method.name}"
        yield _text(method.summary)
        if links := [f"[`{each.name}`](#parameter-{each.name})" for each in method.parameters]:
            yield f"Parameters: {', '.join(links)}."


def parameters() -> Blocks:
    """List every parameter: what it means, and its values in each method that has it."""
    for name in sorted(PARAMETERS, key=lambda name: PARAMETERS[name].advanced):
        uses = [(m, each) for m in METHODS.values() for each in m.parameters if each.name == name]
        yield f"(parameter-{name})=\n### {name}"
        yield from dict.fromkeys(_text(each.help) for _, each in uses)
        users: dict[tuple[str, str], list[str]] = {}
        for method, each in uses:
            users.setdefault(_default_and_values(method, each), []).append(method.name)
        rows = ((_codes(names), *cells) for cells, names in users.items())
        yield _table(("Method", "Default", "Values"), rows)


def _default_and_values(method: Method, each: Parameter) -> tuple[str, str]:
    default = _value(each.default, "automatic")
    if (other := method.piecewise_constant.get(each.name, each.default)) != each.default:
        default += f"&nbsp;({_value(other, 'automatic')})"
    values = _codes(each.choices) or f"{each.low:g} to {each.high:,.10g}"
    if each.regularisers:
        values += f", with the regulariser {_codes(each.regularisers, ' or ')}"
    return default, values


def settings() -> Blocks:
    """List the tasks, and the settings that they read."""
    tasks = (
        (f"`{name}`", f"{_text(task.summary)} It reads {_codes(task.settings)}.")
        for name, task in TASKS.items()
    )
    yield _table(("Task", "Meaning"), tasks)
    defaults = {each.name: each.default for each in fields(ncs.Acquisition)}
    rows = []
    for name, each in SETTINGS.items():
        choices = f" It is one of {_codes(each.choices)}." if each.choices else ""
        flag = "" if FLAGS[name] == name else f" Its flag is `--{FLAGS[name]}`."
        meaning = _text(each.help) + choices + flag
        rows.append((f"`{name}`", _value(defaults[name], ""), meaning))
    yield _table(("Setting", "Default", "Meaning"), rows)


def commands() -> Blocks:
    """List every command with its flags. A group of flags that several share is listed once."""
    # argparse has no public way to walk a parser.
    (choice,) = (each for each in build_parser()._actions if isinstance(each.choices, dict))
    assert isinstance(choice.choices, dict)
    listed: dict[str, str] = {}
    for name, parser in choice.choices.items():
        yield f"## {name}"
        yield _text(parser.description)
        yield f"```sh\n{parser.epilog.removeprefix('Example: ')}\n```"
        shared: dict[str, list[str]] = {}
        for group in parser._action_groups:
            flags = [each for each in group._group_actions if each.dest != "help"]
            if not flags:
                continue
            entries = "\n\n".join(_flag(parser, each) for each in flags if each.help != SUPPRESS)
            first = listed.setdefault(entries, name) if len(flags) > 3 else name
            if first == name:
                yield f"**{group.title.capitalize()}.** {_text(group.description or '')}"
                yield entries
            else:
                shared.setdefault(first, []).append(f"**{group.title.capitalize()}**")
        for first, titles in shared.items():
            yield f"It also has these groups of flags of [{first}](#{first}): {', '.join(titles)}."


def _flag(parser: ArgumentParser, flag: Action) -> str:
    formatter = HelpFormatter(parser.prog)
    meaning = formatter._expand_help(flag)
    return f"`{formatter._format_action_invocation(flag)}`\n: {_text(meaning)}"


def layouts() -> Blocks:
    """Lay out the saved files. Their modules are read and not imported, as one needs Qt."""
    for heading, modules in LAYOUTS.items():
        yield f"## {heading}"
        for module in modules:
            source = (Path(ncs.__file__).parent / module).read_text("utf-8")
            yield f"```{{eval-rst}}\n{ast.get_docstring(ast.parse(source))}\n```"


def _text(plain: str) -> str:
    """Return plain text as Markdown, with any flags in it as code."""
    escaped = re.sub(r"([\\*_|<>$\[\]])", r"\\\1", " ".join(plain.split()))
    return re.sub(r"(?<![\w`-])(--[a-z][a-z-]*)", r"`\1`", escaped)


def _value(value: Any, if_none: str) -> str:
    if value is None:
        return if_none
    return f"`{value}`" if isinstance(value, str | bool) else f"{value:g}"


def _codes(names: Iterable[str], between: str = ", ") -> str:
    return between.join(f"`{name}`" for name in names)


def _table(header: Sequence[str], rows: Iterable[Sequence[str]]) -> str:
    return "\n".join(f"| {' | '.join(row)} |" for row in (header, ["---"] * len(header), *rows))


PARTS: dict[str, Callable[[], Blocks]] = {
    part.__name__: part for part in (library, methods, parameters, settings, commands, layouts)
}


def _fill(app: "Sphinx", page: str, source: list[str]) -> None:
    source[0] = re.sub(
        r"<!-- generated: (\w+) -->", lambda asked: "\n\n".join(PARTS[asked[1]]()), source[0]
    )


def setup(app: "Sphinx") -> dict[str, bool]:
    app.connect("source-read", _fill)
    return {"parallel_read_safe": True}
