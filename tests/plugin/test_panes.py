from xml.etree import ElementTree

import numpy as np
import pytest
from napari.layers import Image
from support import assert_close, coil_kspace, disc, expected, scene

import napari_normal_cs as ncs
from napari_normal_cs.plugin.model.placement import Placement
from napari_normal_cs.plugin.model.settings import set_sampling


@pytest.fixture
def local(desk):
    desk.viewer.add_image(scene(), name="mine", scale=(2, 1), translate=(5, 6))
    widget = desk.open("local")
    desk.run(widget)
    return widget


@pytest.mark.usefixtures("drawn")
def test_run_shows_four_labelled_panes_on_one_another_in_the_world(desk, local):
    result = expected()
    zero_filled = result.measurement.zero_filled()
    assert desk.labels() == [
        "reference",
        f"zero-filled  {ncs.snr(scene(), zero_filled):.2f} dB",
        f"normal method  {ncs.snr(scene(), result.image):.2f} dB",
        "error",
    ]
    wanted = scene(), zero_filled, result.image, np.abs(result.image - scene())
    for (layer, *_), image in zip(desk.panes(), wanted, strict=True):
        assert np.allclose(layer.data, image, atol=1e-6)
        assert np.allclose(layer.extent.world, desk.viewer.layers["mine"].extent.world)
        assert layer.colorbar.visible == (layer.name == "error")
    assert [len(pane) for pane in desk.panes()] == [1, 1, 1, 1]
    assert desk.result.metadata["params"] == result.params


def test_a_rerun_keeps_the_layers_the_camera_and_the_users_styling(desk, local):
    camera, before = desk.viewer.scene.camera, list(desk.viewer.layers)
    camera.zoom, camera.center = 31, (0, 40, 20)
    image = desk.result
    image.colormap, image.contrast_limits = "red", (0.1, 0.4)
    local.parameters.controls["gamma"].slider.value = 300
    assert np.array_equal(desk.run(local), expected(gamma=0.3).image)
    assert list(desk.viewer.layers) == before
    assert camera.zoom == pytest.approx(31)
    for layer in (image, desk.pane("reference")[0], desk.pane("zero-filled")[0]):
        assert (layer.colormap.name, layer.contrast_limits) == ("red", [0.1, 0.4])
    assert desk.viewer.layers["mine"].colormap.name == "gray"


def test_one_click_gives_a_single_large_pane_of_the_same_detail(desk, local):
    camera = desk.viewer.scene.camera
    zoom = camera.zoom
    desk.press(local.view.single)
    assert [label.split()[0] for label in desk.labels()] == ["normal"]
    assert camera.zoom == pytest.approx(2 * zoom, 0.03)
    desk.press(local.view.single)
    assert len(desk.panes()) == 4
    assert camera.zoom == pytest.approx(zoom, 0.03)


@pytest.mark.parametrize(
    "way", ["the drop-down", "napari's grid button", "deleting them", "closing"]
)
def test_the_users_layers_and_grid_come_back(desk, way):
    viewer, grid = desk.viewer, desk.viewer.canvas.grid
    mine = [
        viewer.add_image(scene()[::-1]),
        viewer.add_points([(3, 4)], visible=False),
        viewer.add_image(scene()),
    ]
    grid.update({"enabled": True, "stride": 3, "shape": (1, 2), "spacing": 9})
    local = desk.open("local")
    desk.run(local)
    assert len(desk.panes()) == 4
    mine.append(viewer.add_points([(1, 2)]))
    desk.settle()
    assert len(desk.panes()) == 4
    assert desk.labels()[0] == "reference"
    if way == "the drop-down":
        desk.choose(local.view.layout, "off")
    elif way == "closing":
        desk.close(local)
    elif way == "deleting them":
        viewer.layers.selection = {layer for layer in viewer.layers if layer not in mine}
        viewer.layers.remove_selected()
    else:
        grid.enabled = False
    desk.settle()
    assert list(viewer.layers) == [*mine[:-1], desk.result, mine[-1]]
    assert [layer.visible for layer in mine] == [True, False, True, True]
    assert (grid.stride, grid.shape, grid.spacing) == (3, (1, 2), 9)
    assert grid.enabled == (way != "napari's grid button")
    assert np.array_equal(mine[2].data, scene())


