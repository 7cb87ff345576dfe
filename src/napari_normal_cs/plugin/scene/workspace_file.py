"""The other keys of ``workspace.json`` describe the layers, the runs and the linked files.

``links``
    The large files that the workspace names and does not hold. Each has its full `path` and its
    `relative` path; the `reader`, its `options`, and the `number` of the image among those that it
    finds; which `parts` it gives; their `shape`; and the `fingerprint`, a SHA-256 of the values.
    Only this package's own readers open a linked file.
``layers``
    The layers from the bottom up. Each has its `name`, its `kind`, napari's `options`, and a count
    of its edits as `revision`. An image or labels layer has the arrays of its `levels`, or else
    the number of a `link` and the levels' `shapes`. Other layers have `data`.
``model``
    The settings, the runs and the panes.
``viewer``
    The sliders, the camera and the colours.
``layer_records``, ``records``
    The records that the layers refer to, and those that `model` and `viewer` refer to.
"""

from dataclasses import dataclass, replace
from functools import cache, partial
from pathlib import Path
from typing import Any

import numpy as np

from ...acquisition.arrays import Array
from ...io.archives import read_archive, writing_archive
from ...io.errors import reading
from ...io.files import existing
from ...io.records import Decoder, Encoder, Form, Vocabulary, fields_of
from ..model.investigation import FORMS, ROOTS
from ..model.sources import Source
from .layer_options import make_layer
from .linking import Finder, Parts, lost
from .tags import TAG, Tag
from .watcher import REVISION, key_of
from .workspace import LayerCopy, Outlook, Reopened, Workspace


@cache
def vocabulary() -> Vocabulary:
    """Return the kinds of record that a workspace can hold."""
    # A layer that was copied from a pane no longer shows the model.
    tag = Form(lambda tag: fields_of(replace(tag, shown=None)), Tag)
    return Vocabulary((*ROOTS, Outlook), FORMS | {Tag: tag})


def write_workspace(path: str, workspace: Workspace) -> list[str]:
    """Write a workspace, atomically. Return the files that it names and does not hold."""
    finder = Finder(Path(path).expanduser().resolve().parent)
    given: dict[str, Any] = {}
    links: list[dict[str, Any]] = []

    def keep(linked: tuple[dict[str, Any], Parts] | None) -> int | None:
        if linked is None:
            return None
        given.update(_named(f"link {len(links)}", linked[1]))
        links.append(linked[0])
        return len(links) - 1

    with writing_archive(path) as archive:
        entries = []
        for number, layer in enumerate(workspace.layers):
            entry = {"name": layer.options["name"], "link": keep(finder.link_layer(layer))}
            entry |= {"kind": layer.kind, "revision": layer.revision}
            if entry["link"] is None:
                entry["levels"] = [_stored(archive.add, layer, each) for each in layer.levels]
            else:
                entry["shapes"] = [list(map(int, each.shape)) for each in layer.levels]
            given |= _named(f"layer {number}", {"key": layer.key, **dict(enumerate(layer.pixels))})
            entries.append(entry)
        maps = (stage.output.maps for _, run in workspace.copies for stage in run.stages)
        for values in {id(each): each for stage in maps for each in stage.values()}.values():
            keep(finder.link_stack(values))
        # Layers are made first, as the rest needs their keys.
        first, second = (Encoder(vocabulary(), archive.add, given) for _ in range(2))
        for run, copy in workspace.copies:
            second.substitute(run, copy)
        for entry, layer in zip(entries, workspace.layers, strict=True):
            entry |= {"options": first(layer.options), "data": first(layer.data)}
        archive.document = {
            "links": links,
            "layers": entries,
            "layer_records": first.records,
            "model": second(workspace.investigation),
            "viewer": second(workspace.outlook),
            "records": second.records,
        }
    return [*dict.fromkeys(link["path"] for link in links)]


@dataclass(frozen=True)
class Contents:
    """A workspace's file and those that it names, read.

    Attributes
    ----------
    found, changed, lost
        What each link stands for; and, by the link's number, the files that have changed and why
        others were not found.
    """

    path: Path
    document: dict[str, Any]
    arrays: dict[str, Array]
    found: list[Parts]
    changed: dict[int, str]
    lost: dict[int, str]


