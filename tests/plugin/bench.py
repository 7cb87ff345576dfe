"""The plugin's model, driven with no viewer and no window."""

from dataclasses import replace

from napari_normal_cs.acquisition.geometry import Axis, Geometry
from napari_normal_cs.plugin.model.choosing import set_sources
from napari_normal_cs.plugin.model.placement import Placement
from napari_normal_cs.plugin.model.screen import shown_panes
from napari_normal_cs.plugin.model.settings import set_parameters
from napari_normal_cs.plugin.model.sources import Source
from napari_normal_cs.plugin.model.workbench import Workbench


class Bench(Workbench):
    def __init__(self, until):
        super().__init__()
        self.until = until
        self.state.slice_wanted.connect(self.put)  # As napari's sliders would follow.

    def put(self, source):
        set_sources(self.state, (self.state.sources | {source.key: source}).values(), source.key)

    def add(self, key, data, scale=None, **more):
        ndim = data.ndim - more.get("is_rgb", False)
        placement = Placement.of_geometry(Geometry.unscaled([Axis.STACK] * ndim))
        plain = {"axes": (ndim - 2, ndim - 1), "position": (0,) * ndim}
        plain["placement"] = replace(placement, scale=list(scale or placement.scale))
        set_sources(self.state, (each for each in self.state.sources.values() if each.key != key))
        self.put(Source(key=key, name=key, data=data, **plain | more))
        return self.state.source

    def settle(self):
        self.until(lambda: self.idle)

    def run(self, method="normal", whole=False, **params):
        set_parameters(self.state, method, params)
        (self.reconstructing.run_stack if whole else self.reconstructing.run)(method)
        self.settle()
        assert not self.state.message.is_error, self.state.message.text
        return self.state.run

    def pictures(self):
        return {shown.pane.content: shown.picture for shown in shown_panes(self.state)}
