"""What a viewer holds, taken out as a `Workspace` and put into another."""

from copy import deepcopy
from dataclasses import dataclass
from typing import Any

import napari
import numpy as np
from napari.layers import Image, Labels

from ..model.choosing import set_sources
from ..model.investigation import Investigation
from .layer_options import give_look, look_of, options_of
from .scene import Scene
from .tags import SAMPLE, Tag, tag_in
from .watcher import REVISION, key_of

_DIMS = ("ndisplay", "order", "point", "axis_labels")
_CAMERA = ("orientation", "center", "angles", "perspective", "zoom")
# napari's status bar grows by a pixel when its busy indicator first shows. So a canvas that differs
# by no more screen pixels than this counts as the same size.
_SAME_SIZE = 2


@dataclass(frozen=True, kw_only=True)
class LayerCopy:
    """One of the user's layers at one moment.

    Attributes
    ----------
    pixels, levels
        If it is an image or labels: its own array for each level, and what is saved of them.
    data
        If it is not: its shapes, points or the like.
    """

    key: str
    kind: str
    options: dict[str, Any]
    revision: int
    pixels: tuple[Any, ...] = ()
    levels: tuple[Any, ...] = ()
    data: Any = None

    @property
    def tag(self) -> Tag | None:
        """What our reader found, if it opened the layer."""
        return tag_in(self.options["metadata"])

    @property
    def path(self) -> str | None:
        """The file that it came from, if any."""
        return self.tag.path if self.tag else self.options["metadata"].get(SAMPLE)


@dataclass(frozen=True, kw_only=True)
class Outlook:
    """How the viewer shows it all.

    Attributes
    ----------
    dims, camera, canvas
        Attributes of napari's own; and the size of the canvas that the zoom is for.
    looks
        How each of our own layers is coloured, by what it shows.
    visible, selected
        The keys of the user's layers that are in view, even among panes, and of the selected one.
    """

    dims: dict[str, Any]
    camera: dict[str, Any]
    canvas: tuple[int, int]
    looks: dict[Any, dict[str, Any]]
    visible: list[str]
    selected: str | None

    @classmethod
    def of(cls, viewer: Any, users: list[Any]) -> "Outlook":
        """Take a viewer as it is now. `users` are the layers that are not ours."""
        camera = {name: getattr(viewer.scene.camera, name) for name in _CAMERA}
        active = viewer.layers.selection.active
        return cls(
            dims={name: getattr(viewer.dims, name) for name in _DIMS},
            camera=camera | {"orientation": tuple(map(str, camera["orientation"]))},
            canvas=tuple(viewer.canvas.size),
            looks={_subject(each): look_of(each) for each in viewer.layers if each not in users},
            visible=[key_of(each) for each in users if each.visible],
            selected=key_of(active) if active in users else None,
        )

    def set_sliders(self, viewer: Any) -> None:
        """Put the axes and the sliders back, unless a missing layer took axes with it."""
        viewer.scene.camera.orientation = self.camera["orientation"]
        if len(self.dims["order"]) == viewer.dims.ndim:
            for name in _DIMS:
                setattr(viewer.dims, name, self.dims[name])

    def set_looks(self, viewer: Any) -> None:
        """Colour our layers as they were, and show those that the user had shown."""
        for layer in list(viewer.layers):
            give_look(layer, self.looks.get(_subject(layer), {}))
            if key_of(layer) in self.visible and not layer.visible:
                layer.visible = True

    def set_camera(self, viewer: Any) -> None:
        """Show the same part of the world, in a canvas of any size."""
        now, then = np.array(viewer.canvas.size), np.maximum(self.canvas, 1)
        growth = float(np.min(np.where(abs(now - then) <= _SAME_SIZE, 1, now / then)))
        values = self.camera | {"zoom": self.camera["zoom"] * (growth or 1)}
        for name in _CAMERA:
            setattr(viewer.scene.camera, name, values[name])