def read_workspace(path: str) -> Contents:
    """Do all of the reading, on any thread."""
    file = existing(path).resolve()
    with reading(file):
        contents = Contents(file, *read_archive(file), [], {}, {})
        finder = Finder(file.parent)
        for number, link in enumerate(contents.document["links"]):
            try:
                parts, has_changed = finder.find(link)
            except FileNotFoundError as error:
                parts, has_changed, contents.lost[number] = lost(link), False, str(error)
            contents.found.append(parts)
            if has_changed:
                contents.changed[number] = parts["path"]
        return contents


def reopen(contents: Contents) -> Reopened:
    """Make the layers and the records, on the main thread. No viewer is touched."""
    with reading(contents.path):
        document, entries = contents.document, contents.document["layers"]
        given: dict[str, Any] = {}
        for number, parts in enumerate(contents.found):
            given |= _named(f"link {number}", parts)
        levels = [_levels(contents, entry) for entry in entries]
        for number, own in enumerate(levels):
            given |= _named(f"layer {number}", {"key": f"lost {number}", **dict(enumerate(own))})
        decode = Decoder(vocabulary(), document["layer_records"], contents.arrays, given)
        layers, edited = [], set()
        missing = (contents.found[number] for number in contents.lost)
        gone = {parts["path"] for parts in missing if "scan" in parts}
        for number, (entry, own) in enumerate(zip(entries, levels, strict=True)):
            options = decode(entry["options"])
            tag = options["metadata"].get(TAG)
            is_of_lost_scan = tag and tag.file and tag.path in gone  # Its k-space, or its mask.
            if entry["link"] in contents.lost or is_of_lost_scan:
                continue
            options["metadata"][REVISION] = int(entry["revision"])
            data = own if options.get("multiscale") else own[0] if own else decode(entry["data"])
            layers.append(make_layer(data, options, entry["kind"]))
            given[f"layer {number}/key"] = key = key_of(layers[-1])
            if entry["link"] in contents.changed:
                edited.add(key)
        words = vocabulary().making(Source, partial(_source, edited))
        decode = Decoder(words, document["records"], contents.arrays, given)
        investigation = decode(document["model"]).without_lost_stacks()
        return Reopened(layers, investigation, decode(document["viewer"]), _notes(contents))


def _named(owner: str, parts: dict[Any, Any]) -> dict[str, Any]:
    return {f"{owner}/{name}": value for name, value in parts.items()}


def _stored(add: Any, layer: LayerCopy, level: Any) -> str:
    try:
        return str(add(level))
    except ValueError as error:
        raise ValueError(f"The layer {layer.options['name']} cannot be saved. {error}") from None


def _levels(contents: Contents, entry: dict[str, Any]) -> list[Any]:
    """Return a layer's own arrays. The coarser levels of a file are taken from its finest."""
    if entry["link"] is None:
        return [contents.arrays[name].copy() for name in entry["levels"]]
    data = contents.found[entry["link"]]["data"]
    if entry["link"] in contents.lost or len(entry["shapes"]) == 1:
        return [data] * len(entry["shapes"])
    import dask.array

    steps = (np.round(np.divide(data.shape, shape)).astype(int) for shape in entry["shapes"][1:])
    lazy = dask.array.asarray(data)
    return [data, *(lazy[*(slice(None, None, int(n)) for n in each)] for each in steps)]


def _source(edited: set[str], **parts: Any) -> Source:
    """Make a snapshot of a layer. If its file has changed, it is of a revision before the first."""
    source = Source(**parts)
    return replace(source, revision=-1) if source.key in edited else source


def _notes(contents: Contents) -> list[str]:
    """A scan's own link speaks for its file: if it is too large to hold, it has no other layers."""
    links = contents.document["links"]
    scans = {link["path"] for link in links if "scan" in link["parts"]}
    notes = [
        f"{why}, so the layers and runs that need it are left out. "
        "Put it beside the workspace, and open that again."
        for number, why in contents.lost.items()
        if "scan" in links[number]["parts"] or links[number]["path"] not in scans
    ]
    notes += [
        f"{path} has changed since the workspace was saved, so its runs are out of date."
        for path in contents.changed.values()
    ]
    return [*dict.fromkeys(notes)]