@pytest.mark.usefixtures("drawn")
def test_the_user_chooses_each_pane_and_can_compare_with_a_kept_run(desk, local):
    desk.press(local.keep_button)
    local.parameters.controls["gamma"].slider.value = 100
    desk.run(local)
    view = desk.open("workbench")
    desk.choose(view.pane_rows[0].content, "#1 ★ normal method, gamma 0.8")
    desk.choose(view.pane_rows[1].content, "edge weights")
    desk.choose(view.pane_rows[3].content, "orientation")
    assert np.array_equal(desk.panes()[0][0].data, expected().image)
    assert np.array_equal(desk.pane("edge weights")[0].data, expected(gamma=0.1).edge_weights)
    assert desk.pane("edge weights")[0].colorbar.visible
    assert desk.pane("orientation")[0].rgb
    assert desk.scene.legend.wheel.isVisible()
    desk.press(view.pane_rows[3].close)
    assert not desk.scene.legend.wheel.isVisible()
    desk.press(view.add_pane)
    desk.viewer.layers.remove(desk.pane("edge weights")[0])
    desk.settle()
    assert [label.split()[0] for label in desk.labels()] == ["normal", "normal", "reference"]
    assert desk.labels()[0].endswith("dB  [gamma 0.8]")

    desk.viewer.layers.remove("mine")
    desk.settle()
    assert desk.state.source.name.startswith("mine: normal")  # The kept layer outlives its input.
    assert np.array_equal(desk.state.source.data, expected().image)


@pytest.mark.parametrize("transform", [{}, {"scale": (1, 0.5), "translate": (7, -9), "rotate": 30}])
def test_arrows_follow_the_zoom_and_point_along_a_discs_radii(desk, transform):
    shape = (120, 240) if transform else (128, 128)
    source = desk.viewer.add_image(disc(shape, transform.get("scale", (1, 1)), 40), **transform)
    local, camera = desk.open("local"), desk.viewer.scene.camera
    set_sampling(desk.state, ratio=1.0)
    desk.run(local)
    desk.choose(local.view.normals, "regularised")
    layer, middle = desk.pane("normal")[1], source.data_to_world(np.divide(shape, 2))
    for factor in (1, 4):
        camera.zoom *= factor
        camera.center = (0, *np.add(middle, (0, 40 * (factor > 1))))
        desk.settle()
        starts, ends = (
            np.array([layer.data_to_world(point) for point in points])
            for points in (layer.data[::3, 0], layer.data[::3].sum(1))
        )
        inward, length = middle - starts, np.linalg.norm(ends - starts, axis=1)
        cosines = (inward * (ends - starts)).sum(1) / np.linalg.norm(inward, axis=1) / length
        assert len(starts) > 20
        assert cosines.min() > 0.97
        assert 0.6 < length.max() * camera.zoom / desk.state.view.style.gap < 1


def test_the_starts_the_results_and_the_true_normals_lie_side_by_side(desk, local):
    desk.choose(local.view.layout, "normals")
    assert [label.split()[0] for label in desk.labels()] == ["TV", "regularised", "true", "angle"]
    assert all(len(arrows.data) > 10 for _, arrows in desk.panes()[:3])
    mean = desk.labels()[1].split()[-2]
    assert f"Normals are {mean} off" in local.status.text()
    local.view.step.value = 1
    desk.settle()
    assert np.array_equal(desk.panes()[1][0].data, expected(steps=1).image)
    assert local.view.step_label.text().startswith("1 of")


def test_overlaid_normals_have_two_colours_and_a_key_and_a_flow_has_neither(desk, local):
    key = desk.scene.legend.key
    desk.choose(local.view.layout, "normals overlaid")
    for _, arrows in desk.panes()[:2]:
        assert len(np.unique(arrows.edge_color, axis=0)) == 2
    assert all(f"{name} normals" in key.text() for name in ("TV start", "regularised", "true"))
    desk.choose(local.view.layout, "flow of level sets")
    assert key.isHidden()
    for (flow,) in desk.panes()[:3]:
        assert flow.rgb
        assert_close(
            flow.extent.step * flow.data.shape[:2],
            desk.viewer.layers["mine"].extent.step * scene().shape,
        )