@dataclass(frozen=True)
class Workspace:
    """A viewer at one moment, which a worker can save."""

    layers: list[LayerCopy]
    investigation: Investigation
    outlook: Outlook
    copies: list[tuple[Any, Any]]

    @classmethod
    def of(cls, scene: Scene) -> "Workspace":
        """Take a scene as it is now."""
        users = _users_layers(scene)
        if not users:
            raise ValueError("There is nothing to save yet: open an image or a scan.")
        investigation = Investigation.of(scene.model)
        layers = [_copy(scene, layer) for layer in users]
        outlook = Outlook.of(scene.viewer, users)
        return cls(layers, investigation, outlook, investigation.copies_of_runs())


@dataclass(frozen=True)
class Reopened:
    """A workspace that has been read, with its layers made but in no viewer yet.

    `notes` name the files that are missing or have changed.
    """

    layers: list[Any]
    investigation: Investigation
    outlook: Outlook
    notes: list[str]

    @property
    def has_its_input(self) -> bool:
        """Whether the layer that was in the panes is there."""
        return self.investigation.input in (None, *map(key_of, self.layers))

    def place(self, scene: Scene) -> None:
        """Add the layers to an empty viewer, and give its model the rest. The scene follows."""
        viewer, state, wanted = scene.viewer, scene.state, self.investigation.input
        for layer in self.layers:
            viewer.add_layer(layer)
            layer.metadata.pop(REVISION, None)
        if self.has_its_input:
            set_sources(state, state.sources.values(), wanted)
            self.outlook.set_sliders(viewer)
        keys = {key_of(layer): layer for layer in self.layers}
        chosen = keys.get(state.source.key) if state.source else None
        viewer.layers.selection.active = keys.get(self.outlook.selected or "", chosen)
        self.investigation.restore(scene.model)


def empty_scene(viewer: Any, title: str) -> Scene:
    """Return a viewer's scene if it has no layers, and otherwise that of a new window like it."""
    if viewer.layers:
        size, viewer = viewer.window.geometry()[2:], napari.Viewer(title=title)
        viewer.window.resize(*size)
    return Scene.of(viewer)


def _subject(layer: Any) -> Any:
    """Return what one of our layers is known by, which is the same when it is made again."""
    shown = (tag := tag_in(layer.metadata)) and tag.shown
    return (shown.pane, type(layer).__name__) if shown else layer.name


def _users_layers(scene: Scene) -> list[Any]:
    """Return the layers that the model would not make again, or that it takes data from."""
    state, arrangement = scene.state, scene.arrangement
    used = {*state.samplings}
    for sampling in state.samplings.values():
        inputs = (sampling.guide, *sampling.arrays.values())
        used |= {each.layer.key for each in inputs if each and each.layer}
    made = [*scene.surface.layers, *(each.layer for each in arrangement.results.values())]
    return [
        layer
        for layer in scene.viewer.layers
        if not arrangement.is_ours(layer) and (layer not in made or key_of(layer) in used)
    ]


def _copy(scene: Scene, layer: Any) -> LayerCopy:
    options, source = options_of(layer), scene.state.sources.get(key_of(layer))
    options["visible"] = layer.visible or scene.arrangement.grid.hides(layer)
    if layer.source.path and not tag_in(layer.metadata):  # A new layer's `source` cannot be set.
        options["metadata"][SAMPLE] = str(layer.source.path)
    parts: dict[str, Any]
    if isinstance(layer, Image | Labels):
        pixels = tuple(layer.data) if layer.multiscale else (layer.data,)
        is_painted = isinstance(layer, Labels) and isinstance(pixels[0], np.ndarray)
        parts = {"pixels": pixels, "levels": deepcopy(pixels) if is_painted else pixels}
    else:
        parts = {"data": deepcopy(layer.data)}
    return LayerCopy(
        key=key_of(layer),
        kind=layer.as_layer_data_tuple()[2],
        options=options,
        revision=source.revision if source else 0,
        **parts,
    )
