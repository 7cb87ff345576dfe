"""An image with NaN outside a mask can be restored and looked at in every layout."""

import numpy as np
from support import scene

import napari_normal_cs as ncs
from napari_normal_cs.plugin.model.settings import set_sampling
from napari_normal_cs.plugin.model.view import Layout
from napari_normal_cs.plugin.model.viewing import set_layout


def test_nan_stays_nan_and_spoils_no_pane(desk):
    image = ncs.degrade(scene(), noise=0.05)
    image[:10] = np.nan
    desk.viewer.add_image(image)
    widget = desk.open("local")
    set_sampling(desk.state, task="denoise")
    desk.run(widget)
    for layout in Layout:
        set_layout(desk.state, layout)
        desk.settle()
        assert not desk.state.message.is_error, (layout, desk.state.message.text)
        for layer in desk.viewer.layers:
            assert np.isfinite(getattr(layer, "contrast_limits", 0)).all(), (layout, layer.name)
            assert "nan" not in layer.name
    assert np.array_equal(np.isnan(desk.state.run.output.image), np.isnan(image))
