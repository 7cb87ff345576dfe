"""One state of a run over its whole extent, from which the plane in view is cut when needed."""

from collections.abc import Callable
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from ...acquisition.arrays import Array
from ...methods.result import MAPS, Result
from ...pipeline.output import Output
from .extents import Cut
from .inputs import InputPreview
from .snapshots import ResultSnapshot


@dataclass(eq=False)
class Stage:
    """The end of an outer step, or the latest state.

    Attributes
    ----------
    preview, misfit
        If all was solved in one piece: its measurement, and what works out its residual.
    """

    output: Output
    method: str
    preview: InputPreview | None = None
    misfit: Callable[[], tuple[Array, float]] | None = None
    _last: tuple[Any, ResultSnapshot | None] = field(default=(None, None), init=False)

    @property
    def step(self) -> int:
        """The outer step that it ends; 0 is the start."""
        whole = self.output.whole
        return whole.history[-1].step if whole and whole.history else 0

    @property
    def size(self) -> int:
        """About how many bytes of memory it holds, its maps included."""
        whole, image = self.output.whole, self.output.image
        if whole is None:
            return 4 * image.nbytes if isinstance(image, np.ndarray) else 0
        links = 0 if whole.graph is None else whole.graph.links.nbytes + whole.graph.roots.nbytes
        groups = 0 if whole.groups is None else whole.groups.members.nbytes
        return 12 * whole.image.nbytes + links + groups

    def snapshot(self, cut: Cut, preview: InputPreview | None = None) -> ResultSnapshot | None:
        """Return its plane in view, if that is done. A run in pieces needs its `preview`."""
        key, (last_key, snapshot) = (cut.source.in_view, self.preview or preview), self._last
        if key != last_key:
            preview = self.preview.at(cut) if self.preview else preview
            is_done = self.output.whole is not None or cut.is_done(self.output.done)
            snapshot = self._cut(cut, preview) if preview and is_done else None
            self._last = key, snapshot
        return snapshot

    def _cut(self, cut: Cut, preview: InputPreview) -> ResultSnapshot:
        output, result, colour = self.output, self.output.whole, None
        if result is None or not cut.is_all:
            maps: dict[str, Any] = {
                name: cut.vectors(values) if MAPS[name].is_vector else cut.scalars(values)
                for name, values in output.maps.items()
                if name != "image"
            }
            image, colour = cut.image(output.image)
            maps |= {"image": image, "measurement": preview.measurement, "notes": output.notes}
            known = {"method": self.method, "params": output.params}
            result = replace(result, **maps) if result else Result(**maps, **known)  # type: ignore[arg-type]
        return ResultSnapshot(result, preview, self.misfit, colour, output, cut)
