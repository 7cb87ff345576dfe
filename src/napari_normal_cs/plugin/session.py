"""What the widgets of one viewer share: the input, how it is measured, and the latest settings."""

from contextlib import suppress
from typing import Any, ClassVar
from weakref import WeakValueDictionary

import numpy as np
from napari.layers import Image, Labels
from qtpy.QtCore import QObject, Signal

from ..acquisition.arrays import Array, describe
from ..acquisition.measurement import Measurement
from ..acquisition.protocol import Acquisition
from ..acquisition.slices import Index, Slices
from ..io.recipes import Recipe
from ..methods.parameters import Params
from ..methods.run import Cache
from . import layers
from .inputs import Input, Measurer, current_index, full_resolution, slices_of
from .layers import Tag, tag_of
from .masking import Masking
from .placement import Placement
from .samples import sample_path

_IMAGES_OWNER = "sampling"  # Ordinary images share one mask; each scan owns its own.


class Session(QObject):
    """One for each viewer, alive as long as a widget holds it.

    Attributes
    ----------
    source, psf_layer
        The chosen layers, or None.
    settings
        The keyword arguments of `Acquisition` that are not layers.
    params
        Each method's parameters, as last set in a reconstruction widget.
    """

    changed = Signal()  # The next measurement will differ.
    choices_changed = Signal()  # The layers, the settings or the choice among them did.
    source_changed = Signal()
    offered = Signal(str, object)  # A method and parameters, for its widget to take and run.

    _open: ClassVar[WeakValueDictionary[int, "Session"]] = WeakValueDictionary()

    @classmethod
    def of(cls, viewer: Any) -> "Session":
        """Return the viewer's session."""
        viewer = getattr(viewer, "__wrapped__", viewer)  # A proxy's layers fail identity tests.
        session = cls._open.get(id(viewer))
        if session is None:
            session = cls._open[id(viewer)] = cls(viewer)
        return session

    def __init__(self, viewer: Any) -> None:
        super().__init__()
        self.viewer = viewer
        self.source: Any = None
        self.psf_layer: Any = None
        self.settings: dict[str, Any] = {
            "task": "sample",
            "kind": "radial",
            "ratio": 0.2,
            "centre": None,
            "noise": 0.0,
            "seed": 0,
            "blur": 2.0,
            "degrade": False,
        }
        self.params: dict[str, Params] = {}
        self.measure, self.cache = Measurer(), Cache()
        self.masking = Masking(viewer, self.snapshot, self)
        self.masking.edited.connect(self._announce)
        self.masking.drawn.connect(self.choices_changed)
        self._scale: float | None = None  # Only a recipe sets it, and only for its input.
        self._index: Index = ()
        viewer.layers.events.inserted.connect(self._on_inserted)
        viewer.layers.events.removing.connect(self._on_removing)
        viewer.layers.events.removed.connect(self._on_removed)
        viewer.layers.events.renamed.connect(self._on_renamed)
        viewer.dims.events.point.connect(self._on_sliders)
        if candidates := self.sources():
            active = viewer.layers.selection.active
            scans = [layer for layer in candidates if (tag := tag_of(layer)) and tag.scan]
            self.choose_source(active if active in candidates else (scans or candidates)[-1])

    @property
    def tag(self) -> Tag | None:
        """The source's tag, if it is a scan."""
        tag = None if self.source is None else tag_of(self.source)
        return tag if tag and tag.scan else None

    @property
    def scan(self) -> Measurement | None:
        """The source's k-space, if it is a scan."""
        return self.tag.scan if self.tag else None

    @property
    def slices(self) -> Slices | None:
        """The source's slices, if there is a source that can be reconstructed."""
        try:
            return None if self.source is None else slices_of(self.source)
        except ValueError:
            return None

    def sources(self) -> list[Any]:
        """Return the layers that can be an input: not those that a run overwrites."""
        return [
            layer
            for layer in self.viewer.layers
            if isinstance(layer, Image)
            and ((tag := tag_of(layer)) is None or tag.role in ("scan", "reference", "kept"))
        ]

    def masks(self) -> list[Any]:
        """Return the Labels and Image layers that have the shape of a mask for the source."""
        if (slices := self.slices) is None:
            return []
        return [
            layer
            for layer in self.viewer.layers
            if isinstance(layer, Image | Labels)
            and layer is not self.source
            and ((tag := tag_of(layer)) is None or tag.role == "mask")
            and tuple(full_resolution(layer).shape) in (slices.plane, slices.shape + slices.plane)
        ]

    def choose_source(self, layer: Any) -> None:
        """Make `layer` the input. An image keeps a mask that fits it; a scan brings its own."""
        if layer is self.source:
            return
        if self.source is not None:
            self.source.events.data.disconnect(self._on_source)
        self.source, self._scale = layer, None
        if layer is not None:
            layer.events.data.connect(self._on_source)
        self._on_source()

    def choose_mask(self, layer: Any) -> None:
        """Sample wherever `layer` is not zero."""
        self.masking.choose(layer)
        self._announce()

    def choose_psf(self, layer: Any) -> None:
        """Deblur with `layer` as the point-spread function, or with a Gaussian if it is None."""
        self.psf_layer = layer
        self._announce()

    def update(self, *, redraw: bool = False, **settings: Any) -> None:
        """Change settings. A change to the mask's own draws it afresh."""
        changed = {name for name, value in settings.items() if self.settings[name] != value}
        # The seed is also the noise's, and so must not wipe out a painted mask.
        pattern = {"kind", "ratio", "centre"} | ({"seed"} if self.masking.is_standard else set())
        self.settings |= settings
        if "seed" in changed:
            self.masking.forget_standard()
        if self.source is not None and (redraw or changed & pattern):
            self.masking.redraw()
        elif self.source is not None and "task" in changed:
            self.masking.draw()
        self._announce()

    def use_mask(self, mask: Array) -> None:
        """Put a mask in our own layer, as if it had been painted there."""
        self._check_fit(mask)
        self.masking.redraw(np.broadcast_to(mask, mask.shape[:-2] + self.snapshot().slices.plane))
        self._announce()

    def adopt(self, recipe: Recipe) -> None:
        """Take a recipe's way of measuring, putting any mask or PSF that it carries in a layer."""
        acquisition, is_scan = recipe.acquisition, self.snapshot().is_scan
        if is_scan and acquisition.task != "sample":
            raise ValueError(f"The recipe is to {acquisition.task} an image, and this is k-space.")
        if acquisition.mask is not None:
            self._check_fit(acquisition.mask)
        self.settings |= {name: getattr(acquisition, name) for name in self.settings} | {
            "kind": acquisition.kind or (None if is_scan else "radial"),
            "blur": acquisition.blur or self.settings["blur"],
        }
        self._scale, self.psf_layer = recipe.scale, None
        if acquisition.psf is not None:
            self.psf_layer = self.viewer.add_image(acquisition.psf, name="PSF", visible=False)
        if acquisition.mask is None:
            self.update(redraw=True)
        else:
            self.use_mask(acquisition.mask)

    def snapshot(self) -> Input:
        """Return what a run started now would reconstruct."""
        source, tag, settings = self.source, self.tag, dict(self.settings)
        if source is None:
            raise ValueError("There is no input: open an image or a scan, or File > Open Sample.")
        slices = slices_of(source)
        if settings["task"] == "deblur" and self.psf_layer is not None:
            settings |= {"blur": 0.0, "psf": full_resolution(self.psf_layer)}
        if settings["task"] == "sample":
            settings["mask"] = self.masking.custom()
        self._index = current_index(self.viewer, source, slices.shape)
        return Input(
            slices=slices,
            index=self._index,
            acquisition=Acquisition(**settings),
            placement=Placement.of(source),
            name=source.name,
            layer_id=str(source.unique_id),
            attribute="data[0]" if source.multiscale else "data",
            scale=self._scale,
            path=tag.path if tag else source.source.path or sample_path(source),
            load_options=tag.load_options if tag else {},
            reference=tag.saved.reference if tag and tag.saved else None,
        )

    def _check_fit(self, mask: Array) -> None:
        slices = self.snapshot().slices
        if mask.shape not in (slices.plane, (1, slices.plane[1]), slices.shape + slices.plane):
            raise ValueError(
                f"The mask is {describe(mask.shape)} but the input is {describe(slices.plane)}: "
                "use a mask of the same shape."
            )

    def _announce(self) -> None:
        self.choices_changed.emit()
        self.changed.emit()

    def _on_source(self) -> None:
        masking, scan = self.masking, self.scan
        owner = (self.tag.owner if self.tag else None) or _IMAGES_OWNER
        masking.runner.cancel()
        if scan is not None:
            self.settings |= {"task": "sample", "kind": None}
            masking.reset(owner, scan.mask)
        else:
            self.settings["kind"] = self.settings["kind"] or "radial"
            if owner != masking.owner or masking.layer not in self.masks():
                masking.reset(owner, None)
        self.source_changed.emit()
        self._announce()

    def _on_sliders(self) -> None:
        slices = self.slices
        if slices is None or not slices.shape:
            return
        before, self._index = self._index, current_index(self.viewer, self.source, slices.shape)
        if self._index != before:
            if self.scan is None and "k-space" in layers.owned(self.viewer, self.masking.owner):
                self.masking.draw()
            self.changed.emit()

    def _on_inserted(self, event: Any) -> None:
        layer, tag = event.value, tag_of(event.value)
        if layer in self.sources() and (self.source is None or (tag and tag.scan)):
            self.choose_source(layer)
        elif self.tag and tag and (tag.owner, tag.role) == (self.masking.owner, "mask"):
            self.masking.offer(layer)
        self.choices_changed.emit()

    def _on_removing(self) -> None:
        """Make the canvas's OpenGL context current, as napari 0.9 does not.

        On removing a layer it flushes pending drawing commands into whichever context is current.
        If a preview has just queued some, the next repaint crashes.
        """
        with suppress(AttributeError, RuntimeError):
            self.viewer.window._qt_viewer.canvas.native.makeCurrent()

    def _on_removed(self, event: Any) -> None:
        if event.value is self.psf_layer:
            self.psf_layer = None
        if event.value is self.masking.layer:
            self.masking.choose(None)
        if event.value is self.source:
            self.choose_source(None)
        self.choices_changed.emit()

    def _on_renamed(self) -> None:
        self.choices_changed.emit()
