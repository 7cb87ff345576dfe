import csv

import numpy as np
import pytest
from skimage.measure import points_in_poly
from support import frames, scene

import napari_normal_cs as ncs
from napari_normal_cs.acquisition.geometry import Axis, Geometry
from napari_normal_cs.plugin.model import roi_statistics
from napari_normal_cs.plugin.model.choosing import set_sources
from napari_normal_cs.plugin.model.drawings import Outline, pixels_of
from napari_normal_cs.plugin.model.placement import Placement
from napari_normal_cs.plugin.model.rois import RoiKey, listed_rois
from napari_normal_cs.plugin.model.settings import set_sampling
from napari_normal_cs.plugin.model.sources import Source
from napari_normal_cs.plugin.model.study_settings import Kind
from napari_normal_cs.plugin.model.view import Pane
from napari_normal_cs.plugin.model.viewing import set_panes

BOX = np.array([[9.5, 7.5], [29.5, 23.5]])
INSIDE = np.s_[10:30, 8:24]


def covered(pixels, shape=(48, 40)):
    plane = np.zeros(shape, bool)
    plane[pixels] = True
    return plane


def regions(desk):
    rois = listed_rois(desk.state.source, desk.state.sources.values())
    return {roi.name: covered(roi.pixels, roi.shape) for roi in rois}


def cells(table):
    return [
        [table.item(row, column).text() for column in range(table.columnCount())]
        for row in range(table.rowCount())
    ]


@pytest.mark.parametrize("seed", range(5))
def test_a_polygon_has_the_pixels_that_it_surrounds(seed):
    corners = np.random.default_rng(seed).uniform(-15, 60, (7, 2)).round(3)
    inside = points_in_poly(np.argwhere(np.ones((48, 40))), corners).reshape(48, 40)
    found = pixels_of(Outline.of("polygon", corners).corners, (48, 40))
    assert np.array_equal(covered(found), inside)


def test_shapes_and_points_lie_on_the_inputs_pixels_and_follow_edits(desk):
    viewer, (rows, columns) = desk.viewer, np.indices((48, 40))
    viewer.add_image(np.stack([scene()] * 3), name="stack", scale=(3, 2, 1), translate=(0, 5, 7))
    desk.open("local")
    viewer.dims.set_current_step(0, 1)
    world = BOX * (2, 1) + (5, 7)
    flat = viewer.add_shapes([world / 4, world * 9], name="flat", scale=(4, 4))
    flat.add_lines(np.array([[9, 10], [9, 14]]) / 4)
    dots = viewer.add_points([[3, 45, 27], [6, 45, 27]], name="dots", size=9)
    found = regions(desk)
    assert list(found) == ["flat #1", "flat #3", "dots #1"]
    assert np.array_equal(found["flat #1"], covered(INSIDE))
    assert np.array_equal(found["flat #3"], covered(np.s_[2, 3:8]))
    assert np.array_equal(found["dots #1"], np.hypot(2 * (rows - 20), columns - 20) < 4.5)

    dots.size, flat.translate = 0.1, (2, 0)
    viewer.dims.set_point(0, 6)
    found = regions(desk)
    assert list(found) == ["flat #1", "flat #3", "dots #2"]
    assert np.array_equal(found["flat #1"], covered(np.s_[11:31, 8:24]))
    assert np.array_equal(found["dots #2"], covered((20, 20)))
    assert desk.state.source.name == "stack"
    viewer.dims.order = (1, 0, 2)  # From the side, flat shapes are not seen, and points are.
    viewer.dims.set_point(1, 45)
    assert list(regions(desk)) == ["dots #1", "dots #2"]
    viewer.layers.remove("stack")
    assert desk.state.source is None


def test_the_table_measures_each_pane_but_only_while_it_is_seen(desk, tmp_path, monkeypatch):
    desk.viewer.add_image(scene())
    local = desk.open("local")
    result, regions = desk.run(local)[INSIDE].astype(float), local.inspector.regions
    local.inspector.setCurrentWidget(regions)
    assert regions.hint.isVisible()
    assert not regions.export.enabled
    desk.press(regions.draw)
    layer = desk.viewer.layers.selection.active
    assert (layer.name, layer.mode) == ("Regions", "add_rectangle")
    layer.add_rectangles(BOX)
    layer.name = "=1+1"
    contents = "reference", "result", "error", "k-space residual", "result's flow"
    set_panes(desk.state, [Pane(each) for each in contents])
    desk.settle()
    snr, shown = ncs.snr(scene()[INSIDE], result), cells(regions.table)
    assert [row[1] for row in shown] == ["reference", "normal method", "error"]
    assert [row[4] for row in shown] == ["", f"{snr:.1f} dB", ""]
    assert shown[1][2:4] == [f"{result.mean():.3g}", f"{result.std():.3g}"]
    assert regions.caption.text() == "SNR is against the reference."

    roi_statistics.export_readings(local.model.files, str(tmp_path / "regions.csv"))
    desk.settle()
    with (tmp_path / "regions.csv").open(encoding="utf-8-sig") as file:
        _, row, _ = csv.DictReader(file)
    assert (row["region"], row["pixels"], float(row["snr"])) == ("'=1+1 #1", "320", snr)

    local.inspector.setCurrentIndex(0)
    with monkeypatch.context() as patch:
        patch.setattr("napari_normal_cs.plugin.widgets.region_table.listed_rois", None)
        desk.press(local.task.tasks["denoise"])
        result = desk.run(local)[INSIDE].astype(float)
    local.inspector.setCurrentWidget(regions)
    assert cells(regions.table)[0][4] == f"{result.mean() / result.std():.1f}"
    assert "mean ÷ SD" in regions.caption.text()


