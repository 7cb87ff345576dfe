"""The mask in use: drawn from settings, loaded, painted on, or any layer of the right shape."""

from collections.abc import Callable
from functools import partial
from importlib import import_module
from typing import Any

import numpy as np
from qtpy.QtCore import QObject, Signal

from ..acquisition.arrays import Array, as_image
from ..acquisition.fourier import to_kspace
from ..acquisition.measurement import Measurement
from . import layers
from .inputs import Input, full_resolution
from .layers import Picture
from .pictures import kspace_pictures
from .runner import Runner, Task

# Undo and redo emit only set_data, as a change of slice does. A scripted stroke emits paint
# before it writes, and labels_update after.
_EVENTS = ("data", "set_data", "paint", "labels_update")


class Masking(QObject):
    """Keeps the mask layer, and the k-space beneath it, in step with the input.

    Attributes
    ----------
    layer
        The layer that is the mask, or None.
    owner
        Whose k-space and mask layers are drawn into.
    """

    edited = Signal()
    drawn = Signal()

    def __init__(self, viewer: Any, snapshot: Callable[[], Input], parent: QObject) -> None:
        super().__init__(parent)
        self.layer: Any = None
        self.owner = ""
        self.runner = Runner(self)
        self._viewer, self._snapshot = viewer, snapshot
        self._standard: Array | None = None  # What the settings alone give.
        self._seen: Array | None = None  # The layer when last looked at.
        self._is_due = False  # Whether the layer is about to be replaced...
        self._given: Array | None = None  # ...by this, or else by what the settings give.
        self._put_away: list[Any] = []  # Layers hidden while the task has no use for them.

    @property
    def is_standard(self) -> bool:
        """Whether the settings alone describe the mask."""
        if self._is_due or self.layer is None:
            return self._given is None
        now = self._in_memory()
        return (
            now is not None and self._standard is not None and np.array_equal(now, self._standard)
        )

    def custom(self) -> Any:
        """Return a snapshot of the mask, or None if the settings alone describe it."""
        if self.is_standard or self._is_due:
            return self._given
        now = self._in_memory()
        return full_resolution(self.layer) if now is None else now

    def ratio(self, scan: Measurement | None) -> float | None:
        """Return the share of k-space that is kept, if that is known without reading a file."""
        mask = self._seen
        if mask is not None and scan is not None and mask.shape[-2:] == scan.shape:
            mask = mask & scan.mask
        return None if mask is None else np.count_nonzero(mask) / mask.size

    def choose(self, layer: Any) -> None:
        """Sample wherever `layer` is not zero."""
        for each, action in ((self.layer, "disconnect"), (layer, "connect")):
            for name in _EVENTS:
                if each is not None and hasattr(each.events, name):
                    getattr(getattr(each.events, name), action)(self._on_event)
        self.layer, self._is_due, self._given = layer, False, None
        self._seen = self._in_memory()

    def offer(self, layer: Any) -> None:
        """Choose a scan's own mask as it arrives from the reader, unless another is on its way."""
        if self.layer is None and not self._is_due:
            self.choose(layer)
            self._viewer.fit_to_view()

    def reset(self, owner: str, standard: Array | None) -> None:
        """Forget the mask, for an input that it does not fit. A scan's own is `standard`."""
        self.owner, self._standard = owner, standard
        self.choose(None if standard is None else layers.owned(self._viewer, owner).get("mask"))

    def forget_standard(self) -> None:
        """Note that the settings no longer give the mask that was drawn."""
        self._standard = None

    def redraw(self, given: Array | None = None) -> None:
        """Replace the mask with `given`, or with what the settings give."""
        self._is_due, self._given = True, given
        self.draw()

    def draw(self) -> None:
        """Show the input's k-space, and a mask if one is due or there is none."""
        self._is_due |= self.layer is None
        try:
            chosen = self._snapshot()
        except ValueError as error:
            self.runner.cancel()
            self.runner.failed.emit(error)
            return
        is_restoration = getattr(chosen.slices.source, "psf", None) is not None
        if chosen.acquisition.task != "sample" or is_restoration:
            self.runner.cancel()
            self._hide()
            return
        while self._put_away:
            self._put_away.pop().visible = True
        show = partial(self._show, is_given=self._given is not None)
        self.runner.start(_paint(self.owner, chosen, self._is_due), "Drawing the mask", show)

    def _hide(self) -> None:
        for role, layer in layers.owned(self._viewer, self.owner).items():
            if role in ("k-space", "mask") and layer.visible:
                layer.visible = False
                self._put_away.append(layer)

    def _show(self, pictures: list[Picture], *, is_given: bool) -> None:
        is_first = not layers.owned(self._viewer, self.owner)
        kspace, *mask = pictures
        layers.show(self._viewer, kspace)
        if mask and self._is_due:
            self._standard = None if is_given else mask[0].data != 0
            self.choose(layers.show(self._viewer, mask[0]))
        if is_first:
            self._viewer.fit_to_view()
        self.drawn.emit()

    def _in_memory(self) -> Array | None:
        data = None if self.layer is None else full_resolution(self.layer)
        return data != 0 if isinstance(data, np.ndarray) else None

    def _on_event(self, event: Any) -> None:
        before, self._seen = self._seen, self._in_memory()
        differs = (
            before is not None and self._seen is not None and not np.array_equal(before, self._seen)
        )
        if event.type == "paint":  # The brush overrules a mask that is due, or was refused.
            self._is_due, self._given = False, None
        if not self._is_due and (differs or event.type in ("data", "paint")):
            self.edited.emit()


def _paint(owner: str, chosen: Input, with_mask: bool) -> Task:
    """Make the pictures of the input's k-space and, if wanted, of its mask."""
    yield None
    import_module("pandas")  # Or else the first Labels layer does, on the GUI thread.
    scan = chosen.slices.source
    if not isinstance(scan, Measurement):
        kspace = to_kspace(as_image(chosen.slices.at(chosen.index))[0])
        scan = Measurement(kspace, np.ones(kspace.shape, bool))
    mask = chosen.acquisition.mask_for(scan.shape) if with_mask else None
    mask = scan.mask if mask is None else scan.mask & mask
    return kspace_pictures(owner, scan, mask, chosen.placement)[: 1 + with_mask]
