"""Large layers and stacks that a workspace leaves in their own files."""

from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path
from typing import Any

from ...acquisition.lazy_scan import LazyScan
from ...io.archives import size_of
from ...io.images import read_images
from ...io.links import Absent, Link, fingerprint
from .file_layers import file_layers
from .tags import Role, Tag, tag_in
from .workspace import LayerCopy

LARGE = 32 << 20  # Bytes in memory. Anything smaller is saved in the workspace.
Parts = dict[str, Any]  # What a file gives: its `path`, `data`, and any `scan` or complex `pixels`.


class Finder:
    """Links arrays to files from a workspace's folder, and finds them. A file is read once."""

    def __init__(self, folder: Path) -> None:
        self._folder = folder
        self._read: dict[str, list[Parts]] = {}

    def link_layer(self, layer: LayerCopy) -> tuple[dict[str, Any], Parts] | None:
        """Return a link and what it stands for, if a layer is large and is as its file has it."""
        tag, path = layer.tag, layer.path
        if not layer.pixels or path is None or (tag and tag.file and tag.file.saved):
            return None
        parts = _parts(path, layer.pixels[0], tag)
        is_lazy_scan = isinstance(parts.get("scan"), LazyScan)
        if not is_lazy_scan and (layer.revision or size_of(_content(parts)) <= LARGE):
            return None
        options = tag.file.options if tag and tag.file else {}
        reading = {"reader": "layers" if tag else "images", "options": options}
        with suppress(ValueError, OSError):
            candidates, link = self._candidates(Path(path), reading), self._link(parts, reading)
            for number, found in enumerate(candidates):
                if _is_like(found, link) and fingerprint(_content(found)) == link["fingerprint"]:
                    return link | {"number": number}, parts
        if is_lazy_scan:
            raise ValueError(
                f"The scan in {path} is read as it is needed, and that file is gone or has "
                "changed: put it back, or remove its layer."
            )
        return None

    def link_stack(self, values: Any) -> tuple[dict[str, Any], Parts] | None:
        """Return the same for a large map that a run streamed to a Zarr folder."""
        root = getattr(getattr(values, "store", None), "root", None)
        if root is None or size_of(values) <= LARGE or not (path := root / values.path).is_dir():
            return None
        parts = {"path": str(path), "data": values}
        return self._link(parts, {"reader": "zarr", "options": {}, "number": 0}), parts

    def find(self, link: dict[str, Any]) -> tuple[Parts, bool]:
        """Return what a link stands for, and whether that has changed. Raise if it is lost."""
        changed, why = None, "is missing"
        for place in Link(link["path"], link["relative"]).places(self._folder):
            try:
                found = self._candidates(place, link)[link["number"] :][:1]
                if not found or not _is_like(found[0], link):
                    why = "now holds something of another size"
                elif fingerprint(_content(found[0])) == link["fingerprint"]:
                    return found[0], False
                else:
                    changed = changed or found[0]
            except (ValueError, OSError) as error:
                why = f"cannot be read ({str(error).rstrip('.')})"
        if changed is None:
            raise FileNotFoundError(f"{link['path']} {why}")
        return changed, True

    def _link(self, parts: Parts, reading: dict[str, Any]) -> dict[str, Any]:
        return {
            **vars(Link.to(parts["path"], self._folder)),
            **reading,
            "parts": sorted(parts),
            "shape": list(map(int, parts["data"].shape)),
            "fingerprint": fingerprint(_content(parts)),
        }

    def _candidates(self, path: Path, link: dict[str, Any]) -> list[Parts]:
        options = link["options"]
        key = f"{path} {link['reader']} {options}"
        if key not in self._read:
            self._read[key] = list(_read(path, link["reader"], options))
        return self._read[key]


def lost(link: dict[str, Any]) -> Parts:
    """Return what stands in for the parts of a file that was not found."""
    absent = Absent(link["path"], tuple(link["shape"]))
    return dict.fromkeys(link["parts"], absent) | {"path": link["path"]}


def _read(path: Path, reader: str, options: dict[str, Any]) -> Iterator[Parts]:
    """Only our own readers are asked. napari's would run a script, if a workspace named one."""
    if reader == "zarr":
        import zarr

        yield {"path": str(path), "data": zarr.open_array(path, mode="r")}
        return
    if reader == "images":  # Another reader may have left the channels together.
        yield from ({"path": str(path), "data": image.data} for image in read_images(path))
    for data, layer_options, _ in file_layers(str(path), options):
        yield _parts(str(path), data, tag_in(layer_options["metadata"]))


def _parts(path: str, data: Any, tag: Tag | None) -> Parts:
    parts = {"path": path, "data": data}
    if tag and tag.file and tag.role is Role.SCAN:
        parts["scan"] = tag.file.scan
    if tag and tag.origin and tag.origin.pixels is not None:
        parts["pixels"] = tag.origin.pixels
    return parts


def _content(parts: Parts) -> Any:
    return parts["scan"].kspace if "scan" in parts else parts.get("pixels", parts["data"])


def _is_like(parts: Parts, link: dict[str, Any]) -> bool:
    return sorted(parts) == link["parts"] and list(parts["data"].shape) == link["shape"]