def test_a_sweep_scores_the_chosen_region(desk):
    desk.viewer.add_image(np.stack([scene()] * 2))
    widget = desk.open("tuning")
    desk.viewer.dims.set_current_step(0, 0)
    corners = np.array([[0, 9.5, 7.5], [0, 9.5, 23.5], [0, 29.5, 23.5], [0, 29.5, 7.5]])
    layer = desk.viewer.add_shapes([corners / 2, corners], name="boxes")
    desk.choose(widget.within, "boxes #2")
    widget.sweep.first.count.value = 2
    measurement = ncs.simulate(scene(), ncs.make_mask("radial", (48, 40)))
    for reference in (scene(), None):
        widget.use_reference.value = reference is not None
        desk.press(widget.run_button)
        grid = ncs.sweep(
            measurement, "normal", {"gamma": [0, 1]}, reference=reference, within=covered(INSIDE)
        )
        assert np.array_equal(widget.sweep.curve.series[0].y, grid.scores)
        assert "in boxes #2" in widget.status.text()
    layer.translate = (0, 1, 1)
    assert "Out of date: boxes" in widget.status.text()
    desk.viewer.dims.set_current_step(0, 1)
    desk.press(widget.run_button)
    assert "boxes #2, has no pixel" in widget.status.text()
    desk.viewer.layers.remove(layer)
    assert widget.within.currentText() == "the whole image"


def add_box(bench, corners):
    """Add a flat Shapes layer to a model that has no viewer, and choose its rectangle."""
    (top, left), (bottom, right) = corners
    box = Outline.of("rectangle", [[top, left], [top, right], [bottom, right], [bottom, left]])
    flat = Placement.of_geometry(Geometry.unscaled([Axis.STACK] * 2))
    layer = Source(
        key="b", name="b", data=(box,), placement=flat, axes=(0, 1), position=(0, 0), is_shapes=True
    )
    set_sources(bench.state, [*bench.state.sources.values(), layer])
    bench.studies.set_plan(within=RoiKey("b", 0), kind=Kind.SEARCH, searched="tv", budget=1)


def test_only_the_part_of_a_volume_that_was_solved_is_scored_and_measured(bench):
    volume = ncs.degrade(np.tile(frames(3), (1, 5, 1)), noise=0.05)
    bench.add("volume", volume)
    set_sampling(bench.state, task="denoise", joint="volume")
    add_box(bench, [[9.5, 7.5], [59.5, 23.5]])
    bench.studies.start()
    bench.settle()
    part, within = volume[:, 24:216], covered(np.s_[:36, 8:24], (192, 40))
    expected = ncs.compare(ncs.observe(part), ["tv"], joint="volume", within=within).best
    assert bench.studies.selected.score == pytest.approx(expected.score, abs=0.01)
    set_panes(bench.state, [Pane("result")])
    rois = listed_rois(bench.state.source, bench.state.sources.values())
    (reading,) = roi_statistics.readings(rois, roi_statistics.measured_panes(bench.state))
    assert reading.pixels == within.sum()
    assert reading.mean == pytest.approx(expected.image[0][within].mean(), rel=1e-3)


def test_colours_are_scored_together_and_measured_by_their_luminance(bench):
    colour = np.moveaxis(ncs.degrade(frames(3), noise=0.05), 0, -1)
    bench.add("colour", colour, is_rgb=True)
    set_sampling(bench.state, task="denoise", joint="series")
    add_box(bench, BOX)
    bench.studies.start()
    bench.settle()
    set_panes(bench.state, [Pane("result")])
    rois = listed_rois(bench.state.source, bench.state.sources.values())
    (reading,) = roi_statistics.readings(rois, roi_statistics.measured_panes(bench.state))
    assert bench.state.snapshot.colour is not None
    assert reading.mean == pytest.approx(bench.state.snapshot.image[INSIDE].mean(), rel=1e-5)
