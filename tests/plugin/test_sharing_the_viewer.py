"""The panes beside what is the user's: their drawings, their names, their other images."""

import numpy as np
import pytest
from napari.utils.notifications import notification_manager
from support import scene

from napari_normal_cs.plugin.model.view import KSPACE, RESULT, Layout, Pane
from napari_normal_cs.plugin.model.viewing import set_layout, set_panes

STACK = np.stack([np.roll(scene(), 6 * n, 1) for n in range(3)])


def running(desk, image, **options):
    desk.viewer.add_image(image, name="mine", **options)
    local = desk.open("local")
    local.parameters.method.value = "tv"
    desk.run(local)
    return local


def show(desk, *panes):
    set_panes(desk.state, [Pane(each) if isinstance(each, str) else each for each in panes])
    desk.settle()


def screenshot(desk):
    desk.viewer.screenshot(flash=False)  # Lays the panes out.
    return desk.viewer.screenshot(flash=False)[..., :3]


def colours_at(desk, pixel):
    """Return the colour on the canvas at a pixel of each pane's image."""
    shot, canvas = screenshot(desk), desk.viewer.window._qt_viewer.canvas
    nodes = (canvas.layer_to_visual[image].node for image, *_ in desk.panes())
    places = (
        node.get_transform("visual", "canvas").map(np.add(pixel, 0.5)[::-1]) for node in nodes
    )
    return [tuple(shot[int(y), int(x)]) for x, y, *_ in places]


@pytest.mark.usefixtures("drawn")
def test_shapes_and_points_are_drawn_in_any_pane_and_seen_in_all(desk):
    viewer, green, blue = desk.viewer, (0, 255, 0), (0, 0, 255)
    points = viewer.add_points(face_color="blue", size=6, scale=(2, 1), translate=(5, 6))
    running(desk, scene(), scale=(2, 1), translate=(5, 6))
    viewer.window._qt_viewer.layerButtons.newShapesButton.click()
    desk.settle()
    shapes = viewer.layers.selection.active
    shapes.mode, shapes.current_face_color, shapes.opacity = "add_rectangle", "lime", 1
    for kind, pixel in (("press", (10, 5)), ("drag", (20, 25)), ("release", (20, 25))):
        desk.mouse(kind, desk.pane("error")[0], pixel)
    assert np.allclose(
        [shapes.data[0].min(0), shapes.data[0].max(0)], [(10, 5), (20, 25)], atol=0.4
    )
    viewer.layers.selection.active, points.mode = points, "add"
    for kind in ("press", "release"):
        desk.mouse(kind, desk.result, (35, 20))
    assert np.allclose(points.data, [(35, 20)], atol=0.4)
    assert (colours_at(desk, (15, 15)), colours_at(desk, (35, 20))) == ([green] * 4, [blue] * 4)
    show(desk, KSPACE, RESULT)
    points.visible = False
    assert colours_at(desk, (15, 15)) == [green] * 2
    assert blue not in colours_at(desk, (35, 20))
    viewer.layers.remove(shapes)
    assert green not in colours_at(desk, (15, 15))


@pytest.mark.usefixtures("drawn")
def test_arrows_are_on_the_canvas_but_not_in_the_list_and_no_pane_gets_selected(desk):
    def count_orange():
        return (screenshot(desk) == (255, 107, 0)).all(-1).sum()

    running(desk, STACK)
    layers = desk.viewer.layers
    layers.selection.active = desk.pane("error")[0]
    show(desk, "true normals", KSPACE)
    assert [layer.name.split()[0] for layer in layers] == ["mine", "k-space", "mask", "true"]
    assert layers.selection.active is layers["mine"]
    assert count_orange() > 100
    desk.viewer.dims.set_current_step(0, 2)
    desk.settle()
    assert count_orange() > 100
    desk.state.set_view(desk.state.view.with_arrows(Pane("true normals"), False))
    desk.settle()
    assert count_orange() == 0


@pytest.mark.parametrize("layout", [Layout.SAMPLING, Layout.OFF])
def test_a_layer_that_the_user_renamed_is_never_changed_or_removed(desk, layout):
    local, layers = running(desk, STACK), desk.viewer.layers
    desk.press(local.stack.apply_button)
    set_layout(desk.state, layout)
    desk.settle()
    theirs = {layer: np.array(layer.data) for layer in layers[1:]}
    for number, layer in enumerate(theirs):
        layer.name = f"saved {number}"
    desk.settle()
    assert len(layers) == 1 + len(theirs) * (1 if layout is Layout.OFF else 2)
    assert any(source.name.startswith("saved") for source in desk.state.inputs())
    desk.state.sampling = desk.state.sampling.but(ratio=0.4)
    desk.state.announce_settings()
    desk.press(local.run_button)
    assert desk.state.source.name == "mine"
    assert set(desk.results()) - set(theirs)
    desk.close(local)
    for number, (layer, data) in enumerate(theirs.items()):
        assert layers[f"saved {number}"] is layer
        assert np.array_equal(layer.data, data)