@pytest.mark.usefixtures("drawn")
def test_hovering_reads_out_the_pixel_under_the_cursor(desk, local):
    result = expected()
    for layer in (desk.result, desk.pane("error")[0]):
        desk.mouse("hover", layer, (12, 7))
        text = desk.scene.legend.readout.text()
        assert text.startswith(f"(12, 7)   intensity: result {result.image[12, 7]:.4g}")
        assert f"length {np.hypot(*result.normals[:, 12, 7]):.2f}" in text
    desk.mouse("hover", desk.result, (12, -9))
    assert not desk.scene.legend.readout.isVisible()


def test_a_readout_of_any_length_stays_on_the_canvas(desk):
    legend, heights = desk.scene.legend, []
    legend.show_wheel(True)
    for count in (1, 30, 1):
        legend.show_readout("expected error 3.27   " * count)
        assert legend.readout.parent().rect().contains(legend.readout.geometry())
        heights.append(legend.readout.height())
    assert heights[0] == heights[2] < heights[1] / 2


@pytest.mark.usefixtures("drawn")
def test_a_dragged_line_gives_a_profile_of_every_pane(desk, local, tmp_path):
    centre, reference = desk.viewer.scene.camera.center, desk.pane("reference")[0]
    desk.press(local.inspector.draw)
    for kind, pixel in (("press", (20, 5)), ("drag", (20, 15)), ("release", (20, 35))):
        desk.mouse(kind, reference, pixel)
    assert np.allclose(desk.state.view.line, [(20, 5), (20, 35)], atol=0.3)
    assert np.allclose(desk.viewer.scene.camera.center, centre)
    assert desk.viewer.scene.camera.mouse_pan
    assert [each.name for each in local.inspector.profile.series] == [
        "reference",
        "zero-filled",
        "normal method",
        "error",
    ]
    assert all(np.allclose(overlay.data[-1, 0], (20, 5), atol=0.3) for _, overlay in desk.panes())
    local.model.files.export_profile(str(tmp_path / "p.csv"))
    desk.settle()
    table = np.loadtxt(tmp_path / "p.csv", delimiter=",", skiprows=1, encoding="utf-8-sig")
    assert np.allclose(table[:, 3], local.inspector.profile.series[2].y)
    desk.press(local.inspector.clear_line)
    assert [len(pane) for pane in desk.panes()] == [1, 1, 1, 1]


@pytest.mark.usefixtures("drawn")
def test_the_nonlocal_widget_shows_its_guide_and_a_pixels_neighbours(desk, local, tmp_path):
    widget, result = desk.open("nonlocal"), expected(method="nl-normal")
    assert np.array_equal(desk.run(widget), result.image)
    desk.choose(widget.view.normals, "guiding")
    assert desk.pane("nl-normal")[1].name == "arrows: guiding normals"
    for choice, normals in (("guiding", result.guiding_normals), ("raw", result.raw_normals)):
        desk.choose(local.view.normals, choice)  # Either widget's controls rule the one view.
        widget.model.files.export_normals(str(tmp_path / "n.npy"))
        desk.settle()
        assert np.array_equal(np.load(tmp_path / "n.npy"), normals)

    for kind in ("press", "release"):
        desk.mouse(kind, desk.result, (20, 30))
    boxes = desk.pane("nl-normal")[1].data[:, 0].reshape(-1, 4, 2)
    assert np.array_equal(boxes.mean(1)[-1], result.group(20, 30)[0])
    assert widget.parameters.controls["penalty"].isHidden()

    desk.choose(widget.parameters.controls["regulariser"], "spectral")
    desk.run(widget)
    pixels, weights = expected(method="nl-normal", regulariser="spectral").neighbours(20, 30)
    links = desk.pane("nl-normal")[1]
    assert np.array_equal(links.data[: len(pixels)].sum(1), pixels)
    assert links.edge_color[: len(pixels), 1].argmax() == weights.argmax()
    for kind, pixel in (("press", (5, 5)), ("drag", (9, 9)), ("release", (9, 9))):
        desk.mouse(kind, desk.result, pixel)
    assert links.name == "neighbours of (20, 30)"


