import numpy as np
import pytest
from PIL import Image

from napari_normal_cs.plugin.model.settings import set_parameters, set_sampling


def outline(pixels):
    """Return where anything is drawn, stretched to a square; its shape; and the arrows' share."""
    pixels = pixels[..., :3].astype(int)
    is_drawn = pixels.max(-1) > 25
    rows, columns = np.nonzero(is_drawn)
    box = Image.fromarray(is_drawn[rows.min() : rows.max(), columns.min() : columns.max()])
    is_arrow = pixels[..., 0] > pixels[..., 2] + 100
    return np.array(box.resize((40, 40))), box.width / box.height, is_arrow[is_drawn].mean()


def inside_the_frame(path):
    pixels = np.array(Image.open(path).convert("RGB"))
    top = np.flatnonzero((pixels.max(-1) < 25).mean(1) > 0.9)[0]
    return pixels[top + 5 : -15, 15:-15]


@pytest.mark.usefixtures("drawn")
def test_the_3d_view_exports_as_the_camera_sees_it(desk, tmp_path):
    volume = np.zeros((10, 30, 40), np.float32)  # Three arms, which no turn or mirror keeps.
    volume[1:4, 3:10, 3:37] = volume[1:4, 3:27, 3:10] = volume[1:9, 3:10, 30:37] = 1
    desk.viewer.add_image(volume, scale=(3, 1, 1))
    view = desk.open("workbench")
    set_sampling(desk.state, task="denoise", joint="volume")
    set_parameters(desk.state, "tv", {"iterations": 2})
    desk.scene.model.reconstructing.run_stack("tv")
    desk.settle()
    desk.scene.set_3d(True)
    desk.settle()
    assert view.figure_button.enabled
    camera, arrows = desk.viewer.scene.camera, desk.scene.surface.layers[1]
    camera.perspective = 20  # And so there is no scale bar.
    for angles, down, has_arrows in (((-30, 35, 40), "down", True), ((20, -50, 10), "up", False)):
        camera.orientation, camera.angles = ("towards", down, "right"), angles
        camera.zoom, arrows.visible = 6, has_arrows
        desk.scene.export_figure(str(tmp_path / "view.png"))
        desk.settle()
        figure, shape, share = outline(inside_the_frame(tmp_path / "view.png"))
        canvas, canvas_shape, _ = outline(desk.viewer.screenshot(flash=False))
        assert (figure == canvas).mean() > 0.9
        assert shape == pytest.approx(canvas_shape, rel=0.05)
        assert share > 0.02 if has_arrows else share == 0

    camera.perspective = 0
    for name, start in (("view.pdf", b"%PDF"), ("view.svg", b"<?xml")):
        desk.scene.export_figure(str(tmp_path / name))
        desk.settle()
        assert (tmp_path / name).read_bytes().startswith(start)
    assert "level surface at" in (tmp_path / "view.svg").read_text("utf-8")
    camera.center = (900, -900, 900)
    desk.scene.export_figure(str(tmp_path / "view.png"))
    desk.settle()
    assert "out of view" in desk.state.message.text