def test_the_sliders_and_the_camera_go_to_the_input_and_no_score_is_given_outside_it(desk):
    viewer, dims = desk.viewer, desk.viewer.dims
    viewer.add_image(np.ones((200, 200)), name="large")
    local, earlier = desk.open("local"), len(notification_manager.records)
    local.parameters.method.value = "zero-filled"
    volume = np.stack([scene((21, 25))] * 9)
    viewer.add_image(volume, name="small", scale=(2, 0.5, 0.5), units="um")
    desk.settle()
    assert np.allclose(dims.point, (8, 5, 6))
    assert np.allclose(viewer.scene.camera.center[1:], (5, 6))
    desk.run(local)
    viewer.screenshot(flash=False)
    assert notification_manager.records[earlier:] == []
    dims.set_point(1, 150)
    dims.order = (1, 0, 2)
    desk.run(local)
    assert np.allclose(dims.point, (8, 5, 6))
    dims.set_point(1, 10)
    desk.run(local)
    dims.set_point(1, 150)
    desk.settle()
    assert all(label.endswith("outside the input") for label in desk.labels())
    assert "dB" not in local.status.text()
    dims.set_point(1, 10)
    desk.settle()
    assert "dB" in local.status.text()
    assert "dB" in desk.result.name
    desk.choose(local.input.box, "large")
    assert dims.displayed == (1, 2)


def assert_whole_and_centred(desk):
    """Check, by where napari really draws it, that the input fills the first pane."""
    desk.settle()
    for _ in range(2):  # The first lays the panes out.
        desk.viewer.screenshot(flash=False)
    canvas, layer = desk.viewer.window._qt_viewer.canvas, desk.panes()[0][0]
    to_canvas = canvas.layer_to_visual[layer].node.get_transform("visual", "canvas")
    corners = to_canvas.map([(0, 0), desk.state.source.shape[::-1]])[:, :2]
    pane = np.array(canvas.grid_views[0].size)
    assert np.allclose(corners.mean(0), pane / 2, atol=2)
    assert 0.9 < np.max(np.ptp(corners, axis=0) / pane) <= 1


@pytest.mark.usefixtures("drawn")
def test_an_input_is_centred_whatever_was_opened_before_it_and_in_whatever_units(desk):
    viewer, camera = desk.viewer, desk.viewer.scene.camera
    viewer.add_image(STACK, name="scan", scale=(2, 0.7, 0.7), units="mm")
    viewer.add_image(scene((90, 80)), name="large", units="mm")  # napari still looks at the first.
    local = desk.open("local")
    set_panes(desk.state, [Pane("reference"), Pane("zero-filled")])
    assert_whole_and_centred(desk)
    viewer.add_image(STACK, name="cells", units="um")  # The world is now in micrometres.
    assert_whole_and_centred(desk)
    desk.choose(local.input.box, "scan")
    assert_whole_and_centred(desk)
    assert (desk.state.source.index, viewer.dims.point[0]) == ((1,), pytest.approx(2000))
    assert np.allclose(desk.state.centre, (23.5, 19.5))
    desk.mouse("hover", desk.pane("reference")[0], (12, 7))
    assert desk.scene.legend.readout.text().startswith("(12, 7)")
    viewer.layers.remove("cells")
    assert_whole_and_centred(desk)
    assert np.allclose(camera.center[1:], (16.45, 13.65))


def test_the_part_that_the_user_zoomed_in_on_stays_in_view_when_a_widget_opens(desk):
    desk.viewer.add_image(scene())
    desk.viewer.add_image(scene((90, 80)))
    desk.viewer.scene.camera.center = 0, 60, 30
    desk.open("local")
    set_panes(desk.state, [Pane("reference")])
    desk.settle()
    assert np.allclose(desk.viewer.scene.camera.center, (0, 60, 30))


@pytest.mark.usefixtures("drawn")
def test_captions_are_whole_with_units_and_without_naparis_counter(desk):
    desk.viewer.add_image(scene(), name="reference")
    desk.run(desk.open("local"))
    contents = ["reference", "error", "angle improved", KSPACE, "angle to true normals", RESULT]
    show(desk, *contents)
    show(desk, *contents[1:], contents[0])
    assert [label for label in desk.labels() if "[" in label] == ["reference [1]"]
    desk.viewer.screenshot(flash=False)
    visuals = desk.viewer.window._qt_viewer.canvas._layer_overlay_to_visual
    width, texts = desk.scene.arrangement.grid.pane_size()[1], []
    for pane in desk.scene.arrangement.panes:
        visual = visuals[pane.image.layer][pane.image.title]
        assert visual.x_size < width
        texts.append(visual.node.text)
    assert any("\n" in text for text in texts)
    error, improved, _, angle, _, reference = (" ".join(text.split()) for text in texts)
    assert (error, reference) == ("error (image units)", "reference")
    assert improved.endswith("° (degrees)")
    assert angle.startswith("angle: regularised to true")