def test_the_figure_is_the_panes_at_the_present_zoom(desk, tmp_path):
    desk.viewer.add_image(scene(), scale=(2, 2), units="um")
    local, path = desk.open("local"), tmp_path / "figure.svg"
    desk.run(local)
    for factor, bar in ((1, "20 µm"), (4, "5 µm")):
        desk.viewer.scene.camera.zoom *= factor
        desk.scene.export_figure(str(path))
        desk.settle()
        texts = {
            each.text for each in ElementTree.parse(path).iter("{http://www.w3.org/2000/svg}text")
        }
        assert {*desk.labels(), bar} <= texts
    desk.choose(local.view.layout, "off")
    desk.scene.export_figure(str(path))
    assert "no panes" in local.status.text()


def test_a_new_image_or_scan_replaces_the_last_on_screen(desk, local, tmp_path):
    desk.viewer.add_image(scene().T)
    desk.settle()
    assert (desk.results(), local.inspector.curve.series) == ([], [])
    assert "SNR" not in local.status.text()
    assert np.array_equal(desk.run(local), expected(scene().T).image)
    for name, shape in (("big", (48, 40)), ("small", (32, 32))):
        np.save(tmp_path / f"{name}.npy", coil_kspace(shape))
        desk.viewer.open(tmp_path / f"{name}.npy", plugin="napari-normal-cs")
        desk.settle()
        assert local.status.text() == f"Press Run to work on {name} all samples."
        assert desk.run(local).shape == shape
        assert {pane[0].data.shape for pane in desk.panes()} == {shape}
    desk.choose(local.input.box, "mine")
    assert np.array_equal(desk.result.data, expected().image)


def test_each_channel_keeps_its_result_in_its_own_colours(desk):
    images = np.stack([scene(), 5 * scene()[::-1]])
    channels = desk.viewer.add_image(images, channel_axis=0, name=["nuclei", "actin"])
    local = desk.open("local")
    desk.press(local.task.tasks["denoise"])
    assert local.task_label.text() == "Denoise"
    for channel in channels:
        desk.choose(local.input.box, channel.name)
        desk.run(local)
        assert (desk.result.colormap, desk.result.blending) == (channel.colormap, channel.blending)
    desk.choose(local.view.layout, "off")
    for channel, layer in zip(channels, desk.results(), strict=True):
        assert np.array_equal(layer.data, ncs.reconstruct(ncs.observe(channel.data)).image)
        assert (layer.colormap, layer.blending) == (channel.colormap, channel.blending)
        assert layer.name.startswith(channel.name)
    assert not channels[1].visible  # Or it would be added to its own result.


@pytest.mark.parametrize("theme", ["dark", "light"])
def test_curves_stand_out_in_either_theme(desk, local, theme):
    desk.viewer.theme = theme
    local.parameters.controls["gamma"].slider.value = 100
    desk.run(local)
    plot = local.inspector.curve
    assert [each.is_faint for each in plot.series] == [True, False]
    assert plot.series[0].y[-1] == ncs.snr(scene(), expected().image)
    for number in range(9):
        assert abs(plot.colour(number).lightness() - plot.paper.lightness()) > 100
    picture = plot.grab().toImage()
    painted = {picture.pixel(x, y) for x in range(picture.width()) for y in range(picture.height())}
    assert plot.colour(0).rgb() in painted


def test_placements_follow_any_transform():
    affine = np.eye(4) + np.triu(np.full((4, 4), 0.2), 1)
    options = {"scale": (3, 2, 1), "translate": (5, 6, 7), "rotate": 20, "shear": (0.1, 0.2, 0.3)}
    source = Image(np.zeros((5, 8, 9)), affine=affine, **options)
    place = Placement.of(source).shifted((4, 0, 0))
    assert np.allclose((place.matrix @ (0, 2, 3, 1))[:-1], source.data_to_world((4, 2, 3)))
    wide = Image(np.zeros((1, 16, 9)), **place.stretched((1, 2), (16, 9), (8, 9)).options())
    for corner, same in (((0, -0.5, -0.5), (4, -0.5, -0.5)), ((0, 15.5, 8.5), (4, 7.5, 8.5))):
        assert np.allclose(wide.data_to_world(corner), source.data_to_world(same))
